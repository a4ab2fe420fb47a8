// Stratified uniform sampling of rows.
#pragma once

#include <algorithm>
#include <cstddef>

#include "kseed/core/random.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// Cuts the rows of positive weight in up to `count` strata, and draws one row from each, in order.
// The strata begin at a random row and wrap around, so that every row is equally likely.
inline WeightedRows stratified_sample(const Data& data, std::size_t count, Random& random) {
  const std::size_t n = data.weights().n_positive();
  if (n == 0) return {};
  count = std::min(count, n);
  WeightedRows sample;
  sample.resize(count);
  for (std::size_t i = 0, start = random.below(n); i < count; ++i) {
    const std::size_t length = n / count + (i < n % count ? 1 : 0);
    sample.rows[i] = (start + random.below(length)) % n;
    start += length;
  }
  std::rotate(sample.rows.begin(), std::min_element(sample.rows.begin(), sample.rows.end()),
              sample.rows.end());
  // sample.rows holds ranks among the rows of positive weight. Convert them to row indices.
  for (std::size_t i = 0, row = 0, rank = 0; i < count; ++i) {
    if (n == data.size()) row = rank = sample.rows[i];
    for (; rank < sample.rows[i] || data.weights()[row] == 0; ++row)
      rank += data.weights()[row] > 0 ? 1 : 0;
    sample.rows[i] = row;
    sample.weights[i] = data.weights()[row];
  }
  return sample;
}

}  // namespace kseed::detail
