// Hartigan's moves among all the centers, for rows that are mostly zeros, however they are stored.
//
// On text, Lloyd stalls early: a row is much of its own center in its rare words, and so never
// leaves. The clusters' sums are held a column at a time, so a row is scored and moved by its
// non-zeros alone.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/refine/hartigan/hartigan_rule.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

class SparseMoves {
 public:
  // Each row starts at its nearest center.
  SparseMoves(Points& points, const Centers& centers)
      : points_(points),
        rule_{points.data().cosine()},
        k_(centers.size()),
        width_(round_up(k_, kOctet)),
        chunks_(points.size(), k_),
        labels_(points.size()),
        clusters_(k_) {
    label_rows(points, centers, labels_.data());
    sums_ = Zeros<double>(points.dims() * width_);
    Entries entries;
    for (std::size_t row = 0; row < points.size(); ++row) {
      // The first rows fault in all the pages of the sums.
      if (row < 1024 || row % 1024 == 0) points.job().checkpoint();
      const double weight = points.weights()[row];
      if (weight == 0) continue;
      entries.resize(0);
      points.data().append(row, entries);
      add(entries, weight, static_cast<std::size_t>(labels_[row]));
      cost_ += product(weight, norm_of(entries.values.data(), entries.size()));
    }
    for (const Cluster& cluster : clusters_)
      cost_ -= cluster.weight > 0 ? cluster.squares.total() / cluster.weight : 0;
  }

  // The weighted squared distances to the means, before any move.
  double cost() const { return std::max(cost_, 0.0); }

  std::vector<std::int32_t> labels() const { return {labels_.begin(), labels_.end()}; }

  // Returns what it saved. That is not the sum of what each move would have on its own: two rows
  // may trade places in every sweep.
  double sweep() {
    const double before = saved_by_centers();
    std::vector<std::vector<Move>> moves(divide_up(chunks_.length(), kTaskRows));
    const double cycles = static_cast<double>(chunks_.length()) *
                          (points_.cycles_to_read() + 8 * static_cast<double>(k_));
    for (std::size_t chunk = 0; chunk < chunks_.count(); ++chunk) {
      update_centers();
      points_.job().run(points_.job().width_for(cycles), moves.size(),
                        [&](std::size_t task, std::size_t) { moves[task] = propose(chunk, task); });
      for (const std::vector<Move>& some : moves) accept(some);
    }
    points_.job().count_distances(points_.size() * k_);
    return saved_by_centers() - before;
  }

  // Moves each center to its rows, if it has any, and returns their masses.
  std::vector<double> write_centers(Centers& centers) {
    update_centers();
    const std::size_t d = points_.dims();
    points_.job().for_each_range(k_, static_cast<double>(8 * d), [&](auto begin, auto end) {
      for (std::size_t c = begin; c < end; ++c) {
        if (masses_[c] == 0) continue;
        centers.write(c, [&](double* values) {
          for (std::size_t j = 0; j < d; ++j) values[j] = sums_[j * width_ + c] / masses_[c];
        });
      }
    });
    return masses_;
  }

 private:
  struct Cluster {
    double weight = 0;
    LongSum squares;  // of its sum
  };
  struct Move {
    std::size_t row;
    std::size_t to;
    double saved;
  };
  static constexpr std::size_t kTaskRows = 128;

  static double norm_of(const double* values, std::size_t count) {
    double norm = 0;
    for (std::size_t at = 0; at < count; ++at) norm += square(values[at]);
    return norm;
  }

  void add(const Entries& entries, double weight, std::size_t cluster) {
    clusters_[cluster].weight += weight;
    for (std::size_t at = 0; at < entries.size(); ++at) {
      double& sum = sums_[entries.cols[at] * width_ + cluster];
      clusters_[cluster].squares.add(-square(sum));
      sum += product(weight, entries.values[at]);
      clusters_[cluster].squares.add(square(sum));
    }
  }

  // The cost, but for its sign and a constant.
  double saved_by_centers() const {
    double total = 0;
    for (const Cluster& cluster : clusters_) {
      const double squares = std::max(0.0, cluster.squares.total());
      if (cluster.weight > 0)
        total += rule_.cosine ? 2 * std::sqrt(squares) : squares / cluster.weight;
    }
    return total;
  }

  // A center is its cluster's sum over its mass.
  void update_centers() {
    masses_.resize(k_);
    dot_factors_.resize(k_);
    norms_.resize(k_);
    for (std::size_t c = 0; c < k_; ++c) {
      const double squares = std::max(0.0, clusters_[c].squares.total());
      masses_[c] = rule_.cosine ? std::sqrt(squares) : clusters_[c].weight;
      const double inverse = masses_[c] > 0 ? 1 / masses_[c] : 0;
      dot_factors_[c] = 2 * inverse;
      norms_[c] = squares * inverse * inverse;
    }
  }

  std::vector<Move> propose(std::size_t chunk, std::size_t task) const {
    std::vector<Move> moves;
    Entries entries;
    std::size_t rows[kTaskRows];
    std::size_t starts[kTaskRows + 1] = {};
    std::size_t count = 0;
    const std::size_t end = std::min(chunks_.length(), (task + 1) * kTaskRows);
    for (std::size_t index = task * kTaskRows; index < end; ++index) {
      rows[count] = chunks_.row(chunk, index);
      if (rows[count] >= points_.size() || points_.weights()[rows[count]] == 0) continue;
      points_.data().append(rows[count], entries);
      starts[++count] = entries.size();
    }
    Buffer<double> costs(width_);
    for (std::size_t i = 0; i < count; ++i) {
      const double* values = entries.values.data() + starts[i];
      const std::size_t length = starts[i + 1] - starts[i];
      kernels().table.sparse_dots(entries.cols.data() + starts[i], values, length, sums_.data(),
                                  width_, costs.data());
      // The sums of rare words are not in cache, and can load while this row is scored.
      for (std::size_t at = starts[i + 1]; at < std::min(entries.size(), starts[i + 1] + 8); ++at) {
        for (std::size_t c = 0; c < std::min<std::size_t>(width_, 128); c += kOctet)
          prefetch(&sums_[entries.cols[at] * width_ + c]);
      }
      const Move move = best_move(rows[i], norm_of(values, length), costs.data());
      if (move.saved > 0) moves.push_back(move);
    }
    return moves;
  }

  // `costs` holds the row's dot products with the sums, and is overwritten.
  Move best_move(std::size_t row, double norm, double* costs) const {
    const double weight = points_.weights()[row];
    const auto own = static_cast<std::size_t>(labels_[row]);
    for (std::size_t c = 0; c < k_; ++c) costs[c] = norm + norms_[c] - dot_factors_[c] * costs[c];
    const double staying = rule_.saved_by_leaving(masses_[own], clusters_[own].weight, weight,
                                                  std::max(0.0, costs[own]));
    // Less than this may be the rounding of the expanded squares.
    const double margin = 1e-10 * (norm + norms_[own]);
    Move best = {row, own, 0};
    double to_beat = staying - margin;
    for (std::size_t c = 0; c < k_; ++c) {
      // Under either metric, joining costs at least this.
      if (!(costs[c] * masses_[c] < to_beat * (masses_[c] + weight)) || c == own) continue;
      const double joining = rule_.to_join(masses_[c], weight, std::max(0.0, costs[c]));
      if (!(joining < to_beat)) continue;
      best = {row, c, staying - joining};
      to_beat = joining - margin;
    }
    return best;
  }

  void accept(const std::vector<Move>& moves) {
    Entries entries;
    for (const Move& move : moves) {
      const auto from = static_cast<std::size_t>(labels_[move.row]);
      const double weight = points_.weights()[move.row];
      // Others of this chunk may have left before it.
      if (!HartiganRule::can_leave(clusters_[from].weight, weight)) continue;
      entries.resize(0);
      points_.data().append(move.row, entries);
      add(entries, -weight, from);
      add(entries, weight, move.to);
      labels_[move.row] = static_cast<std::int32_t>(move.to);
    }
  }

  Points& points_;
  HartiganRule rule_;
  std::size_t k_;
  std::size_t width_;
  Chunks chunks_;
  Buffer<std::int32_t> labels_;
  std::vector<Cluster> clusters_;
  Zeros<double> sums_;  // column-major
  double cost_ = 0;
  // As of the start of a chunk.
  std::vector<double> masses_;
  std::vector<double> dot_factors_;
  std::vector<double> norms_;
};

}  // namespace kseed::detail
