// Euclidean silhouettes, from the distances to *references*: rows that stand for their clusters.
//
// The references are sorted by cluster, and take turns as the centers of a DistanceTable, a *band*
// at a time. So a row meets one cluster after another, and keeps only a running sum. Where the
// references are scored themselves, a distance serves both of its rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/distance/distance_table.hpp"
#include "kseed/quality/labeling.hpp"
#include "kseed/quality/separation.hpp"

namespace kseed::detail {

class SilhouetteByPairs {
 public:
  SilhouetteByPairs(Points& points, Labeling labeling, const Groups<std::size_t>& references)
      : points_(points),
        labeling_(labeling),
        groups_(references),
        references_(Rows::listed(references.all())),
        band_(points.no_centers()),
        cluster_weights_(labeling.n_clusters) {
    for (const std::size_t row : references.all()) cluster_weights_[labeling[row]] += weight(row);
  }

  std::vector<double> of(Rows rows) {
    sums_.assign(rows.count, {});
    for_each_band([&](const DistanceTable& table) {
      points_.for_each_block(rows, table.work(), [&](Block& block, std::size_t offset) {
        table.for_each_row(block, [&](std::size_t slot, const double* distances) {
          add_band(sums_[offset + slot], block.row(slot), distances);
        });
      });
    });
    return silhouettes(rows);
  }

  // In the order of the references. It takes half the time of of().
  std::vector<double> of_references() {
    sums_.assign(references_.count, {});
    for_each_band([&](const DistanceTable& table) { score_both_ways(table); });
    return silhouettes(references_);
  }

 private:
  // A band is long enough that reading a row costs little beside its distances, within 20 MB.
  static constexpr std::size_t kMostBandRows = 512;
  static constexpr std::size_t kMostBandValues = std::size_t{1} << 20U;
  // Enough that 64 workers end a band at nearly the same time. Each takes 12 kB.
  static constexpr std::size_t kMostTasks = 256;
  static constexpr std::size_t kTaskUnit = 24;  // rows; a multiple of every micro-tile's height

  struct RowSums : Separation {
    double running = 0;  // to the references so far of the current cluster
  };

  // The references of one cluster, up to a place in their list.
  struct Run {
    std::size_t cluster;
    std::size_t end;
  };

  // For each row of the band, its distances to the references of one task.
  struct TaskSums {
    std::vector<double> first;  // to the first cluster, if others follow
    std::vector<double> least;  // the least mean of the clusters in between
    std::vector<double> last;   // to the last cluster
  };

  double weight(std::size_t row) const { return points_.weights().given(row); }

  std::size_t end_of(std::size_t cluster) const {
    return static_cast<std::size_t>(groups_[cluster].end() - groups_.all().begin());
  }

  Run run_at(std::size_t place, std::size_t limit) const {
    const std::size_t cluster = labeling_[references_[place]];
    return {cluster, std::min(end_of(cluster), limit)};
  }

  void for_each_band(FunctionRef<void(const DistanceTable&)> body) {
    const std::size_t length =
        std::min(round_up(kMostBandValues / points_.dims() + 1, kOctet), kMostBandRows);
    for (first_ = 0; first_ < references_.count; first_ += length) {
      points_.job().report("scoring", first_, references_.count);
      const Rows rows = references_.part(first_, length);
      band_.resize(0);
      band_.add_rows(points_.data(), rows, points_.job());
      band_weights_.resize(rows.count);
      for (std::size_t i = 0; i < rows.count; ++i) band_weights_[i] = weight(rows[i]);
      runs_.clear();
      for (std::size_t place = first_; place < first_ + rows.count; place = runs_.back().end)
        runs_.push_back(run_at(place, first_ + rows.count));
      body(DistanceTable(points_, band_, kFloatTolerance));
    }
    points_.job().report("scoring", references_.count, references_.count);
  }

  // Adds a row's summed distances to a run. Its runs must come in order.
  void add(RowSums& sums, std::size_t row, Run run, double distances) const {
    sums.running += distances;
    if (run.end < end_of(run.cluster)) return;
    const double total = std::exchange(sums.running, 0.0);
    if (run.cluster == labeling_[row]) {
      sums.to_own_sum = total;
    } else {
      sums.to_other = std::min(sums.to_other, total / cluster_weights_[run.cluster]);
    }
  }

  void add_band(RowSums& sums, std::size_t row, const double* distances) const {
    std::size_t begin = 0;
    for (const Run run : runs_) {
      const std::size_t count = run.end - first_ - begin;
      add(sums, row, run,
          kernels().table.weighted_sum(distances + begin, &band_weights_[begin], count));
      begin += count;
    }
  }

  // Measures the band against itself and all later references. The earlier ones have met it.
  void score_both_ways(const DistanceTable& table) {
    const std::size_t first = first_;
    const std::size_t n = references_.count;
    const std::size_t later = first + band_.size();
    const std::size_t length = round_up(divide_up(n - first, kMostTasks), kTaskUnit);
    const std::size_t n_tasks = divide_up(n - first, length);
    tasks_.resize(std::max(n_tasks, tasks_.size()));
    const double cycles = points_.cycles_to_score(table.work()) * static_cast<double>(n - first);
    points_.run(n_tasks, cycles, [&](std::size_t task, Block& block) {
      TaskSums& across = tasks_[task];
      across.first.clear();
      across.last.assign(band_.size(), 0);
      const std::size_t end = std::min(n, first + (task + 1) * length);
      for (std::size_t begin = first + task * length; begin < end; begin += block.size()) {
        block.checkpoint();
        block.load(references_.part(begin, std::min(points_.block_rows(), end - begin)));
        table.for_each_row(block, [&](std::size_t slot, const double* distances) {
          add_band(sums_[begin + slot], block.row(slot), distances);
          if (begin + slot >= later) add_across(across, begin + slot, end, distances);
        });
      }
    });
    points_.job().for_each_range(
        band_.size(), static_cast<double>(20 * n_tasks), [&](auto from, auto to) {
          for (std::size_t task = band_.size() / length; task < n_tasks && later < n; ++task) {
            const std::size_t end = std::min(n, first + (task + 1) * length);
            const Run head = run_at(std::max(later, first + task * length), end);
            const Run tail = run_at(end - 1, end);
            const TaskSums& across = tasks_[task];
            for (std::size_t i = from; i < to; ++i) {
              RowSums& sums = sums_[first + i];
              if (!across.first.empty()) {
                add(sums, references_[first + i], head, across.first[i]);
                sums.to_other = std::min(sums.to_other, across.least[i]);
              }
              add(sums, references_[first + i], tail, across.last[i]);
            }
          }
        });
  }

  // Adds the distances of the reference at `place`, in a task that ends at `end`.
  void add_across(TaskSums& across, std::size_t place, std::size_t end,
                  const double* distances) const {
    const std::size_t row = references_[place];
    kernels().table.add_weighted(distances, weight(row), band_.size(), across.last.data());
    if (place + 1 == end || place + 1 < end_of(labeling_[row])) return;
    if (across.first.empty()) {
      across.first = across.last;
      across.least.assign(band_.size(), kInfinity);
    } else {
      const double total = cluster_weights_[labeling_[row]];
      for (std::size_t i = 0; i < band_.size(); ++i)
        across.least[i] = std::min(across.least[i], across.last[i] / total);
    }
    across.last.assign(band_.size(), 0);
  }

  std::vector<double> silhouettes(Rows rows) const {
    std::vector<double> values(rows.count);
    points_.job().for_each_index(rows.count, 100, [&](std::size_t i) {
      const std::size_t cluster = labeling_[rows[i]];
      const auto own = groups_[cluster];
      const bool is_reference = std::binary_search(own.begin(), own.end(), rows[i]);
      values[i] =
          sums_[i].silhouette(cluster_weights_[cluster] - (is_reference ? weight(rows[i]) : 0));
    });
    return values;
  }

  Points& points_;
  Labeling labeling_;
  const Groups<std::size_t>& groups_;
  Rows references_;
  Centers band_;
  std::size_t first_ = 0;  // the band's place among the references
  std::vector<double> band_weights_;
  std::vector<Run> runs_;                // of the band
  std::vector<double> cluster_weights_;  // of the references
  std::vector<RowSums> sums_;
  std::vector<TaskSums> tasks_;
};

}  // namespace kseed::detail
