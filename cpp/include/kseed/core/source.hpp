// A matrix with its element type and layout erased, so that each algorithm is compiled once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/core/options.hpp"

namespace kseed {
template <class T>
class ShardedView;
}  // namespace kseed

namespace kseed::detail {

inline constexpr std::size_t kMaxRows = std::size_t{1} << 40U;
inline constexpr std::size_t kMaxColumns = std::size_t{1} << 28U;

enum class Kind : std::uint8_t { boolean, signed_integer, unsigned_integer, floating, bfloat16 };

struct Readers;  // the functions that convert one stored type

// Instantiated for each element type, so a program compiles readers only for the types it passes.
template <class Stored>
const Readers& readers_of();

// Maps types with the same values, such as char and signed char, to one canonical type.
template <class T>
auto stored_as() {
  if constexpr (std::is_floating_point_v<T> || std::is_same_v<T, bool>) {
    return T{};
  } else {
    using Two = std::conditional_t<sizeof(T) == 1, std::int8_t, std::int16_t>;
    using Eight = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
    using Signed = std::conditional_t<sizeof(T) <= 2, Two, Eight>;
    return std::conditional_t<std::is_signed_v<T>, Signed, std::make_unsigned_t<Signed>>{};
  }
}

struct Element {
  Kind kind = Kind::floating;
  std::size_t bytes = sizeof(double);
  bool swapped = false;  // stored in the other byte order
  const Readers* readers = nullptr;

  template <class T>
  static Element of() {
    Kind kind = std::is_signed_v<T> ? Kind::signed_integer : Kind::unsigned_integer;
    if (std::is_same_v<T, bool>) kind = Kind::boolean;
    if (std::is_floating_point_v<T>) kind = Kind::floating;
    return {kind, sizeof(T), false, &readers_of<decltype(stored_as<std::remove_cv_t<T>>())>()};
  }

  bool fits_float32() const { return bytes <= (kind == Kind::floating ? 4 : 2); }
};

// An array of 32- or 64-bit indices. A negative index reads as a huge one, and fails range checks.
struct IndexArray {
  const void* data = nullptr;
  bool is_64_bit = false;

  std::size_t operator[](std::size_t at) const {
    return static_cast<std::size_t>(is_64_bit ? read<std::int64_t>(at) : read<std::int32_t>(at));
  }

  template <class Index>
  std::int64_t read(std::size_t at) const {
    Index value;
    std::memcpy(&value, static_cast<const char*>(data) + at * sizeof(Index), sizeof(Index));
    return value;
  }
};

// Consecutive dense rows with their own address and strides. A shard is never empty.
struct Shard {
  const char* base;
  std::ptrdiff_t row_stride;  // in bytes
  std::ptrdiff_t col_stride;
  std::size_t first_row;
  std::size_t rows;
};

struct Source {
  const char* name = "X";  // the argument's name, for error messages
  const char* base = nullptr;
  Element element;
  std::size_t rows = 0;
  std::size_t cols = 0;
  std::ptrdiff_t row_stride = 0;  // in bytes
  std::ptrdiff_t col_stride = 0;
  // For CSR input, `base` points to `stored` values that are col_stride bytes apart.
  IndexArray indptr = {};
  IndexArray indices = {};
  std::size_t stored = 0;
  // Sharded rows are read by for_each_shard(). Their base and strides are the first shard's.
  const std::vector<Shard>* shards = nullptr;
  std::size_t first_col = 0;  // the column offset to apply in each shard
  std::size_t first_row = 0;  // the index of the row at `base`, if this Source is one shard

  bool compressed() const { return indptr.data != nullptr; }

  const char* row(std::size_t index) const {
    KSEED_ASSERT(shards == nullptr);
    return base + static_cast<std::ptrdiff_t>(index - first_row) * row_stride;
  }
  // Returns a view of at most `count` columns, starting at column `first`.
  Source columns(std::size_t first, std::size_t count) const {
    KSEED_ASSERT(!compressed() && first < cols);
    Source part = *this;
    part.base += static_cast<std::ptrdiff_t>(first) * col_stride;
    part.first_col += first;
    part.cols = count < cols - first ? count : cols - first;
    return part;
  }
  // Returns the shard that holds row `index`. Its rows keep their indices in the whole matrix.
  KSEED_NOINLINE Source shard_of(std::size_t index) const {
    if (shards == nullptr) return *this;
    const Shard& shard = *std::partition_point(shards->begin(), shards->end(), [&](auto& each) {
      return each.first_row + each.rows <= index;
    });
    Source part = {name,
                   shard.base + static_cast<std::ptrdiff_t>(first_col) * shard.col_stride,
                   element,
                   shard.rows,
                   cols,
                   shard.row_stride,
                   shard.col_stride};
    part.first_row = shard.first_row;
    return part;
  }
  std::size_t bytes() const {
    return compressed() ? stored * (element.bytes + 4) : rows * cols * element.bytes;
  }

  bool is_contiguous() const {
    return !compressed() && col_stride == static_cast<std::ptrdiff_t>(element.bytes) &&
           row_stride == static_cast<std::ptrdiff_t>(cols * element.bytes);
  }

  // Whether each row can be read in place as an array of the floating-point type T.
  template <class T>
  bool holds_rows_of() const {
    constexpr auto size = static_cast<std::ptrdiff_t>(sizeof(T));
    return !compressed() && element.kind == Kind::floating && element.bytes == sizeof(T) &&
           !element.swapped && (col_stride == size || cols == 1) && row_stride % size == 0 &&
           reinterpret_cast<std::uintptr_t>(base) % alignof(T) == 0;
  }
};

template <class T>
Source source_of(const MatrixView<T>& view, const char* name = "X") {
  constexpr auto size = static_cast<std::ptrdiff_t>(sizeof(T));
  return {name,
          reinterpret_cast<const char*>(view.data()),
          Element::of<T>(),
          view.rows(),
          view.cols(),
          view.row_stride() * size,
          view.col_stride() * size};
}

template <class T>
Source source_of(const Matrix<T>& matrix, const char* name = "X") {
  return source_of(matrix.view(), name);
}

template <class T>
Source source_of(const ShardedView<T>& view, const char* name = "X");

// Returns a Source with the shape of `like`, in which every row is `row`.
inline Source repeating(const double* row, const Source& like) {
  return source_of(MatrixView<double>(row, like.rows, like.cols, 0, 1));
}

template <class T, class Index>
Source source_of(const CsrView<T, Index>& view, const char* name = "X") {
  if (view.indptr() == nullptr) reject(std::string(name) + " has a null pointer for indptr");
  Source source = source_of(MatrixView<T>(view.values(), view.rows(), view.cols(), 0, 1), name);
  source.indptr = {view.indptr(), sizeof(Index) == 8};
  source.indices = {view.indices(), sizeof(Index) == 8};
  source.stored = view.indices() != nullptr ? source.indptr[view.rows()] : 0;
  if (source.stored >> 62U != 0)
    reject(std::string(name) + " is not valid CSR: indptr ends below 0");
  return source;
}

// A StackView with its type erased.
struct SourceStack {
  Source first;
  std::size_t count;
  std::ptrdiff_t stride;  // in bytes

  Source operator[](std::size_t problem) const {
    Source source = first;
    source.base += static_cast<std::ptrdiff_t>(problem) * stride;
    return source;
  }
};

template <class T>
SourceStack stack_of(const StackView<T>& view, const char* name = "X") {
  return {source_of(view[0], name), view.size(),
          view.stride() * static_cast<std::ptrdiff_t>(sizeof(T))};
}

// A run of consecutive row indices, or a range of a list of them.
struct Rows {
  std::size_t first = 0;
  std::size_t count = 0;
  const std::size_t* list = nullptr;

  static Rows listed(const std::size_t* list, std::size_t count) { return {0, count, list}; }
  template <class Container>
  static Rows listed(const Container& list) {
    return listed(list.data(), list.size());
  }

  std::size_t operator[](std::size_t slot) const {
    return list != nullptr ? list[first + slot] : first + slot;
  }
  // At most `length` rows, from `offset` on.
  Rows part(std::size_t offset, std::size_t length) const {
    KSEED_ASSERT(offset <= count);
    return {first + offset, length < count - offset ? length : count - offset, list};
  }
};

// Calls visit(shard, run, first_slot) for each run of `rows` that lies in one shard. `first_slot`
// is the run's position in `rows`. An unsharded source counts as a single shard.
template <class Visit>
void for_each_shard(const Source& source, Rows rows, const Visit& visit) {
  if (source.shards == nullptr) return visit(source, rows, std::size_t{0});
  for (std::size_t slot = 0, end = 0; slot < rows.count; slot = end) {
    const Source shard = source.shard_of(rows[slot]);
    if (rows.list == nullptr) end = std::min(rows.count, shard.first_row + shard.rows - rows.first);
    while (end < rows.count && rows[end] - shard.first_row < shard.rows) ++end;
    visit(shard, rows.part(slot, end - slot), slot);
  }
}

}  // namespace kseed::detail
