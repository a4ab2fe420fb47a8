// Poisson sampling: each row is included independently, using its own random number.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

struct Drawn {
  std::size_t row;
  double expected;  // the row's expected number of draws; up to 1, its inclusion probability
  double phase;     // the row's random number, uniform in [0, 1) and below `expected`
};

// Calls visit(drawn), in row order, for each of the consecutive `rows` whose random number is below
// expected(row).
template <class Expected>
void poisson_sample(Rows rows, const Expected& expected, const Random& random, Job& job,
                    FunctionRef<void(const Drawn&)> visit) {
  KSEED_ASSERT(rows.list == nullptr);
  constexpr std::size_t kTaskRows = 8192;
  std::vector<std::vector<Drawn>> drawn(divide_up(rows.count, kTaskRows));
  job.run(job.workers_for(8 * static_cast<double>(rows.count)), drawn.size(),
          [&](std::size_t task, auto) {
            const Rows some = rows.part(task * kTaskRows, kTaskRows);
            for (std::size_t row = some.first; row < some.first + some.count; ++row) {
              const Drawn own = {row, expected(row), random.uniform_at(row)};
              if (own.phase < own.expected) drawn[task].push_back(own);
            }
          });
  for (const std::vector<Drawn>& some : drawn) std::for_each(some.begin(), some.end(), visit);
}

}  // namespace kseed::detail
