// The exponent of a cost: 2 for k-means, 1 for k-median.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "kseed/core/options.hpp"

namespace kseed::detail {

class Power {
 public:
  // Distances are multiplied by `scale` first, which can keep a high power within range.
  explicit Power(double exponent = 2, double scale = 1) : exponent_(exponent), scale_(scale) {
    require(exponent > 0 && std::isfinite(exponent), "power must be a positive, finite number");
  }

  bool is_square() const { return exponent_ == 2; }

  // The result is positive for any positive distance, so that distinct points stay distinct.
  double of_distance(double distance) const {
    if (distance == 0) return 0;
    const double scaled = distance * scale_;
    return std::max(exponent_ == 1 ? scaled : std::pow(scaled, exponent_),
                    std::numeric_limits<double>::min());
  }

  double of_squared(double squared) const {
    return is_square() ? squared : of_distance(std::sqrt(squared));
  }

 private:
  double exponent_;
  double scale_;
};

}  // namespace kseed::detail
