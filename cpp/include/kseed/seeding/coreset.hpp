// A coreset by sensitivity sampling (Bachem, Lucic and Krause, "Practical Coreset Constructions for
// Machine Learning", 2017). A k-means++ seeding bounds how much each row can matter to any k
// centers. Rows are drawn in proportion to that bound and weighed by its inverse, so the sample's
// cost is an unbiased estimate of X's, for any centers. It takes about one Lloyd pass.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/seeding/seeds.hpp"
#include "kseed/seeding/weighted_rows.hpp"

namespace kseed::detail {

// For each row, a bound on the share of any solution's cost that one unit of its weight can have.
inline Buffer<double> sensitivities(Points& points, std::size_t k, Random& random) {
  const std::vector<std::size_t> rows = choose_plusplus(points, k, {}, random);
  Buffer<double> costs(points.size());
  Buffer<std::int32_t> labels(points.size());
  update_costs(points, points.all(), centers_at(points, rows, rows.size()), 0, costs.data(),
               labels.data());
  std::vector<double> cluster_weights(rows.size());
  std::vector<double> cluster_costs(rows.size());
  double zero_row_weight = 0;  // zero rows all cost the same, like one more cluster at its center
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (points.weights().is_zero_row(row)) zero_row_weight += points.weights().given(row);
    const auto cluster = static_cast<std::size_t>(labels[row]);
    cluster_weights[cluster] += points.weights()[row];
    cluster_costs[cluster] += product(points.weights()[row], costs[row]);
  }
  const double total = std::accumulate(cluster_costs.begin(), cluster_costs.end(), 0.0);
  points.data().require_finite(total);
  const double alpha = 16 * (std::log(static_cast<double>(k)) + 2);
  const auto share = [&](double cost) { return total > 0 ? product(alpha, cost / total) : 0; };
  for (std::size_t row = 0; row < points.size(); ++row) {
    const auto cluster = static_cast<std::size_t>(labels[row]);
    const double of_cluster = (2 * share(cluster_costs[cluster]) + 4) / cluster_weights[cluster];
    costs[row] = points.weights()[row] > 0 ? share(costs[row]) + of_cluster : 0;
    if (points.weights().is_zero_row(row) && zero_row_weight > 0) costs[row] = 4 / zero_row_weight;
  }
  return costs;
}

inline WeightedRows coreset_rows(Points& points, std::size_t k, std::size_t size, Random& random) {
  require_clusters(k, points.size());
  require(size >= 1 && size <= kMaxRows, "size must be between 1 and 2^40");
  WeightedRows sample{std::vector<std::size_t>(size), std::vector<double>(size)};
  const Buffer<double> bounds = sensitivities(points, k, random);
  SumTree tree(points.size(), points.weights().as_given(), bounds.data());
  tree.rebuild(points.job());
  points.data().require_finite(tree.total());
  for (std::size_t i = 0; i < size; ++i) {
    if (i % 1024 == 0) points.job().checkpoint();
    sample.rows[i] = tree.draw(random);
    sample.weights[i] = tree.total() / bounds[sample.rows[i]] / static_cast<double>(size);
  }
  return sample;
}

template <class T>
WeightedSample<T> run_coreset(const Source& x, std::size_t k, std::size_t size,
                              const SeedingOptions& options) {
  return run_sampling<T>(x, options, [&](Points& points, Random& random) {
    return coreset_rows(points, k, size, random);
  });
}

}  // namespace kseed::detail
