// Mini-batch k-means with an annealed learning rate, momentum, and relocation by split and merge.
//
// Each step assigns a batch, and moves each center toward the mean of its rows there. The rate
// falls from a half to 0, so early steps cross poor local minima and late ones average the noise
// away. The running means, their schedule and the split along principal axes follow e-means (Bessa
// et al., 2026). Every choice follows from exact distances, so no filter changes the result.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/refine/annealing/batch.hpp"
#include "kseed/refine/annealing/schedule.hpp"
#include "kseed/refine/annealing/split_merge.hpp"

namespace kseed::detail {

class Annealing {
 public:
  // Once no center is worth relocating, and if hardly a row is near a border, Lloyd converges at
  // once.
  enum Until : std::uint8_t { kTheEnd, kSeparated };

  // With lists, `cells` has each row's cell.
  Annealing(Points& points, Centers& centers, const std::int32_t* cells = nullptr,
            InvertedLists lists = {})
      : points_(points),
        centers_(centers),
        k_(centers.size()),
        d_(centers.dims()),
        cosine_(points.data().cosine()),
        cells_(cells),
        lists_(std::move(lists)),
        batch_(points),
        masses_(k_),
        prospects_(k_),
        velocities_(k_, d_),
        products_(k_, d_) {
    KSEED_ASSERT(k_ >= 2);
    for (std::size_t c = 0; cosine_ && c < k_; ++c)
      centers.write(c, [&](double* values) { make_unit(values, d_); });
  }

  void run(Schedule schedule, Until until) {
    const std::size_t steps = schedule.steps();
    const std::size_t period = steps <= kFewSteps ? kShortPeriod : kLongPeriod;
    int rounds_to_wait = 1;
    for (std::size_t index = 0; index < steps; ++index) {
      points_.job().report("annealing", index, steps);
      batch_.take(schedule, index);
      if (batch_.size() == 0) continue;
      const Job::Serial serial(points_.job(), cycles_of_step() < kCyclesToShare);

      const Step step = step_at(index, steps, period);
      batch_.assign(centers_, cells_, lists_, step.observes);
      update_centers(step);
      if ((index + 1) % period != 0) continue;
      if (step.observes) {
        rounds_to_wait = relocate() ? kRoundsToWait : rounds_to_wait - 1;
        if (rounds_to_wait == 0 && until == kSeparated && are_separated()) break;
      }
      update_lists((index + 1) / period);
    }
    points_.job().report("annealing", steps, steps);
  }

 private:
  static constexpr double kFirstRate = 0.5;
  static constexpr double kMomentum = 0.7;
  // Momentum amplifies the noise of a small batch. It sets in between these rows a center.
  static constexpr double kRowsForNoMomentum = 4;
  static constexpr double kRowsForFullMomentum = 16;
  // Relocated centers need the remaining steps to find their places.
  static constexpr double kShareWithRelocation = 0.8;
  // The steps from one relocation to the next. Only the last few pay for second nearest centers.
  static constexpr std::size_t kFewSteps = 60;
  static constexpr std::size_t kShortPeriod = 3;
  static constexpr std::size_t kLongPeriod = 5;
  static constexpr std::size_t kObservedSteps = 3;
  static constexpr double kEstimateRate = 0.3;  // of the moving averages in `Prospects`
  // After a relocation, those take this many rounds to show all that is left to relocate.
  static constexpr int kRoundsToWait = 3;
  // Cutting a Gaussian in two saves 2/π of its scatter along the axis.
  static constexpr double kGainOfSplit = 0.6366;
  // In a shorter step, moving rows and centers between caches takes longer than sharing saves.
  static constexpr double kCyclesToShare = 2e5;

  struct Step {
    double rate;
    double momentum;
    bool observes;  // what relocation needs to know
  };

  Step step_at(std::size_t index, std::size_t steps, std::size_t period) const {
    const double progress = static_cast<double>(index) / static_cast<double>(steps);
    const double rows = static_cast<double>(batch_.size()) / static_cast<double>(k_);
    const double calm = (rows - kRowsForNoMomentum) / (kRowsForFullMomentum - kRowsForNoMomentum);
    // This cubic is within 0.01 of half a cosine, and has the same bits with every library.
    const double decay = 1 - product(square(progress), 3 - 2 * progress);
    return {kFirstRate * decay,
            kMomentum * std::clamp(calm, 0.0, 1.0) * std::min(1.0, 2 * (1 - progress)),
            progress < kShareWithRelocation && period - index % period <= kObservedSteps};
  }

  double cycles_of_step() const {
    return static_cast<double>(batch_.size()) *
           (100 + 3 * points_.cycles_to_read() + points_.cycles_to_score(k_));
  }

  // A margin over the two centers' squared distance is 0 at their border, and 1 at the nearer.
  bool are_separated() const {
    constexpr std::size_t kTrialRows = 512;
    constexpr double kNearBorder = 0.1;  // on uniform rows, at least this share is as near
    const std::size_t count = std::min(kTrialRows, batch_.size());
    std::size_t near_border = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const AssignedBatch::Member& member = batch_[stratum_member(i, count, batch_.size())];
      const double apart =
          kernels().on_doubles.distance(centers_[static_cast<std::size_t>(member.label)],
                                        centers_[static_cast<std::size_t>(member.second)], d_);
      near_border += member.margin <= kNearBorder * apart ? 1 : 0;
    }
    return 200 * near_border < count;
  }

  // One worker takes all the rows of a cluster, in order.
  void update_centers(Step step) {
    const double cycles =
        2 * points_.cycles_to_read() * static_cast<double>(batch_.size() + 8 * k_);
    const std::size_t tasks =
        std::min(k_, 2 + static_cast<std::size_t>(cycles / Job::kCyclesPerTask));
    batch_.points().run(tasks, cycles, [&](std::size_t task, Block& block) {
      Buffer<double> scratch(3 * d_);
      for (std::size_t c = task * k_ / tasks; c < (task + 1) * k_ / tasks; ++c)
        update_center(c, step, block, scratch.data());
    });
  }

  void update_center(std::size_t c, Step step, Block& block, double* scratch) {
    const Rows rows = batch_.rows_of(c);
    std::fill_n(scratch, 2 * d_, 0.0);
    Moments moments = {centers_[c], step.observes ? find_axis(c, rows, scratch + 2 * d_) : nullptr,
                       scratch, scratch + d_};
    double mass = 0;
    for (std::size_t first = 0; first < rows.count; first += points_.block_rows()) {
      block.checkpoint();
      block.load(rows.part(first, points_.block_rows()));
      double weights[kMaxBlockRows];
      for (std::size_t slot = 0; slot < block.size(); ++slot)
        mass += weights[slot] = batch_.weight(block.row(slot));
      block.add_moments(weights, moments);
    }
    if (cosine_ && mass > 0) mass = project_on_sphere(c, mass, moments);
    if (step.observes) observe(c, rows, moments);

    masses_[c] += product(step.rate, mass - masses_[c]);
    const double factor = masses_[c] > 1e-300 ? step.rate / masses_[c] : 0;
    double* velocity = velocities_.row(c);
    for (std::size_t j = 0; j < d_; ++j)
      velocity[j] = product(step.momentum, velocity[j]) + product(factor, moments.offsets[j]);
    place(c, centers_[c], 1, velocity);
  }

  // center = from + factor * direction
  void place(std::size_t c, const double* from, double factor, const double* direction) {
    centers_.write(c, [&](double* values) {
      for (std::size_t j = 0; j < d_; ++j) values[j] = from[j] + product(factor, direction[j]);
      if (cosine_) make_unit(values, d_);
    });
  }

  // A unit center moves only at right angles to itself, and its rows pull by their cosines. Returns
  // the sum of those, but not so little that a step would overshoot.
  double project_on_sphere(std::size_t c, double weight, Moments& moments) const {
    const double mass = std::max(weight + remove_radial_part(c, moments.offsets), 0.1 * weight);
    remove_radial_part(c, moments.products);
    moments.scatter *= weight / mass;
    return mass;
  }

  double remove_radial_part(std::size_t c, double* vector) const {
    double radial = 0;
    for (std::size_t j = 0; j < d_; ++j) radial += product(vector[j], centers_[c][j]);
    for (std::size_t j = 0; j < d_; ++j) vector[j] -= product(radial, centers_[c][j]);
    return radial;
  }

  // The principal axis so far, by Oja's rule. The first guess points at a row.
  const double* find_axis(std::size_t c, Rows rows, double* axis) {
    std::copy_n(products_.row(c), d_, axis);
    if (make_unit(axis, d_) || rows.count == 0) return axis;
    batch_.points().data().read(rows[0], axis);
    for (std::size_t j = 0; j < d_; ++j) axis[j] -= centers_[c][j];
    if (cosine_) remove_radial_part(c, axis);
    make_unit(axis, d_);
    return axis;
  }

  // The scatter is along the axis of earlier batches: on its own rows, any small cluster is long.
  void observe(std::size_t c, Rows rows, const Moments& moments) {
    Prospects& own = prospects_[c];
    double removal_cost = 0;
    double votes = 0;  // of Boyer and Moore's search for a majority
    for (std::size_t i = 0; i < rows.count; ++i) {
      const double weight = batch_.weight(rows[i]);
      const auto second = static_cast<std::size_t>(batch_[rows[i]].second);
      removal_cost += product(weight, batch_[rows[i]].margin);
      votes += second == own.neighbor ? weight : -weight;
      own.neighbor = votes < 0 ? second : own.neighbor;
      votes = std::abs(votes);
    }
    own.is_observed |= rows.count > 0;
    own.removal_cost += product(kEstimateRate, removal_cost - own.removal_cost);
    own.split_gain +=
        product(kEstimateRate, product(kGainOfSplit, moments.scatter) - own.split_gain);
    points_.data().require_finite(own.split_gain);
    // A center so far from the others is never worth removing.
    own.removal_cost = std::min(own.removal_cost, 1e300);
    move_toward(moments.products, kEstimateRate, d_, products_.row(c));
  }

  // Returns whether it found any.
  bool relocate() {
    const std::vector<SplitMerge> chosen = choose_relocations(prospects_);
    Buffer<double> axis(d_);
    for (const auto [removed, split] : chosen) {
      const double length = std::sqrt(prospects_[split].split_gain / masses_[split]);
      if (!std::isfinite(length)) continue;
      find_axis(split, {}, axis.data());
      place(removed, centers_[split], length, axis.data());
      place(split, centers_[split], -length, axis.data());
      masses_[prospects_[removed].neighbor] += masses_[removed] / 2;
      masses_[removed] = masses_[split] /= 2;
      // Each half has half of the rows, and about half of their variance. Its rows could go to the
      // other half, twice the length away.
      prospects_[split].removal_cost =
          std::min(prospects_[split].removal_cost / 2, 2 * prospects_[split].split_gain);
      prospects_[split].neighbor = removed;
      prospects_[split].split_gain /= 4;
      prospects_[removed] = prospects_[split];
      prospects_[removed].neighbor = split;
      for (std::size_t j = 0; j < d_; ++j) {
        products_(removed, j) = products_(split, j) /= 4;
        velocities_(removed, j) = velocities_(split, j) = 0;
      }
    }
    return !chosen.empty();
  }

  // How long the lists must be changes most at first, as seeds become means.
  void update_lists(std::size_t round) {
    if (lists_.empty()) return;
    if (count_bits(round) == 1) return lists_.choose_length(points_, cells_, centers_);
    lists_.update(centers_, points_.job());
  }

  Points& points_;
  Centers& centers_;
  std::size_t k_;
  std::size_t d_;
  bool cosine_;
  const std::int32_t* cells_;
  InvertedLists lists_;
  AssignedBatch batch_;
  std::vector<double> masses_;  // a moving average of each cluster's weight
  std::vector<Prospects> prospects_;
  Matrix<double> velocities_;
  Matrix<double> products_;  // a moving average of Moments::products
};

}  // namespace kseed::detail
