// init="auto": runs the stages that the plan names.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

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

inline constexpr double kNoInertia = std::numeric_limits<double>::quiet_NaN();

// What the stages before Lloyd's algorithm have found.
struct Placed {
  explicit Placed(Centers found, bool may_lack = false)
      : centers(std::move(found)), may_lack_rows(may_lack) {}

  void keep_cells(const Probes& probes) {
    n_probes = probes.count;
    if (n_probes > 0) cells = *probes.cells;
  }
  Probes probes() const { return {cells ? &*cells : nullptr, n_probes}; }

  Centers centers;
  bool may_lack_rows;                // whether some center may have none
  std::vector<std::int32_t> labels;  // if they are the result
  std::optional<Centers> cells;      // of the inverted lists, if the last stage had any
  std::size_t n_probes = 0;
};

inline bool each_has_a_row(Points& rows, const Centers& centers) {
  Buffer<std::int32_t> labels(rows.size());
  label_rows(rows, centers, labels.data());
  const std::vector<double> weights =
      weights_by_label(rows.weights(), rows.all(), labels.data(), centers.size(), rows.job());
  return std::find(weights.begin(), weights.end(), 0.0) == weights.end();
}

// Anneals the start. Noisy steps can raise the cost, so this returns the start itself if that costs
// less on a fresh sample.
inline Placed anneal(Points& points, Start start, const Plan& plan, MergedStart& merged,
                     Random& random) {
  constexpr std::size_t kDrawsPerTestRow = 64;  // so that the test takes 3% of annealing's time
  ImportanceSampler& sampler = merged.sampler();
  Schedule schedule(points.size(), plan.steps);
  sampler.draw({static_cast<double>(plan.draws), static_cast<double>(plan.steps)}, random,
               [&](std::size_t run, const auto& drawn) { schedule.add(run, drawn); });
  const WeightedRows test =
      sampler.sample(std::max(kManyRows, plan.draws / kDrawsPerTestRow), random);
  merged.forget_costs();

  if (points.data().cosine()) make_all_unit(start.centers);
  Centers annealed = start.centers;
  // On a sample the last steps are fast, and their more precise means save Lloyd an update on X.
  const bool may_stop_early =
      plan.method != Method::sample && (plan.ends_in_lloyd || plan.has_hartigan());
  const Probes probes = merged.probes_for(annealed, plan.loss);
  Annealing annealing(points, annealed, std::move(start.shares), probes);
  annealing.run(std::move(schedule), may_stop_early);

  Points rows = points.select(test);
  const bool has_gained = cost_of_centers(rows, annealed) <= cost_of_centers(rows, start.centers);
  const bool all_have_rows = has_gained
                                 ? annealing.all_have_rows()
                                 : !plan.ends_in_lloyd && each_has_a_row(rows, start.centers);
  Placed placed(std::move(has_gained ? annealed : start.centers), !all_have_rows);
  placed.keep_cells(probes);
  return placed;
}

inline void move_sparse_rows(Points& points, const Plan& plan, Placed& placed) {
  points.job().report(kHartiganStage, 0, plan.most_sweeps);
  SparseMoves moves(points, placed.centers);
  for (std::size_t sweeps = 1; sweeps <= plan.most_sweeps; ++sweeps) {
    const double saved = moves.sweep();
    points.job().report(kHartiganStage, sweeps, plan.most_sweeps);
    if (!(saved > plan.least_sweep_gain * moves.cost())) break;
  }
  const std::vector<double> weights = moves.write_centers(placed.centers);
  placed.may_lack_rows = std::find(weights.begin(), weights.end(), 0.0) != weights.end();
}

inline void move_dense_rows(Points& points, const Plan& plan, MergedStart& merged, Placed& placed) {
  Centers& centers = placed.centers;
  // Rounds before the last stop at a larger gain, as the next round finds new shortlists.
  constexpr double kEarlyRoundGain = 3;
  const std::size_t n = points.size();
  const Probes probes = merged.probes_for(centers, plan.loss);
  placed.keep_cells(probes);
  const std::size_t bytes =
      spare_bytes_for_lists(n, points.data().all_columns()) - merged.probe_bytes_per_row();
  const std::size_t length =
      std::min({bytes / ShortlistMoves::kEntryBytes, kMostRanks, centers.size()});

  std::size_t n_sweeps = 0;
  const auto report = [&] {
    points.job().report(kHartiganStage, n_sweeps++, plan.rounds * plan.most_sweeps);
  };
  report();
  ShortlistMoves moves(points, centers, length, probes);
  for (std::size_t round = 1; round <= plan.rounds; ++round) {
    if (round > 1) moves.renew();
    const double least_gain = plan.least_sweep_gain * (round < plan.rounds ? kEarlyRoundGain : 1);
    const std::size_t sweeps = moves.sweep_until(least_gain, plan.most_sweeps, report);
    // Where the clusters are well separated, there is nothing to move.
    if (sweeps == 1 && probes.empty()) break;
  }
  placed.may_lack_rows = moves.has_empty_cluster();
  if (plan.ends_in_lloyd || plan.labels == ComputeLabels::none) return;
  placed.labels.resize(n);
  moves.write_labels(placed.labels.data());
}

// The stages before Lloyd's algorithm, on X or on its sample.
inline Placed run_stages(Points& points, std::size_t k, const Plan& plan, Random& random) {
  MergedStart merged(points, plan.seeds);
  Start start = merged.run(k, random);
  if (start.n_distinct < k) return Placed(std::move(start.centers), true);
  Placed placed = plan.anneals() ? anneal(points, std::move(start), plan, merged, random)
                                 : Placed(std::move(start.centers));
  merged.forget_costs();
  if (plan.method == Method::sparse) move_sparse_rows(points, plan, placed);
  if (plan.has_shortlists()) move_dense_rows(points, plan, merged, placed);
  return placed;
}

inline Placed default_start(Points& points, std::size_t k, const Plan& plan, Random& random) {
  if (plan.method == Method::one_column) return Placed(OneColumn(points, k).centers(k), true);
  if (plan.method != Method::sample) return run_stages(points, k, plan, random);
  Sample sample(points, draw_sample(points, plan.draws, k, random));
  return run_stages(sample.points(), k, plan, random);
}

inline Solution without_lloyd(Points& points, Placed placed) {
  points.data().require_resolvable(points.job());
  Model model(std::move(placed.centers), points.data(), points.job());
  double inertia = kNoInertia;
  if (!placed.labels.empty()) {
    points.data().label_zero_rows(placed.labels.data());
    inertia = cost_of_labels(points, model.centers(), placed.labels.data());
  }
  points.job().report_end_of_run(true, inertia);
  const std::size_t k = model.centers().size();
  return {std::move(model), std::move(placed.labels), inertia, 0, true, k};
}

inline Solution default_fit(Points& points, std::size_t k, const Plan& plan,
                            const LloydOptions& options, Random& random) {
  Placed placed = default_start(points, k, plan, random);
  if (!plan.ends_in_lloyd && !placed.may_lack_rows) return without_lloyd(points, std::move(placed));
  Centers start = std::move(placed.centers);
  const Stopping stopping(options.max_iter, plan.least_update_gain);
  if (plan.lloyd_may_probe && placed.n_probes > 0) {
    auto labeler = std::make_unique<ProbingLabeler>(points, placed.probes(),
                                                    plan.labels == ComputeLabels::exact);
    return Lloyd(points, std::move(start), std::move(labeler), stopping).run();
  }
  if (!plan.streams) return solve_lloyd(points, std::move(start), stopping, options.algorithm);
  Lloyd lloyd(points, std::move(start), std::make_unique<StreamingLabeler>(points), stopping);
  return plan.has_hartigan() ? lloyd.run_unless_converged() : lloyd.run();
}

}  // namespace kseed::detail
