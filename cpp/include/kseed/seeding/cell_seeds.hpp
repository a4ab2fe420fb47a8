// k-means++ in which a row is compared only with the seeds in its own Voronoi cell of the first few
// seeds. With m seeds, a cell holds about √m of them, so the work is far below m².
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// The interface of Seeds, for LazySampler. At construction, `seeds` holds one seed per cell.
class CellSeeds {
 public:
  CellSeeds(Seeds& seeds, const std::int32_t* cells)
      : seeds_(seeds), points_(seeds.points()), cells_(cells), members_(seeds.size()) {}

  Job& job() const { return seeds_.job(); }
  std::size_t n_rows() const { return seeds_.n_rows(); }
  const RowWeights& weights() const { return seeds_.weights(); }
  std::size_t size() const { return seeds_.size(); }
  void require_finite(double total) const { seeds_.require_finite(total); }

  // Untiled distances take several times as long as scores.
  double cycles_to_update(std::size_t seeds) const {
    return seeds_.cycles_to_update(0) *
           (1 + static_cast<double>(seeds) / static_cast<double>(members_.size()));
  }

  void add(std::size_t row) {
    members_[static_cast<std::size_t>(cells_[row])].push_back(size());
    seeds_.add(row);
  }

  void update_costs(Rows rows, std::size_t first, double* costs) {
    if (first == size()) return;
    const std::size_t each = 6 * (size() - first) / members_.size();
    points_.for_each_block(rows, each, [&](Block& block, std::size_t offset) {
      for (std::size_t slot = 0; slot < block.size(); ++slot)
        costs[offset + slot] = updated_cost(block, slot, first, costs[offset + slot], 0);
    });
  }

  double updated_cost(std::size_t row, std::size_t first, double cost, double enough) {
    Block& block = points_.block();
    block.load(Rows{row, 1});
    cost = updated_cost(block, 0, first, cost, enough);
    block.flush_count();
    return cost;
  }

  // Whether the pilot's cost within its cells is close to its cost against all the seeds. If not,
  // clusters span many cells, as in high dimension, and each cell would seed the same cluster.
  bool cells_suffice(const double* costs_at_first) {
    constexpr double kMostExcess = 0.3;  // of the cost within the cells
    const Rows pilot = points_.pilot();
    std::vector<double> within(pilot.count);
    for (std::size_t i = 0; i < pilot.count; ++i) within[i] = costs_at_first[pilot[i]];
    update_costs(pilot, members_.size(), within.data());
    std::vector<double> exact = within;
    seeds_.update_costs(pilot, members_.size(), exact.data());
    double excess = 0;
    for (std::size_t i = 0; i < pilot.count; ++i) {
      excess += product(weights()[pilot[i]], within[i] - exact[i]);
      within[i] *= weights()[pilot[i]];
    }
    return excess <= kMostExcess * winsorized_sum(std::move(within));
  }

 private:
  double updated_cost(Block& block, std::size_t slot, std::size_t first, double cost,
                      double enough) const {
    const std::vector<std::size_t>& members =
        members_[static_cast<std::size_t>(cells_[block.row(slot)])];
    auto seed = members.rbegin();
    for (; seed != members.rend() && *seed >= first && cost > enough; ++seed)
      cost = std::min(cost, block.distance(slot, seeds_.centers(), *seed));
    block.count_distances(static_cast<std::size_t>(seed - members.rbegin()));
    return cost;
  }

  Seeds& seeds_;
  Points& points_;
  const std::int32_t* cells_;
  std::vector<std::vector<std::size_t>> members_;  // the later seeds of each cell
};

// Adds seeds within the cells, up to `count`. Stops and returns false if cells_suffice() fails.
inline bool extend_within_cells(Seeds& seeds, const std::int32_t* cells,
                                const Buffer<double>& costs, std::size_t count, Random& random) {
  CellSeeds within(seeds, cells);
  LazySampler sampler(within, costs, seeds.size());
  for (std::size_t stage = seeds.size(); seeds.size() == stage && stage < count;) {
    if (!within.cells_suffice(costs.data())) return false;
    stage = std::min(count, stage + stage / 2 + 1);
    sampler.extend(stage, random, count);
  }
  return true;
}

}  // namespace kseed::detail
