// The cells in which each row's nearest centers are sought. They are the row's nearest cells.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kseed/core/buffer.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

using CellIndex = std::uint16_t;

// With a count of 0, every row is scored against every center.
struct Probes {
  const Centers* cells = nullptr;
  std::size_t count = 0;
  // For each row, nearest first. Without a table, each search finds the probes anew.
  const CellIndex* table = nullptr;
  std::size_t stride = 0;
  const std::size_t* selection = nullptr;  // the table's row for each row, if they differ

  bool empty() const { return count == 0; }
  const CellIndex* of(std::size_t row) const {
    return table + (selection != nullptr ? selection[row] : row) * stride;
  }
  Probes select(const std::size_t* rows) const { return {cells, count, table, stride, rows}; }
  // Of the rows from `first` on.
  Probes from(std::size_t first) const {
    return selection != nullptr ? select(selection + first)
                                : Probes{cells, count, of(first), stride};
  }
  Probes for_other_rows() const { return {cells, count}; }
};

// The table has a row for each of `rows`.
inline Probes find_probes(Points& points, Rows rows, const Centers& cells, std::size_t count,
                          Buffer<CellIndex>& table) {
  CellIndex* out = ensure_size(table, rows.count * count);
  for_each_several_nearest(points, rows, cells, count, [&](std::size_t i, const auto& nearest) {
    for (std::size_t rank = 0; rank < count; ++rank)
      out[i * count + rank] = static_cast<CellIndex>(nearest[rank].second);
  });
  return {&cells, count, out, count};
}

}  // namespace kseed::detail
