// A hash set of rows, which detects duplicate rows without computing distances.
#pragma once

#include <cstddef>
#include <cstdint>
#include <unordered_map>

#include "kseed/rows/data.hpp"

namespace kseed::detail {

class DistinctRows {
 public:
  explicit DistinctRows(const Data& data) : data_(data) {}

  // False if an equal row is in the set already.
  bool insert(std::size_t row) { return first_equal_to(row) == row; }

  // Returns the row in the set that equals `row`. If there is none, inserts and returns `row`.
  std::size_t first_equal_to(std::size_t row) {
    own_.resize(0);
    data_.append(row, own_);
    std::uint64_t hash = 0;
    for (std::size_t at = 0; at < own_.size(); ++at) {
      const auto bits = bit_cast<std::uint64_t>(own_.values[at]);
      hash = (hash ^ (bits + own_.cols[at]) ^ (hash >> 29U)) * 0x9E3779B97F4A7C15U;
    }
    for (auto [match, end] = rows_.equal_range(hash); match != end; ++match) {
      other_.resize(0);
      data_.append(match->second, other_);
      if (other_ == own_) return match->second;
    }
    rows_.emplace(hash, row);
    return row;
  }

 private:
  const Data& data_;
  Entries own_;
  Entries other_;
  std::unordered_multimap<std::uint64_t, std::size_t> rows_;
};

}  // namespace kseed::detail
