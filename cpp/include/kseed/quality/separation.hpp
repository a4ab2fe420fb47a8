// The two mean distances that make a row's silhouette (Rousseeuw, 1987).
#pragma once

#include <algorithm>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

struct Separation {
  double to_own_sum = 0;        // the weighted distances to the rows of its own cluster
  double to_other = kInfinity;  // the least mean distance to another cluster

  // `weight` is that of the other rows in its cluster. A row that is alone there scores 0.
  double silhouette(double weight) const {
    if (!(weight > 0)) return 0;
    const double to_own = to_own_sum / weight;
    const double larger = std::max(to_own, to_other);
    return larger > 0 ? (to_other - to_own) / larger : 0;
  }
};

}  // namespace kseed::detail
