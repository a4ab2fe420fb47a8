// Mini-batch k-means as a whole fit, and one step at a time for streams. The options and the
// stopping rule are those of scikit-learn's MiniBatchKMeans.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/distance/left_out_columns.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/refine/minibatch/batches.hpp"
#include "kseed/refine/minibatch/early_stopping.hpp"
#include "kseed/refine/minibatch/engine.hpp"
#include "kseed/refine/minibatch/sparse_engine.hpp"
#include "kseed/refine/relocation/row_sites.hpp"
#include "kseed/rows/gather.hpp"
#include "kseed/start/sample.hpp"

namespace kseed::detail {

inline std::size_t init_size_of(const MiniBatchOptions& options, std::size_t n, std::size_t k) {
  const std::size_t usual =
      std::max(3 * std::min(options.batch_size, n), (options.init == Init::automatic ? 8 : 3) * k);
  return std::min(options.init_size >= k ? options.init_size : usual, n);
}

inline Start merged_start_on_sample(Points& points, std::size_t k, std::size_t size,
                                    Random& random) {
  if (size < points.size()) {
    const WeightedRows drawn = draw_sample(points, size, k, random);
    Points sample = points.select(drawn);
    Start start = merged_start(sample, k, random);
    if (start.n_distinct == k) return start;
  }
  return merged_start(points, k, random);
}

inline Start sampled_start(Points& points, std::size_t k, const MiniBatchOptions& options,
                           Random& random) {
  const std::size_t size = init_size_of(options, points.size(), k);
  if (options.init == Init::automatic) return merged_start_on_sample(points, k, size, random);
  const WeightedRows sample = stratified_sample(points.data(), size, random);
  Points selection = points.select(sample);
  std::vector<std::size_t> rows =
      choose_rows(selection, k, options.init, options.init_params, random);
  for (std::size_t& row : rows) row = sample.rows[row];
  return start_at(points, extend_plusplus(points, rows, k, {}, random), k);
}

inline Start best_start(Points& points, std::size_t k, const MiniBatchOptions& options,
                        Random& random) {
  points.job().report("seeding", 0, k);
  std::size_t tries = options.n_init;
  if (tries == 0) tries = options.init == Init::random ? 3 : 1;
  Start best = sampled_start(points, k, options, random);
  if (tries == 1) return best;
  const WeightedRows sample = stratified_sample(
      points.data(), 3 * std::max(std::min(options.batch_size, points.size()), k), random);
  Points validation = points.select(sample);
  double lowest = cost_of_centers(validation, best.centers);
  while (--tries > 0) {
    Start other = sampled_start(points, k, options, random);
    const double cost = cost_of_centers(validation, other.centers);
    if (cost < lowest) best = std::move(other);
    lowest = std::min(lowest, cost);
  }
  return best;
}

inline double variance_of(Points& points) {
  const ClusterSums sums =
      sums_by_label(points, std::vector<std::int32_t>(points.size()).data(), 1);
  return sums.variance(sums.total_scatter());
}

// What the steps remember besides the centers.
struct MiniBatchState {
  std::vector<double> counts;  // the weight that each center has been given
  std::size_t rows_since_reassignment = 0;

  // scikit-learn's rule: after every 10·k rows, the centers with less than `ratio` of the largest
  // count may be moved. `delay` multiplies that interval.
  std::vector<std::size_t> take_idle_centers(std::size_t batch_size, double ratio,
                                             std::size_t delay = 1) {
    std::vector<std::size_t> idle;
    rows_since_reassignment += batch_size;
    if (rows_since_reassignment < 10 * counts.size() * delay) return idle;
    rows_since_reassignment = 0;
    const double few = ratio * *std::max_element(counts.begin(), counts.end());
    for (std::size_t c = 0; c < counts.size(); ++c) {
      if (counts[c] < few) idle.push_back(c);
    }
    return idle;
  }
};

// Adds `count` centers to the sorted set `centers`, each the lighter of two random ones.
inline void add_light_centers(const std::vector<double>& weights, std::size_t count, Random& random,
                              std::vector<std::size_t>& centers) {
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t one = random.below(weights.size());
    const std::size_t other = random.below(weights.size());
    centers.push_back(weights[other] < weights[one] ? other : one);
  }
  std::sort(centers.begin(), centers.end());
  centers.erase(std::unique(centers.begin(), centers.end()), centers.end());
}

// One call of minibatch_kmeans or partial_fit, which starts from `given` centers if there are any.
class MiniBatch {
 public:
  MiniBatch(const Source& x, std::size_t k, const std::optional<Source>& given,
            const MiniBatchOptions& options)
      : x_(x), k_(k), given_(given), options_(options), job_(options) {
    require(options.batch_size >= 1, "batch_size must be at least 1");
    check_stopping(options.max_iter, options.tol);
    require(options.reassignment_ratio >= 0, "reassignment_ratio must be at least 0");
    require(!given || given->rows == k, "centers must have n_clusters rows");
  }

  template <class T>
  MiniBatchClustering<T> fit() {
    Buffer<char> copy;
    x_ = in_row_order(x_, spare_bytes(x_.rows, x_.bytes()), copy, job_);
    Points points(checked_rows(given_ ? &*given_ : nullptr), job_);
    const std::size_t n = points.size();
    require_clusters(k_, n);
    if (!options_.compute_labels) check_rows(points);
    Random random(options_.seed);
    Start start = start_on(points, random);
    MiniBatchState state{std::move(start.shares)};
    // The start's sample counts for 1/4 of its size, as it was assigned to other centers. Each
    // center's part of it is at least one row, so a stray row cannot replace a distant center.
    const auto sample_size = static_cast<double>(init_size_of(options_, n, k_));
    for (double& count : state.counts)
      count = count > 0 ? std::max(count * sample_size, 1.0) / 4 : 0;
    MiniBatchClustering<T> result;
    result.n_distinct = start.n_distinct;
    SparseCenters::suit(points)
        ? iterate<SparseMiniBatchEngine>(points, start.centers, state, random, result)
        : iterate<MiniBatchEngine>(points, start.centers, state, random, result);
    const Model model(std::move(start.centers), points.data(), job_);
    result.centers = model.as_matrix<T>(job_);
    return finish(std::move(result), points, model.centers(), std::move(state));
  }

  // One step with all of X as the batch. Without given centers, the start also comes from X.
  template <class T>
  MiniBatchClustering<T> step(MiniBatchState state, std::size_t n_steps) {
    Points points(checked_rows(nullptr), job_);
    if (!given_) require_clusters(k_, points.size());
    if (n_steps == 0) state = MiniBatchState{std::vector<double>(k_)};
    require(state.counts.size() == k_, "the model needs one count for each center");
    const Random random(options_.seed + n_steps * kMaxRows);
    std::optional<MiniBatchClustering<T>> result = step_on<T>(points, state, n_steps, random);
    while (!result) {  // at most once, as no column is left out now
      Points in_all_columns(checked_rows(given_ ? &*given_ : nullptr), job_);
      result = step_on<T>(in_all_columns, state, n_steps, random);
    }
    result->n_steps = n_steps + 1;
    return std::move(*result);
  }

 private:
  Data checked_rows(const Source* start) {
    const Data data = Data(x_, options_).ready_to_fit(job_, start);
    data.require_resolvable(job_);
    return data;
  }

  Start start_on(Points& points, Random& random) const {
    if (given_) return {read_centers(*given_, points), std::vector<double>(k_), k_};
    Start start = best_start(points, k_, options_, random);
    if (points.data().cosine()) make_all_unit(start.centers);
    return start;
  }

  template <class Engine, class T>
  void iterate(Points& points, Centers& centers, MiniBatchState& state, Random& random,
               MiniBatchClustering<T>& result) {
    const double tolerance = options_.tol > 0 ? options_.tol * variance_of(points) : -1;
    const std::size_t n = points.size();
    const std::size_t size = std::min(options_.batch_size, n);
    const std::size_t max_steps = std::min(options_.max_iter, SIZE_MAX / n) * n / size;
    Batches batches(points, size, random.split());
    auto engine = std::make_unique<Engine>(batches.batch(), centers, state.counts);
    EarlyStopping stopping(n, size, k_);
    Buffer<double> costs(size);
    while (!result.converged && result.n_steps < max_steps) {
      batches.draw();
      engine->assign(costs.data());
      stopping.observe(std::accumulate(costs.begin(), costs.end(), 0.0) /
                       static_cast<double>(size));
      // Merges grow costlier with the counts, so relocation is tried each time they have doubled.
      const std::vector<std::size_t> idle = state.take_idle_centers(
          size, options_.reassignment_ratio, 1 + result.n_steps * size / (20 * k_));
      if (!idle.empty()) {
        engine->write_centers();
        if (RowSites(batches.batch(), engine->labels(), costs, state.counts)
                .apply(centers, state.counts, idle, random)) {
          engine.reset();
          engine = std::make_unique<Engine>(batches.batch(), centers, state.counts);
          engine->assign(costs.data());
        }
      }
      const double shift = engine->update();
      result.converged =
          (result.n_steps > 0 && shift <= tolerance) ||
          (options_.max_no_improvement && stopping.has_stalled_for(*options_.max_no_improvement));
      job_.report("iterating", ++result.n_steps, max_steps);
    }
    engine->write_centers();
    result.n_iter = divide_up(result.n_steps * size, n);
    result.inertia = batches.total_weight() * stopping.average() / (points.data().cosine() ? 2 : 1);
  }

  // Assigns the batch, and returns whether it has relocated a center. A stream may have moved on
  // from any center, so a few light ones are candidates besides the idle ones.
  bool assign_and_relocate(Points& batch, MiniBatchEngine& engine, Centers& centers,
                           MiniBatchState& state, bool may_relocate, double least_gain,
                           Random& random) const {
    Buffer<double> costs(batch.size());
    std::vector<std::size_t> candidates =
        state.take_idle_centers(batch.size(), options_.reassignment_ratio);
    engine.assign(costs.data());
    if (!may_relocate) return false;
    RowSites sites(batch, engine.labels(), costs, state.counts);
    // Finding a center's partner takes as long as assigning a few rows.
    const std::size_t count = std::clamp<std::size_t>(batch.size() / kPanel, 1, kPanel);
    add_light_centers(sites.weights(), count, random, candidates);
    if (!sites.apply(centers, state.counts, candidates, random, least_gain)) return false;
    engine.assign(costs.data());
    return true;
  }

  // Returns nullopt if a center was relocated while compact data omits some of the centers'
  // columns.
  template <class T>
  std::optional<MiniBatchClustering<T>> step_on(Points& points, MiniBatchState state,
                                                std::size_t n_steps, Random random) {
    Start start = start_on(points, random);
    const LeftOutColumns left_out(start.centers, points.data());
    MiniBatchEngine engine(points, start.centers, state.counts);
    const bool may_relocate = n_steps > 0 && k_ > 1 && options_.reassignment_ratio > 0;
    // Repeating the step in all the columns is not worth the cost of fewer rows than this.
    constexpr double kRowsWorthRepeating = 4;
    const double least_gain =
        left_out.any() ? kRowsWorthRepeating / static_cast<double>(points.size()) : 0;
    if (assign_and_relocate(points, engine, start.centers, state, may_relocate, least_gain,
                            random) &&
        left_out.any())
      return std::nullopt;
    engine.update();
    MiniBatchClustering<T> result;
    result.n_distinct = start.n_distinct;
    result.centers = Matrix<T>(k_, points.data().all_columns());
    if (given_ && left_out.any()) left_out.restore(start.centers, *given_, result.centers, job_);
    const Model model(std::move(start.centers), points.data(), job_);
    model.write(result.centers, job_);
    if (!left_out.any())
      return finish(std::move(result), points, model.centers(), std::move(state));
    // Labels belong to the centers as they are returned, with all their columns rounded.
    const Centers returned = options_.compute_labels
                                 ? read_centers(source_of(result.centers, "centers"), points)
                                 : points.no_centers();
    return finish(std::move(result), points, returned, std::move(state));
  }

  template <class T>
  MiniBatchClustering<T> finish(MiniBatchClustering<T> result, Points& points,
                                const Centers& centers, MiniBatchState state) {
    if (options_.compute_labels) {
      result.labels.resize(points.size());
      label_rows(points, centers, result.labels.data());
      result.inertia = cost_of_labels(points, centers, result.labels.data());
    }
    result.counts = std::move(state.counts);
    result.rows_since_reassignment = state.rows_since_reassignment;
    result.n_distances = job_.distances();
    return result;
  }

  Source x_;
  std::size_t k_;
  std::optional<Source> given_;
  const MiniBatchOptions& options_;
  Job job_;
};

template <class T>
MiniBatchClustering<T> run_minibatch_kmeans(const Source& x, std::size_t k,
                                            const MiniBatchOptions& options) {
  return MiniBatch(x, k, std::nullopt, options).fit<T>();
}

template <class T>
MiniBatchClustering<T> run_partial_fit(const MiniBatchClustering<T>& model, const Source& batch,
                                       std::size_t k, const MiniBatchOptions& options) {
  std::optional<Source> centers;
  if (model.centers.rows() > 0) centers = source_of(model.centers, "centers");
  return MiniBatch(batch, k, centers, options)
      .step<T>({model.counts, model.rows_since_reassignment}, model.n_steps);
}

}  // namespace kseed::detail
