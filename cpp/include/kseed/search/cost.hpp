// Sums of exact distances.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/power.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// A weighted cost, summed in an order that depends on the shape of the data alone.
class CostSum {
 public:
  explicit CostSum(Points& points, Power power = Power()) : points_(points), power_(power) {}

  // Adds the next rows, which must start at a block boundary. measure(block, first row, out) writes
  // their squared distances, in about the time that it takes to score `centers_each` centers.
  template <class Measure>
  void add(Rows rows, std::size_t centers_each, const Measure& measure) {
    const std::size_t length = points_.block_rows();
    KSEED_ASSERT(rows.list == nullptr && rows.first % length == 0);
    std::vector<double> subtotals(divide_up(rows.count, length));
    const double cycles_each = points_.cycles_to_read() + points_.cycles_to_score(centers_each);
    const std::size_t per_task = divide_up(subtotals.size(), 256);
    points_.run(divide_up(subtotals.size(), per_task),
                cycles_each * static_cast<double>(rows.count), [&](std::size_t task, Block& block) {
                  const std::size_t end = std::min(subtotals.size(), (task + 1) * per_task);
                  for (std::size_t part = task * per_task; part < end; ++part) {
                    block.checkpoint();
                    block.load(rows.part(part * length, length));
                    double costs[kMaxBlockRows];
                    measure(block, block.row(0), costs);
                    subtotals[part] = subtotal(block, costs);
                  }
                });
    sum_ = std::accumulate(subtotals.begin(), subtotals.end(), sum_);
  }

  void add_labeled(Rows rows, const Centers& centers, const std::int32_t* labels) {
    add(rows, 0, [&](Block& block, std::size_t first, double* costs) {
      block.distances(centers, labels + first, costs);
      block.count_distances(block.size());
    });
  }

  double total() const {
    const double total = points_.weights().unscaled(sum_);
    points_.data().require_finite(total);
    return total;
  }

 private:
  double subtotal(const Block& block, double* costs) const {
    const bool plain =
        power_.is_square() && points_.weights().uniform() && !points_.data().cosine();
    for (std::size_t slot = 0; !plain && slot < block.size(); ++slot) {
      const std::size_t row = block.row(slot);
      costs[slot] = product(points_.weights().given(row),
                            power_.of_squared(points_.data().cost(row, costs[slot])));
    }
    return std::accumulate(costs, costs + block.size(), 0.0);
  }

  Points& points_;
  Power power_;
  double sum_ = 0;
};

template <class Measure>
double weighted_total(Points& points, std::size_t centers_each, Power power,
                      const Measure& measure) {
  CostSum sum(points, power);
  sum.add(points.all(), centers_each, measure);
  return sum.total();
}

inline double cost_of_labels(Points& points, const Centers& centers, const std::int32_t* labels) {
  CostSum sum(points);
  sum.add_labeled(points.all(), centers, labels);
  return sum.total();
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
