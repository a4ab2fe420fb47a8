// A Block of sparse rows. Its distances to dense centers take time proportional to the non-zeros.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/rows/entries.hpp"
#include "kseed/simd/dispatch.hpp"

namespace kseed::detail {

class SparseBlock final : public Block {
 public:
  using Block::Block;

  double add_offset(std::size_t slot, Anchor anchor, double weight, double* sum) override {
    const Entries& own = entries_of_anchor(anchor.row);
    // Scatter the anchor into a dense array: merging two sparse rows causes branch mispredictions.
    if (dense_row_.empty()) dense_row_ = Zeros<double>(data().dims());
    for (std::size_t at = 0; at < own.size(); ++at) dense_row_[own.cols[at]] = own.values[at];
    double total = 0;
    const auto add = [&](std::uint32_t col, double value) {
      const double offset = value - std::exchange(dense_row_[col], 0.0);
      sum[col] += product(weight, offset);
      total += square(offset);
    };
    for (std::size_t at = starts_[slot]; at < starts_[slot + 1]; ++at)
      add(entries_.cols[at], entries_.values[at]);
    for (const std::uint32_t col : own.cols) add(col, 0);
    return total;
  }

  // With an axis this takes O(d) time per row, so avoid that for rows that are mostly zeros.
  void add_moments(const double* weights, const Moments& moments) override {
    if (dense_row_.empty()) dense_row_ = Zeros<double>(data().dims());
    if (moments.axis == nullptr) return add_offsets(weights, moments.center, moments.offsets);
    const double* row = dense_row_.data();
    for (std::size_t slot = 0; slot < size(); ++slot) {
      for (std::size_t at = starts_[slot]; at < starts_[slot + 1]; ++at)
        dense_row_[entries_.cols[at]] = entries_.values[at];
      Moments of_row = moments;
      of_row.along += slot;
      kernels().on_doubles.add_moments(&row, weights + slot, 1, data().dims(), of_row);
      for (std::size_t at = starts_[slot]; at < starts_[slot + 1]; ++at)
        dense_row_[entries_.cols[at]] = 0;
    }
  }

  void prepare(const Scaling& scaling, const QuantizedCenters* /*quantized*/,
               const std::int32_t* slots, std::size_t count) override {
    for (std::size_t i = 0; i < count; ++i) pack(scaling, static_cast<std::size_t>(slots[i]));
  }

  void score_slots(Panel first, std::size_t n_panels, const std::int32_t* slots, std::size_t count,
                   float* tiles) override {
    for (std::size_t lane = 0; lane < n_panels * kPanel; lane += kPanel) {
      const Panel panel = {first.values + lane * padded(data().dims()), first.bias + lane, nullptr};
      for (std::size_t i = 0; i < count; ++i, tiles += kPanel) {
        prefetch_columns(
            panel, static_cast<std::size_t>(slots[std::min(i + kPrefetchDistance, count - 1)]));
        score_tile_row(panel, static_cast<std::size_t>(slots[i]), tiles);
      }
    }
  }

 private:
  static constexpr std::size_t kAnchorsKept = 61;
  static constexpr std::size_t kPrefetchDistance = 4;  // rows
  static constexpr std::size_t kSlowPanel = 4096;      // columns; wider panels are slow to pack

  // Caches the anchors' non-zeros, because all the rows use the same few anchors.
  const Entries& entries_of_anchor(std::size_t row) {
    const std::size_t key = data().in_source(row) + 1;
    auto& [known, entries] = anchors_[key % kAnchorsKept];
    if (known == key) return entries;
    entries.resize(0);
    data().append(row, entries);
    known = key;
    return entries;
  }

  // sum += weight * (row - center) for each row, in O(non-zeros + d) time.
  void add_offsets(const double* weights, const double* center, double* sum) {
    double* stored_weights = dense_row_.data();  // of the rows that have each column
    double total = 0;
    for (std::size_t slot = 0; slot < size(); total += weights[slot++]) {
      for (std::size_t at = starts_[slot]; at < starts_[slot + 1]; ++at) {
        const std::uint32_t col = entries_.cols[at];
        sum[col] += product(weights[slot], entries_.values[at] - center[col]);
        stored_weights[col] += weights[slot];
      }
    }
    for (std::size_t col = 0, d = data().dims(); col < d; ++col)
      sum[col] -= product(total - std::exchange(stored_weights[col], 0.0), center[col]);
  }

  void fetch(Rows /*source_rows*/) override {
    *ensure_size(starts_, size() + 1) = 0;
    ensure_size(bias_, size());
    entries_.resize(0);
    for (std::size_t slot = 0; slot < size(); ++slot) {
      data().append(row(slot), entries_);
      if (data().cosine() && entries_.size() == starts_[slot]) {
        entries_.cols.push_back(0);
        entries_.values.push_back(1);
      }
      starts_[slot + 1] = entries_.size();
    }
    ensure_size(packed_, entries_.size());
  }

  double measure(std::size_t slot, const Centers& centers, std::size_t index) override {
    const std::size_t first = starts_[slot];
    return sparse_distance(
        entries_.cols.data() + first, entries_.values.data() + first, starts_[slot + 1] - first,
        centers.support(index), centers.dims(),
        [center = centers[index]](std::size_t col) { return center[col]; },
        centers.small_support(index));
  }

  void measure_all(const Centers& centers, const std::int32_t* labels, double* out) override {
    for (std::size_t slot = 0; slot < size(); ++slot) {
      out[slot] =
          measure(slot, centers, labels != nullptr ? static_cast<std::size_t>(labels[slot]) : 0);
    }
  }

  std::size_t fill_products(const CenterTable& table, std::size_t first, std::size_t count,
                            double* dots, double* norms) override {
    std::size_t longest = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t begin = starts_[first + i];
      const std::size_t length = starts_[first + i + 1] - begin;
      const double* values = entries_.values.data() + begin;
      kernels().table.sparse_dots(entries_.cols.data() + begin, values, length, table.at(0, 0),
                                  table.width(), dots + i * table.width());
      norms[i] = std::inner_product(values, values + length, values, 0.0);
      longest = std::max(longest, length);
    }
    return longest;
  }

  void pack(const Scaling& scaling, std::size_t slot) {
    const std::size_t begin = starts_[slot];
    const std::size_t count = starts_[slot + 1] - begin;
    const double* values = entries_.values.data() + begin;
    std::size_t n_lacking = scaling.n_centered();
    if (n_lacking > 0) {
      double* centered = ensure_size(centered_, count);
      for (std::size_t at = 0; at < count; ++at) {
        const double origin = scaling.origin<double>()[entries_.cols[begin + at]];
        n_lacking -= origin != 0 ? 1 : 0;
        centered[at] = values[at] - origin;
      }
      values = centered;
    }
    // Four independent sums hide the latency of the additions.
    const double scale = scaling.scale();
    float* packed = packed_.data() + begin;
    double sums[4] = {};
    const auto pack_value = [&](std::size_t at, double& sum) {
      packed[at] = static_cast<float>(values[at] * scale);
      sum += square(values[at] * scale);
    };
    for (std::size_t at = 0; at + 4 <= count; at += 4) {
      KSEED_UNROLL
      for (std::size_t i = 0; i < 4; ++i) pack_value(at + i, sums[i]);
    }
    for (std::size_t at = count / 4 * 4; at < count; ++at) pack_value(at, sums[0]);
    const double norm = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    // A row that lacks any centered column gets infinite slack, which forces exact distances.
    bias_[slot] = n_lacking > 0 ? kFloatInfinity : static_cast<float>(norm);
    scaling.bound(packed_.data() + begin, starts_[slot + 1] - begin, 1, bias_[slot],
                  Block::slack(slot));
  }

  // A short row issues too few loads to hide memory latency, so later rows are prefetched.
  void prefetch_columns(Panel panel, std::size_t slot) const {
    for (std::size_t at = starts_[slot]; at < std::min(starts_[slot + 1], starts_[slot] + 16); ++at)
      prefetch(panel.values + std::size_t{entries_.cols[at]} * kPanel);
  }

  void score_tile_row(Panel panel, std::size_t slot, float* tile_row) const {
    const std::size_t first = starts_[slot];
    const float own = bias_[slot];
    if (const std::size_t count = starts_[slot + 1] - first; count <= Scaling::kSparseRun) {
      float dots[kPanel];
      kernels().filter.sparse_dots(entries_.cols.data() + first, packed_.data() + first, count,
                                   panel.values, dots);
      for (std::size_t lane = 0; lane < kPanel; ++lane)
        dots[lane] = own + panel.bias[lane] - 2 * dots[lane];
      std::copy_n(dots, kPanel, tile_row);
      return;
    }
    double dots[kPanel] = {};
    for (std::size_t at = starts_[slot]; at < starts_[slot + 1]; at += Scaling::kSparseRun) {
      const std::size_t count = std::min(Scaling::kSparseRun, starts_[slot + 1] - at);
      kernels().filter.sparse_dots(&entries_.cols[at], &packed_[at], count, panel.values, tile_row);
      for (std::size_t lane = 0; lane < kPanel; ++lane) dots[lane] += tile_row[lane];
    }
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      tile_row[lane] = own + panel.bias[lane] - 2 * static_cast<float>(dots[lane]);
    }
  }

  void score(std::size_t first, std::size_t count, bool /*are_packed*/, const Centers& centers,
             CenterSubset subset, float* tiles, ErrorTerms& errors) override {
    float* slack = errors.slack;
    if (!centers.scaling().filtered())
      return score_exactly(first, count, centers, subset, tiles, slack);
    const auto [lowest, highest] =
        std::minmax_element(subset.indices, subset.indices + subset.count);
    const std::size_t first_panel = static_cast<std::size_t>(*lowest) / kPanel;
    const std::size_t n_panels = static_cast<std::size_t>(*highest) / kPanel + 1 - first_panel;
    const std::size_t width = n_panels * kPanel;
    float* table = ensure_size(table_, count * width);
    for (std::size_t i = 0; i < count; ++i) pack(centers.scaling(), first + i);
    for (std::size_t index = 0; index < n_panels; ++index) {
      if (centers.dims() > kSlowPanel || index % 256 == 255) checkpoint();
      const Panel panel = centers.panel(first_panel + index);
      for (std::size_t i = 0; i < count; ++i) {
        prefetch_columns(panel, first + std::min(i + kPrefetchDistance, count - 1));
        score_tile_row(panel, first + i, table + i * width + index * kPanel);
      }
    }
    // Pad the last tile with copies of the last row.
    for (std::size_t lane = 0; lane < round_up(count, kPanel); ++lane) {
      const std::size_t i = std::min(lane, count - 1);
      slack[lane] = Block::slack(first + i);
      float* column = tiles + lane / kPanel * kPanel * subset.count + lane % kPanel;
      for (std::size_t tile_row = 0; tile_row < subset.count; ++tile_row) {
        const std::size_t place =
            static_cast<std::size_t>(subset.indices[tile_row]) - first_panel * kPanel;
        column[tile_row * kPanel] = table[i * width + place];
      }
    }
  }

  Entries entries_;
  std::pair<std::size_t, Entries> anchors_[kAnchorsKept];
  Zeros<double> dense_row_;  // all zero between calls
  Buffer<std::size_t> starts_;
  Buffer<double> centered_;
  Buffer<float> packed_;
  Buffer<float> bias_;
  Buffer<float> table_;
};

}  // namespace kseed::detail
