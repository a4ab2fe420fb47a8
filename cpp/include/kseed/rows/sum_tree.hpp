// Draws a row in proportion to its mass, in O(log n), while masses change.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// A row's mass is its weight times its entry in `factors`, or just its weight if `factors` is null.
// Sums are recomputed from their parts, never adjusted, so none can drift or turn negative.
class SumTree {
 public:
  SumTree(std::size_t n, const RowWeights& weights, const double* factors = nullptr)
      : n_(n), weights_(weights), factors_(factors) {
    while (first_leaf_ * kLeafRows < n) first_leaf_ *= 2;
    sums_.resize(2 * first_leaf_);
  }

  double total() const { return sums_[1]; }

  // The larger the tree, the more of its levels miss the cache.
  double cycles_to_draw() const { return std::min(100 + static_cast<double>(n_) / 256, 2000.0); }

  void rebuild(Job& job) {
    job.for_each_index(divide_up(n_, kLeafRows), kLeafRows,
                       [&](std::size_t leaf) { sums_[first_leaf_ + leaf] = leaf_sum(leaf); });
    for (std::size_t node = first_leaf_ - 1; node > 0; --node) add_children(node);
  }

  // Recomputes the sums after one row's factor has changed.
  void update(std::size_t row) {
    std::size_t node = first_leaf_ + row / kLeafRows;
    sums_[node] = leaf_sum(row / kLeafRows);
    while ((node /= 2) > 0) add_children(node);
  }

  // The same for several rows, to the same bits.
  void update(Rows rows, Job& job) {
    constexpr std::size_t kRowsRebuiltPerUpdate = 512;  // in the same time
    if (rows.count > 1 && rows.count * kRowsRebuiltPerUpdate > n_) return rebuild(job);
    for (std::size_t i = 0; i < rows.count; ++i) update(rows[i]);
  }

  // Returns the row at which the cumulative mass reaches the fraction `at` of the total. That row
  // has positive mass, even if rounding puts `at` past the end.
  std::size_t find(double at) const {
    KSEED_ASSERT(total() > 0);
    double rest = product(at, total());
    std::size_t node = 1;
    while (node < first_leaf_) {
      node *= 2;
      const bool right = sums_[node + 1] > 0 && rest >= sums_[node];
      rest -= right ? sums_[node] : 0;
      node += static_cast<std::size_t>(right);
    }
    const std::size_t begin = (node - first_leaf_) * kLeafRows;
    std::size_t found = begin;
    for (std::size_t row = begin; row < std::min(n_, begin + kLeafRows) && rest >= 0; ++row) {
      const double own = mass(row);
      if (own > 0) found = row;
      rest -= own;
    }
    return found;
  }

  std::size_t draw(Random& random) const { return find(random.uniform()); }

 private:
  static constexpr std::size_t kLeafRows = 32;

  double mass(std::size_t row) const {
    return factors_ != nullptr ? product(weights_[row], factors_[row]) : weights_[row];
  }

  double leaf_sum(std::size_t leaf) const {
    const std::size_t begin = leaf * kLeafRows;
    double sums[4] = {};
    if (weights_.uniform() && factors_ != nullptr && begin + kLeafRows <= n_) {
      for (const double* at = factors_ + begin; at < factors_ + begin + kLeafRows; at += 4) {
        for (std::size_t i = 0; i < 4; ++i) sums[i] += at[i];
      }
    } else {
      for (std::size_t row = begin; row < std::min(n_, begin + kLeafRows); ++row) {
        sums[row % 4] += mass(row);
      }
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  void add_children(std::size_t node) { sums_[node] = sums_[2 * node] + sums_[2 * node + 1]; }

  std::size_t n_;
  RowWeights weights_;
  const double* factors_;
  std::size_t first_leaf_ = 1;
  std::vector<double> sums_;
};

// Draws rows by weight. Without weights it reads and stores nothing.
class WeightedDraws {
 public:
  WeightedDraws(std::size_t n, const RowWeights& weights, Job& job)
      : n_(n), uniform_(weights.uniform()), tree_(uniform_ ? 0 : n, weights) {
    if (!uniform_) tree_.rebuild(job);
  }

  double cycles_to_draw() const { return uniform_ ? 10 : tree_.cycles_to_draw(); }
  double total() const { return uniform_ ? static_cast<double>(n_) : tree_.total(); }
  std::size_t draw(Random& random) const {
    return uniform_ ? random.below(n_) : tree_.draw(random);
  }

 private:
  std::size_t n_;
  bool uniform_;
  SumTree tree_;
};

}  // namespace kseed::detail
