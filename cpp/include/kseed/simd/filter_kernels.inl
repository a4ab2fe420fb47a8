// The FilterKernels of kernel_table.hpp, included once for each instruction set, inside its
// namespace, after `Floats`, its operations and the shape of the micro-tile.

#include "kseed/simd/score_kernel.inl"

struct FloatArithmetic {
  using Vector = Floats;
  static constexpr std::size_t kItems = kMicroTileItems;
  static constexpr bool kHasUnits = false;
  static constexpr std::size_t kRunWords = 0;  // words per integer sum; 0 means no limit
  static KSEED_INLINE Vector load_words(const float* from) { return load(from); }
  static KSEED_INLINE Vector repeat(const float* from) { return splat(*from); }
  static KSEED_INLINE Vector step(Vector a, Vector b, Vector sum) { return mul_add(a, b, sum); }
  static KSEED_INLINE Floats to_floats(Vector sum) { return sum; }
};

// With at most four columns, the panels stay in registers during the loop over the items.
template <std::size_t Dims>
void score_few_columns(const ScoreTask& shared, float* tiles) {
  constexpr std::size_t kPanels = divide_up(kLanes, 4);  // four vectors
  const ScoreTask task = shared;                         // a copy that the stores cannot alias
  for (std::size_t first = 0; first < task.n_panels; first += kPanels) {
    Floats columns[kPanels * kVectors][Dims];
    Floats lane_bias[kPanels * kVectors];
    float* out[kPanels];
    KSEED_UNROLL
    for (std::size_t v = 0; v < kPanels * kVectors; ++v) {
      // Past the last panel, the first is scored again.
      const std::size_t panel = first + v / kVectors < task.n_panels ? first + v / kVectors : first;
      const std::size_t lane = v % kVectors * kLanes;
      out[v / kVectors] = tiles + panel * task.n_chosen * kPanel;
      lane_bias[v] = load(task.lane_bias + panel * kPanel + lane);
      KSEED_UNROLL
      for (std::size_t j = 0; j < Dims; ++j)
        columns[v][j] =
            mul(splat(-2), load(task.panels + (panel * padded(Dims) + j) * kPanel + lane));
    }
    for (std::size_t i = 0; i < task.n_chosen; ++i) {
      const auto index = static_cast<std::size_t>(task.chosen[i]);
      const float* item = task.items + index * padded(task.d);
      Floats sums[kPanels * kVectors];
      KSEED_UNROLL
      for (std::size_t v = 0; v < kPanels * kVectors; ++v) {
        sums[v] = add(splat(task.item_bias[index]), lane_bias[v]);
        KSEED_UNROLL
        for (std::size_t j = 0; j < Dims; ++j)
          sums[v] = mul_add(splat(item[j]), columns[v][j], sums[v]);
      }
      KSEED_UNROLL
      for (std::size_t v = 0; v < kPanels * kVectors; ++v)
        store(out[v / kVectors] + i * kPanel + v % kVectors * kLanes, sums[v]);
    }
  }
}

inline void score_floats(const ScoreTask& task, float* tiles) {
  static_assert(kFewColumns == 4);
  if (task.d > kFewColumns) return score<FloatArithmetic>(task, tiles);
  if (task.d == 4) return score_few_columns<4>(task, tiles);
  if (task.d == 3) return score_few_columns<3>(task, tiles);
  task.d == 2 ? score_few_columns<2>(task, tiles) : score_few_columns<1>(task, tiles);
}

inline bool bound_lanes(float relative_error, float* bias, float* slack) {
  KSEED_UNROLL
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    if (lanes_at_most(load(bias + lane), splat(kMaxSquaredNorm)) != (1U << kLanes) - 1)
      return false;
  }
  KSEED_UNROLL
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    const Floats error = mul_add(load(bias + lane), splat(relative_error), splat(kUnderflow));
    store(bias + lane, mul_add(error, splat(-1), load(bias + lane)));
    store(slack + lane, add(error, error));
  }
  return true;
}

inline void add_residuals(float* panel, std::size_t words, float error, float* bias, float* slack) {
  KSEED_UNROLL
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats inside = splat(0);
    for (std::size_t j = 0; j + 1 < words; ++j) {
      const Floats coordinate = load(panel + j * kPanel + lane);
      inside = mul_add(coordinate, coordinate, inside);
    }
    const Floats own_bias = load(bias + lane);
    const Floats own_slack = load(slack + lane);
    const Floats norm = if_less(own_slack, splat(kFloatInfinity),
                                mul_add(own_slack, splat(0.5F), own_bias), splat(0));
    const Floats outside = mul_add(norm, splat(1 + error), mul(inside, splat(-1)));
    store(panel + (words - 1) * kPanel + lane, square_root(max(outside, splat(0))));
    store(bias + lane, mul_add(norm, splat(-error), own_bias));
    store(slack + lane, mul_add(norm, splat(2 * error), own_slack));
  }
}

inline void sparse_dots(const std::uint32_t* cols, const float* values, std::size_t count,
                        const float* panel, float* dots) {
  constexpr std::size_t kChains = 2;  // to hide the latency of the sums
  Floats sums[kChains][kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) sums[0][v] = sums[1][v] = splat(0);
  for (std::size_t at = 0; at < count; at += kChains) {
    KSEED_UNROLL
    for (std::size_t chain = 0; chain < kChains; ++chain) {
      if (at + chain == count) break;
      const float* column = panel + std::size_t{cols[at + chain]} * kPanel;
      const Floats value = splat(values[at + chain]);
      KSEED_UNROLL
      for (std::size_t v = 0; v < kVectors; ++v) {
        sums[chain][v] = mul_add(value, load(column + v * kLanes), sums[chain][v]);
      }
    }
  }
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) store(dots + v * kLanes, add(sums[0][v], sums[1][v]));
}

// Returns the lane-wise minimum of `TileRows` tile rows, for the SIMD vector that starts at `tile`.
template <std::size_t TileRows>
KSEED_INLINE Floats least_of_tile_rows(const float* tile) {
  if constexpr (TileRows == 1) {
    return load(tile);
  } else {
    return min(least_of_tile_rows<TileRows / 2>(tile),
               least_of_tile_rows<TileRows / 2>(tile + TileRows / 2 * kPanel));
  }
}

inline constexpr std::size_t kTileRun = 8;  // tile rows in a run, reduced to their minimum

// For each SIMD lane: the two smallest values so far, and the position of the smallest.
struct TwoSmallest {
  Floats least;
  Floats second;
  Floats where;
};
KSEED_INLINE TwoSmallest no_values() {
  return {splat(kFloatInfinity), splat(kFloatInfinity), splat(0)};
}
KSEED_INLINE void take(Floats values, Floats position, TwoSmallest& found) {
  found.where = if_less(values, found.least, position, found.where);
  found.second = min(found.second, max(found.least, values));
  found.least = min(found.least, values);
}

// Finds the two smallest among the minima of each `Run` tile rows and the leftover tile rows.
template <std::size_t Run>
KSEED_INLINE void two_smallest_runs(const float* tile, std::size_t count, float* least,
                                    std::int32_t* tile_row, float* second) {
  TwoSmallest found[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) found[v] = no_values();
  Floats position = splat(0);
  for (std::size_t i = 0; i < count;) {
    const bool whole = Run > 1 && i + Run <= count;
    KSEED_UNROLL
    for (std::size_t v = 0; v < kVectors; ++v) {
      const float* at = tile + i * kPanel + v * kLanes;
      take(whole ? least_of_tile_rows<Run>(at) : load(at), position, found[v]);
    }
    position = add(position, splat(whole ? Run : 1));
    i += whole ? Run : 1;
  }
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) {
    store(least + v * kLanes, found[v].least);
    store(second + v * kLanes, found[v].second);
    store_as_integers(tile_row + v * kLanes, found[v].where);
  }
}

// Views the values as a grid of 8 columns. The smallest is the minimum of its grid row and column,
// and the second smallest is the minimum of another row or column. That takes two operations per
// value instead of five. If the two smallest are equal, `where` is meaningless.
template <class Values, std::size_t Width>
KSEED_INLINE void two_smallest_in_grid(const Values& values, std::size_t count,
                                       TwoSmallest (&found)[Width]) {
  Floats columns[kTileRun][Width];
  KSEED_UNROLL
  for (std::size_t v = 0; v < Width; ++v) {
    found[v] = no_values();
    KSEED_UNROLL
    for (std::size_t i = 0; i < kTileRun; ++i) columns[i][v] = splat(kFloatInfinity);
  }
  Floats position = splat(0);
  std::size_t first = 0;
  for (; first + kTileRun <= count; first += kTileRun) {
    Floats least[Width] = {};
    KSEED_UNROLL
    for (std::size_t i = 0; i < kTileRun; ++i) {
      KSEED_UNROLL
      for (std::size_t v = 0; v < Width; ++v) {
        const Floats value = values.at(first + i, v);
        columns[i][v] = min(value, columns[i][v]);
        least[v] = i == 0 ? value : min(least[v], value);
      }
    }
    KSEED_UNROLL
    for (std::size_t v = 0; v < Width; ++v) take(least[v], position, found[v]);
    position = add(position, splat(kTileRun));
  }
  KSEED_UNROLL
  for (std::size_t v = 0; v < Width; ++v) {
    TwoSmallest across = no_values();
    KSEED_UNROLL
    for (std::size_t i = 0; i < kTileRun; ++i)
      take(columns[i][v], splat(static_cast<float>(i)), across);
    found[v].second = min(found[v].second, across.second);
    found[v].where = add(found[v].where, across.where);
  }
  for (; first < count; ++first, position = add(position, splat(1))) {
    KSEED_UNROLL
    for (std::size_t v = 0; v < Width; ++v) take(values.at(first, v), position, found[v]);
  }
}

struct StoredValues {
  const float* first;

  KSEED_INLINE Floats at(std::size_t tile_row, std::size_t v) const {
    return load(first + tile_row * kPanel + v * kLanes);
  }
};

// Like two_smallest, but returns false if any lane's two smallest values are equal.
inline bool two_smallest_if_unequal(const float* tile, std::size_t count, float* least,
                                    std::int32_t* tile_row, float* second) {
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    TwoSmallest found[1];
    two_smallest_in_grid(StoredValues{tile + lane}, count, found);
    if (lanes_at_most(found->second, found->least) != 0) return false;
    store(least + lane, found->least);
    store(second + lane, found->second);
    store_as_integers(tile_row + lane, found->where);
  }
  return true;
}

// Computes scores on demand. It omits each lane's bias, which does not change the order in a lane.
template <std::size_t Dims, std::size_t Width>
struct ComputedScores {
  const float* items;
  const float* item_bias;
  Floats columns[Width][Dims];  // times -2

  KSEED_INLINE Floats at(std::size_t item, std::size_t v) const {
    Floats sum = splat(item_bias[item]);
    KSEED_UNROLL
    for (std::size_t j = 0; j < Dims; ++j)
      sum = mul_add(splat(items[item * padded(Dims) + j]), columns[v][j], sum);
    return sum;
  }
};

// Implements lowest_scores for vectors of at most `Dims` columns.
template <std::size_t Dims>
void lowest_scores_in(const ScoreTask& task, LowestScores* found) {
  // Two vectors share each broadcast, where their columns fit the registers of a micro-tile.
  constexpr std::size_t kWidth =
      kVectors > 1 && 2 * Dims <= kMicroTileItems * kMicroTilePanels * kVectors ? 2 : 1;
  Prefetcher ahead(task.upcoming, task.n_panels * kVectors / kWidth - 1);
  ComputedScores<Dims, kWidth> scores = {task.items, task.item_bias, {}};
  for (std::size_t first = 0; first < task.n_panels * kPanel; first += kWidth * kLanes) {
    const float* panel = task.panels + first / kPanel * kPanel * padded(Dims);
    KSEED_UNROLL
    for (std::size_t at = 0; at < kWidth * Dims; ++at) {
      const std::size_t j = at % Dims;
      const float* column = panel + j * kPanel + first % kPanel + at / Dims * kLanes;
      scores.columns[at / Dims][j] = j < task.d ? mul(splat(-2), load(column)) : splat(0);
    }
    ahead.fetch_share();
    TwoSmallest two[kWidth];
    two_smallest_in_grid(scores, task.n_chosen, two);
    LowestScores& own = found[first / kPanel];
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      const Floats bias = load(task.lane_bias + first + v * kLanes);
      const std::size_t lane = first % kPanel + v * kLanes;
      store(own.least + lane, add(two[v].least, bias));
      store(own.second + lane, add(two[v].second, bias));
      store_as_integers(own.item + lane, two[v].where);
    }
  }
}

inline void lowest_scores(const ScoreTask& task, LowestScores* found) {
  KSEED_ASSERT(task.d <= kMostFusedColumns);
  if (task.d > 4) return lowest_scores_in<kMostFusedColumns>(task, found);
  if (task.d == 4) return lowest_scores_in<4>(task, found);
  task.d == 3 ? lowest_scores_in<3>(task, found) : lowest_scores_in<2>(task, found);
}

inline void two_smallest(const float* tile, std::size_t count, float* least, std::int32_t* tile_row,
                         float* second) {
  // With more tile rows, it is faster to find each lane's best run first and then search that run.
  constexpr std::size_t kLargestGrid = 32 * kLanes;
  if (count <= kLargestGrid) {
    if (count < 3 * kTileRun || !two_smallest_if_unequal(tile, count, least, tile_row, second))
      two_smallest_runs<1>(tile, count, least, tile_row, second);
    return;
  }
  two_smallest_runs<kTileRun>(tile, count, least, tile_row, second);
  for (std::size_t lane = 0; lane < kPanel; ++lane) {
    const auto first = static_cast<std::size_t>(tile_row[lane]);
    if (first + kTileRun > count / kTileRun * kTileRun) continue;
    const float* values = tile + first * kPanel + lane;
    unsigned equal = 1U << (kTileRun - 1);
    float lowest = kFloatInfinity;
    float next = second[lane];
    KSEED_UNROLL
    for (std::size_t i = 0; i < kTileRun; ++i) {
      const float value = values[i * kPanel];
      equal |= static_cast<unsigned>(value <= least[lane]) << i;
      const float higher = value > lowest ? value : lowest;
      next = higher < next ? higher : next;
      lowest = value < lowest ? value : lowest;
    }
    tile_row[lane] += static_cast<std::int32_t>(lowest_bit(equal));
    second[lane] = next;
  }
}

// For each lane, finds the rank-th smallest among the minima of each `Run` tile rows.
template <std::size_t Run>
KSEED_INLINE void low_quantile_of_runs(const float* tile, std::size_t count, std::size_t rank,
                                       float* values) {
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats lowest[kMostRanks];
    KSEED_UNROLL
    for (Floats& each : lowest) each = splat(kFloatInfinity);
    for (std::size_t i = 0; i + Run <= count; i += Run) {
      Floats value = least_of_tile_rows<Run>(tile + i * kPanel + lane);
      KSEED_UNROLL
      for (Floats& each : lowest) {
        const Floats higher = max(each, value);
        each = min(each, value);
        value = higher;
      }
    }
    KSEED_UNROLL
    for (std::size_t i = 0; i < kMostRanks; ++i) {
      if (i + 1 == rank) store(values + lane, lowest[i]);
    }
  }
}

template <std::size_t Run>
void deep_quantile_of_runs(const float* tile, std::size_t count, std::size_t rank, float* values) {
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats lowest[kMostQuantileRank];
    for (std::size_t at = 0; at < rank; ++at) lowest[at] = splat(kFloatInfinity);
    for (std::size_t i = 0; i + Run <= count; i += Run) {
      const Floats value = least_of_tile_rows<Run>(tile + i * kPanel + lane);
      // Updating the highest rank first leaves no data dependency between the steps.
      for (std::size_t at = rank - 1; at > 0; --at)
        lowest[at] = min(lowest[at], max(lowest[at - 1], value));
      lowest[0] = min(lowest[0], value);
    }
    store(values + lane, lowest[rank - 1]);
  }
}

inline void low_quantile(const float* tile, std::size_t count, std::size_t rank, float* values) {
  KSEED_ASSERT(rank >= 1 && rank <= kMostQuantileRank && rank <= count);
  // Longer runs are quicker, but more often hold two of the lowest values, which loosens the bound.
  if (rank > kMostRanks) {
    if (count < 6 * rank) return deep_quantile_of_runs<1>(tile, count, rank, values);
    if (count < 12 * rank) return deep_quantile_of_runs<2>(tile, count, rank, values);
    if (count < 32 * rank) return deep_quantile_of_runs<4>(tile, count, rank, values);
    return deep_quantile_of_runs<8>(tile, count, rank, values);
  }
  if (count < 128) return low_quantile_of_runs<1>(tile, count, rank, values);
  if (count < 512) return low_quantile_of_runs<4>(tile, count, rank, values);
  low_quantile_of_runs<8>(tile, count, rank, values);
}

inline void at_most(const float* tile, std::size_t count, const float* limits,
                    std::uint16_t* masks) {
  Floats limit[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) limit[v] = load(limits + v * kLanes);
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    unsigned bits = 0;
    KSEED_UNROLL
    for (std::size_t v = 0; v < kVectors; ++v) {
      bits |= lanes_at_most(load(tile + v * kLanes), limit[v]) << (v * kLanes);
    }
    masks[i] = static_cast<std::uint16_t>(bits);
  }
}

inline std::size_t list_at_most(const float* tile, std::size_t count, const float* limits,
                                Hit* hits) {
  Floats limit[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) limit[v] = load(limits + v * kLanes);
  std::size_t found = 0;
  for (std::size_t first = 0; first < count; first += kTileRun) {
    if (first + kTileRun <= count) {
      unsigned any = 0;
      KSEED_UNROLL
      for (std::size_t v = 0; v < kVectors; ++v)
        any |= lanes_at_most(least_of_tile_rows<kTileRun>(tile + first * kPanel + v * kLanes),
                             limit[v]);
      if (any == 0) continue;
    }
    for (std::size_t i = first; i < first + kTileRun && i < count; ++i) {
      unsigned bits = 0;
      KSEED_UNROLL
      for (std::size_t v = 0; v < kVectors; ++v)
        bits |= lanes_at_most(load(tile + i * kPanel + v * kLanes), limit[v]) << (v * kLanes);
      hits[found] = {static_cast<std::uint32_t>(i), bits};
      found += bits != 0 ? 1 : 0;
    }
  }
  return found;
}

inline std::size_t list_rows_at_most(const float* tile, std::size_t count,
                                     const std::int32_t* owners, const float* limits, Hit* hits) {
  std::size_t found = 0;
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    const Floats limit = splat(limits[owners[i]]);
    unsigned bits = 0;
    KSEED_UNROLL
    for (std::size_t lane = 0; lane < kPanel; lane += kLanes)
      bits |= lanes_at_most(load(tile + lane), limit) << lane;
    hits[found] = {static_cast<std::uint32_t>(i), bits};
    found += bits != 0 ? 1 : 0;
  }
  return found;
}

inline void note_lowest(const float* tile, std::size_t count, const std::int32_t* owners,
                        const float* lane_terms, float* lowest) {
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    float* least = lowest + static_cast<std::size_t>(owners[i]) * 2 * kPanel;
    float* second = least + kPanel;
    KSEED_UNROLL
    for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
      const Floats values = add(load(tile + lane), load(lane_terms + lane));
      store(second + lane, min(load(second + lane), max(load(least + lane), values)));
      store(least + lane, min(load(least + lane), values));
    }
  }
}

KSEED_INLINE Floats root(Floats scores) {
  return mul(square_root(max(scores, splat(0))), splat(kRoundDown));
}

inline void least_root(const float* tile, std::size_t count, float* roots) {
  KSEED_UNROLL
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats least = splat(kFloatInfinity);
    for (std::size_t i = 0; i < count; ++i) least = min(least, load(tile + i * kPanel + lane));
    store(roots + lane, root(least));
  }
}

inline void split_tile_rows(const float* tile, std::size_t count, const float* limits,
                            std::uint16_t* masks, float* roots) {
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    const Floats limit = splat(limits[i]);
    Floats least = splat(kFloatInfinity);
    unsigned bits = 0;
    KSEED_UNROLL
    for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
      const Floats values = load(tile + lane);
      bits |= lanes_at_most(values, limit) << lane;
      const Floats above = if_less(limit, values, values, splat(kFloatInfinity));
      least = lane == 0 ? above : min(least, above);
    }
    masks[i] = static_cast<std::uint16_t>(bits);
    roots[i] = least_of_lanes(least);
  }
  for (std::size_t i = 0; i < count; i += kLanes) store(roots + i, root(load(roots + i)));
}

inline void subtract(float* tile, std::size_t count, const float* amounts, float* least) {
  Floats lowest[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) lowest[v] = splat(kFloatInfinity);
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    const Floats change = splat(-amounts[i]);
    KSEED_UNROLL
    for (std::size_t v = 0; v < kVectors; ++v) {
      // kRoundDown covers both rounding errors whenever the result is positive.
      const Floats values = mul_add(load(tile + v * kLanes), splat(kRoundDown), change);
      store(tile + v * kLanes, values);
      lowest[v] = min(lowest[v], values);
    }
  }
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) store(least + v * kLanes, lowest[v]);
}

inline void divide(float* tile, std::size_t count, const float* lane_terms,
                   const float* row_terms) {
  for (std::size_t i = 0; i < count; ++i, tile += kPanel) {
    const Floats term = splat(row_terms[i]);
    KSEED_UNROLL
    for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
      store(tile + lane, quotient(load(tile + lane), add(term, load(lane_terms + lane))));
    }
  }
}

inline constexpr FilterKernels kFilterKernels = {
    score_floats,    kLanes > 1 ? lowest_scores : nullptr,
    bound_lanes,     add_residuals,
    sparse_dots,     two_smallest,
    low_quantile,    at_most,
    list_at_most,    list_rows_at_most,
    note_lowest,     least_root,
    split_tile_rows, subtract,
    divide};
