// AVX-512 with a bfloat16 filter on AMX tiles. Linux only, as a system call must enable the tiles.
#pragma once

#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_HAS_AMX

#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

#include "kseed/core/compiler/assembly.hpp"
#include "kseed/simd/avx512.hpp"
#include "kseed/simd/quantized_table.hpp"

namespace kseed::detail::amx {

// Asks Linux to enable the tiles. It refuses if, for example, a thread's signal stack is too small.
inline bool permitted() {
  constexpr long kRequestPermission = 0x1023;
  constexpr long kTileData = 18;
  return syscall(SYS_arch_prctl, kRequestPermission, kTileData) == 0;
}

}  // namespace kseed::detail::amx

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw")
namespace kseed::detail::amx {

using namespace avx512;  // NOLINT(*-using-namespace): the vector layer

#include "kseed/simd/amx_kernel.inl"

inline constexpr QuantizedKernels kBfloat16Kernels = {
    permitted, avx2::bfloat16_words, avx2::round_to_bfloat16, avx2::interleave, score_on_tiles, 28,
    150};

inline constexpr Kernels kKernels = table_with("amx", &kBfloat16Kernels);

}  // namespace kseed::detail::amx
KSEED_TARGET_END

#endif
