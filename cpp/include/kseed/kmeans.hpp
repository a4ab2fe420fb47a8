// The whole fit: seed, refine, and keep the best of the restarts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/refine/lloyd.hpp"
#include "kseed/rows/gather.hpp"
#include "kseed/seeding/kmc2.hpp"
#include "kseed/seeding/kmeans_parallel.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"
#include "kseed/seeding/random_centers.hpp"
#include "kseed/start/default_fit.hpp"

namespace kseed::detail {

// Up to k rows that are distinct points, of data that is ready to fit.
inline std::vector<std::size_t> choose_rows(Points& points, std::size_t k, Init init,
                                            const InitParams& params, Random& random) {
  if (init == Init::kmc2)
    return choose_kmc2(points.data(), points.job(), k, params.chain_length, random);
  if (init == Init::random) return choose_random(points.data(), points.job(), k, random);
  if (init == Init::afkmc2) return choose_afkmc2(points, k, params.chain_length, random);
  if (init == Init::kmeans_parallel) {
    return choose_parallel(points, k, params.rounds, params.oversampling, random);
  }
  return choose_plusplus(points, k, {params.n_local_trials, params.power, params.subsample},
                         random);
}

// A start for a caller that refines it in its own way, so the default start need not converge.
inline Centers make_start(Points& points, std::size_t k, const KMeansOptions& options,
                          Random& random) {
  points.job().report("seeding", 0, k);
  if (options.init == Init::automatic)
    return default_start(points, k, plan_fit(shape_of(points, k), options.tol, 1), random).centers;
  return centers_at(points, choose_rows(points, k, options.init, options.init_params, random), k);
}

inline void require_exact_labels(const KMeansOptions& options) {
  require(options.compute_labels.kind() == ComputeLabels::exact,
          "compute_labels must be true: only kmeans can do without exact labels");
}

// The state of one public call that fits X with up to `most_clusters` clusters.
class Fit {
 public:
  Fit(const Source& x, std::size_t most_clusters, const KMeansOptions& options)
      : options_(checked(options)),
        job_(options),
        points_(Data(in_row_order(x, kWorkspaceBytes / 2, copy_, job_), options).ready_to_fit(job_),
                job_) {
    require_clusters(most_clusters, points_.size());
  }

  Points& points() { return points_; }

  // Calls run(random) once per restart, and returns the solution of least inertia.
  template <class Run>
  Solution best_of_restarts(const Run& run) {
    std::size_t restarts = n_restarts();
    Random random(options_.seed);
    Solution best = run(random);
    while (--restarts > 0) {
      Solution other = run(random);
      if (other.inertia < best.inertia) best = std::move(other);
    }
    return best;
  }

  // The stopping rule for a Lloyd run without a Plan. After a default start, the run ends at a gain
  // of `share_of_tol` times tol.
  Stopping stopping(double share_of_tol, std::size_t iterations_done = 0) const {
    if (options_.init != Init::automatic) return Stopping(options_);
    return {options_.max_iter - iterations_done, share_of_tol * options_.tol};
  }

  Solution kmeans(std::size_t k) {
    return best_of_restarts([&](Random& random) {
      if (options_.init != Init::automatic)
        return solve_lloyd(points_, make_start(points_, k, options_, random), options_);
      job_.report("seeding", 0, k);
      ComputeLabels::Kind labels = options_.compute_labels.kind();
      // Restarts are compared by the cost of their labels.
      if (labels == ComputeLabels::none && n_restarts() > 1) labels = ComputeLabels::approximate;
      const Plan plan = plan_fit(shape_of(points_, k), options_.tol, options_.max_iter, labels);
      return default_fit(points_, k, plan, options_, random);
    });
  }

 private:
  std::size_t n_restarts() const {
    if (options_.init == Init::automatic && OneColumn::suits(points_.data())) return 1;
    if (options_.n_init > 0) return options_.n_init;
    return options_.init == Init::random ? 10 : 1;
  }

  // Checks the options in the initializer list, before any pass over X.
  static const KMeansOptions& checked(const KMeansOptions& options) {
    check_stopping(options.max_iter, options.tol);
    return options;  // NOLINT(*-return-const-ref-from-parameter): the caller's, which outlive this
  }

  const KMeansOptions& options_;
  Job job_;
  Buffer<char> copy_;
  Points points_;
};

template <class T>
Clustering<T> run_kmeans(const Source& x, std::size_t k, const KMeansOptions& options) {
  Fit fit(x, k, options);
  Solution best = fit.kmeans(k);
  if (options.compute_labels.kind() == ComputeLabels::none) {
    best.labels = std::vector<std::int32_t>();
    best.inertia = kNoInertia;
  }
  return to_clustering<T>(std::move(best), fit.points().job());
}

}  // namespace kseed::detail
