// The exact squared distance from a sparse row to a dense center, in time that follows the row:
// direct differences in the row's columns, plus the center's squares in all the others. Those are
// its whole sum less the row's columns, which is carried in twice the precision.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// What a distance needs to know of the columns that the row lacks.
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
  // Whether even twice the precision has cancelled in a distance.
  bool swamps(double distance) const { return distance < squares.high * 0x1p-56; }
};

// The same for the columns that a few far larger ones would swamp. A row that is so near to the
// center has all of those.
struct SmallSupport : Support {
  double below = 0;  // their squares

  SmallSupport() = default;
  template <class Center>
  SmallSupport(const Support& whole, std::size_t d, const Center& center)
      : below(whole.squares.high * 0x1p-40) {
    for (std::size_t col = 0; col < d; ++col) {
      if (square(center(col)) < below) add(center(col));
    }
  }
};

// Column j of the center is center(j). Without `known`, its small support is found on need.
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
  if (!whole.swamps(total + rest.squares.total())) return total + rest.squares.total();

  const SmallSupport lesser = known != nullptr ? *known : SmallSupport(whole, d, center);
  rest = static_cast<const Support&>(lesser);
  for (std::size_t at = 0; at < count; ++at) {
    if (square(center(cols[at])) < lesser.below) rest.remove(center(cols[at]));
  }
  if (!lesser.swamps(total + rest.squares.total())) return total + rest.squares.total();

  for (std::size_t col = 0, at = 0; col < d; ++col) {
    const bool stored = at < count && cols[at] == col;
    at += static_cast<std::size_t>(stored);
    if (!stored) total += square(center(col));
  }
  return total;
}

}  // namespace kseed::detail
