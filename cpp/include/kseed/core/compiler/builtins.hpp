// Portable wrappers for compiler built-ins: prefetches, pauses and bit operations.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kseed/core/assert.hpp"
#include "kseed/core/compiler/attributes.hpp"

#ifdef KSEED_MSVC
#include <intrin.h>
#endif

namespace kseed::detail {

inline constexpr std::size_t kCacheLine = 64;

KSEED_INLINE void prefetch([[maybe_unused]] const void* address) {
#if defined(KSEED_GNU)
  __builtin_prefetch(address);
#elif defined(KSEED_MSVC) && defined(KSEED_X86)
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0);
#endif
}

// Prefetches into the L2 cache. The address need not be valid.
KSEED_INLINE void prefetch_far([[maybe_unused]] std::uintptr_t address) {
  // NOLINTBEGIN(*-no-int-to-ptr)
#if defined(KSEED_GNU)
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
#elif defined(KSEED_MSVC) && defined(KSEED_X86)
  _mm_prefetch(reinterpret_cast<const char*>(address), _MM_HINT_T1);
#endif
  // NOLINTEND(*-no-int-to-ptr)
}

// Tells the CPU that this is a spin loop, so that it leaves the core to a sibling thread.
KSEED_INLINE void pause_cpu() {
#if defined(KSEED_GNU) && defined(KSEED_X86)
  __builtin_ia32_pause();
#elif defined(KSEED_GNU) && defined(KSEED_NEON)
  __asm__ __volatile__("isb");  // `yield` does nothing on most Arm cores
#elif defined(KSEED_MSVC) && defined(KSEED_X86)
  _mm_pause();
#endif
}

// Population count. Without -mpopcnt, the compiler's built-in would be a library call.
inline constexpr std::size_t count_bits(std::uint64_t bits) {
  bits -= (bits >> 1U) & 0x5555555555555555U;
  bits = (bits & 0x3333333333333333U) + ((bits >> 2U) & 0x3333333333333333U);
  return (((bits + (bits >> 4U)) & 0x0F0F0F0F0F0F0F0FU) * 0x0101010101010101U) >> 56U;
}

KSEED_INLINE std::size_t lowest_bit(std::uint64_t bits) {
  KSEED_ASSERT(bits != 0);
#if defined(KSEED_GNU)
  return static_cast<std::size_t>(__builtin_ctzll(bits));
#elif defined(KSEED_MSVC)
  unsigned long position = 0;
  _BitScanForward64(&position, bits);
  return position;
#else
  return count_bits(~bits & (bits - 1));
#endif
}

KSEED_INLINE std::size_t highest_bit(std::uint64_t bits) {
  KSEED_ASSERT(bits != 0);
#if defined(KSEED_GNU)
  return 63 - static_cast<std::size_t>(__builtin_clzll(bits));
#elif defined(KSEED_MSVC)
  unsigned long position = 0;
  _BitScanReverse64(&position, bits);
  return position;
#else
  for (unsigned shift = 1; shift < 64; shift *= 2) bits |= bits >> shift;
  return count_bits(bits) - 1;
#endif
}

// A substitute for C++20's std::bit_cast.
template <class To, class From>
To bit_cast(From value) {
  static_assert(sizeof(To) == sizeof(From));
  To result;
  std::memcpy(&result, &value, sizeof(result));
  return result;
}

inline bool is_little_endian() {
  const std::uint16_t one = 1;
  return *reinterpret_cast<const unsigned char*>(&one) == 1;
}

}  // namespace kseed::detail
