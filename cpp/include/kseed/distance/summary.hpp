// What one pass of Lloyd learns from one part of the rows. The summaries of all the parts, wherever
// they are, add up to a step over the whole.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/distance/cluster_sums.hpp"
#include "kseed/distance/pivots.hpp"

namespace kseed::detail {

struct Summary {
  Matrix<double> means;         // of each center's rows, and zero where it has none
  std::vector<double> weights;  // in the caller's units
  double variance = 0;          // of all the rows about their own mean, as a mean over the columns
};

inline Summary summarize(Points& points, const Centers& centers) {
  Buffer<std::int32_t> labels(points.size());
  label_rows(points, centers, labels.data());
  ClusterSums sums(points, centers.size());
  sums.update(labels.data());
  Summary summary{Matrix<double>(centers.size(), points.data().all_columns()),
                  std::vector<double>(centers.size())};
  std::vector<double> mean(points.dims());
  bool any = false;
  for (std::size_t cluster = 0; cluster < centers.size(); ++cluster) {
    if (sums.empty(cluster)) continue;
    sums.mean(cluster, mean.data());
    points.data().spread(mean.data(), summary.means.row(cluster));
    summary.weights[cluster] = points.weights().unscaled(sums.weight(cluster));
    any = true;
  }
  if (any) summary.variance = sums.variance();
  return summary;
}

}  // namespace kseed::detail
