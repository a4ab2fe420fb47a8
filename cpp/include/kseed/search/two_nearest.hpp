// The two nearest centers of each row of a tile, exactly. The two lowest scores nearly always name
// them, which makes this quicker than the general search of several_nearest.hpp.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "kseed/core/assert.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

// For each lane. Ties go to the lower center.
struct TwoNearest {
  Neighbor first[kPanel];
  Neighbor second[kPanel];
};

// It overwrites some of the scores.
inline TwoNearest find_two_nearest(Block& block, const Centers& centers, const ScoreTile& tile) {
  KSEED_ASSERT(tile.subset.count >= 2);
  Pairs pairs;
  float others[kPanel];
  std::int32_t tile_rows[2][kPanel];
  for (std::size_t rank = 0; rank < 2; ++rank) {
    float least[kPanel];
    kernels().filter.two_smallest(tile.scores, tile.subset.count, least, tile_rows[rank], others);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const auto tile_row = static_cast<std::size_t>(tile_rows[rank][lane]);
      KSEED_ASSERT(rank == 0 || tile_rows[0][lane] != tile_rows[1][lane]);
      tile.scores[tile_row * kPanel + lane] = kFloatInfinity;
      pairs.add(tile.first_slot + lane, tile.subset.indices[tile_row]);
    }
  }
  double squares[2 * kPanel];
  block.distances(centers, pairs, squares);

  TwoNearest nearest;
  float limits[kPanel];
  unsigned ambiguous = 0;
  for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
    const Neighbor a = {squares[lane], pairs.centers[lane]};
    const Neighbor b = {squares[tile.lanes + lane], pairs.centers[tile.lanes + lane]};
    nearest.first[lane] = std::min(a, b);
    nearest.second[lane] = std::max(a, b);
    limits[lane] = centers.scaling().score_above(nearest.second[lane].first);
    ambiguous |= static_cast<unsigned>(others[lane] <= limits[lane]) << lane;
  }
  if (ambiguous == 0) return nearest;
  block.for_each_within(tile, limits, ambiguous, [&](std::size_t tile_row, std::size_t lane) {
    const std::size_t slot = tile.first_slot + lane;
    const std::int32_t center = tile.subset.indices[tile_row];
    const auto index = static_cast<std::size_t>(center);
    if (tile.subset.quantized != nullptr &&
        block.estimate(slot, centers, index).lower > limits[lane])
      return;
    const Neighbor found = {block.distance(slot, centers, index), center};
    nearest.second[lane] = std::min(nearest.second[lane], std::max(nearest.first[lane], found));
    nearest.first[lane] = std::min(nearest.first[lane], found);
    limits[lane] = centers.scaling().score_above(nearest.second[lane].first);
  });
  return nearest;
}

}  // namespace kseed::detail
