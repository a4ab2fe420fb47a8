// The vector layer in plain C++: one lane, for any CPU. It also says what each operation means.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kseed/simd/kernel_table.hpp"

namespace kseed::detail::scalar {

using Floats = float;
inline constexpr std::size_t kLanes = 1;
inline constexpr std::size_t kMicroTileItems = 1;
inline constexpr std::size_t kMicroTilePanels = 1;
inline constexpr std::size_t kTableRows = 2;

inline Floats splat(float value) { return value; }
inline Floats load(const float* from) { return *from; }
inline void store(float* to, Floats values) { *to = values; }
inline void store_as_integers(std::int32_t* to, Floats values) {
  *to = static_cast<std::int32_t>(values);
}
inline Floats add(Floats a, Floats b) { return a + b; }
inline Floats sub(Floats a, Floats b) { return a - b; }
inline Floats mul(Floats a, Floats b) { return a * b; }
inline Floats quotient(Floats a, Floats b) { return a / b; }
inline Floats square_root(Floats values) { return std::sqrt(values); }
inline float least_of_lanes(Floats values) { return values; }
inline Floats mul_add(Floats a, Floats b, Floats c) { return a * b + c; }
inline Floats min(Floats a, Floats b) { return a < b ? a : b; }
inline Floats max(Floats a, Floats b) { return a > b ? a : b; }
inline Floats if_less(Floats a, Floats b, Floats yes, Floats no) { return a < b ? yes : no; }
inline unsigned lanes_at_most(Floats a, Floats b) { return a <= b ? 1 : 0; }
inline float sum_of_lanes(Floats values) { return values; }
inline void transpose(Floats* /*square*/) {}
// Each lane of out[i] gets value i of the four that start at table[4 * index].
inline void gather_fours(const float* table, const std::int32_t* indices, Floats* out) {
  std::memcpy(out, table + 4 * static_cast<std::size_t>(*indices), 4 * sizeof(float));
}

template <class T>
Floats load_centered(const T* from, const T* origin, T scale) {
  return static_cast<float>((*from - *origin) * scale);
}
// Like load_centered, but reads only the first `count` values, where count < kLanes.
template <class T>
Floats load_centered_part(const T* /*from*/, std::size_t /*count*/, const T* /*origin*/,
                          T /*scale*/) {
  return 0;
}

struct Octet {
  double at[8];
};

template <class Lane>
KSEED_INLINE Octet make_octet(const Lane& lane) {
  return {{lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)}};
}
inline Octet splat_octet(double value) {
  return make_octet([=](int) { return value; });
}
template <class T>
KSEED_INLINE Octet load_octet(const T* from) {
  return make_octet([=](int i) { return static_cast<double>(from[i]); });
}
KSEED_INLINE void store_octet(double* to, const Octet& values) {
  KSEED_UNROLL
  for (int i = 0; i < 8; ++i) to[i] = values.at[i];
}
KSEED_INLINE Octet add(const Octet& a, const Octet& b) {
  return make_octet([&](int i) { return a.at[i] + b.at[i]; });
}
KSEED_INLINE Octet sub(const Octet& a, const Octet& b) {
  return make_octet([&](int i) { return a.at[i] - b.at[i]; });
}
KSEED_INLINE Octet unfused_mul(const Octet& a, const Octet& b) {
  return make_octet([&](int i) { return product(a.at[i], b.at[i]); });
}
KSEED_INLINE Octet mul_add(const Octet& a, const Octet& b, const Octet& c) {
  return make_octet([&](int i) { return a.at[i] * b.at[i] + c.at[i]; });
}
KSEED_INLINE Octet min(const Octet& a, const Octet& b) {
  return make_octet([&](int i) { return a.at[i] < b.at[i] ? a.at[i] : b.at[i]; });
}
KSEED_INLINE Octet square_root(const Octet& a) {
  return make_octet([&](int i) { return std::sqrt(a.at[i]); });
}
KSEED_INLINE double pairwise_sum(const Octet& a) {
  return ((a.at[0] + a.at[1]) + (a.at[2] + a.at[3])) + ((a.at[4] + a.at[5]) + (a.at[6] + a.at[7]));
}

#include "kseed/simd/filter_kernels.inl"
#include "kseed/simd/row_kernels.inl"
#include "kseed/simd/table_kernels.inl"

inline constexpr Kernels kKernels = {"scalar", kRowKernels<float>, kRowKernels<double>, interleave,
                                     loosen,   kFilterKernels,     kTableKernels};

}  // namespace kseed::detail::scalar
