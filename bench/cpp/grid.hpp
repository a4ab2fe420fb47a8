// The sizes and thread counts to measure, and the flags that choose them.
#pragma once

#include <charconv>
#include <cstddef>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "kseed/build_info.hpp"

namespace bench {

inline constexpr const char* kUsage =
    "kseed_bench [--n=ROWS] [--d=COLUMNS] [--k=CLUSTERS] [--threads=COUNT] [--benchmark_...]\n"
    "  Each takes a list, such as --k=10,100, and every combination runs. Any of --n, --d and\n"
    "  --k replaces the built-in shapes; the others are then n=100000, d=32 and k=100.\n"
    "  Kernels run on every instruction set, and algorithms on the one that KSEED_SIMD names,\n"
    "  or else the fastest.\n\n";

struct Shape {
  std::size_t n, d, k;
};

struct Grid {
  std::vector<Shape> shapes;
  std::vector<std::size_t> threads;
};

inline std::string field(const char* name, std::size_t value) {
  return std::string("/") + name + ":" + std::to_string(value);
}

inline std::vector<std::size_t> parse_counts(const std::string& flag, const std::string& list) {
  std::vector<std::size_t> counts;
  std::istringstream items(list + ",");
  for (std::string item; std::getline(items, item, ',');) {
    std::size_t count = 0;
    const char* end = item.data() + item.size();
    if (std::from_chars(item.data(), end, count).ptr != end || count == 0) {
      throw std::invalid_argument(flag + " takes positive integers, as in --k=10,100");
    }
    counts.push_back(count);
  }
  return counts;
}

inline Grid parse_grid(const std::vector<std::string>& arguments) {
  std::map<std::string, std::vector<std::size_t>> flags = {
      {"--n", {100000}}, {"--d", {32}}, {"--k", {100}}, {"--threads", {1}}};
  const std::size_t cpus = kseed::build_info().n_threads;
  if (cpus > 1) flags["--threads"].push_back(cpus);
  bool own_shapes = false;
  for (const std::string& argument : arguments) {
    const std::size_t equals = argument.find('=');
    const std::string flag = argument.substr(0, equals);
    if (equals == std::string::npos || flags.count(flag) == 0) {
      throw std::invalid_argument("cannot read " + argument + "; see --help");
    }
    flags[flag] = parse_counts(flag, argument.substr(equals + 1));
    own_shapes = own_shapes || flag != "--threads";
  }

  Grid grid{{}, flags["--threads"]};
  if (!own_shapes) {
    // Map points, pixels, a table, and embeddings.
    grid.shapes = {{200000, 2, 1000}, {1000000, 3, 64}, {100000, 32, 100}, {32000, 256, 1024}};
    return grid;
  }
  for (const std::size_t n : flags["--n"]) {
    for (const std::size_t d : flags["--d"]) {
      for (const std::size_t k : flags["--k"]) {
        if (k > n) throw std::invalid_argument("--k must not exceed --n");
        grid.shapes.push_back({n, d, k});
      }
    }
  }
  return grid;
}

}  // namespace bench
