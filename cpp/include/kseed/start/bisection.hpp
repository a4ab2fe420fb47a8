// A start for tight size limits: split the rows recursively, perpendicular to the line between
// their 2-means centers, at the sizes that the limits require. Dense regions get enough centers at
// once, whereas Lloyd's algorithm would have to move centers a long way.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/random.hpp"
#include "kseed/refine/means.hpp"

namespace kseed::detail {

class Bisection {
 public:
  Bisection(Points& points, const std::vector<std::size_t>& sizes, Random& random)
      : points_(points), random_(random), starts_(sizes.size() + 1), rows_(points.size()) {
    std::partial_sum(sizes.begin(), sizes.end(), starts_.begin() + 1);
    KSEED_ASSERT(starts_.back() == points.size());
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  // Moves each center to the mean of its part.
  void place(Centers& centers) {
    Buffer<std::int32_t> labels(rows_.size());
    std::vector<std::pair<std::size_t, std::size_t>> ranges = {{0, centers.size()}};
    while (!ranges.empty()) {
      const auto [first, end] = ranges.back();
      ranges.pop_back();
      if (first + 1 == end) {
        for (std::size_t at = starts_[first]; at < starts_[end]; ++at)
          labels[rows_[at]] = static_cast<std::int32_t>(first);
        continue;
      }
      const std::size_t middle = (first + end) / 2;
      if (starts_[first] < starts_[end]) cut(starts_[first], starts_[middle], starts_[end]);
      ranges.insert(ranges.end(), {{first, middle}, {middle, end}});
    }
    move_to_means(points_, labels.data(), centers);
  }

 private:
  static constexpr std::size_t kSample = 128;

  Centers two_means(Rows rows) {
    std::vector<std::size_t> sample(std::min(rows.count, kSample));
    for (std::size_t i = 0; i < sample.size(); ++i)
      sample[i] = rows[stratum_member(i, sample.size(), rows.count)];
    Points few(points_.scaling(), points_.data().select(sample), points_.job());
    Centers means = few.no_centers();
    const std::size_t first = random_.below(sample.size());
    for (const std::size_t row : {first, (first + sample.size() / 2) % sample.size()})
      means.add_row(few.data(), row);
    for (int step = 0; step < 3; ++step) move_to_means(few, means);
    return means;
  }

  void cut(std::size_t first, std::size_t middle, std::size_t end) {
    const Rows rows = Rows::listed(&rows_[first], end - first);
    const Centers means = two_means(rows);
    std::vector<std::pair<double, std::size_t>> along(rows.count);
    points_.for_each_block(rows, 16, [&](Block& block, std::size_t offset) {
      for (std::size_t slot = 0; slot < block.size(); ++slot) {
        along[offset + slot] = {block.distance(slot, means, 0) - block.distance(slot, means, 1),
                                block.row(slot)};
      }
      block.count_distances(2 * block.size());
    });
    // Select on a copy: the order that nth_element leaves differs between standard libraries.
    std::vector<std::pair<double, std::size_t>> ranked = along;
    const auto border = ranked.begin() + static_cast<std::ptrdiff_t>(middle - first);
    if (border == ranked.end()) return;
    std::nth_element(ranked.begin(), border, ranked.end());
    for (const auto& each : along) rows_[each < *border ? first++ : middle++] = each.second;
  }

  Points& points_;
  Random& random_;
  std::vector<std::size_t> starts_;  // of each cluster's rows
  std::vector<std::size_t> rows_;
};

}  // namespace kseed::detail
