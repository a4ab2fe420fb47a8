// The score kernel, included once for each instruction set, inside its namespace, after `Floats`,
// its operations and the shape of the micro-tile. `Arithmetic` defines how words are multiplied.

inline constexpr std::size_t kVectors = kPanel / kLanes;  // in one row of a panel or a tile

// Prefetches the Upcoming memory in equal parts, one for each call of fetch_share().
struct Prefetcher {
  static constexpr std::size_t kMostLines = 64;  // a longer burst would stall
  Upcoming share;

  KSEED_INLINE Prefetcher(const Upcoming& all, std::size_t n_shares) : share(all) {
    if (all.lines > 0) share.lines = divide_up(all.lines, n_shares + 1);
    if (share.lines > kMostLines) share.lines = kMostLines;
  }
  KSEED_INLINE void fetch_share() {
    for (std::size_t line = 0; line < share.lines; ++line, share.address += share.step)
      prefetch_far(share.address);
  }
};

// Scores words [begin, end) of `Items` items against `Panels` panels, with every sum in a register.
// An integer sum is initialized from the item's word at `start`, which cancels the byte offset.
template <class Arithmetic, std::size_t Items, std::size_t Panels, bool First>
KSEED_INLINE void score_run(const ScoreTask& task, std::size_t first_item, std::size_t first_panel,
                            std::size_t begin, std::size_t end, std::size_t start, float* tiles) {
  using Vector = typename Arithmetic::Vector;
  constexpr std::size_t kWidth = Panels * kVectors;
  const std::size_t stride = padded(task.d);
  const std::int32_t* chosen = task.chosen + first_item;
  const float* panel = task.panels + first_panel * stride * kPanel;
  const float* items[Items];
  Vector dots[Items][kWidth];
  KSEED_UNROLL
  for (std::size_t i = 0; i < Items; ++i) {
    items[i] = task.items + static_cast<std::size_t>(chosen[i]) * padded(task.d);
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      dots[i][v] = Arithmetic::kRunWords != 0 ? Arithmetic::repeat(items[i] + start) : Vector{};
    }
  }
  std::size_t j = begin;
  do {
    Vector column[kWidth];
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      column[v] = Arithmetic::load_words(panel + (v / kVectors * stride + j) * kPanel +
                                         v % kVectors * kLanes);
    }
    KSEED_UNROLL
    for (std::size_t i = 0; i < Items; ++i) {
      const Vector value = Arithmetic::repeat(items[i] + j);
      KSEED_UNROLL
      for (std::size_t v = 0; v < kWidth; ++v)
        dots[i][v] = Arithmetic::step(value, column[v], dots[i][v]);
    }
  } while (++j < end);
  Floats lane_bias[kWidth];
  Floats lane_factor[kWidth];
  KSEED_UNROLL
  for (std::size_t v = 0; v < kWidth; ++v) {
    const std::size_t lane = first_panel * kPanel + v * kLanes;
    lane_bias[v] = load(task.lane_bias + lane);
    lane_factor[v] =
        Arithmetic::kHasUnits ? mul(splat(-2), load(task.lane_unit + lane)) : splat(-2);
  }
  float* out = tiles + (first_panel * task.n_chosen + first_item) * kPanel;
  KSEED_UNROLL
  for (std::size_t i = 0; i < Items; ++i) {
    const std::int32_t item = chosen[i];
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      Floats dot = Arithmetic::to_floats(dots[i][v]);
      if constexpr (Arithmetic::kHasUnits) dot = mul(dot, splat(task.item_unit[item]));
      float* place = out + (v / kVectors * task.n_chosen + i) * kPanel + v % kVectors * kLanes;
      const Floats rest = First ? add(splat(task.item_bias[item]), lane_bias[v]) : load(place);
      store(place, mul_add(dot, lane_factor[v], rest));
    }
  }
}

// Scores the items from `item` on against panels [begin, end), in the tallest micro-tiles that fit.
template <class Arithmetic, std::size_t Items, std::size_t Panels>
void score_items(const ScoreTask& shared, std::size_t item, std::size_t begin, std::size_t end,
                 float* tiles) {
  const ScoreTask task = shared;  // a copy that the stores cannot alias
  constexpr std::size_t kRun = Arithmetic::kRunWords;
  const std::size_t runs = kRun != 0 ? divide_up(task.d, kRun + 1) : 0;
  const std::size_t words = task.d - runs;
  const bool fetches = Items == Arithmetic::kItems && begin == 0;
  Prefetcher ahead(fetches ? task.upcoming : Upcoming{}, task.n_chosen / Items * (end / Panels));
  for (; item + Items <= task.n_chosen; item += Items) {
    for (std::size_t panel = begin; panel < end; panel += Panels) {
      ahead.fetch_share();
      score_run<Arithmetic, Items, Panels, true>(task, item, panel, 0, runs > 1 ? kRun : words,
                                                 words, tiles);
      for (std::size_t run = 1; run < runs; ++run) {
        score_run<Arithmetic, Items, Panels, false>(task, item, panel, run * kRun,
                                                    run + 1 < runs ? (run + 1) * kRun : words,
                                                    words + run, tiles);
      }
    }
  }
  if constexpr (Items > 1) {
    if (item < task.n_chosen)
      score_items<Arithmetic, Items - 1, Panels>(task, item, begin, end, tiles);
  }
}

template <class Arithmetic>
void score(const ScoreTask& task, float* tiles) {
  const std::size_t grouped = task.n_panels / kMicroTilePanels * kMicroTilePanels;
  if (grouped > 0)
    score_items<Arithmetic, Arithmetic::kItems, kMicroTilePanels>(task, 0, 0, grouped, tiles);
  if (grouped < task.n_panels)
    score_items<Arithmetic, Arithmetic::kItems, 1>(task, 0, grouped, task.n_panels, tiles);
}
