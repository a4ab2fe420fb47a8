// The several nearest centers of each row of a strip, exactly.
//
// The lowest scores name enough centers to set a limit, and then all that may lie within it are
// measured.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/distance/block.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

// A squared distance, or what a ranking makes of it, with its center.
using Neighbor = std::pair<double, std::int32_t>;

class SeveralNearest {
 public:
  // `count` is at most the centers of a strip.
  explicit SeveralNearest(std::size_t count) : count_(count) {
    for (std::vector<Neighbor>& found : found_) found.reserve(2 * count + 8);
  }

  // Nearest first, and the lower of equals.
  const std::vector<Neighbor>& operator[](std::size_t lane) const { return found_[lane]; }

  void find(Block& block, const Centers& centers, const Strip& strip) {
    search(block, centers, strip, lowest_scores(strip), ByDistance());
  }

  // The same by ranking.value(row, center, squared), which the strip's scores bound from below. It
  // leaves out those that are more than ranking.window(the first center) behind the first.
  template <class Ranking>
  void find(Block& block, const Centers& centers, const Strip& strip, const Ranking& ranking) {
    Limits lowest = lowest_scores(strip);
    float least[kPanel];
    float second[kPanel];
    std::int32_t lines[kPanel];
    kernels().filter.two_smallest(strip.scores, strip.choice.count, least, lines, second);
    for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
      const double window = ranking.window(strip.choice.numbers[lines[lane]]);
      lowest[lane] = std::min(lowest[lane], least[lane] + centers.frame().score_above(window));
    }
    search(block, centers, strip, lowest, ranking);
  }

 private:
  using Limits = std::array<float, kPanel>;

  struct ByDistance {
    static double value(std::size_t /*row*/, std::int32_t /*center*/, double squared) {
      return squared;
    }
    static double window(std::int32_t /*center*/) { return kInfinity; }
  };

  Limits lowest_scores(const Strip& strip) {
    Limits lowest = {};
    if (count_ <= kMostQuantileRank) {
      kernels().filter.low_quantile(strip.scores, strip.choice.count, count_, lowest.data());
      return lowest;
    }
    float* column = room_for(column_, strip.choice.count);
    for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
      for (std::size_t line = 0; line < strip.choice.count; ++line)
        column[line] = strip.scores[line * kPanel + lane];
      std::nth_element(column, column + count_ - 1, column + strip.choice.count);
      lowest[lane] = column[count_ - 1];
    }
    return lowest;
  }

  template <class Ranking>
  void search(Block& block, const Centers& centers, const Strip& strip, const Limits& lowest,
              const Ranking& ranking) {
    Pairs pairs;
    const auto measure = [&] {
      double squares[kMaxBlockRows];
      block.distances(centers, pairs, squares);
      for (std::size_t i = 0; i < pairs.count; ++i) {
        found_[pairs.slot(i) - strip.first_slot].emplace_back(
            ranking.value(block.row(pairs.slot(i)), pairs.centers[i], squares[i]),
            pairs.centers[i]);
      }
      pairs.count = 0;
    };
    const auto measure_between = [&](const Limits* above, const Limits& most) {
      block.for_each_within(strip, most.data(), (1U << strip.lanes) - 1, [&](auto line, auto lane) {
        pairs.add(strip.first_slot + lane, strip.choice.numbers[line],
                  above == nullptr || strip.scores[line * kPanel + lane] > (*above)[lane]);
        if (pairs.count < kMaxBlockRows) return;
        block.checkpoint();
        measure();
      });
      measure();
    };
    for (std::vector<Neighbor>& found : found_) found.clear();
    Limits measured = lowest;
    measure_between(nullptr, measured);
    // A new first center may bring a wider window.
    for (bool complete = false; !complete;) {
      complete = true;
      Limits needed = measured;
      for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
        const float limit = centers.frame().signed_score_above(rank(found_[lane], ranking));
        needed[lane] = std::max(limit, measured[lane]);
        complete &= limit <= measured[lane];
      }
      if (!complete) measure_between(&measured, needed);
      measured = needed;
    }
    for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
      std::vector<Neighbor>& found = found_[lane];
      const double farthest = found[0].first + ranking.window(found[0].second);
      while (found.back().first > farthest) found.pop_back();
    }
  }

  // Keeps the first in order, and returns the value that another would have to reach.
  template <class Ranking>
  double rank(std::vector<Neighbor>& found, const Ranking& ranking) const {
    std::sort(found.begin(), found.end());
    const double farthest = found[0].first + ranking.window(found[0].second);
    if (found.size() < count_) return farthest;
    found.resize(count_);
    return std::min(farthest, found.back().first);
  }

  std::size_t count_;
  std::vector<Neighbor> found_[kPanel];
  Buffer<float> column_;
};

// Calls visit(i, the `count` nearest centers of rows[i]) for each of `rows`.
template <class Visit>
void for_each_several_nearest(Points& points, Rows rows, const Centers& centers, std::size_t count,
                              const Visit& visit) {
  const Filter filter = nearest_filter(points, centers, centers.all(), rows.count);
  points.for_each_block(rows, centers.size() + 16 * count, [&](Block& block, std::size_t offset) {
    SeveralNearest nearest(count);
    block.for_each_strip(centers, filter.choice(), [&](const Strip& strip) {
      nearest.find(block, centers, strip);
      for (std::size_t lane = 0; lane < strip.lanes; ++lane)
        visit(offset + strip.first_slot + lane, nearest[lane]);
    });
  });
}

}  // namespace kseed::detail
