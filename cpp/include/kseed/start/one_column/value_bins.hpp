// One column of X as sorted bins: one per distinct value if those are few, and else bins of about
// equal scatter. Optimal clusters have about equal scatter too, so each gets about as many bins.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"

namespace kseed::detail {

// A set of weighted values. The mean is stored as an offset from one value, and a join only adds to
// the scatter, so there is no catastrophic cancellation however far apart the values are.
struct Bin {
  double weight;
  double anchor;
  double offset;
  double scatter;

  double mean() const { return anchor + offset; }
};

inline double gap_between(const Bin& low, const Bin& high) {
  return (high.anchor - low.anchor) + (high.offset - low.offset);
}

inline double cost_to_join(const Bin& a, const Bin& b) {
  const double share = b.weight / (a.weight + b.weight);
  return product(a.weight * share, square(gap_between(a, b)));
}

inline double joint_scatter(const Bin& a, const Bin& b) {
  return a.scatter + b.scatter + cost_to_join(a, b);
}

inline Bin join(const Bin& a, const Bin& b) {
  const Bin& heavy = a.weight < b.weight ? b : a;
  const Bin& light = a.weight < b.weight ? a : b;
  const double weight = a.weight + b.weight;
  const double gap = gap_between(heavy, light);
  const double step = product(light.weight / weight, gap);
  return {weight, heavy.anchor, heavy.offset + step,
          a.scatter + b.scatter + product(heavy.weight * step, gap)};
}

// The values of some rows of positive weight, sorted by radix sort.
class SortedValues {
 public:
  struct Value {
    double value;
    double weight;
  };

  const Buffer<Value>& values() const { return values_; }

  void read(Points& points, Block& block, Rows rows) {
    values_.clear();
    values_.reserve(rows.count);
    for (std::size_t first = 0; first < rows.count; first += kMaxBlockRows) {
      double column[kMaxBlockRows];
      block.checkpoint();
      block.load(rows.part(first, kMaxBlockRows));
      copy_dense_rows(block, column);
      if (!all_finite(column, block.size())) points.data().reject_values();
      for (std::size_t slot = 0; slot < block.size(); ++slot) {
        const double weight = points.weights()[block.row(slot)];
        if (weight > 0) values_.push_back(Value{column[slot], weight});
      }
    }
    sort(block);
  }

 private:
  // An integer that sorts like the value. Its low bits are zero for values of narrower types.
  static std::uint64_t key(double value) {
    constexpr std::uint64_t kSign = std::uint64_t{1} << 63U;
    const auto bits = bit_cast<std::uint64_t>(value);
    const std::uint64_t negative = 0 - (bits >> 63U);
    return kSign + (((bits & ~kSign) ^ negative) - negative);
  }

  void sort(Block& block) {
    std::uint64_t varying = 0;
    for (const Value& each : values_) varying |= key(each.value) ^ key(values_[0].value);
    const unsigned width = values_.size() < 2048 ? 8 : 11;
    const std::uint64_t mask = (1U << width) - 1;
    spare_.resize(values_.size());
    for (unsigned low = 0; low < 64 && varying >> low != 0; low += width) {
      while ((varying >> low & 1U) == 0) ++low;
      block.checkpoint();
      std::vector<std::size_t> places(mask + 2);
      for (const Value& each : values_) ++places[(key(each.value) >> low & mask) + 1];
      std::partial_sum(places.begin(), places.end(), places.begin());
      for (const Value& each : values_) spare_[places[key(each.value) >> low & mask]++] = each;
      values_.swap(spare_);
    }
  }

  Buffer<Value> values_;
  Buffer<Value> spare_;
};

// The sorted values, in bins of `rows_each` rows. Sorting takes 32 bytes per row.
inline Buffer<Bin> bins_of_rows(Points& points, std::size_t rows_each) {
  SortedValues sorted;
  sorted.read(points, points.block(), points.all());
  Buffer<Bin> bins;
  for (std::size_t at = 0; at < sorted.values().size(); ++at) {
    if (at % 65536 == 0) points.job().checkpoint();
    const Bin bin = {1, sorted.values()[at].value, 0, 0};
    if (at % rows_each == 0) {
      bins.push_back(bin);
    } else {
      bins.back() = join(bins.back(), bin);
    }
  }
  return bins;
}

class ValueBins {
 public:
  // Makes at most `limit` bins.
  ValueBins(Points& points, std::size_t limit) : limit_(limit) {
    const std::size_t length = std::max(std::size_t{1} << 18U, std::min(limit, kLongestChunk));
    std::vector<SortedValues> chunks(std::min<std::size_t>(
        points.job().workers_for(50 * static_cast<double>(points.size())), 4));
    for (std::size_t first = 0; first < points.size(); first += chunks.size() * length) {
      const Rows rows = points.all().part(first, chunks.size() * length);
      const std::size_t count = divide_up(rows.count, length);
      points.run(count, 50 * static_cast<double>(rows.count), [&](std::size_t chunk, Block& block) {
        chunks[chunk].read(points, block, rows.part(chunk * length, length));
      });
      for (std::size_t chunk = 0; chunk < count; ++chunk) {
        merge_in(chunks[chunk].values());
        for (; bins_.size() > limit_; merge_in({})) {
          points.job().checkpoint();
          widen();
          points.data().require_finite(most_scatter_);
        }
      }
    }
  }

  Buffer<Bin> take() { return std::move(bins_); }

 private:
  static constexpr std::size_t kLongestChunk = std::size_t{1} << 20U;

  void merge_in(const Buffer<SortedValues::Value>& values) {
    spare_.clear();
    spare_.reserve(bins_.size() + values.size());
    const auto add = [&](const Bin& bin) {
      // While most_scatter_ is 0, only equal values join, so a comparison is enough.
      if (spare_.empty() || (most_scatter_ == 0 && bin.anchor != spare_.back().anchor))
        return spare_.push_back(bin);
      const Bin both = join(spare_.back(), bin);
      if (!(both.scatter <= most_scatter_)) return spare_.push_back(bin);
      spare_.back() = both;
    };
    auto earlier = bins_.begin();
    for (const auto [value, weight] : values) {
      for (; earlier != bins_.end() && earlier->mean() <= value; ++earlier) add(*earlier);
      add({weight, value, 0, 0});
    }
    std::for_each(earlier, bins_.end(), add);
    bins_.swap(spare_);
  }

  // Raises most_scatter_ enough to join about a third of the pairs of adjacent bins.
  void widen() {
    constexpr std::size_t kTrials = 255;
    double scatters[kTrials];
    for (std::size_t i = 0; i < kTrials; ++i) {
      const std::size_t at = stratum_member(i, kTrials, bins_.size() - 1);
      scatters[i] = joint_scatter(bins_[at], bins_[at + 1]);
    }
    std::nth_element(scatters, scatters + kTrials / 3, scatters + kTrials);
    most_scatter_ = std::max({1.5 * most_scatter_, scatters[kTrials / 3], 1e-300});
  }

  std::size_t limit_;
  double most_scatter_ = 0;
  Buffer<Bin> bins_;
  Buffer<Bin> spare_;
};

}  // namespace kseed::detail
