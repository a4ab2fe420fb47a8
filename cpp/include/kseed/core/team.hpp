// The threads of one call. There is no global pool that could outlive the call, conflict with
// another library's pool, or lose its threads in the child of a fork.
//
// The caller invites workers to a batch through a flag that each has for itself. When no task is
// left, it takes back the invitations that nobody has accepted, so it never waits for a thread that
// is asleep or has no CPU. Threads start each other and wake each other, in a tree.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/compiler/builtins.hpp"
#include "kseed/core/cpus.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/core/pages.hpp"

namespace kseed::detail {

class Team {
 public:
  using Task = FunctionRef<void(std::size_t, std::size_t)>;

  Team() { prepare_to_throw(); }
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  ~Team() {
    for (std::size_t i = 1; i < n_workers_; ++i) {
      workers_[i]->state = State::dismissed;
      workers_[i]->wake();
    }
    // A thread is started by one of a lower index, which has ended by then.
    for (std::size_t i = 1; i < n_workers_; ++i) {
      if (workers_[i]->thread.joinable()) workers_[i]->thread.join();
    }
  }

  // Calls body(task, worker) once for each task in [0, tasks), on at most `width` workers. The
  // caller is worker 0, and calls `poll` while it waits for a long task of another. The first
  // exception stops the rest, and is thrown again here.
  void run(std::size_t width, std::size_t tasks, Task body, FunctionRef<void()> poll) {
    KSEED_ASSERT(body_ == nullptr);  // batches cannot nest
    if (width > n_workers_ && width > 1) add_workers(width);
    if (width <= 1) {
      for (std::size_t task = 0; task < tasks; ++task) body(task, 0);
      return;
    }
    body_ = &body;
    width_ = width;
    for (std::size_t i = 0; i < width; ++i) {
      workers_[i]->next_task.store(i * tasks / width, std::memory_order_relaxed);
      workers_[i]->end_task = (i + 1) * tasks / width;
    }
    // A worker must find its children invited when it wakes them.
    for (std::size_t i = width - 1; i > 1; --i)
      workers_[i]->state.store(State::invited, std::memory_order_release);
    workers_[1]->state = State::invited;
    if (width > n_cpus_) wake_rest_at_ = Clock::now() + kTimeBeforeCrowding;
    work(0);
    wake_rest_at_.reset();
    for (std::size_t i = 1; i < width; ++i) release(*workers_[i], poll);
    body_ = nullptr;
    if (!failing()) return;
    failing_ = false;
    std::rethrow_exception(error_);
  }

  static std::size_t default_width() { return default_threads(); }

  // Whether a task of the running batch has thrown, so that the others should end early.
  bool failing() const { return failing_.load(std::memory_order_relaxed); }

  // Only the simulated team of `make span` keeps a record of these two.
  void note_stage(const char* /*name*/) {}
  void note_bytes_read(std::size_t /*count*/) {}

 private:
  using Clock = std::chrono::steady_clock;
  enum class State : std::uint8_t { idle, invited, working, dismissed };

  // CPUs fetch cache lines in pairs.
  static constexpr std::size_t kApart = 2 * kCacheLine;
  // The next batch usually comes sooner than this, and sooner than a thread could wake.
  static constexpr std::chrono::microseconds kSpinTime{500};
  // Workers beyond the CPUs help only if others wait, as for a disk, so a short batch skips them.
  static constexpr std::chrono::milliseconds kTimeBeforeCrowding{4};
  // This many start in about 0.1 ms. More than these and than the CPUs start only for a long batch.
  static constexpr std::size_t kFewThreads = 8;
  // A worker stops stealing after so many empty ranges. Only the caller tries them all.
  static constexpr std::size_t kMostEmptyRanges = 8;

  struct Worker {
    // A worker runs its own range of tasks before it steals from others. So in each iteration the
    // same rows tend to go to the same core, whose cache may still hold them.
    alignas(kApart) std::atomic<std::size_t> next_task{0};
    std::size_t end_task = 0;
    alignas(kApart) std::atomic<State> state{State::idle};
    std::atomic<bool> is_asleep{false};
    std::atomic<bool> has_started{false};
    std::mutex mutex;
    std::condition_variable woken;
    std::thread thread;

    void wake() {
      {
        const std::lock_guard<std::mutex> lock(mutex);
      }
      woken.notify_one();
    }
  };

  // A thread's first exception allocates thread-local data, and glibc aborts the process if that
  // allocation fails. This function triggers the allocation early.
  static void prepare_to_throw() {
    [[maybe_unused]] const volatile int count = std::uncaught_exceptions();
  }

  // Under a cap on the address space, the threads take at most an eighth of what is free, so that
  // the call's own arrays still fit.
  static bool has_room_for(std::size_t threads) {
    constexpr std::size_t kThreadBytes = std::size_t{72} << 20U;  // a stack and a malloc arena
    return has_address_space_for(7 * threads * kThreadBytes + kThreadBytes);
  }

  // Returns whether the condition came true within `limit`.
  template <class Condition>
  static bool spin_until(const Condition& condition, Clock::duration limit) {
    constexpr int kPauses = 64;  // about a microsecond, which is less than yielding can take
    for (const auto end = Clock::now() + limit;; std::this_thread::yield()) {
      for (int spin = 0; spin < kPauses; ++spin, pause_cpu()) {
        if (condition()) return true;
      }
      if (Clock::now() >= end) return false;
    }
  }

  // A worker's tasks are stolen for as long as it has no thread.
  void add_workers(std::size_t width) {
    workers_.resize(kMaxThreads);  // never again, as the threads read it
    const WorkerCpus cpus;
    if (n_workers_ == 0) n_cpus_ = cpus.count();
    for (; n_workers_ < width; ++n_workers_) workers_[n_workers_] = std::make_unique<Worker>();
    if (!has_memory_cap()) return start_threads(std::min(width, std::max(n_cpus_, kFewThreads)));

    for (; n_threads_ < width && !is_full_; ++n_threads_) {
      is_full_ = !has_room_for(n_threads_) || !start_range(n_threads_, n_threads_ + 1, cpus);
      // Wait for the new thread's first allocations, or the call could use up the memory first.
      while (!is_full_ && !workers_[n_threads_]->has_started) std::this_thread::yield();
    }
  }

  void start_threads(std::size_t count) {
    if (n_threads_ < count && !is_full_)
      start_range(std::exchange(n_threads_, count), count, WorkerCpus());
  }

  // Starts thread `first`, which has the others up to `end` started. If the system refuses one, the
  // call goes on with fewer, which changes no result.
  bool start_range(std::size_t first, std::size_t end, const WorkerCpus& cpus) {
    try {
      workers_[first]->thread = std::thread([this, first, end, cpus] { serve(first, end, cpus); });
    } catch (const std::exception&) {
      return false;
    }
    cpus.grant(workers_[first]->thread);
    return true;
  }

  void serve(std::size_t index, std::size_t end, const WorkerCpus& cpus) {
    Worker& self = *workers_[index];
    prepare_to_throw();
    self.has_started = true;
    while (end > index + 1 && self.state != State::dismissed) {
      const std::size_t middle = (index + 1 + end) / 2;
      start_range(middle, end, cpus);
      end = middle;
    }
    for (;;) {
      await_invitation(self, index < n_cpus_);
      State state = State::invited;
      if (self.state.compare_exchange_strong(state, State::working)) {
        work(index);
        self.state.store(State::idle, std::memory_order_release);
      } else if (state == State::dismissed) {
        return;
      }
    }
  }

  // A worker beyond the CPUs may not spin, as it would take time from those that have work.
  static void await_invitation(Worker& self, bool may_spin) {
    const auto is_called = [&] { return self.state != State::idle; };
    if (may_spin && spin_until(is_called, kSpinTime)) return;
    std::unique_lock<std::mutex> lock(self.mutex);
    self.is_asleep = true;
    self.woken.wait(lock, is_called);
    self.is_asleep = false;
  }

  // A worker that falls asleep at this moment misses the batch, and others steal its tasks.
  void wake(std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < std::min(end, width_); ++i) {
      if (workers_[i]->is_asleep) workers_[i]->wake();
    }
  }

  void work(std::size_t index) {
    wake(2 * index + 1, index < n_cpus_ ? std::min(2 * index + 3, n_cpus_) : 2 * index + 3);
    catching([&] {
      std::size_t n_empty = 0;
      for (std::size_t turn = 0; turn < width_ && (index == 0 || n_empty < kMostEmptyRanges);
           ++turn)
        n_empty = run_range(*workers_[(index + turn) % width_], index) ? 0 : n_empty + 1;
    });
  }

  // Returns whether the owner had any task left.
  bool run_range(Worker& owner, std::size_t index) {
    bool had_any = false;
    while (owner.next_task.load(std::memory_order_relaxed) < owner.end_task && !failing()) {
      had_any = true;
      if (index == 0 && wake_rest_at_ && Clock::now() >= *wake_rest_at_) {
        wake_rest_at_.reset();
        start_threads(width_);
        wake(n_cpus_, 2 * n_cpus_ + 1);
      }
      if (const std::size_t task = owner.next_task++; task < owner.end_task) (*body_)(task, index);
    }
    return had_any;
  }

  void release(Worker& worker, FunctionRef<void()> poll) {
    State state = State::invited;
    if (worker.state.compare_exchange_strong(state, State::idle) || state == State::idle) return;
    const auto is_done = [&] { return worker.state == State::idle; };
    if (spin_until(is_done, kSpinTime)) return;
    while (!is_done()) {
      if (!failing()) catching(poll);
      std::this_thread::sleep_for(kSpinTime / 10);
    }
  }

  template <class Body>
  void catching(const Body& body) {
    try {
      body();
    } catch (...) {
      if (!failing_.exchange(true)) error_ = std::current_exception();
    }
  }

  // Within a batch these are only read, unless a task fails.
  alignas(kApart) std::vector<std::unique_ptr<Worker>> workers_;
  std::size_t n_workers_ = 0;
  std::size_t width_ = 0;
  const Task* body_ = nullptr;
  std::exception_ptr error_;
  std::atomic<bool> failing_{false};
  std::size_t n_cpus_ = 1;
  // Only the caller uses these.
  alignas(kApart) std::optional<Clock::time_point> wake_rest_at_;
  std::size_t n_threads_ = 1;  // with the caller
  bool is_full_ = false;
};

}  // namespace kseed::detail
