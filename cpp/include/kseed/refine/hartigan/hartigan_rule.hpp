// Hartigan's rule (1975): move a row if that lowers the cost once both means are updated.
//
// A row of weight w saves W / (W - w) times its squared distance by leaving a cluster of weight W,
// and adds W / (W + w) times by joining. Each fixed point is one of Lloyd's, but not conversely.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// Savings and costs are per unit of the row's weight. A cluster's `mass` is its weight, or under
// the cosine metric the length of its rows' sum.
struct HartiganRule {
  bool cosine;

  double to_join(double mass, double weight, double squared) const {
    if (!cosine) return squared * (mass / (mass + weight));
    const double joined = square(mass + weight) - product(mass * weight, squared);
    return 2 * mass * squared / (mass + weight + std::sqrt(std::max(joined, 0.0)));
  }

  // A row cannot leave if the remaining weight would be 0, or so small that it is rounding error.
  static bool can_leave(double total_weight, double weight) {
    return total_weight - weight > total_weight * 1e-6;
  }

  double saved_by_leaving(double mass, double total_weight, double weight, double squared) const {
    if (!can_leave(total_weight, weight)) return 0;
    if (!cosine) return squared * (mass / (mass - weight));
    const double left = std::sqrt(square(mass - weight) + product(mass * weight, squared));
    return mass > weight ? 2 * mass * squared / (mass - weight + left)
                         : 2 * (left + weight - mass) / weight;
  }
};

// Rows move a chunk at a time against fixed centers, so results do not depend on threads. A chunk
// takes one run of rows from each stratum of X, at a hashed offset in case the rows are periodic.
class Chunks {
 public:
  Chunks(std::size_t n, std::size_t k) {
    while (chunk_bits_ < 5 && n >> chunk_bits_ > 1024) ++chunk_bits_;
    // Longer runs read column-major X faster, but a small cluster's rows must span many runs.
    while (run_bits_ < 4 && n / k >> run_bits_ >= 32) ++run_bits_;
    length_ = divide_up(n, count() << run_bits_) << run_bits_;
  }

  std::size_t count() const { return std::size_t{1} << chunk_bits_; }
  // A few of a chunk's last rows may lie past the end of X.
  std::size_t length() const { return length_; }

  std::size_t row(std::size_t chunk, std::size_t index) const {
    const std::size_t stratum = index >> run_bits_;
    const std::size_t turn = (chunk + rotation_of(stratum)) & (count() - 1);
    return ((stratum << chunk_bits_ | turn) << run_bits_) + (index - (stratum << run_bits_));
  }

  // chunk * length() + index
  std::size_t place_of(std::size_t row) const {
    const std::size_t run = row >> run_bits_;
    const std::size_t stratum = run >> chunk_bits_;
    const std::size_t chunk = (run - rotation_of(stratum)) & (count() - 1);
    return chunk * length_ + (stratum << run_bits_) + (row - (run << run_bits_));
  }

 private:
  static std::size_t rotation_of(std::uint64_t stratum) {
    return stratum * 0x9E3779B97F4A7C15U >> 59U;
  }

  std::size_t chunk_bits_ = 3;
  std::size_t run_bits_ = 0;
  std::size_t length_;
};

}  // namespace kseed::detail
