// MiniBatchEngine's running means on SparseCenters, so that the time of a step is proportional to
// the non-zeros of the batch, not to the size of the centers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/sparse_centers.hpp"

namespace kseed::detail {

// The rows of `batch` all weigh 1.
class SparseMiniBatchEngine {
 public:
  SparseMiniBatchEngine(Points& batch, Centers& centers, std::vector<double>& counts)
      : batch_(batch),
        dense_(centers),
        counts_(counts),
        centers_(centers.size(), centers.dims()),
        labels_(batch.size()),
        costs_(batch.size()) {
    for (std::size_t c = 0; c < centers.size(); ++c) {
      batch.job().checkpoint();
      row_.resize(0);
      append_nonzeros(centers[c], centers.dims(), row_);
      centers_.assign(c, row_);
    }
  }

  void assign(double* costs) {
    const double cycles_each = batch_.cycles_to_read() + batch_.cycles_to_score(counts_.size());
    batch_.job().for_each_range(batch_.size(), cycles_each / 4, [&](auto begin, auto end) {
      Entries entries;
      Buffer<double> estimates(centers_.width());
      for (std::size_t row = begin; row < end; ++row) {
        read(row, entries);
        std::tie(costs_[row], labels_[row]) = nearest(entries, estimates.data());
        batch_.data().require_finite(costs[row] = costs_[row]);
      }
    });
    batch_.job().count_distances(batch_.size() * counts_.size());
  }

  const Buffer<std::int32_t>& labels() const { return labels_; }

  // Returns the sum of the centers' squared moves.
  double update() {
    std::vector<std::vector<std::size_t>> members(counts_.size());
    for (std::size_t row = 0; row < labels_.size(); ++row)
      members[static_cast<std::size_t>(labels_[row])].push_back(row);
    double shift = 0;
    for (std::size_t c = 0; c < members.size(); ++c) shift += update_center(c, members[c]);
    return shift;
  }

  void write_centers() {
    batch_.job().for_each_index(
        counts_.size(), static_cast<double>(8 * batch_.dims()),
        [&](std::size_t c) { dense_.write(c, [&](double* values) { centers_.read(c, values); }); });
  }

 private:
  void read(std::size_t row, Entries& entries) const {
    entries.resize(0);
    batch_.data().append(row, entries);
  }

  std::pair<double, std::int32_t> nearest(const Entries& row, double* estimates) const {
    // An estimate below this share of |x|² + |c|² has suffered catastrophic cancellation.
    constexpr double kCancelled = 0x1p-16;
    const double norm =
        centers_.estimate(row.cols.data(), row.values.data(), row.size(), estimates);
    std::pair<double, std::int32_t> best = {kInfinity, 0};
    for (std::size_t c = 0; c < counts_.size(); ++c) {
      double squared = estimates[c];
      if (!(squared > kCancelled * (norm + centers_.norm(c)))) squared = centers_.distance(row, c);
      if (batch_.data().cosine()) squared = snap_orthogonal(squared);
      if (squared < best.first) best = {squared, static_cast<std::int32_t>(c)};
    }
    return best;
  }

  // Returns the center's squared move.
  double update_center(std::size_t c, const std::vector<std::size_t>& rows) {
    const double earlier = std::exchange(counts_[c], counts_[c] + static_cast<double>(rows.size()));
    if (std::all_of(rows.begin(), rows.end(), [&](auto row) { return costs_[row] == 0; })) return 0;
    batch_.job().checkpoint();
    const double old_norm = centers_.norm(c);
    if (earlier == 0) centers_.assign(c, {});
    // The stored vector is the sum of the cluster's rows divided by `unit`.
    const double unit = earlier > 0 ? earlier * centers_.scale(c) : 1;
    double dot = product(earlier, old_norm);  // of that sum and the old center
    for (const std::size_t row : rows) {
      read(row, row_);
      centers_.add(c, row_, 1 / unit);
      const double norm =
          kernels().on_doubles.sum_of_squares(row_.values.data(), row_.size()).total();
      dot += (norm + old_norm - costs_[row]) / 2;
    }
    double divisor = counts_[c];
    if (batch_.data().cosine()) {
      divisor = unit * std::sqrt(centers_.squares(c));
      // Rows that sum to almost 0 have no mean direction, so the center moves to the last row.
      if (divisor < kCancelledMean * counts_[c])
        return centers_.assign(c, row_), costs_[rows.back()];
    }
    centers_.set_scale(c, unit / divisor);
    return std::max(0.0, centers_.norm(c) + old_norm - 2 * dot / divisor);
  }

  Points& batch_;
  Centers& dense_;
  std::vector<double>& counts_;
  SparseCenters centers_;
  Buffer<std::int32_t> labels_;
  Buffer<double> costs_;
  Entries row_;
};

}  // namespace kseed::detail
