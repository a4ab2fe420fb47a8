// What a default fit does. This goes by the shape and the values of X alone, never by its type or
// storage. A fit of n rows of d columns with k centers takes the first method that applies:
//
//   method               when                          stages before Lloyd's algorithm
//   one_column           d = 1, unless by cosine       the exact optimum
//   sparse               mostly zeros, as in text      merge, Hartigan among all centers
//   merge_and_hartigan   few rows, and wide            merge, Hartigan on shortlists
//   merge                few rows                      merge
//   sample               n > 4 times the draws         sample, and on it merge and anneal
//   anneal_and_hartigan  n ≤ the draws, and wide       merge, anneal, Hartigan on shortlists
//   anneal               otherwise                     merge, anneal
//
// "Few rows" is n < 8,000 or n < 64·k. "Wide" is k ≥ 16, n ≥ 4,000 and kd ≥ 8,192, or twice that
// under 16 columns. The "draws" are the rows in all the batches of annealing: as a rule 2,000k, but
// from n/12 to 2n. "Merge" is the start of merged_start.hpp.
//
// Each budget is continuous in n. As n outgrows the draws, the stages that read all of X stop at
// ever larger gains, so that little is left of a stage where the next method drops it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "kseed/core/options.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/refine/hartigan/shortlist_moves.hpp"
#include "kseed/refine/partner_search.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/search/coarse_quantizer.hpp"

namespace kseed::detail {

struct Shape {
  std::size_t n;
  std::size_t d;
  std::size_t k;
  bool cosine = false;
  bool mostly_zeros = false;
  std::size_t affordable_seeds = kMaxClusters;  // within the memory allowance
};

enum class Method : std::uint8_t {
  one_column,
  sparse,
  merge_and_hartigan,
  merge,
  sample,
  anneal_and_hartigan,
  anneal
};

struct SeedPlan {
  std::size_t n_seeds = 0;       // to merge down to k. With n of them, each row is one.
  std::size_t n_cells = 0;       // the first seeds, against which every row is measured
  std::size_t mean_rows = 0;     // the size of a sample for the seeds' means, or 0 for all the rows
  std::size_t n_updates = 1;     // of those means
  std::size_t fresh_starts = 0;  // rivals to the merge, fitted to those means
  bool by_hartigan = false;      // the update is Hartigan's on sparse rows, in place of Lloyd's
  bool has_lists = false;        // the cells have inverted lists
  bool keeps_probes = false;     // of all the rows, for later searches
  double loss = 0;               // the share by which inverted lists may raise the seeds' cost
};

struct Plan {
  Method method = Method::merge;
  SeedPlan seeds;
  std::size_t draws = 0;  // in all the batches of annealing, and also the size of the sample
  std::size_t steps = 0;
  std::size_t rounds = 1;       // of finding shortlists and sweeping them
  std::size_t most_sweeps = 0;  // in a round
  // A sweep, or an update by Lloyd, is the last if it saves at most this share of the cost.
  double least_sweep_gain = 0;
  double least_update_gain = 0;
  double loss = 0;       // the share by which inverted lists may raise the cost
  bool streams = false;  // Lloyd keeps no distance bounds, as it is expected to end at once
  ComputeLabels::Kind labels = ComputeLabels::exact;
  bool ends_in_lloyd = true;
  bool lloyd_may_probe = false;  // until its last assignment, if there are inverted lists

  bool anneals() const {
    return method == Method::sample || method == Method::anneal_and_hartigan ||
           method == Method::anneal;
  }
  bool has_shortlists() const {
    return method == Method::merge_and_hartigan || method == Method::anneal_and_hartigan;
  }
  bool has_hartigan() const { return method == Method::sparse || has_shortlists(); }
};

// The budgets are for this tol. Others scale them by its fourth root, at most by 2.
inline constexpr double kUsualTol = 1e-4;
// With fewer rows a pass takes microseconds, and cells, samples and shortlists save nothing.
// Annealing takes longer than Lloyd's algorithm below twice as many.
inline constexpr std::size_t kManyRows = 4000;
// With fewer, a batch has too few rows for each center, and annealing ends up to 3% above the
// merge.
inline constexpr std::size_t kRowsPerCenterToAnneal = 64;
// With fewer centers or values, Hartigan's sweeps take longer than the iterations they save.
inline constexpr std::size_t kWideSide = 16;
inline constexpr std::size_t kWideValues = 8192;
// With fewer than kWideSide columns, Lloyd's bounds are tighter, and it stays ahead up to this many
// values.
inline constexpr std::size_t kNarrowValues = 16384;

// Four seeds a center find every cluster that matters, and leave the merge a choice.
inline constexpr std::size_t kSeedsPerCenter = 4;
// The merge's time grows with the square of the seeds, so each must be paid for by this many draws.
inline constexpr double kDrawsPerSeed = 250;
// Enough for a mean at each seed.
inline constexpr std::size_t kMeanRowsPerCenter = 24;
// Shorter inverted lists would leave much of their panels empty.
inline constexpr std::size_t kShortestMeanList = 24;
// Few centers lose the most in a poor local minimum. Their fresh starts have about this many
// centers in all, and as many seeds to choose from.
inline constexpr std::size_t kFreshCenters = 64;

// The rows that it takes to place k centers follow k, not n. Half as many end up to 0.3% higher.
inline constexpr double kDrawsPerCenter = 2000;
// A mean in many columns needs more rows, so few centers get the draws that take this many
// products.
inline constexpr double kAffordableProducts = 4e8;
// This share of X takes little time beside the last passes, and lowers the cost by up to 0.7%.
inline constexpr double kFreeShare = 1.0 / 12;
// Past two passes' worth of draws, Hartigan's method or Lloyd gains more in the same time.
inline constexpr double kMostEpochs = 2;
// A sample takes a pass of its own, and its copy must fit the memory allowance.
inline constexpr double kLargestSampleShare = 0.25;
// Momentum needs this many rows a center in a batch.
inline constexpr double kBatchRowsPerCenter = 20;
// Relocation needs this many steps, and on a lattice of clusters gains from up to 4 times as many.
inline constexpr double kFewestSteps = 50;

// Shortlists from a merged start go stale as its centers move. Annealed centers move little.
inline constexpr double kRoundsAfterMerge = 3;
// The shares by which inverted lists may raise the cost, through the centers that they miss. The
// merge changes the seeds' cost far more.
inline constexpr double kLossOfLists = 0.003;
inline constexpr double kLossForSeeds = 0.01;
// The least gain at its largest, as a multiple of tol. As a rule it leaves one update.
inline constexpr double kMostGain = 50;

inline std::size_t count_of(double value) { return static_cast<std::size_t>(value); }

inline double finite_tol(double tol) { return std::max(tol, kUsualTol / 16); }

// Square roots have the same bits with every library.
inline double effort_for(double tol) { return std::sqrt(std::sqrt(kUsualTol / finite_tol(tol))); }

inline Shape shape_of(const Points& points, std::size_t k) {
  const Data& data = points.data();
  constexpr std::size_t kBytesPerValue = 28;  // of a seed: exact, packed, anchor and sum
  const std::size_t n = data.size();
  return {n,
          data.all_columns(),
          k,
          data.cosine(),
          k > 1 && k < n && mostly_zeros(data, points.pilot()),
          spare_bytes(n, n * data.width()) / kBytesPerValue / data.dims()};
}

// At the usual tol.
inline double usual_draws(const Shape& shape) {
  const auto n = static_cast<double>(shape.n);
  const auto k = static_cast<double>(shape.k);
  const auto d = static_cast<double>(shape.d);
  // A distance has a fixed cost of about 16 products.
  const double for_columns =
      std::min(kDrawsPerCenter * k * std::max(d / 2, 2.0), kAffordableProducts / (k * (d + 16)));
  return std::min(std::max({kDrawsPerCenter * k, for_columns, kFreeShare * n}), kMostEpochs * n);
}

inline Method method_for(const Shape& shape, double tol) {
  const auto [n, d, k, cosine, mostly_zeros, affordable_seeds] = shape;
  if (k > 1 && d == 1 && !cosine) return Method::one_column;
  if (mostly_zeros) return Method::sparse;
  const bool is_wide = k >= kWideSide && k * d >= (d >= kWideSide ? kWideValues : kNarrowValues) &&
                       n >= kManyRows && n < ShortlistMoves::kMostRows;
  if (k == 1 || n < 2 * kManyRows || n < kRowsPerCenterToAnneal * k)
    return is_wide && k < n ? Method::merge_and_hartigan : Method::merge;
  const double share = usual_draws(shape) / static_cast<double>(n);
  if (share * std::max(effort_for(tol), 1.0) < kLargestSampleShare) return Method::sample;
  return is_wide && share >= 1 ? Method::anneal_and_hartigan : Method::anneal;
}

// `wanted`, or fewer where those would not fit the memory allowance.
inline std::size_t seed_count(const Shape& shape, std::size_t wanted) {
  const std::size_t k = shape.k;
  if (k == 1) return 1;
  // With up to 2.5 rows a center, a merge of fewer than all the rows has too little to choose from.
  if (2 * shape.n <= 5 * k && shape.n <= kMaxClusters) return shape.n;
  return std::min({wanted, k + k / 2 + shape.affordable_seeds, shape.n, kMaxClusters});
}

inline std::size_t cells_for(std::size_t n_seeds) {
  return count_of(2 * std::sqrt(static_cast<double>(n_seeds)));
}

// The merged start on its own, from all the rows.
inline SeedPlan plan_merge(const Shape& shape) {
  SeedPlan seeds;
  seeds.n_seeds = seed_count(shape, kSeedsPerCenter * shape.k);
  // Fewer seeds miss more clusters, and make up for it with the passes that they save.
  seeds.n_updates = divide_up(kSeedsPerCenter * shape.k - shape.k / 2, seeds.n_seeds);
  return seeds;
}

inline SeedPlan plan_seeds(const Shape& shape, const Plan& plan, double effort) {
  const auto [n, d, k, cosine, mostly_zeros, affordable_seeds] = shape;
  SeedPlan seeds = plan_merge(shape);
  if (k == 1) return seeds;
  seeds.has_lists = k >= CoarseQuantizer::kFewestCenters && !mostly_zeros;
  seeds.keeps_probes = plan.has_shortlists() || (plan.method == Method::anneal && plan.draws > n);
  seeds.loss = kLossForSeeds / effort;
  if (seeds.n_seeds == n) {
    if (seeds.has_lists && n >= PartnerSearch::kFewestToList) seeds.n_cells = cells_for(n);
    return seeds;
  }
  std::size_t wanted = k + count_of(std::min(effort, 1.0) * static_cast<double>(seeds.n_seeds - k));
  if (plan.anneals())
    wanted =
        std::clamp(count_of(static_cast<double>(plan.draws) / kDrawsPerSeed), k, seeds.n_seeds);
  if (!mostly_zeros && 3 * k <= kFreshCenters) {
    // No fresh start may take longer than a pass over X.
    seeds.fresh_starts = std::min(kFreshCenters / k - 2, n / (kSeedsPerCenter * kFreshCenters));
    wanted = std::max(wanted, std::min(kFreshCenters, n / kFreshCenters));
  }
  seeds.n_seeds = seed_count(shape, wanted);
  if (n < kManyRows) return seeds;

  // At most k cells, so that a small far cluster has a cell or a high cost, and is drawn in every
  // batch either way. Among rows that are mostly zeros, cells say little.
  seeds.n_cells = std::min(k, mostly_zeros ? 4 : cells_for(seeds.n_seeds));
  if (seeds.has_lists) seeds.n_cells = std::min(seeds.n_cells, k / kShortestMeanList);
  seeds.by_hartigan = mostly_zeros;
  seeds.n_updates = 1;
  const std::size_t rows =
      std::max({kMeanRowsPerCenter * k, kManyRows,
                plan.anneals() ? 0 : count_of(kFreeShare * static_cast<double>(n))});
  if (2 * rows < (plan.method == Method::sample ? plan.draws : n)) seeds.mean_rows = rows;
  return seeds;
}

// The least gain as a multiple of tol: 1 where annealing makes two passes' worth of draws, and more
// as a pass takes longer beside those draws. A fit of few rows is quick, and goes on for longer.
inline double least_gain_for(const Shape& shape) {
  const auto n = static_cast<double>(shape.n);
  const double for_few_rows = std::min(1.0, n / (4 * kManyRows));
  return std::min(square(kMostEpochs * n / usual_draws(shape)), kMostGain) * for_few_rows;
}

// Without exact labels, a fit leaves out Lloyd's algorithm where it would gain little.
inline bool needs_lloyd(const Plan& plan, const Shape& shape, double tol) {
  // With fewer centers, exact labels add little to the time.
  constexpr std::size_t kFewestCentersToApproximate = 1024;
  if (plan.labels == ComputeLabels::exact || tol == 0) return true;
  if (plan.labels == ComputeLabels::approximate)
    return !plan.has_shortlists() || shape.k < kFewestCentersToApproximate;
  return !plan.has_hartigan() &&
         (!plan.anneals() || usual_draws(shape) > static_cast<double>(shape.n));
}

// No stage does much more than the `max_iter` passes that the caller allows.
inline Plan plan_fit(const Shape& shape, double tol, std::size_t max_iter,
                     ComputeLabels::Kind labels = ComputeLabels::exact) {
  Plan plan;
  plan.labels = labels;
  plan.method = method_for(shape, tol);
  const double effort = effort_for(tol);
  const auto passes = static_cast<double>(max_iter);
  if (plan.anneals()) {
    const double draws =
        std::min(effort * usual_draws(shape), passes * static_cast<double>(shape.n));
    plan.draws = std::max({count_of(draws), kMeanRowsPerCenter * shape.k, kManyRows});
    const double each = static_cast<double>(plan.draws) / static_cast<double>(shape.k);
    // However few the draws, a batch has 2.5 rows a center.
    plan.steps = count_of(std::min(
        std::clamp(each / kBatchRowsPerCenter, kFewestSteps, 4 * kFewestSteps), each / 2.5));
  }
  plan.seeds = plan_seeds(shape, plan, effort);

  plan.loss = kLossOfLists / effort;
  const double gain = least_gain_for(shape);
  if (plan.method == Method::merge_and_hartigan)
    plan.rounds = count_of(std::clamp(effort * kRoundsAfterMerge, 1.0, passes));
  plan.most_sweeps = std::max<std::size_t>(max_iter / plan.rounds, 2);
  // A sweep of shortlists takes little time beside finding them, so a large tol counts for less.
  const double sweep_tol = std::min(finite_tol(tol), kUsualTol / (effort * effort * effort));
  plan.least_sweep_gain = shape.mostly_zeros ? finite_tol(tol) : 2 * sweep_tol * square(gain);
  plan.least_update_gain = tol * (plan.has_hartigan() ? kMostGain : gain);
  plan.streams = tol > 0 && (plan.has_hartigan() || gain == kMostGain);
  // After Hartigan's method, Lloyd's first assignment is as a rule its last. On narrow rows, its
  // bounds and pivots save more than lists do.
  plan.lloyd_may_probe = tol > 0 && (!plan.has_hartigan() || labels != ComputeLabels::exact) &&
                         shape.d > kFewColumns && shape.k * shape.d >= kNarrowValues;
  plan.ends_in_lloyd = needs_lloyd(plan, shape, tol);
  return plan;
}

}  // namespace kseed::detail
