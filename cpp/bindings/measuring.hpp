// Bindings that compute labels, distances and costs of rows for given centers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "call.hpp"

namespace kseed::bindings {

inline py::tuple assign(const Call& call, const py::array& given) {
  py::array_t<std::int32_t> labels(static_cast<py::ssize_t>(call.x().rows));
  py::array_t<double> costs(labels.size());
  measure(call, given,
          [labels = labels.mutable_data(), costs = costs.mutable_data()](auto& measurement) {
            measurement.assign(labels, costs);
          });
  return py::make_tuple(labels, costs);
}

inline py::tuple nearest(const Call& call, const py::array& given, std::size_t count) {
  detail::require_n_nearest(count, source_of(given, "centers").rows);
  py::array_t<std::int32_t> labels({call.x().rows, count});
  py::array_t<double> costs({call.x().rows, count});
  measure(call, given,
          [&, labels = labels.mutable_data(), costs = costs.mutable_data()](auto& measurement) {
            measurement.nearest(count, labels, costs);
          });
  return py::make_tuple(labels, costs);
}

inline py::tuple representatives(const Call& call, const py::array& given, std::size_t count) {
  Representatives found =
      measure(call, given, [&](auto& measurement) { return measurement.representatives(count); });
  return py::make_tuple(to_array(std::move(found.indices)), to_array(std::move(found.costs)));
}

inline py::array labels(const Call& call, const py::array& given) {
  py::array_t<std::int32_t> result(static_cast<py::ssize_t>(call.x().rows));
  measure(call, given,
          [out = result.mutable_data()](auto& measurement) { measurement.label(out); });
  return std::move(result);
}

inline double cost(const Call& call, const py::array& given, double power) {
  return measure(call, given,
                 [&](auto& measurement) { return measurement.cost(detail::Power(power)); });
}

inline py::array transform(const Call& call, const py::array& given) {
  detail::require_few_centers(source_of(given, "centers").rows);
  return call.with_center_type([&](auto type) -> py::array {
    py::array_t<decltype(type)> table({call.x().rows, source_of(given, "centers").rows});
    measure(call, given,
            [out = table.mutable_data()](auto& measurement) { measurement.tabulate(out); });
    return std::move(table);
  });
}

inline void define_measuring(py::module_& module) {
  module.def("assign", assign);
  module.def("nearest", nearest);
  module.def("representatives", representatives);
  module.def("labels", labels);
  module.def("cost", cost);
  module.def("transform", transform);
}

}  // namespace kseed::bindings
