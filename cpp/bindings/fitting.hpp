// Whole fits that end in Lloyd's algorithm, with and without size limits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "call.hpp"
#include "seeding.hpp"

namespace kseed::bindings {

template <class T>
py::tuple to_tuple(Clustering<T> fit) {
  return py::make_tuple(to_array(std::move(fit.centers)), to_array(std::move(fit.labels)),
                        fit.inertia, fit.n_iter, fit.converged, fit.n_distances, fit.n_distinct);
}

// Calls run(T{}) without the GIL and returns its result as a tuple. T is the type of the centers.
template <class Run>
py::tuple cluster(const Call& call, const Run& run) {
  return call.with_center_type(
      [&](auto type) { return to_tuple(call.run([&] { return run(type); })); });
}

template <class Options>
Options lloyd_options(const Call& call, std::size_t max_iter, double tol, bool full) {
  auto options = call.options<Options>();
  options.max_iter = max_iter;
  options.tol = tol;
  options.algorithm = full ? Algorithm::full : Algorithm::automatic;
  return options;
}

inline py::tuple lloyd(const Call& call, const py::array& centers, std::size_t max_iter, double tol,
                       bool full) {
  const auto options = lloyd_options<LloydOptions>(call, max_iter, tol, full);
  const detail::Source start = source_of(centers, "centers");
  return cluster(
      call, [&](auto type) { return detail::run_lloyd<decltype(type)>(call.x(), start, options); });
}

template <class Options>
Options fit_options(Options options, const Start& start, std::uint64_t random_seed,
                    std::size_t n_init) {
  options.init = start.init();
  options.init_params = static_cast<const InitParams&>(start);
  options.n_init = n_init;
  options.seed = random_seed;
  return options;
}

// `labels` is compute_labels, with None for "approximate".
inline py::tuple kmeans(const Call& call, std::size_t k, const Start& start,
                        std::uint64_t random_seed, std::size_t n_init, std::size_t max_iter,
                        double tol, bool full, std::optional<bool> labels) {
  auto options = fit_options(lloyd_options<KMeansOptions>(call, max_iter, tol, full), start,
                             random_seed, n_init);
  options.compute_labels = labels ? ComputeLabels(*labels) : ComputeLabels::approximate;
  return cluster(
      call, [&](auto type) { return detail::run_kmeans<decltype(type)>(call.x(), k, options); });
}

inline py::tuple choose_k(const Call& call, const std::vector<std::size_t>& ks, const Start& start,
                          std::uint64_t random_seed, std::size_t n_init, std::size_t max_iter,
                          double tol, bool full, bool by_silhouette) {
  const Score score = by_silhouette ? Score::silhouette : Score::variance_ratio;
  const auto options = fit_options(lloyd_options<KMeansOptions>(call, max_iter, tol, full), start,
                                   random_seed, n_init);
  return call.with_center_type([&](auto type) -> py::tuple {
    auto choice = call.run(
        [&] { return detail::run_choose_k<decltype(type)>(call.x(), ks, options, score); });
    py::list centers;
    for (auto& each : choice.centers) centers.append(to_array(std::move(each)));
    return py::make_tuple(to_array(std::move(choice.inertias)), to_array(std::move(choice.scores)),
                          choice.best_k, to_tuple(std::move(choice.clustering)), choice.stands_out,
                          choice.verdict, centers);
  });
}

using AnyLimit = std::optional<std::variant<std::size_t, std::vector<std::size_t>>>;
using Sizes = std::pair<AnyLimit, AnyLimit>;

template <class Options>
Options with_sizes(Options options, const Sizes& sizes) {
  const auto limit_of = [](const AnyLimit& limit) {
    return limit ? std::visit([](const auto& rows) { return SizeLimit(rows); }, *limit)
                 : SizeLimit();
  };
  options.size_min = limit_of(sizes.first);
  options.size_max = limit_of(sizes.second);
  return options;
}

inline py::tuple balanced_lloyd(const Call& call, const py::array& centers, std::size_t max_iter,
                                double tol, const Sizes& sizes) {
  const auto options =
      with_sizes(lloyd_options<BalancedKMeansOptions>(call, max_iter, tol, false), sizes);
  const detail::Source start = source_of(centers, "centers");
  return cluster(call, [&](auto type) {
    return detail::run_balanced_lloyd<decltype(type)>(call.x(), start, options);
  });
}

inline py::tuple balanced_kmeans(const Call& call, std::size_t k, const Start& start,
                                 std::uint64_t random_seed, std::size_t n_init,
                                 std::size_t max_iter, double tol, const Sizes& sizes) {
  const auto options = fit_options(
      with_sizes(lloyd_options<BalancedKMeansOptions>(call, max_iter, tol, false), sizes), start,
      random_seed, n_init);
  return cluster(call, [&](auto type) {
    return detail::run_balanced_kmeans<decltype(type)>(call.x(), k, options);
  });
}

inline py::tuple balanced_assign(const Call& call, const py::array& centers, const Sizes& sizes) {
  const auto options = with_sizes(call.options<BalancedAssignOptions>(), sizes);
  const detail::Source given = source_of(centers, "centers");
  Assignment result =
      call.run([&] { return detail::run_balanced_assign(call.x(), given, options); });
  return py::make_tuple(to_array(std::move(result.labels)), to_array(std::move(result.costs)));
}

inline void define_fitting(py::module_& module) {
  module.def("lloyd", lloyd);
  module.def("kmeans", kmeans);
  module.def("choose_k", choose_k);
  module.def("balanced_lloyd", balanced_lloyd);
  module.def("balanced_kmeans", balanced_kmeans);
  module.def("balanced_assign", balanced_assign);
}

}  // namespace kseed::bindings
