// Chooses between the float filter and a narrow one, for one pass.
//
// A narrow filter multiplies faster, but has to round each row and leaves more rows to settle. It
// is used where a count on a few rows shows that it wins by a clear margin.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "kseed/distance/block.hpp"
#include "kseed/distance/narrow_centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/simd/narrow_choice.hpp"

namespace kseed::detail {

class Filter {
 public:
  struct Pass {
    Rows like;  // some of these are tried
    std::size_t rows;
    std::optional<double> scored;  // centers for each row, where that is not all of the choice
  };

  // search(block, strip) does with a strip what the pass will.
  template <class Search>
  Filter(Points& points, const Centers& centers, Choice choice, Pass pass, const Search& search)
      : choice_(choice) {
    const auto count = static_cast<double>(choice.count);
    const double each = pass.scored.value_or(count);
    // Rounding the centers and the trial must be small beside the pass.
    if (static_cast<double>(pass.rows) * each < 12 * kTrialRows * count) return;
    if (!centers.frame().filtered() || centers.frame().sparse()) return;
    const auto wins = [&](const NarrowKernels* narrow, double settled) {
      return narrow != nullptr && pays(*narrow, static_cast<double>(points.dims()), each, settled);
    };
    if (!wins(narrow_candidate(), 0) || !wins(narrow_kernels(), 0)) return;
    choice_.narrow = &narrow_.emplace(*narrow_kernels(), centers, choice, points.job());

    std::size_t rows[kTrialRows];
    for (std::size_t i = 0; i < kTrialRows; ++i)
      rows[i] = pass.like[spaced(i, kTrialRows, pass.like.count)];
    Block& block = points.block();
    block.load(Rows::listed(rows, kTrialRows));
    const std::size_t before = block.measured();
    block.for_each_strip(centers, choice_, [&](const Strip& strip) { search(block, strip); });
    block.hand_in_count();
    const auto settled = static_cast<double>(block.measured() - before) / kTrialRows;
    if (!wins(narrow_kernels(), settled)) choice_.narrow = nullptr;
  }
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;

  Choice choice() const { return choice_; }

 private:
  static constexpr std::size_t kTrialRows = 2 * kPanel;

  // In cycles a row.
  static bool pays(const NarrowKernels& narrow, double d, double scored, double settled) {
    const double common = 20 + 0.3 * d + 0.3 * scored;
    const double with_float = common + scored * d / narrow.float_rate;
    const double with_narrow =
        common + 60 + 1.3 * d + scored * (d + 16) / narrow.rate + settled * (50 + 0.25 * d);
    return with_narrow < 0.9 * with_float;
  }

  Choice choice_;
  std::optional<NarrowCenters> narrow_;
};

}  // namespace kseed::detail
