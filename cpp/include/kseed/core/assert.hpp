// Assertions of internal preconditions. User input is checked by `require`, in every build.
//
// Assertions are on only if KSEED_ASSERTIONS is defined, as in the C++ tests. NDEBUG cannot be the
// switch: the headers must be fast with no flag but -O2.
#pragma once

#include <stdexcept>
#include <string>

namespace kseed::detail {

// A failed assertion throws, so that the test framework can report it from any thread.
class AssertionFailure : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

[[noreturn]] inline void fail_assertion(const char* condition, const char* file, int line) {
  throw AssertionFailure(std::string(file) + ":" + std::to_string(line) + ": " + condition);
}

}  // namespace kseed::detail

#ifdef KSEED_ASSERTIONS
#define KSEED_ASSERT(condition) \
  ((condition) ? void() : ::kseed::detail::fail_assertion(#condition, __FILE__, __LINE__))
#else
#define KSEED_ASSERT(condition) static_cast<void>(false && (condition))
#endif
