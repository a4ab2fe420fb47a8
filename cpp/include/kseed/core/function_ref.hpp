// A callable that the caller keeps alive, as C++26's std::function_ref.
//
// The loops that share out work take one in place of a template parameter, so that each is compiled
// once. A call costs a jump, which is nothing beside a block of rows.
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
