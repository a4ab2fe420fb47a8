// Assignment with two bounds per row (Hamerly, SDM 2010), for few centers or few columns.
//
// A row keeps its label while an upper bound on the distance to its center stays below a lower
// bound on the distance to any other. In low dimension, a row that fails looks only at its center's
// neighbors (as in Exponion: Newling and Fleuret, ICML 2016).
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/nearest.hpp"
#include "kseed/search/neighbors.hpp"

namespace kseed::detail {

class RowBounds final : public Labeler {
 public:
  static bool suits(const Points& points, std::size_t k) {
    return points.center_distances_are_cheap() &&
           (k <= kFewCenters || points.dims() <= kFewColumns);
  }

  explicit RowBounds(Points& points)
      : Labeler(points), upper_(round_up(points.size(), kPanel)), lower_(upper_.size()) {
    for (std::size_t row = points.size(); row < upper_.size(); ++row) upper_[row] = lower_[row] = 0;
  }

  void label(const Centers& centers, std::int32_t* labels) override {
    for_each_nearest(points_, centers,
                     [&](Block& block, const ScoreTile& tile, const Nearest& nearest) {
                       record(block, tile, nearest, labels);
                     });
  }

  void relabel(const Centers& centers, const std::vector<double>& moves,
               std::int32_t* labels) override {
    update_drifts(centers, moves);
    const bool walk = centers.size() > kFewCenters;
    const std::size_t length = points_.block_rows();
    points_.for_each_range(8 + points_.cycles_to_read() / 2, [&](Block& block, Rows rows) {
      std::size_t failed[kMaxBlockRows];
      for (std::size_t row = rows.first, end = row + rows.count; row < end;) {
        std::size_t count = loosen(row, end, labels, failed, length);
        block.checkpoint();
        if (walk) count = walk_neighbors(block, centers, failed, count, labels);
        block.load(Rows::listed(failed, count));
        for_each_nearest_in_block(block, centers, centers.all(), [&](auto& tile, auto& nearest) {
          record(block, tile, nearest, labels);
        });
      }
    });
  }

 private:
  static constexpr std::size_t kFewCenters = 2 * kPanel;
  static constexpr std::size_t kStride = 4;  // neighbors measured between two tests of the bound

  void update_drifts(const Centers& centers, const std::vector<double>& moves) {
    const std::size_t k = centers.size();
    neighbors_.find(centers, k <= kFewCenters ? k : 8 * std::max<std::size_t>(centers.dims(), 2),
                    points_.job());
    drifts_.resize(k);
    largest_move_ = 0;
    for (std::size_t center = 0; center < k; ++center) {
      drifts_[center].own_move =
          moves[center] > 0 ? centers.scaling().root_above(moves[center]) : 0;
      largest_move_ = std::max(largest_move_, drifts_[center].own_move);
    }
    for (std::size_t center = 0; center < k; ++center) {
      const Neighbors::Entry* listed = neighbors_.of(center);
      float most = 0;
      for (std::size_t i = 0; i < neighbors_.length(); ++i) {
        most = std::max(most, drifts_[static_cast<std::size_t>(listed[i].center)].own_move);
      }
      drifts_[center] = {drifts_[center].own_move, most, listed[0].apart,
                         listed[neighbors_.length()].apart};
    }
  }

  // Loosens the bounds by the centers' moves, from `row` on, until nearly `length` rows fail.
  std::size_t loosen(std::size_t& row, std::size_t end, const std::int32_t* labels,
                     std::size_t* failed, std::size_t length) {
    std::size_t count = 0;
    for (; row < end && count + kPanel <= length; row += kPanel) {
      const std::size_t lanes = std::min(kPanel, end - row);
      std::int32_t last[kPanel] = {};
      if (lanes < kPanel) std::copy_n(labels + row, lanes, last);
      const unsigned bits =
          kernels().loosen(drifts_.data(), largest_move_, lanes < kPanel ? last : labels + row,
                           &upper_[row], &lower_[row]);
      for_each_bit(bits & ((1U << lanes) - 1),
                   [&](std::size_t lane) { failed[count++] = row + lane; });
    }
    return count;
  }

  void record(const Block& block, const ScoreTile& tile, const Nearest& nearest,
              std::int32_t* labels) {
    float upper[kPanel];
    float lower[kPanel];
    upper_roots(nearest, upper);
    kernels().filter.least_root(nearest.others, 1, lower);
    block.scatter(tile, nearest.label, labels);
    block.scatter(tile, upper, upper_.data());
    block.scatter(tile, lower, lower_.data());
  }

  // Labels rows from their centers' neighbors. Moves undecided rows to the front and counts them.
  std::size_t walk_neighbors(Block& block, const Centers& centers, std::size_t* rows,
                             std::size_t count, std::int32_t* labels) {
    KSEED_ASSERT(centers.dims() <= kFewColumns);
    double values[kMaxBlockRows * kFewColumns];
    block.load(Rows::listed(rows, count));
    copy_dense_rows(block, values);
    const std::size_t d = centers.dims();
    std::size_t left = 0;
    std::size_t computed = 0;
    for (std::size_t slot = 0; slot < count; ++slot) {
      const double* point = values + slot * d;
      const std::size_t row = rows[slot];
      const bool labeled = d == 2   ? walk<2>(row, point, centers, labels[row], computed)
                           : d == 3 ? walk<3>(row, point, centers, labels[row], computed)
                                    : walk<0>(row, point, centers, labels[row], computed);
      if (!labeled) rows[left++] = row;
    }
    block.count_distances(computed);
    return left;
  }

  template <std::size_t Dims>
  bool walk(std::size_t row, const double* point, const Centers& centers, std::int32_t& label,
            std::size_t& computed) {
    const Scaling& scaling = centers.scaling();
    const auto distance_to = [&](std::int32_t center) {
      return short_distance<Dims>(point, centers[static_cast<std::size_t>(center)], centers.dims());
    };
    double best = distance_to(label);
    ++computed;
    const float from_own = scaling.root_above(best);
    upper_[row] = from_own;
    if (from_own < lower_[row]) return true;

    const Neighbors::Entry* listed = neighbors_.of(static_cast<std::size_t>(label));
    const std::size_t length = neighbors_.length();
    std::int32_t nearest = label;
    double second = kInfinity;
    float unvisited = 0;
    std::size_t i = 0;
    do {
      for (const std::size_t stop = i + kStride; i < stop; ++i) {
        const double distance = distance_to(listed[i].center);
        nearest = distance < best ? listed[i].center : nearest;
        second = std::min(second, std::max(best, distance));
        best = std::min(best, distance);
      }
      unvisited = (listed[i].apart - from_own) * kRoundDown;
    } while (i < length && unvisited <= from_own);
    computed += i;
    const float upper = nearest == label ? from_own : scaling.root_above(best);
    if (!(upper < unvisited) || second <= best * (1 + 0x1p-40)) return false;
    label = nearest;
    upper_[row] = upper;
    lower_[row] = std::min(unvisited, scaling.root_below(second));
    return true;
  }

  Buffer<float> upper_;
  Buffer<float> lower_;
  Neighbors neighbors_;
  std::vector<CenterDrift> drifts_;
  float largest_move_ = 0;
};

}  // namespace kseed::detail
