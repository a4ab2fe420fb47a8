// Exact nearest centers in two steps, for data of low dimension, real or intrinsic.
//
// A row first finds the nearest of a few pivot centers, at distance u. By the triangle inequality
// its nearest center is within 2u of that pivot. Rows are then sorted by pivot and by how many of
// its neighbors they need, and scored against those alone.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

class Pivots {
 public:
  // Estimates on a few rows whether pivots take under 70% of the time of a full pass. That pass
  // takes `share_of_float` times as long as with the float32 filter.
  static bool are_faster(Points& points, const Centers& centers, double share_of_float = 1) {
    const std::size_t k = centers.size();
    const std::size_t n_pivots = count_pivots(k);
    if (!points.scaling().filtered() || !points.center_distances_are_cheap() || k < 64 ||
        points.size() < 100 * n_pivots)
      return false;
    const double full = share_of_float * (points.cycles_to_read() + points.cycles_to_score(k));
    const double fixed = 3 * points.cycles_to_read() + points.cycles_to_score(n_pivots) + 20;
    if (2 * fixed > full) return false;

    const std::vector<std::int32_t> chosen = choose_pivots(k);
    Block& block = points.block();
    block.load(points.pilot(kTrialRows));
    const std::size_t n_rows = block.size();
    Nearest pivots[kTrialRows / kPanel];
    block.for_each_tile(centers, {chosen.data(), n_pivots}, [&](const ScoreTile& tile) {
      pivots[tile.first_slot / kPanel] = find_nearest(block, centers, tile);
    });
    block.flush_count();
    std::atomic<std::size_t> needed{0};
    const auto count_needed = [&](std::size_t begin, std::size_t end) {
      std::size_t count = 0;
      for (std::size_t row = 0; row < n_rows; ++row) {
        const Nearest& nearest = pivots[row / kPanel];
        const double* pivot = centers[static_cast<std::size_t>(nearest.label[row % kPanel])];
        for (std::size_t other = begin; other < end; ++other) {
          const double apart = kernels().on_doubles.distance(pivot, centers[other], centers.dims());
          count += centers.scaling().score_below(apart) <= 4 * nearest.upper[row % kPanel] ? 1 : 0;
        }
      }
      needed += count;
    };
    points.job().for_each_range(k, kTrialRows * points.cycles_to_read(), count_needed);
    // List lengths are rounded up to powers of two, which adds about 50% on average.
    return fixed + 1.5 * points.cycles_to_score(needed / n_rows) < 0.7 * full;
  }

  Pivots(Points& points, const Centers& centers)
      : points_(points),
        centers_(centers),
        pivots_(choose_pivots(centers.size())),
        n_pivots_(pivots_.size()) {
    while (length_of(n_rings_ + 1) <= std::min(centers.size() / 2, kLongestList)) ++n_rings_;
    ++n_rings_;
    lists_.resize(n_pivots_ * length_of(n_rings_ - 1));
    radii_.resize(n_pivots_ * n_rings_);
    const auto cycles_each = static_cast<double>(centers.size() * (40 + centers.dims()));
    points.job().for_each_index(n_pivots_, cycles_each,
                                [&](std::size_t pivot) { list_neighbors(pivot); });
  }

  // Calls visit(block, tile, nearest) for each of the rows, in no particular order.
  template <class Visit>
  void for_each_nearest(Rows rows, const Visit& visit) {
    KSEED_ASSERT(rows.list == nullptr);
    const std::size_t n = rows.count;
    const double cycles_each =
        3 * points_.cycles_to_read() + points_.cycles_to_score(2 * n_pivots_);
    const std::size_t workers = points_.job().workers_for(cycles_each * static_cast<double>(n));
    // Enough rows to fill the tiles of most buckets, and few enough to stay in cache.
    const std::size_t length = divide_up(n, round_up(divide_up(n, 256 * n_pivots_), workers));
    points_.run_on(workers, divide_up(n, length), [&](std::size_t task, Block& block) {
      search(block, rows.part(task * length, length), visit);
    });
  }

 private:
  static constexpr std::size_t kTrialRows = 2 * kPanel;
  static constexpr std::size_t kLongestList = 2048;

  static std::size_t count_pivots(std::size_t k) {
    return std::min<std::size_t>(static_cast<std::size_t>(2 * std::sqrt(static_cast<double>(k))),
                                 512);
  }

  // At equal intervals, as the centers may be sorted.
  static std::vector<std::int32_t> choose_pivots(std::size_t k) {
    std::vector<std::int32_t> pivots(count_pivots(k));
    for (std::size_t i = 0; i < pivots.size(); ++i)
      pivots[i] = static_cast<std::int32_t>(i * k / pivots.size());
    return pivots;
  }

  // Ring r is the pivot's nearest 8·2^r centers. Ring n_rings_ is all of them.
  static std::size_t length_of(std::size_t ring) { return std::size_t{8} << ring; }

  void list_neighbors(std::size_t pivot) {
    std::vector<std::pair<double, std::int32_t>> others(centers_.size());
    for (std::size_t other = 0; other < others.size(); ++other) {
      others[other] = {
          kernels().on_doubles.distance(centers_[static_cast<std::size_t>(pivots_[pivot])],
                                        centers_[other], centers_.dims()),
          static_cast<std::int32_t>(other)};
    }
    auto end = others.end();
    for (std::size_t ring = n_rings_; ring-- > 0;) {
      const auto first_outside = others.begin() + static_cast<std::ptrdiff_t>(length_of(ring));
      std::nth_element(others.begin(), first_outside, end);
      radii_[pivot * n_rings_ + ring] = centers_.scaling().root_below(first_outside->first);
      end = first_outside;
    }
    const std::size_t length = length_of(n_rings_ - 1);
    for (std::size_t i = 0; i < length; ++i) lists_[pivot * length + i] = others[i].second;
  }

  template <class Body>
  void for_each_nearest_in(Block& block, Rows rows, CenterSubset subset, const Body& body) {
    const std::size_t length = points_.block_rows();
    for (std::size_t offset = 0; offset < rows.count; offset += length) {
      block.checkpoint();
      block.load(rows.part(offset, length));
      for_each_nearest_in_block(block, centers_, subset, body);
    }
  }

  template <class Visit>
  void search(Block& block, Rows rows, const Visit& visit) {
    const std::size_t everything = n_pivots_ * n_rings_;  // the bucket that needs all centers
    Buffer<float> to_pivot(rows.count + kPanel);
    Buffer<std::uint16_t> buckets(rows.count);
    for_each_nearest_in(block, rows, {pivots_.data(), n_pivots_}, [&](auto& tile, auto& nearest) {
      const std::size_t at = block.row(tile.first_slot) - rows.first;
      upper_roots(nearest, &to_pivot[at]);
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        const std::size_t first = static_cast<std::size_t>(nearest.tile_row[lane]) * n_rings_;
        std::size_t ring = 0;
        for (std::size_t r = 0; r < n_rings_; ++r) {
          ring += static_cast<std::size_t>(!(2 * to_pivot[at + lane] < radii_[first + r]));
        }
        const std::size_t bucket = ring < n_rings_ ? first + ring : everything;
        buckets[at + lane] = static_cast<std::uint16_t>(bucket);
      }
    });
    const auto sorted = rows_by_label(rows, everything + 1,
                                      [&](std::size_t row) { return buckets[row - rows.first]; });
    for (std::size_t bucket = 0; bucket <= everything; ++bucket) {
      const bool listed = bucket < everything;
      const CenterSubset subset =
          listed ? CenterSubset{&lists_[bucket / n_rings_ * length_of(n_rings_ - 1)],
                                length_of(bucket % n_rings_)}
                 : centers_.all();
      for_each_nearest_in(
          block, Rows::listed(sorted[bucket]), subset, [&](auto& tile, auto& nearest) {
            for (std::size_t lane = 0; listed && lane < tile.lanes; ++lane) {
              const float outside =
                  radii_[bucket] - to_pivot[block.row(tile.first_slot + lane) - rows.first];
              nearest.others[lane] =
                  std::min({nearest.others[lane], outside * outside * (1 - 0x1p-20F), 1e37F});
            }
            visit(block, tile, nearest);
          });
    }
  }

  Points& points_;
  const Centers& centers_;
  std::vector<std::int32_t> pivots_;
  std::size_t n_pivots_;
  std::size_t n_rings_ = 0;
  std::vector<std::int32_t> lists_;
  std::vector<float> radii_;  // at most the distance from a pivot to any center outside a ring
};

}  // namespace kseed::detail
