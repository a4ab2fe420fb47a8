// Relocation to rows of a batch, drawn by D² sampling. This lets mini-batch follow a sorted or
// drifting stream, in which one center would otherwise take every batch and the others never move.
//
// Both the saving and the cost of a merge count only rows that have been seen. So on a stationary
// stream the merges grow costlier, and relocation soon stops.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/refine/relocation/relocation.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

class RowSites {
 public:
  // The batch has been assigned to the centers, but `counts` does not include it yet.
  RowSites(Points& batch, const Buffer<std::int32_t>& labels, Buffer<double> costs,
           const std::vector<double>& counts)
      : batch_(batch),
        labels_(labels),
        costs_(std::move(costs)),
        lowered_(batch.size()),
        weights_(counts) {
    for (std::size_t row = 0; row < batch.size(); ++row)
      weights_[static_cast<std::size_t>(labels[row])] += weight_of(row);
  }

  // Each cluster's count, with its rows in the batch.
  const std::vector<double>& weights() const { return weights_; }

  // Moves some of the `candidates` to rows. Returns whether it has moved any. A move must save
  // more than the share `least_gain` of the batch's cost.
  bool apply(Centers& centers, std::vector<double>& counts,
             const std::vector<std::size_t>& candidates, Random& random, double least_gain = 0) {
    FilterHistory history;
    Relocation relocation(batch_, centers, weights_, candidates, history);
    SumTree tree(batch_.size(), batch_.weights(), costs_.data());
    tree.rebuild(batch_.job());
    bool has_moved = false;
    for (int failures = 0; failures < kMostFailures;) {
      const double total = batch_.weights().unscaled(tree.total());
      const double cost = std::max(kMargin * relocation.cost(), least_gain * total);
      if (!(cost < total)) break;
      const std::size_t row = tree.draw(random);
      const double saving = try_center_at(row);
      if (saving <= cost && cost > 0) {
        // Each try takes a pass over the batch, so stop if the saving is far below the cost.
        failures += cost > kMargin * kMargin * saving ? kMostFailures : 1;
        continue;
      }
      centers.write(relocation.free_center(counts),
                    [&](double* values) { batch_.data().read(row, values); });
      std::copy(lowered_.begin(), lowered_.end(), costs_.begin());
      tree.rebuild(batch_.job());
      has_moved = true;
      failures = 0;
    }
    return has_moved;
  }

 private:
  // A saving must be this many times Ward's cost. In high dimension a merged center attracts rows
  // from all its neighbors and a running mean never drops them, so Ward's cost is too low.
  static constexpr double kMargin = 4;
  static constexpr int kMostFailures = 3;  // consecutive

  double weight_of(std::size_t row) const {
    return batch_.weights().unscaled(batch_.weights()[row]);
  }

  // Returns what a center at `row` would save, and leaves the batch's new costs in `lowered_`.
  double try_center_at(std::size_t row) {
    Centers center = batch_.no_centers();
    center.add_row(batch_.data(), row);
    update_costs(batch_, batch_.all(), center, 0, lowered_.data());
    double saving = 0;
    for (std::size_t other = 0; other < batch_.size(); ++other) {
      lowered_[other] = std::min(lowered_[other], costs_[other]);
      const double weight = weight_of(other);
      if (weight == 0) continue;
      // Discount the saving: the update would move a center of low count toward this row anyway.
      const double remaining = 1 - weight / weights_[static_cast<std::size_t>(labels_[other])];
      saving += product(weight * remaining, costs_[other] - lowered_[other]);
    }
    return saving;
  }

  Points& batch_;
  const Buffer<std::int32_t>& labels_;
  Buffer<double> costs_;
  Buffer<double> lowered_;
  std::vector<double> weights_;
};

}  // namespace kseed::detail
