// Finds large groups of equal rows. The rows of a group that share a cluster have the same arcs and
// costs, so only a few of them need to be priced and given arcs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "kseed/distance/points.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

class EqualRows {
 public:
  EqualRows() = default;
  explicit EqualRows(Points& points) {
    const Centers common = common_rows(points);
    if (common.size() == 0 && !points.weights().any_zero_row()) return;
    n_groups_ = common.size() + 1;
    groups_.resize(points.size());
    std::vector<double> costs(points.size(), kInfinity);
    if (common.size() > 0) assign_rows(points, common, groups_.data(), costs.data());
    for (std::size_t row = 0; row < groups_.size(); ++row) {
      if (costs[row] > 0) groups_[row] = kNoGroup;
      if (points.weights().is_zero_row(row))
        groups_[row] = static_cast<std::int32_t>(common.size());
    }
  }

  // Flags the rows that need no arcs. In each group and cluster, these are all rows except those in
  // `kept` and the first `quota` others. The result is empty if there is no group.
  std::vector<bool> idle(const std::int32_t* labels, std::size_t k, std::size_t quota,
                         Rows kept) const {
    std::vector<bool> flags(groups_.size());
    std::vector<std::size_t> seen(n_groups_ * k);
    std::size_t next_kept = 0;
    for (std::size_t row = 0; row < groups_.size(); ++row) {
      if (next_kept < kept.count && kept[next_kept] == row) {
        ++next_kept;
      } else if (groups_[row] != kNoGroup) {
        const auto cluster = static_cast<std::size_t>(labels[row]);
        flags[row] = ++seen[static_cast<std::size_t>(groups_[row]) * k + cluster] > quota;
      }
    }
    return flags;
  }

 private:
  static constexpr std::int32_t kNoGroup = -1;
  // A group needs this many rows in the pilot: about 1% of X. Smaller groups add few arcs.
  static constexpr std::size_t kFewestRepeats = 3;

  static Centers common_rows(const Points& points) {
    const Rows pilot = points.pilot(points.size() / 8);
    DistinctRows distinct(points.data());
    std::map<std::size_t, std::size_t> repeats;
    Centers common = points.no_centers();
    for (std::size_t i = 0; i < pilot.count; ++i) {
      points.job().checkpoint();
      if (++repeats[distinct.first_equal_to(pilot[i])] == kFewestRepeats)
        common.add_row(points.data(), pilot[i]);
    }
    return common;
  }

  std::size_t n_groups_ = 0;  // the last group holds the zero rows of the cosine metric
  std::vector<std::int32_t> groups_;
};

}  // namespace kseed::detail
