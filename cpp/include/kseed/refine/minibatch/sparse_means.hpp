// Running means of sparse rows, in time that follows the non-zeros.
//
// A center is a scale times a vector (as in Sculley, WWW 2010), so shrinking it is one product, and
// adding rows touches only their columns. The vectors' squares are kept up to date alongside.
// Columns that lie far from zero are centered here, or they would swamp every dot product.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/center_table.hpp"
#include "kseed/refine/minibatch/running_means.hpp"
#include "kseed/rows/entries.hpp"

namespace kseed::detail {

class SparseMeans final : public RunningMeans {
 public:
  SparseMeans(Points& batch, Model& model)
      : batch_(batch),
        model_(model),
        table_(model.centers(), batch.job()),
        means_(model.centers().size()),
        sum_(batch.dims()) {
    const bool is_centered = batch.scaling().n_centered() > 0 && !batch.data().cosine();
    if (is_centered) append_nonzeros(batch.scaling().origin<double>(), batch.dims(), origin_);
    for (std::size_t cluster = 0; cluster < means_.size(); ++cluster) {
      batch.job().checkpoint();
      Mean& mean = means_[cluster];
      const double* center = model.centers()[cluster];
      for (std::size_t at = 0; at < origin_.size(); ++at)
        *table_.at(cluster, origin_.cols[at]) -= origin_.values[at];
      if (!is_centered) mean.support = model.centers().support(cluster);
      for (std::uint32_t col = 0; col < batch.dims(); ++col) {
        const double value = is_centered ? *table_.at(cluster, col) : center[col];
        if (is_listed(value)) mean.cols.push_back(col);
        if (is_centered) mean.support.add(value);
      }
    }
  }

  void assign(std::int32_t* labels, double* costs) override {
    const double cycles_each = batch_.cycles_to_read() + batch_.cycles_to_score(means_.size());
    batch_.job().for_each_range(batch_.size(), cycles_each / 4, [&](auto begin, auto end) {
      Entries entries;
      Buffer<double> dots(table_.width());
      for (std::size_t row = begin; row < end; ++row) {
        read(row, entries);
        const auto [cost, label] = nearest(entries, dots.data(), means_.size());
        batch_.data().require_finite(cost);
        costs[row] = cost;
        labels[row] = static_cast<std::int32_t>(label);
      }
    });
    batch_.job().count_distances(batch_.size() * means_.size());
  }

  void absorb(const std::int32_t* labels, const double* costs, double* counts,
              double* moves) override {
    std::fill_n(moves, means_.size(), 0.0);
    std::vector<std::pair<std::int32_t, std::size_t>> sorted(batch_.size());
    for (std::size_t row = 0; row < sorted.size(); ++row) sorted[row] = {labels[row], row};
    std::sort(sorted.begin(), sorted.end());
    for (auto next = sorted.begin(); next != sorted.end();) {
      batch_.job().checkpoint();
      const auto cluster = static_cast<std::size_t>(next->first);
      double weight = 0;
      bool all_at_center = true;
      for (const auto label = next->first; next != sorted.end() && next->first == label; ++next) {
        add_to_sum(next->second);
        weight += batch_.weights()[next->second];
        all_at_center &= costs[next->second] == 0;
      }
      take_mean(weight);
      const double earlier = counts[cluster];
      counts[cluster] += batch_.weights().unscaled(weight);
      if (!all_at_center) moves[cluster] = blend(cluster, earlier / counts[cluster], mean_);
    }
  }

  double place(std::size_t cluster, std::size_t row) override {
    read(row, row_);
    return blend(cluster, 0, row_);
  }

  double to_nearest_other(std::size_t cluster, double /*enough*/) override {
    Mean& mean = means_[cluster];
    std::sort(mean.cols.begin(), mean.cols.end());
    row_.resize(mean.cols.size());
    for (std::size_t at = 0; at < row_.size(); ++at) {
      row_.cols[at] = mean.cols[at];
      row_.values[at] = mean.scale * *table_.at(cluster, mean.cols[at]);
    }
    return nearest(row_, Buffer<double>(table_.width()).data(), cluster).first;
  }

  void finish() override {
    const std::size_t d = batch_.dims();
    batch_.job().for_each_range(
        means_.size(), static_cast<double>(8 * d), [&](auto begin, auto end) {
          for (std::size_t cluster = begin; cluster < end; ++cluster) {
            std::vector<double> place(d);
            for (const std::uint32_t col : means_[cluster].cols)
              place[col] = means_[cluster].scale * *table_.at(cluster, col) + 0.0;
            for (std::size_t at = 0; at < origin_.size(); ++at)
              place[origin_.cols[at]] += origin_.values[at];
            model_.move(cluster, place.data());
          }
        });
  }

 private:
  struct Mean {
    double scale = 1;
    Support support;                  // of the vector, before it is scaled
    std::vector<std::uint32_t> cols;  // those that are not +0 in the table

    double norm() const { return product(square(scale), support.squares.total()); }
  };

  void read(std::size_t row, Entries& entries) const {
    entries.resize(0);
    batch_.data().append(row, entries);
    for (std::size_t at = 0; at < origin_.size(); ++at) {
      const auto col = std::lower_bound(entries.cols.begin(), entries.cols.end(), origin_.cols[at]);
      const std::ptrdiff_t place = col - entries.cols.begin();
      if (col == entries.cols.end() || *col != origin_.cols[at]) {
        entries.cols.insert(col, origin_.cols[at]);
        entries.values.insert(entries.values.begin() + place, 0.0);
      }
      entries.values.begin()[place] -= origin_.values[at];
    }
  }

  static double norm_of(const Entries& entries) {
    return kernels().on_doubles.sum_of_squares(entries.values.data(), entries.size()).total();
  }

  // The row is scaled instead of the center, whose squares are known only unscaled.
  double distance(const Entries& row, std::size_t cluster) const {
    const Mean& mean = means_[cluster];
    Buffer<double> scaled(row.size());
    for (std::size_t at = 0; at < row.size(); ++at) scaled[at] = row.values[at] / mean.scale;
    const double squared =
        square(mean.scale) *
        sparse_distance(row.cols.data(), scaled.data(), row.size(), mean.support, batch_.dims(),
                        [&](std::size_t col) { return *table_.at(cluster, col); });
    return batch_.data().cosine() ? snap_orthogonal(squared) : squared;
  }

  // The squared distance to the nearest center but `excluded`, and that center.
  std::pair<double, std::size_t> nearest(const Entries& row, double* dots,
                                         std::size_t excluded) const {
    kernels().table.sparse_dots(row.cols.data(), row.values.data(), row.size(), table_.at(0, 0),
                                table_.width(), dots);
    const double norm = norm_of(row);
    const bool cosine = batch_.data().cosine();
    std::pair<double, std::size_t> best = {kInfinity, 0};
    for (std::size_t c = 0; c < means_.size(); ++c) {
      if (c == excluded) continue;
      const double both = cosine ? 2 : norm + means_[c].norm();
      double squared = both - product(2 * means_[c].scale, dots[c]);
      if (!(squared > both * 0x1p-16)) squared = distance(row, c);
      if (squared < best.first) best = {squared, c};
    }
    return best;
  }

  void add_to_sum(std::size_t row) {
    read(row, row_);
    const double weight = batch_.weights()[row];
    for (std::size_t at = 0; at < row_.size(); ++at) {
      add_listing(sum_[row_.cols[at]], product(weight, row_.values[at]), row_.cols[at], summed_);
    }
  }

  void take_mean(double weight) {
    if (32 * summed_.size() < sum_.size()) {
      std::sort(summed_.begin(), summed_.end());
    } else {
      std::size_t count = 0;
      for (std::uint32_t col = 0; count < summed_.size(); ++col) {
        summed_[count] = col;
        count += is_listed(sum_[col]) ? 1 : 0;
      }
    }
    mean_.resize(summed_.size());
    for (std::size_t at = 0; at < summed_.size(); ++at) {
      mean_.cols[at] = summed_[at];
      mean_.values[at] = std::exchange(sum_[summed_[at]], 0.0) / weight;
    }
    summed_.clear();
  }

  // A listed element that cancels becomes -0, so that it is not listed twice.
  static bool is_listed(double element) { return bit_cast<std::uint64_t>(element) != 0; }

  static void add_listing(double& element, double value, std::uint32_t col,
                          std::vector<std::uint32_t>& listed) {
    if (!is_listed(element)) listed.push_back(col);
    element += value;
    if (element == 0) element = -0.0;
  }

  // center = kept * center + (1 - kept) * target. Returns the move.
  double blend(std::size_t cluster, double kept, const Entries& target) {
    Mean& mean = means_[cluster];
    const double gap = distance(target, cluster);
    double move = square(1 - kept) * gap;
    if (batch_.data().cosine()) {
      const double norm = norm_of(target);
      const double dot = (1 + norm - gap) / 2;
      const double squared = kept + product(1 - kept, norm) - product(kept * (1 - kept), gap);
      if (squared < (kept > 0 ? 1e-14 : 1e-26)) return 0;  // the rows have cancelled
      move = std::max(0.0, 2 - 2 * (kept + product(1 - kept, dot)) / std::sqrt(squared));
    }
    if (kept == 0) {
      for (const std::uint32_t col : mean.cols) *table_.at(cluster, col) = 0;
      mean = Mean{};
    } else {
      mean.scale *= kept;
    }
    const double factor = (1 - kept) / mean.scale;
    for (std::size_t at = 0; at < target.size(); ++at) {
      double& element = *table_.at(cluster, target.cols[at]);
      mean.support.remove(element);
      add_listing(element, product(factor, target.values[at]), target.cols[at], mean.cols);
      mean.support.add(element);
    }
    if (batch_.data().cosine()) mean.scale = 1 / std::sqrt(mean.support.squares.total());
    return move;
  }

  Points& batch_;
  Model& model_;
  CenterTable table_;
  Entries origin_;
  std::vector<Mean> means_;
  // The sum of one cluster's rows in the batch, its columns, and their mean.
  std::vector<double> sum_;
  std::vector<std::uint32_t> summed_;
  Entries mean_;
  Entries row_;
};

}  // namespace kseed::detail
