// The seedings and the weighted samples.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>

#include "call.hpp"

namespace kseed::bindings {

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

inline SeedingOptions seeding_options(const Call& call, std::uint64_t random_seed) {
  auto options = call.options<SeedingOptions>();
  options.seed = random_seed;
  return options;
}

template <class Choose>
py::tuple sample(const Call& call, std::uint64_t random_seed, const Choose& choose) {
  const SeedingOptions options = seeding_options(call, random_seed);
  return call.with_center_type([&](auto type) -> py::tuple {
    auto result =
        call.run([&] { return detail::run_sampling<decltype(type)>(call.x(), options, choose); });
    return py::make_tuple(to_array(std::move(result.points)), to_array(std::move(result.weights)),
                          to_array(std::move(result.indices)), result.n_distances);
  });
}

inline py::tuple overseed(const Call& call, double per_round, std::size_t rounds,
                          std::uint64_t random_seed) {
  return sample(call, random_seed, [&](detail::Points& points, detail::Random& random) {
    return detail::overseed_rows(points, per_round, rounds, random);
  });
}

inline py::tuple coreset(const Call& call, std::size_t k, std::size_t size,
                         std::uint64_t random_seed) {
  return sample(call, random_seed, [&](detail::Points& points, detail::Random& random) {
    return detail::coreset_rows(points, k, size, random);
  });
}

inline py::tuple diagnose(const Call& call, std::size_t k, std::uint64_t random_seed) {
  const SeedingOptions options = seeding_options(call, random_seed);
  const Diagnosis result = call.run([&] { return detail::run_diagnose(call.x(), k, options); });
  return py::make_tuple(result.alpha, result.beta, result.n_distances, result.advice);
}

inline py::tuple seed(const Call& call, std::size_t k, const Start& start,
                      std::uint64_t random_seed) {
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
    return to_tuple(call.run(
        [&] { return detail::run_seeding<decltype(type)>(call.x(), k, options, choose); }));
  });
}

inline void define_seeding(py::module_& module) {
  py::class_<Start>(module, "Start")
      .def(py::init<>())
      .def_readwrite("method", &Start::method)
      .def_readwrite("n_local_trials", &Start::n_local_trials)
      .def_readwrite("power", &Start::power)
      .def_readwrite("subsample", &Start::subsample)
      .def_readwrite("chain_length", &Start::chain_length)
      .def_readwrite("rounds", &Start::rounds)
      .def_readwrite("oversampling", &Start::oversampling);
  module.def("seed", seed);
  module.def("overseed", overseed);
  module.def("coreset", coreset);
  module.def("diagnose", diagnose);
}

}  // namespace kseed::bindings
