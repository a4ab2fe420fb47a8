// The best clusters of one column, which are segments of its sorted values.
//
// With a penalty for each cluster in place of their number, one pass of dynamic programming finds
// the best cuts. The least cost is convex in k, so some penalty gives k clusters, or else two
// solutions with fewer and more that can be spliced (Aggarwal, Schieber and Tokuyama, 1994). A few
// passes find it, and neither time nor memory is a multiple of k.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <queue>
#include <tuple>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/start/one_column/bin_table.hpp"

namespace kseed::detail {

class OneColumn {
 public:
  static bool suits(const Data& data) { return data.all_columns() == 1 && !data.cosine(); }

  // For up to `most_clusters`.
  OneColumn(Points& points, std::size_t most_clusters)
      : points_(points),
        bins_(ValueBins(points, std::max(kExactValues, kBinsOfACluster * most_clusters)).take()) {
    KSEED_ASSERT(suits(points.data()));
    points.data().require_finite(bins_.scatter(0, bins_.size()));
  }

  // In rising order. Where the distinct values are fewer than k, the last is repeated.
  Centers centers(std::size_t k) const {
    const std::vector<std::size_t> cuts = best_cuts(std::min(k, bins_.size()));
    Centers centers = points_.no_centers();
    centers.resize(k);
    for (std::size_t c = 0; c < k; ++c) {
      const std::size_t part = std::min(c, cuts.size() - 2);
      centers.write(
          c, [&](double* value) { *value = bins_.joined(cuts[part], cuts[part + 1]).mean(); });
    }
    return centers;
  }

 private:
  static constexpr std::size_t kExactValues = 65536;
  // The excess cost falls about as the square of this.
  static constexpr std::size_t kBinsOfACluster = 192;

  struct Solution {
    std::vector<std::size_t> cuts;  // from 0 to the number of bins
    double cost;
    double penalty;  // at which it is the best

    std::size_t parts() const { return cuts.size() - 1; }
  };

  std::vector<std::size_t> best_cuts(std::size_t k) const {
    Solution fewer = {{0, bins_.size()}, bins_.scatter(0, bins_.size()), kInfinity};
    Solution more = {{0}, 0, 0};
    for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
      more.cuts.push_back(bin + 1);
      more.cost += bins_.scatter(bin, bin + 1);
    }
    double guess = first_guess(k);
    for (std::size_t power = 3; fewer.parts() < k && k < more.parts();) {
      // Where the two tie, any solution between them is better. That is quick once both are near.
      const bool guessing =
          (more.penalty == 0 || fewer.penalty == kInfinity) && guess > 0 && guess < kInfinity;
      const double tie =
          (fewer.cost - more.cost) / static_cast<double>(more.parts() - fewer.parts());
      Solution found = solve(guessing ? guess : std::max(tie, 0.0));
      const bool between = fewer.parts() < found.parts() && found.parts() < more.parts();
      if (!between && !guessing) return spliced(fewer.cuts, more.cuts, k);
      // On a smooth density the penalty falls as the cube of k. Each miss doubles that power.
      guess = found.penalty;
      for (std::size_t i = 0; i < power; ++i)
        guess *= static_cast<double>(found.parts()) / static_cast<double>(k);
      power = std::min<std::size_t>(2 * power, 1U << 20U);
      (found.parts() < k ? fewer : more) = std::move(found);
    }
    return fewer.parts() == k ? fewer.cuts : more.cuts;
  }

  // By the same law, a segment of scatter s is worth a number of clusters that goes as the cube
  // root of s. It holds where the density is even, so the costliest are first cut at their means.
  double first_guess(std::size_t k) const {
    std::priority_queue<std::tuple<double, std::size_t, std::size_t>> segments;
    const auto add = [&](std::size_t first, std::size_t end) {
      segments.emplace(end - first > 1 ? bins_.scatter(first, end) : 0, first, end);
    };
    add(0, bins_.size());
    while (segments.size() < k && std::get<0>(segments.top()) > 0) {
      const auto [scatter, first, end] = segments.top();
      segments.pop();
      const std::size_t cut =
          bins_.first_above(bins_.joined(first, end).mean(), first + 1, end - 1);
      add(first, cut);
      add(cut, end);
    }
    double roots = 0;
    for (; !segments.empty(); segments.pop()) roots += cube_root(std::get<0>(segments.top()));
    const double each = roots / static_cast<double>(k);
    return 2 * each * each * each;
  }

  // Within 6%, and with the same bits from every library.
  static double cube_root(double value) {
    return bit_cast<double>(bit_cast<std::uint64_t>(value) / 3 + 0x2A9F7893782DA1CEU);
  }

  // If a later cut is a better last one for some end, it is for all later ends. So the cuts that
  // may yet be best form a queue, each with the first end for which it is.
  Solution solve(double penalty) const {
    struct Prefix {
      double cost;  // without the penalties, which could swamp it
      double parts;
      std::size_t last_cut;
    };
    struct Candidate {
      std::size_t cut;
      std::size_t from;
    };
    const std::size_t m = bins_.size();
    Buffer<Prefix> best(m + 1);
    Buffer<Candidate> queue(m + 1);
    best[0] = {0, 0, 0};
    queue[0] = {0, 1};
    for (std::size_t end = 1, head = 0, tail = 1;; ++end) {
      if (end % 4096 == 0) points_.job().checkpoint();
      while (head + 1 < tail && queue[head + 1].from <= end) ++head;
      const std::size_t cut = queue[head].cut;
      best[end] = {best[cut].cost + bins_.scatter(cut, end), best[cut].parts + 1, cut};
      if (end == m) break;
      const auto beats_last_at = [&](std::size_t later) {
        const std::size_t last_cut = queue[tail - 1].cut;
        return (best[end].cost - best[last_cut].cost) +
                   product(penalty, best[end].parts - best[last_cut].parts) <
               bins_.scatter(last_cut, later) - bins_.scatter(end, later);
      };
      while (tail > head && beats_last_at(std::max(queue[tail - 1].from, end + 1))) --tail;
      const std::size_t from =
          tail == head ? end + 1
                       : first_after(std::max(queue[tail - 1].from, end + 1), m, beats_last_at);
      if (from <= m) queue[tail++] = {end, from};
    }
    Solution solution = {{m}, best[m].cost, penalty};
    while (solution.cuts.back() > 0) solution.cuts.push_back(best[solution.cuts.back()].last_cut);
    std::reverse(solution.cuts.begin(), solution.cuts.end());
    return solution;
  }

  // The first place after `low` where something holds that then goes on holding, or last + 1. It is
  // usually near.
  template <class Holds>
  static std::size_t first_after(std::size_t low, std::size_t last, const Holds& holds) {
    std::size_t high = low + 1;
    for (std::size_t step = 1; high <= last && !holds(high); step *= 2) {
      if (step == 4 && !holds(last)) return last + 1;
      low = std::exchange(high, std::min(high + step, last + 1));
    }
    while (low + 1 < high) {
      const std::size_t middle = (low + high) / 2;
      (holds(middle) ? high : low) = middle;
    }
    return high;
  }

  // Where a cluster of the finer solution lies within one of the coarser, they can swap tails.
  static std::vector<std::size_t> spliced(const std::vector<std::size_t>& fewer,
                                          std::vector<std::size_t> more, std::size_t k) {
    const std::size_t missing = k + 1 - fewer.size();
    std::size_t part = 0;
    while (more[part + missing + 1] > fewer[part + 1]) ++part;
    more.resize(part + missing + 1);
    more.insert(more.end(), fewer.data() + part + 1, fewer.data() + fewer.size());
    return more;
  }

  Points& points_;
  BinTable bins_;
};

}  // namespace kseed::detail
