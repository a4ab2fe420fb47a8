// The exact squared distance from a sparse row to a dense center, in O(non-zeros) time. It adds the
// squared differences in the row's columns to the center's squares in all other columns. The latter
// is the center's squared norm minus its squares in the row's columns, in double-double precision.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// A center's sum of squares and number of non-zeros, over some set of columns.
struct Support {
  LongSum squares;
  std::size_t count = 0;  // of non-zeros

  void add(double value) {
    squares.add(square(value));
    count += static_cast<std::size_t>(value != 0);
  }
  void remove(double value) {
    squares.add(-square(value));
    count -= static_cast<std::size_t>(value != 0);
  }
  // Whether `distance` is so small that even double-double suffers catastrophic cancellation.
  bool cancels_in(double distance) const { return distance < squares.high * 0x1p-56; }
};

// The Support of only a center's small values, used when its large values cause cancellation. A row
// that close to the center has non-zeros in all the columns of the large values.
struct SmallSupport : Support {
  double below = 0;  // a value is small if its square is below this

  SmallSupport() = default;
  template <class Center>
  SmallSupport(const Support& whole, std::size_t d, const Center& center)
      : below(whole.squares.high * 0x1p-40) {
    for (std::size_t col = 0; col < d; ++col) {
      if (square(center(col)) < below) add(center(col));
    }
  }
};

// Column j of the center is center(j). If `known` is null, the SmallSupport is computed on demand.
template <class Center>
double sparse_distance(const std::uint32_t* cols, const double* values, std::size_t count,
                       const Support& whole, std::size_t d, const Center& center,
                       const SmallSupport* known = nullptr) {
  Support rest = whole;
  double total = 0;
  for (std::size_t at = 0; at < count; ++at) {
    const double value = center(cols[at]);
    total += square(values[at] - value);
    rest.remove(value);
  }
  if (rest.count == 0) return total;
  if (!whole.cancels_in(total + rest.squares.total())) return total + rest.squares.total();

  const SmallSupport lesser = known != nullptr ? *known : SmallSupport(whole, d, center);
  rest = static_cast<const Support&>(lesser);
  for (std::size_t at = 0; at < count; ++at) {
    if (square(center(cols[at])) < lesser.below) rest.remove(center(cols[at]));
  }
  if (!lesser.cancels_in(total + rest.squares.total())) return total + rest.squares.total();

  for (std::size_t col = 0, at = 0; col < d; ++col) {
    const bool stored = at < count && cols[at] == col;
    at += static_cast<std::size_t>(stored);
    if (!stored) total += square(center(col));
  }
  return total;
}

}  // namespace kseed::detail
