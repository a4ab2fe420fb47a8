// Bindings for stacks of problems. The Call argument describes the first problem, without weights.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "call.hpp"
#include "fitting.hpp"

namespace kseed::bindings {

inline detail::SourceStack stack_of(const py::array& array, const char* name) {
  detail::require(array.ndim() == 3, "expected a 3-D array");
  const auto length = [&](py::ssize_t axis) { return static_cast<std::size_t>(array.shape(axis)); };
  return {{name, static_cast<const char*>(array.data()), element_of(array.dtype()), length(1),
           length(2), array.strides(1), array.strides(2)},
          length(0),
          array.strides(0)};
}

inline py::tuple kmeans_many(const Call& call, const py::array& x, std::size_t k,
                             const std::optional<py::array>& weights,
                             const std::optional<py::array>& centers, const Start& start,
                             std::uint64_t random_seed, std::size_t max_iter, double tol) {
  const auto options =
      fit_options(lloyd_options<KMeansOptions>(call, max_iter, tol, false), start, random_seed, 0);
  const detail::SourceStack stack = stack_of(x, "X");
  const auto rows_of_weights =
      weights ? std::optional(source_of(*weights, "sample_weight")) : std::nullopt;
  const auto starts = centers ? std::optional(stack_of(*centers, "init")) : std::nullopt;
  return call.with_center_type([&](auto type) -> py::tuple {
    auto all = call.run([&] {
      return detail::fit_each<decltype(type)>(stack, k, rows_of_weights, starts, options);
    });
    return py::make_tuple(adopt(std::move(all.centers), {stack.count, k, stack.first.cols}),
                          to_array(std::move(all.labels)), to_array(std::move(all.inertia)),
                          to_array(std::move(all.n_iter)), to_array(std::move(all.converged)),
                          to_array(std::move(all.n_distances)),
                          to_array(std::move(all.n_distinct)));
  });
}

inline py::tuple assign_many(const Call& call, const py::array& x, const py::array& centers) {
  const auto options = call.options<CommonOptions>();
  const detail::SourceStack stack = stack_of(x, "X");
  const detail::SourceStack given = stack_of(centers, "centers");
  Assignments all = call.run([&] { return detail::run_assign_many(stack, given, options); });
  return py::make_tuple(to_array(std::move(all.labels)), to_array(std::move(all.costs)));
}

inline void define_many(py::module_& module) {
  module.def("kmeans_many", kmeans_many);
  module.def("assign_many", assign_many);
}

}  // namespace kseed::bindings
