// The entry points that the public functions call, with the type of X erased. The algorithms'
// headers define them. A program that links kseed::compiled sees only these declarations, and
// compiled.cpp instantiates them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/function_ref.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/results.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

using Distance = FunctionRef<double(std::size_t, std::size_t)>;

// T is the type of the centers: float or double.
template <class T>
Clustering<T> run_kmeans(const Source& x, std::size_t k, const KMeansOptions& options);
template <class T>
Clustering<T> run_lloyd(const Source& x, const Source& start, const LloydOptions& options);
template <class T>
Clustering<T> run_balanced_kmeans(const Source& x, std::size_t k,
                                  const BalancedKMeansOptions& options);
template <class T>
Clusterings<T> run_kmeans_many(const SourceStack& x, std::size_t k, const KMeansOptions& options);
template <class T>
ChoiceOfK<T> run_choose_k(const Source& x, std::vector<std::size_t> ks,
                          const KMeansOptions& options, Score score);
template <class T>
MiniBatchClustering<T> run_minibatch_kmeans(const Source& x, std::size_t k,
                                            const MiniBatchOptions& options);
template <class T>
MiniBatchClustering<T> run_partial_fit(const MiniBatchClustering<T>& model, const Source& batch,
                                       std::size_t k, const MiniBatchOptions& options);
template <class T>
Seeding<T> run_kmeans_plusplus(const Source& x, std::size_t k,
                               const KMeansPlusPlusOptions& options);
template <class T>
Seeding<T> run_kmc2(const Source& x, std::size_t k, const ChainOptions& options);
template <class T>
Seeding<T> run_afkmc2(const Source& x, std::size_t k, const ChainOptions& options);
template <class T>
Seeding<T> run_kmeans_parallel(const Source& x, std::size_t k,
                               const KMeansParallelOptions& options);
template <class T>
Seeding<T> run_random_centers(const Source& x, std::size_t k, const SeedingOptions& options);
template <class T>
WeightedSample<T> run_overseed(const Source& x, double per_round, const OverseedOptions& options);
template <class T>
WeightedSample<T> run_coreset(const Source& x, std::size_t k, std::size_t size,
                              const SeedingOptions& options);

// These functions are templates only so that either a header or the library can define them.
template <class Lazy = void>
Assignment run_assign(const Source& x, const Source& centers, const CommonOptions& options);
template <class Lazy = void>
Assignment run_balanced_assign(const Source& x, const Source& given,
                               const BalancedAssignOptions& options);
template <class Lazy = void>
Assignments run_assign_many(const SourceStack& x, const SourceStack& centers,
                            const CommonOptions& options);
template <class Lazy = void>
NearestCenters run_nearest(const Source& x, const Source& centers, std::size_t count,
                           const CommonOptions& options);
template <class Lazy = void>
double run_cost(const Source& x, const Source& centers, const CostOptions& options);
template <class Lazy = void>
Representatives run_representatives(const Source& x, const Source& centers, std::size_t count,
                                    const CommonOptions& options);
template <class Lazy = void>
std::vector<double> run_silhouette_samples(const Source& x, const Labels& labels,
                                           const SilhouetteOptions& options);
template <class Lazy = void>
double run_silhouette_score(const Source& x, const Labels& labels,
                            const SilhouetteScoreOptions& options);
template <class Lazy = void>
double run_davies_bouldin_score(const Source& x, const Labels& labels,
                                const CommonOptions& options);
template <class Lazy = void>
Diagnosis run_diagnose(const Source& x, std::size_t k, const SeedingOptions& options);
template <class Lazy = void>
std::vector<std::int64_t> run_kmeans_plusplus_indices(std::size_t n, Distance distance,
                                                      std::size_t k, const PowerOptions& options);
template <class Lazy = void>
std::vector<std::int64_t> run_kmc2_indices(std::size_t n, Distance distance, std::size_t k,
                                           const ChainOptions& options);
template <class Lazy = void>
BuildInfo run_build_info();

}  // namespace kseed::detail
