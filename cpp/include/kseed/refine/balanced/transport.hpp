// The best labels within size limits, among given candidate arcs, by successive shortest paths.
//
// Each row takes its arc of least reduced cost. Such labels are optimal if only clusters at their
// maximum size have a dual above the sink's, and only those at their minimum have one below
// (complementary slackness). A cluster that violates this sends or receives one row along a
// shortest path, and the duals change just enough to make the path's edges tight. Each solve is
// warm-started from the last duals.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "kseed/core/size_limits.hpp"
#include "kseed/refine/balanced/duals.hpp"
#include "kseed/refine/balanced/residual_graph.hpp"

namespace kseed::detail {

class Transport {
 public:
  Transport(SizeLimits limits, Job& job)
      : limits_(std::move(limits)),
        job_(job),
        duals_{std::vector<double>(limits_.size())},
        clusters_(limits_.size()),
        distances_(limits_.size(), kInfinity),
        graph_(limits_.size()) {}

  const SizeLimits& limits() const { return limits_; }
  Duals& duals() { return duals_; }
  std::size_t size_of(std::size_t cluster) const { return clusters_[cluster].size; }
  // How many rows have joined the cluster since the last call.
  std::size_t take_arrivals(std::size_t cluster) {
    return std::exchange(clusters_[cluster].arrivals, 0);
  }

  // Recounts the clusters' sizes from `labels`. Returns whether the sizes are within the limits.
  bool count(const std::int32_t* labels, std::size_t n) {
    for (Cluster& cluster : clusters_) cluster.size = 0;
    for (std::size_t row = 0; row < n; ++row) ++at(labels[row]).size;
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      if (limits_.clamp(c, size_of(c)) != size_of(c)) return false;
    }
    return true;
  }

  void forget_arcs() { graph_.forget_edges(); }

  // Each supply needs an arc to its current label. Returns false if the limits are infeasible.
  bool solve(const CandidateArcs& arcs, std::int32_t* labels) {
    take_cheapest_arcs(arcs, labels);
    ascend(arcs, labels);
    bool built = false;
    bool solved = true;
    for (const Flow flow : {Flow::out, Flow::in}) {
      for (std::size_t c = 0; c < clusters_.size(); ++c) {
        while (excess(c, flow) > 0) {
          if (!std::exchange(built, true) || graph_.mostly_stale())
            graph_.build(arcs, labels, job_);
          if (augment(c, flow)) continue;
          solved = false;
          break;
        }
      }
    }
    duals_.center();
    return solved;
  }

  // Relabels rows until the sizes are within the limits, ignoring the cost.
  void force(std::int32_t* labels, std::size_t n) {
    std::vector<std::size_t> wanted(clusters_.size());
    for (std::size_t c = 0; c < wanted.size(); ++c) wanted[c] = size_of(c);
    wanted = limits_.fitted(std::move(wanted), n);
    for (std::size_t row = 0, to = 0; row < n; ++row) {
      if (at(labels[row]).size <= wanted[static_cast<std::size_t>(labels[row])]) continue;
      while (size_of(to) >= wanted[to]) ++to;
      const auto label = static_cast<std::int32_t>(to);
      count_move(std::exchange(labels[row], label), label);
    }
  }

 private:
  enum class Flow : std::uint8_t { out, in };
  struct Cluster {
    std::size_t size = 0;
    std::size_t target = 0;  // the size that complementary slackness requires
    std::size_t arrivals = 0;
    ResidualGraph::EdgeId via = {};  // the edge by which a search has reached it
  };
  // The end of an augmenting path: a cluster with the opposite imbalance, or (`at_sink`) a cluster
  // whose target can change once its dual equals the sink's.
  struct End {
    double distance = kInfinity;
    std::size_t cluster = 0;
    bool at_sink = false;
  };

  struct Step {
    ResidualGraph::EdgeId edge;
    double cost;
    std::size_t supply;
  };

  Cluster& at(std::int32_t cluster) { return clusters_[static_cast<std::size_t>(cluster)]; }
  static double sign(Flow flow) { return flow == Flow::out ? 1 : -1; }

  // How many rows must leave (Flow::out) or join (Flow::in) the cluster to meet its target.
  std::ptrdiff_t excess(std::size_t c, Flow flow) const {
    const auto surplus = static_cast<std::ptrdiff_t>(clusters_[c].size - clusters_[c].target);
    return flow == Flow::out ? surplus : -surplus;
  }

  // How far the size limits let the target rise (Flow::out) or fall (Flow::in).
  std::size_t spare_capacity(std::size_t c, Flow flow) const {
    return flow == Flow::out ? limits_.most[c] - clusters_[c].target
                             : clusters_[c].target - limits_.least[c];
  }

  void count_move(std::int32_t from, std::int32_t to) {
    --at(from).size;
    ++at(to).size;
    ++at(to).arrivals;
  }

  // Gives each supply its arc of least reduced cost. Sets the targets.
  void take_cheapest_arcs(const CandidateArcs& arcs, std::int32_t* labels) {
    constexpr std::size_t kSuppliesPerTask = 512;
    const Rows supplies{0, arcs.n_supplies()};
    std::vector<std::vector<std::pair<std::int32_t, std::int32_t>>> moves(
        divide_up(supplies.count, kSuppliesPerTask));
    job_.run(job_.workers_for(arcs.cycles_to_scan()), moves.size(),
             [&](std::size_t task, std::size_t /*worker*/) {
               const Rows some = supplies.part(task * kSuppliesPerTask, kSuppliesPerTask);
               for (std::size_t i = 0; i < some.count; ++i) {
                 std::int32_t& label = labels[arcs.rows[some[i]]];
                 const std::int32_t best = duals_.cheapest_center(arcs, some[i], label);
                 if (best != label) moves[task].emplace_back(std::exchange(label, best), best);
               }
             });
    for (const auto& of_task : moves) {
      for (const auto& [from, to] : of_task) count_move(from, to);
    }
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      const double dual = duals_.of[c];
      clusters_[c].target = dual == duals_.sink  ? limits_.clamp(c, size_of(c))
                            : dual > duals_.sink ? limits_.most[c]
                                                 : limits_.least[c];
    }
  }

  std::size_t surplus(std::size_t c) const {
    return size_of(c) - std::min(size_of(c), clusters_[c].target);
  }

  // Dual ascent. Shortest paths are found one at a time, so rounds that workers can share go first,
  // for as long as they pay.
  void ascend(const CandidateArcs& arcs, std::int32_t* labels) {
    // A path takes as long as a round does for this many arcs.
    const std::size_t arcs_per_path = std::min<std::size_t>(3 * clusters_.size(), 1000);
    const std::size_t few = arcs.centers.size() / arcs_per_path + clusters_.size() / 2;
    for (std::size_t before = SIZE_MAX;;) {
      std::size_t total = 0;
      for (std::size_t c = 0; c < clusters_.size(); ++c) total += surplus(c);
      if (total <= few || total + total / 8 >= std::exchange(before, total)) return;
      raise_duals(arcs, labels);
      take_cheapest_arcs(arcs, labels);
    }
  }

  // Raises each dual as far as would shed its cluster's surplus if the others stayed.
  void raise_duals(const CandidateArcs& arcs, const std::int32_t* labels) {
    std::vector<std::vector<double>> margins(clusters_.size());
    arcs.for_each_supply(labels, margins.size(), job_, [&](std::size_t supply, std::size_t c) {
      const double margin = surplus(c) > 0 ? duals_.margin(arcs, supply) : kInfinity;
      if (margin < kInfinity) margins[c].push_back(margin);
    });
    const double cycles_each = 1 + arcs.cycles_to_scan() / static_cast<double>(4 * margins.size());
    job_.for_each_index(margins.size(), cycles_each, [&](std::size_t c) {
      std::vector<double> own = std::move(margins[c]);
      if (own.size() <= surplus(c)) return;
      double* const first_to_stay = &own[surplus(c)];
      std::nth_element(own.data(), first_to_stay, own.data() + own.size());
      const double last_to_leave = *std::max_element(own.data(), first_to_stay);
      // A needlessly large dual would cost precision.
      change_dual(c, Flow::out,
                  last_to_leave + std::min(last_to_leave, (*first_to_stay - last_to_leave) / 2));
    });
  }

  // Changes a dual so that rows follow `flow`. It stops at the sink's if the target can change.
  void change_dual(std::size_t c, Flow flow, double amount) {
    double& dual = duals_.of[c];
    dual += sign(flow) * amount;
    if (spare_capacity(c, flow) > 0 && sign(flow) * (dual - duals_.sink) > 0) dual = duals_.sink;
  }

  bool augment(std::size_t source, Flow flow) {
    if (++searches_ % 16 == 0) job_.checkpoint();
    const End end = search(source, flow);
    const bool found = end.distance < kInfinity;
    for (const std::size_t c : reached_) {
      const double gap = end.distance - std::exchange(distances_[c], kInfinity);
      if (found && gap > 0) change_dual(c, flow, gap);
    }
    if (found && end.at_sink) duals_.of[end.cluster] = duals_.sink;
    if (found) push_flow(source, end, flow);
    return found;
  }

  // Dijkstra's algorithm, along the edges for Flow::out and against them for Flow::in.
  End search(std::size_t source, Flow flow) {
    End end;
    reached_.clear();
    frontier_.clear();
    const auto reach = [&](std::size_t c, double distance) {
      if (std::exchange(distances_[c], distance) == kInfinity) reached_.push_back(c);
      const double to_sink = distance + std::max(0.0, sign(flow) * (duals_.sink - duals_.of[c]));
      if (excess(c, flow) < 0) {
        end = {distance, c, false};
      } else if (spare_capacity(c, flow) > 0 && to_sink < end.distance) {
        end = {to_sink, c, true};
      }
      if (!(distance < end.distance)) return;
      frontier_.emplace_back(distance, c);
      std::push_heap(frontier_.begin(), frontier_.end(), std::greater());
    };
    reach(source, 0);
    while (!frontier_.empty() && frontier_[0].first < end.distance) {
      const auto [distance, c] = frontier_[0];
      std::pop_heap(frontier_.begin(), frontier_.end(), std::greater());
      frontier_.pop_back();
      if (distance > distances_[c]) continue;
      const auto relax = [&, from = distance](ResidualGraph::EdgeId id, std::int32_t other,
                                              double cost) {
        const double through = from + std::max(0.0, cost);
        const auto next = static_cast<std::size_t>(other);
        if (!(through < std::min(end.distance, distances_[next]))) return;
        clusters_[next].via = id;
        reach(next, through);
      };
      const double dual = duals_.of[c];
      if (flow == Flow::out) {
        ResidualGraph::EdgeId id{static_cast<std::int32_t>(c), 0};
        for (const ResidualGraph::Edge& edge : graph_.leaving(c)) {
          relax(id, edge.to, edge.cost + (duals_[edge.to] - dual));
          ++id.index;
        }
      } else {
        for (const ResidualGraph::EdgeId id : graph_.arriving(c))
          relax(id, id.from, graph_[id].cost + (dual - duals_[id.from]));
      }
    }
    return end;
  }

  // Moves one row along each edge of the path, and repeats while further rows cost the same.
  void push_flow(std::size_t source, End end, Flow flow) {
    path_.clear();
    for (std::size_t c = end.cluster; c != source;) {
      const ResidualGraph::EdgeId id = clusters_[c].via;
      path_.push_back({id, graph_[id].cost, graph_.cheapest_supply(id)});
      c = static_cast<std::size_t>(flow == Flow::out ? id.from : graph_[id].to);
    }
    const auto can_repeat = [&] {
      for (Step& step : path_) {
        if (graph_[step.edge].cost != step.cost) return false;
        step.supply = graph_.cheapest_supply(step.edge);
      }
      return excess(source, flow) > 0 &&
             (end.at_sink ? spare_capacity(end.cluster, flow) > 0 : excess(end.cluster, flow) < 0);
    };
    do {
      for (const Step& step : path_) {
        const std::int32_t to = graph_[step.edge].to;
        graph_.move(step.supply, to);
        count_move(step.edge.from, to);
      }
      if (end.at_sink) clusters_[end.cluster].target += flow == Flow::out ? 1 : ~std::size_t{0};
    } while (can_repeat());
  }

  SizeLimits limits_;
  Job& job_;
  Duals duals_;
  std::vector<Cluster> clusters_;
  std::vector<double> distances_;  // infinite between searches
  ResidualGraph graph_;
  std::vector<std::size_t> reached_;
  std::vector<std::pair<double, std::size_t>> frontier_;
  std::vector<Step> path_;
  std::size_t searches_ = 0;
};

}  // namespace kseed::detail
