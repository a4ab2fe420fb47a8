// Every distance between some rows and some centers, from tiled dot products in double.
//
// A squared distance |x|² + |c|² - 2 x·c whose sums each went through r roundings is off by at most
// (2r + 16)·2^-53·(|x|² + |c|²). If that may exceed kTolerance, direct differences are used.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "kseed/distance/center_table.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// out[row * row_step + center * center_step] = the distance, or 1 - cos.
template <class T>
class DistanceTable {
 public:
  DistanceTable(T* out, std::size_t row_step, std::size_t center_step)
      : out_(out), row_step_(row_step), center_step_(center_step) {}

  void fill(Points& points, const Centers& centers) {
    const std::size_t k = centers.size();
    if (k < 3 || points.size() < 3) {
      return points.for_each_block(
          points.all(), 8 * k, [&](Block& block, std::size_t) { fill_directly(block, centers); });
    }
    const CenterTable table(centers, points.job());
    std::vector<double> lengths(k);
    for (std::size_t c = 0; c < k; ++c) lengths[c] = std::sqrt(table.norms()[c]);
    // Rows per step: a multiple of the micro-tile's height, and few enough to stay in cache.
    const std::size_t step = 12 * std::clamp<std::size_t>(2048 / k, 2, 8);
    points.for_each_block(points.all(), 2 * k + 64 * k / points.data().width(),
                          [&](Block& block, std::size_t /*offset*/) {
                            for (std::size_t first = 0; first < block.size(); first += step) {
                              fill_tiled(block, centers, table, lengths.data(), first,
                                         std::min(step, block.size() - first));
                            }
                          });
  }

 private:
  // The relative error allowed in a squared distance. For float, it is at most 1/4 ulp of the root.
  static constexpr double kTolerance = sizeof(T) == sizeof(float) ? 0x1p-26 : 0.9e-11;

  static T exactly(Block& block, std::size_t slot, const Centers& centers, std::size_t center) {
    const double squared = block.distance(slot, centers, center);
    const auto distance = static_cast<T>(
        block.data().cosine() ? block.data().cost(block.row(slot), squared) : std::sqrt(squared));
    require(std::isfinite(distance), "a distance overflows float32: rescale X, or use float64");
    return distance;
  }

  void fill_directly(Block& block, const Centers& centers) {
    for (std::size_t center = 0; center < centers.size(); ++center) {
      if (center % 64 == 63) block.checkpoint();
      for (std::size_t slot = 0; slot < block.size(); ++slot) {
        out_[block.row(slot) * row_step_ + center * center_step_] =
            exactly(block, slot, centers, center);
      }
    }
  }

  void fill_tiled(Block& block, const Centers& centers, const CenterTable& table,
                  const double* lengths, std::size_t first, std::size_t count) {
    const Block::Products products = block.multiply(table, first, count);
    const double error_factor =
        std::sqrt(static_cast<double>(2 * products.roundings + 16) * 0x1p-53 / kTolerance);
    const bool cosine = block.data().cosine();
    const std::size_t k = centers.size();
    const std::size_t center_step = center_step_;
    for (std::size_t i = 0; i < count; ++i) {
      double* distances = products.dots + i * table.width();
      kernels().table.to_distances(distances, products.norms[i], table.norms(), table.width());
      const std::size_t row = block.row(first + i);
      // The 1e-140 sends tiny distances, whose squares lose digits to underflow, to exactly().
      const double length = block.data().weights().is_zero_row(row)
                                ? kInfinity
                                : std::sqrt(products.norms[i]) + 1e-140;
      T* out = out_ + row * row_step_;
      for (std::size_t c = 0; c < k; ++c, out += center_step) {
        const double distance = distances[c];
        if (distance > error_factor * (length + lengths[c]) &&
            distance < std::numeric_limits<T>::max()) {
          *out = static_cast<T>(cosine ? snap_orthogonal(square(distance)) / 2 : distance);
        } else {
          *out = exactly(block, first + i, centers, c);
        }
      }
    }
  }

  T* out_;
  std::size_t row_step_;
  std::size_t center_step_;
};

}  // namespace kseed::detail
