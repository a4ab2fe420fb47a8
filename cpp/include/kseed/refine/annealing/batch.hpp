// One batch of annealing: its rows with their nearest centers, grouped by cluster.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/refine/annealing/schedule.hpp"
#include "kseed/rows/gather.hpp"
#include "kseed/search/inverted_lists.hpp"
#include "kseed/search/two_nearest.hpp"

namespace kseed::detail {

class AssignedBatch {
 public:
  struct Member {
    std::int32_t label;
    std::int32_t second;  // the next nearest center
    double margin;        // how much more the row costs there
  };

  explicit AssignedBatch(Points& all) : all_(all), points_(all.scaling(), all.data(), all.job()) {}

  std::size_t size() const { return rows_.size(); }
  Points& points() { return points_; }
  double weight(std::size_t row) const { return weights_[row]; }
  const Member& operator[](std::size_t row) const { return members_[row]; }
  Rows rows_of(std::size_t cluster) const {
    return Rows::listed(sorted_.data() + starts_[cluster], starts_[cluster + 1] - starts_[cluster]);
  }

  void take(Schedule& schedule, std::size_t step) {
    schedule.take(step, all_.weights(), rows_, weights_);
  }

  // With lists, `cells` has the cell of each row of X. Without `with_second`, margins are 0.
  void assign(const Centers& centers, const std::int32_t* cells, const InvertedLists& lists,
              bool with_second) {
    const Data& data = all_.data();
    points_.replace_data(data.source().bytes() < kCachedBytes
                             ? data.select(rows_)
                             : gather(data, rows_, {}, storage_, all_.job()));
    cells_.resize(lists.empty() ? 0 : size());
    for (std::size_t row = 0; row < cells_.size(); ++row) cells_[row] = cells[rows_[row]];
    ensure_size(members_, size());
    for_each_listed_block(points_, cells_.data(), lists, centers, with_second ? 2 : 1,
                          [&](Block& block, CenterSubset subset) {
                            with_second ? note_two_nearest(block, centers, subset)
                                        : note_nearest(block, centers, subset);
                          });
    sort_by_label(centers.size());
  }

 private:
  // Rows are read twice in a step. Where X is larger than this, a copy is quicker than two misses.
  static constexpr std::size_t kCachedBytes = std::size_t{8} << 20U;

  void note_nearest(Block& block, const Centers& centers, CenterSubset subset) {
    for_each_nearest_in_block(block, centers, subset, [&](auto& tile, auto& nearest) {
      for (std::size_t lane = 0; lane < tile.lanes; ++lane)
        members_[block.row(tile.first_slot + lane)] = {nearest.label[lane], 0, 0};
    });
  }

  void note_two_nearest(Block& block, const Centers& centers, CenterSubset subset) {
    block.for_each_tile(centers, subset, [&](const ScoreTile& tile) {
      const auto [first, second] = find_two_nearest(block, centers, tile);
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        members_[block.row(tile.first_slot + lane)] = {first[lane].second, second[lane].second,
                                                       second[lane].first - first[lane].first};
      }
    });
  }

  void sort_by_label(std::size_t k) {
    starts_.assign(k + 2, 0);
    for (std::size_t row = 0; row < size(); ++row)
      ++starts_[static_cast<std::size_t>(members_[row].label) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::size_t* sorted = ensure_size(sorted_, size());
    for (std::size_t row = 0; row < size(); ++row)
      sorted[starts_[static_cast<std::size_t>(members_[row].label) + 1]++] = row;
  }

  Points& all_;
  Points points_;
  std::vector<std::size_t> rows_;  // in X
  std::vector<double> weights_;
  Buffer<char> storage_;
  std::vector<std::int32_t> cells_;
  Buffer<Member> members_;
  std::vector<std::size_t> starts_;
  Buffer<std::size_t> sorted_;
};

}  // namespace kseed::detail
