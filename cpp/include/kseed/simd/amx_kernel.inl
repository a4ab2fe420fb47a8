// The score kernel on AMX tiles, included inside a namespace that has `Floats`, its operations, and
// the tile operations of amx.hpp. Every tile is 16 rows of 16 words. Tiles 0 to 3 hold sums, 4
// and 5 hold items, and 6 and 7 hold panels, whose layout is the one that AMX wants.

struct alignas(64) TileShapes {
  std::uint8_t palette;  // 0 while the tiles are not in use
  std::uint8_t reserved[15];
  std::uint16_t row_bytes[16];
  std::uint8_t rows[16];
};
static_assert(sizeof(TileShapes) == 64);
inline constexpr TileShapes kShapes = {
    1, {}, {64, 64, 64, 64, 64, 64, 64, 64}, {16, 16, 16, 16, 16, 16, 16, 16}};

// Returns 16 items at a constant stride: in place if they are consecutive, else copied to scratch.
KSEED_INLINE const float* side_by_side(const ScoreTask& task, std::size_t first, float* scratch) {
  const std::int32_t* chosen = task.chosen + first;
  const std::size_t count = task.n_chosen - first < kPanel ? task.n_chosen - first : kPanel;
  bool consecutive = count == kPanel;
  for (std::size_t i = 1; i < count; ++i) consecutive &= chosen[i] == chosen[i - 1] + 1;
  if (consecutive) return task.items + static_cast<std::size_t>(chosen[0]) * task.d;
  // Scratch rows past `count` keep stale values, but their sums are never read.
  for (std::size_t i = 0; i < count; ++i) {
    const float* item = task.items + static_cast<std::size_t>(chosen[i]) * task.d;
    for (std::size_t j = 0; j < task.d; j += kLanes)
      store(scratch + i * task.d + j, load(item + j));
  }
  return scratch;
}

template <int Tile>
KSEED_INLINE void write_scores(const ScoreTask& task, std::size_t first, std::size_t panel,
                               float* tiles) {
  alignas(64) float dots[kPanel * kPanel];
  tile_store<Tile>(dots, kPanel);
  const std::size_t count = task.n_chosen - first < kPanel ? task.n_chosen - first : kPanel;
  float* out = tiles + (panel * task.n_chosen + first) * kPanel;
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    const Floats lane_bias = load(task.lane_bias + panel * kPanel + lane);
    for (std::size_t i = 0; i < count; ++i) {
      const Floats bias = add(splat(task.item_bias[task.chosen[first + i]]), lane_bias);
      store(out + i * kPanel + lane, mul_add(load(dots + i * kPanel + lane), splat(-2), bias));
    }
  }
}

template <bool MoreItems, bool MorePanels>
void score_tiles(const ScoreTask& task, const float* const* items, std::size_t first,
                 std::size_t panel, float* tiles) {
  const float* words = task.panels + panel * task.d * kPanel;
  tile_zero<0>();
  if constexpr (MorePanels) tile_zero<1>();
  if constexpr (MoreItems) tile_zero<2>();
  if constexpr (MoreItems && MorePanels) tile_zero<3>();
  for (std::size_t j = 0; j < task.d; j += kPanel) {
    tile_load<4>(items[0] + j, task.d);
    tile_load<6>(words + j * kPanel, kPanel);
    tile_multiply<0, 4, 6>();
    if constexpr (MorePanels) tile_load<7>(words + (task.d + j) * kPanel, kPanel);
    if constexpr (MorePanels) tile_multiply<1, 4, 7>();
    if constexpr (MoreItems) tile_load<5>(items[1] + j, task.d);
    if constexpr (MoreItems) tile_multiply<2, 5, 6>();
    if constexpr (MoreItems && MorePanels) tile_multiply<3, 5, 7>();
  }
  write_scores<0>(task, first, panel, tiles);
  if constexpr (MorePanels) write_scores<1>(task, first, panel + 1, tiles);
  if constexpr (MoreItems) write_scores<2>(task, first + kPanel, panel, tiles);
  if constexpr (MoreItems && MorePanels) write_scores<3>(task, first + kPanel, panel + 1, tiles);
}

template <bool MoreItems>
void score_item_tiles(const ScoreTask& task, std::size_t first, float* tiles) {
  const float* items[2] = {side_by_side(task, first, task.scratch), nullptr};
  if constexpr (MoreItems)
    items[1] = side_by_side(task, first + kPanel, task.scratch + kPanel * task.d);
  std::size_t panel = 0;
  for (; panel + 2 <= task.n_panels; panel += 2)
    score_tiles<MoreItems, true>(task, items, first, panel, tiles);
  if (panel < task.n_panels) score_tiles<MoreItems, false>(task, items, first, panel, tiles);
}

// bfloat16 values are not scaled, so this kernel ignores task.lane_unit and task.item_unit.
inline void score_on_tiles(const ScoreTask& task, float* tiles) {
  KSEED_ASSERT(task.d % kPanel == 0);
  // Save and restore the tile configuration, as another library on this thread may rely on it.
  TileShapes found;
  tiles_describe(&found);
  tiles_configure(&kShapes);
  std::size_t first = 0;
  for (; first + kPanel < task.n_chosen; first += 2 * kPanel)
    score_item_tiles<true>(task, first, tiles);
  if (first < task.n_chosen) score_item_tiles<false>(task, first, tiles);
  if (found.palette != 0) return tiles_configure(&found);
  tiles_release();
}
