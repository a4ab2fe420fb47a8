// Lloyd's algorithm (1982): give each row to its nearest center, move each center to the mean of
// its rows, and repeat. No step raises the cost. It stops as scikit-learn's does, unless a start
// asks for less.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/assert.hpp"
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
#include "kseed/search/cost.hpp"

namespace kseed::detail {

inline void check_stopping(std::size_t max_iter, double tol) {
  require(max_iter >= 1, "max_iter must be at least 1");
  require(tol >= 0 && std::isfinite(tol), "tol must be a finite number, at least 0");
}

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

// How a run differs from scikit-learn's.
struct LloydSetup {
  // If positive, an update that lowers the cost by no more than this share of it is the last.
  double least_gain = 0;
  // Keep no bounds, which pay only over several iterations, and read X once in each.
  bool streams = false;
  // Where a stage has left every row in a cluster, these take the place of the first assignment.
  std::vector<std::int32_t> labels;
  // Without it, each row goes to its nearest center.
  std::unique_ptr<Labeler> balanced;
};

// Whether an update that has saved `gain` is the last. The rows' scatter is `within` about their
// clusters' means, and `total` about their own. In noise, most of the cost is beyond any centers'
// reach, so a gain is also set against what they have saved so far.
inline bool is_small_gain(double gain, double least_share, double within, double total) {
  return gain <= least_share * std::min(within, 2 * (total - within));
}

class Lloyd {
 public:
  Lloyd(Points& points, Centers start, const LloydOptions& options, LloydSetup setup)
      : points_(points),
        options_(options),
        model_(std::move(start), points.data(), points.job()),
        centers_(model_.centers()),
        least_gain_(setup.least_gain),
        streams_(setup.streams),
        to_nearest_(setup.balanced == nullptr),
        labeler_(to_nearest_ ? make_labeler(points, centers_,
                                            streams_ ? Algorithm::full : options.algorithm)
                             : std::move(setup.balanced)),
        sums_(points, centers_.size()),
        labels_(std::move(setup.labels)),
        moves_(centers_.size()) {
    KSEED_ASSERT(streams_ ? to_nearest_ : labels_.empty());
  }

  void iterate() {
    points_.data().require_resolvable(points_.job());
    points_.job().report("iterating", 0, options_.max_iter);
    const bool has_labels = !labels_.empty();
    if (!has_labels) label();
    double variance = 0;
    while (!converged_ && n_iter_ < options_.max_iter) {
      sums_.update(labels_.data());
      if (n_iter_ == 0) variance = sums_.variance();
      const double tolerance = options_.tol * variance;
      give_rows_to_empty_clusters();
      const bool searched_all = labeler_->has_searched_all();
      const double shift = move_centers_to_means();
      converged_ = (shift <= tolerance && searched_all) || gained_little(variance);
      if (has_labels && n_iter_ == 0) {
        // The update had nothing to do, so the assignment tells how near the end is.
        const double before = cost_of_labels(points_, centers_, labels_.data());
        converged_ &= before - label_and_cost() <= least_gain_ * before;
      } else if (shift > 0) {
        relabel(converged_ || n_iter_ + 1 == options_.max_iter);
      }
      if (shift <= tolerance && !searched_all) labeler_->search_all(centers_, labels_.data());
      points_.job().report("iterating", ++n_iter_, options_.max_iter);
    }
  }

  const Centers& centers() const { return centers_; }

  // The labels and the cost of the centers as they stand. It uses this object up.
  Solution finish() {
    KSEED_ASSERT(n_iter_ > 0 && labels_.size() == points_.size());
    const std::size_t n_distinct = leave_no_cluster_empty();
    const double inertia = inertia_ ? *inertia_ : cost_of_labels(points_, centers_, labels_.data());
    if (to_nearest_) points_.data().label_zero_rows(labels_.data());
    points_.job().report_end_of_run(converged_, inertia);
    return {std::move(model_), std::move(labels_), inertia, n_iter_, converged_, n_distinct};
  }

 private:
  void label() {
    labels_.reserve(points_.size());
    prefer_large_pages(labels_.data(), points_.size() * sizeof(std::int32_t));
    labels_.resize(points_.size());
    streams_ ? relabel(false) : labeler_->label(centers_, labels_.data());
  }

  void relabel(bool is_last) {
    inertia_.reset();
    if (!streams_) {
      labeler_->relabel(centers_, moves_, labels_.data());
    } else if (is_last) {
      label_and_cost();
    } else {
      label_by_windows(points_, centers_, labels_.data(),
                       [&](Rows window) { sums_.read_ahead(window, labels_.data()); });
    }
  }

  double label_and_cost() {
    CostSum cost(points_);
    label_by_windows(points_, centers_, labels_.data(),
                     [&](Rows window) { cost.add_labeled(window, centers_, labels_.data()); });
    return inertia_.emplace(cost.total());
  }

  // A move to the mean saves the cluster's weight times its square.
  bool gained_little(double variance) const {
    if (least_gain_ == 0) return false;
    double gain = 0;
    double weight = 0;
    for (std::size_t cluster = 0; cluster < moves_.size(); ++cluster) {
      gain += product(sums_.weight(cluster), moves_[cluster]);
      weight += sums_.weight(cluster);
    }
    const double total =
        product(variance * weight, static_cast<double>(points_.data().all_columns()));
    return is_small_gain(gain, least_gain_, sums_.scatter(), total);
  }

  // For the next means only: the labels stay as the labeler left them.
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

  // Returns the sum of the squared moves.
  double move_centers_to_means() {
    const double cycles_each = 50 + 6 * static_cast<double>(points_.dims());
    points_.job().for_each_range(centers_.size(), cycles_each, [&](auto begin, auto end) {
      Buffer<double> mean(points_.dims());
      for (std::size_t cluster = begin; cluster < end; ++cluster) {
        moves_[cluster] = 0;
        if (!sums_.take_changed(cluster) || sums_.empty(cluster)) continue;
        sums_.mean(cluster, mean.data());
        moves_[cluster] = model_.move(cluster, mean.data());
      }
    });
    return std::accumulate(moves_.begin(), moves_.end(), 0.0);
  }

  // The last assignment may itself empty a cluster. Returns how many clusters have a row.
  std::size_t leave_no_cluster_empty() {
    std::vector<double> place(points_.dims());
    std::vector<std::size_t> refilled;
    for (;;) {
      labeler_->finish(centers_, labels_.data());
      std::vector<std::uint8_t> filled(centers_.size());
      std::size_t n_empty = filled.size();
      for (std::size_t row = 0; row < labels_.size() && n_empty > 0; ++row) {
        std::uint8_t& own = filled[static_cast<std::size_t>(labels_[row])];
        if (own != 0 || points_.weights()[row] == 0) continue;
        own = 1;
        --n_empty;
      }
      if (n_empty == 0) return centers_.size();
      // Size limits may keep the rows from coming.
      const auto stayed_empty = [&](std::size_t cluster) { return filled[cluster] == 0; };
      if (!refilled.empty() && std::all_of(refilled.begin(), refilled.end(), stayed_empty))
        return centers_.size() - n_empty;
      refilled.clear();
      const auto rows = farthest_rows(points_, centers_, labels_.data(), n_empty);
      if (rows.empty()) return centers_.size() - n_empty;
      std::fill(moves_.begin(), moves_.end(), 0);
      for (std::size_t cluster = 0, taken = 0; taken < rows.size(); ++cluster) {
        if (filled[cluster] != 0) continue;
        refilled.push_back(cluster);
        points_.data().read(rows[taken++], place.data());
        moves_[cluster] = model_.move(cluster, place.data());
      }
      relabel(true);
    }
  }

  Points& points_;
  const LloydOptions& options_;
  Model model_;
  const Centers& centers_;
  double least_gain_;
  bool streams_;
  bool to_nearest_;
  std::unique_ptr<Labeler> labeler_;
  ClusterSums sums_;
  std::vector<std::int32_t> labels_;
  std::vector<double> moves_;
  std::size_t n_iter_ = 0;
  bool converged_ = false;

  std::optional<double> inertia_;  // where the last pass has summed it
};

inline Solution solve_lloyd(Points& points, Centers start, const LloydOptions& options,
                            LloydSetup setup = {}) {
  Lloyd lloyd(points, std::move(start), options, std::move(setup));
  lloyd.iterate();
  return lloyd.finish();
}

// The call that runs refine(points, centers), which returns a Solution.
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
