// Centers in panels of 16, for scoring scattered rows against some of them.
#pragma once

#include <cstddef>

#include "kseed/core/buffer.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

// Consecutive panels are laid out as a ScoreTask wants them.
class Panels {
 public:
  void pack(Packed packed, std::size_t count, FunctionRef<CenterSubset(std::size_t)> centers_of,
            Job& job) {
    size_ = padded(packed.words) * kPanel;
    float* values = ensure_size(values_, count * size_);
    float* bias = ensure_size(bias_, count * kPanel);
    float* units = ensure_size(units_, count * kPanel);
    job.for_each_index(count, static_cast<double>(size_), [&](std::size_t i) {
      packed.write_panel(centers_of(i), values + i * size_, bias + i * kPanel, units + i * kPanel);
    });
  }

  Panel operator[](std::size_t index) const {
    return {&values_[index * size_], &bias_[index * kPanel], &units_[index * kPanel]};
  }

 private:
  std::size_t size_ = 0;
  Buffer<float> values_;
  Buffer<float> bias_;
  Buffer<float> units_;
};

}  // namespace kseed::detail
