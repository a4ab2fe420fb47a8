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

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

inline void require_a_weight_a_row(std::size_t weights, std::size_t n) {
  if (weights == n) return;
  reject("sample_weight has " + std::to_string(weights) + " entries, but X has " +
         std::to_string(n) + " rows");
}

inline void require_some_weight(bool any) {
  require(any, "sample_weight is all zero: at least one weight must be non-zero");
}

// Some rows of X with new weights, in the units of RowWeights.
struct WeightedRows {
  Buffer<std::size_t> rows;
  Buffer<double> weights;

  void resize(std::size_t count) {
    rows.resize(count);
    weights.resize(count);
  }
  void add(std::size_t row, double weight) {
    rows.push_back(row);
    weights.push_back(weight);
  }
};

class RowWeights {
 public:
  // The weights of an importance sample, which are positive and in range without a check.
  explicit RowWeights(const WeightedRows& drawn)
      : values_(drawn.weights.data()), n_positive_(drawn.weights.size()) {}

  RowWeights(const Weights& given, std::size_t n) : n_positive_(n) {
    if (!given.given()) return;
    require_a_weight_a_row(given.size(), n);
    double least = kInfinity;
    double largest = 0;
    for (std::size_t row = 0; row < n; ++row) {
      const double weight = given.data()[row];
      if (!(weight >= 0) || std::isinf(weight)) reject_weight(weight, row);
      largest = std::max(largest, weight);
      least = std::min(least, weight);
    }
    require_some_weight(largest > 0);
    if (least == 1 && largest == 1) return;
    values_ = given.data();
    scale_ = std::ldexp(1.0, std::clamp(-std::ilogb(largest), -1020, 1020));
    if (least * scale_ == 0) count_positive(n);
  }

  std::size_t n_positive() const { return n_positive_; }
  bool uniform() const { return values_ == nullptr && !any_zero_row(); }
  double operator[](std::size_t row) const { return is_zero_row(row) ? 0 : given(row); }

  // The cosine metric marks all-zero rows. They have weight 0, except when a cost is summed.
  void mark_zero_rows(std::vector<std::uint8_t> flags) {
    if (std::find(flags.begin(), flags.end(), 1) == flags.end()) return;
    zero_rows_ = std::make_shared<const std::vector<std::uint8_t>>(std::move(flags));
    count_positive(zero_rows_->size());
  }
  bool any_zero_row() const { return zero_rows_ != nullptr; }
  bool is_zero_row(std::size_t row) const { return any_zero_row() && (*zero_rows_)[row] != 0; }
  double given(std::size_t row) const { return values_ == nullptr ? 1.0 : values_[row] * scale_; }
  // For drawing rows. It keeps n_positive().
  RowWeights as_given() const {
    RowWeights all = *this;
    all.zero_rows_.reset();
    return all;
  }

  // Converts a sum that used the scaled weights back to the caller's units.
  double unscaled(double sum) const { return sum / scale_; }

 private:
  void count_positive(std::size_t n) {
    n_positive_ = 0;
    for (std::size_t row = 0; row < n; ++row) n_positive_ += (*this)[row] > 0 ? 1 : 0;
  }

  [[noreturn]] static void reject_weight(double weight, std::size_t row) {
    const char* cause = std::isinf(weight) ? "infinity" : "a negative weight";
    reject(std::string("sample_weight contains ") + (std::isnan(weight) ? "NaN" : cause) +
           " in row " + std::to_string(row));
  }

  const double* values_ = nullptr;
  double scale_ = 1;
  std::size_t n_positive_;
  std::shared_ptr<const std::vector<std::uint8_t>> zero_rows_;
};

// How many rows a task adds up by label. Its subtotals then take 1/32 of that work to merge.
inline std::size_t rows_for_subtotals(std::size_t n_labels) {
  return std::max<std::size_t>(4096, 32 * n_labels);
}

// The total weight of the rows with each label. labels[i] belongs to rows[i]; without labels, all
// rows have label 0.
inline std::vector<double> weights_by_label(const RowWeights& weights, Rows rows,
                                            const std::int32_t* labels, std::size_t n_labels,
                                            Job& job) {
  const std::size_t run_rows = rows_for_subtotals(n_labels);
  std::vector<std::vector<double>> subtotals(divide_up(rows.count, run_rows));
  const auto cycles_each = static_cast<double>(8 * std::min(rows.count, run_rows));
  job.for_each_index(subtotals.size(), cycles_each, [&](std::size_t run) {
    std::vector<double> own(n_labels);
    for (std::size_t i = run * run_rows; i < std::min(rows.count, (run + 1) * run_rows); ++i)
      own[labels != nullptr ? static_cast<std::size_t>(labels[i]) : 0] += weights[rows[i]];
    subtotals[run] = std::move(own);
  });
  std::vector<double> totals(n_labels);
  for (const std::vector<double>& own : subtotals) {
    for (std::size_t label = 0; label < n_labels; ++label) totals[label] += own[label];
  }
  return totals;
}

}  // namespace kseed::detail
