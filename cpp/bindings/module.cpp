// kseed._core: the headers' functions on NumPy arrays. _core.pyi describes them.
#include <pybind11/pybind11.h>

#include <cstddef>
#include <optional>

#include "call.hpp"
#include "dlpack.hpp"
#include "fitting.hpp"
#include "in_parts.hpp"
#include "many.hpp"
#include "mapping.hpp"
#include "measuring.hpp"
#include "minibatch.hpp"
#include "scores.hpp"
#include "seeding.hpp"

namespace kseed::bindings {
namespace {

py::dict describe_build() {
  const BuildInfo info = build_info();
  return py::dict(py::arg("version") = info.version, py::arg("simd") = info.simd,
                  py::arg("simd_available") = info.simd_available,
                  py::arg("n_threads") = info.n_threads);
}

void define(py::module_& module) {
  py::class_<Blocks>(module, "Blocks").def(py::init<std::vector<py::array>>());
  py::class_<Call>(module, "Call")
      .def(py::init<AnyRows, std::optional<Call::WeightArray>, bool, std::size_t, py::object,
                    py::object>());
  define_seeding(module);
  define_fitting(module);
  define_many(module);
  define_mapping(module);
  define_minibatch(module);
  define_measuring(module);
  define_scores(module);
  define_in_parts(module);
  module.def("view_dlpack", view_dlpack);
  module.def("build_info", describe_build);
}

}  // namespace
}  // namespace kseed::bindings

// threadpoolctl finds the module by this symbol, and calls it.
extern "C" PYBIND11_EXPORT void kseed_limit_threads(int limit) {
  kseed::detail::limit_threads(static_cast<std::size_t>(limit > 0 ? limit : 0));
}

// The module needs no GIL: calls share only constant data and the arguments passed to them.
PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) { kseed::bindings::define(module); }
