// The most float32 multiply-adds that one core can do with each instruction set.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <string>

#include "kseed/simd/dispatch.hpp"

#define KSEED_UNROLL_CHAINS KSEED_UNROLL_BY(48)

// Each set has enough chains to hide the latency, and few enough to stay in registers.

namespace bench::scalar {
using namespace kseed::detail::scalar;
// The compiler may put four in a register, as it may in the scalar kernels.
inline constexpr std::size_t kChains = 48;
#include "peak.inl"
}  // namespace bench::scalar

#if defined(KSEED_X86)
KSEED_TARGET_BEGIN("avx2,fma")
namespace bench::avx2 {
using namespace kseed::detail::avx2;
inline constexpr std::size_t kChains = 12;
#include "peak.inl"
}  // namespace bench::avx2
KSEED_TARGET_END

KSEED_TARGET_BEGIN("avx2,fma,avx512f,avx512bw")
namespace bench::avx512 {
using namespace kseed::detail::avx512;
inline constexpr std::size_t kChains = 24;
#include "peak.inl"
}  // namespace bench::avx512
KSEED_TARGET_END
#elif defined(KSEED_NEON)
namespace bench::neon {
using namespace kseed::detail::neon;
inline constexpr std::size_t kChains = 24;
#include "peak.inl"
}  // namespace bench::neon
#endif

namespace bench {

// A few milliseconds of multiply-adds. Returns the operations done.
inline double burst(const std::string& simd) {
  constexpr std::size_t kSteps = 500000;
  if (simd == "scalar") return scalar::multiply_add(kSteps);
#if defined(KSEED_X86)
  if (simd == "avx2") return avx2::multiply_add(kSteps);
  if (simd == "avx512" || simd == "amx") return avx512::multiply_add(kSteps);
#elif defined(KSEED_NEON)
  if (simd == "neon") return neon::multiply_add(kSteps);
#endif
  throw std::logic_error("peak.hpp has no loop for " + simd);
}

// Operations a second, as the median of some bursts. Clock speeds drift, so ask when you need it.
inline double peak_flops(const std::string& simd) {
  using Clock = std::chrono::steady_clock;
  std::array<double, 7> rates{};
  for (double& rate : rates) {
    const Clock::time_point start = Clock::now();
    const double operations = burst(simd);
    rate = operations / std::chrono::duration<double>(Clock::now() - start).count();
  }
  std::sort(rates.begin(), rates.end());
  return rates[rates.size() / 2];
}

}  // namespace bench
