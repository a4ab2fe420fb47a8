// The weighted mean of each cluster, kept up to date by the rows that change cluster.
//
// A cluster sums offsets from an anchor, one of its rows, so that no precision is lost far from the
// origin and the mean of equal rows is exact. One worker adds all the rows of a cluster, in order,
// so the sums are the same at any thread count.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/rows_by_part.hpp"

namespace kseed::detail {

class ClusterSums {
 public:
  ClusterSums(Points& points, std::size_t k)
      : points_(points),
        d_(points.dims()),
        clusters_(k),
        anchors_(points.data(), k),
        offsets_(k * d_) {}

  std::size_t size() const { return clusters_.size(); }
  // Rows of weight 0 do not count.
  bool empty(std::size_t cluster) const { return clusters_[cluster].count == 0; }
  double weight(std::size_t cluster) const { return clusters_[cluster].weight; }

  void mean(std::size_t cluster, double* out) const {
    KSEED_ASSERT(!empty(cluster));
    anchors_.read(cluster, out);
    const double total = weight(cluster);
    const double* offsets = &offsets_[cluster * d_];
    for (std::size_t j = 0; j < d_; ++j) out[j] += offsets[j] / total;
  }

  // Whether the cluster has gained or lost a row since the last call.
  bool take_changed(std::size_t cluster) {
    return std::exchange(clusters_[cluster].changed, false);
  }

  void update(const std::int32_t* labels) {
    if (members_.empty()) {
      for_each_window([&](Rows window) { append_members(window, labels); });
    } else {
      KSEED_ASSERT(members_.size() == points_.size());
      for_each_window([&](Rows window) { apply_moves(window, labels); });
      if (!mark_stale()) return;
    }
    rebuild_stale();
  }

  // Does the next update()'s work for one window. The windows must come in order and cover X.
  void read_ahead(Rows window, const std::int32_t* labels) {
    if (members_.size() == points_.size()) return apply_moves(window, labels);
    append_members(window, labels);
    add_rows(window, window.count, [](std::size_t) { return true; });
  }

  // The rows' weighted squared distances to their clusters' means.
  double scatter() const {
    double total = 0;
    for (std::size_t cluster = 0; cluster < size(); ++cluster)
      total += empty(cluster) ? 0 : std::max(0.0, scatter(cluster));
    return total;
  }

  // The rows' weighted squared distances to the mean of them all.
  double total_scatter() const {
    std::vector<double> overall(d_);
    std::vector<double> own(d_);
    double total_weight = 0;
    double squares = 0;
    for (std::size_t cluster = 0; cluster < size(); ++cluster) {
      if (empty(cluster)) continue;
      if (cluster % 16 == 15) points_.job().checkpoint();
      mean(cluster, own.data());
      const double earlier = std::exchange(total_weight, total_weight + weight(cluster));
      const double share = weight(cluster) / total_weight;
      squares += std::max(0.0, scatter(cluster));
      for (std::size_t j = 0; j < d_; ++j) {
        const double gap = own[j] - overall[j];
        squares += product(earlier * share * gap, gap);
        overall[j] += product(share, gap);
      }
    }
    return squares;
  }

  // The mean variance of a column, given total_scatter().
  double variance(double total_scatter) const {
    double total_weight = 0;
    for (const Cluster& cluster : clusters_) total_weight += cluster.count > 0 ? cluster.weight : 0;
    return total_scatter / total_weight / static_cast<double>(points_.data().all_columns());
  }

 private:
  static constexpr std::size_t kRange = 4096;
  // Up to this many workers, it is quicker for each to scan all the labels than to sort the rows.
  static constexpr std::size_t kMostScans = 4;
  // Each worker scans all the moves.
  static constexpr std::size_t kMostPartsOfMoves = 16;

  struct Cluster {
    std::size_t count = 0;
    double weight = 0;
    double squares = 0;  // the members' weighted squared offsets
    // The same two sums over every row ever added or removed. They bound the rounding error.
    double weight_churn = 0;
    double squares_churn = 0;
    bool stale = true;  // must be summed again from its rows
    bool changed = true;
    bool anchored = false;
  };

  struct Move {
    std::uint32_t place;  // in the window
    std::int32_t from;
  };

  // Additions and removals for a range of clusters, applied a block of rows at a time.
  class Queue {
   public:
    Queue(ClusterSums& sums, Block& block, std::size_t part, std::size_t parts)
        : sums_(sums),
          block_(block),
          length_(sums.points_.block_rows()),
          first_(part * sums.size() / parts),
          width_((part + 1) * sums.size() / parts - first_) {}

    // Queues the row if its cluster is in range. Branchless, to avoid branch mispredictions.
    void push(std::size_t row, std::int32_t cluster, bool joins) {
      rows_[count_] = row;
      entries_[count_] = {cluster, joins};
      count_ += static_cast<std::size_t>(static_cast<std::size_t>(cluster) - first_ < width_);
      if (count_ == length_) flush();
    }

    // Queues each of some consecutive rows to join its cluster, if wanted(cluster).
    template <class Wanted>
    void push_all(Rows rows, const std::int32_t* labels, const Wanted& wanted) {
      for (std::size_t row = rows.first, end = row + rows.count; row < end;) {
        // Local copies, as the compiler must assume that each store may alias the members.
        const std::size_t first = first_;
        const std::size_t width = width_;
        const std::size_t length = length_;
        std::size_t count = count_;
        for (; row < end && count < length; ++row) {
          const auto cluster = static_cast<std::size_t>(labels[row]);
          rows_[count] = row;
          entries_[count] = {labels[row], true};
          count += static_cast<std::size_t>(wanted(cluster) & (cluster - first < width));
        }
        count_ = count;
        if (count == length) flush();
      }
    }

    void flush() {
      block_.load(Rows::listed(rows_, count_));
      for (std::size_t slot = 0; slot < count_; ++slot) {
        sums_.apply(block_, slot, static_cast<std::size_t>(entries_[slot].cluster),
                    entries_[slot].joins);
      }
      count_ = 0;
    }

   private:
    ClusterSums& sums_;
    Block& block_;
    std::size_t length_;
    std::size_t first_;
    std::size_t width_;
    std::size_t count_ = 0;
    std::size_t rows_[kMaxBlockRows];
    struct {
      std::int32_t cluster;
      bool joins;
    } entries_[kMaxBlockRows];
  };

  void append_members(Rows window, const std::int32_t* labels) {
    KSEED_ASSERT(members_.size() == window.first);
    members_.reserve(points_.size());
    members_.resize(window.first + window.count);
    points_.job().for_each_range(window.count, 2, [&](std::size_t begin, std::size_t end) {
      std::copy(labels + window.first + begin, labels + window.first + end,
                &members_[window.first + begin]);
    });
  }

  void apply(Block& block, std::size_t slot, std::size_t index, bool joins) {
    const double row_weight = points_.weights()[block.row(slot)];
    if (row_weight == 0) return;
    Cluster& cluster = clusters_[index];
    KSEED_ASSERT(joins || cluster.count > 0);
    if (!cluster.anchored) anchor_at(index, block.row(slot));
    const double change = joins ? row_weight : -row_weight;
    const double squared = block.add_offset(slot, anchors_[index], change, &offsets_[index * d_]);
    cluster.count += joins ? 1 : ~std::size_t{0};
    cluster.weight += change;
    cluster.squares += product(change, squared);
    cluster.weight_churn += row_weight;
    cluster.squares_churn += product(row_weight, squared);
    cluster.changed = true;
    cluster.anchored = cluster.count > 0;
  }

  void anchor_at(std::size_t index, std::size_t row) {
    Cluster& cluster = clusters_[index];
    cluster.weight = cluster.squares = cluster.weight_churn = cluster.squares_churn = 0;
    cluster.anchored = true;
    anchors_.set(index, row);
    std::fill_n(&offsets_[index * d_], d_, 0.0);
  }

  // Windows bound both the list of moves and the time between chances to cancel.
  template <class Body>
  void for_each_window(const Body& body) {
    const std::size_t length =
        std::clamp<std::size_t>((1U << 26U) / points_.data().width(), 1, 1U << 19U);
    for (std::size_t first = 0; first < points_.size(); first += length) {
      body(points_.all().part(first, length));
    }
  }

  double cycles_to_add(std::size_t rows) const {
    return 2 * points_.cycles_to_read() * static_cast<double>(rows);
  }

  std::size_t parts_for(std::size_t rows) const {
    return std::min(points_.job().workers_for(cycles_to_add(rows)), size());
  }

  // Calls fill(queue, part) for each range of clusters, with about `rows` rows to add among them.
  template <class Fill>
  void in_parts(std::size_t parts, std::size_t rows, const Fill& fill) {
    points_.run(parts, cycles_to_add(rows), [&](std::size_t part, Block& block) {
      Queue queue(*this, block, part, parts);
      fill(queue, part);
      queue.flush();
    });
  }

  // Adds the members in `window` of each cluster for which wanted(cluster): about `rows` in all.
  template <class Wanted>
  void add_rows(Rows window, std::size_t rows, const Wanted& wanted) {
    const std::size_t workers = parts_for(rows);
    if (workers <= kMostScans) {
      return in_parts(workers, rows, [&](Queue& queue, std::size_t /*part*/) {
        queue.push_all(window, members_.data(), wanted);
      });
    }
    // Clusters differ in size, so a worker should have more than one part to even that out.
    const std::size_t parts = std::min({2 * workers, size(), RowsByPart::kMostParts});
    const RowsByPart sorted(window, members_.data(), size(), parts, points_.job());
    in_parts(parts, rows, [&](Queue& queue, std::size_t part) {
      sorted.for_each(part, [&](std::size_t row) {
        if (wanted(static_cast<std::size_t>(members_[row]))) queue.push(row, members_[row], true);
      });
    });
  }

  void apply_moves(Rows window, const std::int32_t* labels) {
    Move* moves = ensure_size(moves_, window.count);
    std::vector<std::size_t> counts(divide_up(window.count, kRange));
    labels += window.first;
    std::int32_t* members = members_.data() + window.first;
    points_.job().for_each_index(counts.size(), kRange, [&](std::size_t range) {
      const Rows places = Rows{0, window.count}.part(range * kRange, kRange);
      counts[range] = list_moves(places, labels, members, moves + places.first);
    });
    const std::size_t rows = 2 * std::accumulate(counts.begin(), counts.end(), std::size_t{0});
    in_parts(std::min(parts_for(rows), kMostPartsOfMoves), rows, [&](Queue& queue, std::size_t) {
      for (std::size_t range = 0; range < counts.size(); ++range) {
        for (std::size_t i = 0; i < counts[range]; ++i) {
          const Move move = moves[range * kRange + i];
          queue.push(window.first + move.place, move.from, false);
          queue.push(window.first + move.place, labels[move.place], true);
        }
      }
    });
  }

  static std::size_t list_moves(Rows places, const std::int32_t* labels, std::int32_t* members,
                                Move* moves) {
    constexpr std::size_t kRun = 16;
    const std::size_t end = places.first + places.count;
    std::size_t count = 0;
    for (std::size_t run = places.first; run < end; run += kRun) {
      if (run + kRun <= end) {
        std::int32_t differences = 0;
        for (std::size_t i = 0; i < kRun; ++i) differences |= labels[run + i] ^ members[run + i];
        if (differences == 0) continue;
      }
      for (std::size_t place = run; place < std::min(end, run + kRun); ++place) {
        moves[count] = {static_cast<std::uint32_t>(place), members[place]};
        count += static_cast<std::size_t>(members[place] != labels[place]);
        members[place] = labels[place];
      }
    }
    return count;
  }

  // The members' weighted squared distances to their mean.
  double scatter(std::size_t cluster) const {
    const double* offsets = &offsets_[cluster * d_];
    const double inverse = 1 / weight(cluster);
    double sums[2] = {};
    for (std::size_t j = 0; j < d_; ++j) sums[j % 2] += product(offsets[j] * inverse, offsets[j]);
    return clusters_[cluster].squares - (sums[0] + sums[1]);
  }

  // Marks the clusters whose sums have suffered catastrophic cancellation. Returns true if any has.
  bool mark_stale() {
    points_.job().for_each_index(size(), static_cast<double>(d_ + 4), [&](std::size_t index) {
      Cluster& cluster = clusters_[index];
      cluster.stale = cluster.changed && cluster.count > 0 &&
                      (cluster.weight < cluster.weight_churn * 0x1p-12 ||
                       !(scatter(index) >= cluster.squares_churn * 0x1p-24));
    });
    return std::any_of(clusters_.begin(), clusters_.end(), [](auto& each) { return each.stale; });
  }

  void rebuild_stale() {
    std::vector<std::uint8_t> stale(size());
    std::size_t rows = 0;
    for (std::size_t index = 0; index < size(); ++index) {
      if (!clusters_[index].stale) continue;
      stale[index] = 1;
      rows += clusters_[index].count > 0 ? clusters_[index].count : points_.size() / size();
      clusters_[index] = Cluster{};
    }
    if (!points_.weights().uniform()) anchor_at_heaviest(stale);
    for_each_window([&](Rows window) {
      add_rows(window, std::min(rows, window.count),
               [&](std::size_t cluster) { return stale[cluster] != 0; });
    });
    for (Cluster& cluster : clusters_) {
      points_.data().require_finite(cluster.squares);
      cluster.stale = false;
    }
  }

  // A row of low weight may lie so far from the mean that offsets from it would lose precision.
  void anchor_at_heaviest(const std::vector<std::uint8_t>& stale) {
    std::vector<std::size_t> heaviest(size());
    std::vector<double> most(size());
    for (std::size_t row = 0; row < points_.size(); ++row) {
      const auto index = static_cast<std::size_t>(members_[row]);
      if (stale[index] == 0 || points_.weights()[row] <= most[index]) continue;
      most[index] = points_.weights()[row];
      heaviest[index] = row;
    }
    for (std::size_t index = 0; index < size(); ++index) {
      if (most[index] > 0) anchor_at(index, heaviest[index]);
    }
  }

  Points& points_;
  std::size_t d_;
  std::vector<Cluster> clusters_;
  Anchors anchors_;
  Buffer<double> offsets_;
  Buffer<std::int32_t> members_;  // the cluster in whose sums each row is
  Buffer<Move> moves_;
};

}  // namespace kseed::detail
