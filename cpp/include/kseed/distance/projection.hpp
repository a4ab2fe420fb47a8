// A filter for data whose variance lies mostly in a few directions. A vector is replaced by its
// coordinates along the centers' first principal axes, and the norm of the rest (its *residual*).
//
// With p for the coordinates and r for the residual, x·c lies within p(x)·p(c) ± r(x) r(c). So the
// score of the short vectors (p, r) is still a lower bound. The squared distance exceeds it by at
// most 4 r(x) r(c) plus the two slacks. docs/methods.md derives the rounding errors.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

class Projection {
 public:
  // `axes` holds `words` orthogonal vectors of d values, each of length 1 or 0. The residual
  // replaces the coordinate along the last axis.
  Projection(const double* axes, std::size_t words, std::size_t d)
      : d_(d),
        words_(words),
        items_(words * padded(d), 0.0F),
        indices_(words),
        zeros_(std::max(words, kMostPanels * kPanel)),
        error_(static_cast<float>((2 * std::sqrt(static_cast<double>(words)) + 2) *
                                  static_cast<double>(d + 8) * 0x1.1p-24)) {
    KSEED_ASSERT(words == padded(words) && words <= d);
    std::iota(indices_.begin(), indices_.end(), 0);
    // The score kernel multiplies each dot product by -2, which the factor -0.5 cancels.
    for (std::size_t axis = 0; axis < words; ++axis) {
      for (std::size_t j = 0; j < d; ++j)
        items_[axis * padded(d) + j] = static_cast<float>(-0.5 * axes[axis * d + j]);
    }
  }

  std::size_t words() const { return words_; }

  // Projects panels of d floats to panels of words(), and widens the bounds of their lanes.
  void apply(const float* panels, std::size_t n_panels, float* out, float* bias,
             float* slack) const {
    KSEED_ASSERT(n_panels <= kMostPanels);
    kernels().filter.score({panels, zeros_.data(), n_panels, items_.data(), zeros_.data(),
                            indices_.data(), words_, d_},
                           out);
    for (std::size_t lane = 0; lane < n_panels * kPanel; lane += kPanel)
      kernels().filter.add_residuals(out + lane * words_, words_, error_, bias + lane,
                                     slack + lane);
  }

 private:
  std::size_t d_;
  std::size_t words_;
  Buffer<float> items_;
  std::vector<std::int32_t> indices_;
  std::vector<float> zeros_;
  float error_;  // the rounding error, relative to a vector's squared norm
};

class ProjectedCenters {
 public:
  ProjectedCenters(std::shared_ptr<const Projection> projection, const Centers& centers,
                   CenterSubset subset, Job& job)
      : projection_(std::move(projection)),
        words_(projection_->words()),
        items_(centers.size() * words_),
        bias_(centers.size()),
        slack_(centers.size()) {
    const auto cycles_each = static_cast<double>(2000 + 2 * centers.dims() * (kPanel + words_));
    job.for_each_range(divide_up(subset.count, kPanel), cycles_each, [&](auto begin, auto end) {
      Buffer<float> scratch(centers.packed().panel_size() + words_ * kPanel);
      for (std::size_t first = begin * kPanel; first < end * kPanel; first += kPanel) {
        project(centers, {subset.indices + first, std::min(kPanel, subset.count - first)},
                scratch.data());
      }
    });
  }

  const std::shared_ptr<const Projection>& projection() const { return projection_; }
  Packed packed() const {
    return {items_.data(), words_, bias_.data(), nullptr, kernels().interleave};
  }
  const float* slack() const { return slack_.data(); }
  float residual(std::size_t center) const { return items_[(center + 1) * words_ - 1]; }

 private:
  // Projects up to 16 centers, which are first interleaved into a panel in `scratch`.
  void project(const Centers& centers, CenterSubset some, float* scratch) {
    const Packed floats = centers.packed();
    floats.write_panel(some, scratch);
    float bias[kPanel] = {};
    float slack[kPanel] = {};
    for (std::size_t lane = 0; lane < some.count; ++lane) {
      bias[lane] = centers.bias()[some.indices[lane]];
      slack[lane] = centers.slack()[some.indices[lane]];
    }
    float* panel = scratch + floats.panel_size();
    projection_->apply(floats.panel_at(scratch).values, 1, panel, bias, slack);
    for (std::size_t lane = 0; lane < some.count; ++lane) {
      const auto center = static_cast<std::size_t>(some.indices[lane]);
      for (std::size_t j = 0; j < words_; ++j)
        items_[center * words_ + j] = panel[j * kPanel + lane];
      bias_[center] = bias[lane];
      slack_[center] = slack[lane];
    }
  }

  std::shared_ptr<const Projection> projection_;
  std::size_t words_;
  Buffer<float> items_;
  Buffer<float> bias_;
  Buffer<float> slack_;
};

}  // namespace kseed::detail
