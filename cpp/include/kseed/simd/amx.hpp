// AVX-512 with a bfloat16 filter on AMX tiles. Linux only, as the kernel must be asked for them.
#pragma once

#if defined(__x86_64__) && defined(__linux__) && (__GNUC__ >= 11 || __clang_major__ >= 12)
#define KSEED_HAS_AMX

#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

#include "kseed/simd/avx512.hpp"
#include "kseed/simd/narrow_table.hpp"

namespace kseed::detail::amx {

// For a CPU that is known to have AVX-512, and so XGETBV and this leaf of CPUID. Clang's <cpuid.h>
// does not assemble with -masm=intel.
inline bool present() {
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  constexpr unsigned kTileAndBfloat16 = (1U << 24U) | (1U << 22U);
  __asm__("cpuid" : "=a"(eax), "=b"(ebx), "=c"(ecx), "=d"(edx) : "a"(7), "c"(0));
  if ((edx & kTileAndBfloat16) != kTileAndBfloat16) return false;
  constexpr unsigned kTileState = 3U << 17U;
  __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
  return (eax & kTileState) == kTileState;
}

// Refused, for one, where a thread's signal stack is too small for the tiles.
inline bool permitted() {
  constexpr long kRequestPermission = 0x1023;
  constexpr long kTileData = 18;
  return syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
}

// Assembly, because GCC's intrinsics take no template arguments and hide what memory they touch.
// Operands stand in both orders, for -masm=att and -masm=intel.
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
KSEED_INLINE void tile_store(float* to) {  // NOLINT(*-non-const-parameter)
  __asm__ volatile("tilestored {%%tmm%c2, (%0,%1,4)|[%0+%1*4], tmm%c2}"
                   :
                   : "r"(to), "r"(kPanel), "i"(Tile)
                   : "memory");
}
// Sums[i][lane] += the dot product of line i of Items with that lane of Lanes.
template <int Sums, int Items, int Lanes>
KSEED_INLINE void tile_multiply() {
  __asm__ volatile("tdpbf16ps {%%tmm%c2, %%tmm%c1, %%tmm%c0|tmm%c0, tmm%c1, tmm%c2}"
                   :
                   : "i"(Sums), "i"(Items), "i"(Lanes));
}

}  // namespace kseed::detail::amx

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw")
namespace kseed::detail::amx {

using namespace avx512;  // NOLINT(*-using-namespace): the vector layer

#include "kseed/simd/tile_kernel.inl"

inline constexpr NarrowKernels kBfloat16Kernels = {
    permitted, avx2::bfloat16_words, avx2::round_to_bfloat16, avx2::interleave, score_on_tiles, 28,
    150};

inline constexpr Kernels kKernels = table_with("amx", &kBfloat16Kernels);

}  // namespace kseed::detail::amx
KSEED_TARGET_END

#endif
