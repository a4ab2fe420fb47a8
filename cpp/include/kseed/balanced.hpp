// k-means with limits on the clusters' sizes.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/size_limits.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/measure.hpp"
#include "kseed/refine/balanced/balanced_labeler.hpp"
#include "kseed/start/bisection.hpp"

namespace kseed::detail {

inline void require_no_weights(const CommonOptions& options) {
  require(!options.sample_weight.given(), "size limits count rows, and take no sample_weight");
}

template <class Lazy>
Assignment run_balanced_assign(const Source& x, const Source& given,
                               const BalancedAssignOptions& options) {
  require_no_weights(options);
  Measurement call(x, given, options);
  const SizeLimits limits(options, x.rows, given.rows);
  return call.with_centers_read([&](Points& points, const Centers& centers) {
    Assignment result{std::vector<std::int32_t>(x.rows), std::vector<double>(x.rows)};
    BalancedLabeler labeler(points, limits);
    labeler.label(centers, result.labels.data());
    labeler.optimize(centers, result.labels.data());
    measure_labels(points, centers, result.labels.data(), result.costs.data());
    for (std::size_t row = 0; row < x.rows; ++row)
      result.costs[row] = points.data().cost(row, result.costs[row]);
    return result;
  });
}

inline std::vector<std::size_t> rising_order(const std::vector<std::size_t>& keys) {
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](auto a, auto b) { return std::pair(keys[a], a) < std::pair(keys[b], b); });
  return order;
}

// Permutes a start's centers so that larger clusters get larger limits. If the limits are tight and
// the default start's sizes are far outside them, recursive bisection replaces that start.
inline Centers matched_start(Points& points, const SizeLimits& limits, const KMeansOptions& options,
                             Random& random) {
  const std::size_t n = points.size();
  const std::size_t k = limits.size();
  Centers start = make_start(points, k, options, random);
  const bool may_bisect = options.init == Init::automatic && limits.are_tight(n);
  if (!may_bisect && limits.are_alike()) return start;
  std::vector<std::int32_t> labels(n);
  label_rows(points, start, labels.data());
  std::vector<std::size_t> sizes(k);
  for (const std::int32_t label : labels) ++sizes[static_cast<std::size_t>(label)];
  std::vector<std::size_t> capacities(k);
  for (std::size_t c = 0; c < k; ++c) capacities[c] = limits.least[c] + limits.most[c];
  const std::vector<std::size_t> from = rising_order(sizes);
  const std::vector<std::size_t> to = rising_order(capacities);

  Centers matched = start;
  std::size_t over = 0;
  std::size_t under = 0;
  for (std::size_t i = 0; i < k; ++i) {
    matched.set(to[i], start[from[i]]);
    const std::size_t size = sizes[from[i]];
    over += size - std::min(size, limits.most[to[i]]);
    under += std::max(size, limits.least[to[i]]) - size;
  }
  // Bisection ends at a slightly higher cost, but saves more time as the clusters grow in number.
  const bool is_far = 6 * std::max(over, under) > (k > 128 ? n : 4 * n);
  if (may_bisect && is_far)
    Bisection(points, limits.fitted(std::vector<std::size_t>(k, n / k), n), random).place(matched);
  return matched;
}

inline Centers balanced_start(Points& points, const SizeLimits& limits,
                              const KMeansOptions& options, Random& random) {
  if (options.init == Init::automatic && limits.are_alike() && OneColumn::suits(points.data()))
    return OneColumn::centers_within(points, limits.size(), limits.least[0], limits.most[0]);
  return matched_start(points, limits, options, random);
}

inline Solution refine_within(Points& points, Centers start, const SizeLimits& limits,
                              const Stopping& stopping) {
  Solution fit =
      Lloyd(points, std::move(start), std::make_unique<BalancedLabeler>(points, limits), stopping)
          .run();
  // A cluster with a maximum size of 0 is empty by request, not for lack of distinct rows.
  fit.n_distinct += static_cast<std::size_t>(std::count(limits.most.begin(), limits.most.end(), 0));
  return fit;
}

template <class T>
Clustering<T> run_balanced_lloyd(const Source& x, const Source& start,
                                 const BalancedKMeansOptions& options) {
  require_no_weights(options);
  return refine_given<T>(x, start, options, [&](Points& points, Centers centers) {
    const SizeLimits limits(options, x.rows, centers.size());
    return refine_within(points, std::move(centers), limits, Stopping(options));
  });
}

template <class T>
Clustering<T> run_balanced_kmeans(const Source& x, std::size_t k,
                                  const BalancedKMeansOptions& options) {
  require_no_weights(options);
  require_exact_labels(options);
  Fit fit(x, k, options);
  Points& points = fit.points();
  const SizeLimits limits(options, x.rows, k);
  // On many rows, the iterations from a third of tol down to a tenth take up to 30% of the time,
  // and lower the cost by about 0.1%. A fit of few rows is quick, and goes on for longer.
  const double share_of_tol = std::clamp(static_cast<double>(x.rows) / 1e6, 0.1, 1.0 / 3);
  Solution best = fit.best_of_restarts([&](Random& random) {
    return refine_within(points, balanced_start(points, limits, options, random), limits,
                         fit.stopping(share_of_tol));
  });
  return to_clustering<T>(std::move(best), points.job());
}

}  // namespace kseed::detail
