// Importance sampling: which rows can stand for all of X.
//
// A row matters by its weight, by its cost against a few seeds, and by how little else is in its
// seed's cell (Bachem, Lucic and Krause, 2017). So far rows and small far clusters are all taken.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/nearest.hpp"
#include "kseed/seeding/weighted_rows.hpp"

namespace kseed::detail {

// One random row from each of up to `count` equal strata of the rows of positive weight.
struct Pilot : WeightedRows {
  double stands_for;  // rows of X for each

  Pilot(const Points& points, std::size_t count, Random& random) {
    static_cast<WeightedRows&>(*this) = stratified_sample(points.data(), count, random);
    stands_for = static_cast<double>(count_rows_with_weight(points.data())) / static_cast<double>(rows.size());
  }
};

// Each of some rows' nearest seed, and its squared distance to it.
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
  double most;  // of one row
};

class Importance {
 public:
  // Draws for each unit of a row's weight.
  struct Factors {
    double by_cost;
    std::vector<double> by_cell;  // with the draws that go by weight alone
  };

  Importance(Factors factors, double most) : most_(most), factors_(std::move(factors)) {}

  // `costs` are the pilot's, and `cell_weights` those of all the rows.
  Importance(const Pilot& pilot, std::vector<double> costs, std::vector<double> cell_weights,
             Draws draws)
      : most_(draws.most), factors_{0, std::move(cell_weights)} {
    const double total = draws.total;
    for (std::size_t i = 0; i < costs.size(); ++i) costs[i] *= pilot.weights[i];
    factors_.by_cost = factor_for(costs, kByCost * total / pilot.stands_for);
    const double by_weight =
        factor_for(pilot.weights, (1 - kByCost - kByCell) * total / pilot.stands_for);
    const double each = kByCell * total / static_cast<double>(factors_.by_cell.size());
    for (double& cell : factors_.by_cell) cell = std::min(each / cell, kLargestFactor) + by_weight;
  }

  const Factors& factors() const { return factors_; }

  // How many times a row is expected.
  double draws(double weight, std::int32_t cell, double cost) const {
    return std::min(most_, product(weight * cost, factors_.by_cost) +
                               product(weight, factors_.by_cell[static_cast<std::size_t>(cell)]));
  }

 private:
  // Shares of the draws. The others go by weight alone, so that no drawn row weighs far too much.
  static constexpr double kByCost = 0.5;
  static constexpr double kByCell = 0.15;
  static constexpr double kLargestFactor = 1e300;  // times 0, it is still 0

  // The f with sum(min(most, f * value)) = total. Without that limit, one far row would take the
  // share of all the others that are far.
  double factor_for(const std::vector<double>& values, double total) const {
    double factor = 0;
    for (std::size_t n_capped = 0;;) {
      double rest = 0;
      std::size_t count = 0;
      for (const double value : values) {
        const bool capped = factor * value >= most_;
        count += capped ? 1 : 0;
        rest += capped ? 0 : value;
      }
      if (factor > 0 && count <= n_capped) return factor;
      n_capped = count;
      const double left = total - product(most_, static_cast<double>(count));
      const double next = rest > 0 ? std::min(left / rest, kLargestFactor) : kLargestFactor;
      if (!(next > factor)) return factor;
      factor = next;
    }
  }

  double most_;
  Factors factors_;
};

// Where every row has been measured.
inline Importance importance_of_all(const Points& points, const CellCosts& measured, Draws draws,
                                    Random& random) {
  std::vector<double> cell_weights;
  for (std::size_t row = 0; row < points.size(); ++row) {
    const auto cell = static_cast<std::size_t>(measured.cells[row]);
    if (cell >= cell_weights.size()) cell_weights.resize(cell + 1);
    cell_weights[cell] += points.weights()[row];
  }
  // Enough that the draws come within a few percent of their total.
  const Pilot pilot(points, std::max<std::size_t>(2048, points.size() / 16), random);
  std::vector<double> costs(pilot.rows.size());
  for (std::size_t i = 0; i < costs.size(); ++i) costs[i] = measured.costs[pilot.rows[i]];
  return {pilot, std::move(costs), std::move(cell_weights), draws};
}

// Poisson sampling: appends each of the consecutive `rows` whose own random number falls below
// chance(row), with its weight over that chance. So sums over the sample have no bias.
template <class Chance>
void sample_independently(const Points& points, Rows rows, const Chance& chance,
                          const Random& random, WeightedRows& sample) {
  KSEED_ASSERT(rows.list == nullptr);
  constexpr std::size_t kTaskRows = 8192;
  std::vector<std::vector<std::pair<std::size_t, double>>> picked(divide_up(rows.count, kTaskRows));
  Job& job = points.job();
  job.run(job.width_for(8 * static_cast<double>(rows.count)), picked.size(),
          [&](std::size_t task, auto) {
            const Rows some = rows.part(task * kTaskRows, kTaskRows);
            for (std::size_t row = some.first; row < some.first + some.count; ++row) {
              const double own = chance(row);
              if (random.uniform_at(row) < own)
                picked[task].emplace_back(row, points.weights()[row] / std::min(own, 1.0));
            }
          });
  for (const auto& part : picked) {
    for (const auto& [row, weight] : part) {
      sample.rows.push_back(row);
      sample.weights.push_back(weight);
    }
  }
}

}  // namespace kseed::detail
