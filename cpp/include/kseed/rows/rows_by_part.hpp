// Hands rows to the workers that own their clusters. A *part* is a range of clusters.
//
// Each run of rows is sorted by part in a task of its own, so no worker scans all the labels. A
// cluster gets its rows in order, however the runs and parts are cut.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/groups.hpp"

namespace kseed::detail {

class RowsByPart {
 public:
  struct Entry {
    std::int32_t cluster;
    std::uint16_t place;  // of the row in its run
    bool joins;           // or else leaves
  };

  // list(run, entries) writes up to two entries for each row of the run, and returns their number.
  // There are enough parts for `workers`.
  void sort(Rows rows, std::size_t k, std::size_t workers, Job& job,
            FunctionRef<std::size_t(Rows, Entry*)> list) {
    KSEED_ASSERT(rows.list == nullptr);
    rows_ = rows;
    k_ = k;
    run_rows_ = std::clamp(round_up(rows.count / workers, kShortestRun), kShortestRun, kLongestRun);
    const std::size_t fewest_parts = workers > 1 ? kPartsPerWorker * workers : 1;
    for (shift_ = 0; size() >= 2 * fewest_parts;) ++shift_;
    runs_.resize(divide_up(rows.count, run_rows_));
    job.run(std::min(workers, job.workers_for(kCyclesPerRow * static_cast<double>(rows.count))),
            runs_.size(), [&](std::size_t run, std::size_t /*worker*/) {
              Entry entries[2 * kLongestRun];
              const std::size_t count = list(rows.part(run * run_rows_, run_rows_), entries);
              if (size() == 1) return runs_[run].assign(entries, count);
              runs_[run].sort(size(), [&, shift = shift_](const auto& put) {
                for (std::size_t i = 0; i < count; ++i)
                  put(static_cast<std::size_t>(entries[i].cluster) >> shift, entries[i]);
              });
            });
  }

  std::size_t size() const { return ((k_ - 1) >> shift_) + 1; }
  std::size_t first_cluster(std::size_t part) const { return std::min(part << shift_, k_); }

  // Calls visit(row, entry) for each entry of the part, in order.
  template <class Visit>
  void for_each(std::size_t part, const Visit& visit) const {
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      const std::size_t first = rows_.first + run * run_rows_;
      for (const Entry entry : runs_[run][part]) visit(first + entry.place, entry);
    }
  }

 private:
  static constexpr std::size_t kShortestRun = 512;   // each part has to visit every run
  static constexpr std::size_t kLongestRun = 2048;   // its entries fit the L1 cache
  static constexpr std::size_t kPartsPerWorker = 2;  // at least, as clusters differ in size
  static constexpr double kCyclesPerRow = 16;

  Rows rows_;
  std::size_t k_ = 1;
  std::size_t run_rows_ = 0;
  std::size_t shift_ = 0;
  std::vector<Groups<Entry>> runs_;
};

}  // namespace kseed::detail
