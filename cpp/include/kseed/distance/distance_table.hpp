// Every distance between some rows and some centers, from tiled dot products in double.
//
// A squared distance |x|² + |c|² - 2 x·c whose sums each went through r roundings is off by at most
// (2r + 16)·2^-53·(|x|² + |c|²). If that may exceed the tolerance, direct differences are used.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include "kseed/distance/center_table.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// Relative errors of a squared distance. The first is at most 1/4 ulp of its root as a float.
inline constexpr double kFloatTolerance = 0x1p-26;
inline constexpr double kDoubleTolerance = 0.9e-11;

// Its entries are distances, not squared, or 1 - cos. It holds only a few rows of them at a time.
class DistanceTable {
 public:
  // visit(slot, entries) gets a row's entry for each center.
  using Visit = FunctionRef<void(std::size_t, const double*)>;

  DistanceTable(const Points& points, const Centers& centers, double tolerance)
      : centers_(centers),
        tolerance_(tolerance),
        work_(8 * centers.size()),
        step_(12 * std::clamp<std::size_t>(2048 / centers.size(), 2, 8)) {
    if (centers.size() < 3 || points.size() < 3) return;
    table_ = std::make_unique<CenterTable>(centers, points.job());
    work_ = 2 * centers.size() + 64 * centers.size() / points.data().width();
    const auto is_in_range = [](double norm) { return norm < kLargestNorm; };
    are_in_range_ = std::all_of(table_->norms(), table_->norms() + centers.size(), is_in_range);
  }

  // A row takes as long as scoring it against this many centers.
  std::size_t work() const { return work_; }

  // Visits the block's rows in order.
  void for_each_row(Block& block, Visit visit) const {
    if (!table_) return visit_directly(block, visit);
    for (std::size_t first = 0; first < block.size(); first += step_)
      visit_tiled(block, first, std::min(step_, block.size() - first), visit);
  }

 private:
  // Outside these limits, a squared distance may lose digits to underflow, or overflow.
  static constexpr double kLeastSquare = 1e-280;
  static constexpr double kLargestNorm = 1e300;

  double exactly(Block& block, std::size_t slot, std::size_t center) const {
    const double squared = block.distance(slot, centers_, center);
    return block.data().cosine() ? block.data().cost(block.row(slot), squared) : std::sqrt(squared);
  }

  void visit_directly(Block& block, Visit visit) const {
    std::vector<double> entries(centers_.size());
    for (std::size_t slot = 0; slot < block.size(); ++slot) {
      for (std::size_t c = 0; c < entries.size(); ++c) {
        if (c % 64 == 63) block.checkpoint();
        entries[c] = exactly(block, slot, c);
      }
      visit(slot, entries.data());
    }
  }

  void visit_tiled(Block& block, std::size_t first, std::size_t count, Visit visit) const {
    const Block::Products products = block.multiply(*table_, first, count);
    const double share = static_cast<double>(2 * products.roundings + 16) * 0x1p-53 / tolerance_;
    const bool cosine = block.data().cosine();
    const double* norms = table_->norms();
    for (std::size_t i = 0; i < count; ++i) {
      double* entries = products.dots + i * table_->width();
      const double norm = products.norms[i];
      const double margin =
          kernels().table.to_distances(entries, norm, norms, table_->width(), share);
      const bool is_usable = are_in_range_ && norm < kLargestNorm &&
                             !block.data().weights().is_zero_row(block.row(first + i));
      const bool are_all_precise = is_usable && margin > kLeastSquare;
      for (std::size_t c = 0; (cosine || !are_all_precise) && c < centers_.size(); ++c) {
        const double squared = square(entries[c]);
        const bool is_precise =
            are_all_precise ||
            (is_usable && squared > product(share, norm + norms[c]) + kLeastSquare);
        if (!is_precise) {
          entries[c] = exactly(block, first + i, c);
        } else if (cosine) {
          entries[c] = snap_orthogonal(squared) / 2;
        }
      }
      visit(first + i, entries);
    }
  }

  const Centers& centers_;
  double tolerance_;
  std::size_t work_;
  // Rows at a time: a multiple of the micro-tile's height, and few enough to stay in cache.
  std::size_t step_;
  std::unique_ptr<CenterTable> table_;  // none for so few rows or centers that tiles do not pay
  bool are_in_range_ = false;
};

// out[row * row_step + center * center_step] = the distance, or 1 - cos.
template <class T>
void write_distances(Points& points, const Centers& centers, T* out, std::size_t row_step,
                     std::size_t center_step) {
  const DistanceTable table(points, centers,
                            sizeof(T) == sizeof(float) ? kFloatTolerance : kDoubleTolerance);
  points.for_each_block(points.all(), table.work(), [&](Block& block, std::size_t /*offset*/) {
    table.for_each_row(block, [&](std::size_t slot, const double* entries) {
      T* own = out + block.row(slot) * row_step;
      bool overflows = false;
      for (std::size_t c = 0, k = centers.size(); c < k; ++c, own += center_step) {
        *own = static_cast<T>(entries[c]);
        overflows |= *own > std::numeric_limits<T>::max();
      }
      require(!overflows, "a distance overflows float32: rescale X, or use float64");
    });
  });
}

}  // namespace kseed::detail
