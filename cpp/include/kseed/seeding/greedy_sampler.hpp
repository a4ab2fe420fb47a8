// Greedy k-means++: of several D² draws, keep the one that lowers the cost most.
//
// A draw's gain is a sum over all rows, but the m-th center is nearest to only about n/m of them.
// So one tiled pass marks, for a pool of draws, the rows that each might take, and several steps
// then read only the marked rows. A pooled draw is accepted with probability (its cost now) / (its
// cost when drawn). This rejection sampling keeps the distribution exact.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

class GreedySampler {
 public:
  GreedySampler(Seeds& seeds, std::size_t trials)
      : seeds_(seeds),
        points_(seeds.points()),
        trials_(trials),
        words_(divide_up(points_.size(), 64)),
        costs_(points_.size()),
        powers_(seeds.power().is_square() ? 0 : costs_.size()),
        tree_(costs_.size(), points_.weights(), powers_.empty() ? costs_.data() : powers_.data()),
        pool_(points_.no_centers()) {
    update_costs(points_, points_.all(), seeds.centers(), 0, costs_.data());
  }

  // Adds seeds until there are k, or until every row of positive weight is at a seed.
  void extend(std::size_t k, Random& random) {
    KSEED_ASSERT(seeds_.size() > 0);
    while (seeds_.size() < k) {
      const std::vector<std::size_t> candidates = take_candidates(random);
      if (candidates.size() < trials_) {
        if (!fill_pool(k, random)) return;
        continue;
      }
      const std::vector<double> gains = gains_of(candidates);
      const auto best = std::max_element(gains.begin(), gains.end()) - gains.begin();
      adopt(candidates[static_cast<std::size_t>(best)]);
      points_.job().report("seeding", seeds_.size(), k);
    }
  }

 private:
  static constexpr std::size_t kMaxPool = 128;  // 16 bytes of marks per row
  static constexpr std::size_t kMaxPoolValues = std::size_t{1} << 21U;
  static constexpr std::size_t kTasks = 64;

  struct Draw {
    std::size_t row;
    double cost;
  };

  double cost_of(std::size_t row) const { return seeds_.power().of_squared(costs_[row]); }

  std::vector<std::size_t> take_candidates(Random& random) {
    std::vector<std::size_t> candidates;
    for (; next_draw_ < draws_.size() && candidates.size() < trials_; ++next_draw_) {
      const Draw& draw = draws_[next_draw_];
      const double cost = cost_of(draw.row);
      if (cost == draw.cost || cost > random.uniform() * draw.cost)
        candidates.push_back(next_draw_);
    }
    return candidates;
  }

  bool fill_pool(std::size_t k, Random& random) {
    points_.job().for_each_index(powers_.size(), 50,
                                 [&](std::size_t row) { powers_[row] = cost_of(row); });
    tree_.rebuild(points_.job());
    seeds_.require_finite(tree_.total());
    if (tree_.total() == 0) return false;
    // Costs fall fast with the first seeds, so most draws of a large pool would be rejected.
    const std::size_t steps = std::min(1 + seeds_.size() / 2, k - seeds_.size());
    const std::size_t spare = steps > 1 ? trials_ / 2 : 0;
    const std::size_t size =
        std::max(trials_, std::min({steps * trials_ + spare, kMaxPool,
                                    kMaxPoolValues / points_.data().all_columns()}));
    draws_.clear();
    pool_.resize(0);
    while (draws_.size() < size) {
      const std::size_t row = tree_.draw(random);
      draws_.push_back({row, cost_of(row)});
      pool_.add_row(points_.data(), row);
    }
    next_draw_ = 0;
    mark_rows();
    return true;
  }

  void mark_rows() {
    const Filter filter = unprojected_filter(points_, pool_, points_.size());
    std::uint64_t* marks = ensure_size(marks_, words_ * pool_.size());
    const std::size_t length = points_.block_rows();
    const double cycles = static_cast<double>(points_.size()) *
                          (points_.cycles_to_read() + points_.cycles_to_score(pool_.size()));
    for_each_task(cycles, [&](std::size_t, Block& block, std::size_t begin, std::size_t end) {
      for (std::size_t draw = 0; draw < pool_.size(); ++draw) {
        std::fill(marks + draw * words_ + begin, marks + draw * words_ + end, 0);
      }
      const Rows rows = points_.all().part(begin * 64, (end - begin) * 64);
      for (std::size_t offset = 0; offset < rows.count; offset += length) {
        block.checkpoint();
        block.load(rows.part(offset, length));
        block.for_each_tile(pool_, filter.subset(),
                            [&](const ScoreTile& tile) { mark(block, tile); });
      }
    });
  }

  void mark(Block& block, const ScoreTile& tile) {
    const std::size_t row = block.row(tile.first_slot);
    float limits[kPanel];
    std::fill_n(limits, kPanel, -kFloatInfinity);
    for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
      if (costs_[row + lane] > 0) limits[lane] = pool_.scaling().score_above(costs_[row + lane]);
    }
    const std::uint16_t* masks = block.lanes_within(tile, limits);
    const std::size_t words = words_;
    const std::size_t bit = row % 64;
    std::uint64_t* word = marks_.data() + row / 64;
    for (std::size_t draw = 0; draw < tile.subset.count; ++draw, word += words) {
      *word |= std::uint64_t{masks[draw]} << bit;
      // Only without a filter can a tile start off a multiple of 16, and so span two words.
      if (bit + tile.lanes > 64) word[1] |= std::uint64_t{masks[draw]} >> (64 - bit);
    }
  }

  std::vector<double> gains_of(const std::vector<std::size_t>& candidates) {
    std::vector<double> subtotals(kTasks * trials_);
    for_each_task(cycles_to_visit() * static_cast<double>(trials_),
                  [&](std::size_t task, Block& block, std::size_t begin, std::size_t end) {
                    for (std::size_t trial = 0; trial < trials_; ++trial) {
                      double gain = 0;
                      visit_marked(block, candidates[trial], begin, end, [&](auto row, auto cost) {
                        const double saved = cost_of(row) - seeds_.power().of_squared(cost);
                        gain += product(points_.weights()[row], std::max(0.0, saved));
                      });
                      subtotals[task * trials_ + trial] = gain;
                    }
                  });
    std::vector<double> gains(trials_);
    for (std::size_t at = 0; at < subtotals.size(); ++at) gains[at % trials_] += subtotals[at];
    return gains;
  }

  void adopt(std::size_t draw) {
    for_each_task(
        cycles_to_visit(), [&](std::size_t, Block& block, std::size_t begin, std::size_t end) {
          visit_marked(block, draw, begin, end,
                       [&](auto row, auto cost) { costs_[row] = std::min(costs_[row], cost); });
        });
    seeds_.add(draws_[draw].row);
  }

  // Calls visit(row, its squared distance to the draw) for the rows marked in words [begin, end).
  template <class Visit>
  void visit_marked(Block& block, std::size_t draw, std::size_t begin, std::size_t end,
                    const Visit& visit) {
    const std::size_t length = points_.block_rows();
    std::size_t rows[kMaxBlockRows];
    std::size_t count = 0;
    const auto flush = [&] {
      std::int32_t labels[kMaxBlockRows];
      double costs[kMaxBlockRows];
      std::fill_n(labels, count, static_cast<std::int32_t>(draw));
      block.load(Rows::listed(rows, count));
      block.distances(pool_, labels, costs);
      for (std::size_t slot = 0; slot < count; ++slot) visit(rows[slot], costs[slot]);
      count = 0;
    };
    const std::uint64_t* marks = marks_.data() + draw * words_;
    for (std::size_t word = begin; word < end; ++word) {
      for_each_bit(marks[word], [&](std::size_t bit) {
        rows[count++] = word * 64 + bit;
        if (count < length) return;
        flush();
        block.checkpoint();
      });
    }
    if (count > 0) flush();
  }

  double cycles_to_visit() const {
    const auto n = static_cast<double>(points_.size());
    return n / 32 + 3 * points_.cycles_to_read() * n / static_cast<double>(seeds_.size());
  }

  // Calls body(task, block, first word, end word), in the same parts at any thread count.
  template <class Body>
  void for_each_task(double cycles, const Body& body) {
    const std::size_t words_each = round_up(divide_up(words_, kTasks), 16);
    points_.run(divide_up(words_, words_each), cycles, [&](std::size_t task, Block& block) {
      body(task, block, task * words_each, std::min(words_, (task + 1) * words_each));
    });
  }

  Seeds& seeds_;
  Points& points_;
  std::size_t trials_;
  std::size_t words_;      // 64-bit words of marks per draw
  Buffer<double> costs_;   // squared distances
  Buffer<double> powers_;  // D^power if power is not 2, as of the last pool
  SumTree tree_;
  Centers pool_;
  std::vector<Draw> draws_;
  std::size_t next_draw_ = 0;
  Buffer<std::uint64_t> marks_;
};

}  // namespace kseed::detail
