// A coreset: rows drawn with replacement by their importance against a k-means++ seeding, and
// weighted by its inverse. Its cost is an unbiased estimate of X's, for any centers.
#pragma once

#include <cstddef>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/importance.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/seeding/seeds.hpp"
#include "kseed/seeding/weighted_rows.hpp"

namespace kseed::detail {

// For each row, the share of the draws that one unit of its weight gets.
inline Buffer<double> sensitivities(Points& points, std::size_t k, Random& random) {
  const std::vector<std::size_t> seeds = choose_plusplus(points, k, {}, random);
  CellCosts measured;
  measured.measure(points, points.all(), centers_at(points, seeds, seeds.size()));
  const RowWeights& weights = points.weights();
  double total = 0;
  double zero_row_weight = 0;
  for (std::size_t row = 0; row < points.size(); ++row) {
    total += product(weights[row], measured.costs[row]);
    zero_row_weight += weights.is_zero_row(row) ? weights.given(row) : 0;
  }
  points.data().require_finite(total);
  const MeasuredRows all = {points.all(), measured, 1};
  // No seed is sure to be drawn here, so half of the draws go by cell, as in the sensitivity bound
  // of Feldman and Langberg (2011).
  const Importance importance =
      estimate_importance(points, seeds, all, all, {1, kInfinity}, {0.5, 0.5});
  for (std::size_t row = 0; row < points.size(); ++row) {
    double& own = measured.costs[row];
    own = weights[row] > 0 ? importance.draws(1, measured.cells[row], own) : 0;
    // The zero rows of the cosine metric all cost the same, and get the draws of an average cell.
    if (weights.is_zero_row(row) && zero_row_weight > 0)
      own = 1 / (static_cast<double>(seeds.size()) * zero_row_weight);
  }
  return std::move(measured.costs);
}

inline WeightedRows coreset_rows(Points& points, std::size_t k, std::size_t size, Random& random) {
  require_clusters(k, points.size());
  require(size >= 1 && size <= kMaxRows, "size must be between 1 and 2^40");
  WeightedRows sample;
  sample.resize(size);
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
