// Large arrays in large pages.
#pragma once

#include <cstddef>
#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace kseed::detail {

// Faulting in fresh memory 4 kB at a time takes several times as long as filling it.
inline void prefer_large_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{2} << 20U;
  if (bytes < 2 * kLargePage) return;
  const std::size_t to_boundary = (0 - reinterpret_cast<std::uintptr_t>(memory)) % kLargePage;
  madvise(static_cast<char*>(memory) + to_boundary, (bytes - to_boundary) / kLargePage * kLargePage,
          MADV_HUGEPAGE);
#endif
}

}  // namespace kseed::detail
