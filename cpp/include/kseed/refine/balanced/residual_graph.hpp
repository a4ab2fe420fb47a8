// The residual graph of the clusters. Edge (a, b) is the cheapest move of one row from a to b.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/job.hpp"
#include "kseed/refine/balanced/candidate_arcs.hpp"

namespace kseed::detail {

class ResidualGraph {
 public:
  struct Edge {
    std::int32_t from;
    std::int32_t to;
    double cost;  // infinite where no row can make the move
    std::size_t supply;
  };

  explicit ResidualGraph(std::size_t k) : leaving_(k), arriving_(k) { forget_edges(); }

  const Edge& operator[](std::size_t edge) const { return edges_[edge]; }
  const std::vector<std::uint32_t>& leaving(std::size_t c) const { return leaving_[c]; }
  const std::vector<std::uint32_t>& arriving(std::size_t c) const { return arriving_[c]; }

  // Only this removes edges. build() keeps them, as the same arcs need nearly the same edges again.
  void forget_edges() {
    edges_.clear();
    queues_.clear();
    table_.assign(64, kVacant);
    for (auto& edges : leaving_) edges.clear();
    for (auto& edges : arriving_) edges.clear();
  }

  // The arcs and the labels must last until the next call.
  void build(const CandidateArcs& arcs, std::int32_t* labels, Job& job) {
    arcs_ = &arcs;
    labels_ = labels;
    for (Edge& edge : edges_) edge.cost = kInfinity;
    for (Queue& queue : queues_) queue.clear();
    queued_ = 0;
    for (std::size_t supply = 0; supply < arcs.n_supplies(); ++supply) {
      if (supply % 8192 == 0) job.checkpoint();
      add_moves(supply);
    }
  }

  // Whether most queued moves are stale, because their rows have since changed cluster.
  bool mostly_stale() const { return queued_ > 2 * arcs_->centers.size(); }

  void move(std::size_t supply, std::int32_t to) {
    const std::int32_t from = std::exchange(labels_[arcs_->rows[supply]], to);
    for (std::size_t at = arcs_->starts[supply]; at < arcs_->starts[supply + 1]; ++at) {
      if (arcs_->centers[at] == from) continue;
      const std::size_t edge = edge_between(from, arcs_->centers[at]);
      if (edges_[edge].supply == supply) find_cheapest(edge);
    }
    add_moves(supply);
  }

 private:
  // An edge's moves. Most edges never lose their cheapest move, so the heap is built lazily.
  struct Queue {
    std::vector<std::pair<double, std::size_t>> moves;
    std::size_t in_heap = 0;

    void clear() {
      moves.clear();
      in_heap = 0;
    }
  };
  static constexpr std::uint32_t kVacant = UINT32_MAX;

  void add_moves(std::size_t supply) {
    const std::int32_t from = labels_[arcs_->rows[supply]];
    const double staying = arcs_->cost(supply, from);
    for (std::size_t at = arcs_->starts[supply]; at < arcs_->starts[supply + 1]; ++at) {
      if (arcs_->centers[at] == from) continue;
      const std::size_t index = edge_between(from, arcs_->centers[at]);
      const double cost = arcs_->costs[at] - staying;
      queues_[index].moves.emplace_back(cost, supply);
      ++queued_;
      Edge& edge = edges_[index];
      edge.supply = cost < edge.cost ? supply : edge.supply;
      edge.cost = std::min(cost, edge.cost);
    }
  }

  void find_cheapest(std::size_t index) {
    Edge& edge = edges_[index];
    auto& [moves, in_heap] = queues_[index];
    if (in_heap == 0) {
      std::make_heap(moves.begin(), moves.end(), std::greater());
      in_heap = moves.size();
    }
    while (in_heap < moves.size())
      std::push_heap(moves.data(), moves.data() + ++in_heap, std::greater());
    while (!moves.empty() && labels_[arcs_->rows[moves[0].second]] != edge.from) {
      std::pop_heap(moves.begin(), moves.end(), std::greater());
      moves.pop_back();
    }
    in_heap = moves.size();
    edge.cost = kInfinity;
    if (!moves.empty()) std::tie(edge.cost, edge.supply) = moves[0];
  }

  std::uint32_t& place_in_table(std::int32_t from, std::int32_t to) {
    const auto pair = static_cast<std::uint64_t>(from) << 24U | static_cast<std::uint64_t>(to);
    for (std::size_t at = pair * 0x9E3779B97F4A7C15U >> 32U;; ++at) {
      std::uint32_t& edge = table_[at & (table_.size() - 1)];
      if (edge == kVacant || (edges_[edge].from == from && edges_[edge].to == to)) return edge;
    }
  }

  std::size_t edge_between(std::int32_t from, std::int32_t to) {
    std::uint32_t& place = place_in_table(from, to);
    if (place != kVacant) return place;
    const auto edge = place = static_cast<std::uint32_t>(edges_.size());
    edges_.push_back({from, to, kInfinity, 0});
    queues_.emplace_back();
    leaving_[static_cast<std::size_t>(from)].push_back(edge);
    arriving_[static_cast<std::size_t>(to)].push_back(edge);
    if (4 * edges_.size() > table_.size()) {
      table_.assign(2 * table_.size(), kVacant);
      for (std::uint32_t each = 0; each <= edge; ++each)
        place_in_table(edges_[each].from, edges_[each].to) = each;
    }
    return edge;
  }

  const CandidateArcs* arcs_ = nullptr;
  std::int32_t* labels_ = nullptr;
  std::vector<Edge> edges_;
  std::vector<Queue> queues_;
  std::size_t queued_ = 0;
  std::vector<std::uint32_t> table_;  // a hash table from (from, to) to the edge
  std::vector<std::vector<std::uint32_t>> leaving_;
  std::vector<std::vector<std::uint32_t>> arriving_;
};

}  // namespace kseed::detail
