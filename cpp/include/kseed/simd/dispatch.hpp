// Chooses the kernels for this CPU, once for the process.
#pragma once

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "kseed/core/compiler/cpu_features.hpp"
#include "kseed/simd/amx.hpp"
#include "kseed/simd/avx2.hpp"
#include "kseed/simd/avx512.hpp"
#include "kseed/simd/kernel_table.hpp"
#include "kseed/simd/neon.hpp"
#include "kseed/simd/scalar.hpp"

namespace kseed::detail {

// Returns the kernel tables that this CPU can run, slowest first.
inline std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> tables = {&scalar::kKernels};
#if defined(KSEED_X86)
  // The features are cached, because CPUID takes microseconds in a virtual machine.
  static const X86Features cpu = x86_features();
  if (cpu.avx2) tables.push_back(&avx2::kKernels);
  if (cpu.avx512) tables.push_back(cpu.vnni ? &avx512::vnni::kKernels : &avx512::kKernels);
#ifdef KSEED_HAS_AMX
  if (cpu.amx) tables.push_back(&amx::kKernels);
#endif
#elif defined(KSEED_NEON)
  tables.push_back(&neon::kKernels);
#endif
  return tables;
}

// Returns the named kernels, or the fastest if `name` is empty. AMX is used only if named: it has
// never run on a real CPU, and enabling its tiles restricts sigaltstack in the whole process.
inline const Kernels& kernels_named(
    const char* name, const std::vector<const Kernels*>& tables = available_kernels()) {
  if (name == nullptr || *name == '\0')
    return *tables[tables.size() - (std::string(tables.back()->name) == "amx" ? 2 : 1)];
  std::string choices;
  for (const Kernels* table : tables) {
    if (std::string(name) == table->name) return *table;
    choices += choices.empty() ? "" : ", ";
    choices += table->name;
  }
  throw std::invalid_argument("KSEED_SIMD=" + std::string(name) +
                              " is not available on this CPU, which has: " + choices);
}

KSEED_NOINLINE inline const Kernels& kernels_of_environment() {
  return kernels_named(std::getenv("KSEED_SIMD"));
}

inline const Kernels& kernels() {
  static const Kernels& chosen = kernels_of_environment();
  return chosen;
}

}  // namespace kseed::detail
