// Merges weighted points down to k by Ward's rule (1963): join the two whose union adds least cost.
//
// It works in rounds, so that the searches are tiled and memory stays linear. Each point finds its
// cheapest partner. With r merges to go, the r cheapest of those pairs set a threshold, and each is
// merged, in order, if it still costs no more than that.
//
// That stalls where a few light points are everyone's cheapest partners, as with very uneven
// weights. From then on a point counts no partner as lighter than itself, and so proposes its own
// removal.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/distance/filter.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/inverted_lists.hpp"

namespace kseed::detail {

// What joining two points at this squared distance adds to the cost. A weight may be 0.
inline double ward_cost(double weight_a, double weight_b, double squared) {
  return squared / (1 / weight_a + 1 / weight_b);
}

class WardMerge {
 public:
  // A point of weight 0 is merged first, at no cost. With lists, a point looks for its partner
  // only in that of its cell.
  WardMerge(Centers means, std::vector<double> weights, Job& job, InvertedLists lists = {})
      : means_(std::move(means)),
        lists_(std::move(lists)),
        job_(job),
        nodes_(means_.size()),
        alive_(means_.all().indices, means_.all().indices + means_.size()) {
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (std::size_t index = 0; index < nodes_.size(); ++index) {
      nodes_[index].weight = std::max(weights[index] / total, 1e-300);
      nodes_[index].partner = nodes_[index].merged_into = index;
    }
  }

  Centers down_to(std::size_t k) {
    KSEED_ASSERT(k >= 1);
    double searches = 0;  // for each point
    const auto merge_to = [&](std::size_t count) {
      while (alive_.size() > count) {
        if (searches >= kSearchesToStall && !std::exchange(is_stalled_, true)) search_all_again();
        searches += static_cast<double>(find_partners()) / static_cast<double>(nodes_.size());
        merge_cheapest(alive_.size() - count, std::max(1.0, searches / kSearchesToRelax));
      }
    };
    if (!lists_.empty()) {
      // Twins on either side of a cell's border may miss each other, so the last merges see all.
      merge_to(k + k / 8);
      lists_ = {};
      search_all_again();
    }
    merge_to(k);
    Centers merged(means_.scaling(), means_.dims());
    merged.resize(alive_.size());
    for (std::size_t index = 0; index < alive_.size(); ++index) {
      const double* mean = means_[static_cast<std::size_t>(alive_[index])];
      job_.checkpoint();
      merged.write(index, [&](double* values) { std::copy_n(mean, means_.dims(), values); });
    }
    return merged;
  }

  // The share of the whole weight that each remaining point has.
  std::vector<double> shares() const {
    std::vector<double> result;
    result.reserve(alive_.size());
    for (const std::int32_t node : alive_)
      result.push_back(nodes_[static_cast<std::size_t>(node)].weight);
    return result;
  }

 private:
  // Most merges end sooner.
  static constexpr double kSearchesToStall = 4;
  // Past this the threshold grows with the work. At twice, no growth of a partner can hold a merge
  // back, which keeps the work within a few times m² distances.
  static constexpr double kSearchesToRelax = 6;

  struct Node {
    double weight = 0;
    double cost = 0;  // of merging with `partner`
    std::size_t partner = 0;
    std::size_t merged_into = 0;
    bool changed = true;  // in the last round
  };

  double cost(std::size_t a, std::size_t b) const {
    return ward_cost(nodes_[a].weight, nodes_[b].weight,
                     kernels().on_doubles.distance(means_[a], means_[b], means_.dims()));
  }

  void search_all_again() {
    for (Node& node : nodes_) node.changed = true;
  }

  struct Partners {
    std::vector<std::int32_t> indices;  // in order
    std::vector<float> inverse_weights;
  };

  Partners partners_among(CenterSubset subset) const {
    Partners partners;
    for (std::size_t tile_row = 0; tile_row < subset.count; ++tile_row) {
      const auto index = static_cast<std::size_t>(subset.indices[tile_row]);
      if (nodes_[index].merged_into != index) continue;
      partners.indices.push_back(subset.indices[tile_row]);
      partners.inverse_weights.push_back(inverse_weight(nodes_[index]));
    }
    return partners;
  }

  static float inverse_weight(const Node& node) {
    return node.weight < 1e-37 ? kFloatInfinity : float_above(1 / node.weight);
  }

  // A merge never makes a third point's cheapest partner cheaper, so only those whose partner has
  // changed search again. Returns how many did.
  std::size_t find_partners() {
    std::vector<std::size_t> searching;
    for (const std::int32_t node : alive_) {
      const auto index = static_cast<std::size_t>(node);
      if (nodes_[index].changed || nodes_[nodes_[index].partner].changed)
        searching.push_back(index);
    }
    Points rows(means_.scaling(), Data(as_rows(searching)), job_);
    const Partners all = partners_among({alive_.data(), alive_.size()});
    const std::size_t scored =
        lists_.empty() ? alive_.size() : lists_.length() * alive_.size() / nodes_.size();
    const Filter filter(rows, means_, {alive_.data(), alive_.size()},
                        {Rows::listed(searching), searching.size(), static_cast<double>(scored)},
                        [&](Block& block, const ScoreTile& tile) { search(block, tile, all); });
    const auto search_among = [&](Block& block, const Partners& partners) {
      block.for_each_tile(
          means_, {partners.indices.data(), partners.indices.size(), filter.subset().sketch},
          [&](const ScoreTile& tile) { search(block, tile, partners); });
    };
    if (lists_.empty()) {
      rows.for_each_block(Rows::listed(searching), scored,
                          [&](Block& block, std::size_t) { search_among(block, all); });
    } else {
      for_each_block_by_cell(rows, Rows::listed(searching), lists_.cells_of_centers().data(),
                             lists_.n_cells(), scored, [&](Block& block, std::size_t cell) {
                               const Partners listed = partners_among(lists_[cell]);
                               search_among(block, listed.indices.size() > 1 ? listed : all);
                             });
    }
    for (Node& node : nodes_) node.changed = false;
    return searching.size();
  }

  // The means as the rows of a search. Those of sparse rows are mostly zeros too.
  Source as_rows(const std::vector<std::size_t>& searching) {
    const std::size_t d = means_.dims();
    if (!means_.scaling().sparse()) return means_.as_rows();
    nonzeros_.resize(0);
    starts_.assign(means_.size() + 1, 0);
    for (const std::size_t index : searching) {
      job_.checkpoint();
      append_nonzeros(means_[index], d, nonzeros_);
      starts_[index + 1] = static_cast<std::int64_t>(means_.support(index).count);
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    Source source = source_of(MatrixView<double>(nonzeros_.values.data(), means_.size(), d, 0, 1));
    source.indptr = {starts_.data(), true};
    source.indices = {nonzeros_.cols.data(), false};
    source.stored = nonzeros_.size();
    return source;
  }

  // Costs are compared in levels about a thousandth wide, and then by the partner's index. That
  // spares resolving every near tie, and lets no rounding, and so no filter, decide.
  struct QuantizedCost {
    static constexpr unsigned kDroppedBits = 42;
    static constexpr double kOffRound = 1.0003;  // round costs are common, and belong inside one

    explicit QuantizedCost(double cost)
        : level(bit_cast<std::uint64_t>(cost * kOffRound) >> kDroppedBits) {}

    // Where this level begins, or a later one.
    double start(std::uint64_t later = 0) const {
      return bit_cast<double>((level + later) << kDroppedBits) / kOffRound;
    }

    std::uint64_t level;
  };

  void search(Block& block, const ScoreTile& tile, const Partners& partners) {
    const std::vector<std::int32_t>& indices = partners.indices;
    const auto node_at = [&](std::size_t lane) -> Node& {
      return nodes_[block.row(tile.first_slot + lane)];
    };
    float own_terms[kPanel];
    std::fill_n(own_terms, kPanel, 1.0F);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      own_terms[lane] = inverse_weight(node_at(lane));
    }
    if (is_stalled_) {
      for (std::size_t i = 0; i < indices.size(); ++i) {
        const float term = partners.inverse_weights[i];
        for (std::size_t lane = 0; lane < kPanel; ++lane)
          tile.scores[i * kPanel + lane] /= own_terms[lane] + std::min(own_terms[lane], term);
      }
    } else {
      kernels().filter.divide(tile.scores, indices.size(), own_terms,
                              partners.inverse_weights.data());
    }
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const auto own = static_cast<std::int32_t>(block.row(tile.first_slot + lane));
      const auto tile_row = std::lower_bound(indices.begin(), indices.end(), own);
      if (tile_row != indices.end() && *tile_row == own)
        tile.scores[static_cast<std::size_t>(tile_row - indices.begin()) * kPanel + lane] =
            kFloatInfinity;
    }
    float least[kPanel];
    float second[kPanel];
    std::int32_t tile_rows[kPanel];
    kernels().filter.two_smallest(tile.scores, indices.size(), least, tile_rows, second);

    float to_match[kPanel];
    float to_beat[kPanel];
    const auto consider = [&](std::size_t lane, std::size_t tile_row, bool first) {
      Node& node = node_at(lane);
      const auto other = static_cast<std::size_t>(indices[tile_row]);
      if (!first && other == node.partner) return;
      if (!first && other > node.partner && tile.scores[tile_row * kPanel + lane] > to_beat[lane])
        return;
      const double added =
          ward_cost(node.weight, std::max(nodes_[other].weight, is_stalled_ ? node.weight : 0),
                    block.distance(tile.first_slot + lane, means_, other));
      const QuantizedCost quantized(added);
      if (!first && std::pair(quantized.level, other) >
                        std::pair(QuantizedCost(node.cost).level, node.partner))
        return;
      node.cost = added;
      node.partner = other;
      to_match[lane] = means_.scaling().score_above(quantized.start(1));
      to_beat[lane] =
          quantized.level > 0 ? means_.scaling().score_above(quantized.start()) : -kFloatInfinity;
    };
    unsigned ambiguous = 0;
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      consider(lane, static_cast<std::size_t>(tile_rows[lane]), true);
      ambiguous |= static_cast<unsigned>(second[lane] <= to_match[lane]) << lane;
    }
    if (ambiguous == 0) return;
    block.for_each_within(tile, to_match, ambiguous, [&](std::size_t tile_row, std::size_t lane) {
      consider(lane, tile_row, false);
    });
  }

  void merge_cheapest(std::size_t wanted, double tolerance) {
    std::vector<std::pair<std::uint64_t, std::size_t>> pairs;
    for (const std::int32_t node : alive_) {
      const auto index = static_cast<std::size_t>(node);
      pairs.emplace_back(QuantizedCost(nodes_[index].cost).level, index);
    }
    const auto last = pairs.begin() + static_cast<std::ptrdiff_t>(wanted - 1);
    std::nth_element(pairs.begin(), last, pairs.end());
    std::sort(pairs.begin(), last);
    const std::uint64_t threshold = QuantizedCost(tolerance * nodes_[last->second].cost).level;
    for (std::size_t i = 0; i < wanted; ++i) {
      const std::size_t a = current(pairs[i].second);
      const std::size_t b = current(nodes_[pairs[i].second].partner);
      if (a == b ||
          ((nodes_[a].changed || nodes_[b].changed) && QuantizedCost(cost(a, b)).level > threshold))
        continue;
      if (i % 16 == 15) job_.checkpoint();
      merge(std::min(a, b), std::max(a, b));
    }
    const auto gone = [&](std::int32_t node) {
      return nodes_[static_cast<std::size_t>(node)].merged_into != static_cast<std::size_t>(node);
    };
    alive_.erase(std::remove_if(alive_.begin(), alive_.end(), gone), alive_.end());
  }

  std::size_t current(std::size_t node) const {
    while (nodes_[node].merged_into != node) node = nodes_[node].merged_into;
    return node;
  }

  void merge(std::size_t kept, std::size_t absorbed) {
    nodes_[kept].weight += nodes_[absorbed].weight;
    const double share = nodes_[absorbed].weight / nodes_[kept].weight;
    means_.write(kept,
                 [&](double* mean) { move_toward(means_[absorbed], share, means_.dims(), mean); });
    nodes_[absorbed].merged_into = kept;
    nodes_[kept].changed = nodes_[absorbed].changed = true;
  }

  Centers means_;
  InvertedLists lists_;
  Job& job_;
  Entries nonzeros_;  // of sparse means, as the rows of a search
  std::vector<std::int64_t> starts_;
  std::vector<Node> nodes_;
  std::vector<std::int32_t> alive_;
  bool is_stalled_ = false;
};

}  // namespace kseed::detail
