// Sums of exact distances.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/power.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// The weighted cost of the squared distances that measure(block, offset, out) writes.
// The order of the sum depends on the shape of the data alone.
template <class Measure>
double weighted_total(Points& points, std::size_t centers_each, Power power,
                      const Measure& measure) {
  const std::size_t length = points.block_rows();
  std::vector<double> subtotals(divide_up(points.size(), length));
  const double cycles_each = points.cycles_to_read() + points.cycles_to_score(centers_each);
  const bool plain = power.is_square() && points.weights().uniform() && !points.data().cosine();
  const std::size_t per_task = divide_up(subtotals.size(), 256);
  points.run(divide_up(subtotals.size(), per_task),
             cycles_each * static_cast<double>(points.size()), [&](std::size_t task, Block& block) {
               const std::size_t end = std::min(subtotals.size(), (task + 1) * per_task);
               for (std::size_t part = task * per_task; part < end; ++part) {
                 block.checkpoint();
                 block.load(points.all().part(part * length, length));
                 double costs[kMaxBlockRows];
                 measure(block, part * length, costs);
                 for (std::size_t slot = 0; !plain && slot < block.size(); ++slot) {
                   const std::size_t row = block.row(slot);
                   const double cost = power.of_squared(points.data().cost(row, costs[slot]));
                   costs[slot] = product(points.weights().given(row), cost);
                 }
                 subtotals[part] = std::accumulate(costs, costs + block.size(), 0.0);
               }
             });
  const double total =
      points.weights().unscaled(std::accumulate(subtotals.begin(), subtotals.end(), 0.0));
  points.data().require_finite(total);
  return total;
}

inline double cost_of_labels(Points& points, const Centers& centers, const std::int32_t* labels) {
  return weighted_total(points, 0, Power(), [&](Block& block, std::size_t offset, double* costs) {
    block.distances(centers, labels + offset, costs);
    block.count_distances(block.size());
  });
}

inline double cost_of_centers(Points& points, const Centers& centers, Power power = Power()) {
  const Filter filter = nearest_filter(points, centers, centers.all(), points.size());
  return weighted_total(points, centers.size(), power,
                        [&](Block& block, std::size_t, double* costs) {
                          std::int32_t labels[kMaxBlockRows];
                          label_block(block, centers, filter.subset(), labels);
                          block.distances(centers, labels, costs);
                        });
}

}  // namespace kseed::detail
