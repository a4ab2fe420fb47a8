// What differs between compilers. `make test-portable` runs these on the fallbacks.
#include <cstdint>
#include <vector>

#include "naive.hpp"

namespace {

namespace detail = kseed::detail;

TEST_CASE("bits are found and counted as by looking at each") {
  detail::Random random(1);
  for (unsigned trial = 0; trial < 64 * 64; ++trial) {
    const std::uint64_t bits = (random.bits() >> trial / 64 | 1U) << trial % 64;
    std::vector<std::size_t> set;
    for (std::size_t at = 0; at < 64; ++at) {
      if ((bits >> at & 1U) != 0) set.push_back(at);
    }
    CHECK(detail::count_bits(bits) == set.size());
    CHECK(detail::lowest_bit(bits) == set.front());
    CHECK(detail::highest_bit(bits) == set.back());
  }
}

#ifdef __x86_64__
TEST_CASE("the CPU's features are those that the compiler's own test finds") {
  const detail::X86Features cpu = detail::x86_features();
  CHECK(cpu.avx2 == (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")));
  CHECK(cpu.avx512 == static_cast<bool>(__builtin_cpu_supports("avx512bw")));
  CHECK(cpu.vnni == static_cast<bool>(__builtin_cpu_supports("avx512vnni")));
  if (cpu.avx512) {
    CHECK((detail::kernels_named("avx512").quantized == &detail::avx512::vnni::kByteKernels) ==
          cpu.vnni);
  }
}
#endif

TEST_CASE("macOS is trusted with AVX-512 from 12.2 on") {
  for (const char* release : {"19.6.0", "20.9.0", "21.2.0", "21", ""})
    CHECK_FALSE(detail::darwin_keeps_mask_registers(release));
  for (const char* release : {"21.3.0", "21.10.0", "22.0.0"})
    CHECK(detail::darwin_keeps_mask_registers(release));
}

TEST_CASE("AMX is chosen only by its name") {
  kseed::detail::Kernels older = kseed::detail::kernels();
  kseed::detail::Kernels amx = older;
  older.name = "avx512";
  amx.name = "amx";
  CHECK(&kseed::detail::kernels_named(nullptr, {&older, &amx}) == &older);
  CHECK(&kseed::detail::kernels_named("amx", {&older, &amx}) == &amx);
}

}  // namespace
