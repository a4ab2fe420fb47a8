// The nearest center of each row. The filter's scores rule most centers out, and exact distances
// decide among those that remain.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <utility>

#include "kseed/core/arithmetic.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/distance/filter.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// The nearest center of each lane of a tile. The bounds are on squared distances, in score units.
struct Nearest {
  std::int32_t label[kPanel];
  std::int32_t tile_row[kPanel];  // where the label is in the tile
  float lower[kPanel];            // at most the distance to any center
  float upper[kPanel];            // at least the distance to that center
  float others[kPanel];           // at most the distance to any other
};

// Replaces the sketched scores that matter in the `ambiguous` lanes by estimates in float. Returns
// the lanes that are still ambiguous.
inline unsigned rescore_in_float32(Block& block, const Centers& centers, const ScoreTile& tile,
                                   unsigned ambiguous, float* least, Nearest& nearest) {
  const auto estimate = [&](std::size_t tile_row, std::size_t lane) {
    const Interval interval = block.estimate(
        tile.first_slot + lane, centers, static_cast<std::size_t>(tile.subset.indices[tile_row]));
    nearest.upper[lane] = std::min(nearest.upper[lane], interval.upper);
    return interval.lower;
  };
  // Estimating the best center first tightens the upper bound. Its score is masked until the end.
  std::int32_t best_rows[kPanel];
  float best_scores[kPanel];
  unsigned open = 0;
  for_each_bit(ambiguous, [&](std::size_t lane) {
    const auto tile_row = static_cast<std::size_t>(best_rows[lane] = nearest.tile_row[lane]);
    least[lane] = best_scores[lane] = estimate(tile_row, lane);
    tile.scores[tile_row * kPanel + lane] = kFloatInfinity;
    open |= static_cast<unsigned>(nearest.others[lane] <= nearest.upper[lane]) << lane;
  });
  float runner_up[kPanel];
  std::fill_n(runner_up, kPanel, kFloatInfinity);
  if (open != 0) {
    block.for_each_within(tile, nearest.upper, open, [&](std::size_t tile_row, std::size_t lane) {
      const float score = tile.scores[tile_row * kPanel + lane] = estimate(tile_row, lane);
      runner_up[lane] = std::min(runner_up[lane], std::max(least[lane], score));
      nearest.tile_row[lane] =
          score < least[lane] ? static_cast<std::int32_t>(tile_row) : nearest.tile_row[lane];
      least[lane] = std::min(least[lane], score);
    });
  }
  unsigned still = 0;
  for_each_bit(ambiguous, [&](std::size_t lane) {
    tile.scores[static_cast<std::size_t>(best_rows[lane]) * kPanel + lane] = best_scores[lane];
    if ((open >> lane & 1U) == 0) return;
    nearest.label[lane] = tile.subset.indices[nearest.tile_row[lane]];
    nearest.others[lane] = nearest.upper[lane];
    still |= static_cast<unsigned>(runner_up[lane] <= nearest.upper[lane]) << lane;
  });
  return still;
}

// Decides the `ambiguous` lanes by exact distances. Ties go to the lower center.
inline void resolve_exactly(Block& block, const Centers& centers, const ScoreTile& tile,
                            unsigned ambiguous, const float* least, Nearest& nearest) {
  double best[kPanel];
  std::fill_n(best, kPanel, kInfinity);
  for_each_bit(ambiguous, [&](std::size_t lane) { nearest.others[lane] = least[lane]; });
  block.for_each_within(
      tile, nearest.upper, ambiguous, [&](std::size_t tile_row, std::size_t lane) {
        const std::int32_t center = tile.subset.indices[tile_row];
        // Blank rows may coincide with many centers, of which only the first can win.
        if (best[lane] == 0 && center > nearest.label[lane]) return;
        const double distance =
            block.distance(tile.first_slot + lane, centers, static_cast<std::size_t>(center));
        if (distance > best[lane] || (distance == best[lane] && center > nearest.label[lane]))
          return;
        best[lane] = distance;
        nearest.label[lane] = center;
        nearest.tile_row[lane] = static_cast<std::int32_t>(tile_row);
        nearest.upper[lane] =
            std::min(nearest.upper[lane], centers.scaling().score_above(distance));
      });
}

// An upper bound on the squared distance, given its score.
inline float upper_end(const Centers& centers, const ScoreTile& tile, std::size_t lane,
                       std::size_t center, float score) {
  const auto [quantized, projected] = tile.subset.sketch;
  score += tile.slack[lane];
  if (projected == nullptr)
    return score + (quantized != nullptr ? quantized->slack() : centers.slack())[center];
  return score + projected->slack()[center] +
         4 * tile.residuals[lane] * projected->residual(center);
}

// Sets upper bounds that hold for any center. Returns true if no lane is then ambiguous.
inline bool are_unambiguous(const Scaling& scaling, const ScoreTile& tile, const float* least,
                            Nearest& nearest) {
  float slack[kPanel];
  std::memcpy(slack, tile.slack, sizeof(slack));
  int clear = 1;
  KSEED_UNROLL_BY(1)  // or GCC unrolls the loop before it can vectorize it
  for (std::size_t lane = 0; lane < kPanel; ++lane) {
    const float upper = nearest.upper[lane] =
        scaling.upper_bound_from_score(least[lane], slack[lane]);
    clear &= static_cast<int>(upper >= 0) & static_cast<int>(upper < nearest.others[lane]);
  }
  return clear != 0;
}

// Sets tighter upper bounds from each best center's own slack. Returns the ambiguous lanes.
inline unsigned bound_by_center(const Centers& centers, const ScoreTile& tile, const float* least,
                                Nearest& nearest) {
  const ScoreTile own = tile;  // a copy that the stores cannot alias
  unsigned ambiguous = 0;
  for (std::size_t lane = 0; lane < kPanel; ++lane) {
    const auto center = static_cast<std::size_t>(nearest.label[lane]);
    nearest.upper[lane] = upper_end(centers, own, lane, center, least[lane]);
    ambiguous |= static_cast<unsigned>(nearest.others[lane] <= nearest.upper[lane]) << lane;
  }
  return ambiguous;
}

// With `ceilings`, a lane whose every score is above its ceiling is left with the label -1.
inline Nearest find_nearest(Block& block, const Centers& centers, const ScoreTile& tile,
                            const float* ceilings = nullptr) {
  Nearest nearest;
  float* least = nearest.lower;
  kernels().filter.two_smallest(tile.scores, tile.subset.count, least, nearest.tile_row,
                                nearest.others);
  if (tile.subset.indices == centers.all().indices) {
    std::memcpy(nearest.label, nearest.tile_row, sizeof(nearest.label));
  } else {
    for (std::size_t lane = 0; lane < kPanel; ++lane)
      nearest.label[lane] = tile.subset.indices[nearest.tile_row[lane]];
  }
  const Sketch sketch = tile.subset.sketch;
  unsigned ambiguous = !sketch && are_unambiguous(centers.scaling(), tile, least, nearest)
                           ? 0
                           : bound_by_center(centers, tile, least, nearest);
  if (ceilings != nullptr) {
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      const bool beyond = least[lane] > ceilings[lane];
      nearest.label[lane] |= -static_cast<std::int32_t>(beyond);
      ambiguous &= ~(static_cast<unsigned>(beyond) << lane);
    }
  }
  ambiguous &= (1U << tile.lanes) - 1;
  if (ambiguous != 0 && sketch)
    ambiguous = rescore_in_float32(block, centers, tile, ambiguous, least, nearest);
  if (ambiguous != 0) resolve_exactly(block, centers, tile, ambiguous, least, nearest);
  return nearest;
}

// The nearest centers among the sections so far.
class NearestOfSections {
 public:
  // Returns the result up to this tile. Its `tile_row` is -1 where the label is from an earlier
  // one.
  Nearest& add(Block& block, const Centers& centers, const ScoreTile& tile) {
    Nearest& best = best_[tile.turn()];
    if (tile.offset == 0) return best = find_nearest(block, centers, tile);
    const Nearest next = find_nearest(block, centers, tile, best.upper);
    std::fill_n(best.tile_row, kPanel, -1);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      if (next.label[lane] < 0) {
        best.others[lane] = std::min(best.others[lane], next.lower[lane]);
        continue;
      }
      Candidate winner = {best.label[lane], {best.lower[lane], best.upper[lane]}};
      Candidate loser = {next.label[lane], {next.lower[lane], next.upper[lane]}};
      if (is_nearer(block, centers, tile.first_slot + lane, loser, winner)) {
        std::swap(winner, loser);
        best.tile_row[lane] = next.tile_row[lane];
        best.others[lane] = next.others[lane];
      }
      best.label[lane] = winner.label;
      best.lower[lane] = winner.bounds.lower;
      best.upper[lane] = winner.bounds.upper;
      best.others[lane] = std::min(best.others[lane], loser.bounds.lower);
    }
    return best;
  }

  // The result before add(tile).
  const Nearest& before(const ScoreTile& tile) const { return best_[tile.turn()]; }

 private:
  struct Candidate {
    std::int32_t label;
    Interval bounds;
  };

  // Tightens the bounds of both until they decide. Ties go to the lower center.
  static bool is_nearer(Block& block, const Centers& centers, std::size_t slot, Candidate& a,
                        Candidate& b) {
    for (Candidate* each : {&a, &b}) {
      if (a.bounds.upper < b.bounds.lower || b.bounds.upper < a.bounds.lower) break;
      each->bounds = block.estimate(slot, centers, static_cast<std::size_t>(each->label));
    }
    if (a.bounds.upper < b.bounds.lower) return true;
    if (b.bounds.upper < a.bounds.lower) return false;
    const auto key = [&](std::int32_t label) {
      return std::pair(block.distance(slot, centers, static_cast<std::size_t>(label)), label);
    };
    return key(a.label) < key(b.label);
  }

  Nearest best_[kMostPanels];
};

// Calls visit(tile, nearest) for 16 rows of the block at a time. `tile.scores` may be null: with
// few columns, scores are stored only if the two lowest do not decide every row of the tile.
KSEED_NOINLINE inline void for_each_nearest_in_block(
    Block& block, const Centers& centers, CenterSubset subset,
    FunctionRef<void(const ScoreTile&, Nearest&)> visit) {
  NearestOfSections sections;
  const auto from_scores = [&](const ScoreTile& tile) {
    Nearest& nearest = sections.add(block, centers, tile);
    if (tile.is_last) visit(tile, nearest);
  };
  LowestScores lowest[kMostPanels];
  float slack[kMostPanels * kPanel];
  ScoreTile tile = {0, 0, nullptr, slack, nullptr, subset};
  // An undecided tile is scored twice, so leave this path if over a quarter of the tiles are.
  for (std::size_t n_open = 0; n_open <= 1 + tile.first_slot / (4 * kPanel);) {
    const std::size_t count = std::min(kMostPanels * kPanel, block.size() - tile.first_slot);
    if (count == 0 ||
        !block.find_lowest_scores(tile.first_slot, count, centers, subset, lowest, slack))
      break;
    for (std::size_t done = 0; done < count; done += kPanel, tile.first_slot += tile.lanes) {
      const LowestScores& own = lowest[done / kPanel];
      tile.lanes = std::min(kPanel, count - done);
      tile.slack = slack + done;
      Nearest nearest;
      std::memcpy(nearest.label, own.item, sizeof(nearest.label));
      std::memcpy(nearest.tile_row, own.item, sizeof(nearest.tile_row));
      std::memcpy(nearest.lower, own.least, sizeof(nearest.lower));
      std::memcpy(nearest.others, own.second, sizeof(nearest.others));
      if (are_unambiguous(centers.scaling(), tile, own.least, nearest)) {
        block.count_distances(tile.lanes * subset.count);
        visit(tile, nearest);
      } else {
        block.for_each_tile(tile.first_slot, tile.first_slot + tile.lanes, centers, subset,
                            from_scores);
        ++n_open;
      }
    }
  }
  if (tile.first_slot < block.size())
    block.for_each_tile(tile.first_slot, block.size(), centers, subset, from_scores);
}

// The filter for finding the nearest of the subset.
inline Filter nearest_filter(Points& points, const Centers& centers, CenterSubset subset,
                             const Filter::Pass& pass) {
  NearestOfSections sections;
  return {points, centers, subset, pass,
          [&](Block& block, const ScoreTile& tile) { sections.add(block, centers, tile); }};
}
inline Filter nearest_filter(Points& points, const Centers& centers, CenterSubset subset,
                             std::size_t rows) {
  return nearest_filter(points, centers, subset, {points.pilot(), rows});
}

// A filter that never projects, for a pass that also needs the scores of farther centers.
inline Filter unprojected_filter(Points& points, const Centers& centers, CenterSubset subset,
                                 Filter::Pass pass) {
  pass.may_project = false;
  return nearest_filter(points, centers, subset, pass);
}
inline Filter unprojected_filter(Points& points, const Centers& centers, std::size_t rows,
                                 std::optional<double> scored = std::nullopt) {
  return unprojected_filter(points, centers, centers.all(), {points.pilot(), rows, scored});
}

// For each lane, an upper bound on the distance (not squared) to its nearest center.
inline void upper_roots(const Nearest& nearest, float* roots) {
  kernels().filter.least_root(nearest.upper, 1, roots);
  for (std::size_t lane = 0; lane < kPanel; ++lane) roots[lane] *= 1 + 0x1p-20F;
}

// labels[slot] = the nearest center. With one center, rows are not read or checked for NaN.
inline void label_block(Block& block, const Centers& centers, CenterSubset subset,
                        std::int32_t* labels) {
  if (subset.count == 1) {
    std::fill_n(labels, block.size(), subset.indices[0]);
    return block.count_distances(block.size());
  }
  for_each_nearest_in_block(block, centers, subset, [&](const ScoreTile& tile, Nearest& nearest) {
    std::copy_n(nearest.label, tile.lanes, labels + tile.first_slot);
  });
}

// Lowers costs[i], a squared distance of rows[i], wherever one of the centers from `first` on is
// nearer, and notes that center in labels[i] if there are labels. With `first` at 0 both are set.
inline void update_costs(Points& points, Rows rows, const Centers& centers, std::size_t first,
                         double* costs, std::int32_t* labels = nullptr) {
  if (first == centers.size()) return;
  const Filter filter = nearest_filter(points, centers, centers.from(first), rows.count);
  const CenterSubset subset = filter.subset();
  points.for_each_block(rows, subset.count, [&](Block& block, std::size_t offset) {
    if (first == 0) {
      std::int32_t scratch[kMaxBlockRows];
      std::int32_t* nearest = labels != nullptr ? labels + offset : scratch;
      label_block(block, centers, subset, nearest);
      return block.distances(centers, nearest, costs + offset);
    }
    block.for_each_tile(centers, subset, [&](const ScoreTile& tile) {
      const std::size_t at = offset + tile.first_slot;
      float ceilings[kPanel];
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        ceilings[lane] = centers.scaling().score_above(costs[at + lane]);
      }
      const Nearest nearest = find_nearest(block, centers, tile, ceilings);
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        if (nearest.label[lane] < 0) continue;
        const double distance = block.distance(tile.first_slot + lane, centers,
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
