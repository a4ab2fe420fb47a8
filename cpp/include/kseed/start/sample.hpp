// A weighted sample that stands for X, drawn in one pass in row order and copied in a second.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/rows/gather.hpp"
#include "kseed/search/cost.hpp"
#include "kseed/seeding/importance.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"

namespace kseed::detail {

// The first few seeds of k-means++ on a pilot that cost no more than a few times what k seeds do.
// A row that matters to k centers then has a cost against them that shows it.
inline std::vector<std::size_t> enough_seeds(Points& points, const Pilot& pilot, std::size_t k,
                                             Random& random) {
  constexpr double kApproximation = 8;
  Points rows(points.scaling(), points.data().select(pilot.rows, pilot.weights), points.job());
  std::vector<std::size_t> seeds = choose_plusplus(rows, k, {}, random);
  const auto cost_of_first = [&](std::size_t count) {
    return cost_of_centers(rows, centers_at(rows, {seeds.data(), seeds.data() + count}, count));
  };
  const double allowed = kApproximation * cost_of_first(seeds.size());
  std::size_t count = 1;
  while (count < seeds.size() && cost_of_first(count) > allowed) count += 1 + count / 2;
  seeds.resize(std::min(count, seeds.size()));

  for (std::size_t& seed : seeds) seed = pilot.rows[seed];
  return seeds;
}

inline std::size_t usual_pilot_rows(std::size_t k) { return 1024 + 8 * k; }

// What a row's chance follows from: its weight, and its cell and cost against these seeds.
struct SamplingRule {
  std::vector<std::size_t> seeds;  // rows
  Importance importance;
};

// For about `size` rows, by their importance to k centers. The seeds come from `count` uniform
// rows, and so miss the far ones, which then cost all the more.
inline SamplingRule sampling_rule(Points& points, double size, std::size_t k, std::size_t count,
                                  Random& random) {
  std::vector<std::size_t> rows = enough_seeds(points, Pilot(points, count, random), k, random);
  const Pilot pilot(points, count, random);
  CellCosts measured;
  measured.measure(points, Rows::listed(pilot.rows), centers_at(points, rows, rows.size()));
  std::vector<double> cell_weights(rows.size());
  for (std::size_t cell = 0; cell < rows.size(); ++cell)
    cell_weights[cell] = product(points.weights()[rows[cell]], pilot.stands_for);
  for (std::size_t i = 0; i < pilot.rows.size(); ++i)
    cell_weights[static_cast<std::size_t>(measured.cells[i])] +=
        product(pilot.weights[i], pilot.stands_for);
  return {std::move(rows), Importance(pilot, {measured.costs.begin(), measured.costs.end()},
                                      std::move(cell_weights), {size, 1})};
}

inline WeightedRows draw_sample(Points& points, std::size_t size, std::size_t k, Random& random) {
  // No row of a pilot stands for more than a sixteenth of the sample.
  const std::size_t count =
      std::max(std::min(size, usual_pilot_rows(k)), 16 * (points.size() / size));
  const SamplingRule rule = sampling_rule(points, static_cast<double>(size), k, count, random);
  const Centers seeds = centers_at(points, rule.seeds, rule.seeds.size());

  CellCosts measured;
  WeightedRows sample;
  const Random draws = random.split();
  points.for_each_window([&](Rows window) {
    points.job().report("sampling", window.first, points.size());
    measured.measure(points, window, seeds);
    const auto chance = [&](std::size_t row) {
      const std::int32_t cell = measured.cells[row - window.first];
      // A lone row that has become a seed costs nothing.
      if (row == rule.seeds[static_cast<std::size_t>(cell)]) return 1.0;
      return rule.importance.draws(points.weights()[row], cell, measured.costs[row - window.first]);
    };
    sample_independently(points, window, chance, draws, sample);
  });
  points.job().report("sampling", points.size(), points.size());

  return sample;
}

// Some weighted rows of X, as points of their own.
class Sample {
 public:
  Sample(Points& all, WeightedRows chosen)
      : chosen_(std::move(chosen)),
        points_(all.scaling(),
                gather(all.data(), chosen_.rows, chosen_.weights, storage_, all.job()), all.job()) {
  }

  Points& points() { return points_; }

 private:
  WeightedRows chosen_;
  Buffer<char> storage_;
  Points points_;
};

}  // namespace kseed::detail
