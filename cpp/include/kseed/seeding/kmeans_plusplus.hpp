// k-means++ (Arthur and Vassilvitskii, SODA 2007): draw the first center by weight, and each next
// one in proportion to w·D², where D is the distance to the nearest center so far. The expected
// cost is within 8(ln k + 2) of the optimum. It usually takes one to three passes over X.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/power.hpp"
#include "kseed/rows/stratified_sample.hpp"
#include "kseed/seeding/greedy_sampler.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/random_centers.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

struct PlusPlus {
  std::size_t trials = 1;
  double power = 2;
  std::size_t subsample = 0;
};

// Adds seeds to `rows` until there are k, or no distinct point is left.
inline std::vector<std::size_t> extend_plusplus(Points& points,
                                                const std::vector<std::size_t>& rows, std::size_t k,
                                                PlusPlus method, Random& random) {
  if (rows.size() == k) return rows;
  Seeds seeds(points, method.power);
  seeds.reserve(k);
  seeds.add(Rows::listed(rows));
  if (rows.empty()) add_first_seed(seeds, random);
  if (method.trials == 1) {
    LazySampler(seeds).extend(k, random);
  } else {
    GreedySampler(seeds, method.trials).extend(k, random);
  }
  return seeds.rows();
}

// k-means++ on a weighted sample. Returns fewer than k rows only if it runs out of distinct points.
inline std::vector<std::size_t> plusplus_among(Points& points, const WeightedRows& sample,
                                               std::size_t k, PlusPlus method, Random& random) {
  Points selection(points.data().select(sample), points.job());
  std::vector<std::size_t> rows = extend_plusplus(selection, {}, k, method, random);
  for (std::size_t& row : rows) row = sample.rows[row];
  return rows;
}

// A uniformly random subset of up to `count` rows of positive weight, as in the K-MC² paper. This
// is Knuth's selection sampling.
inline WeightedRows uniform_subset(const Data& data, std::size_t count, Random& random) {
  WeightedRows subset;
  for (std::size_t row = 0, left = data.weights().n_positive(); left > 0; ++row) {
    if (data.weights()[row] == 0 || random.below(left--) >= count - subset.rows.size()) continue;
    subset.add(row, data.weights()[row]);
  }
  return subset;
}

inline std::vector<std::size_t> choose_plusplus(Points& points, std::size_t k, PlusPlus method,
                                                Random& random) {
  require(method.trials <= kMaxClusters, "n_local_trials is past the limit of 2^24");
  if (method.trials == 0)
    method.trials = 2 + static_cast<std::size_t>(std::log(static_cast<double>(k)));
  if (method.subsample == 0 || method.subsample >= points.size()) {
    return extend_plusplus(points, {}, k, method, random);
  }
  require(method.subsample >= k, "subsample must be at least n_clusters");
  check_rows(points);
  const WeightedRows sample = uniform_subset(points.data(), method.subsample, random);
  return extend_plusplus(points, plusplus_among(points, sample, k, method, random), k, method,
                         random);
}

template <class T>
Seeding<T> run_kmeans_plusplus(const Source& x, std::size_t k,
                               const KMeansPlusPlusOptions& options) {
  return run_seeding<T>(x, k, options, [&](const Data& data, Job& job, Random& random) {
    Points points(data.ready_to_fit(job), job);
    return choose_plusplus(points, k, {options.n_local_trials, options.power, options.subsample},
                           random);
  });
}

}  // namespace kseed::detail
