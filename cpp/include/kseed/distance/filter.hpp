// Chooses between the float filter and a quantized one, for one pass.
//
// A quantized filter multiplies faster, but has to round each row and leaves more rows to resolve.
// It is used where a count on a few rows shows that it wins by a clear margin.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "kseed/distance/block.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/distance/quantized_centers.hpp"
#include "kseed/simd/quantized_dispatch.hpp"

namespace kseed::detail {

class Filter {
 public:
  struct Pass {
    Rows like;  // some of these are tried
    std::size_t rows;
    std::optional<double> scored;  // centers for each row, where that is not all of the subset
  };

  // search(block, tile) does with a tile what the pass will.
  template <class Search>
  Filter(Points& points, const Centers& centers, CenterSubset subset, Pass pass,
         const Search& search)
      : subset_(subset) {
    const auto count = static_cast<double>(subset.count);
    const double each = pass.scored.value_or(count);
    // Rounding the centers and the trial must be small beside the pass.
    if (static_cast<double>(pass.rows) * each < 12 * kTrialRows * count) return;
    if (!centers.scaling().filtered() || centers.scaling().sparse()) return;
    const auto wins = [&](const QuantizedKernels* quantized, double rescored) {
      return quantized != nullptr &&
             pays(*quantized, static_cast<double>(points.dims()), each, rescored);
    };
    if (!wins(quantized_candidate(), 0) || !wins(quantized_kernels(), 0)) return;
    subset_.quantized = &quantized_.emplace(*quantized_kernels(), centers, subset, points.job());

    std::size_t rows[kTrialRows];
    for (std::size_t i = 0; i < kTrialRows; ++i)
      rows[i] = pass.like[spaced(i, kTrialRows, pass.like.count)];
    Block& block = points.block();
    block.load(Rows::listed(rows, kTrialRows));
    const std::size_t before = block.measured();
    block.for_each_tile(centers, subset_, [&](const ScoreTile& tile) { search(block, tile); });
    block.flush_count();
    const auto rescored = static_cast<double>(block.measured() - before) / kTrialRows;
    if (!wins(quantized_kernels(), rescored)) subset_.quantized = nullptr;
  }
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;

  CenterSubset subset() const { return subset_; }

 private:
  static constexpr std::size_t kTrialRows = 2 * kPanel;

  // In cycles a row.
  static bool pays(const QuantizedKernels& quantized, double d, double scored, double rescored) {
    const double common = 20 + 0.3 * d + 0.3 * scored;
    const double with_float = common + scored * d / quantized.float_rate;
    const double with_quantized =
        common + 60 + 1.3 * d + scored * (d + 16) / quantized.rate + rescored * (50 + 0.25 * d);
    return with_quantized < 0.9 * with_float;
  }

  CenterSubset subset_;
  std::optional<QuantizedCenters> quantized_;
};

}  // namespace kseed::detail
