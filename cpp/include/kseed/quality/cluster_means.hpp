// The mean and the variance of each cluster.
//
// Far from the origin, rounding a mean to double moves it by a noticeable share of the cluster's
// width. So the rounding error is kept, and distances that it could change are computed with it.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/quality/labeling.hpp"
#include "kseed/refine/means.hpp"

namespace kseed::detail {

class ClusterMeans {
 public:
  // A cluster without rows has the mean 0 and the weight 0.
  ClusterMeans(Points& points, Labeling labeling)
      : d_(points.dims()),
        centers_(points.no_centers()),
        errors_(labeling.n_clusters * d_),
        clusters_(labeling.n_clusters) {
    const ClusterSums sums = sums_by_label(points, labeling.labels, size());
    centers_.resize(size());
    points.job().for_each_index(size(), 2 * centers_.cycles_to_write(), [&](std::size_t c) {
      double* error = &errors_[c * d_];
      if (sums.empty(c)) return centers_.set(c, error);
      centers_.write(c, [&](double* values) { sums.mean(c, values); });
      sums.rounding_error(c, centers_[c], error);
      clusters_[c] = {sums.weight(c), sums.scatter(c) / sums.weight(c),
                      kernels().table.weighted_sum(error, error, d_) / square(kMostShare)};
    });
  }

  std::size_t size() const { return clusters_.size(); }
  const Centers& centers() const { return centers_; }
  double weight(std::size_t c) const { return clusters_[c].weight; }
  // The mean squared distance of the cluster's rows from their mean.
  double variance(std::size_t c) const { return clusters_[c].variance; }

  // Whether the rounding of mean c matters to a squared distance of this size.
  bool needs_correction(std::size_t c, double squared) const {
    return squared < clusters_[c].least_safe_square;
  }

  // The squared distance from a point to the unrounded mean c.
  double corrected(const double* point, std::size_t c) const {
    double sum = 0;
    for (std::size_t j = 0; j < d_; ++j) sum += square(point[j] - centers_[c][j] - error(c, j));
    return sum;
  }

  // The squared distance between two unrounded means.
  double corrected_gap(std::size_t a, std::size_t b) const {
    double sum = 0;
    for (std::size_t j = 0; j < d_; ++j)
      sum += square((centers_[a][j] - centers_[b][j]) + (error(a, j) - error(b, j)));
    return sum;
  }

 private:
  // The share of a distance that rounding may take, so that scores are right to 1e-6.
  static constexpr double kMostShare = 0x1p-24;

  struct Cluster {
    double weight = 0;
    double variance = 0;
    double least_safe_square = 0;
  };

  double error(std::size_t c, std::size_t j) const { return errors_[c * d_ + j]; }

  std::size_t d_;
  Centers centers_;
  Zeros<double> errors_;
  std::vector<Cluster> clusters_;
};

}  // namespace kseed::detail
