// Which stages a default fit has, and how much each may do. This goes by the shape and the values
// of X alone, never by its type or storage. docs/methods.md tells the whole story.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "kseed/distance/points.hpp"
#include "kseed/rows/memory_allowance.hpp"

namespace kseed::detail {

struct Shape {
  std::size_t n;
  std::size_t d;
  std::size_t k;
  bool cosine = false;
  bool mostly_zeros = false;
  std::size_t affordable_seeds = kMaxClusters;
  bool is_sample = false;  // of an X whose passes are dear, however quick its own are
};

struct SeedPlan {
  std::size_t n_seeds = 0;    // merged down to k. With n of them and no cells, every row is one.
  std::size_t n_cells = 0;    // the first seeds, against which every row is measured
  bool within_cells = false;  // the others are drawn cell by cell, and searches use inverted lists
  std::size_t mean_rows = 0;  // a sample for the seeds' means, or 0 for all the rows
  std::size_t n_updates = 1;  // of those means
  bool by_hartigan = false;   // in place of Lloyd's update
};

enum class Hartigan : std::uint8_t { none, on_shortlists, on_sparse_rows };

struct Plan {
  bool one_column = false;      // the optimum, and no other stage
  std::size_t sample_rows = 0;  // all that seeding and annealing see, or 0 for X itself
  SeedPlan seeds;
  std::size_t draws = 0;  // rows in all the batches of annealing, or 0 for none. It needs cells.
  std::size_t steps = 0;
  Hartigan hartigan = Hartigan::none;  // on shortlists it needs cells, and no sample
  std::size_t rounds = 1;              // of finding shortlists, and sweeping them
  std::size_t most_sweeps = 0;         // in a round
  double least_sweep_gain = 0;         // a share of the cost
  double least_lloyd_gain = 0;         // the same for an update, or 0 for scikit-learn's rule alone
  bool streams = false;                // Lloyd keeps no bounds
};

namespace planning {

inline constexpr double kUsualTol = 1e-4;
// A smaller one, down to 0, makes only Lloyd go on for longer.
inline constexpr double kFinestTol = kUsualTol / 16;

// Four seeds a center find every cluster that matters, and leave the merge a choice.
inline constexpr std::size_t kSeedsPerCenter = 4;
// Few centers gain from twice as many, which in few columns cost little.
inline constexpr std::size_t kCheapSeeds = 256;
inline constexpr std::size_t kCheapSeedColumns = 64;
// Enough for a mean at each seed.
inline constexpr std::size_t kMeanRowsPerCenter = 24;
// Below this many seeds, comparing a row with all of them is no slower than with its cell's.
inline constexpr std::size_t kSeedsForCells = 1024;

// Cells and samples pay from this many rows on, once a pass takes about a tenth of a millisecond.
inline constexpr std::size_t kManyRows = 4000;
inline constexpr double kLargePass = 0x1p22;  // products
// With this many seeds, cells pay however few the rows for each.
inline constexpr std::size_t kManySeeds = 8192;
// From here on a sweep over shortlists is far cheaper than a pass.
inline constexpr double kSlowPass = 0x1p30;
inline constexpr double kSlowRow = 0x1p13;

// With fewer, a batch has too little for each center, and the merge ends up to 3% lower.
inline constexpr std::size_t kRowsPerCenterToAnneal = 64;
// With fewer, Lloyd converges in less time than the steps would take.
inline constexpr std::size_t kRowsToAnneal = 16384;
// The rows that place k centers follow k, not n. Half as many end up to 0.3% higher.
inline constexpr double kDrawsPerCenter = 2000;
// So small a part of X takes little time beside the last passes.
inline constexpr double kFreeShare = 1.0 / 12;
// Past two passes' worth, Hartigan's method or Lloyd gains more in the same time.
inline constexpr double kMostEpochs = 2;
// Few centers have the most to lose in a poor local minimum, and their draws are quick: these take
// a few milliseconds.
inline constexpr double kQuickDraws = 1e5;
inline constexpr double kQuickProducts = 1e8;
inline constexpr double kQuickDrawsPerCenter = 2 * kDrawsPerCenter;
inline constexpr double kMostQuickEpochs = 5;
// A mean in many columns needs more rows, which few centers can afford in tens of milliseconds.
// Without them, fits of noise end up to 1% higher.
inline constexpr double kDrawsPerValue = 1000;
inline constexpr double kAffordableProducts = 8e8;
// A schedule counts its rows in 32 bits.
inline constexpr double kMostDraws = 0x1p29;
// A sample takes a pass of its own, and its copy must fit the memory allowance.
inline constexpr double kLargestSampleShare = 0.25;

// Momentum needs this many rows a center in a batch, and relocation enough steps.
inline constexpr double kBatchRowsPerCenter = 20;
inline constexpr double kFewestBatchRowsPerCenter = 2.5;
inline constexpr double kFewestSteps = 50;
inline constexpr double kMostSteps = 200;

// Hartigan's rule differs from Lloyd's only in clusters that are small.
inline constexpr std::size_t kCentersForSparseMoves = 9;
// With fewer centers or columns, sweeps take longer than the iterations that they save.
inline constexpr std::size_t kCentersForShortlists = 33;
inline constexpr std::size_t kColumnsForShortlists = 16;
inline constexpr double kMostSweeps = 100;
// Shortlists from a merged start go stale as its centers move. Annealed centers move little.
inline constexpr double kRoundsAfterMerge = 3;

// A stage ends at a gain of tol times these: the dearer its next step, the sooner.
inline constexpr double kSparseSweepGain = 0.2;
inline constexpr double kSweepGain = 2;
inline constexpr double kBoundedUpdateGain = 1;
inline constexpr double kStreamedUpdateGain = 50;

// 1 at the usual tol, a third at 1e-2, and at most 2. Square roots have the same bits everywhere.
inline double effort_for(double tol) {
  return std::sqrt(std::sqrt(kUsualTol / std::max(tol, kFinestTol)));
}

inline std::size_t count(double value) { return static_cast<std::size_t>(value); }

// A pair has a fixed cost too, about that of 16 columns.
inline double products_a_row(const Shape& shape) {
  return static_cast<double>(shape.k * (shape.d + 16));
}

inline bool is_large(const Shape& shape, std::size_t n_seeds) {
  const double pass = static_cast<double>(shape.n) * products_a_row(shape);
  return shape.k > 1 && shape.k < shape.n && shape.n >= kManyRows &&
         (pass >= kLargePass || shape.is_sample) &&
         (4 * n_seeds <= shape.n || n_seeds >= kManySeeds);
}

inline bool has_slow_passes(const Shape& shape) {
  const auto row = static_cast<double>(shape.k * shape.d);
  return shape.k >= kCentersForShortlists && shape.d >= kColumnsForShortlists && row >= kSlowRow &&
         static_cast<double>(shape.n) * row >= kSlowPass;
}

// At the usual effort, or 0 where annealing does not suit.
inline double usual_draws(const Shape& shape) {
  if (shape.mostly_zeros || shape.n < std::max(kRowsPerCenterToAnneal * shape.k, kRowsToAnneal))
    return 0;
  const auto n = static_cast<double>(shape.n);
  const double enough = std::max(kDrawsPerCenter * static_cast<double>(shape.k), kFreeShare * n);
  const double quick = std::min({kQuickDraws, kQuickDrawsPerCenter * static_cast<double>(shape.k),
                                 kQuickProducts / products_a_row(shape), kMostQuickEpochs * n});
  const double by_values = std::min({kDrawsPerValue * static_cast<double>(shape.k * shape.d),
                                     kAffordableProducts / products_a_row(shape), n / 2});
  return std::max({std::min(enough, kMostEpochs * n), quick, by_values});
}

inline std::size_t steps_for(std::size_t draws, std::size_t k) {
  const double each = static_cast<double>(draws) / static_cast<double>(k);
  const double fewest = std::clamp(each / kFewestBatchRowsPerCenter, 1.0, kFewestSteps);
  return count(std::clamp(each / kBatchRowsPerCenter, fewest, kMostSteps));
}

// The merge of m seeds takes about 24m + 3m²/k draws' time. It gets a sixth of annealing's.
inline std::size_t seeds_before_annealing(std::size_t usual, std::size_t draws, std::size_t k) {
  return draws >= 1000 * k ? usual : std::min(usual, draws >= 400 * k ? 2 * k : k);
}

// In few columns, cells are cheap to find. Among rows of few non-zeros, they say little.
inline std::size_t cells_for(const Shape& shape, std::size_t n_seeds) {
  const double root = std::sqrt(static_cast<double>(n_seeds));
  return std::min(n_seeds, shape.mostly_zeros ? 4 : count((shape.d <= 4 ? 6 : 2) * root));
}

// Without annealing, better means are worth a part of a pass, and a whole one where pivots make it
// cheap.
inline std::size_t rows_for_final_means(const Shape& shape) {
  if (shape.mostly_zeros) return shape.n / 12;
  return shape.d <= 4 && shape.k > 32 ? shape.n : shape.n / 6;
}

// However rough, a fit needs a few rows for each center.
inline std::size_t fewest_draws(const Shape& shape) {
  return kMeanRowsPerCenter * shape.k + kManyRows / 4;
}

// For a large fit, whose sample and draws are planned.
inline SeedPlan seeds_in_cells(const Shape& shape, const Plan& plan, double effort) {
  const std::size_t k = shape.k;
  SeedPlan seeds;
  seeds.n_seeds = plan.seeds.n_seeds;
  if (shape.d <= kCheapSeedColumns)
    seeds.n_seeds =
        std::max(seeds.n_seeds, std::min({2 * kSeedsPerCenter * k, kCheapSeeds, shape.n / 64}));
  if (plan.draws > 0) {
    seeds.n_seeds = seeds_before_annealing(seeds.n_seeds, plan.draws, k);
  } else {
    seeds.n_seeds =
        k + count(std::clamp(effort, 0.25, 1.0) * static_cast<double>(seeds.n_seeds - k));
  }
  seeds.n_cells = cells_for(shape, seeds.n_seeds);
  seeds.within_cells = seeds.n_seeds >= kSeedsForCells && !shape.mostly_zeros;
  seeds.by_hartigan = plan.hartigan == Hartigan::on_sparse_rows;
  const std::size_t rows = std::max(
      {kMeanRowsPerCenter * k, kManyRows, plan.draws > 0 ? 0 : rows_for_final_means(shape)});
  if (2 * rows < (plan.sample_rows > 0 ? plan.sample_rows : shape.n)) seeds.mean_rows = rows;
  return seeds;
}

}  // namespace planning

inline Shape shape_of(const Points& points, std::size_t k) {
  const Data& data = points.data();
  constexpr std::size_t kBytesPerValue = 28;  // exact, packed, anchor and sum
  const std::size_t n = data.size();
  return {n,
          data.all_columns(),
          k,
          data.cosine(),
          k > 1 && k < n && mostly_zeros(data, points.pilot()),
          spare_bytes(n, n * data.width()) / kBytesPerValue / data.dims()};
}

// Fewer than usual where those would not fit the memory allowance.
inline std::size_t seed_count(const Shape& shape) {
  const std::size_t k = shape.k;
  if (k == 1) return 1;
  // With this few rows a center, a merge of fewer than all of them has too little to choose from.
  if (2 * shape.n <= 5 * k && shape.n <= kMaxClusters) return shape.n;
  return std::min({planning::kSeedsPerCenter * k, std::max(k + k / 2, shape.affordable_seeds),
                   shape.n, kMaxClusters});
}

// The merged start on its own, from all the rows.
inline SeedPlan plan_merge(const Shape& shape) {
  SeedPlan seeds;
  seeds.n_seeds = seed_count(shape);
  // Fewer seeds miss more clusters, and make up for it with the passes that they save.
  seeds.n_updates = divide_up(3 * shape.k + shape.k / 2, seeds.n_seeds);
  return seeds;
}

inline Plan plan_fit(const Shape& shape, double tol, std::size_t max_iter) {
  using namespace planning;  // NOLINT(*-using-namespace)
  Plan plan;
  plan.one_column = shape.k > 1 && shape.d == 1 && !shape.cosine;
  if (plan.one_column) return plan;

  // No stage may do much more than the iterations that the caller allows.
  const auto iterations = static_cast<double>(max_iter);
  const double effort = effort_for(tol);
  const double sweep_tol = std::max(tol, kFinestTol);
  plan.most_sweeps = count(std::min(2 * iterations, kMostSweeps));
  plan.seeds = plan_merge(shape);
  const bool sparse_moves = shape.mostly_zeros && shape.k >= kCentersForSparseMoves;
  if (sparse_moves) {
    plan.hartigan = Hartigan::on_sparse_rows;
    plan.least_sweep_gain = kSparseSweepGain * sweep_tol;
  }
  if (!is_large(shape, plan.seeds.n_seeds)) return plan;

  const auto n = static_cast<double>(shape.n);
  const double draws = usual_draws(shape);
  if (draws > 0) {
    plan.draws = std::max(count(std::min({effort * draws, iterations * n, kMostDraws})),
                          fewest_draws(shape));
    plan.steps = steps_for(plan.draws, shape.k);
    if (std::min(std::max(effort, 1.0) * draws, kMostDraws) < kLargestSampleShare * n)
      plan.sample_rows = plan.draws;
  }
  plan.seeds = seeds_in_cells(shape, plan, effort);

  const bool sees_every_row = plan.sample_rows == 0 && (draws == 0 || draws >= n);
  if (has_slow_passes(shape) && sees_every_row && !shape.mostly_zeros) {
    plan.hartigan = Hartigan::on_shortlists;
    if (draws == 0) plan.rounds = count(std::clamp(effort * kRoundsAfterMerge, 1.0, iterations));
    plan.least_sweep_gain = kSweepGain * sweep_tol;
  }

  const bool is_nearly_converged = draws > 0 || plan.hartigan != Hartigan::none;
  const bool passes_are_dear = plan.sample_rows > 0 || has_slow_passes(shape) || sparse_moves;
  plan.streams = tol > 0 && is_nearly_converged && passes_are_dear;
  if (plan.streams || shape.n >= kRowsToAnneal)
    plan.least_lloyd_gain = tol * (plan.streams ? kStreamedUpdateGain : kBoundedUpdateGain);
  return plan;
}

}  // namespace kseed::detail
