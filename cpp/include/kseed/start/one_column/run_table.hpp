// Any stretch of runs as one, in constant time and linear memory.
//
// Runs are taken in blocks. At each level of a binary tree over the blocks, the table has the join
// from each block to the middle of its node, so that a stretch of blocks is two entries.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

#include "kseed/start/one_column/value_runs.hpp"

namespace kseed::detail {

class RunTable {
 public:
  explicit RunTable(Buffer<Run> runs) : runs_(std::move(runs)) {
    while (shift_ < 4 && size() >> shift_ > 8192) ++shift_;
    n_blocks_ = divide_up(size(), std::size_t{1} << shift_);
    if (shift_ > 0) {
      to_end_.resize(size());
      from_start_.resize(size());
    }
    const std::size_t levels = n_blocks_ > 1 ? highest_bit(n_blocks_ - 1) + 1 : 1;
    table_.resize(levels * n_blocks_);
    for (std::size_t block = 0; block < n_blocks_; ++block) {
      const std::size_t first = block << shift_;
      const std::size_t end = std::min(size(), (block + 1) << shift_);
      if (shift_ > 0) {
        accumulate(runs_.data(), first, end, from_start_.data());
        accumulate_down(runs_.data(), first, end, to_end_.data());
      }
      table_[block] = shift_ > 0 ? to_end_[first] : runs_[first];
    }
    for (std::size_t level = 1; level < levels; ++level) {
      const std::size_t half = std::size_t{1} << level;
      Run* line = &table_[level * n_blocks_];
      for (std::size_t middle = half; middle < n_blocks_; middle += 2 * half) {
        accumulate_down(table_.data(), middle - half, middle, line);
        accumulate(table_.data(), middle, std::min(n_blocks_, middle + half), line);
      }
    }
  }

  std::size_t size() const { return runs_.size(); }

  // The first run from `first` on that lies above `value`, or else `last`.
  std::size_t first_above(double value, std::size_t first, std::size_t last) const {
    const auto is_below = [&](const Run& run) { return run.mean() <= value; };
    return static_cast<std::size_t>(std::partition_point(&runs_[first], &runs_[last], is_below) -
                                    runs_.data());
  }

  // Of the runs from `first` up to `end`, which are at least one.
  double scatter(std::size_t first, std::size_t end) const {
    if (shift_ > 0 || first + 1 == end) return joined(first, end).scatter;
    const Run* line = line_between(first, end - 1);
    return joint_scatter(line[first], line[end - 1]);
  }

  Run joined(std::size_t first, std::size_t end) const {
    const std::size_t low = first >> shift_;
    const std::size_t high = (end - 1) >> shift_;
    if (low == high)
      return std::accumulate(&runs_[first] + 1, runs_.data() + end, runs_[first], join);
    if (shift_ == 0) return blocks(low, high);
    const Run ends = join(to_end_[first], from_start_[end - 1]);
    return low + 1 == high ? ends : join(ends, blocks(low + 1, high - 1));
  }

 private:
  static void accumulate(const Run* runs, std::size_t first, std::size_t end, Run* out) {
    Run sum = out[first] = runs[first];
    for (std::size_t at = first + 1; at < end; ++at) out[at] = sum = join(sum, runs[at]);
  }
  static void accumulate_down(const Run* runs, std::size_t first, std::size_t end, Run* out) {
    Run sum = out[end - 1] = runs[end - 1];
    for (std::size_t at = end - 1; at-- > first;) out[at] = sum = join(sum, runs[at]);
  }

  const Run* line_between(std::size_t low, std::size_t high) const {
    return &table_[highest_bit(low ^ high) * n_blocks_];
  }

  Run blocks(std::size_t low, std::size_t high) const {
    if (low == high) return table_[low];
    const Run* line = line_between(low, high);
    return join(line[low], line[high]);
  }

  Buffer<Run> runs_;
  std::size_t shift_ = 0;  // a block has 2^shift runs
  std::size_t n_blocks_ = 0;
  Buffer<Run> to_end_;  // of its block
  Buffer<Run> from_start_;
  Buffer<Run> table_;
};

}  // namespace kseed::detail
