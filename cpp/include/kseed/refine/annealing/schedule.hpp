// The rows of each annealing batch. A row recurs at equal intervals from a random phase (systematic
// sampling), and its weight is multiplied by that interval. So each batch estimates X without bias,
// and sums over a few steps have far less variance than with independent draws.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/rows/stratified_sample.hpp"

namespace kseed::detail {

class Schedule {
 public:
  explicit Schedule(std::size_t steps) : due_(steps) {}

  std::size_t steps() const { return due_.size(); }

  // Adds a row that is expected in `visits` of the batches. `phase` is uniform in [0, 1).
  void add(std::size_t row, double visits, double phase) {
    KSEED_ASSERT(row <= UINT32_MAX && visits <= static_cast<double>(steps()));
    const double interval = static_cast<double>(steps()) / visits;
    enqueue({static_cast<std::uint32_t>(row), static_cast<float>(phase * interval),
             static_cast<float>(interval)});
  }

  // Fills `batch` with the rows of a step. Call it once for each step, in order.
  void take(std::size_t step, const RowWeights& weights, WeightedRows& batch) {
    const std::vector<Turn> turns = std::exchange(due_[step], {});
    batch.rows.resize(turns.size());
    batch.weights.resize(turns.size());
    for (std::size_t i = 0; i < turns.size(); ++i) {
      const Turn turn = turns[i];
      batch.rows[i] = turn.row;
      batch.weights[i] = weights[turn.row] * turn.interval;
      enqueue({turn.row, turn.time + turn.interval, turn.interval});
    }
  }

 private:
  struct Turn {
    std::uint32_t row;
    float time;      // in steps
    float interval;  // at least 1
  };

  void enqueue(Turn turn) {
    if (turn.time < static_cast<float>(due_.size()))
      due_[static_cast<std::uint32_t>(turn.time)].push_back(turn);
  }

  std::vector<std::vector<Turn>> due_;  // a row is listed only under its next step
};

}  // namespace kseed::detail
