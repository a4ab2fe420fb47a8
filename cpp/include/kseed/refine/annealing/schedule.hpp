// The rows of each annealing batch. A row recurs at equal intervals from a random phase (systematic
// sampling), and its weight is multiplied by that interval. So each batch estimates X without bias,
// and sums over a few steps have far less variance than with independent draws.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/rows/poisson_sample.hpp"

namespace kseed::detail {

class Schedule {
 public:
  Schedule(std::size_t n, std::size_t steps)
      : steps_(steps), intervals_(n), runs_(divide_up(n, kPoissonRun)), starts_(runs_.size() + 1) {}

  std::size_t steps() const { return steps_; }

  // Sets the rows of one run of poisson_sample(). A row is expected in `expected` of the batches.
  // Each run must be added once. Different runs may be added at the same time.
  void add(std::size_t run, const std::vector<Drawn>& drawn) {
    const auto steps = static_cast<double>(steps_);
    for (const Drawn& each : drawn) {
      KSEED_ASSERT(each.row / kPoissonRun == run && each.expected <= steps);
      intervals_[each.row] = static_cast<float>(steps / each.expected);
    }
    runs_[run].sort(steps_, [&](const auto& put) {
      for (const Drawn& each : drawn) {
        const double interval = intervals_[each.row];
        // NOLINTNEXTLINE(*-FloatLoopCounter,*-float-loop-counter,*-flp30-c): it grows by 1 or more
        for (double time = product(each.phase, interval); time < steps; time += interval)
          put(static_cast<std::uint32_t>(time), static_cast<std::uint16_t>(each.row % kPoissonRun));
      }
    });
  }

  // Makes `step` the current one, and returns the size of its batch.
  std::size_t begin(std::size_t step) {
    step_ = step;
    for (std::size_t run = 0; run < runs_.size(); ++run)
      starts_[run + 1] = starts_[run] + runs_[run][step].size();
    return starts_.back();
  }

  // Writes the rows [begin, end) of the current batch, which are in the order of X.
  void write(std::size_t begin, std::size_t end, const RowWeights& weights,
             WeightedRows& batch) const {
    auto run = static_cast<std::size_t>(std::upper_bound(starts_.begin(), starts_.end(), begin) -
                                        starts_.begin() - 1);
    for (std::size_t i = begin; i < end; ++run) {
      const std::uint16_t* place = runs_[run][step_].data() + (i - starts_[run]);
      for (; i < std::min(end, starts_[run + 1]); ++i) batch.rows[i] = run * kPoissonRun + *place++;
    }
    for (std::size_t i = begin; i < end; ++i)
      batch.weights[i] = weights[batch.rows[i]] * intervals_[batch.rows[i]];
  }

 private:
  std::size_t steps_;
  Buffer<float> intervals_;                  // in steps, for the rows that are drawn
  std::vector<Groups<std::uint16_t>> runs_;  // the places of a run's rows, by step
  std::size_t step_ = 0;
  std::vector<std::size_t> starts_;  // of each run's rows in the current batch
};

}  // namespace kseed::detail
