// A warm-started sweep over a falling series of k. Its starts share one summary of X: the weighted
// means of several times as many seeds as the largest k.
//
// On the summary, trying things is cheap. Each k begins with the last one's clusters, merged by
// Ward's rule, or with fresh ones that are better. It is then annealed, for as long as that helps.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "kseed/refine/annealing/annealing.hpp"
#include "kseed/refine/lloyd.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/start/merged_start.hpp"

namespace kseed::detail {

class WarmStarts {
 public:
  WarmStarts(Points& points, std::size_t most_clusters, Random& random)
      : points_(points), random_(random) {
    Shape shape = shape_of(points, 2 * most_clusters);
    shape.affordable_seeds -= shape.affordable_seeds / 3;  // their means are kept too
    summarize(
        std::max(seed_count(shape), std::min({kFewestSeeds, shape.affordable_seeds, shape.n})));
    if (n_usable_ <= most_clusters) return;
    const Data data(source_of(means_), weights_, points.data().metric());
    summary_ = std::make_unique<Points>(data.ready_to_fit(points.job()), points.job());
    options_.tol = 0;
    options_.max_iter = 8;
  }

  Centers start(std::size_t k) {
    last_ = std::make_unique<Solution>(last_ ? refined(merged(*last_, k)) : fresh(k));
    // Few centers have the most to lose in a poor arrangement, and the quickest tries.
    for (std::size_t tries = 0; tries < kFreshCenters / k; ++tries)
      keep_if_better(tries == 0 ? fresh(k) : seeded(k));
    for (std::size_t failures = 0; k > 1 && failures < 2;)
      failures += keep_if_better(annealed(*last_)) ? 0 : 1;
    Centers centers = points_.no_centers();
    centers.resize(k);
    for (std::size_t c = 0; c < k; ++c)
      centers.write(c, [&](double* values) {
        std::copy_n(last_->model.centers()[c], means_.cols(), values);
      });
    return centers;
  }

  // A row's mean squared distance to the last start, or somewhat more, over a column's variance.
  double cost_over_variance() const {
    return (scatter_ + last_->inertia * (points_.data().cosine() ? 2 : 1)) / variance_ / total_;
  }
  // False where X has too few distinct rows for a summary.
  bool has_summary() const { return summary_ != nullptr; }

 private:
  static constexpr std::size_t kFewestSeeds = 800;  // so many cost little, and show small clusters
  static constexpr std::size_t kFreshCenters = 80;

  void summarize(std::size_t wanted) {
    std::vector<std::size_t> rows = choose_plusplus(points_, wanted, {}, random_);
    const std::size_t count = rows.size();
    const ClusterSums sums = sums_by_nearest(points_, centers_at(points_, std::move(rows), count));
    scatter_ = sums.scatter();
    variance_ = sums.variance();
    means_ = Matrix<double>(count, points_.dims());
    weights_.resize(count);
    for (std::size_t seed = 0; seed < count; ++seed) {
      if (sums.empty(seed)) continue;
      sums.mean(seed, means_.row(seed));
      total_ += weights_[seed] = sums.weight(seed);
      // A mean of unit rows counts for less as they point apart.
      if (points_.data().cosine())
        weights_[seed] *=
            std::sqrt(kernels().on_doubles.sum_of_squares(means_.row(seed), means_.cols()).total());
      n_usable_ += weights_[seed] > 0 ? 1 : 0;
    }
  }

  // Returns whether it is clearly so.
  bool keep_if_better(Solution fit) {
    const bool better = fit.inertia < last_->inertia * (1 - 1e-3);
    if (fit.inertia < last_->inertia) *last_ = std::move(fit);
    return better;
  }

  Solution refined(Centers start) { return solve_lloyd(*summary_, std::move(start), options_); }

  Solution fresh(std::size_t k) { return refined(merged_start(*summary_, k, random_).centers); }

  Solution seeded(std::size_t k) {
    return refined(centers_at(*summary_, choose_plusplus(*summary_, k, {0}, random_), k));
  }

  Centers merged(const Solution& fit, std::size_t k) {
    std::vector<double> weights(fit.model.centers().size());
    for (std::size_t row = 0; row < fit.labels.size(); ++row)
      weights[static_cast<std::size_t>(fit.labels[row])] += weights_[row];
    return merge_down(fit.model.centers(), std::move(weights), k, points_.job()).centers;
  }

  Solution annealed(const Solution& fit) {
    // Batches of half of the summary are noisy enough to leave a local minimum.
    constexpr std::size_t kSteps = 24;
    const auto visits = [&](std::size_t row) {
      return summary_->weights()[row] > 0 ? 0.5 * kSteps : 0;
    };
    Centers centers = fit.model.centers();
    Annealing(*summary_, centers)
        .run({summary_->size(), kSteps, visits, random_.split(), points_.job()},
             Annealing::kTheEnd);
    return refined(std::move(centers));
  }

  Points& points_;
  Random& random_;
  Matrix<double> means_;
  std::vector<double> weights_;
  std::size_t n_usable_ = 0;
  double total_ = 0;
  double scatter_ = 0;
  double variance_ = 0;
  std::unique_ptr<Points> summary_;
  LloydOptions options_;
  std::unique_ptr<Solution> last_;
};

}  // namespace kseed::detail
