// Relocation by splitting a cluster in two along its principal axis.
//
// Over a series of batches, Oja's rule finds the axis, and 2-means on the rows' projections finds
// the centers of the two halves. The saving is measured on each new batch before that batch updates
// the split, because an axis overfits the rows that it was fitted to.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/matrix.hpp"
#include "kseed/refine/relocation/relocation.hpp"

namespace kseed::detail {

class Splits {
 public:
  // Sums over the rows on either side of a cut.
  struct Cut {
    double saving = 0;
    double weights[2] = {};
    double projections[2] = {};

    double place(std::size_t half) const {
      return weights[half] > 0 ? projections[half] / weights[half] : 0;
    }

    void add_row(double border, double projection, double weight) {
      const std::size_t half = projection > border ? 1 : 0;
      weights[half] += weight;
      projections[half] += product(weight, projection);
    }

    // Sets what the rows save with centers at these places on the axis.
    void measure(double low, double high, double mean_cosine, double unit) {
      for (double& weight : weights) weight *= unit * mean_cosine;
      for (double& sum : projections) sum *= unit;
      saving = product(low, 2 * projections[0] - product(low, weights[0])) +
               product(high, 2 * projections[1] - product(high, weights[1]));
    }

    void move_toward(const Cut& other, double rate) {
      detail::move_toward(&other.saving, rate, 1, &saving);
      detail::move_toward(other.weights, rate, 2, weights);
      detail::move_toward(other.projections, rate, 2, projections);
    }
  };

  // 2-means can stay in a local minimum that cuts through the middle when cutting off a few far
  // rows saves more. So `rival` is a cut halfway to the farthest projection of the last batch.
  struct Tally {
    Cut best;
    Cut rival;
    double farthest = 0;
  };

  Splits(Centers& centers, bool cosine)
      : centers_(centers),
        d_(centers.dims()),
        cosine_(cosine),
        averages_(centers.size()),
        products_(centers.size(), d_) {}

  // Writes the cluster's unit axis. Before the first batch it points at `row`, a cluster member.
  void write_axis(std::size_t c, const Data& data, std::size_t row, double* axis) const {
    if (write_known_axis(c, axis)) return;
    data.read(row, axis);
    for (std::size_t j = 0; j < d_; ++j) axis[j] -= centers_[c][j];
    make_direction(c, axis);
  }

  void add_rows(std::size_t c, const double* projections, const double* weights, std::size_t count,
                Tally& tally) const {
    const Tally& known = averages_[c];
    const double border = (known.best.place(0) + known.best.place(1)) / 2;
    for (std::size_t i = 0; i < count; ++i) {
      tally.best.add_row(border, projections[i], weights[i]);
      tally.rival.add_row(known.farthest / 2, projections[i], weights[i]);
      if (std::abs(projections[i]) > std::abs(tally.farthest)) tally.farthest = projections[i];
    }
  }

  // `products` is the batch's scatter matrix times the axis. `mean_cosine` is the rows' mean cosine
  // with their center, or 1 if Euclidean. The weights in `tally` are multiples of `unit`.
  void end_batch(std::size_t c, Tally tally, double* products, double mean_cosine, double unit) {
    Tally& average = averages_[c];
    tally.best.measure(average.best.place(0), average.best.place(1), mean_cosine, unit);
    tally.rival.measure(std::min(average.farthest, 0.0), std::max(average.farthest, 0.0),
                        mean_cosine, unit);
    average.best.move_toward(tally.best, kRate);
    average.rival.move_toward(tally.rival, kRate);
    average.farthest = tally.farthest;
    if (std::min(average.rival.saving, tally.rival.saving) > std::max(average.best.saving, 0.0)) {
      // The rival cut moves with each batch, so take its sums from the last batch only.
      average.best = tally.rival;
      average.best.saving = average.rival.saving;
    }
    for (std::size_t j = 0; j < d_; ++j) products[j] *= unit;
    move_toward(products, kRate, d_, products_.row(c));
  }

  double best_saving() const {
    double best = 0;
    for (const Tally& average : averages_) best = std::max(best, average.best.saving);
    return best;
  }

  // Makes the splits that save more than freeing a center costs, the best first.
  void apply(Relocation& relocation, std::vector<double>& counts) {
    std::vector<std::pair<double, std::size_t>> order;
    const double least_cost = relocation.cost();
    for (std::size_t c = 0; c < averages_.size(); ++c) {
      if (averages_[c].best.saving > least_cost) order.emplace_back(-averages_[c].best.saving, c);
    }
    std::sort(order.begin(), order.end());
    std::vector<double> axis(d_);
    for (const auto& [key, c] : order) {
      if (!(relocation.cost() < averages_[c].best.saving)) break;
      if (relocation.is_taken(c) || !(relocation.cost(c) < averages_[c].best.saving) ||
          !write_known_axis(c, axis.data()))
        continue;
      split(c, relocation.free_center(counts, c), axis.data(), counts);
    }
  }

 private:
  static constexpr double kRate = 0.3;  // of the moving averages over batches

  bool write_known_axis(std::size_t c, double* axis) const {
    std::copy_n(products_.row(c), d_, axis);
    return make_direction(c, axis);
  }

  bool make_direction(std::size_t c, double* vector) const {
    if (cosine_) remove_radial_part(centers_[c], d_, vector);
    return make_unit(vector, d_);
  }

  void split(std::size_t c, std::size_t freed, const double* axis, std::vector<double>& counts) {
    const Cut before = averages_[c].best;
    const double count = counts[c];
    for (const std::size_t half : {0, 1}) {
      const std::size_t center = half == 0 ? freed : c;
      centers_.write(center, [&](double* values) {
        for (std::size_t j = 0; j < d_; ++j)
          values[j] = centers_[c][j] + product(before.place(half), axis[j]);
        if (cosine_) make_unit(values, d_);
      });
      counts[center] = count * (before.weights[half] / (before.weights[0] + before.weights[1]));
      averages_[center] = {};
      std::fill_n(products_.row(center), d_, 0.0);
    }
  }

  Centers& centers_;
  std::size_t d_;
  bool cosine_;
  std::vector<Tally> averages_;
  Matrix<double> products_;  // a moving average of scatter matrix times axis
};

}  // namespace kseed::detail
