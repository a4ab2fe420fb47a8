// The best partition of sorted bins into k segments, each of `shortest` to `longest` bins.
//
// With a penalty per segment in place of a fixed k (Lagrangian relaxation), one pass of dynamic
// programming finds the best cuts. The least cost is convex in k, so some penalty gives k segments,
// or two solutions with fewer and more that can be spliced (Aggarwal, Schieber and Tokuyama, 1994).
// A few passes find that penalty, so neither time nor memory is proportional to k.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <queue>
#include <tuple>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"

namespace kseed::detail {

// A Table is a BinTable or a PrefixTable.
template <class Table>
class Segmentation {
 public:
  Segmentation(const Table& bins, Job& job, std::size_t shortest, std::size_t longest)
      : bins_(bins), job_(job), shortest_(shortest), longest_(longest) {}

  // The k + 1 boundaries of the segments, from 0 to the number of bins.
  std::vector<std::size_t> best_cuts(std::size_t k) const {
    KSEED_ASSERT(shortest_ >= 1 && k * shortest_ <= bins_.size() && bins_.size() <= k * longest_);
    const double total = bins_.scatter(0, bins_.size());
    Solution fewer = {{0, bins_.size()}, total, kInfinity};
    Solution more = {{0}, 0, 0};
    const bool is_free = shortest_ == 1 && longest_ >= bins_.size();
    for (std::size_t bin = 0; is_free && bin < bins_.size(); ++bin) {
      more.cuts.push_back(bin + 1);
      more.cost += bins_.scatter(bin, bin + 1);
    }
    // Under limits, more segments may cost more. This penalty exceeds any difference in cost.
    if (!is_free) {
      fewer = solve(2 * total + 1e-300);
      more = solve(-fewer.penalty);
    }
    double guess = first_guess(k);
    for (std::size_t power = 3; fewer.parts() < k && k < more.parts();) {
      // At the penalty `tie`, `fewer` and `more` are equal, and any optimum between them is better.
      const bool guessing =
          (more.penalty == 0 || fewer.penalty == kInfinity) && guess > 0 && guess < kInfinity;
      const double tie =
          (fewer.cost - more.cost) / static_cast<double>(more.parts() - fewer.parts());
      Solution found = solve(guessing ? guess : is_free ? std::max(tie, 0.0) : tie);
      const bool between = fewer.parts() < found.parts() && found.parts() < more.parts();
      if (!between && !guessing) return spliced(fewer.cuts, more.cuts, k);
      // On a smooth density the penalty goes as 1/k³. Each wrong guess doubles the exponent.
      guess = found.penalty;
      for (std::size_t i = 0; i < power; ++i)
        guess *= static_cast<double>(found.parts()) / static_cast<double>(k);
      power = std::min<std::size_t>(2 * power, 1U << 20U);
      (found.parts() < k ? fewer : more) = std::move(found);
    }
    return fewer.parts() == k ? fewer.cuts : more.cuts;
  }

 private:
  struct Solution {
    std::vector<std::size_t> cuts;
    double cost;
    double penalty;  // at which this solution is optimal

    std::size_t parts() const { return cuts.size() - 1; }
  };

  // Guesses the penalty from the 1/k³ law: a segment of scatter s gets clusters in proportion to
  // ∛s. That assumes a uniform density, so the costliest segments are first cut at their means.
  double first_guess(std::size_t k) const {
    std::priority_queue<std::tuple<double, std::size_t, std::size_t>> segments;
    const auto add = [&](std::size_t first, std::size_t end) {
      segments.emplace(end - first > 1 ? bins_.scatter(first, end) : 0, first, end);
    };
    add(0, bins_.size());
    while (segments.size() < k && std::get<0>(segments.top()) > 0) {
      const auto [scatter, first, end] = segments.top();
      segments.pop();
      const auto is_above = [&, mean = bins_.mean(first, end)](std::size_t bin) {
        return bins_.mean(bin, bin + 1) > mean;
      };
      const std::size_t cut = first_after(first, end - 2, is_above);
      add(first, cut);
      add(cut, end);
    }
    double roots = 0;
    for (; !segments.empty(); segments.pop()) roots += cube_root(std::get<0>(segments.top()));
    const double each = roots / static_cast<double>(k);
    return 2 * each * each * each;
  }

  // Accurate to 6% and, unlike std::cbrt, the same on every platform.
  static double cube_root(double value) {
    return bit_cast<double>(bit_cast<std::uint64_t>(value) / 3 + 0x2A9F7893782DA1CEU);
  }

  // If a later cut beats an earlier one as the last cut of some prefix, it does so for all longer
  // prefixes. So the candidate cuts form a queue, each with the first end at which it is best.
  Solution solve(double penalty) const {
    struct Prefix {
      double cost;  // without the penalties, whose rounding error could exceed it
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
    std::size_t head = 0;
    std::size_t tail = 0;
    const auto enqueue = [&](std::size_t cut, std::size_t first_end) {
      // The extra cost of the earlier cut's longer segment is computed as a join. A difference of
      // two scatters would suffer catastrophic cancellation next to large weights.
      std::size_t last_cut = 0;
      decltype(bins_.joined(0, 1)) between = {};
      double advantage = 0;
      const auto beats_last_at = [&](std::size_t end) {
        return end - last_cut > longest_ || bins_.costs_more_to_join(between, cut, end, advantage);
      };
      std::size_t from = first_end;
      for (; tail > head; --tail) {
        last_cut = queue[tail - 1].cut;
        between = bins_.joined(last_cut, cut);
        advantage = (best[cut].cost - best[last_cut].cost - between.scatter) +
                    product(penalty, best[cut].parts - best[last_cut].parts);
        const std::size_t start = std::max(queue[tail - 1].from, first_end);
        if (beats_last_at(start)) continue;
        from = first_after(start, m, beats_last_at);
        break;
      }
      if (from <= m) queue[tail++] = {cut, from};
    };
    for (std::size_t end = 1; end <= m; ++end) {
      if (end % 4096 == 0) job_.checkpoint();
      if (end >= shortest_ && best[end - shortest_].cost < kInfinity) enqueue(end - shortest_, end);
      while (head + 1 < tail && queue[head + 1].from <= end) ++head;
      best[end].cost = kInfinity;  // where the limits allow no cut
      if (head == tail || end - queue[head].cut > longest_) continue;
      const std::size_t cut = queue[head].cut;
      best[end] = {best[cut].cost + bins_.scatter(cut, end), best[cut].parts + 1, cut};
    }
    Solution solution = {{m}, best[m].cost, penalty};
    while (solution.cuts.back() > 0) solution.cuts.push_back(best[solution.cuts.back()].last_cut);
    std::reverse(solution.cuts.begin(), solution.cuts.end());
    return solution;
  }

  // Exponential search for the first index after `low` at which the monotone predicate holds.
  // Returns last + 1 if there is none.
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

  // Joins a prefix of `more` to a suffix of `fewer` at a pair of nested segments, for k in all.
  static std::vector<std::size_t> spliced(const std::vector<std::size_t>& fewer,
                                          std::vector<std::size_t> more, std::size_t k) {
    const std::size_t missing = k + 1 - fewer.size();
    std::size_t part = 0;
    while (more[part + missing + 1] > fewer[part + 1]) ++part;
    more.resize(part + missing + 1);
    more.insert(more.end(), fewer.data() + part + 1, fewer.data() + fewer.size());
    return more;
  }

  const Table& bins_;
  Job& job_;
  std::size_t shortest_;
  std::size_t longest_;
};

}  // namespace kseed::detail
