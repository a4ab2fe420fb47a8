// One step of Lloyd's algorithm on its own, for starts and summaries.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/refine/cluster_sums.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

inline ClusterSums sums_by_label(Points& points, const std::int32_t* labels, std::size_t k) {
  ClusterSums sums(points, k);
  sums.update(labels);
  return sums;
}

inline ClusterSums sums_by_nearest(Points& points, const Centers& centers) {
  Buffer<std::int32_t> labels(points.size());
  label_rows(points, centers, labels.data());
  return sums_by_label(points, labels.data(), centers.size());
}

// Moves each center that has rows to their mean, and returns the weight of each one's rows.
inline std::vector<double> move_to_means(const ClusterSums& sums, Centers& centers, Job& job) {
  std::vector<double> weights(centers.size());
  job.for_each_index(centers.size(), centers.cycles_to_write(), [&](std::size_t c) {
    weights[c] = sums.weight(c);
    if (!sums.empty(c)) centers.write(c, [&](double* values) { sums.mean(c, values); });
  });
  return weights;
}

inline std::vector<double> move_to_means(Points& points, const std::int32_t* labels,
                                         Centers& centers) {
  return move_to_means(sums_by_label(points, labels, centers.size()), centers, points.job());
}

inline std::vector<double> move_to_means(Points& points, Centers& centers) {
  return move_to_means(sums_by_nearest(points, centers), centers, points.job());
}

}  // namespace kseed::detail
