// The kernels that an instruction set provides for a filter in 8- or 16-bit arithmetic.
//
// Consecutive values are packed into 32-bit words, so a quantized vector has the layout of a
// shorter float vector. It is stored in float arrays, but never used in float arithmetic.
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
  // Whether the operating system lets this process use these kernels. It is called on first use.
  bool (*permitted)();

  // Returns the number of 32-bit words in a quantized vector of d columns.
  std::size_t (*words)(std::size_t d);

  // Rounds a float item, and writes padded(words(d)) words.
  Rounded (*round)(const float* item, std::size_t d, float* words);

  // Like Kernels::interleave, but it may also add the byte offset that `score` expects in a panel.
  void (*interleave)(const float* const* items, std::size_t words, float* panel);

  // As FilterKernels::score, with task.d words and each dot product times both units.
  void (*score)(const ScoreTask& task, float* tiles);

  // Multiply-adds per cycle of the float kernel on the same CPU, and of the quantized kernel.
  double float_rate;
  double rate;
};

inline bool always_permitted() { return true; }

// x86 multiplies unsigned bytes by signed ones, so an offset is added to a panel's bytes. An item's
// values come in runs of RunWords words, followed by one word per run that cancels the offset.
template <std::size_t RunWords>
constexpr std::size_t words_with_offsets(std::size_t d) {
  return divide_up(d, 4) + divide_up(d, 4 * RunWords);
}

}  // namespace kseed::detail
