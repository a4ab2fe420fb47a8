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

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/source.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/seeds.hpp"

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
  // A batch is sized to add this share of the seeds that there are, so that few of its rows rule
  // each other out. It needs room for chance within kMostAddedAtOnce.
  static constexpr std::size_t kSeedsPerAdded = 8;
  static constexpr std::size_t kMostWanted = kMostAddedAtOnce * 3 / 4;
  // With fewer, proposals are tried one at a time, and measured only until they are rejected.
  static constexpr std::size_t kFewestWanted = 8;
  static constexpr double kMostProposals = 4096;
  // A rejection walks the tree twice, whereas a pass is sequential.
  static constexpr double kCyclesPerRejection = 600;

  std::size_t unseen() const { return seeds_.size() - refreshed_; }

  bool advance(std::size_t k, Random& random) {
    KSEED_ASSERT(seeds_.size() > 0);
    if (is_refresh_due()) refresh();
    if (tree_.total() == 0) return false;
    const std::size_t before = seeds_.size();
    const double cycles_each = cycles_to_reject();
    propose(batch_size(k), random);
    accept_or_reject(k);
    const auto added = static_cast<double>(seeds_.size() - before);
    const auto proposed = static_cast<double>(proposals_.size());
    wasted_cycles_ += product(proposed - added, cycles_each);
    proposals_per_seed_ = (proposed + 1) / (added + 1);
    return true;
  }

  double cycles_to_reject() const {
    return kCyclesPerRejection + seeds_.cycles_to_update(unseen());
  }
  double cycles_to_refresh() const {
    return static_cast<double>(bounds_.size()) * seeds_.cycles_to_update(unseen());
  }
  bool is_refresh_due() const { return unseen() > 0 && 2 * wasted_cycles_ > cycles_to_refresh(); }

  void refresh() {
    seeds_.update_costs(Rows{0, bounds_.size()}, refreshed_, bounds_.data());
    tree_.rebuild(seeds_.job());
    seeds_.require_finite(tree_.total());
    refreshed_ = seeds_.size();
    wasted_cycles_ = 0;
    proposals_per_seed_ = 1;
  }

  std::size_t batch_size(std::size_t k) const {
    const std::size_t wanted = std::min(seeds_.size() / kSeedsPerAdded, kMostWanted);
    if (wanted < kFewestWanted) return 1;
    const double enough =
        static_cast<double>(std::min(wanted, k - seeds_.size())) * proposals_per_seed_;
    const double until_refresh = cycles_to_refresh() / 2 / cycles_to_reject();
    return static_cast<std::size_t>(std::min({enough, until_refresh, kMostProposals})) + 1;
  }

  // Draws rows by their bounds, each with the cost that it needs to be accepted.
  void propose(std::size_t count, Random& random) {
    proposals_.resize(count);
    costs_.resize(count);
    needed_.resize(count);
    seeds_.job().for_each_index(count, tree_.cycles_to_draw(), [&](std::size_t i) {
      proposals_[i] = tree_.find(random.uniform_at(2 * i));
      costs_[i] = bounds_[proposals_[i]];
      needed_[i] = random.uniform_at(2 * i + 1) * costs_[i];
    });
    random.skip(2 * count);
  }

  // The proposals are measured against the earlier seeds together. Those that pass are then
  // measured against each other, which gives the result of trying them one by one.
  void accept_or_reject(std::size_t k) {
    if (proposals_.size() == 1) {
      costs_[0] = seeds_.updated_cost(proposals_[0], refreshed_, costs_[0], needed_[0]);
    } else {
      seeds_.update_costs(Rows::listed(proposals_), refreshed_, costs_.data());
    }
    const std::size_t most = std::min(kMostAddedAtOnce, k - seeds_.size());
    std::size_t passed[kMostAddedAtOnce];
    double needed[kMostAddedAtOnce];
    std::size_t count = 0;
    for (std::size_t i = 0; i < proposals_.size(); ++i) {
      bounds_[proposals_[i]] = costs_[i];
      if (!(costs_[i] > needed_[i]) || count == most) continue;
      passed[count] = proposals_[i];
      needed[count++] = needed_[i];
    }
    if (count == 1) seeds_.add(passed[0]);
    const RowFlags added =
        count > 1 ? seeds_.add_apart(Rows::listed(passed, count), needed) : RowFlags(count);
    for (std::size_t i = 0; i < count; ++i) {
      if (added[i]) bounds_[passed[i]] = 0;
    }
    tree_.update(Rows::listed(proposals_), seeds_.job());
  }

  Space& seeds_;
  Buffer<double> bounds_;
  SumTree tree_;
  std::size_t refreshed_ = 0;  // every bound accounts for this many seeds
  double wasted_cycles_ = 0;
  double proposals_per_seed_ = 1;  // in the last batch
  std::vector<std::size_t> proposals_;
  std::vector<double> costs_;
  std::vector<double> needed_;
};

}  // namespace kseed::detail
