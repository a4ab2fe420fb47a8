// The weight, mean and scatter of any segment of bins, in constant time and linear memory.
//
// This is a disjoint sparse table over blocks of bins. Each level of a binary tree stores the join
// from each block to the middle of its node, so any segment of blocks is the join of two entries.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>

#include "kseed/core/assert.hpp"
#include "kseed/start/one_column/value_bins.hpp"

namespace kseed::detail {

class BinTable {
 public:
  // `bins` must outlive the table.
  explicit BinTable(const Buffer<Bin>& bins) : bins_(bins) {
    while (block_bits_ < 4 && size() >> block_bits_ > 8192) ++block_bits_;
    n_blocks_ = divide_up(size(), std::size_t{1} << block_bits_);
    if (block_bits_ > 0) {
      to_end_.resize(size());
      from_start_.resize(size());
    }
    const std::size_t levels = n_blocks_ > 1 ? highest_bit(n_blocks_ - 1) + 1 : 1;
    table_.resize(levels * n_blocks_);
    for (std::size_t block = 0; block < n_blocks_; ++block) {
      const std::size_t first = block << block_bits_;
      const std::size_t end = std::min(size(), (block + 1) << block_bits_);
      if (block_bits_ > 0) {
        accumulate(bins_.data(), first, end, from_start_.data());
        accumulate_down(bins_.data(), first, end, to_end_.data());
      }
      table_[block] = block_bits_ > 0 ? to_end_[first] : bins_[first];
    }
    for (std::size_t level = 1; level < levels; ++level) {
      const std::size_t half = std::size_t{1} << level;
      Bin* entries = &table_[level * n_blocks_];
      for (std::size_t middle = half; middle < n_blocks_; middle += 2 * half) {
        accumulate_down(table_.data(), middle - half, middle, entries);
        accumulate(table_.data(), middle, std::min(n_blocks_, middle + half), entries);
      }
    }
  }

  std::size_t size() const { return bins_.size(); }

  double mean(std::size_t first, std::size_t end) const { return joined(first, end).mean(); }

  // Whether joining these bins to the segment on their left adds more than `limit`.
  bool costs_more_to_join(const Bin& left, std::size_t first, std::size_t end, double limit) const {
    return limit < cost_to_join(left, joined(first, end));
  }

  // The scatter of the bins in [first, end).
  double scatter(std::size_t first, std::size_t end) const {
    KSEED_ASSERT(first < end && end <= size());
    if (block_bits_ > 0 || first + 1 == end) return joined(first, end).scatter;
    const Bin* entries = level_between(first, end - 1);
    return joint_scatter(entries[first], entries[end - 1]);
  }

  Bin joined(std::size_t first, std::size_t end) const {
    KSEED_ASSERT(first < end && end <= size());
    const std::size_t low = first >> block_bits_;
    const std::size_t high = (end - 1) >> block_bits_;
    if (low == high)
      return std::accumulate(&bins_[first] + 1, bins_.data() + end, bins_[first], join);
    if (block_bits_ == 0) return blocks(low, high);
    const Bin ends = join(to_end_[first], from_start_[end - 1]);
    return low + 1 == high ? ends : join(ends, blocks(low + 1, high - 1));
  }

 private:
  static void accumulate(const Bin* bins, std::size_t first, std::size_t end, Bin* out) {
    Bin sum = out[first] = bins[first];
    for (std::size_t at = first + 1; at < end; ++at) out[at] = sum = join(sum, bins[at]);
  }
  static void accumulate_down(const Bin* bins, std::size_t first, std::size_t end, Bin* out) {
    Bin sum = out[end - 1] = bins[end - 1];
    for (std::size_t at = end - 1; at-- > first;) out[at] = sum = join(sum, bins[at]);
  }

  const Bin* level_between(std::size_t low, std::size_t high) const {
    return &table_[highest_bit(low ^ high) * n_blocks_];
  }

  Bin blocks(std::size_t low, std::size_t high) const {
    if (low == high) return table_[low];
    const Bin* entries = level_between(low, high);
    return join(entries[low], entries[high]);
  }

  const Buffer<Bin>& bins_;
  std::size_t block_bits_ = 0;  // a block has 2^block_bits_ bins
  std::size_t n_blocks_ = 0;
  Buffer<Bin> to_end_;  // the join from each bin to the end of its block
  Buffer<Bin> from_start_;
  Buffer<Bin> table_;
};

}  // namespace kseed::detail
