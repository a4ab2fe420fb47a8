// Which rows make each batch. A row recurs at even intervals from a random phase (systematic
// sampling), and weighs as much as all the steps until its next turn. So each batch estimates X
// without bias, and sums over a few steps have far less noise than independent draws would give.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/random.hpp"
#include "kseed/rows/row_weights.hpp"

namespace kseed::detail {

class Schedule {
 public:
  // visits(row) is how many of the batches it is expected in.
  template <class Visits>
  Schedule(std::size_t n, std::size_t steps, const Visits& visits, const Random& random, Job& job)
      : due_(steps) {
    KSEED_ASSERT(n <= UINT32_MAX);
    const auto length = static_cast<double>(steps);
    for (std::size_t row = 0; row < n; ++row) {
      if (row % (1U << 16U) == 0) job.checkpoint();
      const double expected = visits(row);
      KSEED_ASSERT(expected <= length);
      const double phase = random.uniform_at(row);
      if (!(phase < expected)) continue;
      const double interval = length / expected;
      add({static_cast<std::uint32_t>(row), static_cast<float>(phase * interval),
           static_cast<float>(interval)});
    }
  }

  std::size_t steps() const { return due_.size(); }

  // Each step is taken once, in order.
  void take(std::size_t step, const RowWeights& of_rows, std::vector<std::size_t>& rows,
            std::vector<double>& weights) {
    const std::vector<Turn> turns = std::exchange(due_[step], {});
    rows.resize(turns.size());
    weights.resize(turns.size());
    for (std::size_t i = 0; i < turns.size(); ++i) {
      const Turn turn = turns[i];
      rows[i] = turn.row;
      weights[i] = of_rows[turn.row] * turn.interval;
      add({turn.row, turn.time + turn.interval, turn.interval});
    }
  }

 private:
  struct Turn {
    std::uint32_t row;
    float time;      // in steps
    float interval;  // at least 1
  };

  void add(Turn turn) {
    if (turn.time < static_cast<float>(due_.size()))
      due_[static_cast<std::uint32_t>(turn.time)].push_back(turn);
  }

  std::vector<std::vector<Turn>> due_;  // each row waits at its next step only
};

}  // namespace kseed::detail
