// The caller's centers, checked against the data and read into its columns.
//
// Compact data omits the columns that are zero in every row. A center's norm over those columns is
// stored in one extra *residual column*, so no distance changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string>
#include <type_traits>
#include <utility>

#include "kseed/distance/centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

inline void require_few_centers(std::size_t count) {
  require(count <= kMaxClusters, "centers has more rows than the limit of 2^24");
}

// Checks the shape, and rejects zero rows under cosine. Non-finite values are caught when read.
inline Data checked_centers(const Source& source, const Data& data) {
  const Data given(source, {}, data.metric());
  if (given.all_columns() != data.all_columns()) {
    reject("X has " + std::to_string(data.all_columns()) + " columns, but centers has " +
           std::to_string(given.all_columns()));
  }
  require_few_centers(given.size());
  for (std::size_t index = 0; index < given.size(); ++index) {
    if (given.is_unmarked_zero_row(index)) {
      reject("centers has an all-zero row, which has no direction: row " + std::to_string(index));
    }
  }
  return given;
}

// Writes a center's values in `columns`, then its residual column. Returns its full squared norm.
inline LongSum read_compact(const Source& source, std::size_t row, const Columns& columns,
                            double* out) {
  LongSum squares;
  std::size_t place = 0;
  for_each_piece(source, row, [&](std::size_t first, const auto* values, std::size_t count) {
    using T = std::decay_t<decltype(*values)>;
    T others[kPiece];
    std::copy_n(values, count, others);
    for (; place < columns.size() && columns[place] < first + count; ++place) {
      out[place] = std::exchange(others[columns[place] - first], T{0});
    }
    squares.add(kernels().on<T>().sum_of_squares(others, count));
  });
  out[columns.size()] = std::sqrt(squares.total());
  squares.add(kernels().on_doubles.sum_of_squares(out, columns.size()));
  return squares;
}

inline void read_center(const Data& given, std::size_t index, const Data& data, Centers& centers,
                        Buffer<double>& scratch) {
  const std::size_t d = given.all_columns();
  const auto read_whole = [&](double* values) {
    read_rows(given.source(), Rows{index, 1}, values);
    if (data.cosine()) data.make_center_unit(values, d);
  };
  if (!data.compact()) {
    return centers.write(index, [&](double* values) {
      read_whole(values);
      if (!all_finite(values, d)) given.reject_values();
    });
  }
  if (data.cosine()) read_whole(ensure_size(scratch, d));
  const Source source = data.cosine() ? repeating(scratch.data(), given.source()) : given.source();
  LongSum squares;
  centers.write(index,
                [&](double* out) { squares = read_compact(source, index, data.columns(), out); });
  given.require_finite(squares.high);
  centers.correct_support(index, squares);
}

inline Centers read_centers(const Source& source, const Points& points) {
  const Data given = checked_centers(source, points.data());
  Centers centers = points.no_centers();
  centers.resize(given.size());
  points.job().for_each_range(given.size(),
                              centers.cycles_to_write() + static_cast<double>(given.all_columns()),
                              [&](auto begin, auto end) {
                                Buffer<double> scratch;
                                for (std::size_t index = begin; index < end; ++index)
                                  read_center(given, index, points.data(), centers, scratch);
                              });
  return centers;
}

// Whether X has so few rows that rows and centers should swap roles. Distances are symmetric, and
// it is cheaper to convert and pack the smaller side.
inline bool is_quicker_transposed(const Data& x, const Data& centers) {
  constexpr std::size_t kFewestValues = 8192;  // fewer center values are quick to pack anyway
  return !x.sparse() && !centers.sparse() && x.size() < centers.size() &&
         x.size() <= std::clamp(centers.size() / 8, kPanel, kMostTileRows) &&
         centers.size() * centers.dims() >= kFewestValues;
}

// Presents some centers as the rows of a search, dense or sparse to match X. Each center keeps its
// index.
class CentersAsRows {
 public:
  CentersAsRows(const Centers& centers, const std::vector<std::size_t>& wanted, Job& job)
      : source_(centers.as_rows()) {
    if (!centers.scaling().sparse()) return;
    starts_.resize(centers.size() + 1);
    for (const std::size_t index : wanted)
      starts_[index + 1] = static_cast<std::int64_t>(centers.support(index).count);
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    nonzeros_.resize(static_cast<std::size_t>(starts_.back()));
    job.for_each_index(wanted.size(), static_cast<double>(2 * centers.dims()), [&](std::size_t i) {
      Entries own;
      append_nonzeros(centers[wanted[i]], centers.dims(), own);
      std::copy(own.cols.begin(), own.cols.end(), nonzeros_.cols.begin() + starts_[wanted[i]]);
      std::copy(own.values.begin(), own.values.end(),
                nonzeros_.values.begin() + starts_[wanted[i]]);
    });
    source_ = source_of(
        MatrixView<double>(nonzeros_.values.data(), centers.size(), centers.dims(), 0, 1));
    source_.indptr = {starts_.data(), true};
    source_.indices = {nonzeros_.cols.data(), false};
    source_.stored = nonzeros_.size();
  }

  const Source& source() const { return source_; }

 private:
  Source source_;
  Entries nonzeros_;
  std::vector<std::int64_t> starts_;
};

}  // namespace kseed::detail
