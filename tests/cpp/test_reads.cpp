// How often a fit reads X, where only a part of it can be in memory at once.
#include <csignal>
#include <cstdint>

#include "naive.hpp"
#include "system.hpp"

namespace {

#ifdef __linux__
using namespace naive;

// Stands in for the page cache of a memory map: only the pages that were fetched last are readable.
struct PageCache {
  static constexpr size_t kPages = 2048;
  static inline size_t page_bytes = 0;
  static inline char* resident[kPages] = {};
  static inline size_t fetches = 0;

  static void fetch(int /*signal*/, siginfo_t* fault, void* /*context*/) {
    char*& slot = resident[fetches++ % kPages];
    if (slot != nullptr) mprotect(slot, page_bytes, PROT_NONE);
    slot = static_cast<char*>(fault->si_addr) -
           reinterpret_cast<std::uintptr_t>(fault->si_addr) % page_bytes;
    mprotect(slot, page_bytes, PROT_READ);
  }
};

TEST_CASE("a default fit of many rows reads X four times" * doctest::test_suite("large")) {
  const size_t d = 8;
  const size_t pages = 12 * PageCache::kPages;
  const size_t bytes = pages * (PageCache::page_bytes = static_cast<size_t>(getpagesize()));
  auto* values = static_cast<float*>(
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  Random random(1);
  std::generate_n(values, bytes / sizeof(float),
                  [&] { return static_cast<float>(random.uniform()); });

  struct sigaction ours = {};
  struct sigaction earlier = {};
  ours.sa_sigaction = PageCache::fetch;
  ours.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &ours, &earlier);
  mprotect(values, bytes, PROT_NONE);
  kseed::KMeansOptions options;
  options.n_threads = 1;
  kseed::kmeans(kseed::MatrixView<float>(values, bytes / sizeof(float) / d, d), 20, options);
  sigaction(SIGSEGV, &earlier, nullptr);
  munmap(values, bytes);

  // The pilots add a few thousand scattered rows.
  CHECK(PageCache::fetches >= 3 * pages);
  CHECK(PageCache::fetches <= 4 * pages + 4000);
}
#endif

}  // namespace
