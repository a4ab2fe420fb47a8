// The public functions. docs/cpp.md is their reference.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/entry_points.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/results.hpp"
#include "kseed/core/shards.hpp"
#include "kseed/core/source.hpp"

namespace kseed {

/// Chooses starting centers and refines them by Lloyd's algorithm, as Python's KMeans.fit does.
template <class X>
Clustering<CenterType<X>> kmeans(const X& x, std::size_t n_clusters,
                                 const KMeansOptions& options = {}) {
  return detail::run_kmeans<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// Refines `centers`. The labels and the inertia belong to the centers returned.
template <class X, class C>
Clustering<CenterType<X>> lloyd(const X& x, const C& centers, const LloydOptions& options = {}) {
  return detail::run_lloyd<CenterType<X>>(detail::source_of(x),
                                          detail::source_of(centers, "centers"), options);
}

/// k-means with limits on cluster sizes, as Python's BalancedKMeans.fit. The labels minimize the
/// cost of the returned centers within the limits, so a row may not get its nearest center.
template <class X>
Clustering<CenterType<X>> balanced_kmeans(const X& x, std::size_t n_clusters,
                                          const BalancedKMeansOptions& options = {}) {
  return detail::run_balanced_kmeans<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// Fit i is kmeans(x[i], n_clusters) with the seed `options.seed + i`. `sample_weight` has either
/// one weight per row of a problem, shared by all problems, or one per row of the whole stack.
template <class T>
Clusterings<CenterType<StackView<T>>> kmeans_many(const StackView<T>& x, std::size_t n_clusters,
                                                  const KMeansOptions& options = {}) {
  return detail::run_kmeans_many<CenterType<StackView<T>>>(detail::stack_of(x), n_clusters,
                                                           options);
}

/// Fits each number of clusters in `ks`. With the default start, the fits share their work.
template <class X>
ChoiceOfK<CenterType<X>> choose_k(const X& x, const std::vector<std::size_t>& ks,
                                  const KMeansOptions& options = {},
                                  Score score = Score::variance_ratio) {
  return detail::run_choose_k<CenterType<X>>(detail::source_of(x), ks, options, score);
}

/// Mini-batch k-means, as Python's MiniBatchKMeans.fit. Unlike Lloyd, it may leave a cluster empty.
template <class X>
MiniBatchClustering<CenterType<X>> minibatch_kmeans(const X& x, std::size_t n_clusters,
                                                    const MiniBatchOptions& options = {}) {
  return detail::run_minibatch_kmeans<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// Takes one step on all of `batch`. A model without centers is initialized from the batch. The
/// labels and inertia are those of the batch. If the call throws, the model is unchanged.
template <class X>
void partial_fit(MiniBatchClustering<CenterType<X>>& model, const X& batch, std::size_t n_clusters,
                 const MiniBatchOptions& options = {}) {
  model = detail::run_partial_fit(model, detail::source_of(batch), n_clusters, options);
}

/// k-means++, by default with exactly the paper's distribution.
template <class X>
Seeding<CenterType<X>> kmeans_plusplus(const X& x, std::size_t n_clusters,
                                       const KMeansPlusPlusOptions& options = {}) {
  return detail::run_kmeans_plusplus<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// K-MC². It reads, and checks, only the rows that it draws.
template <class X>
Seeding<CenterType<X>> kmc2(const X& x, std::size_t n_clusters, const ChainOptions& options = {}) {
  return detail::run_kmc2<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// AFK-MC²: K-MC² with a proposal distribution that finds outliers, computed in one pass over X.
template <class X>
Seeding<CenterType<X>> afkmc2(const X& x, std::size_t n_clusters,
                              const ChainOptions& options = {}) {
  return detail::run_afkmc2<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// k-means‖: overseeding, and then k-means++ on the weighted candidates.
template <class X>
Seeding<CenterType<X>> kmeans_parallel(const X& x, std::size_t n_clusters,
                                       const KMeansParallelOptions& options = {}) {
  return detail::run_kmeans_parallel<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// Draws distinct rows as centers, with probability proportional to their weights.
template <class X>
Seeding<CenterType<X>> random_centers(const X& x, std::size_t n_clusters,
                                      const SeedingOptions& options = {}) {
  return detail::run_random_centers<CenterType<X>>(detail::source_of(x), n_clusters, options);
}

/// Runs the first two steps of k-means‖, with l = `per_round`. Returns the weighted candidates.
template <class X>
WeightedSample<CenterType<X>> overseed(const X& x, double per_round,
                                       const OverseedOptions& options = {}) {
  return detail::run_overseed<CenterType<X>>(detail::source_of(x), per_round, options);
}

/// Draws `size` rows with replacement. Their weighted cost is an unbiased estimate of X's cost.
template <class X>
WeightedSample<CenterType<X>> coreset(const X& x, std::size_t n_clusters, std::size_t size,
                                      const SeedingOptions& options = {}) {
  return detail::run_coreset<CenterType<X>>(detail::source_of(x), n_clusters, size, options);
}

/// Chooses k of the points 0 to n - 1 by D^l seeding, and returns them in the order drawn.
template <class Distance>
std::vector<std::int64_t> kmeans_plusplus_indices(std::size_t n, Distance&& distance,
                                                  std::size_t n_clusters,
                                                  const PowerOptions& options = {}) {
  const auto call = [&](std::size_t i, std::size_t j) { return distance(i, j); };
  return detail::run_kmeans_plusplus_indices(n, call, n_clusters, options);
}

/// Chooses k of n points by K-MC², with about chain_length·k²/2 calls of `distance` for any n.
template <class Distance>
std::vector<std::int64_t> kmc2_indices(std::size_t n, Distance&& distance, std::size_t n_clusters,
                                       const ChainOptions& options = {}) {
  const auto call = [&](std::size_t i, std::size_t j) { return distance(i, j); };
  return detail::run_kmc2_indices(n, call, n_clusters, options);
}

/// Each row's nearest center, and its squared distance to it. Ties go to the lower index.
template <class X, class C>
Assignment assign(const X& x, const C& centers, const CommonOptions& options = {}) {
  return detail::run_assign(detail::source_of(x), detail::source_of(centers, "centers"), options);
}

/// The labels of least total cost within the size limits, and each row's squared distance.
template <class X, class C>
Assignment balanced_assign(const X& x, const C& centers,
                           const BalancedAssignOptions& options = {}) {
  return detail::run_balanced_assign(detail::source_of(x), detail::source_of(centers, "centers"),
                                     options);
}

/// Row i of the result is assign(x[i], centers[i]).
template <class T, class C>
Assignments assign_many(const StackView<T>& x, const StackView<C>& centers,
                        const CommonOptions& options = {}) {
  return detail::run_assign_many(detail::stack_of(x), detail::stack_of(centers, "centers"),
                                 options);
}

/// Each row's `n_nearest` nearest centers, and its squared distances to them. Ties go to the lower
/// index.
template <class X, class C>
NearestCenters nearest(const X& x, const C& centers, std::size_t n_nearest,
                       const CommonOptions& options = {}) {
  return detail::run_nearest(detail::source_of(x), detail::source_of(centers, "centers"), n_nearest,
                             options);
}

/// The weighted sum of each row's squared distance to its nearest center.
template <class X, class C>
double cost(const X& x, const C& centers, const CostOptions& options = {}) {
  return detail::run_cost(detail::source_of(x), detail::source_of(centers, "centers"), options);
}

/// Each cluster's `n_rows` own rows that are nearest to its center. Ties go to the lower row.
template <class X, class C>
Representatives representatives(const X& x, const C& centers, std::size_t n_rows = 1,
                                const CommonOptions& options = {}) {
  return detail::run_representatives(detail::source_of(x), detail::source_of(centers, "centers"),
                                     n_rows, options);
}

/// Each row's (b - a) / max(a, b), where a is its mean distance to the other rows of its cluster,
/// and b the least such mean of another cluster. A row that is alone in its cluster gets 0.
template <class X>
std::vector<double> silhouette_samples(const X& x, const Labels& labels,
                                       const SilhouetteOptions& options = {}) {
  return detail::run_silhouette_samples(detail::source_of(x), labels, options);
}

/// The mean of silhouette_samples, or an estimate of it to which every cluster gives rows.
template <class X>
double silhouette_score(const X& x, const Labels& labels,
                        const SilhouetteScoreOptions& options = {}) {
  return detail::run_silhouette_score(detail::source_of(x), labels, options);
}

/// How wide clusters are beside the distance to their most similar one. Lower is better.
template <class X>
double davies_bouldin_score(const X& x, const Labels& labels, const CommonOptions& options = {}) {
  return detail::run_davies_bouldin_score(detail::source_of(x), labels, options);
}

/// Estimates whether K-MC² with short chains will seed X well.
template <class X>
Diagnosis diagnose(const X& x, std::size_t n_clusters, const SeedingOptions& options = {}) {
  return detail::run_diagnose(detail::source_of(x), n_clusters, options);
}

/// Returns the version, the SIMD instruction sets and the default thread count on this machine.
inline BuildInfo build_info() { return detail::run_build_info(); }

}  // namespace kseed
