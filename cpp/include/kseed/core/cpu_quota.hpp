// The CPU time that Linux's control groups, version 1 or 2, grant the process.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace kseed::detail {

inline constexpr std::size_t kMaxThreads = 1024;

// The quota of one control group, in CPUs rounded up.
inline std::size_t quota_of_group(const std::string& folder) {
  double quota = 0;
  double period = 0;
  if (std::ifstream unified(folder + "/cpu.max"); unified) {
    unified >> quota >> period;  // "max", for no quota, reads as 0
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return kMaxThreads;
  return static_cast<std::size_t>(std::min<double>(std::ceil(quota / period), kMaxThreads));
}

// The least quota of the group at `path` under a mount point, and of its ancestors there.
inline std::size_t quota_along(const std::string& mount_point, std::string path) {
  std::size_t cpus = kMaxThreads;
  for (path += '/'; path.find('/') != std::string::npos;) {
    path.erase(path.rfind('/'));
    cpus = std::min(cpus, quota_of_group(mount_point + path));
  }
  return cpus;
}

inline bool lists_cpu_controller(const std::string& names) {
  return ("," + names + ",").find(",cpu,") != std::string::npos;
}

// /proc/self/mountinfo escapes spaces, tabs, newlines and backslashes in octal, such as \040.
inline std::string unescape_mount_path(std::string path) {
  for (std::size_t at = 0; at + 3 < path.size(); ++at) {
    if (path[at] != '\\') continue;
    int code = 0;
    for (const char digit : path.substr(at + 1, 3)) code = 8 * code + (digit - '0');
    path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

struct GroupMount {
  bool unified = false;
  std::string top_group;  // the cgroup at the mount point; empty for the root cgroup
  std::string point;

  bool shows(const std::string& group) const {
    return (group + '/').compare(0, top_group.size() + 1, top_group + '/') == 0;
  }
};

// Returns the cgroup mounts that can hold a CPU quota. A line of mountinfo reads:
// id parent device root point options [tags...] - type source controllers
inline std::vector<GroupMount> group_mounts(const std::string& table) {
  std::vector<GroupMount> mounts;
  std::ifstream lines(table);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    std::string skipped;
    std::string root;
    std::string point;
    std::string type;
    std::string controllers;
    std::istringstream(line) >> skipped >> skipped >> skipped >> root >> point;
    std::istringstream(line.substr(dash)) >> skipped >> type >> skipped >> controllers;
    const bool unified = type == "cgroup2";
    if (!unified && !lists_cpu_controller(controllers)) continue;
    mounts.push_back(
        {unified, root == "/" ? "" : unescape_mount_path(root), unescape_mount_path(point)});
  }
  return mounts;
}

// The least quota among the process's groups and their ancestors. `top` stands in for "/".
inline std::size_t cpu_quota(const std::string& top = "") {
  const std::vector<GroupMount> mounts = group_mounts(top + "/proc/self/mountinfo");
  std::size_t cpus = kMaxThreads;
  std::ifstream lines(top + "/proc/self/cgroup");
  std::string id;
  std::string controllers;
  std::string group;
  while (std::getline(lines, id, ':') && std::getline(lines, controllers, ':') &&
         std::getline(lines, group)) {
    const bool unified = controllers.empty();
    if (!unified && !lists_cpu_controller(controllers)) continue;
    bool found = false;
    for (const GroupMount& mount : mounts) {
      if (mount.unified != unified || !mount.shows(group)) continue;
      found = true;
      cpus = std::min(cpus, quota_along(top + mount.point, group.substr(mount.top_group.size())));
    }
    if (found) continue;
    // A sandbox may hide mountinfo, or give cgroup paths relative to a different root.
    const char* usual_point = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu";
    cpus = std::min(cpus, quota_along(top + usual_point, group));
  }
  return cpus;
}

}  // namespace kseed::detail
