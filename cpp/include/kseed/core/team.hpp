// Threads that belong to one call. There is no pool to outlive it, clash with another library's,
// or be left dead in the child of a fork.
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

#include "kseed/core/cpus.hpp"

namespace kseed::detail {

class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  ~Team() {
    closing_ = true;
    announce();
    for (std::thread& thread : threads_) thread.join();
  }

  // Calls body(task, worker) once for each task in [0, tasks), on at most `width` workers. The
  // caller is worker 0. The first exception stops the rest, and is thrown again here.
  template <class Body>
  void run(std::size_t width, std::size_t tasks, const Body& body) {
    Batch batch;
    batch.body = &body;
    batch.call = [](const void* erased, std::size_t task, std::size_t worker) {
      (*static_cast<const Body*>(erased))(task, worker);
    };
    batch.width = width;
    batch.n_shares = std::clamp<std::size_t>(width, 1, kMostShares);
    for (std::size_t share = 0; share < batch.n_shares; ++share) {
      batch.shares[share].next.store(share * tasks / batch.n_shares, std::memory_order_relaxed);
      batch.shares[share].end = (share + 1) * tasks / batch.n_shares;
    }
    run(batch);
  }

  // Whether a task of the running batch has thrown, so that the others should end early.
  bool failing() const { return failing_.load(std::memory_order_relaxed); }

 private:
  // A worker takes its own share of the tasks before it helps with the others'. So the same rows
  // meet the same cache in each iteration.
  struct alignas(64) Share {
    std::atomic<std::size_t> next;
    std::size_t end;
  };
  static constexpr std::size_t kMostShares = 64;

  struct Batch {
    void (*call)(const void*, std::size_t, std::size_t) = nullptr;
    const void* body = nullptr;
    std::size_t width = 0;
    std::size_t n_shares = 0;
    std::exception_ptr error;
    Share shares[kMostShares];
  };

  void run(Batch& batch) {
    if (batch.width > 1) {
      hire(batch.width - 1);
      open_batch_ = &batch;
      announce();
    }
    work(batch, 0);
    // Only workers that joined are waited for: one that wakes late finds nothing to do.
    open_batch_ = nullptr;
    while (!comes_soon([&] { return busy_ == 0; })) std::this_thread::yield();
    failing_ = false;
    if (batch.error) std::rethrow_exception(batch.error);
  }

  // Watches for about a microsecond, which is less than yielding can take.
  template <class Condition>
  static bool comes_soon(const Condition& condition) {
    for (int look = 0; look < 2000; ++look) {
      if (condition()) return true;
    }
    return false;
  }

  void hire(std::size_t count) {
    if (threads_.size() >= count || refused_) return;
    const WorkerCpus cpus;
    try {
      while (threads_.size() < count) {
        threads_.emplace_back([this, worker = threads_.size() + 1] { serve(worker); });
        cpus.grant(threads_.back());
      }
    } catch (const std::system_error&) {
      refused_ = true;  // the threads that we have give the same result
    }
  }

  void announce() {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      ++announcements_;
    }
    wake_.notify_all();
  }

  void work(Batch& batch, std::size_t worker) {
    try {
      for (std::size_t turn = 0; turn < batch.n_shares; ++turn) {
        Share& share = batch.shares[(worker + turn) % batch.n_shares];
        while (share.next.load(std::memory_order_relaxed) < share.end && !failing()) {
          if (const std::size_t task = share.next++; task < share.end)
            batch.call(batch.body, task, worker);
        }
      }
    } catch (...) {
      if (!failing_.exchange(true)) batch.error = std::current_exception();
    }
  }

  void serve(std::size_t worker) {
    for (std::uint64_t seen = 0;;) {
      await_announcement(seen);
      seen = announcements_;
      if (closing_) return;
      ++busy_;
      if (Batch* batch = open_batch_; batch != nullptr && worker < batch->width) {
        work(*batch, worker);
      }
      --busy_;
    }
  }

  // Batches follow each other within microseconds, far sooner than a sleeping thread wakes.
  void await_announcement(std::uint64_t seen) {
    const auto bedtime = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
    while (std::chrono::steady_clock::now() < bedtime) {
      if (comes_soon([&] { return announcements_ != seen; })) return;
      std::this_thread::yield();
    }
    std::unique_lock<std::mutex> lock(mutex_);
    wake_.wait(lock, [&] { return announcements_ != seen; });
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<Batch*> open_batch_{nullptr};
  std::atomic<std::uint64_t> announcements_{0};
  std::atomic<std::size_t> busy_{0};
  std::atomic<bool> failing_{false};
  std::atomic<bool> closing_{false};
  bool refused_ = false;
};

}  // namespace kseed::detail
