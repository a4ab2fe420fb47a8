// Mini-batch fits and steps.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "call.hpp"
#include "fitting.hpp"

namespace kseed::bindings {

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
    auto result = call.run([&] {
      detail::MiniBatch minibatch(call.x(), k, given, options);
      return body(minibatch, type);
    });
    return py::make_tuple(to_tuple(std::move(static_cast<Clustering<decltype(type)>&>(result))),
                          result.n_steps, to_array(std::move(result.counts)),
                          result.rows_since_reassignment);
  });
}

inline py::tuple minibatch_fit(const Call& call, std::size_t k, const Start& start,
                               const Batching& batching, const std::optional<py::array>& centers) {
  return run_minibatch(
      call, k, start, batching, centers,
      [&](detail::MiniBatch& minibatch, auto type) { return minibatch.fit<decltype(type)>(); });
}

inline py::tuple minibatch_step(const Call& call, std::size_t k, const Start& start,
                                const Batching& batching, const std::optional<py::array>& centers,
                                std::size_t n_steps, const std::vector<double>& counts,
                                std::size_t rows_since_reassignment) {
  return run_minibatch(
      call, k, start, batching, centers, [&](detail::MiniBatch& minibatch, auto type) {
        return minibatch.step<decltype(type)>({counts, rows_since_reassignment}, n_steps);
      });
}

inline void define_minibatch(py::module_& module) {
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
}

}  // namespace kseed::bindings
