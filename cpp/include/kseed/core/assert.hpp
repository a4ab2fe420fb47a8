// Checks of our own preconditions. Bad input is `require`'s job, and is checked in every build.
//
// They are on only where KSEED_ASSERTIONS is defined, as in the C++ tests. NDEBUG cannot be the
// switch: the headers must be fast with no flag but -O2.
#pragma once

#include <stdexcept>
#include <string>

namespace kseed::detail {

// It is thrown, so that a test reports it by name, from whichever thread.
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
