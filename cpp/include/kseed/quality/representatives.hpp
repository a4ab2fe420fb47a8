// Each cluster's rows of least cost.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/results.hpp"
#include "kseed/quality/labeling.hpp"

namespace kseed::detail {

// Ties go to the lower row.
inline Representatives cheapest_rows(Labeling labeling, const double* costs, std::size_t n,
                                     std::size_t count, Job& job) {
  const std::size_t k = labeling.n_clusters;
  std::vector<std::vector<std::pair<double, std::int64_t>>> heaps(k);
  std::vector<double> limits(k, kInfinity);  // the highest cost in each full heap
  for (std::size_t row = 0; row < n; ++row) {
    if (row % 65536 == 0) job.checkpoint();
    if (!(costs[row] < limits[labeling[row]])) continue;
    auto& heap = heaps[labeling[row]];
    if (heap.size() == count) {
      std::pop_heap(heap.begin(), heap.end());
      heap.pop_back();
    }
    heap.emplace_back(costs[row], static_cast<std::int64_t>(row));
    std::push_heap(heap.begin(), heap.end());
    if (heap.size() == count) limits[labeling[row]] = heap.front().first;
  }
  Representatives result{{k, count}, {k, count}};
  job.for_each_index(k, static_cast<double>(100 * count), [&](std::size_t c) {
    std::sort_heap(heaps[c].begin(), heaps[c].end());
    for (std::size_t rank = 0; rank < count; ++rank) {
      result.costs(c, rank) = rank < heaps[c].size() ? heaps[c][rank].first : kInfinity;
      result.indices(c, rank) = rank < heaps[c].size() ? heaps[c][rank].second : -1;
    }
  });
  return result;
}

}  // namespace kseed::detail
