// Poisson sampling: each row is included independently, using its own random number.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/row_weights.hpp"

namespace kseed::detail {

struct Drawn {
  std::size_t row;
  double expected;  // the row's expected number of draws; up to 1, its inclusion probability
  double phase;     // the row's random number, uniform in [0, 1) and below `expected`
};

// Rows are drawn in runs of this many, a task for each.
inline constexpr std::size_t kPoissonRun = 4096;
using DrawnRun = FunctionRef<void(std::size_t, const std::vector<Drawn>&)>;

// Draws each of the consecutive `rows` whose random number is below expected(row). Calls
// visit(run, drawn) in parallel, with the drawn rows from run * kPoissonRun on.
template <class Expected>
void poisson_sample(Rows rows, const Expected& expected, const Random& random, Job& job,
                    DrawnRun visit) {
  KSEED_ASSERT(rows.list == nullptr && rows.first % kPoissonRun == 0);
  const auto cycles_each = static_cast<double>(16 * std::min(rows.count, kPoissonRun));
  job.for_each_index(divide_up(rows.count, kPoissonRun), cycles_each, [&](std::size_t run) {
    const Rows some = rows.part(run * kPoissonRun, kPoissonRun);
    std::vector<Drawn> drawn;
    drawn.reserve(some.count);
    for (std::size_t row = some.first; row < some.first + some.count; ++row) {
      const Drawn own = {row, expected(row), random.uniform_at(row)};
      if (own.phase < own.expected) drawn.push_back(own);
    }
    visit(some.first / kPoissonRun, drawn);
  });
}

// Collects the rows that draw(visit) draws out of n, each weighted by the inverse of its chance.
inline WeightedRows collect_drawn(std::size_t n, const RowWeights& weights, Job& job,
                                  FunctionRef<void(DrawnRun)> draw) {
  std::vector<std::vector<std::pair<std::size_t, double>>> runs(divide_up(n, kPoissonRun));
  draw([&](std::size_t run, const std::vector<Drawn>& drawn) {
    runs[run].reserve(drawn.size());
    for (const Drawn& each : drawn)
      runs[run].emplace_back(each.row, weights[each.row] / std::min(each.expected, 1.0));
  });
  std::vector<std::size_t> starts(runs.size() + 1);
  for (std::size_t run = 0; run < runs.size(); ++run)
    starts[run + 1] = starts[run] + runs[run].size();
  WeightedRows sample;
  sample.resize(starts.back());
  const double rows_each = static_cast<double>(starts.back()) / static_cast<double>(runs.size());
  job.for_each_index(runs.size(), 200 + 16 * rows_each, [&](std::size_t run) {
    std::size_t at = starts[run];
    for (const auto& [row, weight] : std::exchange(runs[run], {})) {
      sample.rows[at] = row;
      sample.weights[at++] = weight;
    }
  });
  return sample;
}

}  // namespace kseed::detail
