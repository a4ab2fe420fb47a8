// Reads a few rows of any element type and layout into a small buffer of float or double.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <tuple>

#include "kseed/core/assert.hpp"
#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/compiler/builtins.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

inline constexpr std::size_t kRowsAhead = 16;  // how far scattered rows are prefetched

struct BoolByte {
  std::uint8_t byte;
  explicit operator float() const { return byte != 0 ? 1.0F : 0.0F; }
  explicit operator double() const { return static_cast<float>(*this); }
};

// IEEE binary16. Free of branches, so that a loop over it vectorizes.
struct Half {
  std::uint16_t bits;

  explicit operator float() const {
    const std::uint32_t exponent = bits & 0x7C00U;
    const std::uint32_t special = 0U - static_cast<std::uint32_t>(exponent == 0x7C00U);
    const std::uint32_t subnormal = 0U - static_cast<std::uint32_t>(exponent == 0);
    // A subnormal is read as if its exponent were 1. That adds 2^-14, which is then subtracted.
    const std::uint32_t widened = ((bits & 0x7FFFU) << 13U) + (112U << 23U) +
                                  (special & (112U << 23U)) + (subnormal & (1U << 23U));
    const float magnitude = bit_cast<float>(widened) - bit_cast<float>(subnormal & (113U << 23U));
    return bit_cast<float>(bit_cast<std::uint32_t>(magnitude) | ((bits & 0x8000U) << 16U));
  }
  explicit operator double() const { return static_cast<float>(*this); }
};

// bfloat16: the upper 16 bits of a float.
struct Bfloat {
  std::uint16_t bits;
  explicit operator float() const { return bit_cast<float>(std::uint32_t{bits} << 16U); }
  explicit operator double() const { return static_cast<float>(*this); }
};

template <class Stored, class Out>
Out read_element(const char* address) {
  Stored value;
  std::memcpy(&value, address, sizeof(value));
  return static_cast<Out>(value);
}

template <class Stored, class Out>
Out read_swapped(const char* address) {
  char native[sizeof(Stored)];
  std::reverse_copy(address, address + sizeof(Stored), native);
  return read_element<Stored, Out>(native);
}

template <class Stored, class Out>
KSEED_INLINE void convert_run(const char* KSEED_RESTRICT from, std::size_t count,
                              Out* KSEED_RESTRICT out) {
  // A fixed inner length is what makes GCC vectorize at -O2.
  constexpr std::size_t kRun = 16;
  std::size_t at = 0;
  for (; at + kRun <= count; at += kRun) {
    for (std::size_t j = 0; j < kRun; ++j) {
      out[at + j] = read_element<Stored, Out>(from + (at + j) * sizeof(Stored));
    }
  }
  for (; at < count; ++at) out[at] = read_element<Stored, Out>(from + at * sizeof(Stored));
}

// Calls visit(index, address) for each element, where `index` is its position in a row-major copy.
// Columns are read a few at a time, so that column-major input and the output both stay in cache.
template <class Visit>
void for_each_strided_element(const Source& source, Rows rows, const Visit& visit) {
  constexpr std::size_t kStripe = 8;
  constexpr std::ptrdiff_t kShortColumn = 512;  // bytes; many such columns fit the L1 cache
  const std::size_t d = source.cols;
  const std::ptrdiff_t step = source.col_stride;
  const std::size_t stripe = std::abs(step) <= kShortColumn ? 8 * kStripe : kStripe;
  for (std::size_t begin = 0; begin < d; begin += stripe) {
    const std::size_t end = std::min(d, begin + stripe);
    for (std::size_t slot = 0; slot < rows.count; ++slot) {
      const char* row = source.row(rows[slot]);
      // The hardware prefetcher does not cross page boundaries.
      const std::size_t later = std::min(d - 1, end + kStripe + slot % kStripe);
      prefetch(row + static_cast<std::ptrdiff_t>(later) * step);
      for (std::size_t j = begin; j < end; ++j)
        visit(slot * d + j, row + static_cast<std::ptrdiff_t>(j) * step);
    }
  }
}

template <class Stored, class Out>
void convert_rows_of(const Source& source, Rows rows, Out* out) {
  const std::size_t d = source.cols;
  const std::ptrdiff_t step = source.col_stride;
  if (source.element.swapped) {
    for (std::size_t slot = 0; slot < rows.count; ++slot) {
      for (std::size_t j = 0; j < d; ++j) {
        const char* element = source.row(rows[slot]) + static_cast<std::ptrdiff_t>(j) * step;
        out[slot * d + j] = read_swapped<Stored, Out>(element);
      }
    }
  } else if (rows.list == nullptr && source.is_contiguous()) {
    convert_run<Stored>(source.row(rows.first), rows.count * d, out);
  } else if (step == static_cast<std::ptrdiff_t>(sizeof(Stored))) {
    for (std::size_t slot = 0; slot < rows.count; ++slot) {
      if (slot + kRowsAhead < rows.count) prefetch(source.row(rows[slot + kRowsAhead]));
      convert_run<Stored>(source.row(rows[slot]), d, out + slot * d);
    }
  } else {
    for_each_strided_element(source, rows, [out](std::size_t at, const char* element) {
      out[at] = read_element<Stored, Out>(element);
    });
  }
}

struct Readers {
  template <class Out>
  using OfRows = void (*)(const Source&, Rows, Out*);

  std::tuple<OfRows<float>, OfRows<double>> dense;       // read rows of one shard
  std::tuple<OfRows<float>, OfRows<double>> compressed;  // need zeroed output
  OfRows<char> strided_as_stored;
  // Converts `count` of a CSR matrix's stored values, starting at position `first`.
  void (*values)(const Source&, std::size_t first, std::size_t count, double* out);
};

// Writes the rows one after another.
template <class Out>
KSEED_NOINLINE void convert_rows(const Source& source, Rows rows, Out* out) {
  KSEED_ASSERT(!source.compressed());
  const auto convert = std::get<Readers::OfRows<Out>>(source.element.readers->dense);
  for_each_shard(source, rows, [&](const Source& shard, Rows some, std::size_t slot) {
    convert(shard, some, out + slot * source.cols);
  });
}

template <std::size_t Bytes>
void copy_strided_rows(const Source& source, Rows rows, char* out) {
  for_each_strided_element(source, rows, [out](std::size_t at, const char* element) {
    std::memcpy(out + at * Bytes, element, Bytes);
  });
}

inline void copy_rows_of_shard(const Source& source, Rows rows, char* out) {
  const std::size_t bytes = source.element.bytes;
  const std::size_t row_bytes = source.cols * bytes;
  if (source.col_stride == static_cast<std::ptrdiff_t>(bytes)) {
    for (std::size_t i = 0; i < rows.count; ++i) {
      if (i + kRowsAhead < rows.count) prefetch(source.row(rows[i + kRowsAhead]));
      std::memcpy(out + i * row_bytes, source.row(rows[i]), row_bytes);
    }
    return;
  }
  source.element.readers->strided_as_stored(source, rows, out);
}

// Writes the rows one after another, in their own type.
inline void copy_stored_rows(const Source& source, Rows rows, char* out) {
  for_each_shard(source, rows, [&](const Source& shard, Rows some, std::size_t slot) {
    copy_rows_of_shard(shard, some, out + slot * source.cols * source.element.bytes);
  });
}

}  // namespace kseed::detail
