// Importance sampling: the probabilities for a weighted sample that approximates the cost of X.
//
// A few seeds cut X into cells. A row's importance grows with its weight and its cost against the
// seeds, and falls with its cell's weight (Bachem, Lucic and Krause, 2017). So outliers and small
// distant clusters are drawn. Weighted samples, annealing's batches and the coreset use this rule.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// For each of some rows, its nearest seed and its squared distance to that seed.
struct CellCosts {
  Buffer<std::int32_t> cells;
  Buffer<double> costs;

  void measure(Points& points, Rows rows, const Centers& seeds) {
    update_costs(points, rows, seeds, 0, ensure_size(costs, rows.count),
                 ensure_size(cells, rows.count));
  }
};

struct Draws {
  double total;
  double most;  // the most draws of one row
};

// A row is expected weight * (by_cost * cost + by_cell[cell]) times, but at most `most` times.
struct Importance {
  double by_cost;
  std::vector<double> by_cell;  // including the draws that go by weight alone
  double most;

  double draws(double weight, std::int32_t cell, double cost) const {
    return std::min(most, product(weight * cost, by_cost) +
                              product(weight, by_cell[static_cast<std::size_t>(cell)]));
  }
};

inline constexpr double kLargestFactor = 1e300;  // finite, so that its product with 0 is 0

// The factor f for which the sum of min(draws.most, f * value(i)) is draws.total. Without the cap,
// one extreme outlier would take the draws of all the other distant rows.
template <class Value>
double factor_for(Draws draws, std::size_t count, const Value& value) {
  double factor = 0;
  for (;;) {
    double uncapped = 0;
    double left = draws.total;
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_capped = factor * value(i) >= draws.most;
      left -= is_capped ? draws.most : 0;
      uncapped += is_capped ? 0 : value(i);
    }
    const double next = uncapped > 0 ? std::min(left / uncapped, kLargestFactor) : kLargestFactor;
    if (!(next > factor)) return factor;
    factor = next;
  }
}

// Uniformly drawn rows with their cells and costs, or else all the rows.
struct MeasuredRows {
  Rows rows;
  const CellCosts& measured;
  double rows_represented;  // how many rows of X each one represents
};

// The shares of the draws that go by a row's cost, and that are spread evenly over the cells. The
// rest go by weight alone, which bounds the weight of a drawn row.
struct DrawShares {
  double by_cost = 0.5;
  double by_cell = 0.15;
};

// `seeds` are rows. The cells' weights come from `census`, which may be larger than `pilot`.
inline Importance estimate_importance(const Points& points, const std::vector<std::size_t>& seeds,
                                      const MeasuredRows& pilot, const MeasuredRows& census,
                                      Draws draws, DrawShares shares = {}) {
  const auto weight = [&](std::size_t i) { return points.weights()[pilot.rows[i]]; };
  const auto cost = [&](std::size_t i) { return product(weight(i), pilot.measured.costs[i]); };
  const auto factor = [&](double share, const auto& value) {
    return factor_for({share * draws.total / pilot.rows_represented, draws.most}, pilot.rows.count,
                      value);
  };
  const double by_weight = factor(1 - shares.by_cost - shares.by_cell, weight);

  std::vector<double> by_cell = weights_by_label(
      points.weights(), census.rows, census.measured.cells.data(), seeds.size(), points.job());
  const double each = shares.by_cell * draws.total / static_cast<double>(seeds.size());
  for (std::size_t cell = 0; cell < seeds.size(); ++cell) {
    // A cell that the census missed is assumed to hold as many rows as one census row represents.
    const double cell_weight =
        census.rows_represented * std::max(by_cell[cell], points.weights()[seeds[cell]]);
    by_cell[cell] = std::min(each / cell_weight, kLargestFactor) + by_weight;
  }
  return {factor(shares.by_cost, cost), std::move(by_cell), draws.most};
}

}  // namespace kseed::detail
