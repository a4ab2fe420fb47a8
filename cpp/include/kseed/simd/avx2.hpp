// The vector layer for AVX2 with FMA. scalar.hpp says what each operation means.
#pragma once

#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_X86

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kseed/core/compiler/assembly.hpp"
#include "kseed/core/compiler/intrinsics.hpp"
#include "kseed/simd/kernel_table.hpp"
#include "kseed/simd/quantized_table.hpp"

KSEED_TARGET_BEGIN("avx2,fma")
namespace kseed::detail::avx2 {

using Floats = __m256;
inline constexpr std::size_t kLanes = 8;
// The micro-tile uses 15 of the 16 registers: 12 sums, 2 for a panel column, and 1 broadcast.
inline constexpr std::size_t kMicroTileItems = 6;
inline constexpr std::size_t kMicroTilePanels = 1;
inline constexpr std::size_t kTableRows = 6;

KSEED_INLINE Floats splat(float value) { return _mm256_set1_ps(value); }
KSEED_INLINE Floats load(const float* from) { return _mm256_loadu_ps(from); }
KSEED_INLINE void store(float* to, Floats values) { _mm256_storeu_ps(to, values); }
KSEED_INLINE void store_as_integers(std::int32_t* to, Floats values) {
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm256_cvttps_epi32(values));
}
KSEED_INLINE Floats add(Floats a, Floats b) { return _mm256_add_ps(a, b); }
KSEED_INLINE Floats sub(Floats a, Floats b) { return _mm256_sub_ps(a, b); }
KSEED_INLINE Floats mul(Floats a, Floats b) { return _mm256_mul_ps(a, b); }
KSEED_INLINE Floats quotient(Floats a, Floats b) { return _mm256_div_ps(a, b); }
KSEED_INLINE Floats square_root(Floats values) { return _mm256_sqrt_ps(values); }
KSEED_INLINE float least_of_lanes(Floats values) {
  __m128 least = _mm_min_ps(_mm256_castps256_ps128(values), _mm256_extractf128_ps(values, 1));
  least = _mm_min_ps(least, _mm_movehl_ps(least, least));
  return _mm_cvtss_f32(_mm_min_ss(least, _mm_movehdup_ps(least)));
}
KSEED_INLINE Floats mul_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
KSEED_INLINE Floats min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
KSEED_INLINE Floats max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
KSEED_INLINE Floats if_less(Floats a, Floats b, Floats yes, Floats no) {
  return _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
KSEED_INLINE unsigned lanes_at_most(Floats a, Floats b) {
  return static_cast<unsigned>(_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)));
}
KSEED_INLINE float sum_of_lanes(Floats values) {
  __m128 sums = _mm_add_ps(_mm256_castps256_ps128(values), _mm256_extractf128_ps(values, 1));
  sums = _mm_add_ps(sums, _mm_movehl_ps(sums, sums));
  return _mm_cvtss_f32(_mm_add_ss(sums, _mm_movehdup_ps(sums)));
}

// Transposes the lower halves of four vectors, and their upper halves.
KSEED_INLINE void transpose_halves(const Floats* in, Floats* out) {
  const Floats low01 = _mm256_unpacklo_ps(in[0], in[1]);
  const Floats high01 = _mm256_unpackhi_ps(in[0], in[1]);
  const Floats low23 = _mm256_unpacklo_ps(in[2], in[3]);
  const Floats high23 = _mm256_unpackhi_ps(in[2], in[3]);
  out[0] = _mm256_shuffle_ps(low01, low23, 0x44);
  out[1] = _mm256_shuffle_ps(low01, low23, 0xEE);
  out[2] = _mm256_shuffle_ps(high01, high23, 0x44);
  out[3] = _mm256_shuffle_ps(high01, high23, 0xEE);
}

KSEED_INLINE void transpose(Floats* square) {
  Floats quads[8];
  transpose_halves(square, quads);
  transpose_halves(square + 4, quads + 4);
  KSEED_UNROLL
  for (int i = 0; i < 4; ++i) {
    square[i] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x20);
    square[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31);
  }
}

KSEED_INLINE void gather_fours(const float* table, const std::int32_t* indices, Floats* out) {
  Floats pairs[4];
  KSEED_UNROLL
  for (int i = 0; i < 4; ++i) {
    pairs[i] = _mm256_set_m128(_mm_loadu_ps(table + 4 * static_cast<std::size_t>(indices[i + 4])),
                               _mm_loadu_ps(table + 4 * static_cast<std::size_t>(indices[i])));
  }
  transpose_halves(pairs, out);
}

struct Octet {
  __m256d low, high;
};

KSEED_INLINE Octet splat_octet(double value) {
  return {_mm256_set1_pd(value), _mm256_set1_pd(value)};
}
KSEED_INLINE Octet load_octet(const double* from) {
  return {_mm256_loadu_pd(from), _mm256_loadu_pd(from + 4)};
}
KSEED_INLINE Octet load_octet(const float* from) {
  return {_mm256_cvtps_pd(_mm_loadu_ps(from)), _mm256_cvtps_pd(_mm_loadu_ps(from + 4))};
}
KSEED_INLINE void store_octet(double* to, const Octet& values) {
  _mm256_storeu_pd(to, values.low);
  _mm256_storeu_pd(to + 4, values.high);
}
KSEED_INLINE Octet add(const Octet& a, const Octet& b) {
  return {_mm256_add_pd(a.low, b.low), _mm256_add_pd(a.high, b.high)};
}
KSEED_INLINE Octet sub(const Octet& a, const Octet& b) {
  return {_mm256_sub_pd(a.low, b.low), _mm256_sub_pd(a.high, b.high)};
}
KSEED_INLINE Octet unfused_mul(const Octet& a, const Octet& b) {
  __m256d low = _mm256_mul_pd(a.low, b.low);
  __m256d high = _mm256_mul_pd(a.high, b.high);
  KSEED_OPAQUE(low);
  KSEED_OPAQUE(high);
  return {low, high};
}
KSEED_INLINE Octet mul_add(const Octet& a, const Octet& b, const Octet& c) {
  return {_mm256_fmadd_pd(a.low, b.low, c.low), _mm256_fmadd_pd(a.high, b.high, c.high)};
}
KSEED_INLINE Octet min(const Octet& a, const Octet& b) {
  return {_mm256_min_pd(a.low, b.low), _mm256_min_pd(a.high, b.high)};
}
KSEED_INLINE Octet square_root(const Octet& a) {
  return {_mm256_sqrt_pd(a.low), _mm256_sqrt_pd(a.high)};
}
KSEED_INLINE double pairwise_sum(const Octet& a) {
  const __m256d pairs = _mm256_add_pd(_mm256_unpacklo_pd(a.low, a.high),
                                      _mm256_unpackhi_pd(a.low, a.high));  // 01, 45, 23, 67
  const __m128d quads = _mm_add_pd(_mm256_castpd256_pd128(pairs), _mm256_extractf128_pd(pairs, 1));
  return _mm_cvtsd_f64(_mm_add_sd(quads, _mm_unpackhi_pd(quads, quads)));
}

KSEED_INLINE Floats center_and_scale(Floats values, const float* origin, float scale) {
  return _mm256_mul_ps(_mm256_sub_ps(values, load(origin)), splat(scale));
}
KSEED_INLINE Floats center_and_scale(const Octet& values, const double* origin, double scale) {
  const Octet result = unfused_mul(sub(values, load_octet(origin)), splat_octet(scale));
  return _mm256_set_m128(_mm256_cvtpd_ps(result.high), _mm256_cvtpd_ps(result.low));
}
KSEED_INLINE Floats load_centered(const float* from, const float* origin, float scale) {
  return center_and_scale(load(from), origin, scale);
}
KSEED_INLINE Floats load_centered(const double* from, const double* origin, double scale) {
  return center_and_scale(load_octet(from), origin, scale);
}
KSEED_INLINE Floats load_centered_part(const float* from, std::size_t count, const float* origin,
                                       float scale) {
  const __m256i wanted = _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count)),
                                            _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
  return center_and_scale(_mm256_maskload_ps(from, wanted), origin, scale);
}
KSEED_INLINE Floats load_centered_part(const double* from, std::size_t count, const double* origin,
                                       double scale) {
  const __m256i limit = _mm256_set1_epi64x(static_cast<long long>(count));
  const __m256i low = _mm256_cmpgt_epi64(limit, _mm256_setr_epi64x(0, 1, 2, 3));
  const __m256i high = _mm256_cmpgt_epi64(limit, _mm256_setr_epi64x(4, 5, 6, 7));
  const Octet values = {_mm256_maskload_pd(from, low),
                        count > 4 ? _mm256_maskload_pd(from + 4, high) : _mm256_setzero_pd()};
  return center_and_scale(values, origin, scale);
}

#include "kseed/simd/filter_kernels.inl"
#include "kseed/simd/row_kernels.inl"
#include "kseed/simd/table_kernels.inl"
// This include must come last, as it uses the kernels above.
#include "kseed/simd/avx2_quantized.inl"

inline constexpr Kernels kKernels = {
    "avx2", kRowKernels<float>, kRowKernels<double>, interleave,
    loosen, kFilterKernels,     kTableKernels,       &kByteKernels};

}  // namespace kseed::detail::avx2
KSEED_TARGET_END

#endif
