// Random numbers that are the same with every compiler and at every thread count.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "kseed/core/assert.hpp"

namespace kseed::detail {

// SplitMix64 (Steele, Lea and Flood, 2014). Its state is a counter, so any element of the sequence
// can be computed without the elements before it.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mix(seed + kStep)) {}

  std::uint64_t bits() { return mix(state_ += kStep); }

  // In [0, 1).
  double uniform() { return to_unit(bits()); }

  // In [0, count).
  std::size_t below(std::size_t count) {
    KSEED_ASSERT(count > 0);
    return std::min(count - 1, static_cast<std::size_t>(uniform() * static_cast<double>(count)));
  }

  // What uniform() would give after `skip` other draws.
  double uniform_at(std::uint64_t skip) const { return to_unit(mix(state_ + (skip + 1) * kStep)); }

  void skip(std::uint64_t count) { state_ += count * kStep; }

  // Returns a new generator with an independent sequence.
  Random split() { return Random(bits()); }

 private:
  static constexpr std::uint64_t kStep = 0x9E3779B97F4A7C15U;

  static std::uint64_t mix(std::uint64_t value) {
    value = (value ^ (value >> 30U)) * 0xBF58476D1CE4E5B9U;
    value = (value ^ (value >> 27U)) * 0x94D049BB133111EBU;
    return value ^ (value >> 31U);
  }
  static double to_unit(std::uint64_t value) { return static_cast<double>(value >> 11U) * 0x1p-53; }

  std::uint64_t state_;
};

// Splits [0, total) into `count` equal strata, and returns a pseudo-random member of stratum i.
// Evenly spaced members could all fall on the same phase of periodic data.
inline std::size_t stratum_member(std::size_t i, std::size_t count, std::size_t total) {
  return (i * total + Random(i).below(total)) / count;
}

}  // namespace kseed::detail
