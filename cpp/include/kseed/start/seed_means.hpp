// A summary of X: the weighted means of several times k seeds. It is so small that many fits of it
// take less time than one pass over X.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/refine/lloyd.hpp"
#include "kseed/refine/partner_search.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"

namespace kseed::detail {

// Enough of Lloyd's iterations to tell a good arrangement of the centers from a poor one.
inline constexpr std::size_t kTrialIterations = 8;
// Costs that differ by less than this share count as the same local minimum.
inline constexpr double kSignificantGain = 1e-3;

inline std::vector<double> cluster_shares(const Points& points, const Solution& fit) {
  return shares_of(weights_by_label(points.weights(), points.all(), fit.labels.data(),
                                    fit.model.centers().size(), points.job()));
}

class SeedMeans {
 public:
  // The means summarize `x`. Centers made for `x` are also valid arguments of refine().
  SeedMeans(Points& x, Centers means, std::vector<double> weights)
      : x_(x),
        means_(std::move(means)),
        weights_(std::move(weights)),
        points_(checked_data(), x.job()) {}

  Points& points() { return points_; }

  Solution refine(const Centers& start) {
    return solve_lloyd(points_, copy_for(points_, start), Stopping(kTrialIterations, 0));
  }

  // Returns `first` and `tries` fits from greedy k-means++, best first, without near-equal costs.
  std::vector<Solution> local_minima(Solution first, std::size_t tries, Random& random) {
    const std::size_t k = first.model.centers().size();
    std::vector<Solution> fits;
    fits.push_back(std::move(first));
    while (fits.size() <= tries) {
      Solution fit = refine(centers_at(points_, choose_plusplus(points_, k, {0}, random), k));
      const auto is_no_worse = [&](const Solution& other) { return other.inertia <= fit.inertia; };
      const auto place = std::partition_point(fits.begin(), fits.end(), is_no_worse);
      fits.insert(place, std::move(fit));
    }
    const auto are_alike = [](const auto& a, const auto& b) {
      return b.inertia <= a.inertia * (1 + kSignificantGain);
    };
    fits.erase(std::unique(fits.begin(), fits.end(), are_alike), fits.end());
    return fits;
  }

  Centers centers_for_x(const Solution& fit) const { return copy_for(x_, fit.model.centers()); }

 private:
  static Centers copy_for(const Points& points, const Centers& from) {
    Centers centers = points.no_centers();
    centers.resize(from.size());
    for (std::size_t c = 0; c < from.size(); ++c) centers.set(c, from[c]);
    return centers;
  }

  Data checked_data() {
    // Under the cosine metric, scale each weight by its mean's length, which falls as rows spread.
    for (std::size_t i = 0; x_.data().cosine() && i < weights_.size(); ++i)
      weights_[i] *=
          std::sqrt(kernels().on_doubles.sum_of_squares(means_[i], means_.dims()).total());
    return Data(means_.as_rows(), weights_, x_.data().metric()).ready_to_fit(x_.job());
  }

  Points& x_;
  Centers means_;
  std::vector<double> weights_;
  Points points_;
};

}  // namespace kseed::detail
