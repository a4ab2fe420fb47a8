// The default start with means from a sample, for mini-batch. Its seeds come from all of X, which
// takes one pass and finds the far clusters that a sample would miss.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/seeding/weighted_rows.hpp"
#include "kseed/start/merged_start.hpp"

namespace kseed::detail {

inline Start sampled_merged_start(Points& points, std::size_t k, std::size_t sample_size,
                                  Random& random) {
  if (sample_size == points.size()) return merged_start(points, k, random);
  const std::size_t count = std::min(2 * k, oversampled_count(points.data(), k));
  WeightedRows sample{choose_plusplus(points, count, {}, random), {}};
  const std::size_t n_seeds = sample.rows.size();
  if (n_seeds <= k) return start_at(points, std::move(sample.rows), k);
  Centers seeds = centers_at(points, sample.rows, n_seeds);

  // A seed that no sampled row joins stands for between one row and n / sample_size of them.
  const double lone =
      std::sqrt(static_cast<double>(sample_size) / static_cast<double>(points.size()));
  sample.weights.assign(n_seeds, lone);
  const WeightedDraws by_weight(points.size(), points.weights(), points.job());
  for (std::size_t i = 0; i < sample_size; ++i) sample.rows.push_back(by_weight.draw(random));
  sample.weights.resize(sample.rows.size(), 1);
  Points selection(points.scaling(), points.data().select(sample.rows, sample.weights),
                   points.job());
  std::vector<double> weights = move_to_means(selection, seeds);
  return merge_down(std::move(seeds), std::move(weights), k, points.job());
}

}  // namespace kseed::detail
