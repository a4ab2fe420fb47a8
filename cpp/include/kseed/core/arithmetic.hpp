// Arithmetic whose rounding is under our control, whatever flags the user compiles with.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "kseed/core/compiler/assembly.hpp"
#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/compiler/builtins.hpp"

namespace kseed::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr float kFloatInfinity = std::numeric_limits<float>::infinity();

// Returns a * b, and prevents the compiler from fusing it with a later addition into an FMA.
inline double product(double a, double b) {
  double result = a * b;
  KSEED_OPAQUE(result);
  return result;
}

inline double square(double value) { return product(value, value); }

// 0 * x is zero unless x is infinite or NaN. Eight separate sums let compilers vectorize the loop.
inline bool all_finite(const double* values, std::size_t count) {
  double sums[8] = {};
  std::size_t j = 0;
  for (; j + 8 <= count; j += 8) {
    KSEED_UNROLL
    for (std::size_t i = 0; i < 8; ++i) sums[i] += 0 * values[j + i];
  }
  for (; j < count; ++j) sums[0] += 0 * values[j];
  return std::all_of(sums, sums + 8, [](double sum) { return sum == 0; });
}

// A sum with about twice the digits of a double (Knuth's two-sum).
struct LongSum {
  double high = 0;
  double low = 0;

  void add(double value) {
    const double sum = high + value;
    const double part = sum - high;
    low += (high - (sum - part)) + (value - part);
    high = sum;
  }
  void add(LongSum other) {
    add(other.high);
    low += other.low;
  }
  double total() const { return high + low; }
};

// Upper and lower float bounds on a non-negative double. The margin also covers the rounding of an
// exact distance. Beyond float's range, the upper bound exceeds every finite lower bound.
inline float float_above(double value) {
  return static_cast<float>(std::min(value, 1e38) * (1 + 0x1p-22) + 1e-37);
}
inline float float_below(double value) {
  return static_cast<float>(std::min(value, 1e37) * (1 - 0x1p-22) - 1e-37);
}

inline constexpr std::size_t divide_up(std::size_t count, std::size_t unit) {
  return (count + unit - 1) / unit;
}
inline constexpr std::size_t round_up(std::size_t count, std::size_t unit) {
  return divide_up(count, unit) * unit;
}

// Calls visit(position) for each set bit, lowest first.
template <class Visit>
void for_each_bit(std::uint64_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(lowest_bit(bits));
}

}  // namespace kseed::detail
