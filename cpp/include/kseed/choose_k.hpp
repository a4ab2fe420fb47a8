// Fits a range of k, and picks the k at a sharp bend (elbow) of the cost curve, or else the k of
// best variance ratio (Calinski and Harabasz, 1974). The ratio alone misses clear clusters in one
// column, where it rises with k.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/start/cost_curve.hpp"
#include "kseed/start/warm_starts.hpp"

namespace kseed::detail {

// The fits for a decreasing sequence of k.
class FitsOfK {
 public:
  FitsOfK(const Source& x, const std::vector<std::size_t>& ks, const KMeansOptions& options)
      : options_(options), fit_(x, ks.back(), options), random_(options.seed) {
    Points& points = fit_.points();
    most_clusters_ = std::min({ks.back() + 1, points.size(), kMaxClusters});
    if (options.init != Init::automatic) return;
    points.data().require_resolvable(points.job());
    if (OneColumn::suits(points.data())) {
      column_ = std::make_unique<OneColumn>(points, most_clusters_);
      return;
    }
    // Warm starts save little with few fits, and text needs the default start's Hartigan moves.
    const std::size_t sum = std::accumulate(ks.begin(), ks.end(), std::size_t{0});
    if (options.n_init > 1 || sum < 4 * ks.back() || mostly_zeros(points.data(), points.pilot()))
      return;
    auto warm_starts = std::make_unique<WarmStarts>(points, most_clusters_, random_);
    if (warm_starts->has_summary()) warm_starts_ = std::move(warm_starts);
  }

  Points& points() { return fit_.points(); }

  // The largest k plus 1, unless X has too few rows for that.
  std::size_t most_clusters() const { return most_clusters_; }

  // Fits k without a warm start, so k need not follow the decreasing sequence.
  Solution cold_fit(std::size_t k) {
    return column_ ? solve_lloyd(points(), column_->centers(k), fit_.stopping(kShareOfTol),
                                 options_.algorithm)
                   : fit_.kmeans(k);
  }

  // Fits the next lower k. The last iterations, which gain little, may be left for finish().
  Solution next(std::size_t k) {
    if (!warm_starts_) return cold_fit(k);
    const Stopping rough(options_.max_iter, std::max(options_.tol, kSignificantGain));
    return solve_lloyd(points(), warm_starts_->start(k), rough, options_.algorithm);
  }

  Solution finish(Solution fit) {
    if (!warm_starts_ || fit.n_iter == options_.max_iter) return fit;
    Solution done = solve_lloyd(points(), fit.model.take_centers(),
                                fit_.stopping(kShareOfTol, fit.n_iter), options_.algorithm);
    done.n_iter += fit.n_iter;
    return done;
  }

 private:
  // This stops about where scikit-learn's rule does on data without outliers.
  static constexpr double kShareOfTol = 0.1;

  const KMeansOptions& options_;
  Fit fit_;
  Random random_;
  std::size_t most_clusters_ = 0;
  std::unique_ptr<OneColumn> column_;
  std::unique_ptr<WarmStarts> warm_starts_;
};

template <class T>
ChoiceOfK<T> run_choose_k(const Source& x, std::vector<std::size_t> ks,
                          const KMeansOptions& options) {
  require_exact_labels(options);
  std::sort(ks.begin(), ks.end());
  ks.erase(std::unique(ks.begin(), ks.end()), ks.end());
  require(!ks.empty(), "ks is empty: give at least one number of clusters");
  require(ks[0] >= 1, "each of ks must be at least 1");
  // Progress is reported once per k, not for the stages of each fit.
  Job whole(options);
  KMeansOptions quiet = options;
  if (options.progress) quiet.progress = [&](const Progress&) { return whole.checkpoint(), true; };
  whole.report("fitting each k", 0, ks.size());
  FitsOfK fits(x, ks, quiet);
  Points& points = fits.points();
  CostCurve curve(points.weights().n_positive(),
                  solve_lloyd(points, centers_at(points, {}, 1), quiet).inertia);

  // The bend at k needs the cost of the next lower k, so each fit is judged one step later.
  std::optional<Solution> waiting;
  std::map<std::size_t, Solution> kept;
  std::size_t by_score = 0;
  std::size_t by_bend = 0;
  const auto weigh = [&](std::size_t k) {
    if (by_score == 0 || std::isnan(curve.score(by_score)) ||
        curve.score(k) >= curve.score(by_score))
      by_score = k;
    if (by_bend == 0 || curve.bend(k) >= curve.bend(by_bend)) by_bend = k;
    kept.emplace(k, std::move(*waiting));
    for (auto each = kept.begin(); each != kept.end();)
      each = each->first == by_score || each->first == by_bend ? std::next(each) : kept.erase(each);
  };
  if (fits.most_clusters() > ks.back())
    curve.set(fits.most_clusters(), fits.next(fits.most_clusters()).inertia);
  for (std::size_t at = ks.size(); at-- > 0;) {
    Solution fit = fits.next(ks[at]);
    curve.set(ks[at], fit.inertia);
    if (waiting) weigh(ks[at + 1]);
    waiting = std::move(fit);
    whole.report("fitting each k", ks.size() - at, ks.size());
  }
  if (ks[0] > 2) curve.set(ks[0] - 1, fits.next(ks[0] - 1).inertia);
  weigh(ks[0]);

  // If ks has gaps, the true bend may lie inside one, so k - 1 and k + 1 are fitted too.
  const auto fit_neighbors = [&](std::size_t k) {
    for (const std::size_t other : {k - 1, k + 1}) {
      if (other >= 1 && other <= fits.most_clusters() && !curve.has(other))
        curve.set(other, fits.cold_fit(other).inertia);
    }
  };
  if (curve.stands_out(by_bend)) fit_neighbors(by_bend);
  ChoiceOfK<T> choice;
  choice.best_k = curve.stands_out(by_bend) ? by_bend : by_score;
  fit_neighbors(choice.best_k);
  choice.clustering =
      to_clustering<T>(fits.finish(std::move(kept.at(choice.best_k))), points.job());
  curve.set(choice.best_k, choice.clustering.inertia);
  for (const std::size_t k : ks) {
    choice.inertias.push_back(curve.cost(k));
    choice.scores.push_back(curve.score(k));
  }
  choice.stands_out = curve.stands_out(choice.best_k);
  choice.verdict = curve.verdict(choice.best_k, ks);
  choice.ks = std::move(ks);
  return choice;
}

}  // namespace kseed::detail
