// Validated rows with their weights and metric: a whole matrix, or a selection read in place.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/columns.hpp"
#include "kseed/rows/direction.hpp"
#include "kseed/rows/entries.hpp"
#include "kseed/rows/row_weights.hpp"

namespace kseed::detail {

// The kernels hold center indices in floats, which are exact up to 2^24.
inline constexpr std::size_t kMaxClusters = std::size_t{1} << 24U;
inline constexpr double kLeastSpread = 1e-140;

inline void require_clusters(std::size_t k, std::size_t n) {
  require(k >= 1, "n_clusters must be at least 1");
  if (k > n) {
    reject("n_clusters=" + std::to_string(k) + " is more than the rows of X (n_samples=" +
           std::to_string(n) + "): each cluster needs a row");
  }
  require(k <= kMaxClusters, "n_clusters is past the limit of 2^24");
}

inline void require_some_direction(bool any) {
  require(any,
          "X has only all-zero rows of positive weight: the cosine metric needs a non-zero one");
}

inline constexpr const char* kOverflow =
    "the costs of X overflow float64: rescale X or sample_weight to smaller values";

class Data {
 public:
  explicit Data(const Source& source, const Weights& weights = {},
                Metric metric = Metric::euclidean)
      : source_(checked(source)),
        original_(source),
        size_(source.rows),
        weights_(weights, size_),
        cosine_(metric == Metric::cosine),
        zero_rows_marked_(!cosine_),
        // CSR input with at most this many columns is faster to process as dense blocks.
        sparse_(source.compressed() && source.cols > 64 + 8 * (source.stored / source.rows)) {}

  Data(const Source& source, const CommonOptions& options)
      : Data(source, options.sample_weight, options.metric) {}

  // The listed rows, with weights of their own. The list and the weights must outlive the result.
  Data select(const WeightedRows& sample) const {
    return select(sample.rows, {sample.weights.data(), sample.weights.size()});
  }
  template <class List = std::vector<std::size_t>>
  Data select(const List& rows, const Weights& weights = {}) const {
    KSEED_ASSERT(std::none_of(rows.begin(), rows.end(),
                              [&](auto row) { return row >= size_ || is_unmarked_zero_row(row); }));
    Data selection = *this;
    selection.selected_ = rows.data();
    if (selected_ != nullptr) {
      auto composed = std::make_shared<std::vector<std::size_t>>(rows.begin(), rows.end());
      for (std::size_t& row : *composed) row = selected_[row];
      selection.selected_ = composed->data();
      selection.composed_ = std::move(composed);
    }
    selection.size_ = rows.size();
    selection.weights_ = RowWeights(weights, rows.size());
    selection.zero_rows_marked_ = true;
    std::vector<std::uint8_t> flags(weights_.any_zero_row() ? rows.size() : 0);
    for (std::size_t i = 0; i < flags.size(); ++i) flags[i] = weights_.is_zero_row(rows[i]) ? 1 : 0;
    selection.weights_.mark_zero_rows(std::move(flags));
    return selection;
  }

  // Returns a Data for `copy`, into which the caller has copied the rows of an importance sample.
  Data copied_to(const Source& copy, const WeightedRows& drawn) const {
    Data result(copy, {}, metric());
    result.weights_ = RowWeights(drawn);
    result.zero_rows_marked_ = true;
    result.original_ = original_;
    return result;
  }

  // Drops the columns that are zero in all sparse rows and in `centers`, if that removes over a
  // quarter of them. One residual column, zero in every row, replaces the dropped columns.
  Data compacted(Job& job, const Source* centers = nullptr) const {
    Data result = *this;
    if (!sparse_ || std::exchange(result.columns_known_, true)) return result;
    auto columns = std::make_shared<Columns>(source_.cols);
    const auto saves = [&] { return columns->size() < source_.cols / 4 * 3; };
    for (std::size_t at = 0; at < source_.stored && saves(); ++at) {
      if ((at + 1) % kLongScan == 0) job.checkpoint();
      if (source_.indices[at] < source_.cols) columns->add(source_.indices[at]);
    }
    const bool fitting = centers != nullptr && centers->cols == source_.cols;
    for (std::size_t row = 0; fitting && row < centers->rows && saves(); ++row) {
      job.checkpoint();
      for_each_piece(*centers, row, [&](std::size_t first, const auto* values, std::size_t count) {
        for (std::size_t j = 0; j < count; ++j) {
          if (values[j] != 0) columns->add(first + j);
        }
      });
    }
    if (!saves()) return result;
    columns->build_index();
    result.columns_ = std::move(columns);
    return result;
  }
  bool compact() const { return columns_ != nullptr; }
  const Columns& columns() const {
    KSEED_ASSERT(compact());
    return *columns_;
  }

  // Writes a center in X's original column order. Columns dropped by compacted() are not written.
  template <class T>
  void expand(const double* center, T* out) const {
    if (!compact()) {
      std::transform(center, center + dims(), out, [](double v) { return static_cast<T>(v); });
      return;
    }
    for (std::size_t place = 0; place < columns_->size(); ++place) {
      out[(*columns_)[place]] = static_cast<T>(center[place]);
    }
  }

  std::size_t size() const { return size_; }
  // The length of a center, which for compact data is less than the caller's columns.
  std::size_t dims() const { return compact() ? columns_->size() + 1 : source_.cols; }
  std::size_t all_columns() const { return source_.cols; }
  const RowWeights& weights() const { return weights_; }
  const Source& source() const { return source_; }
  bool cosine() const { return cosine_; }
  Metric metric() const { return cosine_ ? Metric::cosine : Metric::euclidean; }
  // Whether centers are returned as float, and whether rows are read as float.
  bool fits_float32() const { return source_.element.fits_float32(); }
  bool reads_float32() const { return fits_float32() && !cosine_ && !sparse_; }
  // Whether rows are handled as their non-zeros, and how many values a row then has on average.
  bool sparse() const { return sparse_; }
  std::size_t width() const { return sparse_ ? 1 + source_.stored / source_.rows : dims(); }

  std::size_t in_source(std::size_t row) const {
    return selected_ != nullptr ? selected_[row] : row;
  }

  // The indices that `rows` have in the source. `scratch` may hold them.
  Rows in_source(Rows rows, std::vector<std::size_t>& scratch) const {
    if (selected_ == nullptr) return rows;
    scratch.resize(rows.count);
    for (std::size_t slot = 0; slot < rows.count; ++slot) scratch[slot] = selected_[rows[slot]];
    return Rows::listed(scratch);
  }

  // Whether a Block needs no copy of its rows.
  bool is_read_in_place() const {
    return !cosine() && (source().holds_rows_of<float>() || source().holds_rows_of<double>());
  }

  // Writes a row as a dense array. Under the cosine metric, the row is scaled to unit length.
  void read(std::size_t row, double* out) const {
    KSEED_ASSERT(row < size_);
    if (sparse_) {
      Entries entries;
      append(row, entries);
      return densify(entries, dims(), out);
    }
    read_rows(source_, Rows{in_source(row), 1}, out);
    if (cosine_) make_unit(out, dims());
  }

  // Appends a row's non-zeros to `entries`, scaled as in read().
  void append(std::size_t row, Entries& entries) const {
    KSEED_ASSERT(row < size_);
    const std::size_t first = entries.size();
    append_entries(source_, in_source(row), entries);
    if (cosine_) make_unit(entries.values.data() + first, entries.size() - first);
    for (std::size_t at = first; compact() && at < entries.size(); ++at) {
      entries.cols[at] = columns_->place_of(entries.cols[at]);
    }
  }

  // Scales a center to length 1 with the same rounding as a row, so compacting changes no result.
  void make_center_unit(double* center, std::size_t d) const {
    if (sparse_) {
      make_nonzeros_unit(center, d);
    } else {
      make_unit(center, d);
    }
  }

  // Converts a squared distance to the reported cost, which is 1 - cos under the cosine metric.
  double cost(std::size_t row, double squared) const {
    if (!cosine_) return squared;
    if (weights_.is_zero_row(row)) return 1;
    return squared > kDirectionNoise ? squared / 2 : 0;
  }

  // Gives all-zero rows the label 0, replacing the label of the unit vector loaded in their place.
  void label_zero_rows(std::int32_t* labels) const {
    for (std::size_t row = 0; weights_.any_zero_row() && row < size_; ++row) {
      if (weights_.is_zero_row(row)) labels[row] = 0;
    }
  }

  // Detects an all-zero row under the cosine metric, until with_zero_rows_marked() has been called.
  bool is_unmarked_zero_row(std::size_t row) const { return !zero_rows_marked_ && is_zero(row); }

  Data with_zero_rows_marked(Job& job) const {
    Data known = *this;
    if (std::exchange(known.zero_rows_marked_, true)) return known;
    std::vector<std::uint8_t> flags(size_);
    job.for_each_index(size_, 100, [&](std::size_t row) { flags[row] = is_zero(row) ? 1 : 0; });
    known.weights_.mark_zero_rows(std::move(flags));
    return known;
  }

  // Marks zero rows and compacts the columns, for a call that chooses centers or refines `start`.
  Data ready_to_fit(Job& job, const Source* start = nullptr) const {
    Data known = with_zero_rows_marked(job).compacted(job, start);
    require_some_direction(known.weights_.n_positive() > 0);
    return known;
  }

  // X is not validated in a separate pass. A NaN or infinity makes some result non-finite, and only
  // then is X searched for the row to report.
  void require_finite(double result) const {
    if (!std::isfinite(result)) reject_values();
  }

  // Throws if the rows differ, but all by less than 1e-140, as their squared distances could
  // underflow. The check nearly always ends at the second row.
  void require_resolvable(Job& job) const {
    if (fits_float32() || cosine() || size_ == 1 || first_rows_differ()) return;
    Entries first;
    Entries other;
    append(0, first);
    bool all_equal = true;
    for (std::size_t row = 1; row < size_; ++row) {
      if (row % 64 == 0) job.checkpoint();
      other.resize(0);
      append(row, other);
      if (!within(first, other, kLeastSpread)) return;
      all_equal &= other == first;
    }
    if (all_equal) return;
    reject(std::string("the squared distances within ") + source_.name +
           " vanish in float64: rescale the data to larger values");
  }

  // Throws an error that names the first non-finite value, or `otherwise` if there is none.
  [[noreturn]] void reject_values(const char* otherwise = kOverflow) const {
    Entries entries;
    for (std::size_t row = 0; row < original_.rows; ++row) {
      entries.resize(0);
      append_entries(original_, row, entries);
      for (std::size_t at = 0; at < entries.size(); ++at) {
        if (std::isfinite(entries.values[at])) continue;
        reject(std::string(original_.name) + " contains " +
               (std::isnan(entries.values[at]) ? "NaN" : "infinity") + " in row " +
               std::to_string(row) + ", column " + std::to_string(entries.cols[at]));
      }
    }
    reject(otherwise);
  }

 private:
  static constexpr std::size_t kPrefixColumns = 16;    // columns
  static constexpr std::size_t kLongScan = 1U << 20U;  // non-zeros

  static Source checked(const Source& source) {
    const char* fault = nullptr;
    if (source.base == nullptr && (!source.compressed() || source.stored > 0))
      fault = " is a null pointer";
    if (source.cols > kMaxColumns) fault = " has more columns than the limit of 2^28";
    if (source.rows > kMaxRows) fault = " has more rows than the limit of 2^40";
    if (source.cols == 0) fault = " is empty: it has no columns (0 features)";
    if (source.rows == 0) fault = " is empty: it has no rows (0 samples)";
    if (fault != nullptr) reject(std::string(source.name) + fault);
    return source;
  }

  bool first_rows_differ() const {
    const std::size_t rows[] = {in_source(0), in_source(1)};
    for (std::size_t col = 0; !source_.compressed() && col < dims(); col += kPrefixColumns) {
      const Source piece = source_.columns(col, kPrefixColumns);
      double values[2 * kPrefixColumns];
      convert_rows(piece, Rows::listed(rows, 2), values);
      for (std::size_t j = 0; j < piece.cols; ++j) {
        if (!(std::abs(values[j] - values[piece.cols + j]) < kLeastSpread)) return true;
      }
    }
    return false;
  }

  bool is_zero(std::size_t row) const {
    if (source_.compressed()) {
      Entries entries;
      append_entries(source_, in_source(row), entries);
      return entries.size() == 0;
    }
    // The first few columns nearly always contain a non-zero, so read 16 at a time.
    for (std::size_t col = 0; col < dims(); col += kPrefixColumns) {
      const Source piece = source_.columns(col, kPrefixColumns);
      double values[kPrefixColumns];
      convert_rows(piece, Rows{in_source(row), 1}, values);
      if (std::any_of(values, values + piece.cols, [](double v) { return v != 0; })) return false;
    }
    return true;
  }

  Source source_;
  Source original_;  // the caller's matrix, whose row numbers errors report
  const std::size_t* selected_ = nullptr;
  std::shared_ptr<const std::vector<std::size_t>> composed_;  // for a selection of a selection
  std::size_t size_;
  RowWeights weights_;
  bool cosine_;
  bool zero_rows_marked_;
  bool sparse_;
  bool columns_known_ = false;
  std::shared_ptr<const Columns> columns_;
};

}  // namespace kseed::detail
