// Chooses the filter for one pass: float, quantized, or projected onto principal axes.
//
// A quantized or projected filter (a sketch) scores faster, but must convert each row and rules out
// fewer centers. It is used if a trial on 32 rows predicts a 10% saving. No result depends on it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "kseed/distance/block.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/distance/principal_axes.hpp"
#include "kseed/distance/projection.hpp"
#include "kseed/distance/quantized_centers.hpp"
#include "kseed/simd/quantized_dispatch.hpp"

namespace kseed::detail {

// Lets tests force a projection to this many words wherever one is allowed, or with 0 forbid it.
inline std::optional<std::size_t> projection_override;

// Estimates CPU cycles per row, if `scored` centers are scored and `rescored` need a second check.
struct FilterCycles {
  double d;
  double scored;

  static double float_rate() {
    constexpr double kScalarRate = 3;
    const QuantizedKernels* rates = quantized_candidate();
    return rates != nullptr ? rates->float_rate : kScalarRate;
  }
  double to_read() const { return 0.3 * d; }
  double to_rank() const { return 20 + 0.3 * scored; }
  double to_project(std::size_t words) const {
    constexpr double kCachedColumns = 128;  // wider panels spill from the L1 to the L2 cache
    return 2 * to_read() + 10 + std::max(0.0, d - kCachedColumns) +
           d * static_cast<double>(words) / float_rate();
  }
  double to_rescore(double rescored) const { return rescored * (50 + 0.25 * d); }

  double in_float() const { return to_read() + to_rank() + scored * d / float_rate(); }
  double quantized(const QuantizedKernels& kernels, double rescored) const {
    return to_read() + to_rank() + 60 + 1.3 * d + scored * (d + 16) / kernels.rate +
           to_rescore(rescored);
  }
  double projected(std::size_t words, double rescored) const {
    return to_project(words) + to_rank() + scored * static_cast<double>(words) / float_rate() +
           to_rescore(rescored);
  }
};

class Filter {
 public:
  struct Pass {
    Rows trial_rows;  // the trial samples 32 of these rows
    std::size_t rows;
    std::optional<double> scored = {};  // centers scored per row, if not the whole subset
    double measured = 0;                // distances per row that any filter must compute
    // A projection gives far looser bounds for centers beyond the nearest. Allow it only if the
    // pass does exactly the same search as the trial.
    bool may_project = true;
  };
  // A callback that processes a tile in the trial as the real pass will.
  using Search = std::function<void(Block&, const ScoreTile&)>;

  Filter(Points& points, const Centers& centers, CenterSubset subset, const Pass& pass,
         const Search& search)
      : points_(points),
        centers_(centers),
        subset_(subset),
        pass_(pass),
        model_{static_cast<double>(points.dims()),
               pass.scored.value_or(static_cast<double>(subset.count))},
        cycles_(model_.in_float()) {
    centers.pack_panels(points.job());
    // Keep the float filter unless the pass costs far more than the trial and converting centers.
    if (static_cast<double>(pass.rows) * model_.scored <
        12 * kTrialRows * static_cast<double>(subset.count))
      return;
    if (!centers.scaling().filtered() || centers.scaling().sparse()) return;
    if (const std::size_t words = projection_override.value_or(0); pass.may_project && words > 0) {
      force_projection(words);
    } else {
      choose(search);
    }
    subset_.sketch = {quantized_.get(), projected_.get()};
  }

  CenterSubset subset() const { return subset_; }
  // The estimated cycles per row of the chosen filter, and their ratio to the float filter's.
  double cycles() const { return cycles_; }
  double share_of_float() const { return cycles_ / model_.in_float(); }

 private:
  using Trial = FilterHistory::Trial;

  static constexpr std::size_t kTrialRows = 2 * kPanel;
  // A trial is serial, so small passes that follow each other share one, for this many rows.
  static constexpr std::size_t kRowsPerTrial = 2048 * kTrialRows;
  static constexpr double kMargin = 0.9;  // the estimates are rough
  static constexpr std::size_t kWidths[] = {8, 16, 24, 32, 48, 64, 96};
  // A search for principal axes may cost 2% of the cycles of all passes so far. It is repeated only
  // when that total has grown fourfold, because the centers move less and less.
  static constexpr double kShareForAxes = 0.02;
  static constexpr double kGrowthBetweenSearches = 4;
  // If share_outside() of the axes exceeds this, a trial would rule out few pairs, so none is run.
  static constexpr double kMostOutside = 0.15;

  void choose(const Search& search) {
    FilterHistory& history = points_.filter_history();
    const bool may_project = pass_.may_project && !projection_override;
    if (may_project && history.projection)
      try_projection(history.projection, history.projected, search);
    try_quantized(history.quantized, search);
    if (!may_project) return;
    history.cycles += cycles_ * static_cast<double>(pass_.rows);
    if (history.cycles >= kGrowthBetweenSearches * history.cycles_at_search)
      search_axes(history, search);
  }

  double to_beat() const { return projected_ || quantized_ ? cycles_ : kMargin * cycles_; }

  // Whether an earlier trial serves for this pass too. It must have had about as many centers.
  bool reuse(Trial& last) const {
    const auto [fewer, more] = std::minmax(last.centers, subset_.count);
    if (more > fewer + fewer / 8 || last.measured != pass_.measured || last.rows_left < pass_.rows)
      return false;
    last.rows_left -= pass_.rows;
    return true;
  }

  // Finds the distances per row that the sketch leaves to compute, beyond pass_.measured.
  Trial trial(Sketch sketch, const Search& search) {
    std::size_t rows[kTrialRows];
    for (std::size_t i = 0; i < kTrialRows; ++i)
      rows[i] = pass_.trial_rows[stratum_member(i, kTrialRows, pass_.trial_rows.count)];
    Block& block = points_.block();
    block.load(Rows::listed(rows, kTrialRows));
    const std::size_t before = block.measured();
    block.for_each_tile(centers_, {subset_.indices, subset_.count, sketch},
                        [&](const ScoreTile& tile) { search(block, tile); });
    block.flush_count();
    const auto measured = static_cast<double>(block.measured() - before) / kTrialRows;
    return {subset_.count, pass_.measured, kRowsPerTrial - std::min(kRowsPerTrial, pass_.rows),
            std::max(0.0, measured - pass_.measured)};
  }

  void try_quantized(Trial& last, const Search& search) {
    const auto may_win = [&](const QuantizedKernels* kernels) {
      return kernels != nullptr && model_.quantized(*kernels, 0) < to_beat();
    };
    if (!may_win(quantized_candidate()) || !may_win(quantized_kernels())) return;
    const bool is_known = reuse(last);
    if (is_known && !(model_.quantized(*quantized_kernels(), last.rescored) < to_beat())) return;
    auto quantized =
        std::make_unique<QuantizedCenters>(*quantized_kernels(), centers_, subset_, points_.job());
    if (!is_known) last = trial({quantized.get()}, search);
    const double cycles = model_.quantized(quantized->kernels(), last.rescored);
    if (!(cycles < to_beat())) return;
    cycles_ = cycles;
    quantized_ = std::move(quantized);
    projected_.reset();
  }

  bool may_win(std::size_t words) const {
    return 2 * words <= points_.dims() && model_.projected(words, 0) < to_beat();
  }

  // Returns about the cycles that the trial took.
  double try_projection(const std::shared_ptr<const Projection>& projection, Trial& last,
                        const Search& search) {
    const std::size_t words = projection->words();
    if (!may_win(words)) return 0;
    auto projected =
        std::make_unique<ProjectedCenters>(projection, centers_, subset_, points_.job());
    if (!reuse(last)) last = trial({nullptr, projected.get()}, search);
    const double cycles = model_.projected(words, last.rescored);
    if (cycles < to_beat()) {
      cycles_ = cycles;
      projected_ = std::move(projected);
      quantized_.reset();
    }
    return static_cast<double>(subset_.count) * model_.to_project(words) + kTrialRows * cycles;
  }

  // Tries more and more axes, while a projection could still be fastest and the budget lasts.
  void search_axes(FilterHistory& history, const Search& search) {
    const std::size_t d = points_.dims();
    const std::size_t k = subset_.count;
    double budget = kShareForAxes * history.cycles;
    std::optional<PrincipalAxes> axes;
    for (const std::size_t words : kWidths) {
      const std::size_t known = axes ? axes->size() : 0;
      for (std::size_t first = known; first < words; first += kPanel)
        budget -= PrincipalAxes::cycles_to_extend(k, d, first);
      if (budget < 0 || !may_win(words)) break;
      if (!axes) axes.emplace(centers_, subset_);
      while (axes->size() < words) axes->extend(points_.job());
      // If the first axes explain this little variance, no number of axes will save time.
      if (axes->share_outside(axes->size()) > 2 * kMostOutside) break;
      // Reading wide rows dominates the cost, so the narrowest projections are not worth a trial.
      if (axes->share_outside(words - 1) > kMostOutside || (words <= kPanel && 40 * words < d))
        continue;
      Trial fresh;
      budget -= try_projection(std::make_shared<Projection>(axes->data(), words, d), fresh, search);
    }
    if (!axes) return;
    history.cycles_at_search = history.cycles;
    history.projected = {};
    history.projection = projected_ ? projected_->projection() : nullptr;
  }

  void force_projection(std::size_t words) {
    if (words > points_.dims()) return;
    std::shared_ptr<const Projection>& projection = points_.filter_history().projection;
    if (!projection) {
      PrincipalAxes axes(centers_, subset_);
      while (axes.size() < words) axes.extend(points_.job());
      projection = std::make_shared<Projection>(axes.data(), words, points_.dims());
    }
    cycles_ = 0;
    projected_ = std::make_unique<ProjectedCenters>(projection, centers_, subset_, points_.job());
  }

  Points& points_;
  const Centers& centers_;
  CenterSubset subset_;
  Pass pass_;
  FilterCycles model_;
  double cycles_;
  std::unique_ptr<QuantizedCenters> quantized_;
  std::unique_ptr<ProjectedCenters> projected_;
};

}  // namespace kseed::detail
