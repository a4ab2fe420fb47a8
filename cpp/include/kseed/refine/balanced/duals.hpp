// The clusters' dual variables. An arc's *reduced cost* is its cost plus its center's dual.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/refine/balanced/candidate_arcs.hpp"

namespace kseed::detail {

struct Duals {
  std::vector<double> of;
  double sink = 0;

  double operator[](std::int32_t cluster) const { return of[static_cast<std::size_t>(cluster)]; }
  bool all_equal_sink() const {
    return std::all_of(of.begin(), of.end(), [&](double dual) { return dual == sink; });
  }

  // Reduced costs that differ by at most this count as equal.
  double tie_tolerance(std::int32_t cluster, double cost) const {
    return product(0x1p-42, cost + std::abs((*this)[cluster]) + 1e-290);
  }

  // A tie goes to the supply's own center.
  std::int32_t cheapest_center(const CandidateArcs& arcs, std::size_t supply,
                               std::int32_t own) const {
    const double cost = arcs.cost(supply, own);
    double least = cost + (*this)[own] - 2 * tie_tolerance(own, cost);
    std::int32_t best = own;
    for (std::size_t i = arcs.starts[supply]; i < arcs.starts[supply + 1]; ++i) {
      const double value = arcs.costs[i] + (*this)[arcs.centers[i]];
      best = value < least ? arcs.centers[i] : best;
      least = std::min(least, value);
    }
    return best;
  }

  // The gap between a supply's two least reduced costs.
  double margin(const CandidateArcs& arcs, std::size_t supply) const {
    double first = kInfinity;
    double second = kInfinity;
    for (std::size_t i = arcs.starts[supply]; i < arcs.starts[supply + 1]; ++i) {
      const double value = arcs.costs[i] + (*this)[arcs.centers[i]];
      second = std::min(second, std::max(first, value));
      first = std::min(first, value);
    }
    return second - first;
  }

  // Subtracts the median dual. Only differences matter, and they are most precise near 0.
  void center() {
    std::vector<double> sorted = of;
    const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), middle, sorted.end());
    for (double& dual : of) dual -= *middle;
    sink -= *middle;
  }
};

}  // namespace kseed::detail
