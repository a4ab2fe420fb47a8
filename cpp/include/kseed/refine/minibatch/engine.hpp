// The step of mini-batch k-means (Sculley, WWW 2010): assign a batch, and move each center toward
// the mean of its rows in that batch.
//
//   count    = retained * count + the weight of the rows
//   velocity = momentum * velocity + the rows' weighted offsets from the center / count
//   center  += velocity
//
// MiniBatchKMeans retains the whole count and has no momentum, so that a center is the mean of all
// the rows it has been given. Annealing varies both from step to step.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/refine/relocation/splits.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/rows/rows_by_part.hpp"
#include "kseed/search/inverted_lists.hpp"

namespace kseed::detail {

struct StepRule {
  double retained = 1;
  double momentum = 0;
  // Under the cosine metric, a row counts by its weight times its cosine with the center. Otherwise
  // a broad cluster would have a lower learning rate than a tight one.
  bool counts_cosines = false;
};

// The caller may change the rows of `batch` between steps. Under the cosine metric the centers must
// have unit length.
class MiniBatchEngine {
 public:
  MiniBatchEngine(Points& batch, Centers& centers, std::vector<double>& counts)
      : batch_(batch),
        centers_(centers),
        counts_(counts),
        k_(centers.size()),
        d_(centers.dims()),
        moves_(k_) {}

  void assign(const Probes& probes) {
    labels_.resize(batch_.size());
    // With fewer centers, trying pivots in each step takes longer than they save.
    constexpr std::size_t kFewestForPivots = 1024;
    if (k_ < kFewestForPivots && probes.empty())
      return FullLabeler(batch_).label(centers_, labels_.data());
    label_by_probes(batch_, probes, centers_, labels_.data());
  }

  // Also writes each row's squared distance to its center.
  void assign(double* costs) {
    labels_.resize(batch_.size());
    update_costs(batch_, batch_.all(), centers_, 0, costs, labels_.data());
  }

  const Buffer<std::int32_t>& labels() const { return labels_; }

  // Returns the sum of the centers' squared moves. Also adds the batch to `splits`, if given.
  double update(StepRule rule = {}, Splits* splits = nullptr) {
    if (rule.momentum > 0 && velocities_.rows() == 0) velocities_ = Matrix<double>(k_, d_);
    const double cycles = kReadsPerUpdate * batch_.cycles_to_read() *
                          static_cast<double>(batch_.size() + kRowsForACenter * k_);
    const std::size_t workers = batch_.job().workers_for(cycles);
    parts_.sort(batch_.all(), k_, workers, batch_.job(), [&](Rows run, RowsByPart::Entry* entries) {
      std::size_t count = 0;
      for (std::size_t place = 0; place < run.count; ++place) {
        entries[count] = {labels_[run.first + place], static_cast<std::uint16_t>(place), true};
        count += batch_.weights()[run.first + place] > 0 ? 1 : 0;
      }
      return count;
    });
    // One worker takes all the rows of a cluster, in order, so results do not depend on threads.
    batch_.run_on(workers, parts_.size(), [&](std::size_t part, Block& block) {
      const std::size_t first = parts_.first_cluster(part);
      const std::size_t end = parts_.first_cluster(part + 1);
      Groups<std::size_t> members;
      members.sort(end - first, [&](const auto& put) {
        parts_.for_each(part, [&](std::size_t row, RowsByPart::Entry entry) {
          put(static_cast<std::size_t>(entry.cluster) - first, row);
        });
      });
      Buffer<double> scratch(4 * d_);
      for (std::size_t c = first; c < end; ++c) {
        moves_[c] =
            update_center(c, Rows::listed(members[c - first]), rule, splits, block, scratch.data());
      }
    });
    const double shift = std::accumulate(moves_.begin(), moves_.end(), 0.0);
    batch_.data().require_finite(shift);
    return shift;
  }

  void reset_velocity(std::size_t c) {
    if (velocities_.rows() > 0) std::fill_n(velocities_.row(c), d_, 0.0);
  }

  // The centers are always up to date, unlike those of SparseMiniBatchEngine.
  void write_centers() {}

 private:
  // An update takes this many times as long as reading its rows, and this many more for each
  // center.
  static constexpr double kReadsPerUpdate = 4;
  static constexpr std::size_t kRowsForACenter = 8;
  // A floor on the mean cosine. Rows orthogonal to their center would make the step overshoot.
  static constexpr double kLeastCosine = 0.1;

  // Returns the center's squared move.
  double update_center(std::size_t c, Rows rows, StepRule rule, Splits* splits, Block& block,
                       double* scratch) {
    const double earlier = counts_[c] *= rule.retained;
    if (rows.count == 0) return reset_velocity(c), 0;

    double* place = scratch;
    double* step = scratch + d_;
    double* axis = splits != nullptr ? scratch + 2 * d_ : nullptr;
    double* products = scratch + 3 * d_;
    std::copy_n(centers_[c], d_, place);
    // A center with count 0 may be so far from its rows that offsets from it would lose precision.
    if (earlier == 0 && splits == nullptr) batch_.data().read(rows[0], place);
    if (splits != nullptr) splits->write_axis(c, batch_.data(), rows[0], axis);
    Splits::Tally tally;
    const double weight = sum_rows(rows, block, {place, axis, step, products, nullptr},
                                   [&](const double* along, const double* weights) {
                                     if (splits != nullptr)
                                       splits->add_rows(c, along, weights, block.size(), tally);
                                   });
    const double mean_cosine =
        rule.counts_cosines
            ? std::max(1 + remove_radial_part(place, d_, step) / weight, kLeastCosine)
            : 1;
    const double unit = batch_.weights().unscaled(1);
    if (splits != nullptr) splits->end_batch(c, tally, products, mean_cosine, unit);

    counts_[c] += product(unit * weight, mean_cosine);
    const double factor = unit / counts_[c];
    for (std::size_t j = 0; j < d_; ++j) step[j] = product(factor, step[j]);
    if (velocities_.rows() > 0) {
      double* velocity = velocities_.row(c);
      for (std::size_t j = 0; j < d_; ++j)
        velocity[j] = step[j] += product(rule.momentum, velocity[j]);
    }
    for (std::size_t j = 0; j < d_; ++j) place[j] += step[j];
    if (batch_.data().cosine()) {
      if (have_cancelled(place, d_)) return 0;
      batch_.data().make_center_unit(place, d_);
    }
    const double move = kernels().on_doubles.distance(place, centers_[c], d_);
    centers_.set(c, place);
    return move;
  }

  // Fills `moments`, calls visit(projections, weights) for each block, and returns the weight.
  template <class Visit>
  double sum_rows(Rows rows, Block& block, Moments moments, const Visit& visit) {
    double projections[kMaxBlockRows];
    moments.along = projections;
    std::fill_n(moments.offsets, d_, 0.0);
    if (moments.axis != nullptr) std::fill_n(moments.products, d_, 0.0);
    double total = 0;
    for (std::size_t first = 0; first < rows.count; first += batch_.block_rows()) {
      block.checkpoint();
      block.load(rows.part(first, batch_.block_rows()));
      double weights[kMaxBlockRows];
      for (std::size_t slot = 0; slot < block.size(); ++slot)
        total += weights[slot] = batch_.weights()[block.row(slot)];
      block.add_moments(weights, moments);
      visit(projections, weights);
    }
    return total;
  }

  Points& batch_;
  Centers& centers_;
  std::vector<double>& counts_;  // in the caller's units of weight
  std::size_t k_;
  std::size_t d_;
  Buffer<std::int32_t> labels_;
  RowsByPart parts_;
  std::vector<double> moves_;
  Matrix<double> velocities_;  // empty until a step has momentum
};

}  // namespace kseed::detail
