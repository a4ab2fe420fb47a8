// Data made ready for distances: its scaling, and a block for each of the job's workers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <numeric>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/distance/dense_block.hpp"
#include "kseed/distance/scaling.hpp"
#include "kseed/distance/sparse_block.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/rows/pilot.hpp"

namespace kseed::detail {

// Rough costs in CPU cycles. They only choose between methods, and never affect correctness.
inline double dense_cycles_to_read(std::size_t d) { return 12 + 0.6 * static_cast<double>(d); }
inline double dense_cycles_to_score(std::size_t d, std::size_t centers) {
  return static_cast<double>(centers) * (0.3 + static_cast<double>(d) / 16);
}

// State that Filter keeps from one pass to the next.
struct FilterHistory {
  // What a trial of one sketch found, for one kind of pass.
  struct Trial {
    std::size_t centers = 0;
    double measured = 0;
    std::size_t rows_left = 0;  // until the trial is repeated
    double rescored = 0;
  };

  Trial quantized;
  Trial projected;
  std::shared_ptr<const Projection> projection;  // the last search's winner, or null
  double cycles = 0;                             // the estimated total of all passes
  double cycles_at_search = 0;
};

class Points {
 public:
  Points(const Data& data, Job& job)
      : data_(data),
        job_(job),
        own_scaling_(std::make_unique<Scaling>(data, pilot(scaling_rows(data)))),
        scaling_(*own_scaling_) {}
  // Computes the scaling from `sample`, and reads no other row.
  Points(const Data& data, Job& job, const std::vector<std::size_t>& sample)
      : data_(data),
        job_(job),
        own_scaling_(std::make_unique<Scaling>(data, Rows::listed(sample))),
        scaling_(*own_scaling_) {}
  // Borrows the scaling of the centers that the rows will be compared with. It must outlive *this.
  Points(const Scaling& scaling, const Data& data, Job& job)
      : data_(data), job_(job), scaling_(scaling) {}
  Points(const Points&) = delete;
  Points& operator=(const Points&) = delete;

  // Switches to other rows of the same X. The blocks keep their buffers.
  void replace_data(const Data& data) {
    KSEED_ASSERT(data.dims() == dims() && data.sparse() == data_.sparse());
    data_ = data;
    pilot_.clear();
  }

  // Some of the rows, read in place, for the same centers. `sample` must outlive the result.
  Points select(const WeightedRows& sample) const { return {scaling_, data_.select(sample), job_}; }

  const Data& data() const { return data_; }
  Job& job() const { return job_; }
  const Scaling& scaling() const { return scaling_; }
  std::size_t size() const { return data_.size(); }
  std::size_t dims() const { return data_.dims(); }
  const RowWeights& weights() const { return data_.weights(); }
  Rows all() const { return {0, size()}; }
  FilterHistory& filter_history() { return filter_history_; }
  Centers no_centers() const { return {scaling_, dims()}; }

  // Returns up to `count` rows of the pilot sample. Only the calling thread may call this.
  Rows pilot(std::size_t count = kPilotRows) const {
    if (pilot_.empty() && count > 0) pilot_ = draw_pilot(data_);
    return Rows::listed(pilot_).part(0, count);
  }

  // Estimated cycles per row. A non-zero costs as much as 16 dense values to read, and 8 to score.
  double cycles_to_read() const {
    return dense_cycles_to_read(data_.width() * (data_.sparse() ? 16 : 1));
  }
  double cycles_to_score(std::size_t centers) const {
    return dense_cycles_to_score(data_.width() * (data_.sparse() ? 8 : 1), centers);
  }

  // Whether a center-to-center distance costs about as much as a row-to-center distance. Methods
  // that prune by the triangle inequality need many center-to-center distances.
  bool center_distances_are_cheap() const { return !data_.sparse(); }

  // The most rows to load at once.
  std::size_t block_rows() const {
    const std::size_t fitting = (std::size_t{1} << 17U) / data_.width();
    if (!scaling_.filtered()) {
      // Load several rows even if they are wide, as column-major rows share cache lines.
      const std::size_t several = std::min((std::size_t{1} << 22U) / data_.width(), kPanel);
      return std::clamp<std::size_t>(std::max(fitting, several), 1, kMaxBlockRows);
    }
    return std::clamp(round_up(fitting, 2 * kPanel), 2 * kPanel, kMaxBlockRows);
  }

  // The calling thread's block.
  Block& block() {
    allocate_blocks(1);
    return *blocks_[0];
  }

  // Calls body(task, block) for each task, with the block of whichever worker takes it.
  void run(std::size_t tasks, double cycles, FunctionRef<void(std::size_t, Block&)> body) {
    run_on(job_.workers_for(cycles), tasks, body);
  }
  KSEED_NOINLINE void run_on(std::size_t workers, std::size_t tasks,
                             FunctionRef<void(std::size_t, Block&)> body) {
    const std::size_t width = std::min(workers, tasks);
    allocate_blocks(width);
    job_.run(width, tasks,
             [&](std::size_t task, std::size_t worker) { body(task, *blocks_[worker]); });
    for (std::size_t worker = 0; worker < width; ++worker) blocks_[worker]->flush_count();
  }

  // The length of for_each_range's ranges, which is a multiple of 16.
  std::size_t range_rows(double cycles_each) const {
    const auto worthwhile = static_cast<std::size_t>(Job::kCyclesPerTask / cycles_each);
    return round_up(std::max(size() / kMostTasks, worthwhile + 1), kMaxBlockRows);
  }

  // Calls body(block, rows) for ranges that cover all the rows.
  KSEED_NOINLINE void for_each_range(double cycles_each, FunctionRef<void(Block&, Rows)> body) {
    const std::size_t length = range_rows(cycles_each);
    run(divide_up(size(), length), cycles_each * static_cast<double>(size()),
        [&](std::size_t task, Block& block) { body(block, all().part(task * length, length)); });
  }

  // Calls body(block, offset) with each block of `rows` loaded; slot 0 is rows[offset]. To size the
  // tasks, `body` is assumed to cost as much as scoring each row against `centers` centers.
  KSEED_NOINLINE void for_each_block(Rows rows, std::size_t centers,
                                     FunctionRef<void(Block&, std::size_t)> body) {
    const double cycles_each = cycles_to_read() + cycles_to_score(centers);
    const auto worthwhile = static_cast<std::size_t>(Job::kCyclesPerTask / cycles_each);
    const std::size_t workers = job_.workers_for(cycles_each * static_cast<double>(rows.count));
    // A short list is split into smaller blocks, so that several workers can share it.
    constexpr std::size_t kRowsScoredAtOnce = kMostPanels * kPanel;
    const std::size_t even = std::min(round_up(rows.count / kMostTasks + 1, kRowsScoredAtOnce),
                                      rows.count / (2 * workers));
    const std::size_t share = scaling_.filtered()
                                  ? round_up(std::max(even, worthwhile + 1), kPanel)
                                  : round_up(std::max(divide_up(rows.count, 2), worthwhile + 1), 2);
    const std::size_t length = std::min(block_rows(), share);
    // Long ranges keep each worker's reads sequential.
    const std::size_t task_rows =
        round_up(std::max(rows.count / kMostTasks, worthwhile + 1), length);
    run_on(workers, divide_up(rows.count, task_rows), [&](std::size_t task, Block& block) {
      const std::size_t end = std::min(rows.count, (task + 1) * task_rows);
      for (std::size_t offset = task * task_rows; offset < end; offset += length) {
        block.checkpoint();
        block.load(rows.part(offset, length));
        body(block, offset);
      }
    });
  }

  // Calls body(rows) for consecutive windows that cover all the rows and start at multiples of
  // `unit`. Steps that follow each other in a window read X from memory, or from disk, only once.
  KSEED_NOINLINE void for_each_window(std::size_t unit, FunctionRef<void(Rows)> body) {
    constexpr std::size_t kValuesPerWorker = std::size_t{1} << 21U;  // a core's share of the cache
    constexpr std::size_t kMostRowsPerWorker = std::size_t{1} << 15U;  // each may take 16 bytes
    const std::size_t workers = job_.workers_for(static_cast<double>(size()) * cycles_to_read());
    const std::size_t each =
        std::clamp(kValuesPerWorker / data_.width(), 16 * block_rows(), kMostRowsPerWorker);
    const std::size_t length = workers * round_up(each, unit);
    for (std::size_t first = 0; first < size(); first += length) body(all().part(first, length));
  }

 private:
  // Enough that 64 workers end a pass at nearly the same time.
  static constexpr std::size_t kMostTasks = 512;

  // How many rows the scaling samples. Under four rows it is 0 (no filter), as exact distances are
  // faster than packing. With few wide rows, a median of 15 would take longer than a pass.
  static std::size_t scaling_rows(const Data& data) {
    const std::size_t n = data.size();
    const std::size_t worthwhile = std::max({std::size_t{3}, n / 128, 4096 / data.all_columns()});
    return n < 4 ? 0 : std::min({n / 2, worthwhile | 1U, kScalingSample});
  }

  void allocate_blocks(std::size_t workers) {
    for (std::size_t worker = blocks_.size(); worker < workers; ++worker) {
      if (data_.sparse()) {
        blocks_.push_back(std::make_unique<SparseBlock>(data_, job_, worker));
      } else {
        with_row_type(data_, [&](auto type) {
          blocks_.push_back(std::make_unique<DenseBlock<decltype(type)>>(data_, job_, worker));
        });
      }
    }
  }

  Data data_;
  Job& job_;
  mutable Buffer<std::size_t> pilot_;  // drawn on first need
  std::unique_ptr<Scaling> own_scaling_;
  const Scaling& scaling_;
  std::vector<std::unique_ptr<Block>> blocks_;
  FilterHistory filter_history_;
};

// Throws if any row has a non-finite value. It is for callers that do not read every row anyway.
inline void check_rows(Points& points) {
  Centers first_row = points.no_centers();
  first_row.add_row(points.data(), 0);
  points.for_each_block(points.all(), 0, [&](Block& block, std::size_t /*offset*/) {
    double unused[kMaxBlockRows];
    block.distances(first_row, nullptr, unused);
  });
}

}  // namespace kseed::detail
