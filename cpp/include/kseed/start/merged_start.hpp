// The merged start: draw several times k seeds by k-means++, move each to the mean of its rows, and
// merge the means down to k by Ward's rule. The extra seeds find every cluster that matters, and
// the merge spends the k centers where they save the most.
//
// With many rows, the first few seeds cut X into cells, which make the means cheaper to find: they
// come from an importance sample, which is searched through the cells' inverted lists. Very many
// seeds are also drawn cell by cell, and find their partners through those lists.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/refine/hartigan/sparse_moves.hpp"
#include "kseed/refine/means.hpp"
#include "kseed/refine/ward.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/search/coarse_quantizer.hpp"
#include "kseed/seeding/by_cell.hpp"
#include "kseed/seeding/importance_sampler.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/seeds.hpp"
#include "kseed/start/plan.hpp"
#include "kseed/start/seed_means.hpp"

namespace kseed::detail {

struct Start {
  Centers centers;
  std::vector<double> shares;  // each cluster's share of the weight, or zeros if unknown
  std::size_t n_distinct;
};

inline Start start_at(Points& points, std::vector<std::size_t> rows, std::size_t k) {
  const std::size_t n_distinct = rows.size();
  return {centers_at(points, std::move(rows), k), std::vector<double>(k), n_distinct};
}

inline Start merge_down(Centers means, std::vector<double> weights, std::size_t k, Job& job,
                        const Probes& probes = {}) {
  WardMerge merge(std::move(means), std::move(weights), job, probes);
  return {merge.down_to(k), merge.shares(), k};
}

class MergedStart {
 public:
  MergedStart(Points& points, const SeedPlan& plan) : points_(points), plan_(plan) {}

  Start run(std::size_t k, Random& random) {
    if (plan_.n_seeds == points_.size()) return merge_rows(k, random);
    Seeds seeds = draw_seeds(k, random);
    if (seeds.size() <= k) return start_at(points_, seeds.rows(), k);
    points_.job().report(kMergingStage, 0, seeds.size() - k);
    if (plan_.mean_rows == 0) {
      const Probes probes = probes_for(seeds.centers(), plan_.loss);
      return merge_means(points_, probes, seeds.take_centers(), k, random);
    }
    const WeightedRows sample = sampler().sample(plan_.mean_rows, random);
    Points selection = points_.select(sample);
    const Probes probes = probes_for(seeds.centers(), plan_.loss).select(sample.rows.data());
    return merge_means(selection, probes, seeds.take_centers(), k, random);
  }

  Probes probes_for(const Centers& centers, double loss) {
    return quantizer_ ? quantizer_->probes_for(centers, loss) : Probes();
  }
  std::size_t probe_bytes_per_row() const { return quantizer_ ? quantizer_->bytes_per_row() : 0; }
  ImportanceSampler& sampler() { return *sampler_; }
  void forget_costs() {
    if (sampler_) sampler_->forget_costs();
  }

 private:
  // From this many seeds on, a draw against them all takes longer than finding each row's cell.
  static constexpr std::size_t kFewestSeedsByCell = 8192;

  // In up to this many columns, the seeds' means rank fits by cost as the rows would.
  static constexpr std::size_t kMostColumnsToTrustMeans = 4;
  static constexpr std::size_t kFinalists = 3;

  Centers fit_cells(Centers cells, Random& random) {
    // The cells only steer searches, so they may be rough.
    constexpr std::size_t kRowsPerCell = 128;
    constexpr int kIterations = 4;
    const WeightedRows sample = sampler().sample(kRowsPerCell * cells.size(), random);
    Points selection = points_.select(sample);
    for (int iteration = 0; iteration < kIterations; ++iteration) move_to_means(selection, cells);
    return cells;
  }

  Start merge_rows(std::size_t k, Random& random) {
    check_rows(points_);
    // Each distinct row of positive weight has the weight of all its copies.
    DistinctRows distinct(points_.data());
    std::vector<double> weights(points_.size());
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < points_.size(); ++row) {
      if (row % 64 == 63) points_.job().checkpoint();
      if (points_.weights()[row] == 0) continue;
      const std::size_t first = distinct.first_equal_to(row);
      if (first == row) rows.push_back(row);
      weights[first] += points_.weights()[row];
    }
    if (rows.size() <= k) return start_at(points_, std::move(rows), k);
    weights.erase(std::remove(weights.begin(), weights.end(), 0.0), weights.end());
    if (plan_.n_cells > 0) {
      Seeds seeds(points_);
      draw_first_seeds(seeds, random);
    }
    if (quantizer_) points_.job().report(kMergingStage, 0, rows.size() - k);
    Centers means = centers_at(points_, rows, rows.size());
    const Probes probes = probes_for(means, plan_.loss);
    return merge_down(std::move(means), std::move(weights), k, points_.job(), probes);
  }

  // Draws the seeds that cut X into cells, or without cells all of them.
  void draw_first_seeds(Seeds& seeds, Random& random) {
    add_first_seed(seeds, random);
    if (plan_.n_cells == 0) {
      if (plan_.n_seeds > 1) LazySampler(seeds).extend(plan_.n_seeds, random);
      return;
    }
    LazySampler(seeds).extend(plan_.n_cells, random, plan_.n_seeds);
    sampler_ = std::make_unique<ImportanceSampler>(points_, seeds.rows());
    sampler_->measure_all();
    if (plan_.has_lists)
      quantizer_.emplace(points_, fit_cells(seeds.centers(), random), plan_.keeps_probes);
  }

  Seeds draw_seeds(std::size_t k, Random& random) {
    Seeds seeds(points_);
    seeds.reserve(plan_.n_seeds);
    draw_first_seeds(seeds, random);
    if (plan_.n_cells == 0) return seeds;
    if (quantizer_ && plan_.n_seeds >= kFewestSeedsByCell) {
      const std::vector<std::size_t> rows =
          choose_by_cell(points_, quantizer_->cells(), plan_.n_seeds, random);
      seeds.clear();
      seeds.add(Rows::listed(rows));
      // Cells of few distinct rows leave seeds to be drawn elsewhere.
      if (seeds.size() < std::max(k, (k + plan_.n_seeds) / 2))
        LazySampler(seeds).extend(plan_.n_seeds, random);
    } else {
      const Buffer<double>& costs = sampler_->costs();
      Buffer<double> bounds(costs.size());
      points_.job().copy(costs.data(), costs.size(), bounds.data());
      LazySampler(seeds, std::move(bounds), seeds.size()).extend(plan_.n_seeds, random);
    }
    sampler_->always_draw(seeds.rows());
    return seeds;
  }

  Start merge_means(Points& rows, const Probes& probes, Centers seeds, std::size_t k,
                    Random& random) const {
    const std::size_t n_merges = seeds.size() - k;
    std::vector<double> weights;
    for (std::size_t update = 0; update < plan_.n_updates; ++update)
      weights =
          plan_.by_hartigan ? move_by_hartigan(rows, seeds) : move_by_lloyd(rows, probes, seeds);
    Start start = plan_.fresh_starts > 0
                      ? best_of_starts(rows, std::move(seeds), std::move(weights), k, random)
                      : merge_down(std::move(seeds), std::move(weights), k, rows.job(), probes);
    rows.job().report(kMergingStage, n_merges, n_merges);
    return start;
  }

  // Ward's merge is greedy, and with few centers one wrong merge costs several percent. So restarts
  // on the seeds' means find other local minima. The best few are compared on the rows, because in
  // high dimension the means understate what splitting a broad cluster saves.
  Start best_of_starts(Points& rows, Centers means, std::vector<double> weights, std::size_t k,
                       Random& random) const {
    const Centers merged = merge_down(means, weights, k, points_.job()).centers;
    // These small fits report no progress.
    const Job::Quiet quiet(points_.job());
    SeedMeans summary(points_, std::move(means), std::move(weights));
    const std::vector<Solution> fits =
        summary.local_minima(summary.refine(merged), plan_.fresh_starts, random);
    Start best = {summary.centers_for_x(fits[0]), cluster_shares(summary.points(), fits[0]), k};
    if (fits.size() == 1 || points_.data().all_columns() <= kMostColumnsToTrustMeans) return best;
    double lowest = kInfinity;
    for (std::size_t i = 0; i < std::min(fits.size(), kFinalists); ++i) {
      const Solution fit = solve_lloyd(rows, summary.centers_for_x(fits[i]),
                                       Stopping(kTrialIterations, kSignificantGain));
      if (fit.inertia < lowest) best = {fit.model.centers(), cluster_shares(rows, fit), k};
      lowest = std::min(lowest, fit.inertia);
    }
    return best;
  }

  // This and move_by_lloyd() move each seed to its cluster's mean and return the weights. In text,
  // most rows share no word with any seed, and under Lloyd the seed of least norm keeps them all.
  static std::vector<double> move_by_hartigan(Points& rows, Centers& seeds) {
    SparseMoves moves(rows, seeds);
    constexpr int kSweeps = 3;  // more sweeps do not lower the final cost
    for (int sweep = 0; sweep < kSweeps; ++sweep) moves.sweep();
    return moves.write_centers(seeds);
  }

  static std::vector<double> move_by_lloyd(Points& rows, const Probes& probes, Centers& seeds) {
    Buffer<std::int32_t> labels(rows.size());
    label_by_probes(rows, probes, seeds, labels.data());
    return move_to_means(rows, labels.data(), seeds);
  }

  Points& points_;
  SeedPlan plan_;
  std::unique_ptr<ImportanceSampler> sampler_;  // if there are cells
  std::optional<CoarseQuantizer> quantizer_;    // if there are many centers
};

inline Start merged_start(Points& points, std::size_t k, Random& random) {
  return MergedStart(points, plan_merge(shape_of(points, k))).run(k, random);
}

}  // namespace kseed::detail
