// What kseed.dask asks of the core.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "call.hpp"
#include "kseed/refine/in_parts.hpp"

namespace kseed::bindings {

inline py::tuple survey(const Call& call) {
  const auto options = call.options<CommonOptions>();
  return py::make_tuple(
      to_array(without_gil([&] { return detail::usable_rows(call.x(), options); })),
      call.x().element.fits_float32());
}

inline py::tuple summarize(const Call& call, const py::array& given) {
  detail::Summary summary = measure(call, given, [](auto& measurement) {
    return measurement.with_centers_read(detail::summarize);
  });
  return py::make_tuple(to_array(std::move(summary.means)), to_array(std::move(summary.weights)),
                        summary.variance);
}

inline py::array refills(const Call& call, const py::array& given, std::size_t count) {
  const std::vector<std::size_t> rows = measure(call, given, [&](auto& measurement) {
    return measurement.with_centers_read(
        [&](auto& points, const auto& centers) { return detail::refills(points, centers, count); });
  });
  return to_array(std::vector<std::int64_t>(rows.begin(), rows.end()));
}

inline py::tuple move_centers(const Call& places, const py::array& centers,
                              const std::vector<bool>& moves, bool is_float32) {
  const auto options = places.options<CommonOptions>();
  const detail::Source given = source_of(centers, "centers");
  const auto run = [&](auto type) -> py::tuple {
    auto moved = without_gil(
        [&] { return detail::moved_centers<decltype(type)>(given, places.x(), moves, options); });
    return py::make_tuple(to_array(std::move(moved.first)), moved.second);
  };
  return is_float32 ? run(float{}) : run(double{});
}

inline void define_in_parts(py::module_& module) {
  module.def("survey", survey);
  module.def("summarize", summarize);
  module.def("refills", refills);
  module.def("move_centers", move_centers);
  module.def("require_fit_possible", detail::require_fit_possible);
  module.def("require_a_weight_a_row", detail::require_a_weight_a_row);
  module.def("require_finite_cost",
             [](double cost) { detail::require(std::isfinite(cost), detail::kOverflow); });
}

}  // namespace kseed::bindings
