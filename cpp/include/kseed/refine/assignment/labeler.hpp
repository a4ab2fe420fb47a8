// Lloyd's assignment step. Except under size limits, every kind of labeler gives the same labels.
// They differ in which distances they skip, and in how often they read X.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "kseed/distance/points.hpp"
#include "kseed/refine/cluster_sums.hpp"
#include "kseed/search/cost.hpp"
#include "kseed/search/inverted_lists.hpp"

namespace kseed::detail {

// moves[c] is the square of how far center c has moved since the last call.
class Labeler {
 public:
  explicit Labeler(Points& points) : points_(points) {}
  Labeler(const Labeler&) = delete;
  Labeler& operator=(const Labeler&) = delete;
  virtual ~Labeler() = default;

  virtual void label(const Centers& centers, std::int32_t* labels) = 0;

  // `labels` holds the labels of the last call.
  virtual void relabel(const Centers& centers, const std::vector<double>& /*moves*/,
                       std::int32_t* labels) {
    label(centers, labels);
  }

  // The last assignment of a run. Returns its cost.
  virtual double finish(const Centers& centers, const std::vector<double>& moves,
                        std::int32_t* labels) {
    if (any_moved(moves)) relabel(centers, moves, labels);
    return cost_of_labels(points_, centers, labels);
  }

  // Like finish(), where only centers without rows have moved.
  virtual double finish_refill(const Centers& centers, const std::vector<double>& moves,
                               std::int32_t* labels) {
    return finish(centers, moves, labels);
  }

  // Called when the stopping rule is met. A labeler whose last call searched only some of the
  // centers returns false, and searches all of them in its next call.
  virtual bool confirms_convergence() { return true; }

  // Names the sums that will be updated after each call, so that a labeler can add rows to them
  // while those rows are in cache.
  virtual void feed(ClusterSums& /*sums*/) {}

  // Gives the all-zero rows of the cosine metric their final label.
  virtual void label_zero_rows(std::int32_t* labels) const {
    points_.data().label_zero_rows(labels);
  }

 protected:
  static bool any_moved(const std::vector<double>& moves) {
    return std::any_of(moves.begin(), moves.end(), [](double move) { return move > 0; });
  }

  Points& points_;  // NOLINT(*-non-private-member-*)
};

// Scores every center for every row.
class FullLabeler final : public Labeler {
 public:
  using Labeler::Labeler;

  void label(const Centers& centers, std::int32_t* labels) override {
    const Filter filter = nearest_filter(points_, centers, centers.all(), points_.size());
    points_.for_each_block(points_.all(), centers.size(), [&](Block& block, std::size_t offset) {
      label_block(block, centers, filter.subset(), labels + offset);
    });
  }
};

// Reads X from memory once per iteration, and keeps no distance bounds. It suits a start that has
// almost converged, as bounds save time only over several iterations.
class StreamingLabeler : public Labeler {
 public:
  using Labeler::Labeler;

  void feed(ClusterSums& sums) override { sums_ = &sums; }

  void label(const Centers& centers, std::int32_t* labels) override {
    label_by_windows(points_, centers, labels, sums_->window_unit(),
                     [&](Rows window) { sums_->read_ahead(window, labels); });
  }

  double finish(const Centers& centers, const std::vector<double>& moves,
                std::int32_t* labels) override {
    return any_moved(moves) ? label_with_cost(centers, labels)
                            : cost_of_labels(points_, centers, labels);
  }

  double finish_refill(const Centers& centers, const std::vector<double>& moves,
                       std::int32_t* labels) override {
    std::vector<std::int32_t> moved;
    for (std::size_t c = 0; c < moves.size(); ++c) {
      if (moves[c] > 0) moved.push_back(static_cast<std::int32_t>(c));
    }
    if (!moved.empty()) prefer_if_nearer(points_, centers, {moved.data(), moved.size()}, labels);
    return cost_of_labels(points_, centers, labels);
  }

 protected:
  double label_with_cost(const Centers& centers, std::int32_t* labels) {
    CostSum cost(points_);
    label_by_windows(points_, centers, labels, points_.block_rows(),
                     [&](Rows window) { cost.add_labeled(window, centers, labels); });
    return cost.total();
  }

 private:
  ClusterSums* sums_ = nullptr;
};

// Searches the inverted lists. With `ends_exactly`, the last assignment searches all the centers.
class ProbingLabeler final : public StreamingLabeler {
 public:
  ProbingLabeler(Points& points, const Probes& probes, bool ends_exactly)
      : StreamingLabeler(points), probes_(probes), ends_exactly_(ends_exactly) {}

  void label(const Centers& centers, std::int32_t* labels) override {
    label_by_probes(points_, probes_, centers, labels);
  }

  double finish(const Centers& centers, const std::vector<double>& moves,
                std::int32_t* labels) override {
    if (ends_exactly_) return label_with_cost(centers, labels);
    if (any_moved(moves)) label(centers, labels);
    return cost_of_labels(points_, centers, labels);
  }

 private:
  Probes probes_;
  bool ends_exactly_;
};

}  // namespace kseed::detail
