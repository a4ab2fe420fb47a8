// The few nearest centers of each row of a strip, exactly.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "kseed/distance/block.hpp"

namespace kseed::detail {

// For each lane: squared distances with their centers, nearest first, and the lower of equals.
struct SeveralNearest {
  std::pair<double, std::int32_t> found[kPanel][kMostRanks];
};

// `count` is at most kMostRanks, and at most the strip's centers.
inline SeveralNearest find_several_nearest(Block& block, const Centers& centers, const Strip& strip,
                                           std::size_t count) {
  SeveralNearest nearest;
  for (auto& found : nearest.found) std::fill_n(found, count, std::pair(kInfinity, 0));
  const auto offer = [&](std::size_t line, std::size_t lane) {
    const std::int32_t center = strip.choice.numbers[line];
    const std::pair offered(
        block.distance(strip.first_slot + lane, centers, static_cast<std::size_t>(center)), center);
    auto* found = nearest.found[lane];
    std::size_t place = count - 1;
    if (!(offered < found[place])) return;
    for (; place > 0 && offered < found[place - 1]; --place) found[place] = found[place - 1];
    found[place] = offered;
  };
  const auto limit_of = [&](std::size_t lane) {
    return centers.frame().score_above(nearest.found[lane][count - 1].first);
  };
  // The lowest scores give a limit, and then all that may lie within it are tried.
  const unsigned lanes = (1U << strip.lanes) - 1;
  float lowest[kPanel];
  kernels().filter.low_quantile(strip.scores, strip.choice.count, count, lowest);
  block.for_each_within(strip, lowest, lanes, offer);
  float limits[kPanel];
  for (std::size_t lane = 0; lane < kPanel; ++lane) limits[lane] = limit_of(lane);
  block.for_each_within(strip, limits, lanes, [&](std::size_t line, std::size_t lane) {
    if (strip.scores[line * kPanel + lane] <= lowest[lane]) return;
    offer(line, lane);
    limits[lane] = limit_of(lane);
  });
  return nearest;
}

}  // namespace kseed::detail
