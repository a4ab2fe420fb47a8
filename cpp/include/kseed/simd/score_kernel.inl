// The register-tiled score kernel, included once for each instruction set, inside its namespace,
// after `Floats`, its operations and the shape of the tile. `Arithmetic` says how words multiply.

inline constexpr std::size_t kVectors = kPanel / kLanes;  // in one line of a panel or a strip

// `Items` items against `Panels` panels, with every sum in a register.
template <class Arithmetic, std::size_t Items, std::size_t Panels>
KSEED_INLINE void score_tile(const ScoreTask& task, std::size_t first_item, std::size_t first_panel,
                             float* strips) {
  using Vector = typename Arithmetic::Vector;
  constexpr std::size_t kWidth = Panels * kVectors;
  const std::size_t stride = padded(task.d);
  const std::int32_t* chosen = task.chosen + first_item;
  const float* panel = task.panels + first_panel * stride * kPanel;
  const float* items[Items];
  Vector dots[Items][kWidth];
  KSEED_UNROLL
  for (std::size_t i = 0; i < Items; ++i) {
    items[i] = task.items + static_cast<std::size_t>(chosen[i]) * task.item_stride;
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) dots[i][v] = Arithmetic::zero();
  }
  std::size_t j = 0;
  do {
    Vector column[kWidth];
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      column[v] =
          Arithmetic::line(panel + (v / kVectors * stride + j) * kPanel + v % kVectors * kLanes);
    }
    KSEED_UNROLL
    for (std::size_t i = 0; i < Items; ++i) {
      const Vector value = Arithmetic::repeat(items[i] + j);
      KSEED_UNROLL
      for (std::size_t v = 0; v < kWidth; ++v)
        dots[i][v] = Arithmetic::step(value, column[v], dots[i][v]);
    }
  } while (++j < task.d);
  const float* lane_bias = task.lane_bias + first_panel * kPanel;
  float* out = strips + (first_panel * task.n_chosen + first_item) * kPanel;
  KSEED_UNROLL
  for (std::size_t i = 0; i < Items; ++i) {
    const Floats item_bias = splat(task.item_bias[chosen[i]]);
    KSEED_UNROLL
    for (std::size_t v = 0; v < kWidth; ++v) {
      Floats dot = Arithmetic::to_floats(dots[i][v]);
      if constexpr (Arithmetic::kHasUnits) {
        dot = mul(mul(dot, splat(task.item_unit[chosen[i]])),
                  load(task.lane_unit + first_panel * kPanel + v * kLanes));
      }
      store(out + (v / kVectors * task.n_chosen + i) * kPanel + v % kVectors * kLanes,
            mul_add(dot, splat(-2), add(item_bias, load(lane_bias + v * kLanes))));
    }
  }
}

// Covers the items from `item` on with the tallest tiles that fit, for the panels in [begin, end).
template <class Arithmetic, std::size_t Items, std::size_t Panels>
void score_items(const ScoreTask& shared, std::size_t item, std::size_t begin, std::size_t end,
                 float* strips) {
  const ScoreTask task = shared;  // a copy that the stores cannot alias
  for (; item + Items <= task.n_chosen; item += Items) {
    for (std::size_t panel = begin; panel < end; panel += Panels) {
      score_tile<Arithmetic, Items, Panels>(task, item, panel, strips);
    }
  }
  if constexpr (Items > 1) {
    if (item < task.n_chosen)
      score_items<Arithmetic, Items - 1, Panels>(task, item, begin, end, strips);
  }
}

template <class Arithmetic>
void score(const ScoreTask& task, float* strips) {
  const std::size_t wide = task.n_panels / kTilePanels * kTilePanels;
  if (wide > 0) score_items<Arithmetic, kTileItems, kTilePanels>(task, 0, 0, wide, strips);
  if (wide < task.n_panels)
    score_items<Arithmetic, kTileItems, 1>(task, 0, wide, task.n_panels, strips);
}
