// The default fit of an X that is split into parts, such as Dask's chunks or batches. A pilot gives
// the sampling rule, each part samples its own rows by that rule, and one process fits the sample.
// The caller transfers the rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/start/plan.hpp"
#include "kseed/start/sample.hpp"

namespace kseed::detail {

struct PlanInParts {
  std::size_t sample_rows;
  double least_update_gain;
  bool sample_suffices;  // for a fit without labels, which then makes no update on all the rows
};

// For n rows, each of which takes `width` values to store.
inline PlanInParts plan_in_parts(std::size_t n, std::size_t width, bool is_float32, std::size_t k,
                                 double tol) {
  // With this, a whole fit stays within 1 GiB.
  constexpr std::size_t kMostBytes = std::size_t{512} << 20U;
  const std::size_t most_values = kMostBytes / (is_float32 ? sizeof(float) : sizeof(double));
  const std::size_t fewest = std::max(kManyRows, kMeanRowsPerCenter * k);
  // Sending a row is slower than drawing it, so annealing draws each up to kMostEpochs times.
  const std::size_t enough =
      count_of(effort_for(tol) * kDrawsPerCenter / kMostEpochs * static_cast<double>(k));
  // Few centers get a larger sample, which still takes little time to send.
  const std::size_t wanted = std::min(n, std::max(enough, 8 * kManyRows));
  const std::size_t rows = std::min(wanted, std::max(most_values / width, fewest));
  // If the memory limit shrinks the sample, Lloyd has more to gain, so it stops at a smaller gain.
  const double share = static_cast<double>(rows) / static_cast<double>(wanted);
  return {rows, tol * std::max(1.0, share * kMostGain), tol > 0 && share >= 0.5};
}

// The pilot's size. The seeds come from half of its rows, and the importance from all of them.
inline std::size_t pilot_rows_in_parts(std::size_t k) { return 2 * rows_for_sampling_seeds(k); }

struct RuleInParts {
  std::vector<std::size_t> seeds;  // rows of the pilot
  Importance importance;
  double unit;  // the unit of weight that `importance` assumes
};

// The rule for sampling the fraction `share` of X's rows. `pilot` is a uniform sample of X.
inline RuleInParts rule_from_pilot(const Source& pilot, std::size_t k, double share,
                                   const SeedingOptions& options) {
  Job job(options);
  Points points(Data(pilot, options).ready_to_fit(job), job);
  Random random(options.seed);
  const std::size_t count = divide_up(points.size(), 2);
  const std::vector<std::size_t> seeds =
      sampling_seeds(points, std::min(k, divide_up(count, kPilotRowsPerSeed)), count, random);
  const Draws draws = {share * static_cast<double>(points.size()), 1};
  return {seeds, ImportanceSampler(points, seeds).importance(draws, random),
          points.weights().unscaled(1)};
}

// Each row's sampling probability, not capped at 1 so that it can rank rows if too many are drawn.
inline std::vector<double> importances(Points& points, const Centers& seeds, double by_cost,
                                       const std::vector<double>& by_cell, double unit) {
  constexpr double kMost = 1e100;  // finite, as a rank is a random number divided by this
  require(by_cell.size() == seeds.size(), "expected a factor for each seed");
  const Importance importance = {by_cost, by_cell, kMost};
  CellCosts measured;
  measured.measure(points, points.all(), seeds);
  std::vector<double> result(points.size());
  for (std::size_t row = 0; row < result.size(); ++row) {
    const double weight = points.weights().unscaled(points.weights()[row]) / unit;
    if (weight > 0)
      result[row] = importance.draws(weight, measured.cells[row], measured.costs[row]);
  }
  return result;
}

}  // namespace kseed::detail
