// Silhouettes by squared distance or by cosine, from one table of rows by clusters. A row's mean
// squared distance to a cluster is that to the cluster's mean, plus the cluster's variance.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/distance/distance_table.hpp"
#include "kseed/quality/cluster_means.hpp"
#include "kseed/quality/labeling.hpp"
#include "kseed/quality/separation.hpp"

namespace kseed::detail {

class SilhouetteByMeans {
 public:
  SilhouetteByMeans(Points& points, Labeling labeling)
      : points_(points),
        labeling_(labeling),
        means_(points, labeling),
        table_(points, means_.centers(), kFloatTolerance),
        clusters_(means_.size()) {
    const RowWeights& weights = points.weights();
    std::vector<double> of_zero_rows(means_.size());
    for (std::size_t row = 0; weights.any_zero_row() && row < points.size(); ++row)
      of_zero_rows[labeling[row]] += weights.is_zero_row(row) ? weights.given(row) : 0;
    // An all-zero row is at distance 1 from every row. 1 - cos is half a squared distance.
    const double unit = points.data().cosine() ? 0.5 : 1;
    for (std::size_t c = 0; c < means_.size(); ++c) {
      const double weight = means_.weight(c) + of_zero_rows[c];
      if (weight == 0) continue;
      const double share = means_.weight(c) / weight;
      clusters_[c] = {weight, share,
                      product(share * unit, means_.variance(c)) + of_zero_rows[c] / weight};
    }
  }

  std::vector<double> of(Rows rows) {
    constexpr std::size_t kPairsPerReport = std::size_t{1} << 28U;
    const std::size_t window = divide_up(kPairsPerReport, means_.size());
    std::vector<double> values(rows.count);
    for (std::size_t first = 0; first < rows.count; first += window) {
      points_.job().report("scoring", first, rows.count);
      points_.for_each_block(
          rows.part(first, window), table_.work(), [&](Block& block, std::size_t offset) {
            table_.for_each_row(block, [&](std::size_t slot, const double* entries) {
              values[first + offset + slot] = of_row(block.row(slot), entries);
            });
          });
    }
    points_.job().report("scoring", rows.count, rows.count);
    return values;
  }

 private:
  // A row's mean distance to a cluster is slope * (its distance to the mean) + intercept.
  struct Cluster {
    double weight = 0;
    double slope = 0;
    double intercept = kInfinity;
  };

  double of_row(std::size_t row, const double* entries) const {
    if (points_.weights().is_zero_row(row)) return 0;
    const bool cosine = points_.data().cosine();
    const std::size_t own = labeling_[row];
    std::vector<double> values;  // read only for a correction
    Separation separation;
    for (std::size_t c = 0; c < clusters_.size(); ++c) {
      const Cluster& cluster = clusters_[c];
      double mean =
          product(cluster.slope, cosine ? entries[c] : square(entries[c])) + cluster.intercept;
      if (!cosine && means_.needs_correction(c, mean)) {
        if (values.empty()) {
          values.resize(points_.dims());
          points_.data().read(row, values.data());
        }
        mean = means_.corrected(values.data(), c) + cluster.intercept;
      }
      if (c == own) {
        separation.to_own_sum = mean * cluster.weight;
      } else if (mean < separation.to_other) {
        separation.to_other = mean;
      }
    }
    points_.data().require_finite(separation.to_own_sum + separation.to_other);
    return separation.silhouette(clusters_[own].weight - points_.weights().given(row));
  }

  Points& points_;
  Labeling labeling_;
  ClusterMeans means_;
  DistanceTable table_;
  std::vector<Cluster> clusters_;
};

}  // namespace kseed::detail
