// Stratified uniform sampling of rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

struct WeightedRows {
  std::vector<std::size_t> rows;
  std::vector<double> weights;  // in the units of RowWeights
};

inline std::size_t count_rows_with_weight(const Data& data) {
  std::size_t count = data.size();
  for (std::size_t row = 0; !data.weights().uniform() && row < data.size(); ++row)
    count -= data.weights()[row] == 0 ? 1 : 0;
  return count;
}

// Cuts the rows of positive weight in up to `count` strata, and draws one row from each, in order.
// The strata begin at a random row and wrap around, so that every row is equally likely.
inline WeightedRows stratified_sample(const Data& data, std::size_t count, Random& random) {
  const std::size_t n = count_rows_with_weight(data);
  if (n == 0) return {};
  count = std::min(count, n);
  WeightedRows sample{std::vector<std::size_t>(count), std::vector<double>(count)};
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
