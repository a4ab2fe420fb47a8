// init="auto": sample, merge oversampled seeds, anneal, and move rows by Hartigan's method, as far
// as the plan says. Little is then left for Lloyd to do.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/refine/annealing/annealing.hpp"
#include "kseed/refine/hartigan/shortlist_moves.hpp"
#include "kseed/refine/hartigan/sparse_moves.hpp"
#include "kseed/refine/lloyd.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/start/merged_start.hpp"
#include "kseed/start/one_column/one_column.hpp"
#include "kseed/start/plan.hpp"
#include "kseed/start/sample.hpp"

namespace kseed::detail {

inline constexpr const char* kHartiganStage = "Hartigan's method";
// What inverted lists may add to the cost, by the centers that they miss.
inline constexpr double kLossOfLists = 0.006;

// Each row recurs as often as its importance asks.
inline Schedule schedule_for(Points& points, const Plan& plan, const MergedStart& start,
                             Random& random) {
  const auto steps = static_cast<double>(plan.steps);
  const CellCosts& measured = start.cell_costs();
  const Importance importance =
      importance_of_all(points, measured, {static_cast<double>(plan.draws), steps}, random);
  // A small cluster that only its seed has found would else be forgotten between its turns.
  const double for_a_seed = steps / 4;
  const auto visits = [&](std::size_t row) {
    return std::max(
        importance.draws(points.weights()[row], measured.cells[row], measured.costs[row]),
        start.is_seed(row) ? for_a_seed : 0);
  };
  return {points.size(), plan.steps, visits, random.split(), points.job()};
}

// Both return the rows' labels.
inline std::vector<std::int32_t> move_sparse_rows(Points& points, const Plan& plan,
                                                  Centers& centers) {
  points.job().report(kHartiganStage, 0, plan.most_sweeps);
  SparseMoves moves(points, centers);
  for (std::size_t sweeps = 1; sweeps <= plan.most_sweeps; ++sweeps) {
    const double saved = moves.sweep();
    points.job().report(kHartiganStage, sweeps, plan.most_sweeps);
    if (!(saved > plan.least_sweep_gain * moves.cost())) break;
  }
  moves.write_centers(centers);
  return moves.labels();
}

inline std::vector<std::int32_t> move_dense_rows(Points& points, const Plan& plan,
                                                 const MergedStart& start, Centers& centers) {
  constexpr std::size_t kUsedPerRow = 12;  // a cell, a label and its copy in the sums
  // An early round need not go far, as the next will find other candidates.
  constexpr double kEarlyRoundGain = 3;
  const std::size_t n = points.size();
  const std::size_t bytes = spare_bytes(n, n * points.data().all_columns(), kUsedPerRow);
  const std::size_t length =
      std::min({bytes / n / ShortlistMoves::kEntryBytes, kMostRanks, centers.size()});

  points.job().report(kHartiganStage, 0, plan.rounds);
  InvertedLists lists = start.lists_for(centers, kLossOfLists);
  ShortlistMoves moves(points, centers, length, start.cells(), lists);
  for (std::size_t round = 1; round <= plan.rounds; ++round) {
    if (round > 1 && !lists.empty()) lists.choose_length(points, start.cells(), centers);
    if (round > 1) moves.refresh(start.cells(), lists);
    const double least_gain = plan.least_sweep_gain * (round < plan.rounds ? kEarlyRoundGain : 1);
    const std::size_t sweeps = moves.sweep_until(least_gain, plan.most_sweeps);
    points.job().report(kHartiganStage, round, plan.rounds);
    // Where the clusters are well separated, there is nothing to move.
    if (sweeps == 1 && lists.empty()) break;
  }
  return moves.labels();
}

struct LloydStart {
  Centers centers;
  LloydSetup setup = {};
};

inline LloydStart default_start(Points& points, std::size_t k, const Plan& plan, Random& random) {
  KSEED_ASSERT(plan.seeds.n_cells > 0 ||
               (plan.draws == 0 && plan.hartigan != Hartigan::on_shortlists));
  KSEED_ASSERT(plan.sample_rows == 0 || plan.hartigan != Hartigan::on_shortlists);
  if (plan.one_column) return {OneColumn(points, k).centers(k)};
  std::optional<Sample> sample;
  Points& rows =
      plan.sample_rows == 0
          ? points
          : sample.emplace(points, draw_sample(points, plan.sample_rows, k, random)).points();
  MergedStart merged(rows, plan.seeds);
  Start start = merged.run(k, random);
  Centers& centers = start.centers;

  if (plan.draws > 0 && start.n_distinct == k) {
    Schedule schedule = schedule_for(rows, plan, merged, random);
    merged.forget_costs();
    Annealing annealing(rows, centers, merged.cells(), merged.lists_for(centers, kLossOfLists));
    // On a sample it is cheap, and also spares Lloyd the update that rough means would need.
    annealing.run(std::move(schedule), sample ? Annealing::kTheEnd : Annealing::kSeparated);
  }
  merged.forget_costs();

  LloydSetup setup;
  setup.least_gain = plan.least_lloyd_gain;
  setup.streams = plan.streams;
  if (plan.hartigan == Hartigan::on_sparse_rows)
    setup.labels = move_sparse_rows(points, plan, centers);
  if (plan.hartigan == Hartigan::on_shortlists)
    setup.labels = move_dense_rows(points, plan, merged, centers);
  // Bounds need an assignment of their own. Begun earlier, most would have failed by now.
  if (!plan.streams) setup.labels = std::vector<std::int32_t>();
  return {std::move(centers), std::move(setup)};
}

}  // namespace kseed::detail
