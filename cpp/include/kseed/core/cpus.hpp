// Which CPUs a call's threads run on, and how many it uses when the caller does not say.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <optional>
#include <thread>

#include "kseed/core/cpu_quota.hpp"
#include "kseed/core/openmp_places.hpp"

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#endif

namespace kseed::detail {

// The CPUs for new workers: the calling thread's affinity mask, unless OpenMP has pinned it.
class WorkerCpus {
 public:
  std::size_t count() const {
#ifdef __linux__
    if (unpinned_) return static_cast<std::size_t>(CPU_COUNT(&*unpinned_));
    if (cpu_set_t own; sched_getaffinity(0, sizeof(own), &own) == 0) {
      return static_cast<std::size_t>(CPU_COUNT(&own));
    }
#endif
    return std::max(1U, std::thread::hardware_concurrency());
  }

  // The parent thread sets the worker's affinity, as the worker would first have to wait for the
  // pinned CPU. If the call fails, the worker stays pinned, which changes no result.
  void grant([[maybe_unused]] std::thread& worker) const {
#if defined(__linux__) && !defined(__ANDROID__)
    if (unpinned_) pthread_setaffinity_np(worker.native_handle(), sizeof(cpu_set_t), &*unpinned_);
#endif
  }

#ifdef __linux__
 private:
  std::optional<cpu_set_t> unpinned_ = cpus_behind_openmp_binding();
#endif
};

// The positive number in an environment variable, or else 0.
inline std::size_t thread_limit_in(const char* name) {
  const char* text = std::getenv(name);
  return static_cast<std::size_t>(
      std::max(text != nullptr ? std::strtol(text, nullptr, 10) : 0, 0L));
}

// Set through threadpoolctl, or else 0. As in OpenMP, it holds for the calling thread alone.
inline thread_local std::size_t thread_limit = 0;

inline std::size_t default_threads() {
  static const std::size_t quota = cpu_quota();
  // OpenMP reads its variable once, so Dask and others change it later, for their child processes.
  static const std::size_t openmp_limit = thread_limit_in("OMP_NUM_THREADS");
  const std::size_t cpus = std::min(WorkerCpus().count(), quota);
  const std::size_t own_limit = thread_limit_in("KSEED_NUM_THREADS");
  const std::size_t given = own_limit > 0 ? own_limit : openmp_limit;
  const std::size_t limit = thread_limit > 0 ? thread_limit : given;
  return limit > 0 ? std::min(cpus, limit) : cpus;
}

// threadpoolctl ends a limit by setting the count that it found. That must not stay as a limit.
inline void limit_threads(std::size_t limit) {
  thread_limit = 0;
  if (limit != default_threads()) thread_limit = limit;
}

}  // namespace kseed::detail
