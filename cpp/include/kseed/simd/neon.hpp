// The vector layer for NEON, which every 64-bit ARM has. scalar.hpp says what each operation means.
#pragma once

#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_NEON

#include <arm_neon.h>

#include <cstddef>
#include <cstdint>

#include "kseed/core/compiler/assembly.hpp"
#include "kseed/core/compiler/cpu_features.hpp"
#include "kseed/simd/kernel_table.hpp"
#include "kseed/simd/quantized_table.hpp"

namespace kseed::detail::neon {

using Floats = float32x4_t;
inline constexpr std::size_t kLanes = 4;
// The micro-tile fits the 32 registers: 20 sums, 4 for a panel column, and the broadcasts.
inline constexpr std::size_t kMicroTileItems = 5;
inline constexpr std::size_t kMicroTilePanels = 1;
inline constexpr std::size_t kTableRows = 6;

KSEED_INLINE Floats splat(float value) { return vdupq_n_f32(value); }
KSEED_INLINE Floats load(const float* from) { return vld1q_f32(from); }
KSEED_INLINE void store(float* to, Floats values) { vst1q_f32(to, values); }
KSEED_INLINE void store_as_integers(std::int32_t* to, Floats values) {
  vst1q_s32(to, vcvtq_s32_f32(values));
}
KSEED_INLINE Floats add(Floats a, Floats b) { return vaddq_f32(a, b); }
KSEED_INLINE Floats sub(Floats a, Floats b) { return vsubq_f32(a, b); }
KSEED_INLINE Floats mul(Floats a, Floats b) { return vmulq_f32(a, b); }
KSEED_INLINE Floats quotient(Floats a, Floats b) { return vdivq_f32(a, b); }
KSEED_INLINE Floats square_root(Floats values) { return vsqrtq_f32(values); }
KSEED_INLINE float least_of_lanes(Floats values) { return vminvq_f32(values); }
KSEED_INLINE Floats mul_add(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
KSEED_INLINE Floats min(Floats a, Floats b) { return vminq_f32(a, b); }
KSEED_INLINE Floats max(Floats a, Floats b) { return vmaxq_f32(a, b); }
KSEED_INLINE Floats if_less(Floats a, Floats b, Floats yes, Floats no) {
  return vbslq_f32(vcltq_f32(a, b), yes, no);
}
KSEED_INLINE unsigned lanes_at_most(Floats a, Floats b) {
  const uint32x4_t bits = {1, 2, 4, 8};
  return vaddvq_u32(vandq_u32(vcleq_f32(a, b), bits));
}
KSEED_INLINE float sum_of_lanes(Floats values) { return vaddvq_f32(values); }

KSEED_INLINE void transpose(Floats* square) {
  const float32x4x2_t even = vzipq_f32(square[0], square[2]);
  const float32x4x2_t odd = vzipq_f32(square[1], square[3]);
  square[0] = vzip1q_f32(even.val[0], odd.val[0]);
  square[1] = vzip2q_f32(even.val[0], odd.val[0]);
  square[2] = vzip1q_f32(even.val[1], odd.val[1]);
  square[3] = vzip2q_f32(even.val[1], odd.val[1]);
}

KSEED_INLINE void gather_fours(const float* table, const std::int32_t* indices, Floats* out) {
  KSEED_UNROLL
  for (int i = 0; i < 4; ++i) out[i] = load(table + 4 * static_cast<std::size_t>(indices[i]));
  transpose(out);
}

KSEED_INLINE Floats load_centered(const float* from, const float* origin, float scale) {
  return vmulq_n_f32(vsubq_f32(load(from), load(origin)), scale);
}
KSEED_INLINE Floats load_centered(const double* from, const double* origin, double scale) {
  const float64x2_t low = vmulq_n_f64(vsubq_f64(vld1q_f64(from), vld1q_f64(origin)), scale);
  const float64x2_t high =
      vmulq_n_f64(vsubq_f64(vld1q_f64(from + 2), vld1q_f64(origin + 2)), scale);
  return vcvt_high_f32_f64(vcvt_f32_f64(low), high);
}
template <class T>
KSEED_INLINE Floats load_centered_part(const T* from, std::size_t count, const T* origin, T scale) {
  const T values[kLanes] = {from[0], count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
  return load_centered(values, origin, scale);
}

struct Octet {
  float64x2_t a, b, c, d;
};

KSEED_INLINE Octet splat_octet(double value) {
  const float64x2_t pair = vdupq_n_f64(value);
  return {pair, pair, pair, pair};
}
KSEED_INLINE Octet load_octet(const double* from) {
  return {vld1q_f64(from), vld1q_f64(from + 2), vld1q_f64(from + 4), vld1q_f64(from + 6)};
}
KSEED_INLINE Octet load_octet(const float* from) {
  const Floats low = load(from);
  const Floats high = load(from + 4);
  return {vcvt_f64_f32(vget_low_f32(low)), vcvt_high_f64_f32(low), vcvt_f64_f32(vget_low_f32(high)),
          vcvt_high_f64_f32(high)};
}
KSEED_INLINE void store_octet(double* to, const Octet& x) {
  vst1q_f64(to, x.a);
  vst1q_f64(to + 2, x.b);
  vst1q_f64(to + 4, x.c);
  vst1q_f64(to + 6, x.d);
}
KSEED_INLINE Octet add(const Octet& x, const Octet& y) {
  return {vaddq_f64(x.a, y.a), vaddq_f64(x.b, y.b), vaddq_f64(x.c, y.c), vaddq_f64(x.d, y.d)};
}
KSEED_INLINE Octet sub(const Octet& x, const Octet& y) {
  return {vsubq_f64(x.a, y.a), vsubq_f64(x.b, y.b), vsubq_f64(x.c, y.c), vsubq_f64(x.d, y.d)};
}
KSEED_INLINE float64x2_t unfused_mul(float64x2_t x, float64x2_t y) {
  float64x2_t result = vmulq_f64(x, y);
  KSEED_OPAQUE(result);
  return result;
}
KSEED_INLINE Octet unfused_mul(const Octet& x, const Octet& y) {
  return {unfused_mul(x.a, y.a), unfused_mul(x.b, y.b), unfused_mul(x.c, y.c),
          unfused_mul(x.d, y.d)};
}
KSEED_INLINE Octet mul_add(const Octet& x, const Octet& y, const Octet& z) {
  return {vfmaq_f64(z.a, x.a, y.a), vfmaq_f64(z.b, x.b, y.b), vfmaq_f64(z.c, x.c, y.c),
          vfmaq_f64(z.d, x.d, y.d)};
}
KSEED_INLINE Octet min(const Octet& x, const Octet& y) {
  return {vminq_f64(x.a, y.a), vminq_f64(x.b, y.b), vminq_f64(x.c, y.c), vminq_f64(x.d, y.d)};
}
KSEED_INLINE Octet square_root(const Octet& x) {
  return {vsqrtq_f64(x.a), vsqrtq_f64(x.b), vsqrtq_f64(x.c), vsqrtq_f64(x.d)};
}
KSEED_INLINE double pairwise_sum(const Octet& x) {
  return vaddvq_f64(vpaddq_f64(vpaddq_f64(x.a, x.b), vpaddq_f64(x.c, x.d)));
}

#include "kseed/simd/filter_kernels.inl"
#include "kseed/simd/row_kernels.inl"
#include "kseed/simd/table_kernels.inl"

// Adds four signed byte products at a time into 32-bit sums. kMaxFilteredDims rules out overflow.
struct ByteArithmetic : FloatArithmetic {
  static constexpr bool kHasUnits = true;
  static KSEED_INLINE Vector step(Vector item, Vector lanes, Vector sum) {
    return add_byte_quads(item, lanes, sum);
  }
  static KSEED_INLINE Floats to_floats(Vector sum) {
    return vcvtq_f32_s32(vreinterpretq_s32_f32(sum));
  }
};

constexpr std::size_t byte_words(std::size_t d) { return divide_up(d, 4); }

inline Rounded round_to_bytes(const float* item, std::size_t d, float* words) {
  Floats largest = splat(1e-15F);
  for (std::size_t j = 0; j < d; j += kLanes) largest = max(largest, vabsq_f32(load(item + j)));
  const float factor = 127 / vmaxvq_f32(largest);
  Floats errors = splat(0);
  for (std::size_t word = 0; word < padded(byte_words(d)); word += kLanes) {
    int16x4_t rounded[kLanes];
    KSEED_UNROLL
    for (std::size_t i = 0; i < kLanes; ++i) {
      const std::size_t j = 4 * (word + i);
      const Floats scaled = j < d ? vmulq_n_f32(load(item + j), factor) : splat(0);
      const Floats error = sub(scaled, vrndnq_f32(scaled));
      errors = mul_add(error, error, errors);
      rounded[i] = vmovn_s32(vcvtnq_s32_f32(scaled));
    }
    const int8x16_t bytes = vcombine_s8(vmovn_s16(vcombine_s16(rounded[0], rounded[1])),
                                        vmovn_s16(vcombine_s16(rounded[2], rounded[3])));
    store(words + word, vreinterpretq_f32_s8(bytes));
  }
  const float unit = 1 / factor;
  return {unit, sum_of_lanes(errors) * unit * unit};
}

inline constexpr QuantizedKernels kByteKernels = {
    has_dot_products, byte_words, round_to_bytes, interleave, score<ByteArithmetic>, 7, 24};

inline constexpr Kernels kKernels = {
    "neon", kRowKernels<float>, kRowKernels<double>, interleave,
    loosen, kFilterKernels,     kTableKernels,       &kByteKernels};

}  // namespace kseed::detail::neon

#endif
