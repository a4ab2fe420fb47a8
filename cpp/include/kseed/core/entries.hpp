// A row as its non-zeros, in column order, however it is stored.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/convert.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

struct Entries {
  Buffer<std::uint32_t> cols;
  Buffer<double> values;

  std::size_t size() const { return cols.size(); }
  void resize(std::size_t count) {
    cols.resize(count);
    values.resize(count);
  }
  bool operator==(const Entries& other) const {
    return cols == other.cols && values == other.values;
  }
};

// Whether two rows differ by less than `limit` in every column.
inline bool within(const Entries& a, const Entries& b, double limit) {
  for (std::size_t i = 0, j = 0; i < a.size() || j < b.size();) {
    const bool in_a = j == b.size() || (i < a.size() && a.cols[i] <= b.cols[j]);
    const bool in_b = i == a.size() || (j < b.size() && b.cols[j] <= a.cols[i]);
    const double gap = (in_a ? a.values[i++] : 0) - (in_b ? b.values[j++] : 0);
    if (!(std::abs(gap) < limit)) return false;
  }
  return true;
}

// Sorts the entries from `first` on, and adds up those of one column, as SciPy does.
inline void merge_repeats(Entries& entries, std::size_t first, Element element) {
  const std::vector<double> values(entries.values.data() + first,
                                   entries.values.data() + entries.size());
  std::vector<std::pair<std::uint32_t, std::size_t>> sorted(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) sorted[i] = {entries.cols[first + i], i};
  std::sort(sorted.begin(), sorted.end());
  entries.resize(first);
  for (const auto& [col, i] : sorted) {
    const double value = values[i];
    if (entries.size() == first || entries.cols.back() != col) {
      entries.cols.push_back(col);
      entries.values.push_back(value);
      continue;
    }
    double& sum = entries.values.back();
    sum += value;
    if (element.fits_float()) sum = static_cast<float>(sum);
    if (element.kind == Kind::boolean) sum = std::min(sum, 1.0);
  }
}

// Calls visit(column, value) for the non-zeros of a compressed row, unless it is untidy: then it
// stops somewhere, and returns false.
template <class Stored, class Visit>
bool visit_tidy_row(const Source& source, std::size_t row, const Visit& visit) {
  const std::size_t end = source.indptr[row + 1];
  std::size_t at = source.indptr[row];
  if (at > end || end > source.stored || source.element.swapped) return false;
  for (std::size_t least = 0; at < end; ++at) {
    const std::size_t col = source.indices[at];
    if (col < least || col >= source.cols) return false;
    least = col + 1;
    const double value = read_element<Stored, double>(
        source.base + static_cast<std::ptrdiff_t>(at) * source.col_stride);
    if (value != 0) visit(col, value);
  }
  return true;
}

inline bool append_tidy_row(const Source& source, std::size_t row, Entries& entries) {
  const std::size_t first = entries.size();
  const std::size_t stored = source.indptr[row + 1] - source.indptr[row];
  if (stored > source.cols) return false;
  entries.resize(first + stored);
  std::size_t end = first;
  bool tidy = false;
  visit_element(source.element, [&](auto tag) {
    tidy = visit_tidy_row<typename decltype(tag)::type>(source, row, [&](auto col, double value) {
      entries.cols[end] = static_cast<std::uint32_t>(col);
      entries.values[end++] = value;
    });
  });
  entries.resize(tidy ? end : first);
  return tidy;
}

// Any compressed row, with its stored zeros.
inline void append_stored(const Source& source, std::size_t row, Entries& entries) {
  const std::size_t begin = source.indptr[row];
  const std::size_t end = source.indptr[row + 1];
  if (begin > end || end > source.stored) {
    reject(std::string(source.name) +
           " is not valid CSR: indptr falls, or is out of range, at row " + std::to_string(row));
  }
  const std::size_t first = entries.size();
  entries.resize(first + end - begin);
  for (std::size_t at = begin; at < end; ++at) {
    const std::size_t col = source.indices[at];
    if (col >= source.cols) {
      reject(std::string(source.name) +
             " is not valid CSR: a column index is out of range in row " + std::to_string(row));
    }
    entries.cols[first + at - begin] = static_cast<std::uint32_t>(col);
  }
  Source values = source;
  values.base += static_cast<std::ptrdiff_t>(begin) * source.col_stride;
  values.cols = end - begin;
  convert_rows(values, Rows{0, 1}, entries.values.data() + first);
  merge_repeats(entries, first, source.element);
}

inline void append_entries(const Source& source, std::size_t row, Entries& entries) {
  const std::size_t first = entries.size();
  if (source.compressed()) {
    if (append_tidy_row(source, row, entries)) return;
    append_stored(source, row, entries);
  } else {
    entries.resize(first + source.cols);
    convert_rows(source, Rows{row, 1}, entries.values.data() + first);
    for (std::size_t col = 0; col < source.cols; ++col) {
      entries.cols[first + col] = static_cast<std::uint32_t>(col);
    }
  }
  std::size_t kept = first;
  for (std::size_t at = first; at < entries.size(); ++at) {
    entries.cols[kept] = entries.cols[at];
    entries.values[kept] = entries.values[at];
    kept += static_cast<std::size_t>(entries.values[at] != 0);
  }
  entries.resize(kept);
}

inline void append_nonzeros(const double* values, std::size_t d, Entries& entries) {
  for (std::size_t col = 0; col < d; ++col) {
    if (values[col] == 0) continue;
    entries.cols.push_back(static_cast<std::uint32_t>(col));
    entries.values.push_back(values[col]);
  }
}

template <class T>
void scatter(const Entries& entries, std::size_t d, T* out) {
  std::fill_n(out, d, T{0});
  for (std::size_t at = 0; at < entries.size(); ++at) {
    out[entries.cols[at]] = static_cast<T>(entries.values[at]);
  }
}

// Writes rows of any storage one after another, with their zeros.
template <class T>
void read_rows(const Source& source, Rows rows, T* out) {
  if (!source.compressed()) return convert_rows(source, rows, out);
  std::fill_n(out, rows.count * source.cols, T{0});
  visit_element(source.element, [&](auto tag) {
    const Source own = source;  // a copy that the stores cannot alias
    Entries entries;
    for (std::size_t slot = 0; slot < rows.count; ++slot, out += own.cols) {
      const auto write = [out](std::size_t col, double value) { out[col] = static_cast<T>(value); };
      if (visit_tidy_row<typename decltype(tag)::type>(own, rows[slot], write)) continue;
      entries.resize(0);
      append_stored(source, rows[slot], entries);
      scatter(entries, own.cols, out);
    }
  });
}

inline constexpr std::size_t kPiece = 2048;

// Calls visit(first column, values, count) for pieces of a row that stay in cache. The values are
// float or double, and are not copied where they are stored so.
template <class Visit>
void for_each_piece(const Source& source, std::size_t row, const Visit& visit) {
  std::vector<double> filled_in(source.compressed() ? source.cols : 0);
  if (source.compressed()) read_rows(source, Rows{row, 1}, filled_in.data());
  for (std::size_t first = 0; first < source.cols; first += kPiece) {
    const std::size_t count = std::min(kPiece, source.cols - first);
    if (source.compressed()) {
      visit(first, static_cast<const double*>(&filled_in[first]), count);
    } else if (source.holds_rows_of<float>()) {
      visit(first, reinterpret_cast<const float*>(source.row(row)) + first, count);
    } else if (source.holds_rows_of<double>()) {
      visit(first, reinterpret_cast<const double*>(source.row(row)) + first, count);
    } else {
      double values[kPiece];
      convert_rows(source.columns(first, count), Rows{row, 1}, values);
      visit(first, static_cast<const double*>(values), count);
    }
  }
}

}  // namespace kseed::detail
