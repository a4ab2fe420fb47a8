// Detects the instruction sets that both the CPU and the operating system support.
#pragma once

#include <array>
#include <cstdint>
#include <cstdlib>

#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_MSVC
#include <intrin.h>
#endif
#ifdef __APPLE__
#include <sys/utsname.h>
#endif
#if defined(KSEED_NEON) && defined(__linux__)
#include <sys/auxv.h>
#endif

namespace kseed::detail {

// Before macOS 12.2, which is Darwin 21.3, returning from a signal handler can corrupt AVX-512's
// mask registers.
inline bool darwin_keeps_mask_registers(const char* release) {
  char* rest = nullptr;
  const long major = std::strtol(release, &rest, 10);
  return major > 21 || (major == 21 && *rest == '.' && std::strtol(rest + 1, nullptr, 10) >= 3);
}

#ifdef KSEED_X86
// Returns EAX, EBX, ECX and EDX. Clang's <cpuid.h> does not assemble with -masm=intel.
inline std::array<std::uint32_t, 4> cpuid(int leaf) {
  std::array<std::uint32_t, 4> out = {};
#ifdef KSEED_MSVC
  __cpuidex(reinterpret_cast<int*>(out.data()), leaf, 0);
#else
  __asm__("cpuid" : "=a"(out[0]), "=b"(out[1]), "=c"(out[2]), "=d"(out[3]) : "a"(leaf), "c"(0));
#endif
  return out;
}

// Reads XCR0, which has a bit for each register set that the OS saves on a context switch.
inline std::uint32_t saved_registers() {
#ifdef KSEED_MSVC
  return static_cast<std::uint32_t>(_xgetbv(0));
#else
  std::uint32_t low = 0;
  __asm__ volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
  return low;
#endif
}

struct X86Features {
  bool avx2 = false;    // with FMA
  bool avx512 = false;  // F and BW
  bool vnni = false;
  bool amx = false;  // for bfloat16
};

inline X86Features x86_features() {
  const auto has = [](std::uint32_t bits, auto... at) { return (... && ((bits >> at & 1U) != 0)); };
  X86Features found;
  if (cpuid(0)[0] < 7 || !has(cpuid(1)[2], /*FMA*/ 12, /*XGETBV*/ 27, /*AVX*/ 28)) return found;
  const std::uint32_t saved = saved_registers();
#ifdef __APPLE__
  // macOS sets the AVX-512 bits of XCR0 only after a thread has first used those registers.
  utsname system = {};
  const bool saves_widest = uname(&system) == 0 && darwin_keeps_mask_registers(system.release);
#else
  const bool saves_widest = has(saved, 5, 6, 7);
#endif
  const std::array<std::uint32_t, 4> newer = cpuid(7);
  found.avx2 = has(saved, 1, 2) && has(newer[1], 5);
  found.avx512 = found.avx2 && saves_widest && has(newer[1], 16, 30);
  found.vnni = found.avx512 && has(newer[2], 11);
  found.amx = found.avx512 && has(saved, 17, 18) && has(newer[3], 22, 24);
  return found;
}
#endif

#ifdef KSEED_NEON
// `sdot` came with Armv8.2, and every Arm Mac has it.
inline bool has_dot_products() {
#if defined(__ARM_FEATURE_DOTPROD) || defined(__APPLE__)
  return true;
#elif defined(__linux__)
  constexpr unsigned long kAsimdDotProduct = 1UL << 20U;
  return (getauxval(AT_HWCAP) & kAsimdDotProduct) != 0;
#else
  return false;
#endif
}
#endif

}  // namespace kseed::detail
