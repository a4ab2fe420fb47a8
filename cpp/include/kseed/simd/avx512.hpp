// The vector layer for AVX-512. scalar.hpp says what each operation means.
//
// The kernels that read the caller's rows are memory-bound, so their AVX2 versions are reused.
#pragma once

#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_X86

#include <cstddef>
#include <cstdint>

#include "kseed/core/compiler/intrinsics.hpp"
#include "kseed/simd/avx2.hpp"
#include "kseed/simd/kernel_table.hpp"

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw")
namespace kseed::detail::avx512 {

using Floats = __m512;
inline constexpr std::size_t kLanes = 16;
// With two panels, each broadcast is used twice. More items would spill their pointers to memory.
inline constexpr std::size_t kMicroTileItems = 8;
inline constexpr std::size_t kMicroTilePanels = 2;

// GCC 12 warns of uninitialized values inside the unmasked forms of some intrinsics.
inline constexpr __mmask16 kAll = 0xFFFF;

KSEED_INLINE Floats splat(float value) { return _mm512_set1_ps(value); }
KSEED_INLINE Floats load(const float* from) { return _mm512_loadu_ps(from); }
KSEED_INLINE void store(float* to, Floats values) { _mm512_storeu_ps(to, values); }
KSEED_INLINE void store_as_integers(std::int32_t* to, Floats values) {
  _mm512_storeu_si512(to, _mm512_maskz_cvttps_epi32(kAll, values));
}
KSEED_INLINE Floats add(Floats a, Floats b) { return _mm512_add_ps(a, b); }
KSEED_INLINE Floats mul(Floats a, Floats b) { return _mm512_mul_ps(a, b); }
KSEED_INLINE Floats quotient(Floats a, Floats b) { return _mm512_div_ps(a, b); }
KSEED_INLINE Floats square_root(Floats values) { return _mm512_maskz_sqrt_ps(kAll, values); }
KSEED_INLINE float least_of_lanes(Floats values) {
  const __m512d bits = _mm512_castps_pd(values);
  const __m256 low = _mm256_castpd_ps(_mm512_maskz_extractf64x4_pd(0xF, bits, 0));
  const __m256 high = _mm256_castpd_ps(_mm512_maskz_extractf64x4_pd(0xF, bits, 1));
  return avx2::least_of_lanes(_mm256_min_ps(low, high));
}
KSEED_INLINE Floats mul_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
KSEED_INLINE Floats min(Floats a, Floats b) { return _mm512_maskz_min_ps(kAll, a, b); }
KSEED_INLINE Floats max(Floats a, Floats b) { return _mm512_maskz_max_ps(kAll, a, b); }
KSEED_INLINE Floats if_less(Floats a, Floats b, Floats yes, Floats no) {
  return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), no, yes);
}
KSEED_INLINE unsigned lanes_at_most(Floats a, Floats b) {
  return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
}

using Octet = __m512d;
inline constexpr std::size_t kTableRows = 12;

KSEED_INLINE Octet splat_octet(double value) { return _mm512_set1_pd(value); }
KSEED_INLINE Octet load_octet(const double* from) { return _mm512_loadu_pd(from); }
KSEED_INLINE void store_octet(double* to, Octet values) { _mm512_storeu_pd(to, values); }
KSEED_INLINE Octet add(Octet a, Octet b) { return _mm512_add_pd(a, b); }
KSEED_INLINE Octet mul_add(Octet a, Octet b, Octet c) { return _mm512_fmadd_pd(a, b, c); }
KSEED_INLINE Octet min(Octet a, Octet b) { return _mm512_maskz_min_pd(0xFF, a, b); }
KSEED_INLINE Octet square_root(Octet values) { return _mm512_maskz_sqrt_pd(0xFF, values); }

#include "kseed/simd/filter_kernels.inl"
#include "kseed/simd/table_kernels.inl"

// The arithmetic of avx2_quantized.inl, twice as wide.
struct ByteArithmetic : FloatArithmetic {
  static constexpr bool kHasUnits = true;
  static constexpr std::size_t kRunWords = avx2::ByteArithmetic::kRunWords;
  static KSEED_INLINE Vector step(Vector item, Vector lanes, Vector sum) {
    return add_byte_pairs(item, lanes, sum);
  }
  static KSEED_INLINE Floats to_floats(Vector sum) {
    return _mm512_maskz_cvtepi32_ps(
        kAll, _mm512_madd_epi16(_mm512_castps_si512(sum), _mm512_set1_epi16(1)));
  }
};

inline constexpr QuantizedKernels kByteKernels = {always_permitted,
                                                  avx2::kByteKernels.words,
                                                  avx2::kByteKernels.round,
                                                  avx2::kByteKernels.interleave,
                                                  score<ByteArithmetic>,
                                                  28,
                                                  56};

// Returns the AVX-512 kernel table, with the given quantized filter.
constexpr Kernels table_with(const char* name, const QuantizedKernels* quantized) {
  return {name,
          avx2::kRowKernels<float>,
          avx2::kRowKernels<double>,
          avx2::interleave,
          avx2::loosen,
          kFilterKernels,
          kTableKernels,
          quantized};
}

inline constexpr Kernels kKernels = table_with("avx512", &kByteKernels);

}  // namespace kseed::detail::avx512
KSEED_TARGET_END

// AVX-512 with VNNI, which multiplies and adds four pairs of bytes in one instruction.
KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw,avx512vnni")
namespace kseed::detail::avx512::vnni {

#include "kseed/simd/score_kernel.inl"

struct ByteArithmetic : FloatArithmetic {
  static constexpr bool kHasUnits = true;
  static constexpr std::size_t kRunWords = avx2::VnniBytes::kRunWords;
  static KSEED_INLINE Vector step(Vector item, Vector lanes, Vector sum) {
    return add_byte_quads(item, lanes, sum);
  }
  static KSEED_INLINE Floats to_floats(Vector sum) {
    return _mm512_maskz_cvtepi32_ps(kAll, _mm512_castps_si512(sum));
  }
};

inline constexpr QuantizedKernels kByteKernels = {always_permitted,
                                                  words_with_offsets<ByteArithmetic::kRunWords>,
                                                  avx2::round_to_bytes<avx2::VnniBytes>,
                                                  avx2::interleave_with_offset<avx2::VnniBytes>,
                                                  score<ByteArithmetic>,
                                                  28,
                                                  95};

inline constexpr Kernels kKernels = table_with("avx512", &kByteKernels);

}  // namespace kseed::detail::avx512::vnni
KSEED_TARGET_END

#endif
