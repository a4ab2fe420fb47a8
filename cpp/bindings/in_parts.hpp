// The functions of the core for a fit over parts of X.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include "call.hpp"
#include "kseed/refine/in_parts.hpp"
#include "kseed/start/in_parts.hpp"

namespace kseed::bindings {

inline py::tuple survey(const Call& call) {
  const auto options = call.options<CommonOptions>();
  return py::make_tuple(to_array(call.run([&] { return detail::usable_rows(call.x(), options); })),
                        call.x().element.fits_float32());
}

inline py::tuple to_tuple(detail::Summary summary) {
  return py::make_tuple(to_array(std::move(summary.means)), to_array(std::move(summary.weights)),
                        summary.mean_scatter);
}

inline py::tuple summarize(const Call& call, const py::array& given) {
  return to_tuple(measure(call, given, [](auto& measurement) {
    return measurement.with_centers_read(detail::summarize);
  }));
}

inline py::tuple pool_means(const Call& means, std::size_t k) {
  const auto options = means.options<CommonOptions>();
  return to_tuple(means.run([&] { return detail::pool_means(means.x(), k, options); }));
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
    return py::make_tuple(to_array(std::move(moved.first)), to_array(std::move(moved.second)));
  };
  return is_float32 ? run(float{}) : run(double{});
}

inline py::tuple plan_in_parts(std::size_t n, std::size_t width, bool is_float32, std::size_t k,
                               double tol) {
  const detail::PlanInParts plan = detail::plan_in_parts(n, width, is_float32, k, tol);
  return py::make_tuple(plan.sample_rows, plan.least_update_gain, plan.sample_suffices);
}

// Importance::by_cost, Importance::by_cell, and the unit in which weights are measured.
using Factors = std::tuple<double, std::vector<double>, double>;

inline py::tuple sampling_rule(const Call& pilot, std::size_t k, double share, std::uint64_t seed) {
  auto options = pilot.options<SeedingOptions>();
  options.seed = seed;
  const auto rule =
      without_gil([&] { return detail::rule_from_pilot(pilot.x(), k, share, options); });
  return py::make_tuple(to_array(std::vector<std::int64_t>(rule.seeds.begin(), rule.seeds.end())),
                        Factors(rule.importance.by_cost, rule.importance.by_cell, rule.unit));
}

inline py::array importances(const Call& call, const py::array& seeds, const Factors& factors) {
  return to_array(measure(call, seeds, [&](auto& measurement) {
    return measurement.with_centers_read([&](auto& points, const auto& centers) {
      const auto& [by_cost, by_cell, unit] = factors;
      return detail::importances(points, centers, by_cost, by_cell, unit);
    });
  }));
}

inline void define_in_parts(py::module_& module) {
  module.def("plan_in_parts", plan_in_parts);
  module.def("pilot_rows", detail::pilot_rows_in_parts);
  module.def("sampling_rule", sampling_rule);
  module.def("importances", importances);
  module.def("is_small_gain", detail::is_small_gain);
  module.def("survey", survey);
  module.def("summarize", summarize);
  module.def("pool_means", pool_means);
  module.def("refills", refills);
  module.def("move_centers", move_centers);
  module.def("require_fit_possible", detail::require_fit_possible);
  module.def("require_a_weight_a_row", detail::require_a_weight_a_row);
  module.def("require_finite_cost",
             [](double cost) { detail::require(std::isfinite(cost), detail::kOverflow); });
}

}  // namespace kseed::bindings
