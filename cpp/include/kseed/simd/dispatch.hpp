// Chooses the kernels for this CPU, once for the process.
#pragma once

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#ifdef __APPLE__
#include <sys/utsname.h>
#endif

#include "kseed/simd/amx.hpp"
#include "kseed/simd/avx2.hpp"
#include "kseed/simd/avx512.hpp"
#include "kseed/simd/kernel_table.hpp"
#include "kseed/simd/neon.hpp"
#include "kseed/simd/scalar.hpp"

namespace kseed::detail {

// Before macOS 12.2, which is Darwin 21.3, returning from a signal handler can corrupt AVX-512's
// mask registers.
inline bool darwin_keeps_mask_registers(const char* release) {
  char* rest = nullptr;
  const long major = std::strtol(release, &rest, 10);
  return major > 21 || (major == 21 && *rest == '.' && std::strtol(rest + 1, nullptr, 10) >= 3);
}

inline bool system_keeps_mask_registers() {
#ifdef __APPLE__
  utsname system = {};
  return uname(&system) == 0 && darwin_keeps_mask_registers(system.release);
#else
  return true;
#endif
}

// Slowest first.
inline std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> tables = {&scalar::kKernels};
#if defined(__x86_64__)
  // The compiler's test also checks that the operating system saves the wide registers.
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return tables;
  tables.push_back(&avx2::kKernels);
  if (!__builtin_cpu_supports("avx512bw") || !system_keeps_mask_registers()) return tables;
  tables.push_back(__builtin_cpu_supports("avx512vnni") ? &avx512::vnni::kKernels
                                                        : &avx512::kKernels);
#ifdef KSEED_HAS_AMX
  if (amx::present()) tables.push_back(&amx::kKernels);
#endif
#elif defined(__aarch64__)
  tables.push_back(&neon::kKernels);
#endif
  return tables;
}

// The named instruction set, or the fastest where there is no name.
inline const Kernels& kernels_named(const char* name) {
  const std::vector<const Kernels*> tables = available_kernels();
  if (name == nullptr || *name == '\0') return *tables.back();
  std::string choices;
  for (const Kernels* table : tables) {
    if (std::string(name) == table->name) return *table;
    choices += choices.empty() ? "" : ", ";
    choices += table->name;
  }
  throw std::invalid_argument("KSEED_SIMD=" + std::string(name) +
                              " is not available on this CPU, which has: " + choices);
}

inline const Kernels& kernels() {
  static const Kernels& chosen = kernels_named(std::getenv("KSEED_SIMD"));
  return chosen;
}

}  // namespace kseed::detail
