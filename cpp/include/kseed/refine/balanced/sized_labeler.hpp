// The assignment step under size limits (Bradley, Bennett and Demiriz, 2000): the labels of least
// total cost, which is a transportation problem.
//
// It is solved among offers of a few centers to the rows near a border. A pass over X then either
// proves the result for all the centers, or finds the offers that were missing. Between passes, the
// labels are the best among the offers, and so still no step raises the cost.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/refine/balanced/offer_search.hpp"
#include "kseed/refine/balanced/transport.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

class SizedLabeler final : public Labeler {
 public:
  SizedLabeler(Points& points, SizeLimits limits)
      : points_(points),
        transport_(std::move(limits), points.job()),
        depths_(transport_.limits().size(), kInfinity) {}

  void label(const Centers& centers, std::int32_t* labels) override {
    const std::size_t n = points_.size();
    if (can_sample()) learn_from_sample(centers);
    if (transport_.prices().all_at_par()) {
      label_rows(points_, centers, labels);
      state_ = State::proven;
      has_met_limits_ = transport_.count(labels, n);
      if (has_met_limits_) return;
    }
    const std::vector<double> widths = windows_for_noise();
    // With no prices to go by, the rows need a wider choice.
    const std::size_t each =
        can_sample() ? kMostRanks : std::clamp(kColdOffers / n, kMostRanks, 4 * kMostRanks);
    offers_ = OfferSearch(points_, centers, transport_.prices(), widths, each).label(labels);
    transport_.count(labels, n);
    take_new_offers(centers, labels, true);
    if (!solved_) look(centers, labels);
  }

  void relabel(const Centers& centers, const std::vector<double>& moves,
               std::int32_t* labels) override {
    state_ = State::moved;
    has_sampled_ = false;
    offers_.measure(points_, centers);
    solve(labels);
    if (offers_are_spent(std::accumulate(moves.begin(), moves.end(), 0.0)))
      look_further(centers, labels);
  }

  bool has_seen_all() const override { return state_ != State::moved; }

  void look_further(const Centers& centers, std::int32_t* labels) override {
    if (has_seen_all()) return;
    const std::vector<std::int32_t> before(labels, labels + points_.size());
    while (state_ != State::proven && std::equal(before.begin(), before.end(), labels))
      look(centers, labels);
  }

  void finish(const Centers& centers, std::int32_t* labels) override {
    while (state_ != State::proven) look(centers, labels);
  }

 private:
  // Since the last pass the centers have moved, or not, or that pass found nothing to mend.
  enum class State : std::uint8_t { moved, searched, proven };

  static constexpr std::size_t kStride = 8;
  static constexpr std::size_t kColdOffers = 1U << 15U;
  static constexpr std::size_t kFewestToSample = 96;  // rows a center

  bool can_sample() const {
    return depths_.size() > 1 && points_.size() >= kFewestToSample * depths_.size();
  }

  // The prices of a sample leave few rows to move one by one.
  void learn_from_sample(const Centers& centers) {
    std::vector<std::size_t> rows(points_.size() / kStride);
    Random random(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = i * kStride + random.below(kStride);
    Points sample(points_.frame(), points_.data().select(rows), points_.job());
    SizedLabeler of_sample(sample, transport_.limits().divided_by(kStride));
    std::vector<std::int32_t> labels(rows.size());
    of_sample.label(centers, labels.data());
    of_sample.finish(centers, labels.data());
    transport_.prices() = of_sample.transport_.prices();
    depths_ = of_sample.depths_;
    has_sampled_ = true;
  }

  void look(const Centers& centers, std::int32_t* labels) {
    const bool afresh = state_ == State::moved;
    const std::vector<double> widths = windows();
    OfferSearch search(points_, centers, transport_.prices(), widths, kMostRanks);
    offers_ = afresh ? search.renew(labels) : search.extend(labels, offers_);
    steps_ = 0;
    shift_ = 0;
    state_ = State::proven;
    if (search.astray() == 0 && solved_) return;
    // Where the offers ran out, their prices can be far off.
    if (32 * search.astray() > points_.size() && can_sample() && !has_sampled_) {
      learn_from_sample(centers);
      const std::vector<double> wider = windows_for_noise();
      offers_ = OfferSearch(points_, centers, transport_.prices(), wider, kMostRanks).renew(labels);
      return take_new_offers(centers, labels, true);
    }
    take_new_offers(centers, labels, afresh);
  }

  void take_new_offers(const Centers& centers, std::int32_t* labels, bool afresh) {
    state_ = State::searched;
    offers_.measure(points_, centers);
    if (afresh) {
      transport_.expect_other_offers();
      measure_depths(labels);
    }
    solve(labels);
  }

  void solve(std::int32_t* labels) {
    solved_ = transport_.solve(offers_, labels);
    for (const double price : transport_.prices().of) points_.data().require_finite(price);
    // After the first time, the offers hold labels within the limits, and only overflow hides them.
    if (std::exchange(has_met_limits_, true) && !solved_) points_.data().reject_values();
    if (!solved_) transport_.force(labels, points_.size());
  }

  // A row's *margin* is what its second offer costs more than its first. A cluster's *depth* is the
  // margin that would take in all its rows, if they went on as the narrowest do.
  void measure_depths(const std::int32_t* labels) {
    std::vector<double> margins(depths_.size());
    std::vector<std::size_t> counts(depths_.size());
    for (std::size_t bidder = 0; bidder < offers_.bidders(); ++bidder) {
      double first = kInfinity;
      double second = kInfinity;
      for (std::size_t at = offers_.starts[bidder]; at < offers_.starts[bidder + 1]; ++at) {
        const double value = offers_.costs[at] + transport_.prices()[offers_.centers[at]];
        second = std::min(second, std::max(first, value));
        first = std::min(first, value);
      }
      const auto cluster = static_cast<std::size_t>(labels[offers_.rows[bidder]]);
      margins[cluster] += second - first;
      ++counts[cluster];
    }
    for (std::size_t c = 0; c < depths_.size(); ++c) {
      const auto count = static_cast<double>(counts[c]);
      const auto size = static_cast<double>(transport_.size_of(c));
      depths_[c] = margins[c] > 0 ? 2 * margins[c] / count * size / count : 4 * depths_[c];
    }
  }

  // Wide enough for several times the rows that have been changing cluster.
  double window(std::size_t cluster, std::size_t size, std::size_t traffic) const {
    const std::size_t wanted = 8 + size / 32 + 2 * traffic;
    if (wanted >= size) return kInfinity;
    return depths_[cluster] * static_cast<double>(wanted) / static_cast<double>(size);
  }
  // A sample's prices are off by its noise.
  std::vector<double> windows_for_noise() const {
    const std::size_t size = points_.size() / depths_.size();
    const auto traffic = static_cast<std::size_t>(2 * std::sqrt(kStride * size));
    std::vector<double> widths(depths_.size());
    for (std::size_t c = 0; c < widths.size(); ++c) widths[c] = window(c, size, traffic);
    return widths;
  }
  std::vector<double> windows() {
    std::vector<double> widths(depths_.size());
    for (std::size_t c = 0; c < widths.size(); ++c)
      widths[c] = window(c, transport_.size_of(c), transport_.take_arrivals(c));
    return widths;
  }

  // Whether this step has moved the centers less for its work than all since the last pass have,
  // with that pass. The work is that of dense rows, so that storage changes no result.
  bool offers_are_spent(double shift) {
    const std::size_t d = points_.data().all_columns();
    const double pass =
        static_cast<double>(points_.size()) *
        (150 + 3 * dense_cycles_to_read(d) + dense_cycles_to_score(d, depths_.size()) / 2);
    const double step =
        static_cast<double>(offers_.centers.size()) * (80 + dense_cycles_to_read(d)) +
        static_cast<double>(points_.size() + 8 * d * depths_.size());
    shift_ += shift;
    return shift * (pass / step + static_cast<double>(++steps_)) < shift_;
  }

  Points& points_;
  Transport transport_;
  Offers offers_;
  std::vector<double> depths_;
  State state_ = State::moved;
  bool has_sampled_ = false;     // since the centers last moved
  bool has_met_limits_ = false;  // ever
  bool solved_ = true;           // or the labels were forced within the limits
  std::size_t steps_ = 0;        // since the last pass
  double shift_ = 0;
};

}  // namespace kseed::detail
