// The coordinates in which the filter works, and its error bound.
//
// The filter's copy of a vector v is x = (v - origin) * scale, in float. The score of a pair is
// bias(x) + bias(c) - 2 x·c, and their exact squared distance, times scale², lies between that
// score and score + slack(x) + slack(c). The scaling decides how tight that is, never a result.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/simd/dispatch.hpp"

namespace kseed::detail {

inline constexpr std::size_t kScalingSample = 15;

// Lower and upper bounds on a squared distance, in the units of scores.
struct Interval {
  float lower;
  float upper;
};

class Scaling {
 public:
  // The origin is the sample's median, which is robust to outliers. The scale is the power of two
  // that brings a typical row's largest offset from the origin near 1.
  Scaling(const Data& data, Rows sample)
      : d_(data.dims()),
        sparse_(data.sparse()),
        filtered_(sample.count > 0 && (sparse_ || d_ <= kMaxFilteredDims)) {
    KSEED_ASSERT(sample.count <= kScalingSample);
    if (!filtered_) return;
    origin_.assign(padded(d_), 0);

    scale_to(sparse_ ? center_far_columns(data, sample) : center_on(data, sample),
             data.reads_float32() ? 120 : 500);
    // A median is one of the data's values, so for float rows this conversion is exact.
    if (data.reads_float32()) float_origin_.assign(origin_.begin(), origin_.end());
    // The relative error covers the rounding of the inputs, the dot product, both norms and the
    // last additions, with a margin for the comparisons that follow.
    error_ = static_cast<float>(sparse_ ? kSparseRun + 24 : 2 * d_ + 24) * 0x1.1p-24F;
  }

  // Sparse rows are centered only in the columns that lie far from zero. Their norms are summed in
  // double, and their dot products in float runs of at most this many terms.
  static constexpr std::size_t kSparseRun = 256;
  bool sparse() const { return sparse_; }
  std::size_t n_centered() const { return n_centered_; }

  // Without the filter, scores come from exact distances.
  bool filtered() const { return filtered_; }
  double scale() const { return scale_; }

  template <class T>
  const T* origin() const {
    if constexpr (sizeof(T) == sizeof(float)) {
      return float_origin_.data();
    } else {
      return origin_.data();
    }
  }

  // A squared distance in the units of scores, rounded up or down.
  float score_above(double squared) const { return float_above(squared * scale_ * scale_); }
  float score_below(double squared) const { return float_below(squared * scale_ * scale_); }
  // Like score_above(), for a value that may be negative: a squared distance plus a dual variable.
  float signed_score_above(double value) const {
    return value < 0 ? -score_below(-value) : score_above(value);
  }

  // Bounds on the unsquared distance, in the units of the square roots of scores.
  float root_above(double squared) const { return float_above(std::sqrt(squared) * scale_); }
  // Scores are clamped to float's range, so no lower bound may pass the root of a clamped score.
  float root_below(double squared) const {
    return float_below(std::min(std::sqrt(squared) * scale_, 1e18));
  }

  // Turns a packed vector's squared norm, given in `bias`, into its bias and slack. A vector too
  // long for float, or not finite, is zeroed and given bounds that send it to the exact distance.
  void bound(float* values, std::size_t count, std::size_t step, float& bias, float& slack) const {
    const float norm = bias;
    if (norm < kMaxSquaredNorm) {
      const float error = error_ * norm + kUnderflow;
      bias = norm - error;
      slack = 2 * error;
      return;
    }
    for (std::size_t j = 0; j < count; ++j) values[j * step] = 0;
    bias = -1e37F;
    slack = kFloatInfinity;
  }

  // Applies bound() to each of the 16 lanes of a panel.
  void bound_panel(float* panel, float* bias, float* slack) const {
    if (kernels().filter.bound_lanes(error_, bias, slack)) return;
    for (std::size_t lane = 0; lane < kPanel; ++lane)
      bound(panel + lane, d_, kPanel, bias[lane], slack[lane]);
  }

  // An upper bound, unless negative, on a row's squared distance to any center with this score. It
  // uses |c|² <= 2 |x|² + 2 |x - c|², which bounds the center's slack in terms of the row's.
  float upper_bound_from_score(float score, float row_slack) const {
    return (score + 3.1F * row_slack) * (1 + 5 * error_);
  }

  // Bounds the exact squared distance, given one computed in float. That value's error is at most a
  // score's, and |x|² <= 2 |c|² + 2 |x - c|² bounds the row's slack in terms of the center's.
  Interval around(float squared, float center_slack) const {
    const float error = 1.5F * center_slack + 2 * error_ * squared;
    if (!(squared + error < kMaxSquaredNorm)) return {-1e37F, kFloatInfinity};
    return {squared - error, squared + error};
  }

 private:
  // With more columns than this, the error bound is too loose to rule out any center.
  static constexpr std::size_t kMaxFilteredDims = std::size_t{1} << 16U;
  static constexpr std::size_t kRun = 8;
  // A sparse column is centered if it is over 16 times both its spread and the smallest non-zero.
  static constexpr double kFar = 16;

  // center_on() and center_far_columns() set the origin, and return each row's largest offset.
  std::vector<double> center_on(const Data& data, Rows sample) {
    Buffer<double> values(sample.count * d_);
    // Duplicate rows count once, so that a fill value in most rows does not become the origin.
    std::size_t n_distinct = 0;
    for (std::size_t i = 0; i < sample.count; ++i) {
      double* row = &values[n_distinct * d_];
      data.read(sample[i], row);
      const double* first_equal = values.data();
      while (first_equal < row && !std::equal(row, row + d_, first_equal)) first_equal += d_;
      n_distinct += first_equal == row ? 1 : 0;
    }
    sample.count = n_distinct;
    std::vector<double> spreads(sample.count);
    double rows[kScalingSample][kRun] = {};
    for (std::size_t first = 0; first < d_; first += kRun) {
      const std::size_t count = std::min(kRun, d_ - first);
      for (std::size_t i = 0; i < sample.count; ++i) {
        for (std::size_t j = 0; j < count; ++j) {
          const double value = values[i * d_ + first + j];
          rows[i][j] = std::abs(value) < kInfinity ? value : 0;
        }
      }
      std::copy_n(median_row(rows, sample.count), count, &origin_[first]);
      for (std::size_t i = 0; i < sample.count; ++i) {
        double spread = 0;
        for (std::size_t j = first; j < first + count; ++j)
          spread = std::max(spread, std::abs(values[i * d_ + j] - origin_[j]));
        spreads[i] = std::max(spreads[i], spread);
      }
    }
    return spreads;
  }

  // Returns each column's median, found by a branch-free bubble sort of the upper half.
  static const double* median_row(double (*rows)[kRun], std::size_t count) {
    for (std::size_t end = count; end > count / 2; --end) {
      double most[kRun];
      std::copy_n(rows[0], kRun, most);
      for (std::size_t i = 1; i < end; ++i) {
        for (std::size_t j = 0; j < kRun; ++j) {
          const double value = rows[i][j];
          rows[i - 1][j] = value < most[j] ? value : most[j];
          most[j] = most[j] > value ? most[j] : value;
        }
      }
      std::copy_n(most, kRun, rows[end - 1]);
    }
    return rows[count / 2];
  }

  // Centers the columns far from zero, such as timestamps, which would use up float's precision.
  std::vector<double> center_far_columns(const Data& data, Rows sample) {
    std::vector<Entries> rows(sample.count);
    double least = kInfinity;
    double most = 0;
    for (std::size_t i = 0; i < sample.count; ++i) {
      data.append(sample[i], rows[i]);
      for (const double value : rows[i].values) {
        least = std::min(least, std::abs(value));
        most = std::max(most, std::abs(value));
      }
    }
    std::map<std::uint32_t, std::vector<double>> large;
    for (std::size_t i = 0; most > kFar * least && i < sample.count; ++i) {
      for (std::size_t at = 0; at < rows[i].size(); ++at) {
        const double value = rows[i].values[at];
        if (std::abs(value) > kFar * least && std::isfinite(value))
          large[rows[i].cols[at]].push_back(value);
      }
    }
    for (auto& [col, values] : large) {
      if (2 * values.size() <= sample.count) continue;
      const double middle = median(values);
      for (double& value : values) value = std::abs(value - middle);
      if (!(kFar * median(values) < std::abs(middle))) continue;
      origin_[col] = middle;
      ++n_centered_;
    }
    std::vector<double> spreads(sample.count);
    for (std::size_t i = 0; i < sample.count; ++i) {
      for (std::size_t at = 0; at < rows[i].size(); ++at) {
        const double origin = n_centered_ > 0 ? origin_[rows[i].cols[at]] : 0;
        spreads[i] = std::max(spreads[i], std::abs(rows[i].values[at] - origin));
      }
    }
    return spreads;
  }

  void scale_to(std::vector<double> spreads, int max_exponent) {
    spreads.erase(std::remove(spreads.begin(), spreads.end(), 0.0), spreads.end());
    if (spreads.empty()) return;
    scale_ = std::ldexp(1.0, std::clamp(-std::ilogb(median(spreads)), -max_exponent, max_exponent));
  }

  static double median(std::vector<double>& values) {
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
  }

  std::size_t d_;
  bool sparse_;
  bool filtered_;
  std::size_t n_centered_ = 0;
  std::vector<double> origin_;
  std::vector<float> float_origin_;

  double scale_ = 1;
  float error_ = 0;
};

}  // namespace kseed::detail
