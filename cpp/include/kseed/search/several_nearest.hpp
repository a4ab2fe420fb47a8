// The several nearest centers of each row of a tile, exactly.
//
// The centers with the lowest scores give an upper bound on the last distance wanted. Then every
// center whose score is within that bound is measured exactly.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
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

// Keeps the `count` nearest, with the farthest of them last.
inline void keep_nearest(std::vector<Neighbor>& found, std::size_t count) {
  std::nth_element(found.data(), found.data() + count - 1, found.data() + found.size());
  found.resize(count);
}

class SeveralNearest {
 public:
  explicit SeveralNearest(std::size_t count) : count_(count) {}

  // Nearest first, ties to the lower index. Lane 0 of the second tile is 16, and so on.
  const std::vector<Neighbor>& operator[](std::size_t lane) const { return found_[lane]; }

  // Searches consecutive tiles of one block. Several tiles at once read each center less often.
  void find(Block& block, const Centers& centers, const ScoreTile* tiles, std::size_t n_tiles = 1) {
    for (std::size_t i = 0; i < n_tiles; ++i) needed_[i] = lowest_scores(block, tiles[i]);
    search(block, centers, tiles, n_tiles, ByDistance());
  }

  // Searches one tile by ranking.value(row, center, squared), of which the scores are lower bounds.
  // Omits the centers whose value exceeds the best by more than ranking.threshold(best center).
  template <class Ranking>
  void find(Block& block, const Centers& centers, const ScoreTile& tile, const Ranking& ranking) {
    Limits& lowest = needed_[0] = lowest_scores(block, tile);
    float least[kPanel];
    float second[kPanel];
    std::int32_t tile_rows[kPanel];
    kernels().filter.two_smallest(tile.scores, tile.subset.count, least, tile_rows, second);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const double threshold = ranking.threshold(tile.subset.indices[tile_rows[lane]]);
      lowest[lane] = std::min(lowest[lane], least[lane] + centers.scaling().score_above(threshold));
    }
    search(block, centers, &tile, 1, ranking);
  }

 private:
  using Limits = std::array<float, kPanel>;
  static constexpr std::size_t kMostTiles = kMaxBlockRows / kPanel;
  static constexpr std::size_t kCachedCenters = 16;  // kept in cache across the tiles

  struct ByDistance {
    static double value(std::size_t /*row*/, std::int32_t /*center*/, double squared) {
      return squared;
    }
    static double threshold(std::int32_t /*center*/) { return kInfinity; }
  };

  Limits lowest_scores(Block& block, const ScoreTile& tile) {
    KSEED_ASSERT(count_ >= 1 && count_ <= tile.subset.count);
    Limits lowest = {};
    if (count_ <= kMostQuantileRank) {
      kernels().filter.low_quantile(tile.scores, tile.subset.count, count_, lowest.data());
      return lowest;
    }
    return bisect_scores(block, tile);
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
  void search(Block& block, const Centers& centers, const ScoreTile* tiles, std::size_t n_tiles,
              const Ranking& ranking) {
    const std::size_t n_rows = (n_tiles - 1) * kPanel + tiles[n_tiles - 1].lanes;
    found_.resize(std::max(found_.size(), n_rows));
    for (std::size_t row = 0; row < n_rows; ++row) {
      found_[row].clear();
      found_[row].reserve(2 * count_ + 8);
    }
    // Repeat until the limits stop growing: a new best center may have a wider threshold.
    for (bool complete = false, is_first = true; !complete; is_first = false) {
      measure_needed(block, centers, tiles, n_tiles, is_first, ranking);
      std::copy_n(needed_, n_tiles, measured_);
      complete = true;
      for (std::size_t row = 0; row < n_rows; ++row) {
        if (count_ > kMostQuantileRank) block.checkpoint();
        const float limit = centers.scaling().signed_score_above(rank(found_[row], ranking));
        float& needed = needed_[row / kPanel][row % kPanel];
        complete &= limit <= needed;
        needed = std::max(limit, needed);
      }
    }
    for (std::size_t row = 0; row < n_rows; ++row) {
      std::vector<Neighbor>& found = found_[row];
      if (count_ > kMostQuantileRank) block.checkpoint();
      std::sort(found.begin(), found.end());
      const double farthest = found[0].first + ranking.threshold(found[0].second);
      while (found.back().first > farthest) found.pop_back();
    }
  }

  // Measures the pairs whose scores are within the needed limits, and were not before.
  template <class Ranking>
  void measure_needed(Block& block, const Centers& centers, const ScoreTile* tiles,
                      std::size_t n_tiles, bool is_first, const Ranking& ranking) {
    Pairs pairs;
    const auto measure = [&] {
      double squares[kMaxBlockRows];
      block.distances(centers, pairs, squares);
      for (std::size_t i = 0; i < pairs.count; ++i) {
        found_[pairs.slot(i) - tiles[0].first_slot].emplace_back(
            ranking.value(block.row(pairs.slot(i)), pairs.centers[i], squares[i]),
            pairs.centers[i]);
      }
      pairs.count = 0;
    };
    const std::size_t k = tiles[0].subset.count;
    // After the first round most centers that pass a sketch are too far, so estimate them first.
    const bool estimates_first =
        std::is_same_v<Ranking, ByDistance> && !is_first && tiles[0].subset.sketch;
    const std::size_t step = n_tiles > 1 ? kCachedCenters : k;
    for (std::size_t first = 0; first < k; first += step) {
      for (std::size_t i = 0; i < n_tiles; ++i) {
        if (!is_first && needed_[i] == measured_[i]) continue;
        ScoreTile part = tiles[i];
        part.scores += first * kPanel;
        part.subset = {part.subset.indices + first, std::min(step, k - first)};
        block.for_each_within(
            part, needed_[i].data(), (1U << part.lanes) - 1, [&](auto tile_row, auto lane) {
              const std::size_t slot = part.first_slot + lane;
              const std::int32_t center = part.subset.indices[tile_row];
              bool wanted = is_first || part.scores[tile_row * kPanel + lane] > measured_[i][lane];
              if (wanted && estimates_first)
                wanted = block.estimate(slot, centers, static_cast<std::size_t>(center)).lower <=
                         needed_[i][lane];
              pairs.add(slot, center, wanted);
              if (pairs.count < kMaxBlockRows) return;
              block.checkpoint();
              measure();
            });
      }
    }
    measure();
  }

  // Keeps the best `count_`, and returns the largest value with which another could enter.
  template <class Ranking>
  double rank(std::vector<Neighbor>& found, const Ranking& ranking) const {
    if (found.size() > count_) keep_nearest(found, count_);
    const auto [first, last] = std::minmax_element(found.begin(), found.end());
    const double farthest = first->first + ranking.threshold(first->second);
    return found.size() < count_ ? farthest : std::min(farthest, last->first);
  }

  std::size_t count_;
  std::vector<std::vector<Neighbor>> found_;
  Buffer<float> group_scores_;
  Limits needed_[kMostTiles] = {};
  Limits measured_[kMostTiles] = {};
};

// How many tiles to search at once: several if each would fetch many centers from memory.
inline std::size_t tiles_at_once(const Centers& centers, std::size_t count) {
  constexpr std::size_t kCachedValues = std::size_t{1} << 17U;  // of the centers
  constexpr std::size_t kMostScores = std::size_t{1} << 20U;
  const std::size_t k = centers.size();
  const bool shares_centers =
      kMaxBlockRows * count >= k && centers.values_read_by_a_tile() > kCachedValues;
  return shares_centers ? std::max<std::size_t>(1, kMostScores / (kPanel * k)) : 1;
}

// Calls visit(i, the `count` nearest centers of rows[i]) for each of `rows`.
template <class Visit>
void for_each_several_nearest(Points& points, Rows rows, const Centers& centers, std::size_t count,
                              const Visit& visit) {
  const Filter::Pass pass = {rows, rows.count, {}, static_cast<double>(count), false};
  const Filter filter(points, centers, centers.all(), pass,
                      [&](Block& block, const ScoreTile& tile) {
                        SeveralNearest(count).find(block, centers, &tile);
                      });
  const std::size_t at_once = tiles_at_once(centers, count);
  const std::size_t tile_size = kPanel * centers.size();
  points.for_each_block(rows, centers.size() + 16 * count, [&](Block& block, std::size_t offset) {
    SeveralNearest nearest(count);
    std::vector<ScoreTile> waiting;
    Buffer<float> kept_scores((std::min(at_once, divide_up(block.size(), kPanel)) - 1) * tile_size);
    block.for_each_tile(centers, filter.subset(), [&](const ScoreTile& tile) {
      const std::size_t end = tile.first_slot + tile.lanes;
      waiting.push_back(tile);
      if (waiting.size() < at_once && end < block.size()) {
        waiting.back().scores = &kept_scores[(waiting.size() - 1) * tile_size];
        std::copy_n(tile.scores, tile_size, waiting.back().scores);
        return;
      }
      nearest.find(block, centers, waiting.data(), waiting.size());
      for (std::size_t slot = waiting[0].first_slot; slot < end; ++slot)
        visit(offset + slot, nearest[slot - waiting[0].first_slot]);
      waiting.clear();
    });
  });
}

}  // namespace kseed::detail
