// How hard X is for K-MC² (Bachem, Lucic, Hassani and Krause, AAAI 2016, equation 5). The chain
// length that its guarantee needs grows as alpha times beta.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>

#include "kseed/core/api.hpp"
#include "kseed/refine/means.hpp"
#include "kseed/search/nearest.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"

namespace kseed::detail {

// In the paper's Tables 1 and 2, chains of 20 are within 3% of k-means++ on every set with a
// product below 1,000, and 33% or more above it on the two others.
inline const char* advice_on_chains(double alpha, double beta) {
  if (alpha * beta < 1e3) return "Short chains suit this data: kmc2 should match k-means++.";
  if (alpha * beta < 1e5) {
    return "Short chains may miss far rows or small clusters here: use a chain_length of 200 or "
           "more, or kmeans_plusplus.";
  }
  return "Short chains do not suit this data, as a few rows can carry most of the cost: use "
         "kmeans_plusplus.";
}

// The maximum and the weighted mean of the rows' squared distances to their nearest centers.
struct Spread {
  double largest = 0;
  double average = 0;
};

inline Spread spread_around(Points& points, const Centers& centers) {
  Buffer<double> costs(points.size());
  update_costs(points, points.all(), centers, 0, costs.data());
  Spread spread;
  double weight = 0;
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (points.weights()[row] > 0) spread.largest = std::max(spread.largest, costs[row]);
    spread.average += product(points.weights()[row], costs[row]);
    weight += points.weights()[row];
  }
  points.data().require_finite(spread.average);
  spread.average /= weight;
  return spread;
}

template <class Lazy>
Diagnosis run_diagnose(const Source& x, std::size_t k, const SeedingOptions& options) {
  Job job(options);
  Points points(Data(x, options).ready_to_fit(job), job);
  require_clusters(k, points.size());
  points.data().require_resolvable(job);
  Random random(options.seed);
  const Spread seeded =
      spread_around(points, centers_at(points, choose_plusplus(points, k, {}, random), k));
  Centers mean = points.no_centers();
  mean.add_row(points.data(), 0);
  move_to_means(points, mean);
  const Spread overall = spread_around(points, mean);

  Diagnosis result;
  if (overall.average > 0) {
    result.alpha = overall.largest / overall.average;
    result.beta = seeded.average > 0 ? overall.average / seeded.average : kInfinity;
  }
  result.n_distances = job.distances();
  result.advice = advice_on_chains(result.alpha, result.beta);
  return result;
}

}  // namespace kseed::detail
