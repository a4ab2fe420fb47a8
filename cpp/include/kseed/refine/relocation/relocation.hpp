// Relocation: free a center by merging two clusters, and use it where it saves more than the merge
// costs. Ward's rule gives that cost, which is exact for the clusters' weights. The saving is
// always measured on rows, for one of two kinds of site: a split (splits.hpp) or a row
// (row_sites.hpp).
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/refine/partner_search.hpp"

namespace kseed::detail {

class Relocation {
 public:
  static constexpr std::size_t kNoCluster = SIZE_MAX;

  // Only the `candidates`, in increasing order, can be freed. Merge costs use `weights`.
  // If no site saves more than `most_saving`, costlier merges than that may be dropped.
  Relocation(Points& points, Centers& centers, const std::vector<double>& weights,
             const std::vector<std::size_t>& candidates, FilterHistory& history,
             double most_saving = kInfinity, const Probes& probes = {})
      : centers_(centers),
        cosine_(points.data().cosine()),
        is_taken_(centers.size()),
        has_moved_(centers.size()) {
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    std::vector<Merge> of_center(centers.size());
    PartnerSearch(centers, shares_of(weights), points.job(), true)
        .run(candidates, of_center, history, probes);
    double least = kInfinity;
    for (const std::size_t center : candidates) {
      Merge merge = of_center[center];
      merge.cost *= weights[center] > 0 ? total : 0;
      if (merge.cost <= std::max(most_saving, least)) merges_.push_back(merge);
      least = std::min(least, merge.cost);
    }
    std::sort(merges_.begin(), merges_.end(), [](const Merge& a, const Merge& b) {
      return std::pair(a.cost, a.from) > std::pair(b.cost, b.from);
    });
  }

  // A cluster takes part in at most one relocation, after which its estimates are out of date.
  bool is_taken(std::size_t cluster) const { return is_taken_[cluster]; }

  // What it costs to free a center, leaving the cluster `site` as it is.
  double cost(std::size_t site = kNoCluster) const {
    const auto merge = cheapest(site);
    return merge != merges_.rend() ? merge->cost : kInfinity;
  }

  // Makes the merge that cost(site) prices, also in `counts`. Returns the freed center.
  std::size_t free_center(std::vector<double>& counts, std::size_t site = kNoCluster) {
    const Merge merge = *cheapest(site);
    merge_points(centers_, counts, merge.from, merge.into);
    if (cosine_) {
      centers_.write(merge.into, [&](double* values) {
        // Opposite directions have no mean.
        if (!make_unit(values, centers_.dims()))
          std::copy_n(centers_[merge.from], centers_.dims(), values);
      });
    }
    is_taken_[merge.from] = has_moved_[merge.from] = is_taken_[merge.into] = true;
    if (site != kNoCluster) is_taken_[site] = has_moved_[site] = true;
    while (!merges_.empty() && !is_open(merges_.back(), kNoCluster)) merges_.pop_back();
    return merge.from;
  }

 private:
  bool is_open(const Merge& merge, std::size_t site) const {
    return !is_taken_[merge.from] && !has_moved_[merge.into] && merge.from != site &&
           merge.into != site;
  }

  std::vector<Merge>::const_reverse_iterator cheapest(std::size_t site) const {
    return std::find_if(merges_.rbegin(), merges_.rend(),
                        [&](const Merge& merge) { return is_open(merge, site); });
  }

  Centers& centers_;
  bool cosine_;
  std::vector<bool> is_taken_;
  // A center that has not moved stays open as a merge target: in high dimension many share one.
  std::vector<bool> has_moved_;
  std::vector<Merge> merges_;  // the cheapest last
};

}  // namespace kseed::detail
