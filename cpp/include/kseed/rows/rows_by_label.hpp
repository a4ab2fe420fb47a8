// Rows grouped by a label, by a counting sort that keeps their order.
#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

class RowsByLabel {
 public:
  // label_of(row) is below `n_labels`.
  template <class LabelOf>
  RowsByLabel(Rows rows, std::size_t n_labels, const LabelOf& label_of)
      : starts_(n_labels + 2), sorted_(rows.count) {
    const auto label_at = [&](std::size_t i) {
      return static_cast<std::size_t>(label_of(rows[i]));
    };
    for (std::size_t i = 0; i < rows.count; ++i) ++starts_[label_at(i) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (std::size_t i = 0; i < rows.count; ++i) sorted_[starts_[label_at(i) + 1]++] = rows[i];
  }

  Rows operator[](std::size_t label) const {
    return Rows::listed(sorted_.data() + starts_[label], starts_[label + 1] - starts_[label]);
  }

 private:
  std::vector<std::size_t> starts_;
  Buffer<std::size_t> sorted_;
};

}  // namespace kseed::detail
