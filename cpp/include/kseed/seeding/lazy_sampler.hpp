// Exact D² sampling without a pass over the rows for each center.
//
// Each row keeps an upper bound b on its cost, is proposed in proportion to w·b, and is accepted
// with probability cost / b (rejection sampling). So accepted rows follow w·cost for any bounds.
// Once rejections have taken half the time of a pass, a pass updates every bound.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/sum_tree.hpp"

namespace kseed::detail {

template <class Space>
class LazySampler {
 public:
  explicit LazySampler(Space& seeds)
      : seeds_(seeds),
        bounds_(seeds.n_rows()),
        tree_(bounds_.size(), seeds.weights(), bounds_.data()) {
    refresh();
  }

  // `costs` holds each row's cost against the first `seen` seeds.
  LazySampler(Space& seeds, Buffer<double> costs, std::size_t seen)
      : seeds_(seeds),
        bounds_(std::move(costs)),
        tree_(bounds_.size(), seeds.weights(), bounds_.data()),
        refreshed_(seen) {
    tree_.rebuild(seeds_.job());
    seeds_.require_finite(tree_.total());
  }

  // Adds seeds until there are k, or until every row of positive weight is at a seed.
  void extend(std::size_t k, Random& random) { extend(k, random, k); }

  // Like extend(k, random), but reports progress out of `goal` seeds.
  void extend(std::size_t k, Random& random, std::size_t goal) {
    while (seeds_.size() < k && advance(k, random))
      seeds_.job().report("seeding", seeds_.size(), goal);
  }

  // Returns false if every row of positive weight is at a seed. Seeds may be added between calls.
  bool add_one(Random& random) {
    const std::size_t k = seeds_.size() + 1;
    while (seeds_.size() < k && advance(k, random)) seeds_.job().checkpoint();
    return seeds_.size() == k;
  }

 private:
  // A draw walks the tree twice with cache misses, whereas a pass is sequential and parallel.
  static constexpr double kCyclesPerDraw = 600;

  std::size_t unseen() const { return seeds_.size() - refreshed_; }

  bool advance(std::size_t k, Random& random) {
    KSEED_ASSERT(seeds_.size() > 0);
    if (is_refresh_due()) refresh();
    if (tree_.total() == 0) return false;
    propose(batch_size(k), random);
    accept_or_reject(k, random);
    return true;
  }

  bool is_refresh_due() const {
    return unseen() > 0 && 2 * wasted_cycles_ > static_cast<double>(bounds_.size()) *
                                                    seeds_.cycles_to_update(unseen());
  }

  void refresh() {
    seeds_.update_costs(Rows{0, bounds_.size()}, refreshed_, bounds_.data());
    tree_.rebuild(seeds_.job());
    seeds_.require_finite(tree_.total());
    refreshed_ = seeds_.size();
    wasted_cycles_ = 0;
  }

  // A batch of proposals is scored by the tiled kernel, but each is then compared, one by one, with
  // those accepted before it. So a batch is about 1/4 of the seeds added since the last pass.
  std::size_t batch_size(std::size_t k) const {
    const std::size_t wanted = std::min(unseen() / 4, 4 * (k - seeds_.size()));
    return wanted < 8 ? 1 : std::min<std::size_t>(round_up(wanted, 16), 128);
  }

  void propose(std::size_t count, Random& random) {
    proposals_.resize(count);
    old_bounds_.resize(count);
    for (std::size_t i = 0; i < count; ++i) {
      proposals_[i] = tree_.draw(random);
      old_bounds_[i] = bounds_[proposals_[i]];
    }
  }

  void accept_or_reject(std::size_t k, Random& random) {
    costs_ = old_bounds_;
    std::size_t seen = refreshed_;
    if (proposals_.size() > 1) {
      seeds_.update_costs(Rows::listed(proposals_), seen, costs_.data());
      seen = seeds_.size();
    }
    for (std::size_t i = 0; i < proposals_.size() && seeds_.size() < k; ++i) {
      const std::size_t row = proposals_[i];
      const double needed = random.uniform() * old_bounds_[i];
      double cost = costs_[i];
      if (cost > needed) cost = seeds_.updated_cost(row, seen, cost, needed);
      if (cost > needed) {
        seeds_.add(row);
        cost = 0;
      } else {
        wasted_cycles_ += kCyclesPerDraw + seeds_.cycles_to_update(unseen());
      }
      bounds_[row] = std::min(bounds_[row], cost);
      tree_.update(row);
    }
  }

  Space& seeds_;
  Buffer<double> bounds_;
  SumTree tree_;
  std::size_t refreshed_ = 0;  // every bound accounts for this many seeds
  double wasted_cycles_ = 0;
  std::vector<std::size_t> proposals_;
  std::vector<double> old_bounds_;
  std::vector<double> costs_;
};

}  // namespace kseed::detail
