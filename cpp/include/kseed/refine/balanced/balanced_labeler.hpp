// The assignment step under size limits (Bradley, Bennett and Demiriz, 2000): the labels of least
// total cost, which is a transportation problem.
//
// It is solved by column generation, over candidate arcs from the rows near a cluster boundary to a
// few centers each. A pass over X then either proves the result optimal for all the centers, or
// finds the missing arcs. Between passes, the labels are optimal among the candidate arcs, so no
// step raises the cost.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/refine/balanced/arc_search.hpp"
#include "kseed/refine/balanced/equal_rows.hpp"
#include "kseed/refine/balanced/transport.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

class BalancedLabeler final : public Labeler {
 public:
  BalancedLabeler(Points& points, SizeLimits limits)
      : Labeler(points),
        transport_(std::move(limits), points.job()),
        margin_scales_(transport_.limits().size(), kInfinity),
        equal_rows_(can_sample() ? EqualRows(points) : EqualRows()) {}

  void label(const Centers& centers, std::int32_t* labels) override {
    const std::size_t n = points_.size();
    if (can_sample()) duals_from_sample(centers);
    if (transport_.duals().all_equal_sink()) {
      label_rows(points_, centers, labels);
      state_ = State::optimal;
      has_met_limits_ = transport_.count(labels, n);
      if (has_met_limits_) return;
    }
    const std::vector<double> margins = thresholds_for_sample();
    // Without duals from a sample, each row needs more arcs.
    const std::size_t each =
        can_sample() ? kMostRanks : std::clamp(kArcsWithoutDuals / n, kMostRanks, 4 * kMostRanks);
    arcs_ = ArcSearch(points_, centers, transport_.duals(), margins, each).label(labels);
    transport_.count(labels, n);
    solve_with_new_arcs(centers, labels, true);
    if (!solved_) search_arcs(centers, labels);
    // In one column the start may be optimal, and suboptimal labels would move the centers away.
    if (points_.data().all_columns() == 1) optimize(centers, labels);
  }

  void relabel(const Centers& centers, const std::vector<double>& moves,
               std::int32_t* labels) override {
    state_ = State::moved;
    has_sampled_ = false;
    arcs_.measure(points_, centers);
    solve(labels);
    const bool is_due = needs_new_arcs(std::accumulate(moves.begin(), moves.end(), 0.0));
    if (!std::exchange(must_search_, false) && !is_due) return;
    const std::vector<std::int32_t> before(labels, labels + points_.size());
    while (state_ != State::optimal && std::equal(before.begin(), before.end(), labels))
      search_arcs(centers, labels);
  }

  double finish(const Centers& centers, const std::vector<double>& moves,
                std::int32_t* labels) override {
    if (any_moved(moves)) relabel(centers, moves, labels);
    optimize(centers, labels);
    return cost_of_labels(points_, centers, labels);
  }

  bool confirms_convergence() override {
    must_search_ = state_ == State::moved;
    return !must_search_;
  }

  // Zero rows count toward the sizes, so they stay in the clusters that have room for them.
  void label_zero_rows(std::int32_t* /*labels*/) const override {}

  // Adds arcs until the labels are optimal among all the centers.
  void optimize(const Centers& centers, std::int32_t* labels) {
    while (state_ != State::optimal) search_arcs(centers, labels);
  }

 private:
  // moved: the centers have moved since the last pass. optimal: that pass found no missing arc.
  enum class State : std::uint8_t { moved, searched, optimal };

  static constexpr std::size_t kStride = 8;
  static constexpr std::size_t kArcsWithoutDuals = 1U << 15U;
  static constexpr std::size_t kFewestToSample = 96;  // rows per center

  bool can_sample() const {
    return margin_scales_.size() > 1 && points_.size() >= kFewestToSample * margin_scales_.size();
  }

  // Warm-starts the duals from 1/8 of the rows, which leaves few rows to move by shortest paths.
  void duals_from_sample(const Centers& centers) {
    std::vector<std::size_t> rows(points_.size() / kStride);
    // Rows of weight 0 take up room in a cluster too, so they belong in the sample.
    for (std::size_t i = 0; i < rows.size(); ++i)
      rows[i] = stratum_member(i, rows.size(), rows.size() * kStride);
    Points sample(points_.scaling(), points_.data().select(rows), points_.job());
    BalancedLabeler of_sample(sample, transport_.limits().divided_by(kStride));
    std::vector<std::int32_t> labels(rows.size());
    of_sample.label(centers, labels.data());
    of_sample.optimize(centers, labels.data());
    transport_.duals() = of_sample.transport_.duals();
    margin_scales_ = of_sample.margin_scales_;
    has_sampled_ = true;
  }

  void search_arcs(const Centers& centers, std::int32_t* labels) {
    const bool afresh = state_ == State::moved;
    const std::vector<double> margins = thresholds();
    n_extensions_ = afresh ? 0 : n_extensions_ + 1;
    ArcSearch search(points_, centers, transport_.duals(), margins, kMostRanks, idle_rows(labels));
    arcs_ = afresh ? search.renew(labels) : search.extend(labels, arcs_);
    steps_ = 0;
    shift_ = 0;
    state_ = State::optimal;
    if (search.n_violations() == 0 && solved_) return;
    // Many violations mean that the duals came from too few arcs, so estimate them again.
    if (32 * search.n_violations() > points_.size() && can_sample() && !has_sampled_) {
      duals_from_sample(centers);
      const std::vector<double> wider = thresholds_for_sample();
      arcs_ = ArcSearch(points_, centers, transport_.duals(), wider, kMostRanks).renew(labels);
      return solve_with_new_arcs(centers, labels, true);
    }
    solve_with_new_arcs(centers, labels, afresh);
  }

  // Flags the duplicate rows that need no arcs. Each extension doubles the quota that gets arcs.
  std::vector<bool> idle_rows(const std::int32_t* labels) const {
    const std::size_t k = margin_scales_.size();
    const std::size_t quota = border_rows(points_.size() / k, 0)
                              << std::min<std::size_t>(n_extensions_, 20);
    return equal_rows_.idle(labels, k, quota,
                            n_extensions_ > 0 ? Rows::listed(arcs_.rows) : Rows());
  }

  void solve_with_new_arcs(const Centers& centers, std::int32_t* labels, bool afresh) {
    state_ = State::searched;
    arcs_.measure(points_, centers);
    if (afresh) {
      transport_.forget_arcs();
      measure_margins(labels);
    }
    solve(labels);
  }

  void solve(std::int32_t* labels) {
    solved_ = transport_.solve(arcs_, labels);
    for (const double dual : transport_.duals().of) points_.data().require_finite(dual);
    // After the first call the arcs include feasible labels, so a failure can only be an overflow.
    if (std::exchange(has_met_limits_, true) && !solved_) points_.data().reject_values();
    if (!solved_) transport_.force(labels, points_.size());
  }

  // A cluster's *margin scale* is the largest margin of its rows, extrapolated linearly from the
  // smallest margins.
  void measure_margins(const std::int32_t* labels) {
    std::vector<double> margins(margin_scales_.size());
    std::vector<std::size_t> counts(margin_scales_.size());
    arcs_.for_each_supply(labels, margins.size(), points_.job(),
                          [&](std::size_t supply, std::size_t c) {
                            margins[c] += transport_.duals().margin(arcs_, supply);
                            ++counts[c];
                          });
    for (std::size_t c = 0; c < margin_scales_.size(); ++c) {
      const auto count = static_cast<double>(counts[c]);
      const auto size = static_cast<double>(transport_.size_of(c));
      margin_scales_[c] =
          margins[c] > 0 ? 2 * margins[c] / count * size / count : 4 * margin_scales_[c];
    }
  }

  // How many of a cluster's rows should have arcs. `arrivals` rows have recently joined it.
  static std::size_t border_rows(std::size_t size, std::size_t arrivals) {
    return 8 + size / 32 + 2 * arrivals;
  }
  double threshold(std::size_t cluster, std::size_t size, std::size_t arrivals) const {
    const std::size_t wanted = border_rows(size, arrivals);
    if (wanted >= size) return kInfinity;
    return margin_scales_[cluster] * static_cast<double>(wanted) / static_cast<double>(size);
  }
  // Thresholds that are wide enough for the sampling error of duals from a sample.
  std::vector<double> thresholds_for_sample() const {
    const std::size_t size = points_.size() / margin_scales_.size();
    const auto arrivals = static_cast<std::size_t>(2 * std::sqrt(kStride * size));
    std::vector<double> margins(margin_scales_.size());
    for (std::size_t c = 0; c < margins.size(); ++c) margins[c] = threshold(c, size, arrivals);
    return margins;
  }
  std::vector<double> thresholds() {
    std::vector<double> margins(margin_scales_.size());
    for (std::size_t c = 0; c < margins.size(); ++c)
      margins[c] = threshold(c, transport_.size_of(c), transport_.take_arrivals(c));
    return margins;
  }

  // Whether this step's shift per unit of work is below the average since the last pass, counting
  // that pass as work. Work is estimated for dense rows, so that storage changes no result.
  bool needs_new_arcs(double shift) {
    const std::size_t d = points_.data().all_columns();
    const double pass =
        static_cast<double>(points_.size()) *
        (150 + 3 * dense_cycles_to_read(d) + dense_cycles_to_score(d, margin_scales_.size()) / 2);
    const double step = static_cast<double>(arcs_.centers.size()) * (80 + dense_cycles_to_read(d)) +
                        static_cast<double>(points_.size() + 8 * d * margin_scales_.size());
    shift_ += shift;
    return shift * (pass / step + static_cast<double>(++steps_)) < shift_;
  }

  Transport transport_;
  CandidateArcs arcs_;
  std::vector<double> margin_scales_;
  EqualRows equal_rows_;
  std::size_t n_extensions_ = 0;  // calls of extend() since the last renew()
  State state_ = State::moved;
  bool must_search_ = false;     // in the next call, as the run wants to stop
  bool has_sampled_ = false;     // since the centers last moved
  bool has_met_limits_ = false;  // ever
  bool solved_ = true;           // false if the labels were forced within the limits
  std::size_t steps_ = 0;        // since the last pass
  double shift_ = 0;
};

}  // namespace kseed::detail
