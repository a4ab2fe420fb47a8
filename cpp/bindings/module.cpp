// kseed._core: the headers' functions on NumPy arrays. _core.pyi describes them.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "call.hpp"
#include "in_parts.hpp"
#include "kseed/kseed.hpp"

namespace kseed::bindings {
namespace {

struct Start : InitParams {
  std::string method = "auto";

  Init init() const {
    if (method == "auto") return Init::automatic;
    if (method == "k-means++") return Init::kmeans_plusplus;
    if (method == "k-mc2") return Init::kmc2;
    if (method == "afk-mc2") return Init::afkmc2;
    if (method == "k-means||") return Init::kmeans_parallel;
    detail::require(method == "random", "unknown init");
    return Init::random;
  }
};

template <class T>
py::tuple to_tuple(Seeding<T> seeding) {
  return py::make_tuple(to_array(std::move(seeding.centers)), to_array(std::move(seeding.indices)),
                        seeding.n_distances, seeding.n_distinct);
}

template <class T>
py::tuple to_tuple(Clustering<T> fit) {
  return py::make_tuple(to_array(std::move(fit.centers)), to_array(std::move(fit.labels)),
                        fit.inertia, fit.n_iter, fit.converged, fit.n_distances, fit.n_distinct);
}

// Returns what run(T{}) does without the GIL, with T the type of X's centers.
template <class Run>
py::tuple cluster(const Call& call, const Run& run) {
  return call.with_center_type(
      [&](auto type) { return to_tuple(without_gil([&] { return run(type); })); });
}

template <class Options>
Options lloyd_options(const Call& call, std::size_t max_iter, double tol, bool full) {
  auto options = call.options<Options>();
  options.max_iter = max_iter;
  options.tol = tol;
  options.algorithm = full ? Algorithm::full : Algorithm::automatic;
  return options;
}

SeedingOptions seeding_options(const Call& call, std::uint64_t random_seed) {
  auto options = call.options<SeedingOptions>();
  options.seed = random_seed;
  return options;
}

template <class Choose>
py::tuple sample(const Call& call, std::uint64_t random_seed, const Choose& choose) {
  const SeedingOptions options = seeding_options(call, random_seed);
  return call.with_center_type([&](auto type) -> py::tuple {
    auto result = without_gil(
        [&] { return detail::run_sampling<decltype(type)>(call.x(), options, choose); });
    return py::make_tuple(to_array(std::move(result.points)), to_array(std::move(result.weights)),
                          to_array(std::move(result.indices)), result.n_distances);
  });
}

py::tuple overseed(const Call& call, double per_round, std::size_t rounds,
                   std::uint64_t random_seed) {
  return sample(call, random_seed, [&](detail::Points& points, detail::Random& random) {
    return detail::overseed_rows(points, per_round, rounds, random);
  });
}

py::tuple coreset(const Call& call, std::size_t k, std::size_t size, std::uint64_t random_seed) {
  return sample(call, random_seed, [&](detail::Points& points, detail::Random& random) {
    return detail::coreset_rows(points, k, size, random);
  });
}

py::tuple diagnose(const Call& call, std::size_t k, std::uint64_t random_seed) {
  const SeedingOptions options = seeding_options(call, random_seed);
  const Diagnosis result = without_gil([&] { return detail::run_diagnose(call.x(), k, options); });
  return py::make_tuple(result.alpha, result.beta, result.n_distances, result.advice);
}

py::tuple seed(const Call& call, std::size_t k, const Start& start, std::uint64_t random_seed) {
  const SeedingOptions options = seeding_options(call, random_seed);
  const Init init = start.init();
  const auto choose = [&](const detail::Data& data, detail::Job& job, detail::Random& random) {
    // K-MC² reads no row that it has not drawn.
    if (init == Init::kmc2) return detail::choose_kmc2(data, job, k, start.chain_length, random);
    detail::Points points(data.ready_to_fit(job), job);
    if (init == Init::random) detail::check_rows(points);
    return detail::choose_rows(points, k, init, start, random);
  };
  return call.with_center_type([&](auto type) {
    return to_tuple(without_gil(
        [&] { return detail::run_seeding<decltype(type)>(call.x(), k, options, choose); }));
  });
}

py::tuple lloyd(const Call& call, const py::array& centers, std::size_t max_iter, double tol,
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

py::tuple kmeans(const Call& call, std::size_t k, const Start& start, std::uint64_t random_seed,
                 std::size_t n_init, std::size_t max_iter, double tol, bool full) {
  const auto options = fit_options(lloyd_options<KMeansOptions>(call, max_iter, tol, full), start,
                                   random_seed, n_init);
  return cluster(
      call, [&](auto type) { return detail::run_kmeans<decltype(type)>(call.x(), k, options); });
}

py::tuple choose_k(const Call& call, const std::vector<std::size_t>& ks, const Start& start,
                   std::uint64_t random_seed, std::size_t n_init, std::size_t max_iter, double tol,
                   bool full) {
  const auto options = fit_options(lloyd_options<KMeansOptions>(call, max_iter, tol, full), start,
                                   random_seed, n_init);
  return call.with_center_type([&](auto type) -> py::tuple {
    auto choice =
        without_gil([&] { return detail::run_choose_k<decltype(type)>(call.x(), ks, options); });
    return py::make_tuple(to_array(std::move(choice.inertias)), to_array(std::move(choice.scores)),
                          choice.best_k, to_tuple(std::move(choice.clustering)), choice.stands_out,
                          choice.verdict);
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

py::tuple balanced_lloyd(const Call& call, const py::array& centers, std::size_t max_iter,
                         double tol, const Sizes& sizes) {
  const auto options =
      with_sizes(lloyd_options<BalancedKMeansOptions>(call, max_iter, tol, false), sizes);
  const detail::Source start = source_of(centers, "centers");
  return cluster(call, [&](auto type) {
    return detail::run_balanced_lloyd<decltype(type)>(call.x(), start, options);
  });
}

py::tuple balanced_kmeans(const Call& call, std::size_t k, const Start& start,
                          std::uint64_t random_seed, std::size_t n_init, std::size_t max_iter,
                          double tol, const Sizes& sizes) {
  const auto options = fit_options(
      with_sizes(lloyd_options<BalancedKMeansOptions>(call, max_iter, tol, false), sizes), start,
      random_seed, n_init);
  return cluster(call, [&](auto type) {
    return detail::run_balanced_kmeans<decltype(type)>(call.x(), k, options);
  });
}

py::tuple balanced_assign(const Call& call, const py::array& centers, const Sizes& sizes) {
  const auto options = with_sizes(call.options<BalancedAssignOptions>(), sizes);
  const detail::Source given = source_of(centers, "centers");
  Assignment result =
      without_gil([&] { return detail::run_balanced_assign(call.x(), given, options); });
  return py::make_tuple(to_array(std::move(result.labels)), to_array(std::move(result.costs)));
}

// The options that Python's MiniBatchKMeans adds to a Call and a Start.
struct Batching : MiniBatchOptions {
  MiniBatchOptions with(const Call& call, const Start& start) const {
    MiniBatchOptions options = *this;
    static_cast<CommonOptions&>(options) = call.options<CommonOptions>();
    options.init = start.init();
    options.init_params = static_cast<const InitParams&>(start);
    return options;
  }
};

// Runs body(minibatch, T{}) without the GIL.
template <class Body>
py::tuple run_minibatch(const Call& call, std::size_t k, const Start& start,
                        const Batching& batching, const std::optional<py::array>& centers,
                        const Body& body) {
  const MiniBatchOptions options = batching.with(call, start);
  std::optional<detail::Source> given;
  if (centers) given = source_of(*centers, "centers");
  return call.with_center_type([&](auto type) -> py::tuple {
    auto result = without_gil([&] {
      detail::MiniBatch minibatch(call.x(), k, given, options);
      return body(minibatch, type);
    });
    return py::make_tuple(to_tuple(std::move(static_cast<Clustering<decltype(type)>&>(result))),
                          result.n_steps, to_array(std::move(result.counts)),
                          result.rows_since_reassignment);
  });
}

py::tuple minibatch_fit(const Call& call, std::size_t k, const Start& start,
                        const Batching& batching, const std::optional<py::array>& centers) {
  return run_minibatch(
      call, k, start, batching, centers,
      [&](detail::MiniBatch& minibatch, auto type) { return minibatch.fit<decltype(type)>(); });
}

py::tuple minibatch_step(const Call& call, std::size_t k, const Start& start,
                         const Batching& batching, const std::optional<py::array>& centers,
                         std::size_t n_steps, const std::vector<double>& counts,
                         std::size_t rows_since_reassignment) {
  return run_minibatch(
      call, k, start, batching, centers, [&](detail::MiniBatch& minibatch, auto type) {
        return minibatch.step<decltype(type)>({counts, rows_since_reassignment}, n_steps);
      });
}

py::tuple assign(const Call& call, const py::array& given) {
  py::array_t<std::int32_t> labels(static_cast<py::ssize_t>(call.x().rows));
  py::array_t<double> costs(labels.size());
  measure(call, given,
          [labels = labels.mutable_data(), costs = costs.mutable_data()](auto& measurement) {
            measurement.assign(labels, costs);
          });
  return py::make_tuple(labels, costs);
}

py::tuple nearest(const Call& call, const py::array& given, std::size_t count) {
  detail::require_n_nearest(count, source_of(given, "centers").rows);
  py::array_t<std::int32_t> labels({call.x().rows, count});
  py::array_t<double> costs({call.x().rows, count});
  measure(call, given,
          [&, labels = labels.mutable_data(), costs = costs.mutable_data()](auto& measurement) {
            measurement.nearest(count, labels, costs);
          });
  return py::make_tuple(labels, costs);
}

py::array labels(const Call& call, const py::array& given) {
  py::array_t<std::int32_t> result(static_cast<py::ssize_t>(call.x().rows));
  measure(call, given,
          [out = result.mutable_data()](auto& measurement) { measurement.label(out); });
  return std::move(result);
}

double cost(const Call& call, const py::array& given, double power) {
  return measure(call, given,
                 [&](auto& measurement) { return measurement.cost(detail::Power(power)); });
}

py::array transform(const Call& call, const py::array& given) {
  detail::require_few_centers(source_of(given, "centers").rows);
  return call.with_center_type([&](auto type) -> py::array {
    py::array_t<decltype(type)> table({call.x().rows, source_of(given, "centers").rows});
    measure(call, given,
            [out = table.mutable_data()](auto& measurement) { measurement.tabulate(out); });
    return std::move(table);
  });
}

py::dict describe_build() {
  const BuildInfo info = build_info();
  return py::dict(py::arg("version") = info.version, py::arg("simd") = info.simd,
                  py::arg("simd_available") = info.simd_available,
                  py::arg("n_threads") = info.n_threads);
}

void define(py::module_& module) {
  py::class_<Call>(module, "Call")
      .def(py::init<AnyRows, std::optional<Call::WeightArray>, bool, std::size_t, py::object>());
  py::class_<Start>(module, "Start")
      .def(py::init<>())
      .def_readwrite("method", &Start::method)
      .def_readwrite("n_local_trials", &Start::n_local_trials)
      .def_readwrite("power", &Start::power)
      .def_readwrite("subsample", &Start::subsample)
      .def_readwrite("chain_length", &Start::chain_length)
      .def_readwrite("rounds", &Start::rounds)
      .def_readwrite("oversampling", &Start::oversampling);
  py::class_<Batching>(module, "Batching")
      .def(py::init<>())
      .def_readwrite("seed", &Batching::seed)
      .def_readwrite("n_init", &Batching::n_init)
      .def_readwrite("init_size", &Batching::init_size)
      .def_readwrite("batch_size", &Batching::batch_size)
      .def_readwrite("max_iter", &Batching::max_iter)
      .def_readwrite("tol", &Batching::tol)
      .def_readwrite("max_no_improvement", &Batching::max_no_improvement)
      .def_readwrite("reassignment_ratio", &Batching::reassignment_ratio)
      .def_readwrite("compute_labels", &Batching::compute_labels);
  module.def("minibatch_fit", minibatch_fit);
  module.def("minibatch_step", minibatch_step);
  module.def("seed", seed);
  module.def("overseed", overseed);
  module.def("coreset", coreset);
  module.def("diagnose", diagnose);
  module.def("lloyd", lloyd);
  module.def("kmeans", kmeans);
  module.def("choose_k", choose_k);
  module.def("balanced_lloyd", balanced_lloyd);
  module.def("balanced_kmeans", balanced_kmeans);
  module.def("balanced_assign", balanced_assign);
  module.def("assign", assign);
  module.def("nearest", nearest);
  module.def("labels", labels);
  module.def("cost", cost);
  module.def("transform", transform);
  define_in_parts(module);
  module.def("build_info", describe_build);
}

}  // namespace
}  // namespace kseed::bindings

PYBIND11_MODULE(_core, module) { kseed::bindings::define(module); }
