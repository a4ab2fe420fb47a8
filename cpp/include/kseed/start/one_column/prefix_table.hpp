// Any segment of bins as a difference of prefix sums. That is several times as fast as BinTable,
// but risks catastrophic cancellation: the caller must check is_usable() and resolves().
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "kseed/start/one_column/value_bins.hpp"

namespace kseed::detail {

class PrefixTable {
 public:
  struct Segment {
    double weight;
    double sum;  // of the weighted offsets from the origin
    double scatter;
  };

  explicit PrefixTable(const Buffer<Bin>& bins)
      : origin_(bins[bins.size() / 2].mean()),
        range_(gap_between(bins.front(), bins.back())),
        sums_(bins.size() + 1) {
    Sums all = sums_[0] = {0, 0, 0};
    for (std::size_t at = 0; at < bins.size(); ++at) {
      const Bin& bin = bins[at];
      const double offset = (bin.anchor - origin_) + bin.offset;
      const double moment = product(bin.weight, offset);
      all = {all.weight + bin.weight, all.sum + moment,
             all.squares + (bin.scatter + product(moment, offset))};
      sums_[at + 1] = all;
      least_weight_ = std::min(least_weight_, bin.weight);
    }
  }

  // Whether no weight is lost in the sums, and no product of a few of them leaves float64's range.
  bool is_usable() const {
    return least_weight_ > 0x1p-30 * sums_.back().weight && range_ > 1e-100 && range_ < 1e100;
  }
  // Whether the rounding error of the sums is below 1e-8 of `cost`.
  bool resolves(double cost) const {
    const double error =
        0x1p-52 * std::sqrt(static_cast<double>(size())) * sums_.back().weight * square(range_);
    return error < 1e-8 * cost;
  }

  std::size_t size() const { return sums_.size() - 1; }

  Segment joined(std::size_t first, std::size_t end) const {
    const double weight = sums_[end].weight - sums_[first].weight;
    const double sum = sums_[end].sum - sums_[first].sum;
    return {weight, sum, (sums_[end].squares - sums_[first].squares) - square(sum) / weight};
  }
  double scatter(std::size_t first, std::size_t end) const { return joined(first, end).scatter; }
  double mean(std::size_t first, std::size_t end) const {
    const Segment segment = joined(first, end);
    return origin_ + segment.sum / segment.weight;
  }

  bool costs_more_to_join(const Segment& left, std::size_t first, std::size_t end,
                          double limit) const {
    const double weight = sums_[end].weight - sums_[first].weight;
    const double gap =
        product(left.weight, sums_[end].sum - sums_[first].sum) - product(weight, left.sum);
    return limit * left.weight * weight * (left.weight + weight) < square(gap);
  }

 private:
  struct Sums {
    double weight;
    double sum;
    double squares;
  };

  double origin_;
  double range_;
  double least_weight_ = kInfinity;
  Buffer<Sums> sums_;
};

}  // namespace kseed::detail
