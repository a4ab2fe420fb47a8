// The memory that a fit may use beyond X, the result and a small multiple of the centers: 64 MB, 32
// bytes per row and a quarter of X. Code that trades memory for speed or quality uses this limit.
#pragma once

#include <cstddef>

#include "kseed/core/assert.hpp"

namespace kseed::detail {

inline constexpr std::size_t kAllowedBytes = std::size_t{64} << 20U;
inline constexpr std::size_t kAllowedBytesPerRow = 32;
// The part of the allowance reserved for the blocks, tiles and move lists that every stage needs.
inline constexpr std::size_t kWorkspaceBytes = std::size_t{24} << 20U;

// Returns the bytes left for a stage's one large structure, if other arrays take `used_per_row`. If
// its size can change a result, `x_bytes` must not depend on X's type: count one byte per value.
inline std::size_t spare_bytes(std::size_t rows, std::size_t x_bytes,
                               std::size_t used_per_row = kAllowedBytesPerRow) {
  KSEED_ASSERT(used_per_row <= kAllowedBytesPerRow);
  return kAllowedBytes - kWorkspaceBytes + (kAllowedBytesPerRow - used_per_row) * rows +
         x_bytes / 4;
}

// The bytes for each row's probes and shortlist.
inline std::size_t spare_bytes_for_lists(std::size_t rows, std::size_t columns) {
  constexpr std::size_t kUsedPerRow =
      12;  // its index, its label, and that label's copy in the sums
  return spare_bytes(rows, rows * columns, kUsedPerRow) / rows;
}

}  // namespace kseed::detail
