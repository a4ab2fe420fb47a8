// A set of centers, held twice: exactly in double, and packed for the filter.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/scaling.hpp"
#include "kseed/distance/sparse_distance.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/simd/dispatch.hpp"

namespace kseed::detail {

class QuantizedCenters;
class ProjectedCenters;

// A compressed form of the centers, which is faster to score but gives looser bounds. At most one
// pointer is set. If neither is, the float filter is used.
struct Sketch {
  const QuantizedCenters* quantized = nullptr;
  const ProjectedCenters* projected = nullptr;

  explicit operator bool() const { return quantized != nullptr || projected != nullptr; }
};

// Some of the centers, by index, and how to score them.
struct CenterSubset {
  const std::int32_t* indices;
  std::size_t count;
  Sketch sketch = {};
};

// Sixteen centers, interleaved with one in each lane. Lanes past the last center score infinity.
struct Panel {
  const float* values;
  const float* bias;
  const float* units;
};

// A view of the centers as items (padded vectors for the filter), in float or quantized.
struct Packed {
  const float* items;
  std::size_t words;
  const float* bias;
  const float* units;  // each center's quantization step; null for float items
  void (*interleave)(const float* const*, std::size_t, float*);

  std::size_t panel_size() const { return (padded(words) + 2) * kPanel; }
  Panel panel_at(const float* memory) const {
    return {memory + 2 * kPanel, memory, memory + kPanel};
  }

  // Interleaves up to 16 centers into one panel at `memory`.
  void write_panel(CenterSubset subset, float* memory) const {
    write_panel(subset, memory + 2 * kPanel, memory, memory + kPanel);
  }
  void write_panel(CenterSubset subset, float* values, float* lane_bias, float* lane_units) const {
    KSEED_ASSERT(subset.count > 0 && subset.count <= kPanel);
    const float* rows[kPanel];
    for (std::size_t lane = 0; lane < kPanel; ++lane) {
      const auto index = static_cast<std::size_t>(subset.indices[std::min(lane, subset.count - 1)]);
      rows[lane] = items + index * padded(words);
      lane_bias[lane] = lane < subset.count ? bias[index] : kFloatInfinity;
      lane_units[lane] = units != nullptr ? units[index] : 1;
    }
    interleave(rows, words, values);
  }
};

class Centers {
 public:
  Centers(const Scaling& scaling, std::size_t d) : scaling_(&scaling), d_(d) {}

  std::size_t size() const { return indices_.size(); }
  std::size_t dims() const { return d_; }
  const Scaling& scaling() const { return *scaling_; }
  const double* operator[](std::size_t index) const { return values_.data() + index * d_; }
  Source as_rows() const { return source_of(MatrixView<double>(values_.data(), size(), d_)); }

  CenterSubset all() const { return from(0); }
  CenterSubset from(std::size_t first) const { return {indices_.data() + first, size() - first}; }

  const float* items() const { return items_.data(); }
  const float* bias() const { return bias_.data(); }
  const float* slack() const { return slack_.data(); }
  Packed packed() const { return {items(), d_, bias(), nullptr, kernels().interleave}; }

  const Support& support(std::size_t index) const {
    KSEED_ASSERT(scaling_->sparse());
    return supports_[index];
  }

  // Null unless a column is far from zero, in which case every row near the center needs it.
  const SmallSupport* small_support(std::size_t index) const {
    return small_supports_.empty() ? nullptr : &small_supports_[index];
  }

  // Sets the squared norm of a compacted center to the exact value for the original center.
  void correct_support(std::size_t index, LongSum squares) { supports_[index].squares = squares; }

  // For sparse rows: packs the panels whose centers have changed. Call it before scoring.
  void pack_panels(Job& job) const {
    if (!scaling_->sparse() || !scaling_->filtered()) return;
    panels_.resize(divide_up(size(), kPanel));
    std::vector<std::size_t> stale;
    for (std::size_t c = 0; c < size(); ++c) {
      const bool is_listed = !stale.empty() && stale.back() == c / kPanel;
      if (std::exchange(is_in_panel_[c], 1) == 0 && !is_listed) stale.push_back(c / kPanel);
    }
    job.for_each_index(
        stale.size(), static_cast<double>(packed().panel_size()), [&](std::size_t i) {
          const std::size_t first = stale[i] * kPanel;
          packed().write_panel({&indices_[first], std::min(kPanel, size() - first)},
                               ensure_size(panels_[stale[i]], packed().panel_size()));
        });
  }

  // The 16 centers from 16 * index on, as of the last pack_panels().
  Panel panel(std::size_t index) const {
    KSEED_ASSERT(index < panels_.size() && is_in_panel_[index * kPanel] != 0);
    return packed().panel_at(panels_[index].data());
  }

  void reserve(std::size_t count) {
    values_.reserve(count * d_);
    if (scaling_->filtered()) items_.reserve(count * padded(d_));
  }

  // New centers are uninitialized until they are written.
  void resize(std::size_t count) {
    values_.resize(count * d_);
    if (scaling_->filtered()) items_.resize(count * padded(d_));
    bias_.resize(count);
    slack_.resize(count);
    if (scaling_->sparse()) {
      supports_.resize(count);
      if (scaling_->n_centered() > 0) small_supports_.resize(count);
      is_in_panel_.resize(count);
    }
    while (size() < count) indices_.push_back(static_cast<std::int32_t>(size()));
    indices_.resize(count);
  }

  // Lets fill(values) change one center. Different centers may be written at the same time.
  template <class Fill>
  void write(std::size_t index, const Fill& fill) {
    KSEED_ASSERT(index < size());
    fill(values_.data() + index * d_);
    pack(index);
  }

  void set(std::size_t index, const double* from) {
    write(index, [&](double* values) { std::copy_n(from, d_, values); });
  }

  // Appends some rows as centers.
  void add_rows(const Data& data, Rows rows, Job& job) {
    const std::size_t first = size();
    resize(first + rows.count);
    job.for_each_index(rows.count, cycles_to_write(), [&](std::size_t i) {
      write(first + i, [&](double* values) { data.read(rows[i], values); });
    });
  }

  // Including the cache misses of a center and of its source, which prefetching hides in wide ones.
  double cycles_to_write() const {
    constexpr std::size_t kMissedValues = 1024;
    return static_cast<double>(200 + 2 * d_ + 6 * std::min(d_, kMissedValues));
  }

  void add_row(const Data& data, std::size_t row) {
    resize(size() + 1);
    write(size() - 1, [&](double* values) { data.read(row, values); });
  }

 private:
  // Updates a center's float copy, bias, slack and sparse support after its values have changed.
  KSEED_NOINLINE void pack(std::size_t index) {
    const double* values = (*this)[index];
    slack_[index] = 0;
    if (scaling_->sparse()) {
      supports_[index] = support_of(values);
      if (!small_supports_.empty())
        small_supports_[index] = {supports_[index], d_, [&](std::size_t j) { return values[j]; }};
      is_in_panel_[index] = 0;
    }
    if (!scaling_->filtered()) return;
    float* item = items_.data() + index * padded(d_);
    kernels().on_doubles.pack_items(&values, 1, d_, scaling_->origin<double>(), scaling_->scale(),
                                    item, &bias_[index]);
    if (scaling_->sparse()) {
      const double norm = scaling_->n_centered() > 0 ? kernels().on_doubles.distance(
                                                           values, scaling_->origin<double>(), d_)
                                                     : supports_[index].squares.total();
      bias_[index] =
          static_cast<float>(std::min(norm * scaling_->scale() * scaling_->scale(), 1e38));
    }
    scaling_->bound(item, d_, 1, bias_[index], slack_[index]);
  }

  Support support_of(const double* values) const {
    // The non-zeros are counted in eight doubles, so that compilers vectorize the loop.
    double counts[8] = {};
    const std::size_t whole = d_ / 8 * 8;
    for (std::size_t j = 0; j < whole; j += 8) {
      KSEED_UNROLL
      for (std::size_t i = 0; i < 8; ++i) counts[i] += values[j + i] != 0 ? 1.0 : 0.0;
    }
    for (std::size_t j = whole; j < d_; ++j) counts[0] += values[j] != 0 ? 1.0 : 0.0;
    return {kernels().on_doubles.sum_of_squares(values, d_),
            static_cast<std::size_t>(std::accumulate(counts, counts + 8, 0.0))};
  }

  const Scaling* scaling_;
  std::size_t d_;
  Buffer<double> values_;
  Buffer<float> items_;
  std::vector<float> bias_;
  std::vector<float> slack_;
  std::vector<std::int32_t> indices_;
  std::vector<Support> supports_;
  std::vector<SmallSupport> small_supports_;
  mutable std::vector<Buffer<float>> panels_;
  mutable std::vector<std::uint8_t> is_in_panel_;  // for each center, with its current values
};

// point += share * (target - point)
inline void move_toward(const double* target, double share, std::size_t d, double* point) {
  kernels().on_doubles.add_offset(target, point, share, d, point);
}

// Scales each center to length 1. An all-zero center becomes (1, 0, ..., 0).
inline void make_all_unit(Centers& centers) {
  for (std::size_t c = 0; c < centers.size(); ++c) {
    centers.write(c, [&](double* values) {
      if (!make_unit(values, centers.dims())) values[0] = 1;
    });
  }
}

}  // namespace kseed::detail
