// Mini-batch k-means as a whole fit, and one step at a time for streams. The options and the
// stopping rule are those of scikit-learn's MiniBatchKMeans.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/refine/minibatch/batches.hpp"
#include "kseed/refine/minibatch/early_stopping.hpp"
#include "kseed/refine/minibatch/left_out_columns.hpp"
#include "kseed/refine/minibatch/minibatch_steps.hpp"
#include "kseed/refine/minibatch/relocation.hpp"
#include "kseed/refine/minibatch/sparse_means.hpp"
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
    Points sample(points.scaling(), points.data().select(drawn.rows, drawn.weights), points.job());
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
  Points selection(points.scaling(), points.data().select(sample.rows, sample.weights),
                   points.job());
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
  const WeightedRows sample =
      stratified_sample(points.data(), 3 * std::max(std::min(options.batch_size, points.size()), k), random);
  Points validation(points.scaling(), points.data().select(sample.rows, sample.weights),
                    points.job());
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
  return sums_by_label(points, std::vector<std::int32_t>(points.size()).data(), 1).variance();
}

// One call of either kind, from `given` centers if there are any.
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
    Points points(checked_rows(given_ ? &*given_ : nullptr), job_);
    const std::size_t n = points.size();
    require_clusters(k_, n);
    if (!options_.compute_labels) check_rows(points);
    Random random(options_.seed);
    Start start = start_on(points, given_, random);
    Model model(std::move(start.centers), points.data(), job_);
    MiniBatchState state{std::move(start.shares)};
    // The sample was assigned to other centers than these, so it counts for less than a batch does.
    // A center of far rows has had at least one of them, and so no stray row drags it away.
    const auto sample_size = static_cast<double>(init_size_of(options_, n, k_));
    for (double& count : state.counts)
      count = count > 0 ? std::max(count * sample_size, 1.0) / 4 : 0;
    MiniBatchClustering<T> result;
    result.n_distinct = start.n_distinct;
    iterate(points, model, state, random, result);
    result.centers = model.as_matrix<T>(job_);
    return finish(std::move(result), points, model.centers(), std::move(state));
  }

  // All of X is the batch. Without given centers it also provides the start.
  template <class T>
  MiniBatchClustering<T> step(MiniBatchState state, std::size_t n_steps) {
    Points points(checked_rows(nullptr), job_);
    if (!given_) require_clusters(k_, points.size());
    if (n_steps == 0) state = MiniBatchState{std::vector<double>(k_)};
    require(state.counts.size() == k_, "the model needs one count for each center");
    Random random(options_.seed + n_steps * kMaxRows);
    const bool may_relocate = n_steps > 0 && options_.reassignment_ratio > 0;
    MiniBatchClustering<T> result =
        step_on<T>(points, given_, std::move(state), may_relocate, random);
    result.n_steps = n_steps + 1;
    return result;
  }

 private:
  Data checked_rows(const Source* start) {
    const Data data = Data(x_, options_).ready_to_fit(job_, start);
    data.require_resolvable(job_);
    return data;
  }

  Start start_on(Points& points, const std::optional<Source>& from, Random& random) const {
    if (!from) return best_start(points, k_, options_, random);
    return {read_centers(*from, points), std::vector<double>(k_), k_};
  }

  template <class T>
  void iterate(Points& points, Model& model, MiniBatchState& state, Random& random,
               MiniBatchClustering<T>& result) {
    const double tolerance = options_.tol > 0 ? options_.tol * variance_of(points) : -1;
    const std::size_t n = points.size();
    const std::size_t size = std::min(options_.batch_size, n);
    Batches batches(points, size, random.split());
    std::unique_ptr<RunningMeans> means;
    if (points.data().sparse()) {
      means = std::make_unique<SparseMeans>(batches.batch(), model);
    } else {
      means = std::make_unique<DenseMeans>(batches.batch(), model);
    }
    MiniBatchSteps steps(batches.batch(), *means, state, options_.reassignment_ratio);
    const std::size_t max_steps = std::min(options_.max_iter, SIZE_MAX / n) * n / size;
    EarlyStopping stopping(n, size, k_);
    while (!result.converged && result.n_steps < max_steps) {
      batches.draw();
      steps.assign();
      const MiniBatchSteps::Outcome outcome = steps.update(random);
      stopping.observe(outcome.mean_cost);
      result.converged =
          (result.n_steps > 0 && outcome.shift <= tolerance) ||
          (options_.max_no_improvement && stopping.lasted(*options_.max_no_improvement));
      job_.report("iterating", ++result.n_steps, max_steps);
    }
    means->finish();
    result.n_iter = divide_up(result.n_steps * size, n);
    result.inertia = batches.total_weight() * stopping.average() / (points.data().cosine() ? 2 : 1);
  }

  template <class T>
  MiniBatchClustering<T> step_on(Points& points, const std::optional<Source>& from,
                                 MiniBatchState state, bool may_relocate, Random& random) {
    Start start = start_on(points, from, random);
    Model model(std::move(start.centers), points.data(), job_);
    DenseMeans means(points, model);
    MiniBatchSteps steps(points, means, state, options_.reassignment_ratio);
    steps.assign();
    if (from && may_relocate) {
      const Data given(*from, {}, options_.metric);
      const std::vector<Relocation> relocations =
          RelocationSearch(points, model.centers(), given, state.counts, steps.labels(),
                           steps.costs())
              .run(random);
      if (!relocations.empty()) {
        const Matrix<T> centers = relocated<T>(given, points.data(), relocations, state.counts);
        return step_on<T>(points, source_of(centers, "centers"), std::move(state), false, random);
      }
    }
    const LeftOutColumns left_out(model.centers(), points.data());
    steps.update(random);
    MiniBatchClustering<T> result;
    result.n_distinct = start.n_distinct;
    if (!from || !points.data().compact()) {
      result.centers = model.as_matrix<T>(job_);
      return finish(std::move(result), points, model.centers(), std::move(state));
    }
    result.centers = left_out.restored<T>(model, *from, job_);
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
