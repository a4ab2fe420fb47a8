// The rows that empty clusters take.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/search/cost.hpp"

namespace kseed::detail {

// Up to `count` distinct rows of positive weight, the farthest from their own centers first. Ties
// go to the earlier row. Rows that coincide with their center are excluded.
inline std::vector<std::size_t> farthest_rows(Points& points, const Centers& centers,
                                              const std::int32_t* labels, std::size_t count) {
  Buffer<double> costs(points.size());
  measure_labels(points, centers, labels, costs.data());
  const auto farther = [&](std::size_t a, std::size_t b) {
    return costs[a] > costs[b] || (costs[a] == costs[b] && a < b);
  };
  // Under the cosine metric, a distance within the rounding error of a unit center counts as 0.
  double noise = 0;
  if (points.data().cosine())
    noise = points.data().fits_float32() ? kFloatDirectionNoise : kDirectionNoise;
  DistinctRows distinct(points.data());
  std::vector<std::size_t> chosen;
  // The farthest rows may be duplicates, so each round looks at 8 times as many rows.
  for (std::size_t limit = count; chosen.size() < count;
       limit = std::max(limit, std::min<std::size_t>(8 * limit, 1U << 20U))) {
    std::vector<std::size_t> heap;
    for (std::size_t row = 0; row < points.size(); ++row) {
      if (row % (1U << 16U) == 0) points.job().checkpoint();
      if (costs[row] <= noise || points.weights()[row] == 0) continue;
      if (heap.size() == limit) {
        if (!farther(row, heap.front())) continue;
        std::pop_heap(heap.begin(), heap.end(), farther);
        heap.pop_back();
      }
      heap.push_back(row);
      std::push_heap(heap.begin(), heap.end(), farther);
    }
    std::sort_heap(heap.begin(), heap.end(), farther);
    for (std::size_t i = 0; i < heap.size() && chosen.size() < count; ++i) {
      points.job().checkpoint();
      if (distinct.insert(heap[i])) chosen.push_back(heap[i]);
      costs[heap[i]] = 0;
    }
    if (heap.size() < limit) break;
  }
  return chosen;
}

}  // namespace kseed::detail
