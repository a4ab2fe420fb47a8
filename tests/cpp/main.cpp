#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <string>

namespace {

constexpr int kSkipped = 77;  // SKIP_RETURN_CODE in CMakeLists.txt

// Asks the CPU and not kseed, so that a fault in dispatch fails the tests instead of skipping them.
bool cpu_lacks([[maybe_unused]] const std::string& simd) {
#ifdef __x86_64__
  if (simd == "avx2") return !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma");
  if (simd == "avx512") return !__builtin_cpu_supports("avx512bw");
  if (simd == "amx") {
    std::ifstream cpu("/proc/cpuinfo");
    const std::istream_iterator<std::string> end;
    return std::find(std::istream_iterator<std::string>(cpu), end, "amx_bf16") == end;
  }
#endif
  return false;
}

}  // namespace

int main(int argc, char** argv) {
  const char* forced = std::getenv("KSEED_SIMD");
  if (forced != nullptr && cpu_lacks(forced)) {
    std::printf("skipped: this CPU lacks %s\n", forced);
    return kSkipped;
  }
  return doctest::Context(argc, argv).run();
}
