// The first principal axes of some centers, roughly: one step of subspace iteration, for 16 axes at
// a time. More steps hardly tighten a projection. The axes are orthonormal however poor they are.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

class PrincipalAxes {
 public:
  // More centers than this change the axes little.
  static constexpr std::size_t kMostCenters = 256;

  // What the constructor takes, and what extend() does after `known` axes.
  static double cycles_to_begin(std::size_t k, std::size_t d) {
    return 2 * static_cast<double>(std::min(k, kMostCenters) * d);
  }
  static double cycles_to_extend(std::size_t k, std::size_t d, std::size_t known) {
    return static_cast<double>((2 * std::min(k, kMostCenters) + 24 * (known + kPanel)) * (d + 16));
  }

  // Centers count by their direction from the filter's origin, so that a far one takes no axis.
  PrincipalAxes(const Centers& centers, CenterSubset subset)
      : d_(centers.dims()),
        k_(std::min(subset.count, kMostCenters)),
        by_center_(k_ * padded(d_)),
        by_column_(d_ * padded(k_)),
        indices_(std::max(k_, d_)),
        zeros_(indices_.size() + kPanel) {
    std::iota(indices_.begin(), indices_.end(), 0);
    for (std::size_t i = 0; i < k_; ++i) {
      const auto center = static_cast<std::size_t>(subset.indices[spaced(i, k_, subset.count)]);
      const float* item = centers.items() + center * padded(d_);
      const float norm = centers.bias()[center];
      const float factor = norm > 1e-30F ? 1 / std::sqrt(norm) : 0;
      n_directions_ += factor > 0 ? 1 : 0;
      for (std::size_t j = 0; j < padded(d_); ++j)
        by_center_[i * padded(d_) + j] = factor * item[j];
    }
    for (std::size_t j = 0; j < d_; ++j) {
      for (std::size_t i = 0; i < k_; ++i)
        by_column_[j * padded(k_) + i] = by_center_[i * padded(d_) + j];
    }
  }

  std::size_t size() const { return axes_.size() / d_; }
  const double* data() const { return axes_.data(); }

  // About the share of the centers' squared lengths that lies outside the first `count` axes.
  double share_outside(std::size_t count) const {
    return 1 - std::accumulate(energies_.data(), energies_.data() + count, 0.0) /
                   static_cast<double>(std::max<std::size_t>(n_directions_, 1));
  }

  void extend(Job& job) {
    const std::size_t first = size();
    axes_.resize((first + kPanel) * d_);
    Buffer<float> panel(padded(d_) * kPanel);
    Buffer<float> coordinates(padded(k_) * kPanel);
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      const std::size_t center = (lane * k_ / kPanel + first / kPanel) % k_;
      std::copy_n(&by_center_[center * padded(d_)], d_, &axes_[(first + lane) * d_]);
      orthonormalize(first + lane, 1);
    }
    job.checkpoint();
    multiply_centers(first, panel.data(), coordinates.data());
    multiply(coordinates.data(), by_column_.data(), d_, k_, panel.data());
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      for (std::size_t j = 0; j < d_; ++j)
        axes_[(first + lane) * d_ + j] = panel[j * kPanel + lane];
      orthonormalize(first + lane, 2);
    }
    multiply_centers(first, panel.data(), coordinates.data());
    energies_.resize(first + kPanel);
    for (std::size_t at = 0; at < k_ * kPanel; ++at)
      energies_[first + at % kPanel] += coordinates[at] * coordinates[at] / 4;
  }

 private:
  // A tile of the 16 lanes against some items is itself a panel, with a word for each item. The
  // kernel's factor of -2 changes no direction.
  void multiply(const float* panel, const float* items, std::size_t count, std::size_t words,
                float* out) const {
    kernels().filter.score(
        {panel, zeros_.data(), 1, items, zeros_.data(), indices_.data(), count, words}, out);
  }

  // By the 16 axes from `first` on.
  void multiply_centers(std::size_t first, float* panel, float* out) const {
    for (std::size_t j = 0; j < d_; ++j) {
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        panel[j * kPanel + lane] = static_cast<float>(axes_[(first + lane) * d_ + j]);
    }
    multiply(panel, by_center_.data(), k_, d_, out);
  }

  // Classical Gram-Schmidt. A second round leaves an error of a few float64 roundings, unless it
  // still takes much away. Such an axis becomes zero.
  void orthonormalize(std::size_t index, int rounds) {
    double* axis = &axes_[index * d_];
    std::vector<const double*> earlier(index);
    for (std::size_t i = 0; i < index; ++i) earlier[i] = &axes_[i * d_];
    const std::vector<double> ones(index, 1);
    for (int round = 0; round < rounds; ++round) {
      std::vector<double> sums(3 * d_);
      Moments moments = {sums.data(), axis, &sums[d_], &sums[2 * d_]};
      kernels().on_doubles.add_moments(earlier.data(), ones.data(), index, d_, moments);
      const double squared = kernels().on_doubles.offset(axis, moments.products, d_, axis);
      const double factor = squared > (round == 0 ? 1e-100 : 0.25) ? 1 / std::sqrt(squared) : 0;
      for (std::size_t j = 0; j < d_; ++j) axis[j] *= factor;
    }
  }

  std::size_t d_;
  std::size_t k_;
  std::size_t n_directions_ = 0;
  Buffer<float> by_center_;
  Buffer<float> by_column_;
  std::vector<std::int32_t> indices_;
  std::vector<float> zeros_;
  std::vector<double> axes_;
  std::vector<double> energies_;  // the centers' squared coordinates along each axis
};

}  // namespace kseed::detail
