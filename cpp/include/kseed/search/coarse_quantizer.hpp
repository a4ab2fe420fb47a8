// The cells of the inverted lists, and how many of them each row of X must probe.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/rows/memory_allowance.hpp"
#include "kseed/rows/pilot.hpp"
#include "kseed/search/inverted_lists.hpp"

namespace kseed::detail {

class CoarseQuantizer {
 public:
  // With fewer centers, a search of them all is as quick.
  static constexpr std::size_t kFewestCenters = 1024;

  // A table of probes pays only if each row is searched about once or more.
  CoarseQuantizer(Points& points, Centers cells, bool wants_table)
      : points_(points),
        cells_(std::move(cells)),
        table_probes_(wants_table ? affordable_probes() : 0) {}

  const Centers& cells() const { return cells_; }
  std::size_t bytes_per_row() const { return all_.count * sizeof(CellIndex); }

  // For each row of X, the probes that lose at most the share `loss` of the cost. The result lasts
  // until the next call.
  Probes probes_for(const Centers& centers, double loss) {
    const std::size_t count = count_for(centers, loss);
    if (count == 0 || table_probes_ == 0) return {&cells_, count};
    // A table has a quarter more probes, for later centers. Only many more pay for a new one.
    if (count > all_.count + all_.count / 4)
      all_ = find_probes(points_, points_.all(), cells_, std::min(count + count / 4, most_probes()),
                         table_);
    return all_;
  }

 private:
  static constexpr double kCyclesOfOverhead = 1000;  // for each row of a search through the lists
  // From here on, a pass is too slow to take the place of probes that lose more than they should.
  static constexpr std::size_t kFewestToLoseMore = 8192;
  // Finding a probe takes an exact distance, and a later probe seldom has the nearest center.
  static constexpr std::size_t kMostProbes = 24;

  // Just enough probes to raise the pilot's cost by at most the share `loss`, or 0 if they would
  // save little. Recall would be the wrong measure, as a few missed rows can be most of a small
  // cluster.
  std::size_t count_for(const Centers& centers, double loss) const {
    const std::size_t k = centers.size();
    if (k < kFewestCenters || !centers.scaling().filtered()) return 0;
    const std::size_t most = most_probes();
    const auto [needed, lanes] = probes_needed(centers, loss, most);
    if (needed > most) return k >= kFewestToLoseMore ? most : 0;
    const std::size_t d = points_.data().all_columns();
    // Lists are scored at two thirds of a tile's speed.
    const double cycles = kCyclesOfOverhead + dense_cycles_to_score(d, 3 * lanes / 2);
    return cycles <= dense_cycles_to_score(d, k - k / 4) ? needed : 0;
  }

  // How many probes of each row a table can hold beside the shortlists, or 0 if it has no room.
  std::size_t affordable_probes() const {
    constexpr std::size_t kLeastForShortlists = 16;  // bytes
    constexpr std::size_t kEnoughForShortlists = 48;
    const std::size_t spare = spare_bytes_for_lists(points_.size(), points_.data().all_columns());
    // Where memory is short, probes lower the cost more than longer shortlists do.
    const std::size_t for_shortlists = std::min(spare - 2 * spare / 5, kEnoughForShortlists);
    return for_shortlists < kLeastForShortlists ? 0 : (spare - for_shortlists) / sizeof(CellIndex);
  }

  std::size_t most_probes() const {
    return std::min({table_probes_ > 0 ? table_probes_ : kMostProbes, kMostProbes, cells_.size()});
  }

  // Returns that count, or most + 1, and the lanes of those lists for an average row. Where lists
  // are uneven, most rows probe the long ones.
  std::pair<std::size_t, std::size_t> probes_needed(const Centers& centers, double loss,
                                                    std::size_t most) const {
    // Few rows miss their center, so the usual pilot would be too small.
    constexpr std::size_t kRowsPerPilotRow = 256;
    constexpr std::size_t kMostPilotRows = 4096;
    Random random(0);
    const WeightedRows sample = stratified_sample(
        points_.data(), std::clamp(points_.size() / kRowsPerPilotRow, kPilotRows, kMostPilotRows),
        random);
    const Rows pilot = Rows::listed(sample.rows);
    const std::vector<std::int32_t> cell_of =
        cells_of(centers, centers.all(), cells_, points_.job());
    std::vector<std::size_t> lengths(cells_.size());
    for (const std::int32_t cell : cell_of) ++lengths[static_cast<std::size_t>(cell)];
    std::vector<std::size_t> lanes(most * pilot.count);  // by rank, then by row
    std::vector<std::vector<Neighbor>> nearest(pilot.count);
    for_each_several_nearest(
        points_, pilot, centers, kMostRanks, [&](std::size_t i, const auto& found) {
          // A row that is itself a center is found by any probe, so its next center counts.
          nearest[i].assign(found.begin() + (found[0].first == 0 ? 1 : 0), found.end());
        });
    // What each row costs with 1, 2 and more probes, and at the last place with all.
    std::vector<std::vector<double>> costs(most + 1, std::vector<double>(pilot.count));
    for_each_several_nearest(points_, pilot, cells_, most, [&](std::size_t i, const auto& cells) {
      const double weight = points_.weights()[pilot[i]];
      double least = nearest[i].back().first;
      for (std::size_t rank = 0; rank < most; ++rank) {
        for (const auto& [squared, center] : nearest[i]) {
          if (cell_of[static_cast<std::size_t>(center)] == cells[rank].second)
            least = std::min(least, squared);
        }
        costs[rank][i] = product(weight, least);
        lanes[rank * pilot.count + i] =
            round_up(lengths[static_cast<std::size_t>(cells[rank].second)], kPanel);
      }
      costs[most][i] = product(weight, nearest[i][0].first);
    });
    const auto total = [&](std::size_t at) {
      return std::accumulate(costs[at].begin(), costs[at].end(), 0.0);
    };
    const double allowed = total(most) + product(loss, winsorized_sum(costs[most]));
    std::size_t rank = 0;
    while (rank < most && total(rank) > allowed) ++rank;
    lanes.resize(std::min(rank + 1, most) * pilot.count);
    return {rank + 1, std::accumulate(lanes.begin(), lanes.end(), std::size_t{0}) / pilot.count};
  }

  Points& points_;
  Centers cells_;
  std::size_t table_probes_;
  Buffer<CellIndex> table_;
  Probes all_;
};

}  // namespace kseed::detail
