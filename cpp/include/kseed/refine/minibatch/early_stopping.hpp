// Tells when mini-batch has stopped improving, from a moving average of the batches' costs.
#pragma once

#include <algorithm>
#include <cstddef>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

class EarlyStopping {
 public:
  EarlyStopping(std::size_t n, std::size_t batch_size, std::size_t k)
      : rate_(std::min(1.0, 2 * static_cast<double>(batch_size) / static_cast<double>(n + 1))),
        warm_up_(std::min(n, kRowsPerCenter * k) / batch_size) {}

  void observe(double cost) {
    // The first batch's cost is that of the start.
    average_ = ++steps_ <= 2 ? cost : average_ + product(rate_, cost - average_);
    idle_steps_ = average_ < lowest_ || steps_ <= warm_up_ ? 0 : idle_steps_ + 1;
    if (steps_ > 1) lowest_ = std::min(lowest_, average_);
  }

  double average() const { return average_; }
  bool has_stalled_for(std::size_t steps) const { return steps_ > 1 && idle_steps_ >= steps; }

 private:
  // After a good start, one batch of low cost would end the run too early. The mean of m rows has
  // an excess cost of 1/m, so the warm-up lasts until that is about 1%.
  static constexpr std::size_t kRowsPerCenter = 100;

  double rate_;
  std::size_t warm_up_;
  std::size_t steps_ = 0;
  std::size_t idle_steps_ = 0;
  double average_ = 0;
  double lowest_ = kInfinity;
};

}  // namespace kseed::detail
