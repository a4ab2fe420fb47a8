// Hartigan's moves among all the centers, for rows that are mostly zeros, however they are stored.
//
// On text, Lloyd stops in a poor local minimum: a row's rare words pull its own center toward it,
// so the row never leaves. Each center is stored as the sum of its rows, divided by their mass.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/sparse_centers.hpp"
#include "kseed/refine/hartigan/chunks.hpp"
#include "kseed/refine/hartigan/hartigan_rule.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

class SparseMoves {
 public:
  // Each row starts at its nearest center.
  SparseMoves(Points& points, const Centers& centers)
      : points_(points),
        rule_{points.data().cosine()},
        k_(centers.size()),
        chunks_(points.size(), k_),
        labels_(points.size()),
        weights_(k_),
        masses_(k_),
        log_(k_),
        centers_(k_, points.dims()) {
    label_rows(points, centers, labels_.data());
    centers_.touch_pages(points.job());
    for (std::size_t first = 0; first < points.size(); first += kWindowRows)
      add_rows(points.all().part(first, kWindowRows));
    for (std::size_t c = 0; c < k_; ++c)
      cost_ -= weights_[c] > 0 ? centers_.squares(c) / weights_[c] : 0;
  }

  // The weighted squared distances to the means, before any move.
  double cost() const { return std::max(cost_, 0.0); }

  // Returns the decrease in cost, measured on the centers. Summing the moves' own savings would
  // overstate it, as two rows may swap clusters in every sweep.
  double sweep() {
    const double before = saved_by_centers();
    std::vector<std::vector<Move>> moves(divide_up(chunks_.length(), kTaskRows));
    const double cycles =
        static_cast<double>(chunks_.length()) * (cycles_to_add() + points_.cycles_to_score(2 * k_));
    for (std::size_t chunk = 0; chunk < Chunks::count(); ++chunk) {
      update_centers();
      points_.job().run(points_.job().workers_for(cycles), moves.size(),
                        [&](std::size_t task, std::size_t) { moves[task] = propose(chunk, task); });
      for (const std::vector<Move>& some : moves) accept(some);
      log_.replay(points_.job(), cycles_to_add(), 0, [&](std::size_t c, const auto& for_each_step) {
        Entries entries;
        for_each_step([&](const MoveLog::Step& step) {
          entries.resize(0);
          points_.data().append(step.row, entries);
          centers_.add(c, entries, step.weight);
        });
      });
    }
    points_.job().count_distances(points_.size() * k_);
    return saved_by_centers() - before;
  }

  // Writes the center of each cluster that has rows, and returns the clusters' masses.
  std::vector<double> write_centers(Centers& centers) {
    update_centers();
    const std::size_t d = points_.dims();
    points_.job().for_each_index(k_, static_cast<double>(8 * d), [&](std::size_t c) {
      if (masses_[c] > 0) centers.write(c, [&](double* values) { centers_.read(c, values); });
    });
    return masses_;
  }

 private:
  struct Move {
    std::size_t row;
    std::size_t to;
    double saved;
  };
  static constexpr std::size_t kTaskRows = 32;
  static constexpr std::size_t kPieceRows = 4096;
  static constexpr std::size_t kWindowRows = 64 * kPieceRows;  // which bounds the pieces' memory

  // A row's non-zeros lie in different cache lines of the sums.
  double cycles_to_add() const { return 100 + 100 * static_cast<double>(points_.data().width()); }

  // Some rows of one cluster, and their weighted sum.
  struct Piece {
    Rows rows;
    Entries sum;
    double weight = 0;
    double squares = 0;
  };

  // One cluster may have most of the rows, so each is cut in pieces that are added up separately.
  void add_rows(Rows window) {
    Job& job = points_.job();
    const auto members = rows_by_label(window, k_, [&](std::size_t row) { return labels_[row]; });
    std::vector<Piece> pieces;
    std::vector<std::size_t> starts = {0};
    for (std::size_t c = 0; c < k_; ++c) {
      for (std::size_t offset = 0; offset < members[c].size(); offset += kPieceRows)
        pieces.push_back({Rows::listed(members[c]).part(offset, kPieceRows), {}});
      starts.push_back(pieces.size());
    }
    const std::size_t workers =
        job.workers_for(cycles_to_add() * static_cast<double>(window.count));
    job.run(workers, pieces.size(), [&](std::size_t task, auto) { add_up(pieces[task]); });
    job.run(workers, k_, [&](std::size_t c, auto) {
      for (std::size_t at = starts[c]; at < starts[c + 1]; ++at) {
        centers_.add(c, pieces[at].sum, 1);
        weights_[c] += pieces[at].weight;
      }
    });
    for (const Piece& piece : pieces) cost_ += piece.squares;
  }

  void add_up(Piece& piece) const {
    std::vector<double> sum(points_.dims());
    Entries row;
    for (std::size_t i = 0; i < piece.rows.count; ++i) {
      const double weight = points_.weights()[piece.rows[i]];
      if (weight == 0) continue;
      row.resize(0);
      points_.data().append(piece.rows[i], row);
      for (std::size_t at = 0; at < row.size(); ++at)
        sum[row.cols[at]] += product(weight, row.values[at]);
      piece.weight += weight;
      piece.squares += product(
          weight, kernels().on_doubles.sum_of_squares(row.values.data(), row.size()).total());
    }
    append_nonzeros(sum.data(), sum.size(), piece.sum);
  }

  // A constant minus the cost, so an increase of this is a decrease of the cost.
  double saved_by_centers() const {
    double total = 0;
    for (std::size_t c = 0; c < k_; ++c) {
      if (weights_[c] > 0)
        total +=
            rule_.cosine ? 2 * std::sqrt(centers_.squares(c)) : centers_.squares(c) / weights_[c];
    }
    return total;
  }

  void update_centers() {
    for (std::size_t c = 0; c < k_; ++c) {
      masses_[c] = rule_.cosine ? std::sqrt(centers_.squares(c)) : weights_[c];
      centers_.set_scale(c, masses_[c] > 0 ? 1 / masses_[c] : 0);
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
    Buffer<double> costs(centers_.width());
    for (std::size_t i = 0; i < count; ++i) {
      const double norm =
          centers_.estimate(entries.cols.data() + starts[i], entries.values.data() + starts[i],
                            starts[i + 1] - starts[i], costs.data());
      // The next row's rare words are not in cache, and can load while this row is scored.
      for (std::size_t at = starts[i + 1]; at < std::min(entries.size(), starts[i + 1] + 8); ++at)
        centers_.prefetch_column(entries.cols[at]);
      const Move move = best_move(rows[i], norm, costs.data());
      if (move.saved > 0) moves.push_back(move);
    }
    return moves;
  }

  // `costs` are the row's squared distances to the centers.
  Move best_move(std::size_t row, double norm, const double* costs) const {
    const double weight = points_.weights()[row];
    const auto own = static_cast<std::size_t>(labels_[row]);
    const double staying =
        rule_.saved_by_leaving(masses_[own], weights_[own], weight, std::max(0.0, costs[own]));
    // A smaller saving may be the rounding error of |x|² - 2x·c + |c|².
    const double margin = 1e-10 * (norm + centers_.norm(own));
    Move best = {row, own, 0};
    double to_beat = staying - margin;
    for (std::size_t c = 0; c < k_; ++c) {
      // This tests a lower bound on the cost of joining, which holds under both metrics.
      if (!(costs[c] * masses_[c] < to_beat * (masses_[c] + weight)) || c == own) continue;
      const double joining = rule_.to_join(masses_[c], weight, std::max(0.0, costs[c]));
      if (!(joining < to_beat)) continue;
      best = {row, c, staying - joining};
      to_beat = joining - margin;
    }
    return best;
  }

  void accept(const std::vector<Move>& moves) {
    for (const Move& move : moves) {
      const auto from = static_cast<std::size_t>(labels_[move.row]);
      if (log_.accept(move.row, points_.weights()[move.row], from, move.to, weights_))
        labels_[move.row] = static_cast<std::int32_t>(move.to);
    }
  }

  Points& points_;
  HartiganRule rule_;
  std::size_t k_;
  Chunks chunks_;
  Buffer<std::int32_t> labels_;
  std::vector<double> weights_;
  std::vector<double> masses_;  // as of the start of a chunk, like the centers' scales
  MoveLog log_;
  SparseCenters centers_;
  double cost_ = 0;
};

}  // namespace kseed::detail
