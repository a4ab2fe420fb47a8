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

// The two nearest centers of each lane. Ties go to the lower index.
struct TwoNearest {
  Neighbor first[kPanel];
  Neighbor second[kPanel];
};

// Overwrites the two lowest scores of each lane of the tile.
inline TwoNearest find_two_nearest(Block& block, const Centers& centers, const ScoreTile& tile) {
  KSEED_ASSERT(tile.subset.count >= 2);
  const std::size_t lanes = tile.lanes;
  Pairs pairs;
  pairs.count = 2 * lanes;
  float others[kPanel];
  std::int32_t tile_rows[2][kPanel];
  for (std::size_t rank = 0; rank < 2; ++rank) {
    float least[kPanel];
    kernels().filter.two_smallest(tile.scores, tile.subset.count, least, tile_rows[rank], others);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const auto tile_row = static_cast<std::size_t>(tile_rows[rank][lane]);
      KSEED_ASSERT(rank == 0 || tile_rows[0][lane] != tile_rows[1][lane]);
      tile.scores[tile_row * kPanel + lane] = kFloatInfinity;
      pairs.slots[rank * lanes + lane] = static_cast<std::int32_t>(tile.first_slot + lane);
      pairs.centers[rank * lanes + lane] = tile.subset.indices[tile_row];
    }
  }
  double squares[2 * kPanel];
  block.distances(centers, pairs, squares);

  TwoNearest nearest;
  float limits[kPanel];
  unsigned ambiguous = 0;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    Neighbor a = {squares[lane], pairs.centers[lane]};
    Neighbor b = {squares[lanes + lane], pairs.centers[lanes + lane]};
    if (b.first <= a.first && b < a) std::swap(a, b);
    nearest.first[lane] = a;
    nearest.second[lane] = b;
    limits[lane] = centers.scaling().score_above(b.first);
    ambiguous |= static_cast<unsigned>(others[lane] <= limits[lane]) << lane;
  }
  if (ambiguous == 0) return nearest;
  block.for_each_within(tile, limits, ambiguous, [&](std::size_t tile_row, std::size_t lane) {
    const std::size_t slot = tile.first_slot + lane;
    const std::int32_t center = tile.subset.indices[tile_row];
    const auto index = static_cast<std::size_t>(center);
    if (tile.subset.sketch && block.estimate(slot, centers, index).lower > limits[lane]) return;
    const Neighbor found = {block.distance(slot, centers, index), center};
    nearest.second[lane] = std::min(nearest.second[lane], std::max(nearest.first[lane], found));
    nearest.first[lane] = std::min(nearest.first[lane], found);
    limits[lane] = centers.scaling().score_above(nearest.second[lane].first);
  });
  return nearest;
}

inline Filter two_nearest_filter(Points& points, const Centers& centers, Filter::Pass pass) {
  pass.measured = 2;
  return {points, centers, centers.all(), pass,
          [&](Block& block, const ScoreTile& tile) { find_two_nearest(block, centers, tile); }};
}

// Calls visit(row, its two nearest centers) for each row.
template <class Visit>
void for_each_two_nearest(Points& points, const Centers& centers, const Visit& visit) {
  const Filter filter = two_nearest_filter(points, centers, {points.pilot(), points.size()});
  points.for_each_block(points.all(), centers.size(), [&](Block& block, std::size_t offset) {
    block.for_each_tile(centers, filter.subset(), [&](const ScoreTile& tile) {
      const TwoNearest nearest = find_two_nearest(block, centers, tile);
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        const Neighbor both[] = {nearest.first[lane], nearest.second[lane]};
        visit(offset + tile.first_slot + lane, both);
      }
    });
  });
}

}  // namespace kseed::detail
