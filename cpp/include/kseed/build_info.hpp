// What this build does on this machine.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/cpus.hpp"
#include "kseed/simd/dispatch.hpp"
#include "kseed/version.hpp"

namespace kseed::detail {

template <class Lazy>
BuildInfo run_build_info() {
  BuildInfo info;
  info.version = std::to_string(KSEED_VERSION_MAJOR) + "." + std::to_string(KSEED_VERSION_MINOR) +
                 "." + std::to_string(KSEED_VERSION_PATCH);
  info.simd = kernels().name;
  for (const Kernels* table : available_kernels()) {
    info.simd_available.emplace_back(table->name);
  }
  info.n_threads = default_threads();
  return info;
}

}  // namespace kseed::detail
