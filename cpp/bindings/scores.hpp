// Bindings that judge given labels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "call.hpp"

namespace kseed::bindings {

using LabelArray = py::array_t<std::int32_t, py::array::c_style>;

inline Labels labels_of(const LabelArray& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline py::array silhouette_samples(const Call& call, const LabelArray& array, bool squared) {
  auto options = call.options<SilhouetteOptions>();
  options.squared = squared;
  const Labels given = labels_of(array);
  return to_array(
      call.run([&] { return detail::run_silhouette_samples(call.x(), given, options); }));
}

inline double silhouette_score(const Call& call, const LabelArray& array, bool squared,
                               std::size_t sample_size, std::uint64_t random_seed) {
  auto options = call.options<SilhouetteScoreOptions>();
  options.squared = squared;
  options.sample_size = sample_size;
  options.seed = random_seed;
  const Labels given = labels_of(array);
  return call.run([&] { return detail::run_silhouette_score(call.x(), given, options); });
}

inline double davies_bouldin_score(const Call& call, const LabelArray& array) {
  const auto options = call.options<CommonOptions>();
  const Labels given = labels_of(array);
  return call.run([&] { return detail::run_davies_bouldin_score(call.x(), given, options); });
}

inline void define_scores(py::module_& module) {
  module.def("silhouette_samples", silhouette_samples);
  module.def("silhouette_score", silhouette_score);
  module.def("davies_bouldin_score", davies_bouldin_score);
}

}  // namespace kseed::bindings
