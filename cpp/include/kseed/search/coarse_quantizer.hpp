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
  static constexpr std::size_t kFewestCenters = 2048;

  CoarseQuantizer(Points& points, Centers cells) : points_(points), cells_(std::move(cells)) {}

  const Centers& cells() const { return cells_; }
  std::size_t bytes() const { return table_.size() * sizeof(CellIndex); }

  // For each row of X, the probes that lose at most the share `loss` of the cost. The result lasts
  // until the next call.
  Probes probes_for(const Centers& centers, double loss) {
    const std::size_t count = count_for(centers, loss);
    // Some to spare, as later centers may need a few more.
    if (count > all_.count)
      all_ = find_probes(points_, points_.all(), cells_, std::min(count + count / 4, most_probes()),
                         table_);
    return {&cells_, all_.table, all_.stride, count};
  }

  // The same for a sample of X.
  Probes probes_of(Points& sample, const Centers& centers, double loss,
                   Buffer<CellIndex>& table) const {
    const std::size_t count = count_for(centers, loss);
    return count > 0 ? find_probes(sample, sample.all(), cells_, count, table) : Probes();
  }

 private:
  // A search through the lists has the fixed cost of scoring about this many centers.
  static constexpr std::size_t kCentersOfOverhead = 1000;
  // From here on, a pass is too slow to take the place of probes that lose more than they should.
  static constexpr std::size_t kFewestToLoseMore = 8192;
  // Finding a probe takes an exact distance, and a later probe seldom has the nearest center.
  static constexpr std::size_t kMostProbes = 24;
  static constexpr std::size_t kFewestAffordable = 4;

  // Just enough probes to raise the pilot's cost by at most the share `loss`, or 0 if they would
  // save little. Recall would be the wrong measure, as a few missed rows can be most of a small
  // cluster.
  std::size_t count_for(const Centers& centers, double loss) const {
    const std::size_t k = centers.size();
    if (k < kFewestCenters || !centers.scaling().filtered()) return 0;
    const std::size_t most = most_probes();
    const std::size_t needed = probes_needed(centers, loss, most);
    if (needed > most) return k >= kFewestToLoseMore ? most : 0;
    // Lists are padded to whole panels, and scored at two thirds of a tile's speed.
    const std::size_t scored = 3 * needed * (k / cells_.size() + kPanel / 2) / 2;
    return kCentersOfOverhead + scored <= k - k / 4 ? needed : 0;
  }

  // They leave the memory for shortlists.
  std::size_t most_probes() const {
    constexpr std::size_t kUsedPerRow = 12;
    constexpr std::size_t kForShortlists = 48;
    const std::size_t n = points_.size();
    const std::size_t spare = spare_bytes(n, n * points_.data().all_columns(), kUsedPerRow) / n;
    const std::size_t affordable = (spare - std::min(spare, kForShortlists)) / sizeof(CellIndex);
    return std::min(std::clamp<std::size_t>(affordable, kFewestAffordable, kMostProbes),
                    cells_.size());
  }

  // Returns most + 1 if `most` are not enough.
  std::size_t probes_needed(const Centers& centers, double loss, std::size_t most) const {
    const Rows pilot = points_.pilot();
    const std::vector<std::int32_t> cell_of =
        cells_of(centers, centers.all(), cells_, points_.job());
    std::vector<std::vector<Neighbor>> nearest(pilot.count);
    for_each_several_nearest(points_, pilot, centers, kMostRanks,
                             [&](std::size_t i, const auto& found) { nearest[i] = found; });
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
      }
      costs[most][i] = product(weight, nearest[i][0].first);
    });
    const auto total = [&](std::size_t at) {
      return std::accumulate(costs[at].begin(), costs[at].end(), 0.0);
    };
    const double allowed = total(most) + product(loss, winsorized_sum(costs[most]));
    std::size_t rank = 0;
    while (rank < most && total(rank) > allowed) ++rank;
    return rank + 1;
  }

  Points& points_;
  Centers cells_;
  Buffer<CellIndex> table_;
  Probes all_;
};

}  // namespace kseed::detail
