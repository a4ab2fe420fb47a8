// The default thread count: CPU quotas, read from mock control groups, affinity and variables.
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <string>
#include <thread>

#include "naive.hpp"
#include "system.hpp"

namespace {

using kseed::detail::default_threads;

#ifdef __linux__
constexpr std::size_t kNoQuota = kseed::detail::kMaxThreads;

// The quota of a process with this /proc/self/cgroup, these files under /sys/fs/cgroup, and this
// /proc/self/mountinfo.
std::size_t quota(const std::string& membership, const std::map<std::string, std::string>& files,
                  const std::string& mounts = "") {
  std::string root = std::filesystem::temp_directory_path() / "kseed-cgroup-XXXXXX";
  REQUIRE(mkdtemp(root.data()) != nullptr);
  const auto write = [&](const std::string& name, const std::string& text) {
    const auto path = std::filesystem::path(root) / name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << '\n';
  };
  write("proc/self/cgroup", membership);
  write("proc/self/mountinfo", mounts);
  for (const auto& [name, text] : files) write("sys/fs/cgroup/" + name, text);
  const std::size_t cpus = kseed::detail::cpu_quota(root);
  std::filesystem::remove_all(root);
  return cpus;
}

TEST_CASE("a version 2 quota is rounded up to whole CPUs") {
  CHECK(quota("0::/", {{"cpu.max", "200000 100000"}}) == 2);
  CHECK(quota("0::/", {{"cpu.max", "125000 50000"}}) == 3);
  CHECK(quota("0::/", {{"cpu.max", "1000 100000"}}) == 1);
  CHECK(quota("0::/", {{"cpu.max", "max 100000"}}) == kNoQuota);
}

TEST_CASE("the least quota of a group and its ancestors counts, and no other") {
  const auto nested = [](const std::string& outer, const std::string& inner) {
    return quota("0::/pod/app", {{"pod/cpu.max", outer + " 100"},
                                 {"pod/app/cpu.max", inner + " 100"},
                                 {"pod/other/cpu.max", "100 100"}});
  };
  CHECK(nested("200", "800") == 2);
  CHECK(nested("800", "300") == 3);
  CHECK(nested("400", "max") == 4);
}

TEST_CASE("a version 1 quota is read from the cpu controller") {
  const auto in_group = [](const std::string& folder, const std::string& microseconds) {
    return quota(
        "5:cpuset:/other\n4:cpu,cpuacct:/docker/app\n0::/",
        {{folder + "/cpu.cfs_quota_us", microseconds}, {folder + "/cpu.cfs_period_us", "100000"}});
  };
  CHECK(in_group("cpu/docker/app", "200000") == 2);
  CHECK(in_group("cpu", "200000") == 2);  // a container sees its own group as the root
  CHECK(in_group("cpu/docker/app", "-1") == kNoQuota);
  CHECK(in_group("cpu/other", "200000") == kNoQuota);
}

// The quota of a version 1 `group`, where `folder` allows two CPUs and `top` is mounted at `point`.
std::size_t mounted_quota(const std::string& group, const std::string& top,
                          const std::string& point, const std::string& folder) {
  return quota(
      "4:cpu,cpuacct:" + group,
      {{folder + "/cpu.cfs_quota_us", "200000"}, {folder + "/cpu.cfs_period_us", "100000"}},
      "31 23 0:29 / /sys/fs/cgroup rw - tmpfs tmpfs rw\n"
      "32 31 0:30 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
      "33 31 0:31 " +
          top + " /sys/fs/cgroup/" + point +
          " ro shared:9 master:2 - cgroup cgroup rw,cpu,cpuacct");
}

TEST_CASE("a version 1 quota is found wherever the cpu controller is mounted") {
  CHECK(mounted_quota("/app", "/", "cpu,cpuacct", "cpu,cpuacct/app") == 2);
  CHECK(mounted_quota("/app", "/", "cpuacct,cpu", "cpuacct,cpu") == 2);
  CHECK(mounted_quota("/app", "/", "my\\040cpus", "my cpus/app") == 2);
  CHECK(mounted_quota("/app", "/", "cpu,cpuacct", "cpuset/app") == kNoQuota);
}

TEST_CASE("a mount may show only a sub-group") {
  CHECK(mounted_quota("/pod/a", "/pod/a", "cpu,cpuacct", "cpu,cpuacct") == 2);
  CHECK(mounted_quota("/pod/a/job", "/pod/a", "cpu", "cpu/job") == 2);
  CHECK(mounted_quota("/pod/a/job", "/pod/a", "cpu", "cpu/pod/a/job") == kNoQuota);
  CHECK(mounted_quota("/pod/ab", "/pod/a", "other", "other") == kNoQuota);
  CHECK(quota("0::/pod/job", {{"unified/job/cpu.max", "300 100"}},
              "42 32 0:39 /pod /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw") == 3);
}

TEST_CASE("missing or garbled control groups mean no quota") {
  CHECK(quota("0::/gone", {}) == kNoQuota);
  CHECK(quota("nonsense", {{"cpu.max", "100 100"}}) == kNoQuota);
  CHECK(quota("0::/", {}, "nonsense - cgroup2\n - cgroup") == kNoQuota);
  for (const char* text : {"", "200000", "200000 0", "a b", "1e300 1"}) {
    CAPTURE(text);
    CHECK(quota("0::/", {{"cpu.max", text}}) == kNoQuota);
  }
}
#endif

// Unsets an environment variable for the length of a test.
class Variable {
 public:
  explicit Variable(const char* name) : name_(name) {
    if (const char* value = std::getenv(name)) saved_ = value;
    set(nullptr);
  }
  ~Variable() { set(saved_ ? saved_->c_str() : nullptr); }
  void set(const char* value) const { set_variable(name_, value); }

 private:
  const char* name_;
  std::optional<std::string> saved_;
};

TEST_CASE("KSEED_NUM_THREADS can only lower the default, and OMP_NUM_THREADS is read once") {
  const Variable own("KSEED_NUM_THREADS");
  const Variable omp("OMP_NUM_THREADS");
  const std::size_t cpus = default_threads();
  omp.set("1");
  CHECK(default_threads() == cpus);
  own.set("100000");
  CHECK(default_threads() ==
        std::min(kseed::detail::WorkerCpus().count(), kseed::detail::cpu_quota()));
  own.set("1");
  CHECK(default_threads() == 1);
  for (const char* unusable : {"", "0", "-2", "many"}) {
    own.set(unusable);
    CHECK(default_threads() == cpus);
  }
}

#ifdef __linux__
TEST_CASE("a thread that the user has bound to one CPU works alone") {
  const Variable binding("OMP_PROC_BIND");
  SUBCASE("with no OpenMP variable") {}
  SUBCASE("with one that no runtime has acted on") { binding.set("true"); }
  std::size_t threads = 0;
  std::thread([&] {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (sched_setaffinity(0, sizeof(one), &one) == 0) threads = default_threads();
  }).join();
  CHECK(threads == 1);
}
#endif

}  // namespace
