// The FilterKernels of kernel_table.hpp, included once for each instruction set, inside its
// namespace, after `Floats`, its operations and the shape of the micro-tile.

#include "kseed/simd/score_kernel.inl"

struct FloatArithmetic {
  using Vector = Floats;
  static constexpr std::size_t kItems = kMicroTileItems;
  static constexpr bool kHasUnits = false;
  static constexpr std::size_t kRunWords = 0;  // or how many words an integer sum can take
  static KSEED_INLINE Vector load_words(const float* from) { return load(from); }
  static KSEED_INLINE Vector repeat(const float* from) { return splat(*from); }
  static KSEED_INLINE Vector step(Vector a, Vector b, Vector sum) { return mul_add(a, b, sum); }
  static KSEED_INLINE Floats to_floats(Vector sum) { return sum; }
};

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

// The least of `TileRows` rows, in the vector that starts at `tile`.
template <std::size_t TileRows>
KSEED_INLINE Floats least_of_tile_rows(const float* tile) {
  if constexpr (TileRows == 1) {
    return load(tile);
  } else {
    return min(least_of_tile_rows<TileRows / 2>(tile),
               least_of_tile_rows<TileRows / 2>(tile + TileRows / 2 * kPanel));
  }
}

// two_smallest over runs of tile rows, each taken as its least value, and then over the tile rows
// left.
template <std::size_t Run>
KSEED_INLINE void two_smallest_runs(const float* tile, std::size_t count, float* least,
                                    std::int32_t* tile_row, float* second) {
  Floats lowest[kVectors];
  Floats next[kVectors];
  Floats where[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) {
    lowest[v] = next[v] = splat(kFloatInfinity);
    where[v] = splat(0);
  }
  Floats position = splat(0);
  for (std::size_t i = 0; i < count;) {
    const bool whole = Run > 1 && i + Run <= count;
    KSEED_UNROLL
    for (std::size_t v = 0; v < kVectors; ++v) {
      const float* at = tile + i * kPanel + v * kLanes;
      const Floats values = whole ? least_of_tile_rows<Run>(at) : load(at);
      where[v] = if_less(values, lowest[v], position, where[v]);
      next[v] = min(next[v], max(lowest[v], values));
      lowest[v] = min(lowest[v], values);
    }
    position = add(position, splat(whole ? Run : 1));
    i += whole ? Run : 1;
  }
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) {
    store(least + v * kLanes, lowest[v]);
    store(second + v * kLanes, next[v]);
    store_as_integers(tile_row + v * kLanes, where[v]);
  }
}

inline void two_smallest(const float* tile, std::size_t count, float* least, std::int32_t* tile_row,
                         float* second) {
  constexpr std::size_t kRun = 8;
  if (count < 20 * kRun) return two_smallest_runs<1>(tile, count, least, tile_row, second);
  two_smallest_runs<kRun>(tile, count, least, tile_row, second);
  for (std::size_t lane = 0; lane < kPanel; ++lane) {
    const auto first = static_cast<std::size_t>(tile_row[lane]);
    if (first + kRun > count / kRun * kRun) continue;
    const float* values = tile + first * kPanel + lane;
    unsigned equal = 1U << (kRun - 1);
    float lowest = kFloatInfinity;
    float next = second[lane];
    KSEED_UNROLL
    for (std::size_t i = 0; i < kRun; ++i) {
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

// It ranks the least values of runs of tile rows.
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
      // From the top down, no step waits for the one before.
      for (std::size_t at = rank - 1; at > 0; --at)
        lowest[at] = min(lowest[at], max(lowest[at - 1], value));
      lowest[0] = min(lowest[0], value);
    }
    store(values + lane, lowest[rank - 1]);
  }
}

inline void low_quantile(const float* tile, std::size_t count, std::size_t rank, float* values) {
  KSEED_ASSERT(rank >= 1 && rank <= kMostQuantileRank && rank <= count);
  if (rank > kMostRanks) {
    if (count < 24 * rank) return deep_quantile_of_runs<1>(tile, count, rank, values);
    return deep_quantile_of_runs<8>(tile, count, rank, values);
  }
  if (count < 512) return low_quantile_of_runs<1>(tile, count, rank, values);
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
  constexpr std::size_t kRun = 8;
  Floats limit[kVectors];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kVectors; ++v) limit[v] = load(limits + v * kLanes);
  std::size_t found = 0;
  for (std::size_t first = 0; first < count; first += kRun) {
    if (first + kRun <= count) {
      unsigned any = 0;
      KSEED_UNROLL
      for (std::size_t v = 0; v < kVectors; ++v)
        any |=
            lanes_at_most(least_of_tile_rows<kRun>(tile + first * kPanel + v * kLanes), limit[v]);
      if (any == 0) continue;
    }
    for (std::size_t i = first; i < first + kRun && i < count; ++i) {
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
      // The factor outweighs both roundings wherever the result is positive.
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

inline constexpr FilterKernels kFilterKernels = {kMicroTilePanels,
                                                 score<FloatArithmetic>,
                                                 sparse_dots,
                                                 two_smallest,
                                                 low_quantile,
                                                 at_most,
                                                 list_at_most,
                                                 least_root,
                                                 split_tile_rows,
                                                 subtract,
                                                 divide};
