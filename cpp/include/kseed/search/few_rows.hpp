// The nearest of many centers to each of a few rows. Converting and packing the centers would take
// longer than the search, so the two change places: the centers stream past the rows, in place.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include "kseed/distance/points.hpp"

namespace kseed::detail {

// What one worker has found so far.
class NearestSoFar {
 public:
  explicit NearestSoFar(std::size_t n)
      : found_(n, {kInfinity, 0}), limits_(n, kFloatInfinity), masks_(n), roots_(n + kPanel) {}

  void search(Block& centers, const Centers& rows) {
    centers.for_each_tile(rows, rows.all(), [&](const ScoreTile& tile) {
      kernels().filter.split_tile_rows(tile.scores, rows.size(), limits_.data(), masks_.data(),
                                       roots_.data());
      for (std::size_t row = 0; row < rows.size(); ++row) {
        for_each_bit(masks_[row] & ((1U << tile.lanes) - 1), [&](std::size_t lane) {
          if (tile.scores[row * kPanel + lane] > limits_[row]) return;
          const std::size_t slot = tile.first_slot + lane;
          found_[row] =
              std::min(found_[row], {centers.distance(slot, rows, row), centers.row(slot)});
          limits_[row] = rows.scaling().score_above(found_[row].first);
        });
      }
    });
  }

  // The squared distance and the center.
  std::pair<double, std::size_t> operator[](std::size_t row) const { return found_[row]; }

 private:
  std::vector<std::pair<double, std::size_t>> found_;
  std::vector<float> limits_;
  std::vector<std::uint16_t> masks_;
  std::vector<float> roots_;
};

inline void nearest_to_few(const Centers& rows, Points& centers, std::int32_t* labels,
                           double* squared) {
  std::map<std::size_t, NearestSoFar> workers;
  std::mutex mutex;
  centers.for_each_block(centers.all(), rows.size(), [&](Block& block, std::size_t /*offset*/) {
    std::unique_lock<std::mutex> lock(mutex);
    NearestSoFar& own = workers.try_emplace(block.worker(), rows.size()).first->second;
    lock.unlock();
    own.search(block, rows);
  });
  for (std::size_t row = 0; row < rows.size(); ++row) {
    auto best = workers.begin()->second[row];
    for (const auto& worker : workers) best = std::min(best, worker.second[row]);
    squared[row] = best.first;
    labels[row] = static_cast<std::int32_t>(best.second);
  }
}

}  // namespace kseed::detail
