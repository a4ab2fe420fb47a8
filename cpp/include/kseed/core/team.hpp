// The threads of one call. There is no global pool that could outlive the call, conflict with
// another library's pool, or lose its threads in the child of a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "kseed/core/assert.hpp"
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
    closing_ = true;
    wake_workers();
    for (std::thread& thread : threads_) thread.join();
  }

  // Calls body(task, worker) once for each task in [0, tasks), on at most `width` workers. The
  // caller is worker 0. The first exception stops the rest, and is thrown again here.
  void run(std::size_t width, std::size_t tasks, Task body) {
    Batch batch;
    batch.body = &body;
    batch.width = width;
    batch.n_ranges = std::clamp<std::size_t>(width, 1, kMostRanges);
    for (std::size_t range = 0; range < batch.n_ranges; ++range) {
      batch.ranges[range].next.store(range * tasks / batch.n_ranges, std::memory_order_relaxed);
      batch.ranges[range].end = (range + 1) * tasks / batch.n_ranges;
    }
    run(batch);
  }

  // Whether a task of the running batch has thrown, so that the others should end early.
  bool failing() const { return failing_.load(std::memory_order_relaxed); }

 private:
  // A worker runs its own range of tasks before it steals from other ranges. So in each iteration
  // the same rows tend to go to the same core, whose cache may still hold them.
  struct alignas(64) TaskRange {
    std::atomic<std::size_t> next;
    std::size_t end;
  };
  static constexpr std::size_t kMostRanges = 64;

  struct Batch {
    const Task* body = nullptr;
    std::size_t width = 0;
    std::size_t n_ranges = 0;
    std::exception_ptr error;
    TaskRange ranges[kMostRanges];
  };

  void run(Batch& batch) {
    KSEED_ASSERT(open_batch_ == nullptr);  // batches cannot nest
    if (batch.width > 1) {
      start_threads(batch.width - 1);
      open_batch_ = &batch;
      wake_workers();
    }
    work(batch, 0);
    // Wait only for the workers that joined this batch. A worker that wakes later finds no batch.
    open_batch_ = nullptr;
    while (!spin_until([&] { return busy_ == 0; })) std::this_thread::yield();
    failing_ = false;
    if (batch.error) std::rethrow_exception(batch.error);
  }

  // Spins for about a microsecond, which is less than yielding can take.
  template <class Condition>
  static bool spin_until(const Condition& condition) {
    for (int spin = 0; spin < 2000; ++spin) {
      if (condition()) return true;
    }
    return false;
  }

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

  void start_threads(std::size_t count) {
    if (threads_.size() >= count || refused_) return;
    const WorkerCpus cpus;
    const bool is_memory_capped = has_memory_cap();
    try {
      while (threads_.size() < count) {
        refused_ = is_memory_capped && !has_room_for(threads_.size() + 1);
        if (refused_) return;
        threads_.emplace_back([this, worker = threads_.size() + 1] { worker_loop(worker); });
        cpus.grant(threads_.back());
        // Wait for the new thread's first allocations, or the call could use up the memory first.
        while (is_memory_capped && n_prepared_ < threads_.size()) std::this_thread::yield();
      }
    } catch (const std::system_error&) {
      refused_ = true;  // continue with fewer threads, which changes no result
    }
  }

  void wake_workers() {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      ++generation_;
    }
    wake_.notify_all();
  }

  void work(Batch& batch, std::size_t worker) {
    try {
      for (std::size_t turn = 0; turn < batch.n_ranges; ++turn) {
        TaskRange& range = batch.ranges[(worker + turn) % batch.n_ranges];
        while (range.next.load(std::memory_order_relaxed) < range.end && !failing()) {
          if (const std::size_t task = range.next++; task < range.end) (*batch.body)(task, worker);
        }
      }
    } catch (...) {
      if (!failing_.exchange(true)) batch.error = std::current_exception();
    }
  }

  void worker_loop(std::size_t worker) {
    prepare_to_throw();
    ++n_prepared_;
    for (std::uint64_t seen = 0;;) {
      await_batch(seen);
      seen = generation_;
      if (closing_) return;
      ++busy_;
      if (Batch* batch = open_batch_; batch != nullptr && worker < batch->width) {
        work(*batch, worker);
      }
      --busy_;
    }
  }

  // Spins for 500 µs before sleeping: the next batch usually comes sooner than a thread can wake.
  void await_batch(std::uint64_t seen) {
    const auto sleep_time = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
    while (std::chrono::steady_clock::now() < sleep_time) {
      if (spin_until([&] { return generation_ != seen; })) return;
      std::this_thread::yield();
    }
    std::unique_lock<std::mutex> lock(mutex_);
    wake_.wait(lock, [&] { return generation_ != seen; });
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<Batch*> open_batch_{nullptr};
  std::atomic<std::uint64_t> generation_{0};
  std::atomic<std::size_t> busy_{0};
  std::atomic<std::size_t> n_prepared_{0};
  std::atomic<bool> failing_{false};
  std::atomic<bool> closing_{false};
  bool refused_ = false;
};

}  // namespace kseed::detail
