// Stratified uniform sampling of rows.
#pragma once

#include <algorithm>
#include <cstddef>

#include "kseed/core/random.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// Cuts [0, n) in up to `count` strata, and draws one number from each, in order. The strata begin
// at a random place and wrap around, so that every number is equally likely.
inline Buffer<std::size_t> stratified_ranks(std::size_t n, std::size_t count, Random& random) {
  if (n == 0) return {};
  count = std::min(count, n);
  Buffer<std::size_t> ranks(count);
  for (std::size_t i = 0, start = random.below(n); i < count; ++i) {
    const std::size_t length = n / count + (i < n % count ? 1 : 0);
    ranks[i] = (start + random.below(length)) % n;
    start += length;
  }
  std::rotate(ranks.begin(), std::min_element(ranks.begin(), ranks.end()), ranks.end());
  return ranks;
}

// Draws up to `count` of the rows of positive weight, in order.
inline WeightedRows stratified_sample(const Data& data, std::size_t count, Random& random) {
  const std::size_t n = data.weights().n_positive();
  WeightedRows sample = {stratified_ranks(n, count, random), {}};
  count = sample.rows.size();
  sample.resize(count);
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
