// The best clusters of one column, which are segments of its sorted values.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/start/one_column/bin_table.hpp"
#include "kseed/start/one_column/prefix_table.hpp"
#include "kseed/start/one_column/segmentation.hpp"

namespace kseed::detail {

class OneColumn {
 public:
  static bool suits(const Data& data) { return data.all_columns() == 1 && !data.cosine(); }

  // Prepares for calls of centers(k) with k up to `most_clusters`.
  OneColumn(Points& points, std::size_t most_clusters)
      : OneColumn(points, ValueBins(points, most_bins(most_clusters)).take()) {}

  // The centers in increasing order. With fewer than k distinct values, the last is repeated.
  Centers centers(std::size_t k) { return best_centers(k, 1, bins_.size()); }

  // The best centers if each cluster has `least` to `most` unweighted rows. Equal values may have
  // to go to different clusters, so each bin holds one row, or a few if there are many rows.
  static Centers centers_within(Points& points, std::size_t k, std::size_t least,
                                std::size_t most) {
    const std::size_t each = divide_up(points.size(), most_bins(k));
    OneColumn column(points, bins_of_rows(points, each));
    const std::size_t m = column.bins_.size();
    const std::size_t shortest = std::clamp<std::size_t>(least / each, 1, m / k);
    return column.best_centers(k, shortest, divide_up(most, each));
  }

 private:
  static constexpr std::size_t kExactValues = 65536;
  // The excess cost from binning falls about as the inverse square of this.
  static constexpr std::size_t kBinsOfACluster = 192;

  static std::size_t most_bins(std::size_t k) {
    return std::max(kExactValues, kBinsOfACluster * k);
  }

  OneColumn(Points& points, Buffer<Bin> bins)
      : points_(points), bins_(std::move(bins)), quick_(bins_) {
    KSEED_ASSERT(suits(points.data()));
  }

  // The best centers if each cluster has `shortest` to `longest` bins.
  Centers best_centers(std::size_t k, std::size_t shortest, std::size_t longest) {
    Centers centers = points_.no_centers();
    centers.resize(k);
    const auto cost_by = [&](const auto& table) {
      points_.data().require_finite(table.scatter(0, table.size()));
      const std::vector<std::size_t> cuts = Segmentation(table, points_.job(), shortest, longest)
                                                .best_cuts(std::min(k, table.size()));
      double cost = 0;
      for (std::size_t c = 0; c < k; ++c) {
        const std::size_t part = std::min(c, cuts.size() - 2);
        centers.write(c, [&](double* value) { *value = table.mean(cuts[part], cuts[part + 1]); });
        if (part == c) cost += table.scatter(cuts[c], cuts[c + 1]);
      }
      return cost;
    };
    if (k < bins_.size() && quick_.is_usable() && quick_.resolves(cost_by(quick_))) return centers;
    if (!exact_) exact_ = std::make_unique<BinTable>(bins_);
    cost_by(*exact_);
    return centers;
  }

  Points& points_;
  Buffer<Bin> bins_;
  PrefixTable quick_;
  std::unique_ptr<BinTable> exact_;
};

}  // namespace kseed::detail
