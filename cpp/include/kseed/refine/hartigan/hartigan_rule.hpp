// Hartigan's rule (1975): move a row if that lowers the cost once both means are updated.
//
// A row of weight w saves W / (W - w) times its squared distance by leaving a cluster of weight W,
// and adds W / (W + w) times by joining. Each fixed point is one of Lloyd's, but not conversely.
#pragma once

#include <algorithm>
#include <cmath>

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

}  // namespace kseed::detail
