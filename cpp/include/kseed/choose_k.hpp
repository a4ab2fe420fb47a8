// Fits a range of k, and picks one. By default that is the k at a sharp bend (elbow) of the cost
// curve, or else the k of best variance ratio (Calinski and Harabasz, 1974). The ratio alone misses
// clear clusters in one column, where it rises with k.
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
#include "kseed/quality/silhouette.hpp"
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

  // Goes on until an iteration gains under `share_of_tol` times tol.
  Solution finish(Solution fit, double share_of_tol = kShareOfTol) {
    if (!warm_starts_ || fit.n_iter == options_.max_iter) return fit;
    Solution done = solve_lloyd(points(), fit.model.take_centers(),
                                fit_.stopping(share_of_tol, fit.n_iter), options_.algorithm);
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

inline std::string silhouette_verdict(std::size_t k, double score,
                                      const std::vector<std::size_t>& ks) {
  if (std::isnan(score))
    return "No k stands out, as the silhouette is not defined for any of these.";
  const long hundredths = std::lround(100 * std::abs(score));
  return "k=" + std::to_string(k) + place_among(ks, k) +
         " has the highest silhouette: " + (score < 0 ? "-" : "") +
         std::to_string(hundredths / 100) + "." + std::to_string(100 + hundredths % 100).substr(1) +
         ".";
}

// Fills in a ChoiceOfK whose `ks` are set.
template <class T>
class Chooser {
 public:
  Chooser(FitsOfK& fits, const KMeansOptions& options, Job& whole, ChoiceOfK<T>& choice)
      : fits_(fits),
        whole_(whole),
        choice_(choice),
        ks_(choice.ks),
        curve_(fits.points().weights().n_positive(),
               solve_lloyd(fits.points(), centers_at(fits.points(), {}, 1), options).inertia) {
    choice.inertias.resize(ks_.size());
    choice.scores.resize(ks_.size());
    choice.centers.resize(ks_.size());
    if (fits.most_clusters() > ks_.back())
      curve_.set(fits.most_clusters(), fits.next(fits.most_clusters()).inertia);
  }

  void by_variance_ratio() {
    // The bend at k needs the cost of the next lower k, so each fit is judged one step later.
    std::optional<Solution> waiting;
    std::map<std::size_t, Solution> kept;
    std::size_t by_score = 0;
    std::size_t by_bend = 0;
    const auto weigh = [&](std::size_t k) {
      if (by_score == 0 || is_no_worse(curve_.score(k), curve_.score(by_score))) by_score = k;
      if (by_bend == 0 || curve_.bend(k) >= curve_.bend(by_bend)) by_bend = k;
      kept.emplace(k, std::move(*waiting));
      for (auto each = kept.begin(); each != kept.end();)
        each =
            each->first == by_score || each->first == by_bend ? std::next(each) : kept.erase(each);
    };
    for_each_k([&](std::size_t at) {
      Solution fit = noted(fits_.next(ks_[at]));
      if (waiting) weigh(ks_[at + 1]);
      waiting = std::move(fit);
    });
    if (ks_[0] > 2) curve_.set(ks_[0] - 1, fits_.next(ks_[0] - 1).inertia);
    weigh(ks_[0]);

    if (curve_.stands_out(by_bend)) fit_neighbors(by_bend);
    const std::size_t best = curve_.stands_out(by_bend) ? by_bend : by_score;
    fit_neighbors(best);
    choose(noted(fits_.finish(std::move(kept.at(best)))));
    for (std::size_t at = 0; at < ks_.size(); ++at) choice_.scores[at] = curve_.score(ks_[at]);
    choice_.verdict = curve_.verdict(best, ks_);
  }

  // Every fit goes on as far as kmeans would, so that the best one has been scored as it is
  // returned.
  void by_silhouette(const SilhouetteOfFits& silhouette_of) {
    std::unique_ptr<Solution> best;
    double highest = 0;
    for_each_k([&](std::size_t at) {
      Solution fit = noted(fits_.finish(fits_.next(ks_[at]), 1));
      choice_.scores[at] = silhouette_of({fit.labels.data(), ks_[at]}, fit.n_distinct);
      if (best && !is_no_worse(choice_.scores[at], highest)) return;
      highest = choice_.scores[at];
      best = std::make_unique<Solution>(std::move(fit));
    });
    fit_neighbors(best->model.centers().size());
    choose(std::move(*best));
    choice_.verdict = silhouette_verdict(choice_.best_k, highest, ks_);
  }

 private:
  static bool is_no_worse(double score, double best) { return std::isnan(best) || score >= best; }

  template <class Body>
  void for_each_k(const Body& body) {
    for (std::size_t at = ks_.size(); at-- > 0;) {
      body(at);
      whole_.report("fitting each k", ks_.size() - at, ks_.size());
    }
  }

  Solution noted(Solution fit) {
    const std::size_t k = fit.model.centers().size();
    const auto at =
        static_cast<std::size_t>(std::lower_bound(ks_.begin(), ks_.end(), k) - ks_.begin());
    curve_.set(k, choice_.inertias[at] = fit.inertia);
    choice_.centers[at] = fit.model.as_matrix<T>(fits_.points().job());
    return fit;
  }

  // If ks has gaps, the true bend may lie inside one, so k - 1 and k + 1 are fitted too.
  void fit_neighbors(std::size_t k) {
    for (const std::size_t other : {k - 1, k + 1}) {
      if (other >= 1 && other <= fits_.most_clusters() && !curve_.has(other))
        curve_.set(other, fits_.cold_fit(other).inertia);
    }
  }

  void choose(Solution fit) {
    choice_.best_k = fit.model.centers().size();
    choice_.stands_out = curve_.stands_out(choice_.best_k);
    choice_.clustering = to_clustering<T>(std::move(fit), fits_.points().job());
  }

  FitsOfK& fits_;
  Job& whole_;
  ChoiceOfK<T>& choice_;
  const std::vector<std::size_t>& ks_;
  CostCurve curve_;
};

template <class T>
ChoiceOfK<T> run_choose_k(const Source& x, std::vector<std::size_t> ks,
                          const KMeansOptions& options, Score score) {
  require_exact_labels(options);
  if (score == Score::silhouette) require_silhouette_rows(x.rows);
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
  ChoiceOfK<T> choice;
  choice.ks = std::move(ks);
  Chooser<T> chooser(fits, quiet, whole, choice);
  if (score == Score::silhouette) {
    chooser.by_silhouette(
        {fits.points(), Data(x, options.sample_weight), Random(options.seed).split()});
  } else {
    chooser.by_variance_ratio();
  }
  return choice;
}

}  // namespace kseed::detail
