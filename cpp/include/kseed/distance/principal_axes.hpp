// Approximates the centers' first principal axes by one step of subspace iteration, 16 axes at a
// time. More steps barely tighten the bounds. The axes are orthonormal even when inaccurate.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/random.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

class PrincipalAxes {
 public:
  // More centers than this change the axes little.
  static constexpr std::size_t kMostCenters = 256;

  // Estimates the cycles that extend() takes when `known` axes exist already.
  static double cycles_to_extend(std::size_t k, std::size_t d, std::size_t known) {
    return static_cast<double>((4 * std::min(k, kMostCenters) + 40 * (known + kPanel)) * (d + 16));
  }

  // Centers are normalized about the filter's origin, so that an outlier cannot dominate an axis.
  PrincipalAxes(const Centers& centers, CenterSubset subset)
      : centers_(centers),
        d_(centers.dims()),
        chosen_(std::min(subset.count, kMostCenters)),
        weights_(chosen_.size()),
        zeros_(centers.size() + kPanel) {
    for (std::size_t i = 0; i < chosen_.size(); ++i) {
      chosen_[i] = subset.indices[stratum_member(i, chosen_.size(), subset.count)];
      const float norm = centers.bias()[chosen_[i]];
      weights_[i] = norm > 1 / kMaxSquaredNorm ? 1 / norm : 0;
      n_directions_ += weights_[i] > 0 ? 1 : 0;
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
    const std::size_t k = chosen_.size();
    axes_.resize((first + kPanel) * d_);
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      std::copy_n(item((lane * k / kPanel + first / kPanel) % k), d_, &axes_[(first + lane) * d_]);
      orthonormalize(first + lane, 1);
    }
    job.checkpoint();
    combine_centers(coordinates_along(first), first);
    for (std::size_t lane = 0; lane < kPanel; ++lane) orthonormalize(first + lane, 2);
    const Buffer<float> coordinates = coordinates_along(first);
    energies_.resize(first + kPanel);
    for (std::size_t i = 0; i < k; ++i) {
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        energies_[first + lane] += weights_[i] * square(coordinates[i * kPanel + lane] / 2);
    }
  }

 private:
  const float* item(std::size_t i) const {
    return centers_.items() + static_cast<std::size_t>(chosen_[i]) * padded(d_);
  }

  // Returns -2 times the chosen centers' coordinates along the 16 axes from `first` on, as a tile.
  Buffer<float> coordinates_along(std::size_t first) const {
    Buffer<float> panel(padded(d_) * kPanel);
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      for (std::size_t j = 0; j < d_; ++j)
        panel[j * kPanel + lane] = static_cast<float>(axes_[(first + lane) * d_ + j]);
    }
    Buffer<float> tile(chosen_.size() * kPanel);
    kernels().filter.score({panel.data(), zeros_.data(), 1, centers_.items(), zeros_.data(),
                            chosen_.data(), chosen_.size(), d_},
                           tile.data());
    return tile;
  }

  // Replaces each of the 16 axes from `first` on by the sum of the centers, weighted by their
  // coordinates along that axis. The kernel's lanes hold 16 columns of the centers at a time.
  void combine_centers(const Buffer<float>& coordinates, std::size_t first) {
    const std::size_t k = chosen_.size();
    Buffer<float> factors(kPanel * padded(k));
    for (std::size_t i = 0; i < k; ++i) {
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        factors[lane * padded(k) + i] = weights_[i] * coordinates[i * kPanel + lane];
    }
    std::int32_t lanes[kPanel];
    std::iota(lanes, lanes + kPanel, 0);
    Buffer<float> panel(padded(k) * kPanel, 0.0F);
    float sums[kPanel * kPanel];
    for (std::size_t col = 0; col < d_; col += kPanel) {
      const std::size_t width = std::min(kPanel, d_ - col);
      for (std::size_t i = 0; i < k; ++i) std::copy_n(item(i) + col, width, &panel[i * kPanel]);
      kernels().filter.score(
          {panel.data(), zeros_.data(), 1, factors.data(), zeros_.data(), lanes, kPanel, k}, sums);
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        std::copy_n(sums + lane * kPanel, width, &axes_[(first + lane) * d_ + col]);
    }
  }

  // Classical Gram-Schmidt. A second round leaves an error of a few float64 roundings, unless that
  // round still halves the axis's length. In that case the axis is set to zero.
  void orthonormalize(std::size_t index, int rounds) {
    double* axis = &axes_[index * d_];
    std::vector<const double*> earlier(index);
    for (std::size_t i = 0; i < index; ++i) earlier[i] = &axes_[i * d_];
    const std::vector<double> ones(index, 1);
    for (int round = 0; round < rounds; ++round) {
      std::vector<double> sums(3 * d_);
      std::vector<double> projections(index);
      const Moments moments = {sums.data(), axis, &sums[d_], &sums[2 * d_], projections.data()};
      kernels().on_doubles.add_moments(earlier.data(), ones.data(), index, d_, moments);
      const double squared = kernels().on_doubles.offset(axis, moments.products, d_, axis);
      const double factor = squared > (round == 0 ? 1e-100 : 0.25) ? 1 / std::sqrt(squared) : 0;
      for (std::size_t j = 0; j < d_; ++j) axis[j] *= factor;
    }
  }

  const Centers& centers_;
  std::size_t d_;
  std::vector<std::int32_t> chosen_;
  std::vector<float> weights_;  // one over each squared norm
  std::size_t n_directions_ = 0;
  std::vector<float> zeros_;
  std::vector<double> axes_;
  std::vector<double> energies_;  // the centers' squared coordinates along each axis
};

}  // namespace kseed::detail
