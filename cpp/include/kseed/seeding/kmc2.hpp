// K-MC² (Bachem, Lucic, Hassani and Krause, AAAI 2016) replaces each D² draw of k-means++ by the
// last state of a Metropolis-Hastings chain with uniform proposals: m·k²/2 distances, whatever n.
// AFK-MC² (the same authors, NeurIPS 2016) spends one pass on a proposal that also finds outliers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/options.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// A proposal draws rows in proportion to weight times density(row).
struct UniformProposal {
  const WeightedDraws& by_weight;

  std::size_t draw(Random& random) const { return by_weight.draw(random); }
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
    for (double& density : densities_) density = mean_cost > 0 ? 1 + density / mean_cost : 1;
    tree_.rebuild(seeds.job());
    seeds.require_finite(tree_.total());
  }

  std::size_t draw(Random& random) const { return tree_.draw(random); }
  double density(std::size_t row) const { return densities_[row]; }

 private:
  Buffer<double> densities_;
  SumTree tree_;
};

// The chain's last state, or none if every row that it met is at a seed.
template <class Space, class Proposal>
std::optional<std::size_t> run_chain(Space& seeds, const Proposal& proposal, std::size_t length,
                                     Random& random) {
  constexpr std::size_t kBatch = 256;
  constexpr std::size_t kExtraSteps = 256;
  constexpr std::size_t kExtraBatch = 16;
  std::optional<std::size_t> state;
  double state_ratio = 0;
  for (std::size_t step = 0; step < length || (!state && step - length < kExtraSteps);) {
    // Proposals do not depend on the state, so their costs are computed in one batch.
    const std::size_t count = step < length ? std::min(kBatch, length - step) : kExtraBatch;
    std::size_t rows[kBatch];
    double costs[kBatch];
    for (std::size_t i = 0; i < count; ++i) rows[i] = proposal.draw(random);
    seeds.update_costs(Rows::listed(rows, count), 0, costs);
    for (std::size_t i = 0; i < count && (step < length || !state); ++i, ++step) {
      const double ratio = costs[i] / proposal.density(rows[i]);
      if (ratio > random.uniform() * state_ratio) {
        state = rows[i];
        state_ratio = ratio;
      }
    }
  }
  return state;
}

template <class Space, class Proposal>
void extend_by_chains(Space& seeds, std::size_t k, const Proposal& proposal, std::size_t length,
                      Random& random) {
  KSEED_ASSERT(seeds.size() > 0);
  require(length >= 1, "chain_length must be at least 1");
  std::optional<LazySampler<Space>> exact;
  while (seeds.size() < k) {
    if (const auto row = run_chain(seeds, proposal, length, random)) {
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
