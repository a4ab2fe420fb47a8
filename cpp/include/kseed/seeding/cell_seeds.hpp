// k-means++ in which a row is compared only with the seeds of its own cell: the rows that share its
// nearest among the first few seeds. Of m seeds that is about √m, so the work is far below m².
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

// A space for LazySampler. `seeds` holds one seed for each cell so far.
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
  double cycles_to_lower(std::size_t seeds) const {
    return seeds_.cycles_to_lower(0) *
           (1 + static_cast<double>(seeds) / static_cast<double>(members_.size()));
  }

  void add(std::size_t row) {
    members_[static_cast<std::size_t>(cells_[row])].push_back(size());
    seeds_.add(row);
  }

  void lower(Rows rows, std::size_t first, double* costs) {
    if (first == size()) return;
    const std::size_t each = 6 * (size() - first) / members_.size();
    points_.for_each_block(rows, each, [&](Block& block, std::size_t offset) {
      for (std::size_t slot = 0; slot < block.size(); ++slot)
        costs[offset + slot] = lowered(block, slot, first, costs[offset + slot], 0);
    });
  }

  double lowered(std::size_t row, std::size_t first, double cost, double enough) {
    Block& block = points_.block();
    block.load(Rows{row, 1});
    cost = lowered(block, 0, first, cost, enough);
    block.hand_in_count();
    return cost;
  }

 private:
  double lowered(Block& block, std::size_t slot, std::size_t first, double cost,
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

}  // namespace kseed::detail
