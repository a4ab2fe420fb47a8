// The several nearest centers of each row of a tile, exactly.
//
// The lowest scores name enough centers to set a limit, and then all that may lie within it are
// measured.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// A squared distance, or what a ranking makes of it, with its center.
using Neighbor = std::pair<double, std::int32_t>;

class SeveralNearest {
 public:
  explicit SeveralNearest(std::size_t count) : count_(count) {
    for (std::vector<Neighbor>& found : found_) found.reserve(2 * count + 8);
  }

  // Nearest first, and the lower of equals.
  const std::vector<Neighbor>& operator[](std::size_t lane) const { return found_[lane]; }

  void find(Block& block, const Centers& centers, const ScoreTile& tile) {
    search(block, centers, tile, lowest_scores(tile), ByDistance());
  }

  // The same by ranking.value(row, center, squared), which the tile's scores bound from below. It
  // leaves out those that are more than ranking.threshold(the first center) behind the first.
  template <class Ranking>
  void find(Block& block, const Centers& centers, const ScoreTile& tile, const Ranking& ranking) {
    Limits lowest = lowest_scores(tile);
    float least[kPanel];
    float second[kPanel];
    std::int32_t tile_rows[kPanel];
    kernels().filter.two_smallest(tile.scores, tile.subset.count, least, tile_rows, second);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const double threshold = ranking.threshold(tile.subset.indices[tile_rows[lane]]);
      lowest[lane] = std::min(lowest[lane], least[lane] + centers.scaling().score_above(threshold));
    }
    search(block, centers, tile, lowest, ranking);
  }

 private:
  using Limits = std::array<float, kPanel>;

  struct ByDistance {
    static double value(std::size_t /*row*/, std::int32_t /*center*/, double squared) {
      return squared;
    }
    static double threshold(std::int32_t /*center*/) { return kInfinity; }
  };

  Limits lowest_scores(const ScoreTile& tile) {
    KSEED_ASSERT(count_ >= 1 && count_ <= tile.subset.count);
    Limits lowest = {};
    if (count_ <= kMostQuantileRank) {
      kernels().filter.low_quantile(tile.scores, tile.subset.count, count_, lowest.data());
      return lowest;
    }
    float* column = ensure_size(column_, tile.subset.count);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      for (std::size_t tile_row = 0; tile_row < tile.subset.count; ++tile_row)
        column[tile_row] = tile.scores[tile_row * kPanel + lane];
      std::nth_element(column, column + count_ - 1, column + tile.subset.count);
      lowest[lane] = column[count_ - 1];
    }
    return lowest;
  }

  template <class Ranking>
  void search(Block& block, const Centers& centers, const ScoreTile& tile, const Limits& lowest,
              const Ranking& ranking) {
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
    const auto measure_between = [&](const Limits* above, const Limits& most) {
      block.for_each_within(
          tile, most.data(), (1U << tile.lanes) - 1, [&](auto tile_row, auto lane) {
            pairs.add(tile.first_slot + lane, tile.subset.indices[tile_row],
                      above == nullptr || tile.scores[tile_row * kPanel + lane] > (*above)[lane]);
            if (pairs.count < kMaxBlockRows) return;
            block.checkpoint();
            measure();
          });
      measure();
    };
    for (std::vector<Neighbor>& found : found_) found.clear();
    Limits measured = lowest;
    measure_between(nullptr, measured);
    // A new first center may bring a wider threshold.
    for (bool complete = false; !complete;) {
      complete = true;
      Limits needed = measured;
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        const float limit = centers.scaling().signed_score_above(rank(found_[lane], ranking));
        needed[lane] = std::max(limit, measured[lane]);
        complete &= limit <= measured[lane];
      }
      if (!complete) measure_between(&measured, needed);
      measured = needed;
    }
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      std::vector<Neighbor>& found = found_[lane];
      const double farthest = found[0].first + ranking.threshold(found[0].second);
      while (found.back().first > farthest) found.pop_back();
    }
  }

  // Keeps the first in order, and returns the value that another would have to reach.
  template <class Ranking>
  double rank(std::vector<Neighbor>& found, const Ranking& ranking) const {
    std::sort(found.begin(), found.end());
    const double farthest = found[0].first + ranking.threshold(found[0].second);
    if (found.size() < count_) return farthest;
    found.resize(count_);
    return std::min(farthest, found.back().first);
  }

  std::size_t count_;
  std::vector<Neighbor> found_[kPanel];
  Buffer<float> column_;
};

// Calls visit(i, the `count` nearest centers of rows[i]) for each of `rows`.
template <class Visit>
void for_each_several_nearest(Points& points, Rows rows, const Centers& centers, std::size_t count,
                              const Visit& visit) {
  const Filter filter = unprojected_filter(points, centers, rows.count);
  points.for_each_block(rows, centers.size() + 16 * count, [&](Block& block, std::size_t offset) {
    SeveralNearest nearest(count);
    block.for_each_tile(centers, filter.subset(), [&](const ScoreTile& tile) {
      nearest.find(block, centers, tile);
      for (std::size_t lane = 0; lane < tile.lanes; ++lane)
        visit(offset + tile.first_slot + lane, nearest[lane]);
    });
  });
}

}  // namespace kseed::detail
