// A subset of columns, renumbered in order. Hashed features may use few of a million columns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"

namespace kseed::detail {

class Columns {
 public:
  explicit Columns(std::size_t all) : marks_(divide_up(all, 64)) {}

  void add(std::size_t col) {
    KSEED_ASSERT(marks_before_.empty());
    std::uint64_t& word = marks_[col / 64];
    size_ += ~word >> col % 64 & 1U;
    word |= std::uint64_t{1} << col % 64;
  }
  std::size_t size() const { return size_; }

  void build_index() {
    marks_before_.reserve(marks_.size());
    listed_.reserve(size_);
    for (std::size_t word = 0; word < marks_.size(); ++word) {
      marks_before_.push_back(static_cast<std::uint32_t>(listed_.size()));
      for_each_bit(marks_[word], [&](std::size_t bit) {
        listed_.push_back(static_cast<std::uint32_t>(64 * word + bit));
      });
    }
  }

  std::size_t operator[](std::size_t place) const {
    KSEED_ASSERT(place < listed_.size());
    return listed_[place];
  }
  std::uint32_t place_of(std::uint32_t col) const {
    KSEED_ASSERT(!marks_before_.empty() && (marks_[col / 64] >> col % 64 & 1U) != 0);
    const std::uint64_t below = marks_[col / 64] & ((std::uint64_t{1} << col % 64) - 1);
    return marks_before_[col / 64] + static_cast<std::uint32_t>(count_bits(below));
  }

 private:
  std::vector<std::uint64_t> marks_;
  std::vector<std::uint32_t> marks_before_;  // for each word of marks_, the set bits before it
  std::vector<std::uint32_t> listed_;
  std::size_t size_ = 0;
};

}  // namespace kseed::detail
