// Inline assembly. On x86, operands are written in both orders, for -masm=att and -masm=intel.
#pragma once

#include <cstddef>

#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/compiler/intrinsics.hpp"

// Hides a value's origin from the optimizer, which otherwise fuses a product into the next sum
// wherever the target has FMA. From Visual Studio 2022 on, MSVC does that only on request.
#if defined(KSEED_GNU) && defined(KSEED_X86)
#define KSEED_OPAQUE(value) __asm__("" : "+x"(value))
#elif defined(KSEED_GNU) && defined(KSEED_NEON)
#define KSEED_OPAQUE(value) __asm__("" : "+w"(value))
#elif defined(KSEED_MSVC) && _MSC_VER >= 1930 && !defined(_M_FP_CONTRACT)
#define KSEED_OPAQUE(value) static_cast<void>(value)
#else
#define KSEED_OPAQUE(value)                \
  do {                                     \
    const auto* volatile place = &(value); \
    (value) = *place;                      \
  } while (false)
#endif

// The next three functions multiply the unsigned bytes of `lanes` by the signed bytes of `item` and
// add the products to `sum`. With intrinsics, GCC uses two registers per sum and runs out of them.
#ifdef KSEED_X86
KSEED_TARGET_BEGIN("avx2,fma")
namespace kseed::detail {

// Adds two byte products to each 16-bit element.
KSEED_INLINE __m256 add_byte_pairs(__m256 item, __m256 lanes, __m256 sum) {
#ifdef KSEED_GNU
  __m256 pairs;
  __asm__("vpmaddubsw {%2, %3, %1|%1, %3, %2}\n\tvpaddw {%1, %0, %0|%0, %0, %1}"
          : "+x"(sum), "=&x"(pairs)
          : "x"(item), "x"(lanes));
  return sum;
#else
  const __m256i pairs = _mm256_maddubs_epi16(_mm256_castps_si256(lanes), _mm256_castps_si256(item));
  return _mm256_castsi256_ps(_mm256_add_epi16(_mm256_castps_si256(sum), pairs));
#endif
}

}  // namespace kseed::detail
KSEED_TARGET_END

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw")
namespace kseed::detail {

KSEED_INLINE __m512 add_byte_pairs(__m512 item, __m512 lanes, __m512 sum) {
#ifdef KSEED_GNU
  __m512 pairs;
  __asm__("vpmaddubsw {%2, %3, %1|%1, %3, %2}\n\tvpaddw {%1, %0, %0|%0, %0, %1}"
          : "+v"(sum), "=&v"(pairs)
          : "v"(item), "v"(lanes));
  return sum;
#else
  const __m512i pairs = _mm512_maddubs_epi16(_mm512_castps_si512(lanes), _mm512_castps_si512(item));
  return _mm512_castsi512_ps(_mm512_add_epi16(_mm512_castps_si512(sum), pairs));
#endif
}

}  // namespace kseed::detail
KSEED_TARGET_END

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw,avx512vnni")
namespace kseed::detail {

// Adds four byte products to each 32-bit element.
KSEED_INLINE __m512 add_byte_quads(__m512 item, __m512 lanes, __m512 sum) {
#ifdef KSEED_GNU
  __asm__("vpdpbusd {%1, %2, %0|%0, %2, %1}" : "+v"(sum) : "v"(item), "v"(lanes));
  return sum;
#else
  return _mm512_castsi512_ps(_mm512_dpbusd_epi32(
      _mm512_castps_si512(sum), _mm512_castps_si512(lanes), _mm512_castps_si512(item)));
#endif
}

}  // namespace kseed::detail
KSEED_TARGET_END
#endif

#ifdef KSEED_NEON
namespace kseed::detail {

// Adds four products of signed bytes to each 32-bit element.
KSEED_INLINE float32x4_t add_byte_quads(float32x4_t item, float32x4_t lanes, float32x4_t sum) {
#if defined(KSEED_GNU) && !defined(__ARM_FEATURE_DOTPROD)
  // Assemblers reject `sdot` without a flag, so its opcode is built from the register numbers.
  __asm__(
      ".irp "
      "n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
      ".set .Lkseed_v\\n, \\n\n"
      ".endr\n"
      ".inst 0x4E809400 | .Lkseed_%0 | (.Lkseed_%1 << 5) | (.Lkseed_%2 << 16)"
      : "+w"(sum)
      : "w"(item), "w"(lanes));
  return sum;
#else
  const int8x16_t a = vreinterpretq_s8_f32(item);
  const int8x16_t b = vreinterpretq_s8_f32(lanes);
#ifdef __ARM_FEATURE_DOTPROD
  return vreinterpretq_f32_s32(vdotq_s32(vreinterpretq_s32_f32(sum), a, b));
#else
  const int32x4_t quads = vpaddq_s32(vpaddlq_s16(vmull_s8(vget_low_s8(a), vget_low_s8(b))),
                                     vpaddlq_s16(vmull_high_s8(a, b)));
  return vreinterpretq_f32_s32(vaddq_s32(vreinterpretq_s32_f32(sum), quads));
#endif
#endif
}

}  // namespace kseed::detail
#endif

// The tile instructions that the AMX filter needs. They have no portable form.
#ifdef KSEED_HAS_AMX
namespace kseed::detail::amx {

// GCC's intrinsics for the tiles take no template arguments and hide what memory they touch.
KSEED_INLINE void tiles_configure(const void* shapes) {
  __asm__ volatile("ldtilecfg {(%0)|[%0]}" : : "r"(shapes) : "memory");
}
KSEED_INLINE void tiles_describe(void* shapes) {
  __asm__ volatile("sttilecfg {(%0)|[%0]}" : : "r"(shapes) : "memory");
}
KSEED_INLINE void tiles_release() { __asm__ volatile("tilerelease"); }
template <int Tile>
KSEED_INLINE void tile_zero() {
  __asm__ volatile("tilezero {%%|}tmm%c0" : : "i"(Tile));
}
template <int Tile>
KSEED_INLINE void tile_load(const float* from, std::size_t stride) {
  __asm__ volatile("tileloadd {(%0,%1,4), %%tmm%c2|tmm%c2, [%0+%1*4]}"
                   :
                   : "r"(from), "r"(stride), "i"(Tile)
                   : "memory");
}
template <int Tile>
KSEED_INLINE void tile_store(float* to, std::size_t stride) {  // NOLINT(*-non-const-parameter)
  __asm__ volatile("tilestored {%%tmm%c2, (%0,%1,4)|[%0+%1*4], tmm%c2}"
                   :
                   : "r"(to), "r"(stride), "i"(Tile)
                   : "memory");
}
// Sums[i][lane] += the dot product of row i of Items with that lane of Lanes.
template <int Sums, int Items, int Lanes>
KSEED_INLINE void tile_multiply() {
  __asm__ volatile("tdpbf16ps {%%tmm%c2, %%tmm%c1, %%tmm%c0|tmm%c0, tmm%c1, tmm%c2}"
                   :
                   : "i"(Sums), "i"(Items), "i"(Lanes));
}

}  // namespace kseed::detail::amx
#endif
