// Lloyd's algorithm (1982): give each row to its nearest center, move each center to the mean of
// its rows, and repeat. No step raises the cost.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/results.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/refine/assignment/group_bounds.hpp"
#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/refine/assignment/row_bounds.hpp"
#include "kseed/refine/cluster_sums.hpp"
#include "kseed/refine/model.hpp"
#include "kseed/refine/refill.hpp"
#include "kseed/refine/stopping.hpp"

namespace kseed::detail {

inline std::unique_ptr<Labeler> make_labeler(Points& points, const Centers& start,
                                             Algorithm algorithm) {
  const std::size_t k = start.size();
  // On a small problem, keeping bounds costs more than they save.
  const double pass =
      static_cast<double>(points.size()) * (points.cycles_to_read() + points.cycles_to_score(k));
  if (algorithm == Algorithm::full || !points.scaling().filtered() || k == 1 || pass < 2e4) {
    return std::make_unique<FullLabeler>(points);
  }
  if (RowBounds::suits(points, k)) return std::make_unique<RowBounds>(points);
  return std::make_unique<GroupBounds>(points, start);
}

// A finished fit, in the core's own types, so that another stage can go on with it.
struct Solution {
  Model model;
  std::vector<std::int32_t> labels;
  double inertia;
  std::size_t n_iter;
  bool converged;
  std::size_t n_distinct;
};

template <class T>
Clustering<T> to_clustering(Solution solution, Job& job) {
  return {solution.model.as_matrix<T>(job),
          std::move(solution.labels),
          solution.inertia,
          solution.n_iter,
          solution.converged,
          job.distances(),
          solution.n_distinct};
}

class Lloyd {
 public:
  Lloyd(Points& points, Centers start, std::unique_ptr<Labeler> labeler, const Stopping& stopping)
      : points_(points),
        model_(std::move(start), points.data(), points.job()),
        centers_(model_.centers()),
        labeler_(std::move(labeler)),
        stopping_(stopping),
        sums_(points, centers_.size()),
        moves_(centers_.size()) {
    points.data().require_resolvable(points.job());
    points.job().report("iterating", 0, stopping.max_iter());
    allocate_labels();
    labeler_->feed(sums_);
    labeler_->label(centers_, labels_.data());
  }

  // Call this or run_unless_converged() only once: both move the result out of the object.
  Solution run() {
    for (std::size_t n_iter = 1;; ++n_iter) {
      update();
      const bool converged = stopping_.is_met(sums_, moves_) && labeler_->confirms_convergence();
      if (converged || n_iter == stopping_.max_iter()) return finish(n_iter, converged);
      labeler_->relabel(centers_, moves_, labels_.data());
      points_.job().report("iterating", n_iter, stopping_.max_iter());
    }
  }

  // Like run(), for centers that are already close to the means of their rows. If the first update
  // would meet the stopping rule, that update and the assignment after it are skipped.
  Solution run_unless_converged() {
    sums_.update(labels_.data());
    std::size_t n_empty = 0;
    for (std::size_t c = 0; c < centers_.size(); ++c) n_empty += sums_.empty(c) ? 1 : 0;
    // Among very many clusters, a few that are refilled at the end hardly change the cost.
    constexpr std::size_t kClustersPerEmpty = 1000;
    if (n_empty > centers_.size() / kClustersPerEmpty) return run();
    std::vector<double> moves(centers_.size());
    points_.job().for_each_range(
        moves.size(), centers_.cycles_to_write(), [&](auto begin, auto end) {
          Buffer<double> mean(centers_.dims());
          for (std::size_t c = begin; c < end; ++c) {
            if (sums_.empty(c)) continue;
            sums_.mean(c, mean.data());
            if (points_.data().cosine()) make_unit(mean.data(), mean.size());
            moves[c] = kernels().on_doubles.distance(mean.data(), centers_[c], mean.size());
          }
        });
    return stopping_.is_met(sums_, moves) ? finish(1, true) : run();
  }

 private:
  // Zeroes the labels in pieces, so that Ctrl-C is noticed even with hundreds of millions of rows.
  void allocate_labels() {
    constexpr std::size_t kLabelsAtOnce = std::size_t{1} << 22U;
    labels_.reserve(points_.size());
    prefer_large_pages(labels_.data(), points_.size() * sizeof(std::int32_t));
    while (labels_.size() < points_.size()) {
      points_.job().checkpoint();
      labels_.resize(std::min(points_.size(), labels_.size() + kLabelsAtOnce));
    }
  }

  void update() {
    sums_.update(labels_.data());
    give_rows_to_empty_clusters();
    move_centers_to_means();
  }

  Solution finish(std::size_t n_iter, bool converged) {
    inertia_ = labeler_->finish(centers_, moves_, labels_.data());
    points_.job().report("iterating", n_iter, stopping_.max_iter());
    const std::size_t n_distinct = leave_no_cluster_empty();
    labeler_->label_zero_rows(labels_.data());
    points_.job().report_end_of_run(converged, inertia_);
    return {std::move(model_), std::move(labels_), inertia_, n_iter, converged, n_distinct};
  }

  // Moves the farthest rows into the sums of the empty clusters. The labels stay unchanged.
  void give_rows_to_empty_clusters() {
    std::vector<std::int32_t> empty;
    for (std::size_t cluster = 0; cluster < sums_.size(); ++cluster) {
      if (sums_.empty(cluster)) empty.push_back(static_cast<std::int32_t>(cluster));
    }
    if (empty.empty()) return;
    const auto rows = farthest_rows(points_, centers_, labels_.data(), empty.size());
    for (std::size_t i = 0; i < rows.size(); ++i) std::swap(labels_[rows[i]], empty[i]);
    sums_.update(labels_.data());
    for (std::size_t i = 0; i < rows.size(); ++i) labels_[rows[i]] = empty[i];
  }

  void move_centers_to_means() {
    points_.job().for_each_range(centers_.size(), centers_.cycles_to_write(),
                                 [&](auto begin, auto end) {
                                   Buffer<double> mean(points_.dims());
                                   for (std::size_t cluster = begin; cluster < end; ++cluster) {
                                     moves_[cluster] = 0;
                                     if (!sums_.take_changed(cluster) || sums_.empty(cluster))
                                       continue;
                                     sums_.mean(cluster, mean.data());
                                     moves_[cluster] = model_.move(cluster, mean.data());
                                   }
                                 });
  }

  // Whether each cluster has a row of positive weight.
  std::vector<std::atomic<bool>> filled_clusters() const {
    std::vector<std::atomic<bool>> filled(centers_.size());
    std::atomic<std::size_t> n_empty{filled.size()};
    points_.job().for_each_range(labels_.size(), 2, [&](std::size_t begin, std::size_t end) {
      for (std::size_t row = begin; row < end && n_empty > 0; ++row) {
        std::atomic<bool>& own = filled[static_cast<std::size_t>(labels_[row])];
        if (!own && points_.weights()[row] > 0 && !own.exchange(true)) --n_empty;
      }
    });
    return filled;
  }

  // The last assignment may itself empty a cluster. Returns how many clusters have a row.
  std::size_t leave_no_cluster_empty() {
    std::vector<double> place(points_.dims());
    std::vector<std::size_t> refilled;
    for (;;) {
      const std::vector<std::atomic<bool>> filled = filled_clusters();
      const auto n_empty =
          static_cast<std::size_t>(std::count(filled.begin(), filled.end(), false));
      if (n_empty == 0) return centers_.size();
      // Size limits may keep a refilled cluster empty.
      const auto stayed_empty = [&](std::size_t cluster) { return !filled[cluster]; };
      if (!refilled.empty() && std::all_of(refilled.begin(), refilled.end(), stayed_empty))
        return centers_.size() - n_empty;
      refilled.clear();
      const auto rows = farthest_rows(points_, centers_, labels_.data(), n_empty);
      if (rows.empty()) return centers_.size() - n_empty;
      std::fill(moves_.begin(), moves_.end(), 0);
      for (std::size_t cluster = 0, taken = 0; taken < rows.size(); ++cluster) {
        if (filled[cluster]) continue;
        refilled.push_back(cluster);
        points_.data().read(rows[taken++], place.data());
        moves_[cluster] = model_.move(cluster, place.data());
      }
      inertia_ = labeler_->finish_refill(centers_, moves_, labels_.data());
    }
  }

  Points& points_;
  Model model_;
  const Centers& centers_;
  std::unique_ptr<Labeler> labeler_;
  Stopping stopping_;
  ClusterSums sums_;
  std::vector<std::int32_t> labels_;
  std::vector<double> moves_;  // squared, in the last update
  double inertia_ = 0;
};

inline Solution solve_lloyd(Points& points, Centers start, const Stopping& stopping,
                            Algorithm algorithm = Algorithm::automatic) {
  std::unique_ptr<Labeler> labeler = make_labeler(points, start, algorithm);
  return Lloyd(points, std::move(start), std::move(labeler), stopping).run();
}

inline Solution solve_lloyd(Points& points, Centers start, const LloydOptions& options) {
  return solve_lloyd(points, std::move(start), Stopping(options), options.algorithm);
}

// Checks the arguments of a public call, and runs refine(points, centers) for its Solution.
template <class T, class Refine>
Clustering<T> refine_given(const Source& x, const Source& start, const LloydOptions& options,
                           const Refine& refine) {
  check_stopping(options.max_iter, options.tol);
  Job job(options);
  Points points(Data(x, options).ready_to_fit(job, &start), job);
  Centers centers = read_centers(start, points);
  require_clusters(centers.size(), points.size());
  return to_clustering<T>(refine(points, std::move(centers)), job);
}

template <class T>
Clustering<T> run_lloyd(const Source& x, const Source& start, const LloydOptions& options) {
  return refine_given<T>(x, start, options, [&](Points& points, Centers centers) {
    return solve_lloyd(points, std::move(centers), options);
  });
}

}  // namespace kseed::detail
