// k-means|| (Bahmani, Moseley, Vattani, Kumar and Vassilvitskii, VLDB 2012; analysed by Bachem,
// Lucic and Krause, ICML 2017). In each of a few rounds, pick every row independently with
// probability min(1, l·w·D²/φ). Weigh each candidate by the rows nearest to it, and choose k of
// them by weighted k-means++. About rounds·l·n distances, in one pass a round.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/options.hpp"
#include "kseed/rows/poisson_sample.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/seeding/seeds.hpp"
#include "kseed/seeding/weighted_rows.hpp"

namespace kseed::detail {

struct Candidates : WeightedRows {
  Buffer<double> costs;  // of each row of X against the candidates
};

inline Candidates overseed_rows(Points& points, double per_round, std::size_t rounds,
                                Random& random) {
  require(per_round > 0 && std::isfinite(per_round), "per_round must be a positive, finite number");
  require(rounds >= 1, "rounds must be at least 1");
  Seeds seeds(points);
  Buffer<double> costs(points.size());
  Buffer<std::int32_t> nearest(points.size());
  SumTree sums(points.size(), points.weights(), costs.data());
  add_first_seed(seeds, random);
  update_costs(points, points.all(), seeds.centers(), 0, costs.data(), nearest.data());
  for (std::size_t round = 0; round < rounds; ++round) {
    sums.rebuild(points.job());
    seeds.require_finite(sums.total());
    if (sums.total() == 0) break;
    const std::size_t known = seeds.size();
    const auto chance = [&, total = sums.total()](std::size_t row) {
      return per_round * (points.weights()[row] * costs[row] / total);
    };
    const Buffer<std::size_t> picked =
        collect_drawn(points.size(), points.weights(), points.job(), [&](DrawnRun visit) {
          poisson_sample(points.all(), chance, random.split(), points.job(), visit);
        }).rows;
    require(known + picked.size() <= kMaxClusters,
            "more than 2^24 candidates: lower oversampling, per_round or rounds");
    seeds.add(Rows::listed(picked));
    update_costs(points, points.all(), seeds.centers(), known, costs.data(), nearest.data());
    points.job().report("overseeding", round + 1, rounds);
  }
  const std::vector<double> weights =
      weights_by_label(points.weights(), points.all(), nearest.data(), seeds.size(), points.job());
  return {{{seeds.rows().begin(), seeds.rows().end()}, {weights.begin(), weights.end()}},
          std::move(costs)};
}

inline std::vector<std::size_t> choose_parallel(Points& points, std::size_t k, std::size_t rounds,
                                                double oversampling, Random& random) {
  require(oversampling > 0 && std::isfinite(oversampling),
          "oversampling must be a positive, finite number");
  Candidates candidates =
      overseed_rows(points, oversampling * static_cast<double>(k), rounds, random);
  std::vector<std::size_t> rows = plusplus_among(points, candidates, k, {}, random);
  if (rows.size() == k) return rows;
  // Every distinct candidate is a seed, so the costs of the last round still hold.
  Seeds seeds(points);
  seeds.reserve(k);
  seeds.add(Rows::listed(rows));
  LazySampler(seeds, std::move(candidates.costs), seeds.size()).extend(k, random);
  return seeds.rows();
}

template <class T>
WeightedSample<T> run_overseed(const Source& x, double per_round, const OverseedOptions& options) {
  return run_sampling<T>(x, options, [&](Points& points, Random& random) {
    return overseed_rows(points, per_round, options.rounds, random);
  });
}

template <class T>
Seeding<T> run_kmeans_parallel(const Source& x, std::size_t k,
                               const KMeansParallelOptions& options) {
  return run_seeding<T>(x, k, options, [&](const Data& data, Job& job, Random& random) {
    Points points(data.ready_to_fit(job), job);
    return choose_parallel(points, k, options.rounds, options.oversampling, random);
  });
}

}  // namespace kseed::detail
