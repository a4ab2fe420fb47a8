// Relocation by split and merge: a center that is cheap to remove leaves its rows to its neighbors,
// and takes half of a cluster that is worth cutting across its principal axis.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// Estimates for one cluster, as changes in the cost.
struct Prospects {
  double removal_cost = 0;  // Fritzke's utility: its rows go to their second nearest centers
  double split_gain = 0;
  std::size_t neighbor = 0;  // the center that would take most of those rows
  bool is_observed = false;
};

struct SplitMerge {
  std::size_t removed;
  std::size_t split;
};

// The cheapest removals with the best splits, while those save more. No center takes part twice,
// nor does the neighbor of a removed one: twins are each cheap to remove, but not both.
inline std::vector<SplitMerge> choose_relocations(const std::vector<Prospects>& clusters) {
  const std::size_t k = clusters.size();
  const auto sorted_by = [&](const auto& key) {
    std::vector<std::pair<double, std::size_t>> order(k);
    for (std::size_t c = 0; c < k; ++c) order[c] = {key(clusters[c]), c};
    std::sort(order.begin(), order.end());
    return order;
  };
  auto splits = sorted_by([](const Prospects& each) { return each.split_gain; });
  auto removals = sorted_by(
      [](const Prospects& each) { return each.is_observed ? each.removal_cost : kInfinity; });
  // The estimates hold only while most centers stay.
  removals.resize(std::max<std::size_t>(k / 4, 1));
  std::vector<bool> taken(k);
  std::vector<SplitMerge> chosen;
  for (const auto& [cost, removed] : removals) {
    if (taken[removed]) continue;
    while (!splits.empty() && (taken[splits.back().second] || splits.back().second == removed))
      splits.pop_back();
    if (splits.empty() || cost >= splits.back().first) break;
    chosen.push_back({removed, splits.back().second});
    taken[removed] = taken[splits.back().second] = taken[clusters[removed].neighbor] = true;
  }
  return chosen;
}

}  // namespace kseed::detail
