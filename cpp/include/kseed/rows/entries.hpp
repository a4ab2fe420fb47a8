// A row as its non-zeros, in column order, however it is stored.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/convert.hpp"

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

// Sorts the entries from `first` on by column. The sort is stable.
inline void sort_entries(Entries& entries, std::size_t first) {
  std::uint32_t* cols = entries.cols.data() + first;
  double* values = entries.values.data() + first;
  const std::size_t count = entries.size() - first;
  // Short rows are faster with a rank sort (count the smaller keys), which avoids mispredictions.
  constexpr std::size_t kShort = 48;
  if (count <= kShort) {
    std::int32_t old_cols[kShort + 8];
    double old_values[kShort];
    for (std::size_t i = 0; i < count; ++i) {
      old_cols[i] = static_cast<std::int32_t>(cols[i]);
      old_values[i] = values[i];
    }
    std::fill_n(old_cols + count, 8, INT32_MAX);
    std::uint64_t taken = 0;
    for (std::size_t i = 0; i < count; ++i) {
      unsigned place = 0;
      for (std::size_t run = 0; run < count; run += 8) {
        for (std::size_t j = run; j < run + 8; ++j) place += old_cols[j] < old_cols[i] ? 1 : 0;
      }
      while ((taken >> place & 1U) != 0) ++place;
      taken |= std::uint64_t{1} << place;
      cols[place] = static_cast<std::uint32_t>(old_cols[i]);
      values[place] = old_values[i];
    }
    return;
  }
  const std::vector<double> old_values(values, values + count);
  std::vector<std::pair<std::uint32_t, std::size_t>> sorted(count);
  for (std::size_t i = 0; i < count; ++i) sorted[i] = {cols[i], i};
  std::sort(sorted.begin(), sorted.end());
  for (std::size_t i = 0; i < count; ++i) {
    cols[i] = sorted[i].first;
    values[i] = old_values[sorted[i].second];
  }
}

// Sorts the entries from `first` on, and sums duplicates of a column, as SciPy does.
inline void merge_repeats(Entries& entries, std::size_t first, Element element) {
  sort_entries(entries, first);
  std::size_t end = first;
  for (std::size_t at = first; at < entries.size(); ++at) {
    if (end == first || entries.cols[end - 1] != entries.cols[at]) {
      entries.cols[end] = entries.cols[at];
      entries.values[end++] = entries.values[at];
      continue;
    }
    double& sum = entries.values[end - 1];
    sum += entries.values[at];
    if (element.fits_float32()) sum = static_cast<float>(sum);
    if (element.kind == Kind::boolean) sum = std::min(sum, 1.0);
  }
  entries.resize(end);
}

// Calls visit(column, value) for the non-zeros of a CSR row. Returns false, possibly partway, if
// the row is not canonical, is invalid or is byte-swapped. IsNarrow means 32-bit indices.
template <class Stored, bool IsNarrow, class Visit>
KSEED_INLINE bool visit_canonical_row(const Source& source, std::size_t row, const Visit& visit) {
  const auto read = [](const IndexArray& array, std::size_t at) {
    return IsNarrow ? static_cast<std::size_t>(array.read<std::int32_t>(at)) : array[at];
  };
  const std::size_t end = read(source.indptr, row + 1);
  std::size_t at = read(source.indptr, row);
  if (at > end || end > source.stored || source.element.swapped) return false;
  for (std::size_t least = 0; at < end; ++at) {
    const std::size_t col = read(source.indices, at);
    if (col < least || col >= source.cols) return false;
    least = col + 1;
    const double value = read_element<Stored, double>(
        source.base + static_cast<std::ptrdiff_t>(at) * source.col_stride);
    if (value != 0) visit(col, value);
  }
  return true;
}

// Validates and appends a CSR row, sorted and with duplicates summed. Explicit zeros are kept.
inline void append_stored(const Source& source, std::size_t row, Entries& entries) {
  const std::size_t begin = source.indptr[row];
  const std::size_t end = source.indptr[row + 1];
  if (begin > end || end > source.stored) {
    reject(std::string(source.name) +
           " is not valid CSR: indptr falls, or is out of range, at row " + std::to_string(row));
  }
  const std::size_t first = entries.size();
  entries.resize(first + end - begin);
  std::uint32_t* cols = entries.cols.data() + first;
  const IndexArray indices = source.indices;
  const std::size_t count = end - begin;
  bool ordered = true;
  std::size_t largest = 0;
  const auto read_cols = [&](auto index) {
    std::int64_t last = -1;
    for (std::size_t at = 0; at < count; ++at) {
      const std::int64_t col = indices.read<decltype(index)>(begin + at);
      cols[at] = static_cast<std::uint32_t>(col);
      ordered &= col > std::exchange(last, col);
    }
    largest = count > 0 ? static_cast<std::size_t>(last) : 0;
  };
  indices.is_64_bit ? read_cols(std::int64_t{}) : read_cols(std::int32_t{});
  for (std::size_t at = begin; !ordered && at < end; ++at) largest = std::max(largest, indices[at]);
  if (largest >= source.cols) {
    reject(std::string(source.name) + " is not valid CSR: a column index is out of range in row " +
           std::to_string(row));
  }
  source.element.readers->values(source, begin, count, entries.values.data() + first);
  if (!ordered) merge_repeats(entries, first, source.element);
}

inline void append_entries(const Source& source, std::size_t row, Entries& entries) {
  const std::size_t first = entries.size();
  if (source.compressed()) {
    append_stored(source, row, entries);
  } else {
    entries.resize(first + source.cols);
    convert_rows(source, Rows{row, 1}, entries.values.data() + first);
    for (std::size_t col = 0; col < source.cols; ++col) {
      entries.cols[first + col] = static_cast<std::uint32_t>(col);
    }
  }
  const double* values = entries.values.data();
  auto kept =
      static_cast<std::size_t>(std::find(values + first, values + entries.size(), 0.0) - values);
  for (std::size_t at = kept; at < entries.size(); ++at) {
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
void densify(const Entries& entries, std::size_t d, T* out) {
  std::fill_n(out, d, T{0});
  for (std::size_t at = 0; at < entries.size(); ++at) {
    out[entries.cols[at]] = static_cast<T>(entries.values[at]);
  }
}

template <class Stored>
void convert_values(const Source& source, std::size_t first, std::size_t count, double* out) {
  const char* from = source.base + static_cast<std::ptrdiff_t>(first) * source.col_stride;
  if (!source.element.swapped && source.col_stride == static_cast<std::ptrdiff_t>(sizeof(Stored)))
    return convert_run<Stored>(from, count, out);
  for (std::size_t at = 0; at < count; ++at, from += source.col_stride) {
    out[at] = source.element.swapped ? read_swapped<Stored, double>(from)
                                     : read_element<Stored, double>(from);
  }
}

template <class Stored, class T>
void fill_in_rows(const Source& source, Rows rows, T* out) {
  const Source own = source;  // a copy that the stores cannot alias
  const bool is_narrow = !own.indptr.is_64_bit && !own.indices.is_64_bit;
  Entries entries;
  for (std::size_t slot = 0; slot < rows.count; ++slot, out += own.cols) {
    const auto write = [out](std::size_t col, double value) { out[col] = static_cast<T>(value); };
    if (is_narrow ? visit_canonical_row<Stored, true>(own, rows[slot], write)
                  : visit_canonical_row<Stored, false>(own, rows[slot], write))
      continue;
    entries.resize(0);
    append_stored(source, rows[slot], entries);
    densify(entries, own.cols, out);
  }
}

template <class Stored>
const Readers& readers_of() {
  // Any byte but 0 is true.
  using Read = std::conditional_t<std::is_same_v<Stored, bool>, BoolByte, Stored>;
  static constexpr Readers kReaders = {
      {convert_rows_of<Read, float>, convert_rows_of<Read, double>},
      {fill_in_rows<Read, float>, fill_in_rows<Read, double>},
      copy_strided_rows<sizeof(Read)>,
      convert_values<Read>};
  return kReaders;
}

// Writes rows of any storage one after another, with their zeros.
template <class T>
void read_rows(const Source& source, Rows rows, T* out) {
  if (!source.compressed()) return convert_rows(source, rows, out);
  std::fill_n(out, rows.count * source.cols, T{0});
  std::get<Readers::OfRows<T>>(source.element.readers->compressed)(source, rows, out);
}

inline constexpr std::size_t kPiece = 2048;

// Calls visit(first_column, values, count) for pieces of a row that fit in cache. The values are
// float or double. Dense rows of those types are passed in place, without a copy.
template <class Visit>
void for_each_piece(const Source& whole, std::size_t row, const Visit& visit) {
  const Source source = whole.shard_of(row);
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
