// Maps a file read-only. Python's mmap would keep a file descriptor open, and those are limited.
#pragma once

#ifndef _WIN32
#include <sys/mman.h>
#endif

#include <cstddef>
#include <cstdint>
#include <memory>

#include "call.hpp"

namespace kseed::bindings {

#ifndef _WIN32
struct Mapping {
  using value_type = std::uint8_t;
  std::shared_ptr<std::uint8_t> memory;
  const std::uint8_t* data() const { return memory.get(); }
};

inline py::array map_file(int descriptor, std::size_t bytes) {
  void* start = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, descriptor, 0);
  if (start == MAP_FAILED) {
    PyErr_SetFromErrno(PyExc_OSError);
    throw py::error_already_set();
  }
  const auto unmap = [bytes](std::uint8_t* memory) { munmap(memory, bytes); };
  py::array view = adopt(Mapping{{static_cast<std::uint8_t*>(start), unmap}}, {bytes});
  view.attr("flags").attr("writeable") = false;
  return view;
}
#endif

inline void define_mapping([[maybe_unused]] py::module_& module) {
#ifndef _WIN32
  module.def("map_file", map_file);
#endif
}

}  // namespace kseed::bindings
