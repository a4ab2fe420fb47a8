// The default fit of an X that lies in parts, wherever they are. A pilot gives the sampling rule,
// each part samples its own rows by it, and the sample is fitted in one place. The caller moves the
// rows, and the rules stay here.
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
  double least_lloyd_gain;
};

// For n rows of positive weight, each of which takes `width` values to store.
inline PlanInParts plan_in_parts(std::size_t n, std::size_t width, std::size_t k, double tol) {
  using namespace planning;  // NOLINT(*-using-namespace)
  // 256 MB of float32, which any driver can hold.
  constexpr std::size_t kMostValues = std::size_t{1} << 26U;
  const std::size_t fewest = std::max(kManyRows, kMeanRowsPerCenter * k);
  // Rows that travel are dear, so annealing draws each as often as it may. More end no lower.
  const std::size_t enough =
      count(effort_for(tol) * kDrawsPerCenter / kMostEpochs * static_cast<double>(k));
  // Even a sample that comes out short has the rows for annealing, as a local fit would.
  const std::size_t wanted = std::min(n, std::max(enough, 2 * kRowsToAnneal));
  const std::size_t rows = std::min(wanted, std::max(kMostValues / width, fewest));
  // The further a sample falls short, the more is left for Lloyd to gain in small steps.
  const double share = static_cast<double>(rows) / static_cast<double>(wanted);
  return {rows, tol * std::max(kBoundedUpdateGain, share * kStreamedUpdateGain)};
}

// Half choose the seeds, and half measure them.
inline std::size_t pilot_rows_in_parts(std::size_t k) { return 2 * usual_pilot_rows(k); }

struct RuleInParts {
  std::vector<std::size_t> seeds;  // rows of the pilot
  Importance::Factors factors;
  double unit;  // of the weights that the factors are for
};

// For a sample of this share of the rows, of which `pilot` has some that are drawn uniformly.
inline RuleInParts rule_from_pilot(const Source& pilot, std::size_t k, double share,
                                   const SeedingOptions& options) {
  Job job(options);
  Points points(Data(pilot, options).ready_to_fit(job), job);
  Random random(options.seed);
  const std::size_t count = divide_up(points.size(), 2);
  SamplingRule rule = sampling_rule(points, share * static_cast<double>(points.size()),
                                    std::min(k, count), count, random);
  return {std::move(rule.seeds), rule.importance.factors(), points.weights().unscaled(1)};
}

// Each row's chance, where that is below 1. Above, it still ranks the rows of a part with too many.
inline std::vector<double> importances(Points& points, const Centers& seeds,
                                       const Importance::Factors& factors, double unit) {
  constexpr double kMost = 1e100;  // finite, as a rank is a random number over this
  require(factors.by_cell.size() == seeds.size(), "expected a factor for each seed");
  const Importance importance(factors, kMost);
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
