// The residual graph of the clusters. Edge (a, b) is the cheapest move of one row from a to b.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/job.hpp"
#include "kseed/refine/balanced/candidate_arcs.hpp"
#include "kseed/refine/balanced/pairing_heaps.hpp"

namespace kseed::detail {

// The edges that leave one cluster. Each has a heap of the moves along it.
class LeavingEdges {
 public:
  struct Edge {
    double cost;  // infinite where no row can make the move
    std::int32_t to;
    PairingHeaps::Heap moves;
  };

  const std::vector<Edge>& edges() const { return edges_; }
  std::size_t cheapest_supply(std::uint32_t edge) const {
    return moves_.least_item(edges_[edge].moves);
  }

  void forget_edges() {
    edges_.clear();
    table_.clear();
  }
  void forget_moves() {
    for (Edge& edge : edges_) edge = {kInfinity, edge.to, PairingHeaps::kEmpty};
    moves_.clear();
  }

  void add_move(std::size_t supply, std::int32_t to, double cost) {
    if (4 * edges_.size() >= table_.size()) enlarge_table();
    std::uint32_t& index = place_in_table(to);
    if (index == kVacant) {
      index = static_cast<std::uint32_t>(edges_.size());
      edges_.push_back({kInfinity, to, PairingHeaps::kEmpty});
    }
    Edge& edge = edges_[index];
    edge.moves = moves_.pushed(edge.moves, cost, supply);
    edge.cost = std::min(cost, edge.cost);
  }

  // If the edge stands for the move of `supply`, which has left, the next cheapest takes over.
  template <class HasLeft>
  void drop_move(std::size_t supply, std::int32_t to, const HasLeft& has_left) {
    Edge& edge = edges_[place_in_table(to)];
    if (moves_.least_item(edge.moves) != supply) return;
    while (edge.moves != PairingHeaps::kEmpty && has_left(moves_.least_item(edge.moves)))
      edge.moves = moves_.popped(edge.moves);
    edge.cost = edge.moves == PairingHeaps::kEmpty ? kInfinity : moves_.least_key(edge.moves);
  }

 private:
  static constexpr std::uint32_t kVacant = UINT32_MAX;

  std::uint32_t& place_in_table(std::int32_t to) {
    for (std::size_t at = static_cast<std::uint64_t>(to) * 0x9E3779B97F4A7C15U >> 32U;; ++at) {
      std::uint32_t& edge = table_[at & (table_.size() - 1)];
      if (edge == kVacant || edges_[edge].to == to) return edge;
    }
  }

  void enlarge_table() {
    table_.assign(std::max<std::size_t>(32, 2 * table_.size()), kVacant);
    for (std::uint32_t edge = 0; edge < edges_.size(); ++edge)
      place_in_table(edges_[edge].to) = edge;
  }

  std::vector<Edge> edges_;
  std::vector<std::uint32_t> table_;  // a hash table from `to` to the edge
  PairingHeaps moves_;
};

class ResidualGraph {
 public:
  using Edge = LeavingEdges::Edge;
  struct EdgeId {
    std::int32_t from;
    std::uint32_t index;
  };

  explicit ResidualGraph(std::size_t k) : nodes_(k) {}

  const Edge& operator[](EdgeId id) const { return node(id.from).leaving.edges()[id.index]; }
  std::size_t cheapest_supply(EdgeId id) const {
    return node(id.from).leaving.cheapest_supply(id.index);
  }
  const std::vector<Edge>& leaving(std::size_t c) const { return nodes_[c].leaving.edges(); }
  const std::vector<EdgeId>& arriving(std::size_t c) const { return nodes_[c].arriving; }

  // Only this removes edges. build() keeps them, as the same arcs need nearly the same edges again.
  void forget_edges() {
    for (Node& each : nodes_) {
      each.leaving.forget_edges();
      each.arriving.clear();
      each.n_linked = 0;
    }
  }

  // The arcs and the labels must last until the next call.
  void build(const CandidateArcs& arcs, std::int32_t* labels, Job& job) {
    arcs_ = &arcs;
    labels_ = labels;
    n_moved_ = 0;
    job.for_each_index(nodes_.size(), kCyclesToForget,
                       [&](std::size_t c) { nodes_[c].leaving.forget_moves(); });
    arcs.for_each_supply(labels, nodes_.size(), job, [&](std::size_t supply, std::size_t c) {
      add_moves(supply, static_cast<std::int32_t>(c));
    });
    for (std::size_t c = 0; c < nodes_.size(); ++c) link_new_edges(static_cast<std::int32_t>(c));
  }

  // Whether most moves in the heaps are stale, because their rows have since changed cluster.
  bool mostly_stale() const { return n_moved_ > arcs_->n_supplies(); }

  void move(std::size_t supply, std::int32_t to) {
    const std::int32_t from = std::exchange(labels_[arcs_->rows[supply]], to);
    const auto has_left = [&](std::size_t other) { return label_of(other) != from; };
    for (std::size_t at = arcs_->starts[supply]; at < arcs_->starts[supply + 1]; ++at) {
      if (arcs_->centers[at] != from)
        node(from).leaving.drop_move(supply, arcs_->centers[at], has_left);
    }
    add_moves(supply, to);
    link_new_edges(to);
    ++n_moved_;
  }

 private:
  // Workers write to neighboring nodes.
  struct alignas(kCacheLine) Node {
    LeavingEdges leaving;
    std::vector<EdgeId> arriving;
    std::uint32_t n_linked = 0;  // of the leaving edges, those listed as arriving at their ends
  };

  static constexpr double kCyclesToForget = 200;  // the moves of one cluster

  Node& node(std::int32_t c) { return nodes_[static_cast<std::size_t>(c)]; }
  const Node& node(std::int32_t c) const { return nodes_[static_cast<std::size_t>(c)]; }
  std::int32_t label_of(std::size_t supply) const { return labels_[arcs_->rows[supply]]; }

  void add_moves(std::size_t supply, std::int32_t from) {
    const double staying = arcs_->cost(supply, from);
    for (std::size_t at = arcs_->starts[supply]; at < arcs_->starts[supply + 1]; ++at) {
      if (arcs_->centers[at] != from)
        node(from).leaving.add_move(supply, arcs_->centers[at], arcs_->costs[at] - staying);
    }
  }

  void link_new_edges(std::int32_t from) {
    const std::vector<Edge>& edges = node(from).leaving.edges();
    for (std::uint32_t& index = node(from).n_linked; index < edges.size(); ++index)
      node(edges[index].to).arriving.push_back({from, index});
  }

  const CandidateArcs* arcs_ = nullptr;
  std::int32_t* labels_ = nullptr;
  std::vector<Node> nodes_;
  std::size_t n_moved_ = 0;  // since the last build
};

}  // namespace kseed::detail
