// Centers rounded for a quantized filter. The rounding widens the error bound of scaling.hpp.
//
// If x and c are rounded to x' and c' with errors ex and ec, then for any r > 0
//   2 |x·c - x'·c'| <= 2 (ex |c| + ec |x| + ex ec) <= extra(x) + extra(c),
// where extra(x) = r |x|² + ex² (1 + 1/r). So each vector's bias falls by its extra, its slack
// grows by twice that, and everything above the kernels works as it does in float.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/simd/quantized_table.hpp"

namespace kseed::detail {

class QuantizedCenters {
 public:
  QuantizedCenters(const QuantizedKernels& kernels, const Centers& centers, CenterSubset subset,
                   Job& job)
      : kernels_(&kernels),
        d_(centers.dims()),
        words_(kernels.words(d_)),
        items_(centers.size() * padded(words_)),
        bias_(centers.size()),
        slack_(centers.size()),
        units_(centers.size()) {
    Buffer<float> errors(subset.count);
    job.for_each_index(subset.count, static_cast<double>(100 + 2 * d_), [&](std::size_t i) {
      const auto index = static_cast<std::size_t>(subset.indices[i]);
      const Rounded rounded =
          kernels.round(centers.items() + index * padded(d_), d_, &items_[index * padded(words_)]);
      bias_[index] = centers.bias()[index];
      slack_[index] = centers.slack()[index];
      units_[index] = rounded.unit;
      errors[i] = rounded.squared_error;
    });
    // The bound is tightest where r is the typical relative error.
    double sum = 0;
    for (std::size_t i = 0; i < subset.count; ++i) {
      const std::int32_t index = subset.indices[i];
      sum += errors[i] / (norm_of(bias_[index], slack_[index]) + 1e-30);
    }
    ratio_ = static_cast<float>(
        std::clamp(std::sqrt(sum / static_cast<double>(subset.count)), 1e-3, 0.1));
    inverse_ratio_ = 1 / ratio_;
    for (std::size_t i = 0; i < subset.count; ++i)
      widen(errors[i], bias_[subset.indices[i]], slack_[subset.indices[i]]);
  }

  const QuantizedKernels& kernels() const { return *kernels_; }
  Packed packed() const {
    return {items_.data(), words_, bias_.data(), units_.data(), kernels_->interleave};
  }
  const float* slack() const { return slack_.data(); }

  // Rounds a row's float item, and widens its bounds. Returns its unit.
  float round(const float* item, float* words, float& bias, float& slack) const {
    const Rounded rounded = kernels_->round(item, d_, words);
    widen(rounded.squared_error, bias, slack);
    return rounded.unit;
  }

 private:
  static float norm_of(float bias, float slack) {
    return slack < kFloatInfinity ? bias + slack / 2 : 0;
  }

  void widen(float squared_error, float& bias, float& slack) const {
    // The margins cover the rounding of the units, and of this sum itself.
    const float extra =
        1.01F * ((ratio_ + 0x1p-20F) * norm_of(bias, slack) + squared_error * (1 + inverse_ratio_));
    bias -= extra;
    slack += 2 * extra;
  }

  const QuantizedKernels* kernels_;
  std::size_t d_;
  std::size_t words_;
  float ratio_ = 0;
  float inverse_ratio_ = 0;
  Buffer<float> items_;
  Buffer<float> bias_;
  Buffer<float> slack_;
  Buffer<float> units_;
};

}  // namespace kseed::detail
