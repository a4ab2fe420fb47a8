// What one call owns while it runs: its threads, its progress and its count of distances.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/cpus.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/options.hpp"

// `make span` names a header with a team that simulates many cores.
#ifdef KSEED_TEAM_HEADER
#include KSEED_TEAM_HEADER
#else
#include "kseed/core/team.hpp"
#endif

namespace kseed::detail {

class Job {
 public:
  explicit Job(const CommonOptions& options)
      : options_(options), threads_(std::min(options.n_threads, kMaxThreads)) {}

  // Returns how many workers to use for about `cycles` of work. Starting a thread costs far more
  // than reusing one, so a call stays single-threaded for its first 600,000 estimated cycles.
  KSEED_NOINLINE std::size_t workers_for(double cycles) {
    constexpr double kCyclesBeforeThreads = 6e5;
    constexpr double kCyclesPerWorker = 1.5e4;
    cycles_so_far_ += cycles;
    if (cycles_so_far_ < kCyclesBeforeThreads || is_serial_) return 1;
    return static_cast<std::size_t>(
        std::clamp(cycles / kCyclesPerWorker, 1.0, static_cast<double>(most_workers())));
  }
  std::size_t most_workers() {
    if (threads_ == 0) threads_ = Team::default_width();
    return threads_;
  }

  // While a Serial exists, and if `wanted` is true, all work runs on the calling thread.
  class Serial {
   public:
    Serial(Job& job, bool wanted) : job_(job), before_(job.is_serial_) { job.is_serial_ |= wanted; }
    Serial(const Serial&) = delete;
    Serial& operator=(const Serial&) = delete;
    ~Serial() { job_.is_serial_ = before_; }

   private:
    Job& job_;
    bool before_;
  };

  // While a Quiet exists, new progress is not reported. The call can still be cancelled.
  class Quiet {
   public:
    explicit Quiet(Job& job) : job_(job), before_(job.is_quiet_) { job.is_quiet_ = true; }
    Quiet(const Quiet&) = delete;
    Quiet& operator=(const Quiet&) = delete;
    ~Quiet() { job_.is_quiet_ = before_; }

   private:
    Job& job_;
    bool before_;
  };

  // Calls body(task, worker) for each task. What a task computes must not depend on its worker.
  KSEED_NOINLINE void run(std::size_t width, std::size_t tasks, Team::Task body) {
    const auto checked = [&](std::size_t task, std::size_t worker) {
      checkpoint(worker);
      body(task, worker);
    };
    team_.run(std::min(width, tasks), tasks, checked, [&] { checkpoint(); });
  }

  // Calls body(begin, end) for ranges that cover [0, count).
  KSEED_NOINLINE void for_each_range(std::size_t count, double cycles_each,
                                     FunctionRef<void(std::size_t, std::size_t)> body) {
    const auto length = static_cast<std::size_t>(std::max(1.0, kCyclesPerTask / cycles_each));
    run(workers_for(static_cast<double>(count) * cycles_each), (count + length - 1) / length,
        [&](std::size_t task, std::size_t /*worker*/) {
          body(task * length, std::min(count, (task + 1) * length));
        });
  }

  // Calls body(i) for each i in [0, count).
  template <class Body>
  void for_each_index(std::size_t count, double cycles_each, const Body& body) {
    for_each_range(count, cycles_each, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) body(i);
    });
  }

  // Large arrays are written in tasks, as touching fresh pages is slow and would hold up Ctrl-C.
  template <class T>
  void copy(const T* from, std::size_t count, T* to) {
    for_each_range(count, sizeof(T) / 2.0,
                   [&](auto begin, auto end) { std::copy(from + begin, from + end, to + begin); });
  }
  template <class T>
  void fill(T* to, std::size_t count, T value) {
    for_each_range(count, sizeof(T) / 2.0,
                   [&](auto begin, auto end) { std::fill(to + begin, to + end, value); });
  }

  KSEED_NOINLINE void report(const char* stage, std::size_t done, std::size_t total) {
    if (is_quiet_) return checkpoint();
    team_.note_stage(stage);
    progress_ = {stage, done, total};
    notify();
  }

  // For a step of another stage. It is a stage of its own only if it takes about a second or more.
  void report_if_long(double cycles, const char* stage, std::size_t done, std::size_t total) {
    // Estimates ignore the quantized filters, so they run high.
    constexpr double kLongCycles = 3e10;
    if (cycles >= kLongCycles) report(stage, done, total);
  }

  void report_end_of_run(bool converged, double inertia) {
    if (is_quiet_) return;
    const Progress last = progress_;
    progress_ = {last.stage, last.done, last.total, true, converged, inertia};
    notify();
    progress_ = last;
  }

  // Throws Cancelled if the caller has cancelled or another task has failed. Long tasks call it.
  KSEED_NOINLINE void checkpoint(std::size_t worker = 0) {
    if (team_.failing()) throw Cancelled();  // the team keeps only the first exception
    if (worker == 0 && options_.progress && Clock::now() >= next_notice_) notify();
  }

  void note_bytes_read(std::size_t count) { team_.note_bytes_read(count); }

  void count_distances(std::uint64_t count) {
    distances_.fetch_add(count, std::memory_order_relaxed);
  }
  std::uint64_t distances() const { return distances_; }

  // A task is long enough to amortize its scheduling, and short enough to balance the load.
  static constexpr double kCyclesPerTask = 3e4;

 private:
  using Clock = std::chrono::steady_clock;

  void notify() {
    if (!options_.progress) return;
    if (!options_.progress(progress_)) throw Cancelled();
    next_notice_ = Clock::now() + std::chrono::milliseconds(50);
  }

  const CommonOptions& options_;
  std::size_t threads_;
  double cycles_so_far_ = 0;
  bool is_serial_ = false;
  bool is_quiet_ = false;
  Progress progress_;
  Clock::time_point next_notice_;
  std::atomic<std::uint64_t> distances_{0};
  Team team_;
};

}  // namespace kseed::detail
