// The best clusters of one column, which are segments of its sorted values.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/start/one_column/segmentation.hpp"

namespace kseed::detail {

class OneColumn {
 public:
  static bool suits(const Data& data) { return data.all_columns() == 1 && !data.cosine(); }

  // For up to `most_clusters`.
  OneColumn(Points& points, std::size_t most_clusters)
      : OneColumn(points, ValueBins(points, most_bins(most_clusters)).take()) {}

  // In rising order. Where the distinct values are fewer than k, the last is repeated.
  Centers centers(std::size_t k) const {
    return means_between(Segmentation(bins_, points_.job()).best_cuts(std::min(k, bins_.size())),
                         k);
  }

  // The same for clusters that all have from `least` to `most` rows, of no weights. Equal values
  // may have to part, so a bin is a row here, or with many rows a few.
  static Centers centers_within(Points& points, std::size_t k, std::size_t least,
                                std::size_t most) {
    const std::size_t each = divide_up(points.size(), most_bins(k));
    const OneColumn column(points, bins_of_rows(points, each));
    const std::size_t m = column.bins_.size();
    const std::size_t shortest = std::clamp<std::size_t>(least / each, 1, m / k);
    const Segmentation segmentation(column.bins_, points.job(), shortest, divide_up(most, each));
    return column.means_between(segmentation.best_cuts(k), k);
  }

 private:
  static constexpr std::size_t kExactValues = 65536;
  // The excess cost falls about as the square of this.
  static constexpr std::size_t kBinsOfACluster = 192;

  static std::size_t most_bins(std::size_t k) {
    return std::max(kExactValues, kBinsOfACluster * k);
  }

  OneColumn(Points& points, Buffer<Bin> bins) : points_(points), bins_(std::move(bins)) {
    KSEED_ASSERT(suits(points.data()));
    points.data().require_finite(bins_.scatter(0, bins_.size()));
  }

  Centers means_between(const std::vector<std::size_t>& cuts, std::size_t k) const {
    Centers centers = points_.no_centers();
    centers.resize(k);
    for (std::size_t c = 0; c < k; ++c) {
      const std::size_t part = std::min(c, cuts.size() - 2);
      centers.write(
          c, [&](double* value) { *value = bins_.joined(cuts[part], cuts[part + 1]).mean(); });
    }
    return centers;
  }

  Points& points_;
  BinTable bins_;
};

}  // namespace kseed::detail
