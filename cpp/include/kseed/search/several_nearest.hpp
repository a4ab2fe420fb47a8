// The several nearest centers of each row of a tile, exactly.
//
// The centers with the lowest scores give an upper bound on the last distance wanted. Then every
// center whose score is within that bound is measured exactly.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// A squared distance, or a ranking's value for it, and the center's index.
using Neighbor = std::pair<double, std::int32_t>;

// Sorts a short list by counting each one's rank, which unlike comparisons mispredicts no branch.
// Returns false, and changes nothing, if the list is too long or two distances are equal as floats.
inline bool sort_by_rank(Neighbor* found, std::size_t count) {
  constexpr std::size_t kLongest = 64;
  constexpr std::size_t kAtOnce = 16;
  if (count >= kLongest) return false;
  float keys[kLongest];
  for (std::size_t i = 0; i < count; ++i)
    keys[i] = static_cast<float>(std::min(found[i].first, 1e38));
  std::fill_n(keys + count, round_up(count, kAtOnce) - count, 0.0F);
  std::uint32_t ranks[kLongest];
  for (std::size_t first = 0; first < count; first += kAtOnce) {
    std::uint32_t lower[kAtOnce] = {};
    for (std::size_t other = 0; other < count; ++other) {
      KSEED_UNROLL_BY(1)  // or GCC unrolls the loop before it can vectorize it
      for (std::size_t i = 0; i < kAtOnce; ++i) lower[i] += keys[other] < keys[first + i] ? 1 : 0;
    }
    std::copy_n(lower, kAtOnce, ranks + first);
  }
  if (std::accumulate(ranks, ranks + count, std::size_t{0}) != count * (count - 1) / 2)
    return false;
  double squares[kLongest];
  std::int32_t centers[kLongest];
  for (std::size_t i = 0; i < count; ++i) std::tie(squares[ranks[i]], centers[ranks[i]]) = found[i];
  for (std::size_t i = 0; i < count; ++i) found[i] = {squares[i], centers[i]};
  return true;
}

// Keeps up to `count` of the nearest, with the farthest of them last.
inline void keep_nearest(std::vector<Neighbor>& found, std::size_t count) {
  count = std::min(count, found.size());
  if (!sort_by_rank(found.data(), found.size()))
    std::nth_element(found.data(), found.data() + count - 1, found.data() + found.size());
  found.resize(count);
}

class SeveralNearest {
 public:
  explicit SeveralNearest(std::size_t count) : count_(count) {}

  // The centers of a lane of the last tile: nearest first, ties to the lower index.
  const std::vector<Neighbor>& operator[](std::size_t lane) const { return found_[lane]; }

  // Returns whether the tile's result is complete, which it is after its last section.
  bool find(Block& block, const Centers& centers, const ScoreTile& tile) {
    return search(block, centers, tile, first_limits(block, tile), ByDistance());
  }

  // Searches by ranking.value(row, center, squared), of which the scores are lower bounds.
  // Omits the centers whose value exceeds the best by more than ranking.threshold(best center).
  template <class Ranking>
  bool find(Block& block, const Centers& centers, const ScoreTile& tile, const Ranking& ranking) {
    Limits lowest = first_limits(block, tile);
    float least[kPanel];
    float second[kPanel];
    std::int32_t tile_rows[kPanel];
    kernels().filter.two_smallest(tile.scores, tile.subset.count, least, tile_rows, second);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const double threshold = ranking.threshold(tile.subset.indices[tile_rows[lane]]);
      lowest[lane] = std::min(lowest[lane], least[lane] + centers.scaling().score_above(threshold));
    }
    return search(block, centers, tile, lowest, ranking);
  }

 private:
  using Limits = std::array<float, kPanel>;

  struct ByDistance {
    static double value(std::size_t /*row*/, std::int32_t /*center*/, double squared) {
      return squared;
    }
    static double threshold(std::int32_t /*center*/) { return kInfinity; }
    static double largest_threshold() { return kInfinity; }
  };

  // A first guess, for each lane, at the score up to which centers must be measured.
  Limits first_limits(Block& block, const ScoreTile& tile) {
    KSEED_ASSERT(count_ >= 1);
    const std::size_t count = std::min(count_, tile.subset.count);
    Limits lowest = {};
    if (count > kMostQuantileRank) {
      lowest = bisect_scores(block, tile);
    } else {
      kernels().filter.low_quantile(tile.scores, tile.subset.count, count, lowest.data());
    }
    // An earlier section's limits may be lower, or with sorted centers far higher.
    for (std::size_t lane = 0; lane < kPanel && tile.offset > 0; ++lane)
      lowest[lane] = std::min(lowest[lane], limits_[tile.turn()][lane]);
    return lowest;
  }

  // The least score of each lane in each of `n_groups` groups of tile rows. The groups are
  // interleaved, as consecutive centers may be similar.
  const float* least_of_groups(const ScoreTile& tile, std::size_t n_groups) {
    float* least = ensure_size(group_scores_, n_groups * kPanel);
    for (std::size_t group = 0; group < n_groups; ++group) {
      Limits own;
      own.fill(kFloatInfinity);
      for (std::size_t row = group; row < tile.subset.count; row += n_groups) {
        const float* scores = tile.scores + row * kPanel;
        for (std::size_t lane = 0; lane < kPanel; ++lane)
          own[lane] = scores[lane] < own[lane] ? scores[lane] : own[lane];
      }
      std::copy(own.begin(), own.end(), least + group * kPanel);
    }
    return least;
  }

  // Bisects on the floats' bits for a limit per lane with `count_` scores within it, or a few more.
  Limits bisect_scores(Block& block, const ScoreTile& tile) {
    // With this many groups per wanted score, two wanted scores seldom fall in the same group.
    constexpr std::size_t kGroupsForEach = 8;
    const std::size_t k = std::min(tile.subset.count, kGroupsForEach * count_ + 1);
    const float* first = k < tile.subset.count ? least_of_groups(tile, k) : tile.scores;
    Limits least;
    Limits limits;
    least.fill(kFloatInfinity);
    limits.fill(0);
    for (const float* scores = first; scores < first + k * kPanel; scores += kPanel) {
      for (std::size_t lane = 0; lane < kPanel; ++lane) {
        least[lane] = std::min(least[lane], scores[lane]);
        limits[lane] = std::max(limits[lane], scores[lane]);
      }
    }
    std::uint32_t low[kPanel];  // the lower end of the bisection, as bits
    for (std::size_t lane = 0; lane < kPanel; ++lane)
      low[lane] = bit_cast<std::uint32_t>(least[lane] > 0 ? least[lane] : 0.0F);
    for (bool is_open = true; std::exchange(is_open, false);) {
      block.checkpoint();
      Limits middle;
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        middle[lane] = bit_cast<float>((low[lane] + bit_cast<std::uint32_t>(limits[lane])) / 2);
      std::uint32_t within[kPanel] = {};
      for (const float* scores = first; scores < first + k * kPanel; scores += kPanel) {
        for (std::size_t lane = 0; lane < kPanel; ++lane)
          within[lane] += scores[lane] <= middle[lane] ? 1 : 0;
      }
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        const auto bits = bit_cast<std::uint32_t>(middle[lane]);
        if (within[lane] >= count_) limits[lane] = middle[lane];
        if (within[lane] <= count_ + count_ / 32)
          low[lane] = within[lane] < count_ ? bits + 1 : bits;
        is_open |= low[lane] < bit_cast<std::uint32_t>(limits[lane]);
      }
    }
    return limits;
  }

  template <class Ranking>
  bool search(Block& block, const Centers& centers, const ScoreTile& tile, Limits needed,
              const Ranking& ranking) {
    found_ = of_turn_[tile.turn()];
    for (std::size_t lane = 0; lane < tile.lanes && tile.offset == 0; ++lane) {
      found_[lane].clear();
      found_[lane].reserve(2 * count_ + 8);
    }
    Limits& limits = limits_[tile.turn()];
    // Repeat until the limits stop growing: a new best center may have a wider threshold.
    for (std::optional<Limits> measured; measured != needed;) {
      measure_between(measured, needed, block, centers, tile, ranking);
      measured = needed;
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        if (count_ > kMostQuantileRank) block.checkpoint();
        limits[lane] = centers.scaling().signed_score_above(rank(found_[lane], tile, ranking));
        needed[lane] = std::max(needed[lane], limits[lane]);
      }
    }
    if (!tile.is_last) return false;
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      std::vector<Neighbor>& found = found_[lane];
      if (count_ > kMostQuantileRank) block.checkpoint();
      if (!std::is_sorted(found.begin(), found.end())) std::sort(found.begin(), found.end());
      const double farthest = found[0].first + ranking.threshold(found[0].second);
      while (found.back().first > farthest) found.pop_back();
    }
    return true;
  }

  // Measures the pairs whose scores are above `measured` and at most `needed`.
  template <class Ranking>
  void measure_between(const std::optional<Limits>& measured, const Limits& needed, Block& block,
                       const Centers& centers, const ScoreTile& tile, const Ranking& ranking) {
    Pairs pairs;
    const auto measure = [&] {
      double squares[kMaxBlockRows];
      block.distances(centers, pairs, squares);
      for (std::size_t i = 0; i < pairs.count; ++i) {
        found_[pairs.slot(i) - tile.first_slot].emplace_back(
            ranking.value(block.row(pairs.slot(i)), pairs.centers[i], squares[i]),
            pairs.centers[i]);
      }
      pairs.count = 0;
    };
    // After the first round most centers that pass a sketch are too far, so estimate them first.
    const bool estimates =
        std::is_same_v<Ranking, ByDistance> && (measured || tile.offset > 0) && tile.subset.sketch;
    const auto add = [&](std::size_t tile_row, std::size_t lane) {
      const std::size_t slot = tile.first_slot + lane;
      const auto center = static_cast<std::size_t>(tile.subset.indices[tile_row]);
      bool wanted = !measured || tile.scores[tile_row * kPanel + lane] > (*measured)[lane];
      if (wanted && estimates)
        wanted = block.estimate(slot, centers, center).lower <= limits_[tile.turn()][lane];
      pairs.add(slot, tile.subset.indices[tile_row], wanted);
      if (pairs.count < kMaxBlockRows) return;
      block.checkpoint();
      measure();
    };
    block.for_each_within(tile, needed.data(), (1U << tile.lanes) - 1, add);
    measure();
  }

  // Keeps the best `count_`, and returns the largest value with which another could enter.
  template <class Ranking>
  double rank(std::vector<Neighbor>& found, const ScoreTile& tile, const Ranking& ranking) const {
    keep_nearest(found, count_);
    const auto [first, last] = std::minmax_element(found.begin(), found.end());
    // A later section may have a better center, with any threshold.
    const double farthest = first->first + (tile.is_last ? ranking.threshold(first->second)
                                                         : ranking.largest_threshold());
    return found.size() < count_ ? farthest : std::min(farthest, last->first);
  }

  std::size_t count_;
  std::vector<Neighbor> of_turn_[kMostPanels][kPanel];
  Limits limits_[kMostPanels] = {};         // no farther center can enter
  std::vector<Neighbor>* found_ = nullptr;  // for each lane of the current tile
  Buffer<float> group_scores_;
};

// Calls visit(i, the `count` nearest centers of rows[i]) for each of `rows`.
template <class Visit>
void for_each_several_nearest(Points& points, Rows rows, const Centers& centers, std::size_t count,
                              const Visit& visit) {
  const Filter::Pass pass = {rows, rows.count, {}, static_cast<double>(count), false};
  SeveralNearest of_trial(count);
  const Filter filter(
      points, centers, centers.all(), pass,
      [&](Block& block, const ScoreTile& tile) { of_trial.find(block, centers, tile); });
  points.for_each_block(rows, centers.size() + 16 * count, [&](Block& block, std::size_t offset) {
    SeveralNearest nearest(count);
    block.for_each_tile(centers, filter.subset(), [&](const ScoreTile& tile) {
      if (!nearest.find(block, centers, tile)) return;
      for (std::size_t lane = 0; lane < tile.lanes; ++lane)
        visit(offset + tile.first_slot + lane, nearest[lane]);
    });
  });
}

}  // namespace kseed::detail
