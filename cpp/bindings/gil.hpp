// Releases the GIL for a call and reacquires it, safely even while the interpreter exits.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

#include "kseed/core/compiler/attributes.hpp"

namespace kseed::bindings {

inline thread_local PyThreadState* released_state = nullptr;

inline void release_gil() { released_state = PyEval_SaveThread(); }

// Before Python 3.14, a daemon thread that asks for the GIL during exit has its stack unwound,
// which aborts the process at the first destructor. Such a thread sleeps here until exit instead.
KSEED_NOINLINE inline void retake_gil() {
  struct WaitIfUnwound {
    bool unwound = true;
    ~WaitIfUnwound() {
      // NOLINTNEXTLINE(*-infinite-loop)
      while (unwound) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  PyEval_RestoreThread(released_state);
  guard.unwound = false;
}

template <void (*Enter)(), void (*Leave)()>
struct Scope {
  Scope() { Enter(); }
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;
  ~Scope() { Leave(); }
};

// Holds the GIL for a scope. Use it only inside without_gil(), on the same thread.
using GilRetaken = Scope<retake_gil, release_gil>;

template <class Body>
auto without_gil(const Body& body) {
  const Scope<release_gil, retake_gil> released;
  return body();
}

}  // namespace kseed::bindings
