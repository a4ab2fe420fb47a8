// Whether this process uses a narrow filter. The same instructions are three times as fast as float
// on one CPU and no faster on another, so they are timed once, when they are first wanted. The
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
#include "kseed/simd/narrow_table.hpp"

namespace kseed::detail {

// Random vectors scored against each other, in float and narrow.
class NarrowTrial {
 public:
  explicit NarrowTrial(const NarrowKernels& narrow) : narrow_(narrow) {
    Random random(0);
    std::iota(numbers_, numbers_ + kCount, 0);
    for (float& value : wide_.items) value = static_cast<float>(random.uniform() - 0.5);
    for (std::size_t i = 0; i < kCount; ++i) {
      const float* item = &wide_.items[i * kDims];
      norms_[i] = std::inner_product(item, item + kDims, item, 0.0F);
      units_[i] = narrow.round(item, kDims, &slim_.items[i * padded(slim_.words)]).unit;
    }
    wide_.interleave(kernels().interleave);
    slim_.interleave(narrow.interleave);
  }

  // How many times as fast the narrow kernel is, or 0 if it disagrees with the float one.
  double speedup() {
    double wide_time = kInfinity;
    double slim_time = kInfinity;
    // The first rounds wake the vector units.
    for (int round = 0; round < 8; ++round) {
      wide_time = std::min(wide_time, seconds(kernels().filter.score, wide_));
      slim_time = std::min(slim_time, seconds(narrow_.score, slim_));
    }
    const bool agree = std::equal(wide_.strips.begin(), wide_.strips.end(), slim_.strips.begin(),
                                  [](float a, float b) { return std::abs(a - b) < 0.5F; });
    return agree ? wide_time / slim_time : 0;
  }

 private:
  static constexpr std::size_t kCount = 48;
  static constexpr std::size_t kDims = 576;  // more than one run

  struct Side {
    explicit Side(std::size_t length)
        : words(length),
          items(kCount * padded(words)),
          panels(items.size()),
          strips(kCount * kCount) {}

    void interleave(void (*write_panel)(const float* const*, std::size_t, float*)) {
      const float* rows[kCount];
      for (std::size_t i = 0; i < kCount; ++i) rows[i] = &items[i * padded(words)];
      for (std::size_t i = 0; i < kCount; i += kPanel)
        write_panel(rows + i, words, &panels[i * padded(words)]);
    }

    std::size_t words;
    Buffer<float> items;
    Buffer<float> panels;
    Buffer<float> strips;
  };

  double seconds(void (*score)(const ScoreTask&, float*), Side& side) {
    const auto start = std::chrono::steady_clock::now();
    score({side.panels.data(), norms_, kCount / kPanel, side.items.data(), norms_, numbers_, kCount,
           side.words, units_, units_, scratch_.data()},
          side.strips.data());
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  const NarrowKernels& narrow_;
  Side wide_{kDims};
  Side slim_{narrow_.words(kDims)};
  Buffer<float> scratch_ = Buffer<float>(2 * kPanel * kDims);
  std::int32_t numbers_[kCount];
  float norms_[kCount];
  float units_[kCount];
};

// Lets tests and benchmarks put another narrow filter, or none, in place of the CPU's.
inline std::optional<const NarrowKernels*> narrow_override;

// What the CPU offers, untried.
inline const NarrowKernels* narrow_candidate() {
  return narrow_override.value_or(kernels().narrow);
}

// That of the set in use, and those of the sets below it, which serve where AMX is refused.
inline std::vector<const NarrowKernels*> permitted_narrow_kernels() {
  std::vector<const NarrowKernels*> permitted;
  const auto tables = available_kernels();
  auto table = std::find(tables.rbegin(), tables.rend(), &kernels());
  for (; (*table)->narrow != nullptr; ++table) {
    if ((*table)->narrow->permitted()) permitted.push_back((*table)->narrow);
  }
  return permitted;
}

inline const NarrowKernels* narrow_kernels() {
  if (narrow_override) return *narrow_override;
  static const NarrowKernels* const chosen = []() -> const NarrowKernels* {
    for (const NarrowKernels* narrow : permitted_narrow_kernels()) {
      if (NarrowTrial(*narrow).speedup() > 1.25) return narrow;
    }
    return nullptr;
  }();
  return chosen;
}

}  // namespace kseed::detail
