// Mini-batch k-means with an annealed learning rate, momentum, and relocation by split and merge.
//
// The rate falls from 0.5 to 0, so early steps escape poor local minima and late steps average out
// the noise. The rate schedule and the split along principal axes follow e-means (Bessa et al.,
// 2026). Every decision uses exact distances, so the choice of filter changes no result.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/refine/annealing/schedule.hpp"
#include "kseed/refine/minibatch/engine.hpp"
#include "kseed/refine/relocation/splits.hpp"
#include "kseed/rows/gather.hpp"

namespace kseed::detail {

class Annealing {
 public:
  // `shares` are the clusters' shares of the weight. Under the cosine metric the centers must have
  // unit length.
  Annealing(Points& points, Centers& centers, std::vector<double> shares, const Probes& probes = {})
      : points_(points),
        centers_(centers),
        probes_(probes),
        batch_(points.scaling(), points.data(), points.job()),
        counts_(std::move(shares)),
        has_rows_(centers.size()),
        engine_(batch_, centers, counts_),
        splits_(centers, points.data().cosine()) {
    KSEED_ASSERT(centers.size() >= 2);
    const double total =
        weights_by_label(points.weights(), points.all(), nullptr, 1, points.job())[0];
    for (double& count : counts_) count *= total / rate_;
  }

  // With `may_stop_early`, stops once the clusters are well separated: Lloyd then converges fast.
  void run(Schedule schedule, bool may_stop_early = false) {
    const std::size_t steps = schedule.steps();
    for (std::size_t step = 0; step < steps; ++step) {
      points_.job().report("annealing", step, steps);
      drawn_.resize(schedule.begin(step));
      if (drawn_.rows.empty()) continue;
      const Job::Serial serial(points_.job(), cycles_of_step() < kMinParallelCycles);
      load_batch(schedule);
      const double progress = static_cast<double>(step) / static_cast<double>(steps);
      const bool relocates = progress < kShareWithRelocation;

      engine_.assign(probes_.select(drawn_.rows.data()));
      engine_.update(rule_at(progress), relocates ? &splits_ : nullptr);
      if (!relocates) {
        for (const std::int32_t label : engine_.labels())
          has_rows_[static_cast<std::size_t>(label)] = 1;
      }
      if ((step + 1) % kStepsInRound != 0) continue;
      if (relocates) relocate();
      if (may_stop_early && separated_rounds_ == kSeparatedRounds) break;
    }
    points_.job().report("annealing", steps, steps);
  }

  // Whether each center had a row in some batch after the last relocation.
  bool all_have_rows() const {
    return std::find(has_rows_.begin(), has_rows_.end(), 0) == has_rows_.end();
  }

 private:
  static constexpr double kFirstRate = 0.5;
  static constexpr double kMomentum = 0.7;
  // Momentum amplifies the noise of a small batch, so it is scaled by the batch's rows per center.
  static constexpr double kRowsForNoMomentum = 4;
  static constexpr double kRowsForFullMomentum = 16;
  // A round ends with relocation. One step finds the halves of a split, and the next measures them.
  static constexpr std::size_t kStepsInRound = 2;
  // Relocation stops after this share of the steps, so that relocated centers can converge.
  static constexpr double kShareWithRelocation = 0.8;
  // Clusters count as separated if the cheapest merge costs this many times what the best split
  // saves, as equal Gaussians 5σ apart do. The estimated savings need a few rounds to build up.
  static constexpr double kSeparation = 20;
  static constexpr std::size_t kSeparatedRounds = 3;
  // A shorter step runs on one thread: moving data between caches would outweigh the speedup.
  static constexpr double kMinParallelCycles = 2e5;

  // A step reads its rows twice, so they are copied next to each other.
  void load_batch(const Schedule& schedule) {
    const auto choose = [&](std::size_t begin, std::size_t end) {
      schedule.write(begin, end, points_.weights(), drawn_);
    };
    batch_.replace_data(gather(points_.data(), drawn_, storage_, points_.job(), choose));
  }

  // The learning rate is the batch's share of the counts. So a count times the rate is a moving
  // average of the cluster's weight in X.
  StepRule rule_at(double progress) {
    // This cubic is within 0.01 of cosine decay and, unlike std::cos, has the same bits everywhere.
    const double decay = 1 - product(square(progress), 3 - 2 * progress);
    const double last_rate = std::exchange(rate_, kFirstRate * decay);
    const double rows = static_cast<double>(batch_.size()) / static_cast<double>(centers_.size());
    const double momentum_scale =
        (rows - kRowsForNoMomentum) / (kRowsForFullMomentum - kRowsForNoMomentum);
    return {(1 - rate_) * last_rate / rate_,
            kMomentum * std::clamp(momentum_scale, 0.0, 1.0) * std::min(1.0, 2 * (1 - progress)),
            points_.data().cosine()};
  }

  double cycles_of_step() const {
    return static_cast<double>(drawn_.rows.size()) *
           (100 + 3 * points_.cycles_to_read() + points_.cycles_to_score(centers_.size()));
  }

  void relocate() {
    std::vector<double> weights = counts_;
    for (double& weight : weights) weight *= rate_;
    std::vector<std::size_t> all(centers_.size());
    std::iota(all.begin(), all.end(), 0);
    const double best_saving = splits_.best_saving();
    Relocation relocation(points_, centers_, weights, all, partner_filter_, best_saving, probes_);
    separated_rounds_ = relocation.cost() > kSeparation * best_saving ? separated_rounds_ + 1 : 0;
    splits_.apply(relocation, counts_);
    for (const std::size_t c : all) {
      if (relocation.is_taken(c)) engine_.reset_velocity(c);
    }
  }

  Points& points_;
  Centers& centers_;
  Probes probes_;
  WeightedRows drawn_;
  Buffer<char> storage_;
  Points batch_;
  std::vector<double> counts_;
  double rate_ = kFirstRate;
  std::size_t separated_rounds_ = 0;  // consecutive
  std::vector<std::uint8_t> has_rows_;
  MiniBatchEngine engine_;
  Splits splits_;
  FilterHistory partner_filter_;
};

}  // namespace kseed::detail
