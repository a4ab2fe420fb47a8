// Under OMP_PROC_BIND, another library's OpenMP runtime pins the thread that loads it to the first
// OpenMP place, and new threads inherit that affinity. The full list of places still shows which
// CPUs the process was given by taskset or a batch system.
#pragma once

#ifdef __linux__
#include <dlfcn.h>
#include <link.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kseed/core/compiler/attributes.hpp"

namespace kseed::detail {

// Before glibc 2.34 these functions need -ldl. As weak references they link without it, and are
// null only in a process where nothing has loaded libdl.
KSEED_WEAK_ALIAS(weak_dlopen, dlopen);
KSEED_WEAK_ALIAS(weak_dlsym, dlsym);
KSEED_WEAK_ALIAS(weak_dlclose, dlclose);

inline bool openmp_binding_is_requested() {
  constexpr std::array kNames = {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY",
                                 "KMP_AFFINITY"};
  return std::any_of(kNames.begin(), kNames.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

// Returns the paths of the runtimes. There may be several, as each Python wheel bundles its own.
inline std::vector<std::string> loaded_openmp_runtimes() {
  std::vector<std::string> paths;
  const auto note = [](dl_phdr_info* library, std::size_t /*size*/, void* found) {
    const std::string_view path = library->dlpi_name != nullptr ? library->dlpi_name : "";
    const std::string_view file = path.substr(path.rfind('/') + 1);
    try {
      for (const std::string_view stem : {"libgomp", "libiomp", "libomp"}) {
        if (file.substr(0, stem.size()) != stem) continue;
        static_cast<std::vector<std::string>*>(found)->emplace_back(path);
      }
    } catch (const std::bad_alloc&) {
      return 1;  // an exception must not unwind through the loader, which holds a lock
    }
    return 0;
  };
  dl_iterate_phdr(note, &paths);
  return paths;
}

// A handle that keeps an already loaded OpenMP runtime from being unloaded while it is queried.
class OpenMpRuntime {
 public:
  explicit OpenMpRuntime(const std::string& path)
      : handle_(weak_dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD)) {}
  OpenMpRuntime(const OpenMpRuntime&) = delete;
  OpenMpRuntime& operator=(const OpenMpRuntime&) = delete;
  ~OpenMpRuntime() {
    if (handle_ != nullptr) weak_dlclose(handle_);
  }

  // Returns the runtime's places, or none if it binds no thread or binds all threads to one place.
  std::vector<cpu_set_t> places() const {
    constexpr int kBindFalse = 0;
    constexpr int kBindPrimary = 2;
    const auto policy = function<int()>("omp_get_proc_bind");
    const auto count_places = function<int()>("omp_get_num_places");
    const auto count_cpus = function<int(int)>("omp_get_place_num_procs");
    const auto list_cpus = function<void(int, int*)>("omp_get_place_proc_ids");
    if (!policy || !count_places || !count_cpus || !list_cpus) return {};
    if (policy() == kBindFalse || policy() == kBindPrimary) return {};
    std::vector<cpu_set_t> places(static_cast<std::size_t>(count_places()));
    int number = 0;
    for (cpu_set_t& place : places) {
      std::vector<int> cpus(static_cast<std::size_t>(count_cpus(number)));
      list_cpus(number++, cpus.data());
      for (const int cpu : cpus) CPU_SET(static_cast<std::size_t>(cpu), &place);
    }
    return places;
  }

  // How many CPUs the process had when the runtime was loaded.
  int cpus_at_start() const {
    const auto count = function<int()>("omp_get_num_procs");
    return count ? count() : 0;
  }

 private:
  template <class Signature>
  Signature* function(const char* name) const {
    return handle_ != nullptr ? reinterpret_cast<Signature*>(weak_dlsym(handle_, name)) : nullptr;
  }

  void* handle_;
};

// Returns the CPUs of all places, if the calling thread is pinned to the first place. A thread with
// any other affinity mask got it from the user, or is itself an OpenMP worker.
inline std::optional<cpu_set_t> cpus_behind_openmp_binding() {
  if (!openmp_binding_is_requested()) return std::nullopt;
  if (weak_dlopen == nullptr || weak_dlsym == nullptr || weak_dlclose == nullptr) {
    return std::nullopt;
  }
  cpu_set_t own;
  if (sched_getaffinity(0, sizeof(own), &own) != 0) return std::nullopt;
  if (CPU_COUNT(&own) >= sysconf(_SC_NPROCESSORS_CONF)) return std::nullopt;

  cpu_set_t all = own;
  for (const std::string& path : loaded_openmp_runtimes()) {
    const OpenMpRuntime runtime(path);
    const std::vector<cpu_set_t> places = runtime.places();
    if (places.empty() || !CPU_EQUAL(places.data(), &own)) continue;
    cpu_set_t wider = all;
    for (const cpu_set_t& place : places) CPU_OR(&wider, &wider, &place);
    // libgomp takes the list in GOMP_CPU_AFFINITY as it is, even where taskset forbids it.
    if (CPU_COUNT(&wider) <= runtime.cpus_at_start()) all = wider;
  }
  // LLVM's and Intel's runtimes pin a thread on its first query, so restore the affinity mask.
  if (cpu_set_t now; sched_getaffinity(0, sizeof(now), &now) == 0 && !CPU_EQUAL(&now, &own)) {
    sched_setaffinity(0, sizeof(own), &own);
  }
  if (CPU_EQUAL(&all, &own)) return std::nullopt;
  return all;
}

}  // namespace kseed::detail
#endif
