// The weighted mean of each cluster, kept up to date by the rows that change cluster.
//
// A cluster sums offsets from an anchor, one of its rows, so that no precision is lost far from the
// origin and the mean of equal rows is exact. The sums are the same at any thread count, as work
// is shared in one of two ways that the shape of X decides. Either one worker adds all the rows of
// a cluster, in order, or each run of rows has subtotals, which are added in order.
#pragma once

#include <algorithm>
#include <atomic>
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
        run_rows_(run_rows_for(points, k)),
        clusters_(k),
        is_stale_(k, 1),
        anchors_(points.data(), k),
        offsets_(k * d_) {}

  std::size_t size() const { return clusters_.size(); }
  // Rows of weight 0 do not count.
  bool empty(std::size_t cluster) const { return clusters_[cluster].count == 0; }
  double weight(std::size_t cluster) const { return clusters_[cluster].weight; }

  void mean(std::size_t cluster, double* out) const { mean(cluster, 0, d_, out); }

  // Writes what the mean lost when it was rounded to `mean`.
  void rounding_error(std::size_t cluster, const double* mean, double* out) const {
    anchors_.read(cluster, 0, d_, out);
    for (std::size_t j = 0; j < d_; ++j)
      out[j] = (out[j] - mean[j]) + offsets_[cluster * d_ + j] / weight(cluster);
  }

  // Whether the cluster has gained or lost a row since the last call.
  bool take_changed(std::size_t cluster) {
    return std::exchange(clusters_[cluster].changed, false);
  }

  void update(const std::int32_t* labels) {
    if (members_.empty()) {
      append_members(points_.all(), labels);
    } else {
      KSEED_ASSERT(members_.size() == points_.size());
      points_.for_each_window(1, [&](Rows window) { apply_moves(window, labels); });
      if (!mark_stale()) return;
    }
    rebuild_stale();
  }

  // Does the next update()'s work for one window. The windows must come in order, cover X, and
  // start at multiples of window_unit().
  void read_ahead(Rows window, const std::int32_t* labels) {
    if (members_.size() == points_.size()) return apply_moves(window, labels);
    append_members(window, labels);
    add_stale_rows(window);
  }
  std::size_t window_unit() const { return std::max(run_rows_, kPanel); }

  // The rows' weighted squared distances to their clusters' means.
  double scatter(std::size_t cluster) const {
    return empty(cluster) ? 0 : std::max(0.0, clusters_[cluster].scatter);
  }
  double scatter() const {
    double total = 0;
    for (std::size_t cluster = 0; cluster < size(); ++cluster) total += scatter(cluster);
    return total;
  }

  // The rows' weighted squared distances to the mean of them all.
  double total_scatter() const {
    std::vector<double> between(d_);
    // A task takes several columns, as it reads each cluster's anchor.
    const std::size_t width = round_up(divide_up(d_, kMostColumnTasks), kOctet);
    const auto cycles_each = static_cast<double>(size() * (50 + 4 * width));
    points_.job().for_each_index(divide_up(d_, width), cycles_each, [&](std::size_t task) {
      scatter_of_means(task * width, std::min(width, d_ - task * width), &between[task * width]);
    });
    return std::accumulate(between.begin(), between.end(), scatter());
  }

  // The mean variance of a column, given total_scatter().
  double variance(double total_scatter) const {
    double total_weight = 0;
    for (const Cluster& cluster : clusters_) total_weight += cluster.count > 0 ? cluster.weight : 0;
    return total_scatter / total_weight / static_cast<double>(points_.data().all_columns());
  }

 private:
  using Entry = RowsByPart::Entry;

  static constexpr std::size_t kMostColumnTasks = 128;
  // Subtotals read X in order, and share the work however uneven the clusters are. They are used
  // if they fit a core's cache and there are runs for many workers.
  static constexpr std::size_t kMostSubtotalValues = 16384;
  static constexpr std::size_t kFewestRuns = 32;

  struct Cluster {
    std::size_t count = 0;
    double weight = 0;
    double squares = 0;  // the members' weighted squared offsets
    // The same two sums over every row ever added or removed. They bound the rounding error.
    double weight_churn = 0;
    double squares_churn = 0;
    double scatter = 0;  // about the mean, as of the last update()
    bool changed = true;
    bool anchored = false;
  };

  // Adds rows to clusters and removes them, a block at a time.
  class Queue {
   public:
    Queue(ClusterSums& sums, Block& block, Cluster* clusters, double* offsets)
        : sums_(sums),
          block_(block),
          clusters_(clusters),
          offsets_(offsets),
          length_(sums.points_.block_rows()) {}

    // Branch-free, as `wanted` may be unpredictable.
    void push(std::size_t row, Entry entry, bool wanted = true) {
      rows_[count_] = row;
      entries_[count_] = entry;
      count_ += static_cast<std::size_t>(wanted);
      if (count_ == length_) flush();
    }

    void flush() {
      if (count_ == 0) return;
      block_.checkpoint();
      block_.load(Rows::listed(rows_, count_));
      for (std::size_t slot = 0; slot < block_.size(); ++slot) apply(slot);
      count_ = 0;
    }

   private:
    void apply(std::size_t slot) {
      const double row_weight = sums_.points_.weights()[rows_[slot]];
      if (row_weight == 0) return;
      const auto index = static_cast<std::size_t>(entries_[slot].cluster);
      const bool joins = entries_[slot].joins;
      Cluster& cluster = clusters_[index];
      KSEED_ASSERT(joins || cluster.count > 0);
      if (!cluster.anchored) sums_.anchor_at(index, rows_[slot]);
      const double change = joins ? row_weight : -row_weight;
      const double squared =
          block_.add_offset(slot, sums_.anchors_[index], change, offsets_ + index * sums_.d_);
      cluster.count += joins ? 1 : ~std::size_t{0};
      cluster.weight += change;
      cluster.squares += product(change, squared);
      cluster.weight_churn += row_weight;
      cluster.squares_churn += product(row_weight, squared);
      cluster.changed = true;
      cluster.anchored = cluster.count > 0;
    }

    ClusterSums& sums_;
    Block& block_;
    Cluster* clusters_;
    double* offsets_;
    std::size_t length_;
    std::size_t count_ = 0;
    std::size_t rows_[kMaxBlockRows];
    Entry entries_[kMaxBlockRows];
  };

  // The rows of a run with subtotals, or 0 for none.
  static std::size_t run_rows_for(const Points& points, std::size_t k) {
    const std::size_t rows = rows_for_subtotals(k);
    const bool suit = k * points.data().all_columns() <= kMostSubtotalValues &&
                      points.size() >= kFewestRuns * rows;
    return suit ? rows : 0;
  }

  double cycles_to_add(std::size_t rows) const {
    return 2 * points_.cycles_to_read() * static_cast<double>(rows);
  }

  void mean(std::size_t cluster, std::size_t first, std::size_t count, double* out) const {
    KSEED_ASSERT(!empty(cluster));
    anchors_.read(cluster, first, count, out);
    const double total = weight(cluster);
    const double* offsets = &offsets_[cluster * d_ + first];
    for (std::size_t j = 0; j < count; ++j) out[j] += offsets[j] / total;
  }

  // Adds the means' weighted squared distances from their own mean, in each of some columns.
  void scatter_of_means(std::size_t first, std::size_t count, double* squares) const {
    std::vector<double> overall(count);
    std::vector<double> own(count);
    double total_weight = 0;
    for (std::size_t cluster = 0; cluster < size(); ++cluster) {
      if (empty(cluster)) continue;
      mean(cluster, first, count, own.data());
      const double earlier = std::exchange(total_weight, total_weight + weight(cluster));
      const double share = weight(cluster) / total_weight;
      for (std::size_t j = 0; j < count; ++j) {
        const double gap = own[j] - overall[j];
        squares[j] += product(earlier * share * gap, gap);
        overall[j] += product(share, gap);
      }
    }
  }

  void append_members(Rows window, const std::int32_t* labels) {
    KSEED_ASSERT(members_.size() == window.first);
    members_.reserve(points_.size());
    members_.resize(window.first + window.count);
    points_.job().copy(labels + window.first, window.count, &members_[window.first]);
  }

  void anchor_at(std::size_t index, std::size_t row) {
    clusters_[index] = Cluster{};
    clusters_[index].anchored = true;
    anchors_.set(index, row);
    std::fill_n(&offsets_[index * d_], d_, 0.0);
  }

  // Anchors each stale cluster that has no anchor at its first row, or at its first heaviest.
  void choose_anchors(Rows rows, bool by_weight) {
    constexpr std::size_t kNoRow = SIZE_MAX;
    std::vector<std::uint8_t> is_open(size());
    for (std::size_t c = 0; c < size(); ++c) is_open[c] = clusters_[c].anchored ? 0 : is_stale_[c];
    if (std::find(is_open.begin(), is_open.end(), 1) == is_open.end()) return;
    const auto keep_better = [&](std::size_t& best, std::size_t row) {
      if (best != kNoRow && !by_weight) return;
      if (points_.weights()[row] > (best == kNoRow ? 0 : points_.weights()[best])) best = row;
    };
    const std::size_t run_rows = rows_for_subtotals(size());
    const std::size_t runs = divide_up(rows.count, run_rows);
    Buffer<std::size_t> of_runs(runs * size());
    points_.job().for_each_index(
        runs, static_cast<double>(4 * std::min(rows.count, run_rows)), [&](std::size_t run) {
          std::size_t* best = &of_runs[run * size()];
          std::fill_n(best, size(), kNoRow);
          const Rows some = rows.part(run * run_rows, run_rows);
          for (std::size_t row = some.first; row < some.first + some.count; ++row) {
            const auto c = static_cast<std::size_t>(members_[row]);
            if (is_open[c] != 0) keep_better(best[c], row);
          }
        });
    points_.job().for_each_index(
        size(), static_cast<double>(10 * runs + 4 * d_), [&](std::size_t c) {
          std::size_t best = kNoRow;
          for (std::size_t at = c; is_open[c] != 0 && at < of_runs.size(); at += size()) {
            if (of_runs[at] != kNoRow) keep_better(best, of_runs[at]);
          }
          if (best != kNoRow) anchor_at(c, best);
        });
  }

  // Applies the entries that list(run, entries) writes, with a range of clusters in each task.
  void apply_by_cluster(Rows window, FunctionRef<std::size_t(Rows, Entry*)> list) {
    std::atomic<std::size_t> n_entries{0};
    Job& job = points_.job();
    parts_.sort(window, size(), job.workers_for(cycles_to_add(window.count)), job,
                [&](Rows run, Entry* entries) {
                  const std::size_t count = list(run, entries);
                  if (count > 0) n_entries += count;
                  return count;
                });
    if (n_entries == 0) return;
    // Scattered rows miss the cache.
    points_.run(parts_.size(), 2 * cycles_to_add(n_entries), [&](std::size_t part, Block& block) {
      Queue queue(*this, block, clusters_.data(), offsets_.data());
      parts_.for_each(part, [&](std::size_t row, Entry entry) { queue.push(row, entry); });
      queue.flush();
    });
  }

  // Adds the members in `window` of the stale clusters.
  void add_stale_rows(Rows window) {
    if (run_rows_ > 0) return add_by_subtotals(window);
    apply_by_cluster(window, [&](Rows run, Entry* entries) {
      std::size_t count = 0;
      for (std::size_t place = 0; place < run.count; ++place) {
        const std::int32_t cluster = members_[run.first + place];
        entries[count] = {cluster, static_cast<std::uint16_t>(place), true};
        count += is_stale_[static_cast<std::size_t>(cluster)];
      }
      return count;
    });
  }

  void add_by_subtotals(Rows window) {
    KSEED_ASSERT(window.first % run_rows_ == 0);
    choose_anchors(window, false);
    const std::size_t runs = divide_up(window.count, run_rows_);
    subtotals_.resize(std::max(runs, subtotals_.size()));
    points_.run(runs, cycles_to_add(window.count), [&](std::size_t run, Block& block) {
      Cluster blank;
      blank.anchored = true;
      auto& [clusters, offsets] = subtotals_[run];
      clusters.assign(size(), blank);
      std::fill_n(ensure_size(offsets, offsets_.size()), offsets_.size(), 0.0);
      Queue queue(*this, block, clusters.data(), offsets.data());
      const Rows rows = window.part(run * run_rows_, run_rows_);
      for (std::size_t row = rows.first; row < rows.first + rows.count; ++row) {
        const std::int32_t cluster = members_[row];
        queue.push(row, {cluster, 0, true}, is_stale_[static_cast<std::size_t>(cluster)] != 0);
      }
      queue.flush();
    });
    const auto cycles_each = static_cast<double>(runs * (40 + 2 * d_));
    points_.job().for_each_index(size(), cycles_each, [&](std::size_t c) {
      Cluster& cluster = clusters_[c];
      for (std::size_t run = 0; run < runs; ++run) {
        const auto& [clusters, offsets] = subtotals_[run];
        if (clusters[c].count == 0) continue;
        cluster.count += clusters[c].count;
        cluster.weight_churn = cluster.weight += clusters[c].weight;
        cluster.squares_churn = cluster.squares += clusters[c].squares;
        for (std::size_t j = c * d_; j < (c + 1) * d_; ++j) offsets_[j] += offsets[j];
      }
    });
  }

  void apply_moves(Rows window, const std::int32_t* labels) {
    apply_by_cluster(window, [&](Rows run, Entry* entries) {
      return list_moves(labels + run.first, &members_[run.first], run.count, entries);
    });
  }

  static std::size_t list_moves(const std::int32_t* labels, std::int32_t* members, std::size_t rows,
                                Entry* entries) {
    std::size_t count = 0;
    for (std::size_t first = 0; first < rows; first += kPanel) {
      if (first + kPanel <= rows) {
        std::int32_t differences = 0;
        for (std::size_t i = 0; i < kPanel; ++i)
          differences |= labels[first + i] ^ members[first + i];
        if (differences == 0) continue;
      }
      for (std::size_t place = first; place < std::min(rows, first + kPanel); ++place) {
        entries[count] = {members[place], static_cast<std::uint16_t>(place), false};
        entries[count + 1] = {labels[place], static_cast<std::uint16_t>(place), true};
        count += 2 * static_cast<std::size_t>(members[place] != labels[place]);
        members[place] = labels[place];
      }
    }
    return count;
  }

  void measure_scatter(std::size_t index) {
    const double* offsets = &offsets_[index * d_];
    const double inverse = 1 / weight(index);
    double sums[2] = {};
    for (std::size_t j = 0; j < d_; ++j) sums[j % 2] += product(offsets[j] * inverse, offsets[j]);
    clusters_[index].scatter = clusters_[index].squares - (sums[0] + sums[1]);
  }
  double cycles_to_measure() const { return static_cast<double>(20 + 4 * d_); }

  // Marks the clusters whose sums have suffered catastrophic cancellation. Returns true if any has.
  bool mark_stale() {
    points_.job().for_each_index(size(), cycles_to_measure(), [&](std::size_t index) {
      const Cluster& cluster = clusters_[index];
      is_stale_[index] = 0;
      if (!cluster.changed || cluster.count == 0) return;
      measure_scatter(index);
      if (cluster.weight < cluster.weight_churn * 0x1p-12 ||
          !(cluster.scatter >= cluster.squares_churn * 0x1p-24))
        is_stale_[index] = 1;
    });
    return std::find(is_stale_.begin(), is_stale_.end(), 1) != is_stale_.end();
  }

  void rebuild_stale() {
    for (std::size_t index = 0; index < size(); ++index) {
      if (is_stale_[index] != 0) clusters_[index] = Cluster{};
    }
    // A row of low weight may lie so far from the mean that offsets from it would lose precision.
    if (!points_.weights().uniform()) choose_anchors(points_.all(), true);
    points_.for_each_window(window_unit(), [&](Rows window) { add_stale_rows(window); });
    points_.job().for_each_index(size(), cycles_to_measure(), [&](std::size_t index) {
      if (is_stale_[index] != 0 && !empty(index)) measure_scatter(index);
    });
    for (const Cluster& cluster : clusters_) points_.data().require_finite(cluster.squares);
  }

  Points& points_;
  std::size_t d_;
  std::size_t run_rows_;
  std::vector<Cluster> clusters_;
  std::vector<std::uint8_t> is_stale_;  // a stale cluster must be summed again from its rows
  Anchors anchors_;
  Buffer<double> offsets_;
  Buffer<std::int32_t> members_;  // the cluster in whose sums each row is
  RowsByPart parts_;
  std::vector<std::pair<std::vector<Cluster>, Buffer<double>>> subtotals_;  // for each run
};

}  // namespace kseed::detail
