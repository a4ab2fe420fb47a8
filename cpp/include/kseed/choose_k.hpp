// Fits a range of k, and names the best by the variance ratio (Calinski and Harabasz, 1974).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kseed/kmeans.hpp"
#include "kseed/start/warm_starts.hpp"

namespace kseed {

template <class T>
struct ChoiceOfK {
  std::vector<std::size_t> ks;  ///< rising, each once
  std::vector<double> inertias;
  std::vector<double> scores;  ///< the variance ratio, which is NaN for one cluster
  std::size_t best_k = 0;
  Clustering<T> clustering;  ///< for best_k; its n_distances counts the work for all
  bool stands_out = false;
  std::string verdict;  ///< one sentence on whether it does
};

namespace detail {

// The cost between the clusters over that within them, each for a degree of freedom.
inline double variance_ratio(double total, double inertia, std::size_t n, std::size_t k) {
  if (k == 1 || k >= n || !(total > 0)) return std::numeric_limits<double>::quiet_NaN();
  if (!(inertia > 0)) return kInfinity;
  return (total - inertia) / inertia * static_cast<double>(n - k) / static_cast<double>(k - 1);
}

// On noise the cost falls as a power of k. So a k stands out if that power is several times as
// high before it as after it.
template <class T>
void judge(ChoiceOfK<T>& choice, std::size_t best, double total) {
  constexpr double kClearBend = 5;
  const auto power = [](double from_cost, std::size_t from, double to_cost, std::size_t to) {
    return std::log(from_cost / to_cost) /
           std::log(static_cast<double>(to) / static_cast<double>(from));
  };
  const std::vector<std::size_t>& ks = choice.ks;
  const std::string named = "k=" + std::to_string(ks[best]);
  const double cost = choice.inertias[best];
  if (std::isnan(choice.scores[best])) {
    choice.verdict = "No k stands out, as the variance ratio is not defined for any of these.";
  } else if (cost == 0) {
    choice.stands_out = true;
    choice.verdict = named + " stands out: it is the first with a center on every row.";
  } else if (best + 1 == ks.size()) {
    choice.verdict =
        "No k stands out: " + named + " scores best, but is the largest that was tried.";
  } else {
    const std::size_t later = std::min(best + 2, ks.size() - 1);
    const double before = best > 0 ? power(choice.inertias[best - 1], ks[best - 1], cost, ks[best])
                                   : power(total, 1, cost, ks[best]);
    const double after = power(cost, ks[best], choice.inertias[later], ks[later]);
    choice.stands_out = before > kClearBend * std::abs(after);
    choice.verdict = choice.stands_out
                         ? named + " stands out: the cost falls steeply up to it, and slowly after."
                         : "No k stands out: " + named +
                               " scores best, but the cost falls on after it much as before.";
  }
}

// The fits for a falling series of k.
class FitsOfK {
 public:
  FitsOfK(const Source& x, const std::vector<std::size_t>& ks, const KMeansOptions& options)
      : options_(options), fit_(x, ks.back(), options), random_(options.seed) {
    Points& points = fit_.points();
    if (options.init != Init::automatic) return;
    points.data().require_resolvable(points.job());
    if (OneColumn::suits(points.data())) {
      column_ = std::make_unique<OneColumn>(points, ks.back());
      return;
    }
    // Few fits have little to share, and rows of text need the default start's moves.
    const std::size_t sum = std::accumulate(ks.begin(), ks.end(), std::size_t{0});
    if (options.n_init > 1 || sum < 4 * ks.back() || mostly_zeros(points.data())) return;
    auto warm_starts = std::make_unique<WarmStarts>(points, ks.back(), random_);
    if (warm_starts->has_summary()) warm_starts_ = std::move(warm_starts);
  }

  Points& points() { return fit_.points(); }

  // Its last iterations, which hardly change the cost, may be left for finish().
  Solution next(std::size_t k) {
    if (column_) return solve_lloyd(points(), column_->centers(k), options_);
    if (!warm_starts_) return fit_.kmeans(k);
    Centers start = warm_starts_->start(k);
    // An iteration saves about the centers' squared moves times a cluster's weight.
    constexpr double kWorthSaving = 1e-3;  // of the cost
    LloydOptions rough = options_;
    rough.tol = std::max(
        rough.tol, kWorthSaving * static_cast<double>(k) * warm_starts_->cost_over_variance());
    return solve_lloyd(points(), std::move(start), rough);
  }

  Solution finish(Solution fit) {
    if (!warm_starts_ || fit.n_iter == options_.max_iter) return fit;
    LloydOptions rest = options_;
    rest.max_iter -= fit.n_iter;
    Solution done = solve_lloyd(points(), fit.model.take_centers(), rest);
    done.n_iter += fit.n_iter;
    return done;
  }

 private:
  const KMeansOptions& options_;
  Fit fit_;
  Random random_;
  std::unique_ptr<OneColumn> column_;
  std::unique_ptr<WarmStarts> warm_starts_;
};

template <class T>
ChoiceOfK<T> run_choose_k(const Source& x, std::vector<std::size_t> ks,
                          const KMeansOptions& options) {
  std::sort(ks.begin(), ks.end());
  ks.erase(std::unique(ks.begin(), ks.end()), ks.end());
  require(!ks.empty(), "ks is empty: give at least one number of clusters");
  require(ks[0] >= 1, "each of ks must be at least 1");
  // The caller hears of the whole, and not of each fit's stages.
  Job whole(options);
  KMeansOptions quiet = options;
  if (options.progress) quiet.progress = [&](const Progress&) { return whole.checkpoint(), true; };
  whole.report("fitting each k", 0, ks.size());
  FitsOfK fits(x, ks, quiet);
  Points& points = fits.points();
  std::size_t n = 0;
  for (std::size_t row = 0; row < points.size(); ++row) n += points.weights()[row] > 0 ? 1 : 0;
  const double total = solve_lloyd(points, centers_at(points, {}, 1), quiet).inertia;

  ChoiceOfK<T> choice;
  choice.inertias.resize(ks.size());
  choice.scores.resize(ks.size());
  std::size_t best = ks.size() - 1;
  std::optional<Solution> best_fit;
  const auto note = [&](std::size_t at, double inertia) {
    choice.inertias[at] = inertia;
    choice.scores[at] = variance_ratio(total, inertia, n, ks[at]);
  };
  for (std::size_t at = ks.size(); at-- > 0;) {
    Solution fit = fits.next(ks[at]);
    note(at, fit.inertia);
    if (!best_fit || std::isnan(choice.scores[best]) || choice.scores[at] >= choice.scores[best]) {
      best = at;
      best_fit = std::move(fit);
    }
    whole.report("fitting each k", ks.size() - at, ks.size());
  }
  // NOLINTNEXTLINE(*-unchecked-optional-access): ks is not empty
  choice.clustering = to_clustering<T>(fits.finish(std::move(*best_fit)), points.job());
  note(best, choice.clustering.inertia);
  choice.best_k = ks[best];
  choice.ks = std::move(ks);
  judge(choice, best, total);
  return choice;
}

}  // namespace detail

/// Fits each number of clusters in `ks`. With the default start, the fits share their work.
template <class X>
ChoiceOfK<CenterType<X>> choose_k(const X& x, const std::vector<std::size_t>& ks,
                                  const KMeansOptions& options = {}) {
  return detail::run_choose_k<CenterType<X>>(detail::source_of(x), ks, options);
}

}  // namespace kseed
