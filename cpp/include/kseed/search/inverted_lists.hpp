// An inverted file (IVF) over the centers: a coarse quantizer cuts the rows into Voronoi cells, and
// each cell lists the centers worth scoring there.
//
// The search is approximate, so only starts use it: Lloyd's algorithm then corrects the labels. It
// is exact within a cell's list, so its result depends on neither the filter nor X's storage.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/distance_table.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

// A row's cell is its nearest seed.
struct CoarseQuantizer {
  Centers seeds;
  Centers means;
};

// For each cell, the centers that lie in it and then those nearest to its mean, in the order of
// their indices.
class InvertedLists {
 public:
  // With fewer centers, building the lists takes about as long as they save.
  static constexpr std::size_t kFewestCenters = 1024;

  // No lists: every row is scored against every center.
  InvertedLists() = default;

  // Makes the lists just long enough to raise the pilot's cost by at most the share `loss`, or
  // makes none if that needs over half of the centers. Recall would be the wrong measure, as a few
  // missed rows can be most of a small cluster.
  InvertedLists(Points& points, const std::int32_t* cell_of_row, const CoarseQuantizer& quantizer,
                const Centers& centers, double loss) {
    if (quantizer.means.size() == 0 || centers.size() < kFewestCenters) return;
    quantizer_ = &quantizer;
    loss_ = loss;
    choose_length(points, cell_of_row, centers);
  }

  // Rebuilds the lists with a new length, after the centers have moved far. They may become empty.
  void choose_length(Points& points, const std::int32_t* cell_of_row, const Centers& centers) {
    const std::size_t n_cells = quantizer_->means.size();
    find_cells_of(centers, points.job());
    const std::size_t needed = length_needed(points, cell_of_row, *quantizer_, centers, loss_);
    length_ = 2 * needed > centers.size()
                  ? 0
                  : std::min(needed, std::max(kMostEntries / n_cells, kShortest));
    indices_.resize(n_cells * length_);
    if (!empty()) fill(centers, points.job());
  }

  // Rebuilds the lists at the same length, after the centers have moved.
  void update(const Centers& centers, Job& job) {
    KSEED_ASSERT(!empty() && centers.size() == cell_of_center_.size());
    find_cells_of(centers, job);
    fill(centers, job);
  }

  bool empty() const { return length_ == 0; }
  std::size_t n_cells() const { return indices_.size() / length_; }
  std::size_t length() const { return length_; }
  CenterSubset operator[](std::size_t cell) const {
    KSEED_ASSERT(cell < n_cells());
    return {&indices_[cell * length_], length_};
  }

 private:
  static constexpr std::size_t kShortest = 48;
  static constexpr std::size_t kMostEntries = std::size_t{6} << 20U;

  void find_cells_of(const Centers& centers, Job& job) {
    cell_of_center_.resize(centers.size());
    Points placed(centers.scaling(), Data(centers.as_rows()), job);
    label_rows(placed, quantizer_->seeds, cell_of_center_.data());
  }

  void fill(const Centers& centers, Job& job) {
    const std::size_t k = centers.size();
    std::vector<std::size_t> all(n_cells());
    std::iota(all.begin(), all.end(), 0);
    for_each_ranking(
        job, quantizer_->means, all, centers, [&](std::size_t cell, const float* apart) {
          std::vector<float> sorted(apart, apart + k);
          std::nth_element(sorted.begin(),
                           sorted.begin() + static_cast<std::ptrdiff_t>(length_ - 1), sorted.end());
          const float radius = sorted[length_ - 1];
          auto ties = std::count(sorted.data(), sorted.data() + length_, radius);
          std::int32_t* list = &indices_[cell * length_];
          for (std::size_t center = 0; center < k; ++center) {
            if (apart[center] < radius || (apart[center] == radius && ties-- > 0))
              *list++ = static_cast<std::int32_t>(center);
          }
        });
  }

  // Calls visit(i, the distance from the mean of cells[i] to each center), in the scaling's units,
  // and 0 for a center in that cell.
  template <class Visit>
  void for_each_ranking(Job& job, const Centers& means, const std::vector<std::size_t>& cells,
                        const Centers& centers, const Visit& visit) const {
    const std::size_t k = centers.size();
    Points streamed(Data(centers.as_rows()), job);
    const std::size_t step = std::clamp<std::size_t>((std::size_t{1} << 20U) / k, 16, 64);
    Buffer<double> table(step * k);
    for (std::size_t first = 0; first < cells.size(); first += step) {
      Centers some = streamed.no_centers();
      for (std::size_t i = first; i < std::min(cells.size(), first + step); ++i)
        some.add_row(Data(means.as_rows()), cells[i]);
      DistanceTable(table.data(), 1, k).fill(streamed, some);
      job.for_each_range(some.size(), static_cast<double>(20 * k), [&](auto begin, auto end) {
        Buffer<float> apart(k);
        for (std::size_t i = begin; i < end; ++i) {
          for (std::size_t c = 0; c < k; ++c) {
            const bool in_cell = static_cast<std::size_t>(cell_of_center_[c]) == cells[first + i];
            apart[c] = in_cell ? 0 : float_above(table[i * k + c] * centers.scaling().scale());
          }
          visit(first + i, apart.data());
        }
      });
    }
  }

  std::size_t length_needed(Points& points, const std::int32_t* cell_of_row,
                            const CoarseQuantizer& quantizer, const Centers& centers,
                            double loss) const {
    // A row's nearest centers, and the least length of a list that holds each.
    struct Trial {
      Neighbor nearest[kMostRanks];
      std::size_t lengths[kMostRanks];
    };
    const Rows pilot = points.pilot();
    std::vector<std::size_t> their_cells(pilot.count);
    for (std::size_t i = 0; i < pilot.count; ++i)
      their_cells[i] = static_cast<std::size_t>(cell_of_row[pilot[i]]);
    std::vector<Trial> trials(pilot.count);
    for_each_several_nearest(points, pilot, centers, kMostRanks,
                             [&](std::size_t i, const std::vector<Neighbor>& nearest) {
                               std::copy(nearest.begin(), nearest.end(), trials[i].nearest);
                             });
    for_each_ranking(points.job(), quantizer.means, their_cells, centers,
                     [&](std::size_t i, const float* apart) {
                       for (std::size_t rank = 0; rank < kMostRanks; ++rank) {
                         const auto as_near = [limit = apart[trials[i].nearest[rank].second]](
                                                  float other) { return other <= limit; };
                         trials[i].lengths[rank] = static_cast<std::size_t>(
                             std::count_if(apart, apart + centers.size(), as_near));
                       }
                     });
    const auto costs_with = [&](std::size_t length) {
      std::vector<double> costs(pilot.count);
      for (std::size_t i = 0; i < pilot.count; ++i) {
        std::size_t rank = 0;
        while (rank + 1 < kMostRanks && trials[i].lengths[rank] > length) ++rank;
        costs[i] = product(points.weights()[pilot[i]], trials[i].nearest[rank].first);
      }
      return costs;
    };
    const auto cost_with = [&](std::size_t length) {
      const std::vector<double> costs = costs_with(length);
      return std::accumulate(costs.begin(), costs.end(), 0.0);
    };
    const double allowed =
        cost_with(centers.size()) + product(loss, winsorized_sum(costs_with(centers.size())));
    std::size_t length = kShortest;
    while (length < centers.size() && !(cost_with(length) < allowed)) length += length / 8;
    return length;
  }

  const CoarseQuantizer* quantizer_ = nullptr;
  double loss_ = 0;
  std::size_t length_ = 0;
  std::vector<std::int32_t> cell_of_center_;
  Buffer<std::int32_t> indices_;
};

// Loads each block of rows and calls visit(block, subset), where the subset is the list of the
// block's cell, or all the centers. `n_nearest` is how many centers the visitor seeks per row.
template <class Visit>
void for_each_listed_block(Points& points, const std::int32_t* cells, const InvertedLists& lists,
                           const Centers& centers, std::size_t n_nearest, const Visit& visit) {
  const std::size_t scored = lists.empty() ? centers.size() : lists.length();
  const Filter::Pass pass = {points.pilot(), points.size(), static_cast<double>(scored)};
  const Filter filter = n_nearest == 1
                            ? nearest_filter(points, centers, centers.all(), pass)
                            : unprojected_filter(points, centers, pass.rows, pass.scored);
  const auto score = [&](Block& block, CenterSubset subset) {
    subset.sketch = filter.subset().sketch;
    visit(block, subset);
  };
  if (lists.empty()) {
    return points.for_each_block(points.all(), scored,
                                 [&](Block& block, std::size_t) { score(block, centers.all()); });
  }
  // Windows bound the memory of the rows that are sorted by cell.
  constexpr std::size_t kWindow = std::size_t{1} << 20U;
  for (std::size_t first = 0; first < points.size(); first += kWindow) {
    const Rows window = points.all().part(first, kWindow);
    const auto sorted =
        rows_by_label(window, lists.n_cells(), [&](std::size_t row) { return cells[row]; });
    std::vector<Rows> pieces;
    for (std::size_t cell = 0; cell < lists.n_cells(); ++cell) {
      for (std::size_t offset = 0; offset < sorted[cell].count; offset += points.block_rows())
        pieces.push_back(Rows::listed(sorted[cell]).part(offset, points.block_rows()));
    }
    const double cycles_each = points.cycles_to_read() + points.cycles_to_score(scored);
    points.run(pieces.size(), cycles_each * static_cast<double>(window.count),
               [&](std::size_t task, Block& block) {
                 block.load(pieces[task]);
                 score(block, lists[static_cast<std::size_t>(cells[block.row(0)])]);
               });
  }
}

inline void label_by_lists(Points& points, const std::int32_t* cells, const InvertedLists& lists,
                           const Centers& centers, std::int32_t* labels) {
  for_each_listed_block(points, cells, lists, centers, 1, [&](Block& block, CenterSubset subset) {
    for_each_nearest_in_block(block, centers, subset, [&](auto& tile, auto& nearest) {
      block.scatter(tile, nearest.label, labels);
    });
  });
}

}  // namespace kseed::detail
