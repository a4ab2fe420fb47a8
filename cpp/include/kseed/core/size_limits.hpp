// How many rows each cluster may have.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/options.hpp"

namespace kseed::detail {

// Limits on the cluster sizes. The constructor checks that some labeling of n rows meets them.
struct SizeLimits {
  std::vector<std::size_t> least;
  std::vector<std::size_t> most;

  SizeLimits(const SizeOptions& options, std::size_t n, std::size_t k) {
    const bool equal = !options.size_min.given() && !options.size_max.given();
    least = expanded(options.size_min, "size_min", k, equal ? n / k : 0);
    most = expanded(options.size_max, "size_max", k, equal ? divide_up(n, k) : n);
    const std::string of_x = " rows, but X has " + std::to_string(n);
    if (total(least) > static_cast<double>(n))
      reject("size_min asks for " + arithmetic(options.size_min, least) + of_x);
    if (total(most) < static_cast<double>(n))
      reject("size_max leaves room for " + arithmetic(options.size_max, most) + of_x);
    for (std::size_t c = 0; c < k; ++c) {
      if (least[c] > most[c]) {
        reject("size_min is above size_max for cluster " + std::to_string(c) + ": " +
               std::to_string(least[c]) + " > " + std::to_string(most[c]));
      }
      most[c] = std::min(most[c], n);
    }
  }

  std::size_t size() const { return least.size(); }
  std::size_t clamp(std::size_t cluster, std::size_t rows) const {
    return std::clamp(rows, least[cluster], most[cluster]);
  }

  // Sizes within the limits that add up to n, and are near the given ones.
  std::vector<std::size_t> fitted(std::vector<std::size_t> sizes, std::size_t n) const {
    std::size_t sum = 0;
    for (std::size_t c = 0; c < size(); ++c) sum += sizes[c] = clamp(c, sizes[c]);
    for (std::size_t c = 0; c < size(); ++c) {
      sum -= sizes[c];
      sum += sizes[c] = clamp(c, n - std::min(n, sum));
    }
    return sizes;
  }

  bool are_alike() const {
    return std::equal(least.begin() + 1, least.end(), least.begin()) &&
           std::equal(most.begin() + 1, most.end(), most.begin());
  }

  // Whether the upper limits add up to at most 1.25 n, or the lower limits to at least 0.8 n.
  bool are_tight(std::size_t n) const {
    return total(most) <= 1.25 * static_cast<double>(n) ||
           total(least) >= 0.8 * static_cast<double>(n);
  }

  // The limits for n / parts rows, rounded down. Remainders carry over to keep totals proportional.
  SizeLimits divided_by(std::size_t parts) const {
    SizeLimits result = *this;
    for (std::size_t c = 0, low = 0, high = 0; c < size(); ++c) {
      low = low % parts + least[c];
      high = high % parts + most[c];
      result.least[c] = low / parts;
      result.most[c] = std::max(low, high) / parts;
    }
    return result;
  }

 private:
  static std::vector<std::size_t> expanded(const SizeLimit& limit, const char* name, std::size_t k,
                                           std::size_t otherwise) {
    if (limit.given() && !limit.for_all()) {
      if (limit.rows().size() == k) return limit.rows();
      reject(std::string(name) + " has " + std::to_string(limit.rows().size()) +
             " entries, but there are " + std::to_string(k) + " clusters");
    }
    std::vector<std::size_t> same(k, limit.given() ? limit.rows()[0] : otherwise);
    return same;
  }

  // A sum in double cannot overflow, and is exact up to any allowed number of rows.
  static double total(const std::vector<std::size_t>& limits) {
    double sum = 0;
    for (const std::size_t limit : limits) sum += static_cast<double>(limit);
    return sum;
  }

  static std::string arithmetic(const SizeLimit& limit, const std::vector<std::size_t>& limits) {
    const std::string digits = std::to_string(total(limits));
    const std::string sum = digits.substr(0, digits.find_first_not_of("0123456789"));
    if (!limit.for_all()) return "a total of " + sum;
    return std::to_string(limits.size()) + " * " + std::to_string(limits[0]) + " = " + sum;
  }
};

}  // namespace kseed::detail
