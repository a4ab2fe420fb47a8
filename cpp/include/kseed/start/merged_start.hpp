// The merged start: draw about 4k centers by k-means++, move each to the mean of its rows, and
// merge the means down to k by Ward's rule. The extra draws find every cluster that matters, and
// the merge spends the k centers where they save the most. It costs about four Lloyd passes.
// Where there are no more rows than that, they are merged themselves.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/refine/means.hpp"
#include "kseed/refine/ward.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/seeding/seeds.hpp"
#include "kseed/seeding/weighted_rows.hpp"

namespace kseed::detail {

// 4k, lowered where that would not fit the memory allowance. The element type plays no part, so
// that it cannot change the result.
inline std::size_t oversampled_count(const Data& data, std::size_t k) {
  if (k == 1) return 1;
  // With this few rows a center, a merge of fewer than all of them has too little to choose from.
  if (2 * data.size() <= 5 * k && data.size() <= kMaxClusters) return data.size();
  constexpr std::size_t kBytesPerValue = 28;  // exact, packed, anchor and sum
  const std::size_t bytes = spare_bytes(data.size(), data.size() * data.width());
  const std::size_t affordable = std::max(k + k / 2, bytes / kBytesPerValue / data.dims());
  return std::min({4 * k, affordable, data.size(), kMaxClusters});
}

// Each distinct row of positive weight, with the weight of all its copies.
inline WeightedRows distinct_rows(const Points& points) {
  DistinctRows distinct(points.data());
  std::vector<double> weights(points.size());
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (row % 64 == 63) points.job().checkpoint();
    if (points.weights()[row] > 0) weights[distinct.first_equal_to(row)] += points.weights()[row];
  }
  WeightedRows result;
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (weights[row] == 0) continue;
    result.rows.push_back(row);
    result.weights.push_back(weights[row]);
  }
  return result;
}

struct Start {
  Centers centers;
  std::vector<double> shares;  // of the weight, where the start has found them, and else zeros
  std::size_t n_distinct;
};

inline Start start_at(Points& points, std::vector<std::size_t> rows, std::size_t k) {
  const std::size_t n_distinct = rows.size();
  return {centers_at(points, std::move(rows), k), std::vector<double>(k), n_distinct};
}

inline Start merge_down(Centers means, std::vector<double> weights, std::size_t k, Job& job,
                        InvertedLists lists = {}) {
  WardMerge merge(std::move(means), std::move(weights), job, std::move(lists));
  return {merge.down_to(k), merge.shares(), k};
}

inline Start merged_start(Points& points, std::size_t k, Random& random) {
  const std::size_t wanted = oversampled_count(points.data(), k);
  const bool whole = wanted == points.size();
  if (whole) check_rows(points);
  WeightedRows chosen =
      whole ? distinct_rows(points) : WeightedRows{choose_plusplus(points, wanted, {}, random), {}};
  const std::size_t count = chosen.rows.size();
  if (count <= k) return start_at(points, std::move(chosen.rows), k);
  Centers seeds = centers_at(points, std::move(chosen.rows), count);
  // Fewer than 4k seeds miss more clusters, and make up for it with the passes that they save.
  for (std::size_t spent = 0; !whole && spent < 3 * k + k / 2; spent += count)
    chosen.weights = move_to_means(points, seeds);
  return merge_down(std::move(seeds), std::move(chosen.weights), k, points.job());
}

}  // namespace kseed::detail
