// The cost of a fit as a function of k, and the scores that choose_k derives from it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// Words for a k at an end of the range, beyond which a better one may lie.
inline const char* place_among(const std::vector<std::size_t>& ks, std::size_t k) {
  if (k == ks.back()) return " is the largest tried and";
  return k == ks[0] && k > 2 ? " is the smallest tried and" : "";
}

class CostCurve {
 public:
  // For n rows of positive weight.
  CostCurve(std::size_t n, double cost_of_one) : n_(n), costs_{{1, cost_of_one}} {}

  void set(std::size_t k, double cost) { costs_[k] = cost; }
  bool has(std::size_t k) const { return costs_.count(k) > 0; }
  double cost(std::size_t k) const { return costs_.at(k); }

  // The Calinski-Harabasz index: between-cluster over within-cluster cost, per degree of freedom.
  double score(std::size_t k) const {
    if (k == 1 || k >= n_ || !(cost(1) > 0)) return std::numeric_limits<double>::quiet_NaN();
    if (!(cost(k) > 0)) return kInfinity;
    return (cost(1) - cost(k)) / cost(k) * static_cast<double>(n_ - k) / static_cast<double>(k - 1);
  }

  // On noise the cost falls as a power of k. The bend is the log-log slope just before k divided by
  // the slope just after k, from the nearest known costs. It is 0 where it is undefined.
  double bend(std::size_t k) const {
    const auto own = costs_.find(k);
    if (std::isnan(score(k)) || !(std::prev(own)->second > 0)) return 0;
    if (!(own->second > 0)) return kInfinity;
    if (std::next(own) == costs_.end()) return 0;
    const auto [lower, before] = *std::prev(own);
    const auto [higher, after] = *std::next(own);
    const auto log_of = [](std::size_t count) { return std::log(static_cast<double>(count)); };
    const double slope_in = std::log(before / own->second) / (log_of(k) - log_of(lower));
    const double drop_out = std::max(std::abs(std::log(own->second / after)), kNoiseOfAFit);
    return slope_in / drop_out * (log_of(higher) - log_of(k));
  }

  bool stands_out(std::size_t k) const { return bend(k) > kSharpBend; }

  // One sentence for the user on k, the best of `ks`. The costs of k's neighbors must be known.
  std::string verdict(std::size_t k, const std::vector<std::size_t>& ks) const {
    const std::string named = "k=" + std::to_string(k);
    if (std::isnan(score(k)))
      return "No k stands out, as the variance ratio is not defined for any of these.";
    if (!(cost(k - 1) > 0))
      return "No k stands out: fewer than " + std::to_string(k) + " centers already cost nothing.";
    if (!(cost(k) > 0)) return named + " stands out: it is the first with a center on every row.";
    std::string figures = "the cost " + change(k) + " from " + std::to_string(k - 1) +
                          (k == 2 ? " cluster to " : " clusters to ") + std::to_string(k);
    if (has(k + 1))
      figures +=
          ", and " + change(k + 1) + " from " + std::to_string(k) + " to " + std::to_string(k + 1);
    if (stands_out(k)) return named + " stands out: " + figures + ".";
    return "No k stands out: " + named + place_among(ks, k) + " scores best; " + figures + ".";
  }

 private:
  // The bend on pure noise stays under half of this.
  static constexpr double kSharpBend = 5;
  // Two fits with the same k differ in cost by about this share, so a smaller drop may be noise.
  static constexpr double kNoiseOfAFit = 0.003;

  // Describes the change in cost from k - 1 to k, such as "falls by 12.3%".
  std::string change(std::size_t k) const {
    const double share = 1 - cost(k) / cost(k - 1);
    // Never round a fall up to 100% while the cost is positive.
    const long tenths =
        std::min(std::lround(1000 * std::abs(share)), share < 1 && share > 0 ? 999L : 1000000L);
    return std::string(share < 0 ? "rises" : "falls") + " by " + std::to_string(tenths / 10) + "." +
           std::to_string(tenths % 10) + "%";
  }

  std::size_t n_;
  std::map<std::size_t, double> costs_;
};

}  // namespace kseed::detail
