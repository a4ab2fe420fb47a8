// The index of Davies and Bouldin (1979). A cluster's *spread* is the mean distance of its rows
// from their mean. Two clusters have the ratio of their summed spreads to the distance of their
// means. The index is the mean over the clusters of each one's highest ratio.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "kseed/distance/distance_table.hpp"
#include "kseed/quality/cluster_means.hpp"
#include "kseed/quality/labeling.hpp"

namespace kseed::detail {

inline std::vector<double> spreads_of(Points& points, Labeling labeling,
                                      const ClusterMeans& means) {
  WeightedRows by_distance = {{}, Buffer<double>(points.size())};
  Buffer<double>& distances = by_distance.weights;
  points.for_each_block(points.all(), 0, [&](Block& block, std::size_t offset) {
    block.distances(means.centers(), labeling.labels + offset, &distances[offset]);
    std::vector<double> values;
    for (std::size_t row = offset; row < offset + block.size(); ++row) {
      const std::size_t cluster = labeling[row];
      if (means.needs_correction(cluster, means.variance(cluster))) {
        values.resize(points.dims());
        points.data().read(row, values.data());
        distances[row] = means.corrected(values.data(), cluster);
      }
      distances[row] = std::sqrt(distances[row]);
    }
  });
  std::vector<double> spreads = weights_by_label(RowWeights(by_distance), points.all(),
                                                 labeling.labels, means.size(), points.job());
  for (std::size_t c = 0; c < means.size(); ++c) spreads[c] /= means.weight(c);
  return spreads;
}

// Every cluster must have a row. As in scikit-learn, two clusters with one mean have no ratio.
inline double davies_bouldin(Points& points, Labeling labeling) {
  constexpr double kHighestRatio = 1e12;  // past it, the means differ only by the rounding of sums
  const ClusterMeans means(points, labeling);
  const std::vector<double> spreads = spreads_of(points, labeling, means);
  points.job().report("scoring", 0, means.size());

  Points rows(Data(means.centers().as_rows()), points.job());
  Centers centers = rows.no_centers();
  centers.add_rows(rows.data(), rows.all(), points.job());
  const DistanceTable table(rows, centers, kFloatTolerance);
  std::vector<double> highest(means.size());
  rows.for_each_block(rows.all(), table.work(), [&](Block& block, std::size_t offset) {
    table.for_each_row(block, [&](std::size_t slot, const double* gaps) {
      const std::size_t own = offset + slot;
      for (std::size_t other = 0; other < means.size(); ++other) {
        double gap = gaps[other];
        if (means.needs_correction(own, square(gap)) || means.needs_correction(other, square(gap)))
          gap = std::sqrt(means.corrected_gap(own, other));
        const double both = spreads[own] + spreads[other];
        if (both < kHighestRatio * gap) highest[own] = std::max(highest[own], both / gap);
      }
    });
  });
  points.job().report("scoring", means.size(), means.size());
  return std::accumulate(highest.begin(), highest.end(), 0.0) / static_cast<double>(means.size());
}

}  // namespace kseed::detail
