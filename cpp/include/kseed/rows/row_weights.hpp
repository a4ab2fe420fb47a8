// Validated weights, scaled by a power of two so that w·D² neither overflows nor underflows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "kseed/core/options.hpp"

namespace kseed::detail {

inline void require_a_weight_a_row(std::size_t weights, std::size_t n) {
  if (weights == n) return;
  reject("sample_weight has " + std::to_string(weights) + " entries, but X has " +
         std::to_string(n) + " rows");
}

inline void require_some_weight(bool any) {
  require(any, "sample_weight is all zero: at least one weight must be non-zero");
}

class RowWeights {
 public:
  RowWeights(const Weights& given, std::size_t n) {
    if (!given.given()) return;
    require_a_weight_a_row(given.size(), n);
    double largest = 0;
    bool all_ones = true;
    for (std::size_t row = 0; row < n; ++row) {
      const double weight = given.data()[row];
      if (!(weight >= 0) || std::isinf(weight)) reject_weight(weight, row);
      largest = std::max(largest, weight);
      all_ones &= weight == 1;
    }
    require_some_weight(largest > 0);
    if (all_ones) return;
    values_ = given.data();
    scale_ = std::ldexp(1.0, std::clamp(-std::ilogb(largest), -1020, 1020));
  }

  bool uniform() const { return values_ == nullptr && !any_zero_row(); }
  double operator[](std::size_t row) const { return is_zero_row(row) ? 0 : given(row); }

  // The cosine metric marks all-zero rows. They have weight 0, except when a cost is summed.
  void mark_zero_rows(std::vector<std::uint8_t> flags) {
    if (std::find(flags.begin(), flags.end(), 1) == flags.end()) return;
    zero_rows_ = std::make_shared<const std::vector<std::uint8_t>>(std::move(flags));
  }
  bool any_zero_row() const { return zero_rows_ != nullptr; }
  bool is_zero_row(std::size_t row) const { return any_zero_row() && (*zero_rows_)[row] != 0; }
  double given(std::size_t row) const { return values_ == nullptr ? 1.0 : values_[row] * scale_; }
  RowWeights as_given() const {
    RowWeights all = *this;
    all.zero_rows_.reset();
    return all;
  }

  // Converts a sum that used the scaled weights back to the caller's units.
  double unscaled(double sum) const { return sum / scale_; }

 private:
  [[noreturn]] static void reject_weight(double weight, std::size_t row) {
    const char* cause = std::isinf(weight) ? "infinity" : "a negative weight";
    reject(std::string("sample_weight contains ") + (std::isnan(weight) ? "NaN" : cause) +
           " in row " + std::to_string(row));
  }

  const double* values_ = nullptr;
  double scale_ = 1;
  std::shared_ptr<const std::vector<std::uint8_t>> zero_rows_;
};

}  // namespace kseed::detail
