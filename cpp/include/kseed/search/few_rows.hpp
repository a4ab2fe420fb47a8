// The nearest centers of a few rows, among many centers. Packing the centers would take longer than
// the search, so the roles are swapped: the rows are packed, and the centers are read in place.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

// What one worker has found so far.
class NearestSoFar {
 public:
  NearestSoFar(std::size_t n, std::size_t count)
      : count_(count), found_(n), limits_(n, kFloatInfinity), masks_(n), roots_(n + kPanel) {}

  void search(Block& centers, const Centers& rows) {
    KSEED_ASSERT(rows.size() <= kMostTileRows);
    centers.for_each_tile(rows, rows.all(), [&](const ScoreTile& tile) {
      kernels().filter.split_tile_rows(tile.scores, rows.size(), limits_.data(), masks_.data(),
                                       roots_.data());
      for (std::size_t row = 0; row < rows.size(); ++row) {
        const float* scores = tile.scores + row * kPanel;
        // The lowest score comes first, as it may rule out the others.
        for (unsigned lanes = masks_[row] & ((1U << tile.lanes) - 1); lanes != 0;) {
          std::size_t lane = lowest_bit(lanes);
          for_each_bit(lanes, [&](std::size_t other) {
            lane = scores[other] < scores[lane] ? other : lane;
          });
          if (scores[lane] > limits_[row]) break;
          lanes &= ~(1U << lane);
          measure(centers, tile.first_slot + lane, rows, row);
        }
      }
    });
  }

  std::vector<Neighbor> take(std::size_t row) { return std::move(found_[row]); }

 private:
  void measure(Block& centers, std::size_t slot, const Centers& rows, std::size_t row) {
    std::vector<Neighbor>& found = found_[row];
    found.emplace_back(centers.distance(slot, rows, row), centers.row(slot));
    // Selecting only when the list is 1.5 times `count_` takes amortized constant time.
    if (found.size() < count_ + count_ / 2) return;
    centers.checkpoint();
    keep_nearest(found, count_);
    limits_[row] = rows.scaling().score_above(found.back().first);
  }

  std::size_t count_;
  std::vector<std::vector<Neighbor>> found_;
  std::vector<float> limits_;
  std::vector<std::uint16_t> masks_;
  std::vector<float> roots_;
};

// Calls visit(row, its `count` nearest centers) for each row.
template <class Visit>
void nearest_to_few(const Centers& rows, Points& centers, std::size_t count, const Visit& visit) {
  std::vector<std::unique_ptr<NearestSoFar>> workers(kMaxThreads);
  centers.for_each_block(centers.all(), rows.size(), [&](Block& block, std::size_t /*offset*/) {
    std::unique_ptr<NearestSoFar>& own = workers[block.worker()];
    if (!own) own = std::make_unique<NearestSoFar>(rows.size(), count);
    own->search(block, rows);
  });
  workers.erase(std::remove(workers.begin(), workers.end(), nullptr), workers.end());
  centers.job().for_each_index(rows.size(), 100 * static_cast<double>(count * workers.size()),
                               [&](std::size_t row) {
                                 std::vector<Neighbor> found;
                                 for (const auto& worker : workers) {
                                   const std::vector<Neighbor> some = worker->take(row);
                                   found.insert(found.end(), some.begin(), some.end());
                                 }
                                 keep_nearest(found, count);
                                 std::sort(found.begin(), found.end());
                                 visit(row, found);
                               });
}

}  // namespace kseed::detail
