// The best labels within size limits, among given offers, by successive shortest paths.
//
// Each cluster has a price, and each row takes its offer of least cost plus price. Such labels are
// the best if only full clusters are dearer than *par*, and only those at their least are cheaper.
// A cluster that breaks this sends or fetches one row along the cheapest chain of moves, and prices
// change by just enough to make those moves ties. It starts from the last prices, so the work
// follows the change.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "kseed/core/size_limits.hpp"
#include "kseed/refine/balanced/move_graph.hpp"

namespace kseed::detail {

struct Prices {
  std::vector<double> of;
  double par = 0;

  double operator[](std::int32_t cluster) const { return of[static_cast<std::size_t>(cluster)]; }
  bool all_at_par() const {
    return std::all_of(of.begin(), of.end(), [&](double price) { return price == par; });
  }

  // Sums of a cost and a price that are no farther apart than this are a tie.
  double rounding(std::int32_t cluster, double cost) const {
    return product(0x1p-42, cost + std::abs((*this)[cluster]) + 1e-290);
  }

  // Only differences matter, and most digits are left for them around the median.
  void center() {
    std::vector<double> sorted = of;
    const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), middle, sorted.end());
    for (double& price : of) price -= *middle;
    par -= *middle;
  }
};

class Transport {
 public:
  Transport(SizeLimits limits, Job& job)
      : limits_(std::move(limits)),
        job_(job),
        prices_{std::vector<double>(limits_.size())},
        clusters_(limits_.size()),
        distances_(limits_.size(), kInfinity),
        graph_(limits_.size()) {}

  const SizeLimits& limits() const { return limits_; }
  Prices& prices() { return prices_; }
  std::size_t size_of(std::size_t cluster) const { return clusters_[cluster].size; }
  // How many rows have joined it since the last time that this was asked.
  std::size_t take_arrivals(std::size_t cluster) {
    return std::exchange(clusters_[cluster].arrivals, 0);
  }

  // For labels that were set elsewhere. Returns whether they are within the limits.
  bool count(const std::int32_t* labels, std::size_t n) {
    for (Cluster& cluster : clusters_) cluster.size = 0;
    for (std::size_t row = 0; row < n; ++row) ++at(labels[row]).size;
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      if (limits_.clamp(c, size_of(c)) != size_of(c)) return false;
    }
    return true;
  }

  void expect_other_offers() { graph_.forget_edges(); }

  // Each bidder's label is among its offers. Returns false if no choice of them meets the limits.
  bool solve(const Offers& offers, std::int32_t* labels) {
    adjust_prices(offers, labels);
    bool built = false;
    bool solved = true;
    for (const Flow flow : {Flow::out, Flow::in}) {
      for (std::size_t c = 0; c < clusters_.size(); ++c) {
        while (pressure(c, flow) > 0) {
          if (!std::exchange(built, true) || graph_.cluttered()) graph_.build(offers, labels, job_);
          if (relieve(c, flow)) continue;
          solved = false;
          break;
        }
      }
    }
    prices_.center();
    return solved;
  }

  // Brings the labels within the limits at whatever cost.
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
    std::size_t quota = 0;  // the size that its price calls for
    std::size_t arrivals = 0;
    std::uint32_t via = 0;  // the edge by which a search has reached it
  };
  // Where a chain of moves ends: at a cluster with the opposite need, or one that can go to par.
  struct End {
    double distance = kInfinity;
    std::size_t cluster = 0;
    bool at_par = false;
  };

  Cluster& at(std::int32_t cluster) { return clusters_[static_cast<std::size_t>(cluster)]; }
  static double sign(Flow flow) { return flow == Flow::out ? 1 : -1; }

  // How many rows must flow that way.
  std::ptrdiff_t pressure(std::size_t c, Flow flow) const {
    const auto excess = static_cast<std::ptrdiff_t>(clusters_[c].size - clusters_[c].quota);
    return flow == Flow::out ? excess : -excess;
  }

  // How many rows a change of its quota could stand in for.
  std::size_t leeway(std::size_t c, Flow flow) const {
    return flow == Flow::out ? limits_.most[c] - clusters_[c].quota
                             : clusters_[c].quota - limits_.least[c];
  }

  void count_move(std::int32_t from, std::int32_t to) {
    --at(from).size;
    ++at(to).size;
    ++at(to).arrivals;
  }

  // Returns by how many rows the clusters then miss their quotas.
  std::size_t take_best_offers(const Offers& offers, std::int32_t* labels) {
    for (std::size_t bidder = 0; bidder < offers.bidders(); ++bidder) {
      std::int32_t& label = labels[offers.rows[bidder]];
      std::int32_t best = label;
      const double own = offers.cost(bidder, label);
      double least = own + prices_[label] - 2 * prices_.rounding(label, own);
      for (std::size_t i = offers.starts[bidder]; i < offers.starts[bidder + 1]; ++i) {
        const double value = offers.costs[i] + prices_[offers.centers[i]];
        best = value < least ? offers.centers[i] : best;
        least = std::min(least, value);
      }
      if (best != label) count_move(std::exchange(label, best), best);
    }
    std::size_t misses = 0;
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      const double price = prices_.of[c];
      clusters_[c].quota = price == prices_.par  ? limits_.clamp(c, size_of(c))
                           : price > prices_.par ? limits_.most[c]
                                                 : limits_.least[c];
      misses += static_cast<std::size_t>(std::abs(pressure(c, Flow::out)));
    }
    return misses;
  }

  // While many rows are out of place, it is quicker to change all the prices at once, each by about
  // what would mend its own cluster.
  void adjust_prices(const Offers& offers, std::int32_t* labels) {
    const std::size_t few = 16 + offers.centers.size() / 500;
    std::size_t misses = take_best_offers(offers, labels);
    for (std::size_t last = 2 * misses; misses > few && 10 * misses < 9 * last;) {
      job_.checkpoint();
      step_prices(offers, labels);
      last = std::exchange(misses, take_best_offers(offers, labels));
    }
  }

  void step_prices(const Offers& offers, const std::int32_t* labels) {
    // For each cluster, the changes of its price at which a row would leave, or else come.
    std::vector<std::vector<double>> steps(clusters_.size());
    for (std::size_t bidder = 0; bidder < offers.bidders(); ++bidder) {
      const std::int32_t label = labels[offers.rows[bidder]];
      const double own = offers.cost(bidder, label) + prices_[label];
      double least = kInfinity;
      for (std::size_t i = offers.starts[bidder]; i < offers.starts[bidder + 1]; ++i) {
        if (offers.centers[i] == label) continue;
        const auto other = static_cast<std::size_t>(offers.centers[i]);
        const double margin = offers.costs[i] + prices_.of[other] - own;
        if (pressure(other, Flow::in) > 0) steps[other].push_back(margin);
        least = std::min(least, margin);
      }
      const auto cluster = static_cast<std::size_t>(label);
      if (pressure(cluster, Flow::out) > 0) steps[cluster].push_back(least);
    }
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      if (steps[c].empty()) continue;
      const Flow flow = pressure(c, Flow::out) > 0 ? Flow::out : Flow::in;
      const auto needed =
          steps[c].begin() +
          std::min(pressure(c, flow), static_cast<std::ptrdiff_t>(steps[c].size() - 1));
      std::nth_element(steps[c].begin(), needed, steps[c].end());
      // Its neighbors' steps will do a part.
      change_price(c, flow, product(0.7, *needed));
    }
  }

  // To drive rows that way, and not past par while the quota could change instead.
  void change_price(std::size_t c, Flow flow, double amount) {
    double& price = prices_.of[c];
    price += sign(flow) * amount;
    if (leeway(c, flow) > 0 && sign(flow) * (price - prices_.par) > 0) price = prices_.par;
  }

  bool relieve(std::size_t source, Flow flow) {
    if (++searches_ % 16 == 0) job_.checkpoint();
    const End end = search(source, flow);
    const bool found = end.distance < kInfinity;
    for (const std::size_t c : reached_) {
      const double gap = end.distance - std::exchange(distances_[c], kInfinity);
      if (found && gap > 0) change_price(c, flow, gap);
    }
    if (found && end.at_par) prices_.of[end.cluster] = prices_.par;
    if (found) send(source, end, flow);
    return found;
  }

  // Dijkstra's search, with or against the edges.
  End search(std::size_t source, Flow flow) {
    End end;
    reached_.clear();
    frontier_.clear();
    const auto reach = [&](std::size_t c, double distance) {
      if (std::exchange(distances_[c], distance) == kInfinity) reached_.push_back(c);
      const double to_par = distance + std::max(0.0, sign(flow) * (prices_.par - prices_.of[c]));
      if (pressure(c, flow) < 0) {
        end = {distance, c, false};
      } else if (leeway(c, flow) > 0 && to_par < end.distance) {
        end = {to_par, c, true};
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
        const MoveGraph::Edge& edge = graph_[index];
        const auto other = static_cast<std::size_t>(flow == Flow::out ? edge.to : edge.from);
        const double through =
            distance + std::max(0.0, edge.cost + (prices_[edge.to] - prices_[edge.from]));
        if (!(through < std::min(end.distance, distances_[other]))) continue;
        clusters_[other].via = index;
        reach(other, through);
      }
    }
    return end;
  }

  // Makes the chain's moves, and again for as long as equal rows follow.
  void send(std::size_t source, End end, Flow flow) {
    chain_.clear();
    for (std::size_t c = end.cluster; c != source;) {
      const MoveGraph::Edge& edge = graph_[clusters_[c].via];
      chain_.emplace_back(clusters_[c].via, edge);
      c = static_cast<std::size_t>(flow == Flow::out ? edge.from : edge.to);
    }
    const auto goes_on = [&] {
      for (auto& [index, edge] : chain_) {
        if (graph_[index].cost != edge.cost) return false;
        edge.bidder = graph_[index].bidder;
      }
      return pressure(source, flow) > 0 &&
             (end.at_par ? leeway(end.cluster, flow) > 0 : pressure(end.cluster, flow) < 0);
    };
    do {
      for (const auto& [index, edge] : chain_) {
        graph_.move(edge.bidder, edge.to);
        count_move(edge.from, edge.to);
      }
      if (end.at_par) clusters_[end.cluster].quota += flow == Flow::out ? 1 : ~std::size_t{0};
    } while (goes_on());
  }

  SizeLimits limits_;
  Job& job_;
  Prices prices_;
  std::vector<Cluster> clusters_;
  std::vector<double> distances_;  // infinite between searches
  MoveGraph graph_;
  std::vector<std::size_t> reached_;
  std::vector<std::pair<double, std::size_t>> frontier_;
  std::vector<std::pair<std::uint32_t, MoveGraph::Edge>> chain_;
  std::size_t searches_ = 0;
};

}  // namespace kseed::detail
