// Decides whether this process uses a quantized filter. The same instructions are three times as
// fast as float on one CPU and no faster on another, so they are timed once, on first use. The
// outcome changes no label, center or cost.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/simd/dispatch.hpp"
#include "kseed/simd/quantized_table.hpp"

namespace kseed::detail {

// A microbenchmark that scores random vectors against each other, in float and quantized.
class QuantizedTrial {
 public:
  explicit QuantizedTrial(const QuantizedKernels& quantized) : quantized_(quantized) {
    Random random(0);
    std::iota(indices_, indices_ + kCount, 0);
    for (float& value : floats_.items) value = static_cast<float>(random.uniform() - 0.5);
    for (std::size_t i = 0; i < kCount; ++i) {
      const float* item = &floats_.items[i * kDims];
      norms_[i] = std::inner_product(item, item + kDims, item, 0.0F);
      units_[i] = quantized.round(item, kDims, &words_.items[i * padded(words_.words)]).unit;
    }
    floats_.interleave(kernels().interleave);
    words_.interleave(quantized.interleave);
  }

  // How many times as fast the quantized kernel is, or 0 if it disagrees with the float one.
  double speedup() {
    double float_time = kInfinity;
    double quantized_time = kInfinity;
    // Take the best of 8 rounds, because the SIMD units are slow until they have warmed up.
    for (int round = 0; round < 8; ++round) {
      float_time = std::min(float_time, seconds(kernels().filter.score, floats_));
      quantized_time = std::min(quantized_time, seconds(quantized_.score, words_));
    }
    const bool agree = std::equal(floats_.tiles.begin(), floats_.tiles.end(), words_.tiles.begin(),
                                  [](float a, float b) { return std::abs(a - b) < 0.5F; });
    return agree ? float_time / quantized_time : 0;
  }

 private:
  static constexpr std::size_t kCount = 48;
  static constexpr std::size_t kDims = 576;  // spans more than one run of integer sums

  struct Side {
    explicit Side(std::size_t length)
        : words(length),
          items(kCount * padded(words)),
          panels(items.size()),
          tiles(kCount * kCount) {}

    void interleave(void (*write_panel)(const float* const*, std::size_t, float*)) {
      const float* rows[kCount];
      for (std::size_t i = 0; i < kCount; ++i) rows[i] = &items[i * padded(words)];
      for (std::size_t i = 0; i < kCount; i += kPanel)
        write_panel(rows + i, words, &panels[i * padded(words)]);
    }

    std::size_t words;
    Buffer<float> items;
    Buffer<float> panels;
    Buffer<float> tiles;
  };

  double seconds(void (*score)(const ScoreTask&, float*), Side& side) {
    const auto start = std::chrono::steady_clock::now();
    score({side.panels.data(), norms_, kCount / kPanel, side.items.data(), norms_, indices_, kCount,
           side.words, units_, units_, scratch_.data()},
          side.tiles.data());
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  const QuantizedKernels& quantized_;
  Side floats_{kDims};
  Side words_{quantized_.words(kDims)};
  Buffer<float> scratch_ = Buffer<float>(2 * kPanel * kDims);
  std::int32_t indices_[kCount];
  float norms_[kCount];
  float units_[kCount];
};

// Lets tests and benchmarks put another quantized filter, or none, in place of the CPU's.
inline std::optional<const QuantizedKernels*> quantized_override;

// Returns this CPU's quantized kernels, without timing them or asking the OS for permission.
inline const QuantizedKernels* quantized_candidate() {
  return quantized_override.value_or(kernels().quantized);
}

// Lists the quantized kernels of the active instruction set, then of slower sets as fallbacks.
inline std::vector<const QuantizedKernels*> permitted_quantized_kernels() {
  std::vector<const QuantizedKernels*> permitted;
  const auto tables = available_kernels();
  auto table = std::find(tables.rbegin(), tables.rend(), &kernels());
  for (; (*table)->quantized != nullptr; ++table) {
    if ((*table)->quantized->permitted()) permitted.push_back((*table)->quantized);
  }
  return permitted;
}

inline const QuantizedKernels* quantized_kernels() {
  if (quantized_override) return *quantized_override;
  static const QuantizedKernels* const chosen = []() -> const QuantizedKernels* {
    for (const QuantizedKernels* quantized : permitted_quantized_kernels()) {
      if (QuantizedTrial(*quantized).speedup() > 1.25) return quantized;
    }
    return nullptr;
  }();
  return chosen;
}

}  // namespace kseed::detail
