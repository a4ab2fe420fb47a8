// The rows that may change cluster under size limits, each with the centers that it may go to.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// Such a row is a *supply* node of the transportation problem. Supply s has the arcs from starts[s]
// up to starts[s + 1].
struct CandidateArcs {
  std::vector<std::size_t> rows;  // in increasing order
  std::vector<std::size_t> starts = {0};
  std::vector<std::int32_t> centers;
  Buffer<double> costs;

  // Under the cosine metric, a zero row counts as orthogonal to every center.
  static constexpr double kZeroRowCost = 2;

  std::size_t n_supplies() const { return rows.size(); }

  // Adds an arc from the current row to `center`. Returns false if the arc already exists.
  bool add_arc(std::int32_t center) {
    const auto first = centers.begin() + static_cast<std::ptrdiff_t>(starts.back());
    if (std::find(first, centers.end(), center) != centers.end()) return false;
    centers.push_back(center);
    return true;
  }

  // A row with one arc has no choice, and is left out.
  void end_row(std::size_t row) {
    if (centers.size() < starts.back() + 2) return centers.resize(starts.back());
    rows.push_back(row);
    starts.push_back(centers.size());
  }

  void append(const CandidateArcs& later) {
    rows.insert(rows.end(), later.rows.begin(), later.rows.end());
    for (std::size_t supply = 1; supply <= later.n_supplies(); ++supply)
      starts.push_back(centers.size() + later.starts[supply]);
    centers.insert(centers.end(), later.centers.begin(), later.centers.end());
  }

  double cost(std::size_t supply, std::int32_t center) const {
    std::size_t at = starts[supply];
    for (; centers[at] != center; ++at) KSEED_ASSERT(at + 1 < starts[supply + 1]);
    return costs[at];
  }

  void measure(Points& points, const Centers& at) {
    ensure_size(costs, centers.size());
    points.for_each_block(Rows::listed(rows), 32, [&](Block& block, std::size_t first) {
      Pairs pairs;
      double* out = &costs[starts[first]];
      for (std::size_t slot = 0; slot < block.size(); ++slot) {
        for (std::size_t i = starts[first + slot]; i < starts[first + slot + 1]; ++i) {
          pairs.add(slot, centers[i]);
          if (pairs.count < kMaxBlockRows) continue;
          block.distances(at, pairs, out);
          out += std::exchange(pairs.count, 0);
        }
      }
      block.distances(at, pairs, out);
      block.count_distances(starts[first + block.size()] - starts[first]);
    });
    for (std::size_t supply = 0; points.weights().any_zero_row() && supply < n_supplies();
         ++supply) {
      if (points.weights().is_zero_row(rows[supply]))
        std::fill(costs.data() + starts[supply], costs.data() + starts[supply + 1], kZeroRowCost);
    }
  }
};

}  // namespace kseed::detail
