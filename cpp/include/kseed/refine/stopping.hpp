// When Lloyd's algorithm ends.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

#include "kseed/core/options.hpp"
#include "kseed/refine/cluster_sums.hpp"

namespace kseed::detail {

inline void check_stopping(std::size_t max_iter, double tol) {
  require(max_iter >= 1, "max_iter must be at least 1");
  require(tol >= 0 && std::isfinite(tol), "tol must be a finite number, at least 0");
}

// `within` is the rows' scatter about their clusters' means, and `total` about the mean of X. On
// noise, centers remove little of the cost, so the gain is also compared with total - within.
inline bool is_small_gain(double gain, double least_share, double within, double total) {
  return gain <= least_share * std::min(within, 2 * (total - within));
}

class Stopping {
 public:
  // scikit-learn's rule: stop once the centers' squared moves add up to at most `tol` times the
  // mean variance of a column.
  explicit Stopping(const LloydOptions& options) : max_iter_(options.max_iter), tol_(options.tol) {}

  // Stop once an update lowers the cost by at most the share `least_gain`. One far outlier inflates
  // the variance and so ends a run early under scikit-learn's rule, but not under this one.
  Stopping(std::size_t max_iter, double least_gain)
      : max_iter_(max_iter), least_gain_(least_gain) {}

  std::size_t max_iter() const { return max_iter_; }

  // Whether the update with these squared moves is the last.
  bool is_met(const ClusterSums& sums, const std::vector<double>& moves) {
    if (!total_scatter_) total_scatter_ = sums.total_scatter();
    double gain = 0;
    for (std::size_t cluster = 0; cluster < moves.size(); ++cluster)
      gain += product(sums.weight(cluster), moves[cluster]);
    const double shift = std::accumulate(moves.begin(), moves.end(), 0.0);
    return shift <= tol_ * sums.variance(*total_scatter_) ||
           (least_gain_ > 0 && is_small_gain(gain, least_gain_, sums.scatter(), *total_scatter_));
  }

 private:
  std::size_t max_iter_;
  double tol_ = 0;
  double least_gain_ = 0;
  std::optional<double> total_scatter_;
};

}  // namespace kseed::detail
