// K-MC² (Bachem, Lucic, Hassani and Krause, AAAI 2016) replaces each D² draw of k-means++ by the
// last state of a Metropolis-Hastings chain with uniform proposals: m·k²/2 distances, whatever n.
// AFK-MC² (the same authors, NeurIPS 2016) spends one pass on a proposal that also finds outliers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/options.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// A proposal draws rows in proportion to weight times density(row), with one random number each.
struct UniformProposal {
  const WeightedDraws& by_weight;

  std::size_t draw(Random& random) const { return by_weight.draw(random); }
  double cycles_to_draw() const { return by_weight.cycles_to_draw(); }
  static double density(std::size_t /*row*/) { return 1; }
};

// AFK-MC²'s proposal: an equal mixture of w·D² against the first seed, and weight alone.
class AssumptionFreeProposal {
 public:
  AssumptionFreeProposal(Seeds& seeds, const WeightedDraws& by_weight)
      : densities_(seeds.n_rows()), tree_(seeds.n_rows(), seeds.weights(), densities_.data()) {
    seeds.update_costs(Rows{0, seeds.n_rows()}, 0, densities_.data());
    tree_.rebuild(seeds.job());
    seeds.require_finite(tree_.total());
    const double mean_cost = tree_.total() / by_weight.total();
    seeds.job().for_each_index(densities_.size(), 4, [&](std::size_t row) {
      densities_[row] = mean_cost > 0 ? 1 + densities_[row] / mean_cost : 1;
    });
    tree_.rebuild(seeds.job());
    seeds.require_finite(tree_.total());
  }

  std::size_t draw(Random& random) const { return tree_.draw(random); }
  double cycles_to_draw() const { return tree_.cycles_to_draw(); }
  double density(std::size_t row) const { return densities_[row]; }

 private:
  Buffer<double> densities_;
  SumTree tree_;
};

// Proposals do not depend on a chain's state, so those of several chains are drawn and measured in
// one parallel pass. A chain then measures its own only against the seeds added since.
template <class Space, class Proposal>
class Chains {
 public:
  Chains(Space& seeds, const Proposal& proposal, std::size_t length)
      : seeds_(seeds), proposal_(proposal), length_(length) {}

  // The next chain's last state, or none if every row that it met is at a seed. At most
  // `chains_left` chains will be run, with this one.
  std::optional<std::size_t> run(std::size_t chains_left, Random& random) {
    std::optional<std::size_t> state;
    double state_ratio = 0;
    for (std::size_t step = 0; step < length_ || (!state && step - length_ < kExtraSteps);) {
      const std::size_t wanted = step < length_ ? length_ - step : kExtraBatch;
      if (next_ == rows_.size()) draw(wanted, step < length_ ? chains_left - 1 : 0, random);
      const std::size_t end = next_ + std::min(wanted, rows_.size() - next_);
      if (seen_ < seeds_.size())
        seeds_.update_costs(Rows::listed(rows_).part(next_, end - next_), seen_, &costs_[next_]);
      for (std::size_t i = std::exchange(next_, end); i < end && (step < length_ || !state);
           ++i, ++step) {
        const double ratio = costs_[i] / densities_[i];
        if (ratio > random.uniform() * state_ratio) {
          state = rows_[i];
          state_ratio = ratio;
        }
      }
    }
    return state;
  }

 private:
  static constexpr std::size_t kExtraSteps = 256;
  static constexpr std::size_t kExtraBatch = 16;
  static constexpr std::size_t kMostProposals = 4096;
  // What a chain measures on its own is then at most 1/128 of all.
  static constexpr std::size_t kSeedsPerChain = 64;

  void draw(std::size_t wanted, std::size_t later_chains, Random& random) {
    const std::size_t chains =
        std::min({later_chains, seeds_.size() / kSeedsPerChain, kMostProposals / length_});
    const std::size_t count = std::min(wanted, kMostProposals) + chains * length_;
    rows_.resize(count);
    costs_.resize(count);
    densities_.resize(count);
    seeds_.job().for_each_index(count, proposal_.cycles_to_draw(), [&](std::size_t i) {
      Random own = random;
      own.skip(i);
      rows_[i] = proposal_.draw(own);
      densities_[i] = proposal_.density(rows_[i]);
    });
    random.skip(count);
    seeds_.update_costs(Rows::listed(rows_), 0, costs_.data());
    seen_ = seeds_.size();
    next_ = 0;
  }

  Space& seeds_;
  const Proposal& proposal_;
  std::size_t length_;
  std::vector<std::size_t> rows_;
  std::vector<double> costs_;  // against the first `seen_` seeds
  std::vector<double> densities_;
  std::size_t seen_ = 0;
  std::size_t next_ = 0;
};

template <class Space, class Proposal>
void extend_by_chains(Space& seeds, std::size_t k, const Proposal& proposal, std::size_t length,
                      Random& random) {
  KSEED_ASSERT(seeds.size() > 0);
  require(length >= 1, "chain_length must be at least 1");
  Chains chains(seeds, proposal, length);
  std::optional<LazySampler<Space>> exact;
  while (seeds.size() < k) {
    if (const auto row = chains.run(k - seeds.size(), random)) {
      seeds.add(*row);
    } else {
      if (!exact) exact.emplace(seeds);
      if (!exact->add_one(random)) return;
    }
    seeds.job().report("seeding", seeds.size(), k);
  }
}

inline std::vector<std::size_t> choose_kmc2(const Data& data, Job& job, std::size_t k,
                                            std::size_t length, Random& random) {
  const WeightedDraws by_weight(data.size(), data.weights(), job);
  std::vector<std::size_t> sample = {by_weight.draw(random)};
  for (int tries = 0; data.is_unmarked_zero_row(sample[0]); ++tries) {
    if (tries == 64) return choose_kmc2(data.ready_to_fit(job), job, k, length, random);
    sample[0] = by_weight.draw(random);
  }
  // The scaling comes from the first seed and the first chain's proposals, drawn ahead here, so
  // that no other row is read.
  for (Random ahead = random; k > 1 && sample.size() < std::min(length + 1, kScalingSample);) {
    sample.push_back(by_weight.draw(ahead));
  }
  Points points(data, job, sample);
  Seeds seeds(points);
  seeds.reserve(k);
  seeds.add(sample[0]);
  extend_by_chains(seeds, k, UniformProposal{by_weight}, length, random);
  return seeds.rows();
}

inline std::vector<std::size_t> choose_afkmc2(Points& points, std::size_t k, std::size_t length,
                                              Random& random) {
  const WeightedDraws by_weight(points.size(), points.weights(), points.job());
  Seeds seeds(points);
  seeds.reserve(k);
  seeds.add(by_weight.draw(random));
  extend_by_chains(seeds, k, AssumptionFreeProposal(seeds, by_weight), length, random);
  return seeds.rows();
}

template <class T>
Seeding<T> run_kmc2(const Source& x, std::size_t k, const ChainOptions& options) {
  return run_seeding<T>(x, k, options, [&](const Data& data, Job& job, Random& random) {
    return choose_kmc2(data, job, k, options.chain_length, random);
  });
}

template <class T>
Seeding<T> run_afkmc2(const Source& x, std::size_t k, const ChainOptions& options) {
  return run_seeding<T>(x, k, options, [&](const Data& data, Job& job, Random& random) {
    Points points(data.ready_to_fit(job), job);
    return choose_afkmc2(points, k, options.chain_length, random);
  });
}

}  // namespace kseed::detail
