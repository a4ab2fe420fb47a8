// A few weighted rows that stand for all of X.
#pragma once

#include <cstddef>
#include <vector>

#include "kseed/core/results.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// Runs choose(points, random), which returns WeightedRows, as a public call.
template <class T, class Choose>
WeightedSample<T> run_sampling(const Source& x, const SeedingOptions& options,
                               const Choose& choose) {
  Job job(options);
  Points points(Data(x, options).ready_to_fit(job), job);
  points.data().require_resolvable(job);
  Random random(options.seed);
  WeightedRows sample = choose(points, random);
  for (double& weight : sample.weights) {
    weight = points.weights().unscaled(weight);
    points.data().require_finite(weight);
  }
  return {copy_rows<T>(points.data(), Rows::listed(sample.rows), job),
          {sample.weights.begin(), sample.weights.end()},
          {sample.rows.begin(), sample.rows.end()},
          job.distances()};
}

}  // namespace kseed::detail
