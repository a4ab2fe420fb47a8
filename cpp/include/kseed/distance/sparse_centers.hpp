// Centers that can be scored and updated in time proportional to a row's non-zeros.
//
// A center is a scale times a vector (Sculley, WWW 2010). Adding a row to the vector touches only
// the row's columns, and shrinking the whole center changes only the scale.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/distance/sparse_distance.hpp"
#include "kseed/rows/entries.hpp"

namespace kseed::detail {

class SparseCenters {
 public:
  // A column far from zero would cause catastrophic cancellation in distances from dot products.
  static bool suit(const Points& points) {
    return points.data().sparse() && points.scaling().n_centered() == 0;
  }

  // All centers start at zero.
  SparseCenters(std::size_t k, std::size_t d)
      : d_(d),
        width_(round_up(k, kOctet)),
        values_(d * width_),
        supports_(k),
        scales_(k),
        norms_(k) {}

  // Any one center would touch all the pages.
  void touch_pages(Job& job) { job.fill(values_.data(), values_.size(), 0.0); }

  // The length of the array that estimate() writes.
  std::size_t width() const { return width_; }
  double scale(std::size_t c) const { return scales_[c]; }
  // The squared norms of the unscaled vector, and of the center as of its last set_scale().
  double squares(std::size_t c) const { return std::max(0.0, supports_[c].squares.total()); }
  double norm(std::size_t c) const { return norms_[c]; }

  void set_scale(std::size_t c, double scale) {
    scales_[c] = scale;
    norms_[c] = squares(c) * scale * scale;
  }

  // vector += factor * row
  void add(std::size_t c, const Entries& row, double factor) {
    Support support = supports_[c];
    for (std::size_t at = 0; at < row.size(); ++at) {
      double& value = values_[row.cols[at] * width_ + c];
      support.remove(value);
      support.add(value += product(factor, row.values[at]));
    }
    supports_[c] = support;
  }

  // Makes a center equal to a row.
  void assign(std::size_t c, const Entries& row) {
    for (std::size_t col = 0; supports_[c].count > 0 && col < d_; ++col)
      values_[col * width_ + c] = 0;
    supports_[c] = {};
    add(c, row, 1);
    set_scale(c, 1);
  }

  void read(std::size_t c, double* out) const {
    for (std::size_t col = 0; col < d_; ++col) out[col] = scales_[c] * values_[col * width_ + c];
  }

  // Writes a row's squared distance to each center, and returns the row's squared norm. A distance
  // may have a rounding error proportional to the squared norms of the row and the center.
  double estimate(const std::uint32_t* cols, const double* values, std::size_t count,
                  double* out) const {
    kernels().table.sparse_dots(cols, values, count, values_.data(), width_, out);
    double norm = 0;
    for (std::size_t at = 0; at < count; ++at) norm += square(values[at]);
    for (std::size_t c = 0; c < norms_.size(); ++c)
      out[c] = norm + norms_[c] - product(2 * scales_[c], out[c]);
    return norm;
  }

  // Avoids cancellation. It rescales the row, as only the unscaled vector's norm is known exactly.
  double distance(const Entries& row, std::size_t c) const {
    Buffer<double> scaled(row.size());
    for (std::size_t at = 0; at < row.size(); ++at) scaled[at] = row.values[at] / scales_[c];
    return square(scales_[c]) *
           sparse_distance(row.cols.data(), scaled.data(), row.size(), supports_[c], d_,
                           [&](std::size_t col) { return values_[col * width_ + c]; });
  }

  void prefetch_column(std::size_t col) const {
    constexpr std::size_t kMostCenters = 128;  // the hardware prefetcher fetches the rest
    for (std::size_t c = 0; c < std::min(width_, kMostCenters); c += kOctet)
      prefetch(&values_[col * width_ + c]);
  }

 private:
  std::size_t d_;
  std::size_t width_;
  Zeros<double> values_;  // column-major
  std::vector<Support> supports_;
  std::vector<double> scales_;
  std::vector<double> norms_;
};

}  // namespace kseed::detail
