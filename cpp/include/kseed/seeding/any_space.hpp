// D^l seeding and K-MC² over any space, given only the number of points and distance(i, j). The
// guarantees of both papers need no more than a metric. The callable runs on the calling thread.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/power.hpp"
#include "kseed/seeding/kmc2.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// The interface of Seeds, over a callable.
class CallableSeeds {
 public:
  CallableSeeds(std::size_t n, Distance distance, Power power, const SeedingOptions& options)
      : n_(n),
        distance_(distance),
        power_(power),
        weights_(options.sample_weight, n),
        job_(options) {
    require(options.metric == Metric::euclidean,
            "metric does not apply where distance is a callable");
  }

  Job& job() { return job_; }
  std::size_t n_rows() const { return n_; }
  const RowWeights& weights() const { return weights_; }
  std::size_t size() const { return rows_.size(); }
  void add(std::size_t row) { rows_.push_back(row); }

  RowFlags add_apart(Rows rows, const double* needed) {
    RowFlags added;
    for (std::size_t i = 0, first = size(); i < rows.count; ++i) {
      if (updated_cost(rows[i], first, kInfinity, needed[i]) <= needed[i]) continue;
      add(rows[i]);
      added.set(i);
    }
    return added;
  }

  void update_costs(Rows rows, std::size_t first, double* costs) {
    for (std::size_t i = 0; i < rows.count; ++i) {
      costs[i] = updated_cost(rows[i], first, first == 0 ? kInfinity : costs[i], 0);
    }
  }

  double updated_cost(std::size_t row, std::size_t first, double cost, double enough) {
    job_.checkpoint();
    for (std::size_t seed = first; seed < size() && cost > enough; ++seed) {
      if (row == rows_[seed]) return 0;
      const double distance = distance_(row, rows_[seed]);
      if (distance < 0 || !std::isfinite(distance)) {
        reject("distance(" + std::to_string(row) + ", " + std::to_string(rows_[seed]) +
               ") is negative or not finite");
      }
      cost = std::min(cost, power_.of_distance(distance));
      require_finite(cost);
    }
    return cost;
  }

  static void require_finite(double total) {
    require(std::isfinite(total), "the costs overflow float64: rescale the distances");
  }

  // The callable is assumed to be slow, so that the sampler minimizes the number of calls.
  static double cycles_to_update(std::size_t seeds) { return 1e4 * static_cast<double>(seeds); }

  std::vector<std::int64_t> indices(std::size_t k) const {
    const std::vector<std::size_t> rows = padded_to_k(rows_, k, n_, weights_).rows;
    return {rows.begin(), rows.end()};
  }

 private:
  std::size_t n_;
  Distance distance_;
  Power power_;
  RowWeights weights_;
  Job job_;
  std::vector<std::size_t> rows_;
};

template <class Lazy>
std::vector<std::int64_t> run_kmeans_plusplus_indices(std::size_t n, Distance distance,
                                                      std::size_t k, const PowerOptions& options) {
  require_clusters(k, n);
  CallableSeeds seeds(n, distance, Power(options.power), options);
  Random random(options.seed);
  add_first_seed(seeds, random);
  if (k > 1) LazySampler(seeds).extend(k, random);
  return seeds.indices(k);
}

template <class Lazy>
std::vector<std::int64_t> run_kmc2_indices(std::size_t n, Distance distance, std::size_t k,
                                           const ChainOptions& options) {
  require_clusters(k, n);
  CallableSeeds seeds(n, distance, Power(), options);
  Random random(options.seed);
  const WeightedDraws by_weight(n, seeds.weights(), seeds.job());
  seeds.add(by_weight.draw(random));
  extend_by_chains(seeds, k, UniformProposal{by_weight}, options.chain_length, random);
  return seeds.indices(k);
}

}  // namespace kseed::detail
