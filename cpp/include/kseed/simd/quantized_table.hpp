// A filter in 8- or 16-bit arithmetic: what an instruction set provides for it.
//
// Consecutive values make one 32-bit word, so a quantized vector has the layouts of a shorter float
// one, and is stored in float arrays that are only ever copied.
#pragma once

#include <cstddef>

#include "kseed/simd/kernel_table.hpp"

namespace kseed::detail {

// A quantized vector stands for its values times `unit`.
struct Rounded {
  float unit;
  float squared_error;  // its squared distance from the float vector
};

struct QuantizedKernels {
  // Whether the operating system lets this process use it. Asked on first need.
  bool (*permitted)();

  // The words of a vector of d columns.
  std::size_t (*words)(std::size_t d);

  // Rounds a float item, and writes padded(words(d)) words.
  Rounded (*round)(const float* item, std::size_t d, float* words);

  // As Kernels::interleave. It may change the values to what `score` wants of a panel.
  void (*interleave)(const float* const* items, std::size_t words, float* panel);

  // As FilterKernels::score, with task.d words and each dot product times both units.
  void (*score)(const ScoreTask& task, float* tiles);

  // Multiply-adds a cycle that the float kernel of the same CPU reaches, and that this one does.
  double float_rate;
  double rate;
};

inline bool always_permitted() { return true; }

// x86 multiplies unsigned bytes by signed ones, so a panel's bytes have an offset. An item's values
// come in runs of RunWords words, and are followed by a word for each run that takes it out again.
template <std::size_t RunWords>
constexpr std::size_t words_with_offsets(std::size_t d) {
  return divide_up(d, 4) + divide_up(d, 4 * RunWords);
}

}  // namespace kseed::detail
