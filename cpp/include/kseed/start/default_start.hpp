// init="auto": merge oversampled seeds, then move rows by Hartigan's rule until little is left for
// Lloyd to do. This file decides how much of that a problem is worth. It goes by the values and the
// shape of X alone, never by its type or storage.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "kseed/refine/hartigan/shortlist_moves.hpp"
#include "kseed/refine/hartigan/sparse_moves.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/start/cell_start.hpp"
#include "kseed/start/merged_start.hpp"
#include "kseed/start/one_column/one_column.hpp"

namespace kseed::detail {

inline constexpr const char* kHartiganStage = "Hartigan's method";
// Lloyd's default, as a share of the variance.
inline constexpr double kUsualTolerance = 1e-4;

inline void move_sparse_rows(Points& points, Centers& centers) {
  constexpr std::size_t kMostSweeps = 40;
  constexpr double kEnough = 2e-5;  // of the cost
  points.job().report(kHartiganStage, 0, kMostSweeps);
  SparseMoves moves(points, centers);
  for (std::size_t sweeps = 1; sweeps <= kMostSweeps; ++sweeps) {
    const Sweep sweep = moves.sweep();
    points.job().report(kHartiganStage, sweeps, kMostSweeps);
    if (!(sweep.saved > kEnough * moves.cost())) break;
  }
  moves.write_centers(centers);
}

inline std::size_t shortlist_length(const Data& data, std::size_t k) {
  constexpr std::size_t kUsedPerRow = 12;  // a cell, a label and its copy in the sums
  const std::size_t n = data.size();
  const std::size_t bytes = spare_bytes(n, n * data.all_columns(), kUsedPerRow);
  return std::min({bytes / n / ShortlistMoves::kEntryBytes, kMostRanks, k});
}

// Sweeps until one saves no more than the share `enough` of the cost. Returns how many it made.
inline std::size_t sweep_until(ShortlistMoves& moves, ShortlistMoves::Accuracy accuracy,
                               double enough) {
  constexpr std::size_t kMostSweeps = 100;
  // Momentum pays only in a round that drags on. It can also set centers swinging, and so it ends.
  constexpr double kMomentum = 0.6;
  constexpr std::size_t kFirstWithMomentum = 10;
  constexpr std::size_t kLastWithMomentum = 60;
  for (std::size_t sweeps = 1;; ++sweeps) {
    const Sweep sweep = moves.sweep(accuracy);
    const bool at_rest = sweep.shift <= kUsualTolerance * moves.variance();
    const bool done = at_rest || !(sweep.saved > enough * moves.cost()) || sweeps == kMostSweeps;
    if (sweeps + 1 >= kFirstWithMomentum)
      moves.apply_momentum(
          done || sweeps < kFirstWithMomentum || sweeps > kLastWithMomentum ? 0 : kMomentum);
    if (done) return sweeps;
  }
}

// Each round brings the shortlists up to date, and sweeps them. The first two need not be exact,
// as the centers will move on. The last two are there to leave Lloyd few iterations, and so are
// left out where it may make only a few anyway.
inline void move_dense_rows(Points& points, const CellStart& start, std::size_t max_iter,
                            Centers& centers) {
  using Accuracy = ShortlistMoves::Accuracy;
  constexpr std::size_t kRounds = 4;
  constexpr double kLossOfLists = 0.006;
  // Scoring this many takes no longer than reading the rows does.
  constexpr std::size_t kFewCenters = 200;

  const std::size_t k = centers.size();
  Job& job = points.job();
  job.report(kHartiganStage, 0, kRounds);
  const std::int32_t* cells = start.cell_of_row();
  const InvertedLists lists(points, cells, start.cells(), centers, kLossOfLists);
  ShortlistMoves moves(points, centers, shortlist_length(points.data(), k), cells, lists);
  // Where the merge has found well separated clusters, there is nothing to move.
  if (sweep_until(moves, Accuracy::approximate, 5e-4) == 1 && lists.empty()) return;
  job.report(kHartiganStage, 1, kRounds);

  moves.refresh(k);
  if (sweep_until(moves, Accuracy::approximate, 1e-4) == 1 || max_iter < 5) return;
  job.report(kHartiganStage, 2, kRounds);

  for (const std::size_t round : {3, 4}) {
    if (lists.empty()) {
      moves.refresh(std::min(k, std::max(k / (round == 3 ? 3 : 6), kFewCenters)));
    } else {
      moves.refresh(cells, lists);
    }
    sweep_until(moves, Accuracy::exact, round == 3 ? 1e-6 : 0);
    job.report(kHartiganStage, round, kRounds);
  }
}

inline Centers default_start(Points& points, std::size_t k, std::size_t max_iter, Random& random) {
  if (k > 1 && OneColumn::suits(points.data())) return OneColumn(points, k).centers(k);
  const std::size_t n_seeds = oversampled_count(points.data(), k);
  const auto n = static_cast<double>(points.size());
  const auto d = static_cast<double>(points.data().all_columns());
  const double pairs = n * static_cast<double>(k);
  // Cells and a sample pay once a pass takes about a tenth of a millisecond, and the rows far
  // outnumber the seeds or those are many.
  const bool large = k > 1 && k < points.size() && n >= 4000 && pairs * (d + 16) >= 0x1p22 &&
                     (4 * n_seeds <= points.size() || n_seeds >= 8192);
  // In few columns, few centers or little work, Lloyd's own iterations are as cheap as sweeps.
  const bool slow_passes =
      k > 32 && d >= 16 && static_cast<double>(k) * d >= 0x1p13 && pairs * d >= 0x1p30;

  // Few centers gain from more seeds, which in few columns cost little.
  const std::size_t more = d <= 64 ? std::min({8 * k, std::size_t{256}, points.size() / 64}) : 0;

  // A few clusters are all too large for Hartigan's rule to differ from Lloyd's.
  const bool sparse_moves = k > 8 && k < points.size() && mostly_zeros(points.data());
  CellStart start(points, k, sparse_moves);
  Centers centers = large ? start.merge(std::max(n_seeds, more), random)
                          : merged_start(points, k, random).centers;
  if (sparse_moves) {
    move_sparse_rows(points, centers);
  } else if (large && slow_passes) {
    move_dense_rows(points, start, max_iter, centers);
  }
  return centers;
}

}  // namespace kseed::detail
