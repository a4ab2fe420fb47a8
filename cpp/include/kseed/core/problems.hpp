// A parallel loop over independent problems, each of which is solved by a separate call.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <mutex>
#include <stdexcept>
#include <string>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/options.hpp"

namespace kseed::detail {

class Problems {
 public:
  // `cycles_each` is a rough lower bound on the CPU cycles that one problem takes.
  Problems(std::size_t count, double cycles_each, const CommonOptions& options)
      : job_(options),
        count_(count),
        are_brief_(cycles_each < Job::kCyclesPerTask),
        threads_(job_.workers_for(static_cast<double>(count) * cycles_each)),
        first_failure_(count) {}

  // Whether it is enough to look at the clock between problems, if `cycles_each` is accurate.
  bool are_brief() const { return are_brief_; }

  // Calls solve(problem, options) for each problem. `options` is the worker's copy of `given`, with
  // its share of the threads. If several problems have invalid input, the error names the first.
  template <class Options, class Solve>
  void for_each(const Options& given, const Solve& solve) {
    job_.report(kStage, 0, count_);
    const std::size_t width = problems_at_once();
    // A look at the clock takes a tenth as long as the briefest problem, so a task has several.
    constexpr std::size_t kMostInTask = 16;
    const std::size_t length =
        are_brief_ ? std::clamp<std::size_t>(count_ / width / kProblemsPerThread, 1, kMostInTask)
                   : 1;
    job_.run(width, divide_up(count_, length), [&](std::size_t task, std::size_t worker) {
      Options options = given;
      options.n_threads = threads_ / width;
      options.progress = [this, worker](const Progress& /*of_one*/) {
        job_.checkpoint(worker);
        return true;
      };
      const std::size_t end = std::min(count_, (task + 1) * length);
      for (std::size_t problem = task * length; problem < end; ++problem) {
        try {
          if (problem < first_failure_) solve(problem, options);
        } catch (const std::invalid_argument& error) {
          note_failure(problem, error);
        }
      }
      const std::size_t done = n_done_ += end - task * length;
      if (worker == 0 && first_failure_ == count_) job_.report(kStage, done, count_);
    });
    if (first_failure_ < count_)
      reject("problem " + std::to_string(first_failure_) + ": " + complaint_);
    job_.report(kStage, count_, count_);
  }

 private:
  static constexpr const char* kStage = "each problem";
  // With this many problems per thread, little time is lost idling while the last ones finish.
  static constexpr std::size_t kProblemsPerThread = 4;

  // How many problems run at once. Separate problems synchronize less than the threads of one do.
  std::size_t problems_at_once() const {
    std::size_t width = threads_;
    while (count_ < kProblemsPerThread * threads_ && count_ % width != 0) --width;
    return width;
  }

  void note_failure(std::size_t problem, const std::exception& error) {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (problem > first_failure_) return;
    first_failure_ = problem;
    complaint_ = error.what();
  }

  Job job_;
  std::size_t count_;
  bool are_brief_;
  std::size_t threads_;
  std::atomic<std::size_t> n_done_{0};
  std::atomic<std::size_t> first_failure_;
  std::mutex mutex_;
  std::string complaint_;
};

}  // namespace kseed::detail
