// The pricing step of column generation: one pass over X that finds the candidate arcs at given
// dual variables, and with them any row that has a better center than its own.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/refine/balanced/candidate_arcs.hpp"
#include "kseed/refine/balanced/duals.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

class ArcSearch {
 public:
  // A row gets arcs to at most `most` centers, those whose reduced cost is within the threshold of
  // its best center. Rows flagged in `idle` are skipped.
  ArcSearch(Points& points, const Centers& centers, const Duals& duals,
            const std::vector<double>& thresholds, std::size_t most, std::vector<bool> idle = {})
      : points_(points),
        centers_(centers),
        duals_(duals),
        thresholds_(thresholds),
        largest_threshold_(*std::max_element(thresholds.begin(), thresholds.end())),
        most_(std::min(most, centers.size())),
        idle_(std::move(idle)) {
    for (const double dual : duals.of)
      negated_duals_.push_back(centers.scaling().signed_score_above(-dual));
  }

  // Finds the arcs, and labels each row with its center of least reduced cost.
  CandidateArcs label(std::int32_t* labels) {
    return pass([&](Block& block, std::size_t slot, const auto& best, CandidateArcs& arcs) {
      labels[block.row(slot)] = best[0].second;
      for (const Neighbor& each : best) arcs.add_arc(each.second);
    });
  }

  // Finds new arcs. Each row gets an arc to its own center, so feasible labels stay feasible.
  CandidateArcs renew(const std::int32_t* labels) {
    return pass([&](Block& block, std::size_t slot, const auto& best, CandidateArcs& arcs) {
      const std::int32_t own = labels[block.row(slot)];
      arcs.add_arc(own);
      for (const Neighbor& each : best) arcs.add_arc(each.second);
      if (gains(block, slot, own, best[0])) ++n_violations_;
    });
  }

  // Keeps the `earlier` arcs, and adds arcs for the rows that have a better center. The set of arcs
  // only grows, so repeated calls terminate.
  CandidateArcs extend(const std::int32_t* labels, const CandidateArcs& earlier) {
    return pass([&](Block& block, std::size_t slot, const auto& best, CandidateArcs& arcs) {
      const std::size_t row = block.row(slot);
      const auto found = std::lower_bound(earlier.rows.begin(), earlier.rows.end(), row);
      if (found != earlier.rows.end() && *found == row) {
        const std::size_t* start = earlier.starts.data() + (found - earlier.rows.begin());
        arcs.centers.insert(arcs.centers.end(), earlier.centers.data() + start[0],
                            earlier.centers.data() + start[1]);
      }
      arcs.add_arc(labels[row]);
      if (!gains(block, slot, labels[row], best[0])) return;
      if (arcs.add_arc(best[0].second)) ++n_violations_;
      for (const Neighbor& each : best) arcs.add_arc(each.second);
    });
  }

  // How many rows have a better center, to which they had no arc.
  std::size_t n_violations() const { return n_violations_; }

  // The ranking for SeveralNearest: cost plus dual. Ties are broken at random. Otherwise equal rows
  // that must be spread over many centers would all get arcs to the same few.
  double value(std::size_t row, std::int32_t center, double squared) const {
    const double cost = cost_of(row, squared);
    const double chance =
        ties_.uniform_at(row * centers_.size() + static_cast<std::size_t>(center));
    return cost + duals_[center] + product(chance, duals_.tie_tolerance(center, cost));
  }
  double largest_threshold() const { return largest_threshold_; }
  double threshold(std::int32_t center) const {
    return thresholds_[static_cast<std::size_t>(center)];
  }

 private:
  double cost_of(std::size_t row, double squared) const {
    return points_.weights().is_zero_row(row) ? CandidateArcs::kZeroRowCost : squared;
  }

  bool gains(Block& block, std::size_t slot, std::int32_t own, Neighbor best) const {
    if (best.second == own) return false;
    const double cost =
        cost_of(block.row(slot), block.distance(slot, centers_, static_cast<std::size_t>(own)));
    return best.first < cost + duals_[own] - 4 * duals_.tie_tolerance(own, cost);
  }

  void add_duals(const Block& block, const ScoreTile& tile) const {
    for (std::size_t lane = 0; points_.weights().any_zero_row() && lane < tile.lanes; ++lane) {
      if (!points_.weights().is_zero_row(block.row(tile.first_slot + lane))) continue;
      for (std::size_t tile_row = 0; tile_row < tile.subset.count; ++tile_row)
        tile.scores[tile_row * kPanel + lane] =
            centers_.scaling().score_below(CandidateArcs::kZeroRowCost);
    }
    float least[kPanel];
    kernels().filter.subtract(tile.scores, tile.subset.count, &negated_duals_[tile.offset], least);
  }

  // Calls add_arcs(block, slot, the row's best centers, arcs) for each row.
  template <class AddArcs>
  CandidateArcs pass(const AddArcs& add_arcs) {
    const std::size_t k = centers_.size();
    const Filter filter = unprojected_filter(points_, centers_, points_.size());
    const double cycles_each = 200 + 3 * points_.cycles_to_read() + points_.cycles_to_score(k);
    const std::size_t range_rows = points_.range_rows(cycles_each);
    std::vector<CandidateArcs> parts(divide_up(points_.size(), range_rows));
    points_.for_each_range(cycles_each, [&](Block& block, Rows range) {
      std::vector<std::size_t> active;
      for (std::size_t i = 0; !idle_.empty() && i < range.count; ++i) {
        if (!idle_[range[i]]) active.push_back(range[i]);
      }
      const Rows rows = idle_.empty() ? range : Rows::listed(active);
      CandidateArcs arcs;
      SeveralNearest nearest(most_);
      for (std::size_t first = 0; first < rows.count; first += points_.block_rows()) {
        block.checkpoint();
        block.load(rows.part(first, points_.block_rows()));
        block.for_each_tile(centers_, filter.subset(), [&](const ScoreTile& tile) {
          add_duals(block, tile);
          if (!nearest.find(block, centers_, tile, *this)) return;
          for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
            add_arcs(block, tile.first_slot + lane, nearest[lane], arcs);
            arcs.end_row(block.row(tile.first_slot + lane));
          }
        });
      }
      parts[range.first / range_rows] = std::move(arcs);
    });
    return CandidateArcs::joined(std::move(parts), points_.job());
  }

  Points& points_;
  const Centers& centers_;
  const Duals& duals_;
  const std::vector<double>& thresholds_;
  double largest_threshold_;
  std::size_t most_;
  std::vector<bool> idle_;
  std::vector<float> negated_duals_;  // in the units of scores
  Random ties_{0};
  std::atomic<std::size_t> n_violations_{0};
};

}  // namespace kseed::detail
