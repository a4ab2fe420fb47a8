// The quantized filters with their few instructions in plain C++, so that any CPU can test their
// packing, their tiling and their bounds.
#pragma once

#include <doctest/doctest.h>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <kseed/kseed.hpp>
#include <string>
#include <vector>

namespace emulated {

using namespace kseed::detail;          // NOLINT(*-using-namespace)
using namespace kseed::detail::scalar;  // NOLINT(*-using-namespace): the vector layer

inline std::uint16_t half_of(const float* words, std::size_t index) {
  std::uint16_t bits = 0;
  std::memcpy(&bits, reinterpret_cast<const char*>(words) + 2 * index, sizeof(bits));
  return bits;
}

inline float widened(std::uint16_t bfloat16) {
  const auto value = static_cast<float>(Bfloat{bfloat16});
  return std::isnormal(value) ? value : 0;  // AMX flushes subnormals
}

// The micro-tile of AVX-512.
inline constexpr std::size_t kMicroTileItems = 8;
inline constexpr std::size_t kMicroTilePanels = 2;
#include "kseed/simd/score_kernel.inl"

// vpdpbusd on one lane: the panel's bytes are unsigned, and the item's signed.
struct VnniArithmetic {
  using Vector = std::uint32_t;
  static constexpr std::size_t kItems = kMicroTileItems;
  static constexpr bool kHasUnits = true;
  static constexpr std::size_t kRunWords = 128;
  static Vector load_words(const float* from) {
    return half_of(from, 0) | Vector{half_of(from, 1)} << 16U;
  }
  static Vector repeat(const float* from) { return load_words(from); }
  static Vector step(Vector item, Vector lanes, Vector sum) {
    for (unsigned shift = 0; shift < 32; shift += 8) {
      sum += static_cast<Vector>(static_cast<std::int8_t>(item >> shift) *
                                 static_cast<std::uint8_t>(lanes >> shift));
    }
    return sum;
  }
  static float to_floats(Vector sum) { return static_cast<float>(static_cast<std::int32_t>(sum)); }
};

inline thread_local float tiles[8][16][16];
inline thread_local std::array<std::uint8_t, 64> tile_shapes = {};

inline void tiles_configure(const void* shapes) {
  std::memcpy(tile_shapes.data(), shapes, tile_shapes.size());
  std::memset(tiles, 0x7F, sizeof(tiles));
}
inline void tiles_describe(void* shapes) {
  std::memcpy(shapes, tile_shapes.data(), tile_shapes.size());
}
inline void tiles_release() { tile_shapes = {}; }
template <int Tile>
void tile_zero() {
  std::memset(tiles[Tile], 0, sizeof(tiles[Tile]));
}
template <int Tile>
void tile_load(const float* from, std::size_t stride) {
  for (std::size_t i = 0; i < 16; ++i) std::memcpy(tiles[Tile][i], from + i * stride, 64);
}
template <int Tile>
void tile_store(float* to, std::size_t stride) {
  for (std::size_t i = 0; i < 16; ++i) std::memcpy(to + i * stride, tiles[Tile][i], 64);
}
// tdpbf16ps.
template <int Sums, int Items, int Lanes>
void tile_multiply() {
  for (std::size_t k = 0; k < 32; ++k) {
    float lanes[16];
    for (std::size_t lane = 0; lane < 16; ++lane) {
      lanes[lane] = widened(half_of(&tiles[Lanes][k / 2][lane], k % 2));
    }
    for (std::size_t i = 0; i < 16; ++i) {
      const float item = widened(half_of(tiles[Items][i], k));
      for (std::size_t lane = 0; lane < 16; ++lane) tiles[Sums][i][lane] += item * lanes[lane];
    }
  }
}

#include "kseed/simd/amx_kernel.inl"

// Rates at which a filter is used however many rows it leaves to resolve.
inline QuantizedKernels always_chosen(QuantizedKernels kernels) {
  kernels.permitted = always_permitted;
  kernels.float_rate = 1e-6;
  return kernels;
}

// Every quantized filter of the instruction set in use, real or emulated. Where the system refuses
// its own, as Linux may AMX, that of the set below stands in, as it would in a fit.
inline std::vector<QuantizedKernels> quantized_filters() {
  std::vector<QuantizedKernels> filters;
  const std::vector<const QuantizedKernels*> permitted = permitted_quantized_kernels();
  if (!permitted.empty()) filters.push_back(always_chosen(*permitted[0]));
  if (kernels().quantized != nullptr && !kernels().quantized->permitted())
    MESSAGE("the system refuses the quantized filter of ", doctest::String(kernels().name));
#ifdef KSEED_HAS_AMX
  // Rounding is AVX2 code in all of them.
  if (&kernels() == &avx2::kKernels) {
    filters.push_back(always_chosen(avx512::vnni::kByteKernels));
    filters.back().score = emulated::score<VnniArithmetic>;
    filters.push_back(always_chosen(amx::kBfloat16Kernels));
    filters.back().score = score_on_tiles;
  }
#endif
  REQUIRE_FALSE(filters.empty());
  return filters;
}

// For a test case that needs a quantized filter, so that it counts as skipped where there is none.
inline doctest::skip unless_quantized() {
  const char* forced = std::getenv("KSEED_SIMD");
  const bool scalar = forced != nullptr && std::string(forced) == "scalar";
  const auto tables = available_kernels();
  return doctest::skip(scalar || tables.size() == 1 || !tables[1]->quantized->permitted());
}

// Puts a filter, or none, in place of the CPU's for as long as it lives.
struct Using {
  explicit Using(const QuantizedKernels* filter) { quantized_override = filter; }
  Using(const Using&) = delete;
  Using& operator=(const Using&) = delete;
  ~Using() { quantized_override.reset(); }
};

}  // namespace emulated
