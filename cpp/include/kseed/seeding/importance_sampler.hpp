// Draws rows independently by their importance (Poisson sampling), in one pass in row order. A
// drawn row's weight is divided by its chance, so sums over the draws have no bias.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/rows/poisson_sample.hpp"
#include "kseed/rows/stratified_sample.hpp"
#include "kseed/seeding/importance.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

class ImportanceSampler {
 public:
  // `seeds` are the rows that cut X into cells.
  ImportanceSampler(Points& points, std::vector<std::size_t> seeds)
      : points_(points),
        seeds_(std::move(seeds)),
        centers_(centers_at(points, seeds_, seeds_.size())),
        is_seed_(points.size()) {
    always_draw(seeds_);
  }

  // A seed's own cost is 0, so a small cluster around it might otherwise get no draw.
  void always_draw(const std::vector<std::size_t>& rows) {
    for (const std::size_t row : rows) is_seed_[row] = true;
  }

  // Caches each row's cell and cost, in 12 bytes per row. Otherwise each draw() measures them.
  void measure_all() { all_.measure(points_, points_.all(), centers_); }
  const Buffer<double>& costs() const { return all_.costs; }
  void forget_costs() { all_ = CellCosts(); }

  Importance importance(Draws draws, Random& random) {
    constexpr double kFewestPilotRows = 2048;
    constexpr double kPilotRowsPerCell = 8;
    // The rows that one pilot row represents can take at most this share of the draws.
    constexpr double kMostShare = 1.0 / 16;
    const auto n = static_cast<double>(points_.weights().n_positive());
    const double count =
        std::max({kFewestPilotRows, kPilotRowsPerCell * static_cast<double>(seeds_.size()),
                  n * draws.most / (kMostShare * draws.total)});
    const WeightedRows pilot =
        stratified_sample(points_.data(), static_cast<std::size_t>(std::min(count, n)), random);
    CellCosts measured;
    measured.measure(points_, Rows::listed(pilot.rows), centers_);
    const MeasuredRows some = {Rows::listed(pilot.rows), measured,
                               n / static_cast<double>(pilot.rows.size())};
    return estimate_importance(points_, seeds_, some,
                               all_.cells.empty() ? some : MeasuredRows{points_.all(), all_, 1},
                               draws);
  }

  // Visits the rows that are drawn at least once, as poisson_sample() does.
  void draw(Draws draws, Random& random, DrawnRun visit) {
    const Importance rule = importance(draws, random);
    const Random phases = random.split();
    const bool is_measured = !all_.costs.empty();
    CellCosts of_window;
    points_.for_each_window(kPoissonRun, [&](Rows window) {
      if (!is_measured) {
        points_.job().report("sampling", window.first, points_.size());
        of_window.measure(points_, window, centers_);
      }
      const CellCosts& measured = is_measured ? all_ : of_window;
      const std::size_t first = is_measured ? 0 : window.first;
      const auto expected = [&](std::size_t row) {
        return std::max(is_seed_[row] ? 1.0 : 0.0,
                        rule.draws(points_.weights()[row], measured.cells[row - first],
                                   measured.costs[row - first]));
      };
      poisson_sample(window, expected, phases, points_.job(), visit);
    });
    if (!is_measured) points_.job().report("sampling", points_.size(), points_.size());
  }

  // About `size` distinct rows.
  WeightedRows sample(std::size_t size, Random& random) {
    return collect_drawn(points_.size(), points_.weights(), points_.job(), [&](DrawnRun visit) {
      draw({static_cast<double>(size), 1}, random, visit);
    });
  }

 private:
  Points& points_;
  std::vector<std::size_t> seeds_;
  Centers centers_;
  std::vector<bool> is_seed_;
  CellCosts all_;
};

}  // namespace kseed::detail
