// The memory that a fit may take beyond X, the result and a small multiple of the centers: 64 MB,
// 32 bytes a row and a quarter of X. Whatever can trade memory for speed or quality asks here.
#pragma once

#include <cstddef>

#include "kseed/core/assert.hpp"

namespace kseed::detail {

inline constexpr std::size_t kAllowedBytes = std::size_t{64} << 20U;
inline constexpr std::size_t kAllowedBytesPerRow = 32;
// For the blocks, tiles and lists of moves that every stage has.
inline constexpr std::size_t kWorkspaceBytes = std::size_t{24} << 20U;

// What is left for a stage's one large structure, while other arrays take `used_per_row` bytes.
// If its size can change a result, `x_bytes` must not depend on X's type: count one byte a value.
inline std::size_t spare_bytes(std::size_t rows, std::size_t x_bytes,
                               std::size_t used_per_row = kAllowedBytesPerRow) {
  KSEED_ASSERT(used_per_row <= kAllowedBytesPerRow);
  return kAllowedBytes - kWorkspaceBytes + (kAllowedBytesPerRow - used_per_row) * rows +
         x_bytes / 4;
}

}  // namespace kseed::detail
