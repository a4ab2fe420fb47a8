// The pilot: a sample of up to 256 rows, on which a call compares methods without a pass over X.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/rows/stratified_sample.hpp"

namespace kseed::detail {

inline constexpr std::size_t kPilotRows = 256;

// Samples the rows of positive weight by strata, so that periodic data cannot bias the sample. It
// is shuffled, so that any prefix is a fair sample too. It does not depend on the caller's seed.
inline Buffer<std::size_t> draw_pilot(const Data& data) {
  Random random(0);
  Buffer<std::size_t> rows = stratified_sample(data, kPilotRows, random).rows;
  if (rows.empty()) return {0};
  for (std::size_t i = 1; i < rows.size(); ++i) std::swap(rows[i], rows[random.below(i + 1)]);
  return rows;
}

// A sum over a pilot, in which the largest tenth of the values are lowered to the next largest.
inline double winsorized_sum(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  const std::size_t last_kept = values.size() - 1 - values.size() / 10;
  std::fill(&values[last_kept], values.data() + values.size(), double{values[last_kept]});
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// Whether the rows are like text: at least 128 columns, and under 1/16 non-zero. The values decide,
// not the storage format. All-zero rows, such as padding, are ignored.
inline bool mostly_zeros(const Data& data, Rows pilot) {
  constexpr std::size_t kFewestColumns = 128;
  if (data.all_columns() < kFewestColumns) return false;
  const std::size_t most_each = data.all_columns() / 16;
  Entries entries;
  std::size_t nonzeros = 0;
  std::size_t rows = 0;
  for (std::size_t i = 0; i < pilot.count && nonzeros < most_each * pilot.count; ++i) {
    entries.resize(0);
    data.append(pilot[i], entries);
    nonzeros += entries.size();
    rows += entries.size() > 0 ? 1 : 0;
  }
  return nonzeros < most_each * std::max<std::size_t>(rows, 1);
}

}  // namespace kseed::detail
