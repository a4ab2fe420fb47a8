// The nearest center of each row. The filter's scores rule most centers out, and exact distances
// decide among those that remain.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "kseed/core/arithmetic.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/distance/filter.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// For each lane of a strip. The bounds are on squared distances, in the units of scores.
struct Nearest {
  std::int32_t label[kPanel];
  std::int32_t line[kPanel];  // where the label is in the strip
  float upper[kPanel];        // at least the distance to that center
  float others[kPanel];       // at most the distance to any other
};

// Replaces the narrow scores that matter in the `doubtful` lanes by estimates in float. Returns the
// lanes that are still in doubt.
inline unsigned sharpen(Block& block, const Centers& centers, const Strip& strip, unsigned doubtful,
                        float* least, Nearest& nearest) {
  const auto estimate = [&](std::size_t line, std::size_t lane) {
    const Interval interval = block.estimate(strip.first_slot + lane, centers,
                                             static_cast<std::size_t>(strip.choice.numbers[line]));
    nearest.upper[lane] = std::min(nearest.upper[lane], interval.upper);
    return interval.lower;
  };
  // The favorite's own estimate takes its slack out of the comparison. Its score is put aside.
  std::int32_t favorites[kPanel];
  float favorite_scores[kPanel];
  unsigned open = 0;
  for_each_bit(doubtful, [&](std::size_t lane) {
    const auto line = static_cast<std::size_t>(favorites[lane] = nearest.line[lane]);
    least[lane] = favorite_scores[lane] = estimate(line, lane);
    strip.scores[line * kPanel + lane] = kFloatInfinity;
    open |= static_cast<unsigned>(nearest.others[lane] <= nearest.upper[lane]) << lane;
  });
  float runner_up[kPanel];
  std::fill_n(runner_up, kPanel, kFloatInfinity);
  if (open != 0) {
    block.for_each_within(strip, nearest.upper, open, [&](std::size_t line, std::size_t lane) {
      const float score = strip.scores[line * kPanel + lane] = estimate(line, lane);
      runner_up[lane] = std::min(runner_up[lane], std::max(least[lane], score));
      nearest.line[lane] =
          score < least[lane] ? static_cast<std::int32_t>(line) : nearest.line[lane];
      least[lane] = std::min(least[lane], score);
    });
  }
  unsigned still = 0;
  for_each_bit(doubtful, [&](std::size_t lane) {
    strip.scores[static_cast<std::size_t>(favorites[lane]) * kPanel + lane] = favorite_scores[lane];
    if ((open >> lane & 1U) == 0) return;
    nearest.label[lane] = strip.choice.numbers[nearest.line[lane]];
    nearest.others[lane] = nearest.upper[lane];
    still |= static_cast<unsigned>(runner_up[lane] <= nearest.upper[lane]) << lane;
  });
  return still;
}

// Decides the `doubtful` lanes by exact distances. Ties go to the lower center.
inline void settle(Block& block, const Centers& centers, const Strip& strip, unsigned doubtful,
                   const float* least, Nearest& nearest) {
  double best[kPanel];
  std::fill_n(best, kPanel, kInfinity);
  for_each_bit(doubtful, [&](std::size_t lane) { nearest.others[lane] = least[lane]; });
  block.for_each_within(strip, nearest.upper, doubtful, [&](std::size_t line, std::size_t lane) {
    const std::int32_t center = strip.choice.numbers[line];
    const double distance =
        block.distance(strip.first_slot + lane, centers, static_cast<std::size_t>(center));
    if (distance > best[lane] || (distance == best[lane] && center > nearest.label[lane])) return;
    best[lane] = distance;
    nearest.label[lane] = center;
    nearest.line[lane] = static_cast<std::int32_t>(line);
    nearest.upper[lane] = std::min(nearest.upper[lane], centers.frame().score_above(distance));
  });
}

// With `ceilings`, a lane whose every score is above its ceiling is left with the label -1.
inline Nearest find_nearest(Block& block, const Centers& centers, const Strip& strip,
                            const float* ceilings = nullptr) {
  Nearest nearest;
  float least[kPanel];
  kernels().filter.two_smallest(strip.scores, strip.choice.count, least, nearest.line,
                                nearest.others);
  const float* center_slack =
      strip.choice.narrow != nullptr ? strip.choice.narrow->slack() : centers.slack();
  unsigned doubtful = 0;
  for (std::size_t lane = 0; lane < kPanel; ++lane) {
    const std::int32_t center = strip.choice.numbers[nearest.line[lane]];
    nearest.label[lane] = center;
    nearest.upper[lane] = least[lane] + strip.slack[lane] + center_slack[center];
    doubtful |= static_cast<unsigned>(nearest.others[lane] <= nearest.upper[lane]) << lane;
  }
  if (ceilings != nullptr) {
    for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
      const bool beyond = least[lane] > ceilings[lane];
      nearest.label[lane] |= -static_cast<std::int32_t>(beyond);
      doubtful &= ~(static_cast<unsigned>(beyond) << lane);
    }
  }
  doubtful &= (1U << strip.lanes) - 1;
  if (doubtful != 0 && strip.choice.narrow != nullptr)
    doubtful = sharpen(block, centers, strip, doubtful, least, nearest);
  if (doubtful != 0) settle(block, centers, strip, doubtful, least, nearest);
  return nearest;
}

// The filter for finding the nearest of `choice` for `rows` rows, each scored against about
// `scored` of them, or else all.
inline Filter nearest_filter(Points& points, const Centers& centers, Choice choice,
                             std::size_t rows, std::optional<double> scored = std::nullopt) {
  const auto search = [&](Block& block, const Strip& strip) {
    find_nearest(block, centers, strip);
  };
  return {points, centers, choice, {points.all(), rows, scored}, search};
}

// For each lane, at least the root of the distance to its nearest center.
inline void upper_roots(const Nearest& nearest, float* roots) {
  kernels().filter.least_root(nearest.upper, 1, roots);
  for (std::size_t lane = 0; lane < kPanel; ++lane) roots[lane] *= 1 + 0x1p-20F;
}

// labels[slot] = the nearest center. With one center it reads no row, and so finds no bad value.
inline void label_block(Block& block, const Centers& centers, Choice choice, std::int32_t* labels) {
  if (choice.count == 1) {
    std::fill_n(labels, block.size(), choice.numbers[0]);
    return block.count_distances(block.size());
  }
  block.for_each_strip(centers, choice, [&](const Strip& strip) {
    std::copy_n(find_nearest(block, centers, strip).label, strip.lanes, labels + strip.first_slot);
  });
}

// Lowers costs[i], a squared distance of rows[i], wherever one of the centers from `first` on is
// nearer, and notes that center in labels[i] if there are labels. With `first` at 0 both are set.
inline void lower_costs(Points& points, Rows rows, const Centers& centers, std::size_t first,
                        double* costs, std::int32_t* labels = nullptr) {
  if (first == centers.size()) return;
  const Filter filter = nearest_filter(points, centers, centers.from(first), rows.count);
  const Choice choice = filter.choice();
  points.for_each_block(rows, choice.count, [&](Block& block, std::size_t offset) {
    if (first == 0) {
      std::int32_t scratch[kMaxBlockRows];
      std::int32_t* nearest = labels != nullptr ? labels + offset : scratch;
      label_block(block, centers, choice, nearest);
      return block.distances(centers, nearest, costs + offset);
    }
    block.for_each_strip(centers, choice, [&](const Strip& strip) {
      const std::size_t at = offset + strip.first_slot;
      float ceilings[kPanel];
      for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
        ceilings[lane] = centers.frame().score_above(costs[at + lane]);
      }
      const Nearest nearest = find_nearest(block, centers, strip, ceilings);
      for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
        if (nearest.label[lane] < 0) continue;
        const double distance = block.distance(strip.first_slot + lane, centers,
                                               static_cast<std::size_t>(nearest.label[lane]));
        if (labels != nullptr && distance < costs[at + lane]) {
          labels[at + lane] = nearest.label[lane];
        }
        costs[at + lane] = std::min(costs[at + lane], distance);
      }
    });
  });
}

}  // namespace kseed::detail
