// The centers of mini-batch k-means, each the mean of all the rows that it has been given.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/refine/cluster_sums.hpp"
#include "kseed/refine/model.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// The caller may change which rows the batch selects between steps. Moves are squared.
class RunningMeans {
 public:
  RunningMeans() = default;
  RunningMeans(const RunningMeans&) = delete;
  RunningMeans& operator=(const RunningMeans&) = delete;
  virtual ~RunningMeans() = default;

  // Each row of the batch gets its nearest center, and its squared distance to it.
  virtual void assign(std::int32_t* labels, double* costs) = 0;

  // Adds the rows so assigned to their centers, and their weight to `counts`.
  virtual void absorb(const std::int32_t* labels, const double* costs, double* counts,
                      double* moves) = 0;

  // Puts a center at a row of the batch, and returns its move.
  virtual double place(std::size_t cluster, std::size_t row) = 0;

  // The squared distance to the nearest other center, or to any that is within `enough`.
  virtual double to_nearest_other(std::size_t cluster, double enough) = 0;

  // Brings the model up to date.
  virtual void finish() {}
};

// A step rewrites each center that it gives a row.
class DenseMeans final : public RunningMeans {
 public:
  DenseMeans(Points& batch, Model& model)
      : batch_(batch), model_(model), centers_(model.centers()), sums_(batch, centers_.size()) {}

  void assign(std::int32_t* labels, double* costs) override {
    update_costs(batch_, batch_.all(), centers_, 0, costs, labels);
  }

  void absorb(const std::int32_t* labels, const double* /*costs*/, double* counts,
              double* moves) override {
    sums_.clear();
    sums_.update(labels);
    const std::size_t d = batch_.dims();
    batch_.job().for_each_range(
        centers_.size(), static_cast<double>(60 + 8 * d), [&](auto begin, auto end) {
          Buffer<double> place(d);
          for (std::size_t cluster = begin; cluster < end; ++cluster) {
            moves[cluster] = 0;
            if (sums_.empty(cluster)) continue;
            const double weight = batch_.weights().unscaled(sums_.weight(cluster));
            const double earlier = std::exchange(counts[cluster], counts[cluster] + weight);
            sums_.mean(cluster, place.data());
            move_toward(centers_[cluster], earlier / counts[cluster], d, place.data());
            moves[cluster] = model_.move(cluster, place.data());
          }
        });
  }

  double place(std::size_t cluster, std::size_t row) override {
    Buffer<double> place(batch_.dims());
    batch_.data().read(row, place.data());
    return model_.move(cluster, place.data());
  }

  double to_nearest_other(std::size_t cluster, double enough) override {
    double least = kInfinity;
    for (std::size_t other = 0; other < centers_.size() && least > enough; ++other) {
      if (other != cluster) least = std::min(least, apart(cluster, other));
    }
    return least;
  }

 private:
  // What a compact batch leaves out of two centers counts as if at right angles, as rare words are.
  double apart(std::size_t a, std::size_t b) const {
    const std::size_t d = centers_.dims();
    return kernels().on_doubles.distance(centers_[a], centers_[b], d) +
           (batch_.data().compact() ? product(2 * centers_[a][d - 1], centers_[b][d - 1]) : 0);
  }

  Points& batch_;
  Model& model_;
  const Centers& centers_;
  ClusterSums sums_;
};

}  // namespace kseed::detail
