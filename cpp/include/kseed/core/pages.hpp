// Operating-system support for memory: huge pages, and limits on the process's address space.
#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>

#ifdef __linux__
#include <sys/mman.h>
#include <sys/resource.h>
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

// Whether RLIMIT_AS or RLIMIT_DATA is set, in which case even a small allocation may fail.
inline bool has_memory_cap() {
#ifdef __linux__
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit = {};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return true;
  }
#endif
  return false;
}

// Whether the process could map `bytes` more bytes. The probe touches no page.
inline bool has_address_space_for([[maybe_unused]] std::size_t bytes) {
#ifdef __linux__
  void* probe = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (probe == MAP_FAILED) return false;
  munmap(probe, bytes);
#endif
  return true;
}

}  // namespace kseed::detail
