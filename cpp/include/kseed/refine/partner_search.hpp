// For weighted points, the partner whose merge with each adds least to the cost (Ward, 1963).
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/distance/filter.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/inverted_lists.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// What merging two points at this squared distance adds to the cost. A weight may be 0.
inline double ward_cost(double weight_a, double weight_b, double squared) {
  return squared / (1 / weight_a + 1 / weight_b);
}

struct Merge {
  double cost;
  std::size_t from;
  std::size_t into;
};

// Each weight divided by the total, but at least 1e-300.
inline std::vector<double> shares_of(std::vector<double> weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight = std::max(weight / total, 1e-300);
  return weights;
}

// Moves point `into` to the weighted mean of itself and `from`, and gives it both weights.
inline void merge_points(Centers& means, std::vector<double>& weights, std::size_t from,
                         std::size_t into) {
  const double moved = std::exchange(weights[from], 0.0);
  if (moved == 0) return;
  weights[into] += moved;
  means.write(into, [&](double* mean) {
    move_toward(means[from], moved / weights[into], means.dims(), mean);
  });
}

// Costs are compared in levels about 0.1% wide, and then by the partner's index. So near ties need
// not be resolved, and the result depends on neither rounding nor the filter.
struct QuantizedCost {
  static constexpr unsigned kDroppedBits = 42;
  static constexpr double kLevelShift = 1.0003;  // keeps round costs off the levels' edges

  explicit QuantizedCost(double cost)
      : level(bit_cast<std::uint64_t>(cost * kLevelShift) >> kDroppedBits) {}

  // The least cost of the level that is `later` levels above this one.
  double start(std::uint64_t later = 0) const {
    return bit_cast<double>((level + later) << kDroppedBits) / kLevelShift;
  }

  std::uint64_t level;
};

class PartnerSearch {
 public:
  // Below this many searching points, or possible partners, lists take longer than they save.
  static constexpr std::size_t kFewestToProbe = 1024;
  static constexpr std::size_t kFewestToList = 8192;

  // A point with share 0 is never a partner.
  // With `no_lighter_partners`, each partner counts as at least as heavy as the searching point.
  PartnerSearch(const Centers& means, const std::vector<double>& shares, Job& job,
                bool no_lighter_partners = false)
      : means_(means), shares_(shares), job_(job), no_lighter_partners_(no_lighter_partners) {
    for (std::size_t point = 0; point < means.size(); ++point) {
      if (shares[point] == 0) continue;
      indices_.push_back(static_cast<std::int32_t>(point));
      inverse_shares_.push_back(inverse_of(shares[point]));
    }
  }

  // Sets merges[point] for each of the `searching` points, given in increasing order. Where X has
  // `probes`, very many points choose only among their nearest, through the same cells.
  void run(std::vector<std::size_t> searching, std::vector<Merge>& merges, FilterHistory& history,
           const Probes& probes = {}) {
    merges_ = merges.data();
    const CentersAsRows as_rows(means_, searching, job_);
    Points rows(means_.scaling(), Data(as_rows.source()), job_);
    if (!probes.empty() && searching.size() >= kFewestToProbe && indices_.size() >= kFewestToList)
      searching = search_nearest(rows, Rows::listed(searching), probes);
    if (searching.empty()) return;
    rows.filter_history() = history;
    const auto search = [&](Block& block, const ScoreTile& tile) { search_tile(block, tile); };
    const Filter filter(rows, means_, {indices_.data(), indices_.size()},
                        {Rows::listed(searching), searching.size()}, search);
    history = rows.filter_history();
    rows.for_each_block(Rows::listed(searching), indices_.size(), [&](Block& block, std::size_t) {
      block.for_each_tile(means_, filter.subset(), [&](auto& tile) { search(block, tile); });
    });
  }

 private:
  static float inverse_of(double share) {
    return share < 1e-37 ? kFloatInfinity : float_above(1 / share);
  }

  Merge merge_of(std::size_t point, std::size_t other, double squared) const {
    const double share = shares_[point];
    return {ward_cost(share, std::max(shares_[other], no_lighter_partners_ ? share : 0), squared),
            point, other};
  }

  // Returns the points that have too few others in their lists.
  std::vector<std::size_t> search_nearest(Points& rows, Rows searching, const Probes& of_x) {
    constexpr std::size_t kNearest = 6;  // with the point itself
    const auto choose = [&](RowInTurn each, const Neighbor* nearest) {
      Merge& best = merges_[each.row] = {kInfinity, each.row, each.row};
      for (std::size_t rank = 0; rank < kNearest; ++rank) {
        const auto other = static_cast<std::size_t>(nearest[rank].second);
        const Merge merge = merge_of(each.row, other, nearest[rank].first);
        if (other != each.row && merge.cost < best.cost) best = merge;
      }
    };
    InvertedLists lists(rows, searching, of_x.for_other_rows(), means_,
                        {indices_.data(), indices_.size()});
    std::vector<std::size_t> left_out;
    for (const RowInTurn each : lists.search(kNearest, choose)) left_out.push_back(each.row);
    return left_out;
  }

  void search_tile(Block& block, const ScoreTile& tile) {
    const auto point_at = [&](std::size_t lane) { return block.row(tile.first_slot + lane); };
    float own_terms[kPanel];
    std::fill_n(own_terms, kPanel, 1.0F);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      own_terms[lane] = inverse_of(shares_[point_at(lane)]);
    }
    const std::int32_t* partners = tile.subset.indices;
    const std::size_t count = tile.subset.count;
    const float* terms = &inverse_shares_[tile.offset];
    const auto divisor = [&](std::size_t tile_row, std::size_t lane) {
      const float own = own_terms[lane];
      return own + (no_lighter_partners_ ? std::min(own, terms[tile_row]) : terms[tile_row]);
    };
    if (no_lighter_partners_) {
      for (std::size_t i = 0; i < count; ++i) {
        const float term = terms[i];
        for (std::size_t lane = 0; lane < kPanel; ++lane)
          tile.scores[i * kPanel + lane] /= own_terms[lane] + std::min(own_terms[lane], term);
      }
    } else {
      kernels().filter.divide(tile.scores, count, own_terms, terms);
    }
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const auto own = static_cast<std::int32_t>(point_at(lane));
      const std::int32_t* found = std::lower_bound(partners, partners + count, own);
      if (found != partners + count && *found == own)
        tile.scores[static_cast<std::size_t>(found - partners) * kPanel + lane] = kFloatInfinity;
    }
    float least[kPanel];
    float second[kPanel];
    std::int32_t tile_rows[kPanel];
    kernels().filter.two_smallest(tile.scores, count, least, tile_rows, second);

    float to_match[kPanel];
    float to_beat[kPanel];
    const auto set_limits = [&](std::size_t lane) {
      const QuantizedCost best(merges_[point_at(lane)].cost);
      to_match[lane] = means_.scaling().score_above(best.start(1));
      to_beat[lane] = best.level > 0 ? means_.scaling().score_above(best.start()) : -kFloatInfinity;
    };
    const auto merge_with = [&](std::size_t tile_row, std::size_t lane) {
      const auto other = static_cast<std::size_t>(partners[tile_row]);
      return merge_of(point_at(lane), other, block.distance(tile.first_slot + lane, means_, other));
    };
    const auto consider = [&](std::size_t tile_row, std::size_t lane) {
      Merge& best = merges_[point_at(lane)];
      const auto other = static_cast<std::size_t>(partners[tile_row]);
      const float limit = other > best.into ? to_beat[lane] : to_match[lane];
      if (other == best.into || tile.scores[tile_row * kPanel + lane] > limit) return;
      if (tile.subset.sketch &&
          block.estimate(tile.first_slot + lane, means_, other).lower / divisor(tile_row, lane) >
              limit)
        return;
      const Merge merge = merge_with(tile_row, lane);
      if (std::pair(QuantizedCost(merge.cost).level, other) >
          std::pair(QuantizedCost(best.cost).level, best.into))
        return;
      best = merge;
      set_limits(lane);
    };
    unsigned ambiguous = 0;
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const auto lowest = static_cast<std::size_t>(tile_rows[lane]);
      if (tile.offset == 0) merges_[point_at(lane)] = merge_with(lowest, lane);
      set_limits(lane);
      consider(lowest, lane);
      ambiguous |= static_cast<unsigned>(second[lane] <= to_match[lane]) << lane;
    }
    if (ambiguous != 0) block.for_each_within(tile, to_match, ambiguous, consider);
  }

  const Centers& means_;
  const std::vector<double>& shares_;
  Job& job_;
  bool no_lighter_partners_;
  std::vector<std::int32_t> indices_;  // of the possible partners, in increasing order
  std::vector<float> inverse_shares_;
  Merge* merges_ = nullptr;
};

}  // namespace kseed::detail
