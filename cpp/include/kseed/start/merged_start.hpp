// The merged start: draw several times k seeds by k-means++, move each to the mean of its rows, and
// merge the means down to k by Ward's rule. The extra seeds find every cluster that matters, and
// the merge spends the k centers where they save the most.
//
// With many rows, the first few seeds cut X into cells, which make the means cheaper to find: they
// come from an importance sample, which is searched through the cells' inverted lists.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "kseed/refine/hartigan/sparse_moves.hpp"
#include "kseed/refine/means.hpp"
#include "kseed/refine/ward.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/search/inverted_lists.hpp"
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

inline Start merge_down(Centers means, std::vector<double> weights, std::size_t k, Job& job) {
  WardMerge merge(std::move(means), std::move(weights), job);
  return {merge.down_to(k), merge.shares(), k};
}

class MergedStart {
 public:
  MergedStart(Points& points, const SeedPlan& plan)
      : points_(points), plan_(plan), quantizer_{points.no_centers(), points.no_centers()} {}

  Start run(std::size_t k, Random& random) {
    if (plan_.n_seeds == points_.size() && plan_.n_cells == 0) return merge_rows(k);
    Seeds seeds = draw_seeds(random);
    if (seeds.size() <= k) return start_at(points_, seeds.rows(), k);
    if (plan_.mean_rows == 0) return merge_means(points_, cells(), seeds.take_centers(), k, random);
    const CellSample sample = draw_sample(plan_.mean_rows, random);
    Points selection = points_.select(sample);
    return merge_means(selection, sample.cells.data(), seeds.take_centers(), k, random);
  }

  // Each row's cell, for later stages. Null if run() made no cells.
  const std::int32_t* cells() const { return sampler_ ? sampler_->cells() : nullptr; }
  InvertedLists lists_for(const Centers& centers, double loss) const {
    return {points_, cells(), quantizer_, centers, loss};
  }
  ImportanceSampler& sampler() { return *sampler_; }
  void forget_costs() {
    if (sampler_) sampler_->forget_costs();
  }

 private:
  // The share by which inverted lists may raise the seeds' cost. The merge changes it far more.
  static constexpr double kLoss = 0.01;

  // In up to this many columns, the seeds' means rank fits by cost as the rows would.
  static constexpr std::size_t kMostColumnsToTrustMeans = 4;
  static constexpr std::size_t kFinalists = 3;

  // A cell's mean only ranks the centers for its list, so it may be rough.
  static constexpr std::size_t kMeanRowsPerCell = 128;

  struct CellSample : WeightedRows {
    std::vector<std::int32_t> cells;
  };

  CellSample draw_sample(std::size_t size, Random& random) {
    CellSample sample = {sampler().sample(size, random), {}};
    for (const std::size_t row : sample.rows) sample.cells.push_back(cells()[row]);
    return sample;
  }

  Start merge_rows(std::size_t k) {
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
    return merge_down(centers_at(points_, rows, rows.size()), weights, k, points_.job());
  }

  Seeds draw_seeds(Random& random) {
    Seeds seeds(points_);
    seeds.reserve(plan_.n_seeds);
    add_first_seed(seeds, random);
    if (plan_.n_cells == 0) {
      if (plan_.n_seeds > 1) LazySampler(seeds).extend(plan_.n_seeds, random);
      return seeds;
    }
    LazySampler(seeds).extend(plan_.n_cells, random, plan_.n_seeds);
    sampler_ = std::make_unique<ImportanceSampler>(points_, seeds.rows());
    const Buffer<double>& costs = sampler_->measure_all().costs;
    if (plan_.n_seeds >= InvertedLists::kFewestCenters && !plan_.by_hartigan) {
      quantizer_ = {seeds.centers(), seeds.centers()};
      const CellSample sample = draw_sample(kMeanRowsPerCell * seeds.size(), random);
      Points selection = points_.select(sample);
      move_to_means(selection, sample.cells.data(), quantizer_.means);
    }
    Buffer<double> bounds(costs.size());
    points_.job().copy(costs.data(), costs.size(), bounds.data());
    LazySampler(seeds, std::move(bounds), seeds.size()).extend(plan_.n_seeds, random);
    sampler_->always_draw(seeds.rows());
    return seeds;
  }

  Start merge_means(Points& rows, const std::int32_t* cells, Centers seeds, std::size_t k,
                    Random& random) const {
    rows.job().report("merging seeds", 0, 1);
    const InvertedLists lists(rows, cells, quantizer_, seeds, kLoss);
    std::vector<double> weights;
    for (std::size_t update = 0; update < plan_.n_updates; ++update)
      weights = plan_.by_hartigan ? move_by_hartigan(rows, seeds)
                                  : move_by_lloyd(rows, cells, lists, seeds);
    Start start = plan_.fresh_starts > 0
                      ? best_of_starts(rows, std::move(seeds), std::move(weights), k, random)
                      : merge_down(std::move(seeds), std::move(weights), k, rows.job());
    rows.job().report("merging seeds", 1, 1);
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

  static std::vector<double> move_by_lloyd(Points& rows, const std::int32_t* cells,
                                           const InvertedLists& lists, Centers& seeds) {
    if (lists.empty()) return move_to_means(rows, seeds);
    Buffer<std::int32_t> labels(rows.size());
    label_by_lists(rows, cells, lists, seeds, labels.data());
    return move_to_means(rows, labels.data(), seeds);
  }

  Points& points_;
  SeedPlan plan_;
  std::unique_ptr<ImportanceSampler> sampler_;  // if there are cells
  CoarseQuantizer quantizer_;                   // empty where the centers are too few for lists
};

inline Start merged_start(Points& points, std::size_t k, Random& random) {
  return MergedStart(points, plan_merge(shape_of(points, k))).run(k, random);
}

}  // namespace kseed::detail
