// The step of mini-batch k-means (Sculley, WWW 2010): assign a batch of rows, and move each center
// to the mean of all the rows that it has ever been given.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/refine/minibatch/running_means.hpp"
#include "kseed/rows/sum_tree.hpp"

namespace kseed::detail {

// What the steps remember besides the centers.
struct MiniBatchState {
  std::vector<double> counts;  // the weight that each center has been given
  std::size_t rows_since_reassignment = 0;
};

class MiniBatchSteps {
 public:
  struct Outcome {
    double mean_cost;  // of the batch, before the step
    double shift;      // the sum of the centers' squared moves
  };

  MiniBatchSteps(Points& batch, RunningMeans& means, MiniBatchState& state,
                 double reassignment_ratio)
      : batch_(batch),
        means_(means),
        state_(state),
        ratio_(reassignment_ratio),
        labels_(batch.size()),
        costs_(batch.size()),
        moves_(state.counts.size()) {}

  // The first half of a step.
  void assign() { means_.assign(labels_.data(), costs_.data()); }
  const Buffer<std::int32_t>& labels() const { return labels_; }
  const Buffer<double>& costs() const { return costs_; }

  Outcome update(Random& random) {
    means_.absorb(labels_.data(), costs_.data(), state_.counts.data(), moves_.data());
    const double mean_cost = mean_squared_distance();
    state_.rows_since_reassignment += batch_.size();
    if (state_.rows_since_reassignment >= 10 * moves_.size()) {
      state_.rows_since_reassignment = 0;
      reassign_idle_centers(random);
    }
    return {mean_cost, std::accumulate(moves_.begin(), moves_.end(), 0.0)};
  }

 private:
  double mean_squared_distance() const {
    double total = 0;
    double weight = 0;
    for (std::size_t row = 0; row < batch_.size(); ++row) {
      total += product(batch_.weights()[row], costs_[row]);
      weight += batch_.weights()[row];
    }
    return total / weight;
  }

  // A center with few rows moves to a row of the batch, drawn by D². One whose few rows are far
  // from every other center stays: they would cost more than it could save elsewhere.
  void reassign_idle_centers(Random& random) {
    std::vector<double>& counts = state_.counts;
    const double few = ratio_ * *std::max_element(counts.begin(), counts.end());
    if (*std::min_element(counts.begin(), counts.end()) >= few) return;
    const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
    const double saving = median_utility(total) / 20;
    SumTree tree(batch_.size(), batch_.weights(), costs_.data());
    tree.rebuild(batch_.job());
    // Showing that a center should stay takes k distances, so each check shows that of only a few.
    constexpr std::size_t kMostSpared = 16;
    const std::size_t first = random.below(counts.size());
    for (std::size_t i = 0, moved = 0, spared = 0; i < counts.size(); ++i) {
      const std::size_t cluster = (first + i) % counts.size();
      if (2 * moved >= batch_.size() || !(tree.total() > 0)) return;
      if (counts[cluster] >= few || (counts[cluster] > 0 && spared == kMostSpared)) continue;
      if (utility(cluster, saving) > saving) {
        ++spared;
        continue;
      }
      const std::size_t row = tree.draw(random);
      costs_[row] = 0;
      tree.update(row);
      moves_[cluster] += means_.place(cluster, row);
      counts[cluster] = std::min(few, total / static_cast<double>(counts.size()));
      ++moved;
    }
  }

  // About what it would cost to hand a center's rows to the nearest other center. It may stop once
  // that is at most `enough`.
  double utility(std::size_t cluster, double enough) const {
    const double count = state_.counts[cluster];
    if (count == 0) return 0;
    batch_.job().checkpoint();
    return count * means_.to_nearest_other(cluster, enough / count);
  }

  // The median over a few centers. A center at a random row has a small part of that.
  double median_utility(double total) {
    if (total > 1.5 * sampled_total_) {
      std::vector<double> utilities(std::min<std::size_t>(9, moves_.size()));
      for (std::size_t i = 0; i < utilities.size(); ++i)
        utilities[i] = utility(i * moves_.size() / utilities.size(), 0);
      std::sort(utilities.begin(), utilities.end());
      sampled_utility_ = utilities[utilities.size() / 2];
      sampled_total_ = total;
    }
    return sampled_utility_ * (total / sampled_total_);
  }

  Points& batch_;
  RunningMeans& means_;
  MiniBatchState& state_;
  double ratio_;
  Buffer<std::int32_t> labels_;
  Buffer<double> costs_;
  std::vector<double> moves_;
  double sampled_total_ = 0;  // the counts when the median utility was last found
  double sampled_utility_ = 0;
};

}  // namespace kseed::detail
