// Merges weighted points down to k by Ward's rule (1963): join the two whose union adds least cost.
//
// It works in rounds, so that the searches are tiled and memory stays linear. Each point finds its
// cheapest partner. With r merges to go, the r cheapest of those pairs set a threshold, and each is
// merged, in order, if it still costs no more than that.
//
// The rounds stall where a few light points are the cheapest partners of all the others, as with
// very uneven weights. From then on a point counts no partner as lighter than itself.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/refine/partner_search.hpp"

namespace kseed::detail {

inline constexpr const char* kMergingStage = "merging seeds";

class WardMerge {
 public:
  // A point of weight 0 is merged first, at no cost.
  WardMerge(Centers means, std::vector<double> weights, Job& job, const Probes& probes = {})
      : means_(std::move(means)),
        shares_(shares_of(std::move(weights))),
        job_(job),
        probes_(probes),
        merges_(means_.size()),
        changed_(means_.size(), true),
        alive_(means_.size()) {
    std::iota(alive_.begin(), alive_.end(), 0);
    merged_into_ = alive_;
  }

  Centers down_to(std::size_t k) {
    KSEED_ASSERT(k >= 1);
    while (alive_.size() > k) {
      if (searches_ >= kSearchesToStall && !std::exchange(is_stalled_, true))
        changed_.assign(means_.size(), true);
      find_partners();
      merge_cheapest(alive_.size() - k, std::max(1.0, searches_ / kSearchesToRelax));
      if (!probes_.empty())
        job_.report(kMergingStage, means_.size() - alive_.size(), means_.size() - k);
    }
    Centers merged(means_.scaling(), means_.dims());
    merged.resize(alive_.size());
    job_.for_each_index(alive_.size(), merged.cycles_to_write(),
                        [&](std::size_t index) { merged.set(index, means_[alive_[index]]); });
    return merged;
  }

  // The share of the whole weight that each remaining point has.
  std::vector<double> shares() const {
    std::vector<double> result(alive_.size());
    for (std::size_t index = 0; index < result.size(); ++index)
      result[index] = shares_[alive_[index]];
    return result;
  }

 private:
  // After this many partner searches per point, the merge counts as stalled.
  static constexpr double kSearchesToStall = 4;
  // After this many, the threshold grows in proportion to the searches. Once it has doubled, a
  // partner's added weight cannot block a merge, so m points take O(m²) distances.
  static constexpr double kSearchesToRelax = 6;

  // A merge never makes a third point's cheapest partner cheaper, so a point searches again only if
  // it or its partner has changed.
  void find_partners() {
    std::vector<std::size_t> searching;
    for (const std::size_t point : alive_) {
      if (changed_[point] || changed_[merges_[point].into]) searching.push_back(point);
    }
    PartnerSearch(means_, shares_, job_, is_stalled_)
        .run(searching, merges_, filter_history_, probes_);
    changed_.assign(means_.size(), false);
    searches_ += static_cast<double>(searching.size()) / static_cast<double>(means_.size());
  }

  void merge_cheapest(std::size_t wanted, double tolerance) {
    std::vector<std::pair<std::uint64_t, std::size_t>> pairs;
    pairs.reserve(alive_.size());
    for (const std::size_t point : alive_)
      pairs.emplace_back(QuantizedCost(merges_[point].cost).level, point);
    const auto last = pairs.begin() + static_cast<std::ptrdiff_t>(wanted - 1);
    std::nth_element(pairs.begin(), last, pairs.end());
    std::sort(pairs.begin(), last);
    const std::uint64_t threshold = QuantizedCost(tolerance * merges_[last->second].cost).level;
    for (std::size_t i = 0; i < wanted; ++i) {
      const std::size_t a = survivor_of(pairs[i].second);
      const std::size_t b = survivor_of(merges_[pairs[i].second].into);
      if (a == b || ((changed_[a] || changed_[b]) && QuantizedCost(cost(a, b)).level > threshold))
        continue;
      if (i % 16 == 15) job_.checkpoint();
      merge_points(means_, shares_, std::max(a, b), std::min(a, b));
      merged_into_[std::max(a, b)] = std::min(a, b);
      changed_[a] = changed_[b] = true;
    }
    const auto is_gone = [&](std::size_t point) { return merged_into_[point] != point; };
    alive_.erase(std::remove_if(alive_.begin(), alive_.end(), is_gone), alive_.end());
  }

  double cost(std::size_t a, std::size_t b) const {
    return ward_cost(shares_[a], shares_[b],
                     kernels().on_doubles.distance(means_[a], means_[b], means_.dims()));
  }

  std::size_t survivor_of(std::size_t point) const {
    while (merged_into_[point] != point) point = merged_into_[point];
    return point;
  }

  Centers means_;
  std::vector<double> shares_;
  Job& job_;
  Probes probes_;
  std::vector<Merge> merges_;  // each point's cheapest merge
  std::vector<bool> changed_;  // in the last round
  std::vector<std::size_t> alive_;
  std::vector<std::size_t> merged_into_;
  double searches_ = 0;  // partner searches per point so far
  bool is_stalled_ = false;
  FilterHistory filter_history_;
};

}  // namespace kseed::detail
