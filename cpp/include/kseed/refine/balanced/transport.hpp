// The best labels within size limits, among given candidate arcs, by successive shortest paths.
//
// Each cluster has a dual variable, and each row takes its arc of least reduced cost (cost plus
// dual). Such labels are optimal if only clusters at their maximum size have a dual above the
// sink's, and only those at their minimum have one below (complementary slackness). A cluster that
// violates this sends or receives one row along a shortest path, and the duals change just enough
// to make the path's edges tight. Each solve is warm-started from the last duals.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "kseed/core/size_limits.hpp"
#include "kseed/refine/balanced/residual_graph.hpp"

namespace kseed::detail {

struct Duals {
  std::vector<double> of;
  double sink = 0;

  double operator[](std::int32_t cluster) const { return of[static_cast<std::size_t>(cluster)]; }
  bool all_equal_sink() const {
    return std::all_of(of.begin(), of.end(), [&](double dual) { return dual == sink; });
  }

  // Reduced costs that differ by at most this count as equal.
  double tie_tolerance(std::int32_t cluster, double cost) const {
    return product(0x1p-42, cost + std::abs((*this)[cluster]) + 1e-290);
  }

  // Subtracts the median dual. Only differences matter, and they are most precise near 0.
  void center() {
    std::vector<double> sorted = of;
    const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), middle, sorted.end());
    for (double& dual : of) dual -= *middle;
    sink -= *middle;
  }
};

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
    std::uint32_t via = 0;  // the edge by which a search has reached it
  };
  // The end of an augmenting path: a cluster with the opposite imbalance, or (`at_sink`) a cluster
  // whose target can change once its dual equals the sink's.
  struct End {
    double distance = kInfinity;
    std::size_t cluster = 0;
    bool at_sink = false;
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
    for (std::size_t supply = 0; supply < arcs.n_supplies(); ++supply) {
      std::int32_t& label = labels[arcs.rows[supply]];
      std::int32_t best = label;
      const double own = arcs.cost(supply, label);
      double least = own + duals_[label] - 2 * duals_.tie_tolerance(label, own);
      for (std::size_t i = arcs.starts[supply]; i < arcs.starts[supply + 1]; ++i) {
        const double value = arcs.costs[i] + duals_[arcs.centers[i]];
        best = value < least ? arcs.centers[i] : best;
        least = std::min(least, value);
      }
      if (best != label) count_move(std::exchange(label, best), best);
    }
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      const double dual = duals_.of[c];
      clusters_[c].target = dual == duals_.sink  ? limits_.clamp(c, size_of(c))
                            : dual > duals_.sink ? limits_.most[c]
                                                 : limits_.least[c];
    }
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
      frontier_.emplace_back(distance, c);
      std::push_heap(frontier_.begin(), frontier_.end(), std::greater());
    };
    reach(source, 0);
    while (!frontier_.empty() && frontier_[0].first < end.distance) {
      const auto [distance, c] = frontier_[0];
      std::pop_heap(frontier_.begin(), frontier_.end(), std::greater());
      frontier_.pop_back();
      if (distance > distances_[c]) continue;
      for (const std::uint32_t index : flow == Flow::out ? graph_.leaving(c) : graph_.arriving(c)) {
        const ResidualGraph::Edge& edge = graph_[index];
        const auto other = static_cast<std::size_t>(flow == Flow::out ? edge.to : edge.from);
        const double through =
            distance + std::max(0.0, edge.cost + (duals_[edge.to] - duals_[edge.from]));
        if (!(through < std::min(end.distance, distances_[other]))) continue;
        clusters_[other].via = index;
        reach(other, through);
      }
    }
    return end;
  }

  // Moves one row along each edge of the path, and repeats while further rows cost the same.
  void push_flow(std::size_t source, End end, Flow flow) {
    path_.clear();
    for (std::size_t c = end.cluster; c != source;) {
      const ResidualGraph::Edge& edge = graph_[clusters_[c].via];
      path_.emplace_back(clusters_[c].via, edge);
      c = static_cast<std::size_t>(flow == Flow::out ? edge.from : edge.to);
    }
    const auto can_repeat = [&] {
      for (auto& [index, edge] : path_) {
        if (graph_[index].cost != edge.cost) return false;
        edge.supply = graph_[index].supply;
      }
      return excess(source, flow) > 0 &&
             (end.at_sink ? spare_capacity(end.cluster, flow) > 0 : excess(end.cluster, flow) < 0);
    };
    do {
      for (const auto& [index, edge] : path_) {
        graph_.move(edge.supply, edge.to);
        count_move(edge.from, edge.to);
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
  std::vector<std::pair<std::uint32_t, ResidualGraph::Edge>> path_;
  std::size_t searches_ = 0;
};

}  // namespace kseed::detail
