// Partitions the centers into groups of nearby centers. A group is stored as panels of 16.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/job.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/distance/panels.hpp"

namespace kseed::detail {

class CenterGroups {
 public:
  CenterGroups(const Centers& centers, std::size_t max_groups, Job& job)
      : order_(centers.all().indices, centers.all().indices + centers.size()),
        groups_(centers.size()),
        panels_each_(divide_up(n_panels(), max_groups)) {
    arrange(centers, job);
    for (std::size_t place = 0; place < order_.size(); ++place) {
      groups_[center_at(place)] = static_cast<std::uint32_t>(place / kPanel / panels_each_);
    }
  }

  std::size_t size() const { return divide_up(n_panels(), panels_each_); }
  std::size_t n_panels() const { return divide_up(order_.size(), kPanel); }
  std::size_t first_panel(std::size_t group) const {
    return std::min(group * panels_each_, n_panels());
  }
  std::size_t first_place(std::size_t group) const {
    return std::min(first_panel(group) * kPanel, order_.size());
  }

  // A center's place is its panel times 16 plus its lane.
  std::size_t center_at(std::size_t place) const { return static_cast<std::size_t>(order_[place]); }
  std::size_t group_of(std::size_t center) const { return groups_[center]; }
  CenterSubset by_place() const { return {order_.data(), order_.size()}; }

  // The up to 16 centers of a panel: their indices, and their packed form as of the last pack().
  CenterSubset subset(std::size_t panel) const {
    return {&order_[panel * kPanel], std::min(kPanel, order_.size() - panel * kPanel)};
  }
  Panel panel(std::size_t index) const { return panels_[index]; }

  void pack(Packed packed, Job& job) {
    panels_.pack(packed, n_panels(), [&](std::size_t index) { return subset(index); }, job);
  }

 private:
  using Span = std::pair<std::size_t, std::size_t>;

  // Bisects the centers recursively, until each range is one group.
  void arrange(const Centers& centers, Job& job) {
    std::vector<Span> ranges = {{0, order_.size()}};
    while (!ranges.empty()) {
      std::vector<Span> halves(2 * ranges.size());
      const double cycles = static_cast<double>(10 * order_.size() * centers.dims());
      job.run(job.workers_for(cycles), ranges.size(), [&](std::size_t task, std::size_t) {
        const auto [begin, end] = ranges[task];
        const std::size_t unit = panels_each_ * kPanel;
        if (end - begin <= unit) return;
        const std::size_t middle = halve(centers, begin, end, unit);
        halves[2 * task] = {begin, middle};
        halves[2 * task + 1] = {middle, end};
      });
      halves.erase(std::remove(halves.begin(), halves.end(), Span{}), halves.end());
      ranges = std::move(halves);
    }
  }

  // Splits a range by 4 rounds of 2-means. The first part's size is a multiple of `unit`.
  std::size_t halve(const Centers& centers, std::size_t begin, std::size_t end, std::size_t unit) {
    const std::size_t stride = padded(centers.dims());
    const auto item = [&](std::int32_t center) {
      return centers.items() + static_cast<std::size_t>(center) * stride;
    };
    std::vector<std::pair<float, std::int32_t>> keyed;
    for (std::size_t place = begin; place < end; ++place) keyed.emplace_back(0.0F, order_[place]);
    const std::size_t first_part = divide_up(keyed.size(), unit) / 2 * unit;
    std::vector<float> direction(stride);
    for (int round = 0; round < 4; ++round) {
      std::fill(direction.begin(), direction.end(), 0.0F);
      for (std::size_t i = 0; i < keyed.size(); ++i) {
        const float share = i < first_part ? -1.0F / static_cast<float>(first_part)
                                           : 1.0F / static_cast<float>(keyed.size() - first_part);
        add_multiple(item(keyed[i].second), share, stride, direction.data());
      }
      for (auto& [key, center] : keyed) key = dot(item(center), direction.data(), stride);
      std::sort(keyed.begin(), keyed.end());
    }
    for (std::size_t i = 0; i < keyed.size(); ++i) order_[begin + i] = keyed[i].second;
    return begin + first_part;
  }

  // Written in runs of eight, which compilers vectorize.
  static void add_multiple(const float* KSEED_RESTRICT item, float factor, std::size_t stride,
                           float* KSEED_RESTRICT sum) {
    for (std::size_t j = 0; j < stride; j += 8) {
      for (std::size_t i = 0; i < 8; ++i) sum[j + i] += factor * item[j + i];
    }
  }
  static float dot(const float* a, const float* b, std::size_t stride) {
    float sums[8] = {};
    for (std::size_t j = 0; j < stride; j += 8) {
      for (std::size_t i = 0; i < 8; ++i) sums[i] += a[j + i] * b[j + i];
    }
    return std::accumulate(sums, sums + 8, 0.0F);
  }

  std::vector<std::int32_t> order_;
  std::vector<std::uint32_t> groups_;
  std::size_t panels_each_;
  Panels panels_;
};

}  // namespace kseed::detail
