// The core, compiled once: the one source of the CMake target kseed::compiled.
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/entry_points.hpp"
#include "kseed/definitions.hpp"

namespace kseed::detail {

// NOLINTBEGIN(*-macro-parentheses): T is a type
#define KSEED_INSTANTIATE(T)                                                                       \
  template Clustering<T> run_kmeans<T>(const Source&, std::size_t, const KMeansOptions&);          \
  template Clustering<T> run_lloyd<T>(const Source&, const Source&, const LloydOptions&);          \
  template Clustering<T> run_balanced_kmeans<T>(const Source&, std::size_t,                        \
                                                const BalancedKMeansOptions&);                     \
  template Clusterings<T> run_kmeans_many<T>(const SourceStack&, std::size_t,                      \
                                             const KMeansOptions&);                                \
  template ChoiceOfK<T> run_choose_k<T>(const Source&, std::vector<std::size_t>,                   \
                                        const KMeansOptions&, Score);                              \
  template MiniBatchClustering<T> run_minibatch_kmeans<T>(const Source&, std::size_t,              \
                                                          const MiniBatchOptions&);                \
  template MiniBatchClustering<T> run_partial_fit<T>(const MiniBatchClustering<T>&, const Source&, \
                                                     std::size_t, const MiniBatchOptions&);        \
  template Seeding<T> run_kmeans_plusplus<T>(const Source&, std::size_t,                           \
                                             const KMeansPlusPlusOptions&);                        \
  template Seeding<T> run_kmc2<T>(const Source&, std::size_t, const ChainOptions&);                \
  template Seeding<T> run_afkmc2<T>(const Source&, std::size_t, const ChainOptions&);              \
  template Seeding<T> run_kmeans_parallel<T>(const Source&, std::size_t,                           \
                                             const KMeansParallelOptions&);                        \
  template Seeding<T> run_random_centers<T>(const Source&, std::size_t, const SeedingOptions&);    \
  template WeightedSample<T> run_overseed<T>(const Source&, double, const OverseedOptions&);       \
  template WeightedSample<T> run_coreset<T>(const Source&, std::size_t, std::size_t,               \
                                            const SeedingOptions&);
// NOLINTEND(*-macro-parentheses)

KSEED_INSTANTIATE(float)
KSEED_INSTANTIATE(double)

template const Readers& readers_of<bool>();
template const Readers& readers_of<std::int8_t>();
template const Readers& readers_of<std::int16_t>();
template const Readers& readers_of<std::int32_t>();
template const Readers& readers_of<std::int64_t>();
template const Readers& readers_of<std::uint8_t>();
template const Readers& readers_of<std::uint16_t>();
template const Readers& readers_of<std::uint32_t>();
template const Readers& readers_of<std::uint64_t>();
template const Readers& readers_of<float>();
template const Readers& readers_of<double>();
template const Readers& readers_of<long double>();

template Assignment run_assign<>(const Source&, const Source&, const CommonOptions&);
template Assignment run_balanced_assign<>(const Source&, const Source&,
                                          const BalancedAssignOptions&);
template Assignments run_assign_many<>(const SourceStack&, const SourceStack&,
                                       const CommonOptions&);
template NearestCenters run_nearest<>(const Source&, const Source&, std::size_t,
                                      const CommonOptions&);
template double run_cost<>(const Source&, const Source&, const CostOptions&);
template Representatives run_representatives<>(const Source&, const Source&, std::size_t,
                                               const CommonOptions&);
template std::vector<double> run_silhouette_samples<>(const Source&, const Labels&,
                                                      const SilhouetteOptions&);
template double run_silhouette_score<>(const Source&, const Labels&, const SilhouetteScoreOptions&);
template double run_davies_bouldin_score<>(const Source&, const Labels&, const CommonOptions&);
template Diagnosis run_diagnose<>(const Source&, std::size_t, const SeedingOptions&);
template std::vector<std::int64_t> run_kmeans_plusplus_indices<>(std::size_t, Distance, std::size_t,
                                                                 const PowerOptions&);
template std::vector<std::int64_t> run_kmc2_indices<>(std::size_t, Distance, std::size_t,
                                                      const ChainOptions&);
template BuildInfo run_build_info<>();

}  // namespace kseed::detail
