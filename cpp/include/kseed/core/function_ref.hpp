// A non-owning reference to a callable, like C++26's std::function_ref.
//
// The parallel loops take a FunctionRef instead of a template parameter, so each loop is compiled
// once. The indirect call costs little compared with processing a block of rows.
#pragma once

#include <utility>

namespace kseed::detail {

template <class Signature>
class FunctionRef;

template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Callable>
  FunctionRef(const Callable& callable)  // NOLINT(*-explicit-*): lambdas are passed as they are
      : callable_(&callable), call_([](const void* erased, Arguments... arguments) {
          return static_cast<Result>(
              (*static_cast<const Callable*>(erased))(std::forward<Arguments>(arguments)...));
        }) {}

  Result operator()(Arguments... arguments) const {
    return call_(callable_, std::forward<Arguments>(arguments)...);
  }

 private:
  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace kseed::detail
