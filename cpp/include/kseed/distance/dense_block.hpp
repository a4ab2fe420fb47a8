// A Block of dense rows of type T. Rows stored as T are read in place, and others are converted.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/distance/projection.hpp"
#include "kseed/distance/quantized_centers.hpp"
#include "kseed/rows/direction.hpp"
#include "kseed/rows/entries.hpp"
#include "kseed/simd/dispatch.hpp"

namespace kseed::detail {

template <class T>
class DenseBlock final : public Block {
 public:
  DenseBlock(const Data& data, Job& job, std::size_t worker)
      : Block(data, job, worker), kernels_(kernels().on<T>()), d_(data.dims()) {}

  double add_offset(std::size_t slot, Anchor anchor, double weight, double* sum) override {
    // The rows that change cluster are scattered, so the hardware prefetcher cannot predict them.
    const auto later = reinterpret_cast<std::uintptr_t>(rows_[slot + 2]);
    const std::size_t bytes = std::min<std::size_t>(d_ * sizeof(T), 4096);
    for (std::size_t at = kCacheLine; at < bytes; at += kCacheLine) prefetch_far(later + at);
    return kernels_.add_offset(rows_[slot], anchor.values, weight, d_, sum);
  }

  void add_moments(const double* weights, const Moments& moments) override {
    kernels_.add_moments(rows_.data(), weights, size(), d_, moments);
  }

  Interval estimate(std::size_t slot, const Centers& centers, std::size_t center) override {
    const Scaling& scaling = centers.scaling();
    if (!scaling.filtered()) return Block::estimate(slot, centers, center);
    count_measured();
    return scaling.around(kernels_.distance_to_item(rows_[slot], d_, scaling.origin<T>(),
                                                    static_cast<T>(scaling.scale()),
                                                    centers.items() + center * padded(d_)),
                          centers.slack()[center]);
  }

  void copy_to(double* out) const {
    for (std::size_t slot = 0; slot < size(); ++slot) {
      for (std::size_t j = 0; j < d_; ++j) *out++ = rows_[slot][j];
    }
  }

  void prepare(const Scaling& scaling, const QuantizedCenters* quantized, const std::int32_t* slots,
               std::size_t count) override {
    quantized_ = quantized;
    const std::size_t stride = padded(quantized != nullptr ? quantized->packed().words : d_);
    float* items = ensure_size(packed_, size() * stride);
    for (std::size_t i = 0; i < count; ++i) {
      const auto slot = static_cast<std::size_t>(slots[i]);
      units_[slot] = pack_item(scaling, slot, items + slot * stride, bias_[slot], slack(slot) = 0);
    }
  }

  void score_slots(Panel first, std::size_t n_panels, const std::int32_t* slots, std::size_t count,
                   float* tiles) override {
    run({first.values, first.bias, n_panels, packed_.data(), bias_.data(), slots, count, d_,
         first.units, units_.data()},
        tiles);
  }

  bool find_lowest_scores(std::size_t first, std::size_t count, const Centers& centers,
                          CenterSubset subset, LowestScores* found, float* slack) override {
    const auto kernel = kernels().filter.lowest_scores;
    if (d_ > kMostFusedColumns || kernel == nullptr || !centers.scaling().filtered() ||
        subset.sketch || subset.indices != centers.all().indices)
      return false;
    if (subset.count * d_ > kLongScore) checkpoint();
    quantized_ = nullptr;
    const std::size_t n_panels = divide_up(count, kPanel);
    float* panels = ensure_size(packed_, n_panels * kPanel * padded(d_));
    ScoreTask task = {panels,         bias_.data(),   n_panels,     centers.items(),
                      centers.bias(), subset.indices, subset.count, d_};
    task.upcoming = rows_after(first, count);
    pack_panels(centers.scaling(), first, count, panels, slack);
    kernel(task, found);
    return true;
  }

 private:
  void fetch(Rows rows) override {
    const T** pointers = ensure_size(rows_, rows.count + kPanel);
    ensure_size(bias_, rows.count + kPanel);
    ensure_size(units_, rows.count + kPanel);
    for_each_shard(data().source(), rows, [&](const Source& shard, Rows some, std::size_t slot) {
      fetch_from(shard, some, slot);
    });
    // Pad the last panel with copies of the last row.
    if (rows.count > 0) std::fill_n(pointers + rows.count, kPanel, pointers[rows.count - 1]);
  }

  void fetch_from(const Source& source, Rows rows, std::size_t first_slot) {
    const T** pointers = rows_.data() + first_slot;
    // The hardware prefetcher does not follow reads of a few columns from long rows.
    const bool is_slice = d_ * source.element.bytes <= kCacheLine &&
                          source.row_stride > static_cast<std::ptrdiff_t>(kCacheLine);
    const bool is_one_run =
        rows.list == nullptr && first_slot == 0 && (is_slice || source.is_contiguous());
    row_bytes_ = is_one_run ? static_cast<std::size_t>(source.row_stride) : 0;
    line_step_ = is_slice ? static_cast<std::size_t>(source.row_stride) : kCacheLine;
    if (is_one_run) first_address_ = reinterpret_cast<std::uintptr_t>(source.row(rows.first));
    if (data().cosine() || !source.holds_rows_of<T>()) {
      T* converted = ensure_size(converted_, size() * d_) + first_slot * d_;
      read_rows(source, rows, converted);
      if constexpr (std::is_same_v<T, double>) {
        for (std::size_t slot = 0; data().cosine() && slot < rows.count; ++slot) {
          if (!make_unit(converted + slot * d_, d_)) converted[slot * d_] = 1;
        }
      }
      point_at(converted, static_cast<std::ptrdiff_t>(d_), rows.count, pointers);
    } else if (rows.list == nullptr) {
      const std::ptrdiff_t stride = source.row_stride / static_cast<std::ptrdiff_t>(sizeof(T));
      point_at(reinterpret_cast<const T*>(source.row(rows.first)), stride, rows.count, pointers);
    } else {
      for (std::size_t slot = 0; slot < rows.count; ++slot) {
        pointers[slot] = reinterpret_cast<const T*>(source.row(rows[slot]));
        prefetch(pointers[slot]);
      }
    }
  }

  static void point_at(const T* first, std::ptrdiff_t stride, std::size_t count,
                       const T** pointers) {
    KSEED_UNROLL_BY(4)
    for (std::size_t slot = 0; slot < count; ++slot)
      pointers[slot] = first + static_cast<std::ptrdiff_t>(slot) * stride;
  }

  double measure(std::size_t slot, const Centers& centers, std::size_t center) override {
    return kernels_.distance(rows_[slot], centers[center], d_);
  }

  void measure_all(const Centers& centers, const std::int32_t* labels, double* out) override {
    kernels_.distances(rows_.data(), size(), centers[0], labels, d_, out);
  }

  void measure_pairs(const Centers& centers, const Pairs& pairs, double* out) override {
    if (pairs.count == 0) return;
    const T* rows[kMaxBlockRows];
    for (std::size_t i = 0; i < pairs.count; ++i) rows[i] = rows_[pairs.slot(i)];
    kernels_.distances(rows, pairs.count, centers[0], pairs.centers, d_, out);
  }

  std::size_t fill_products(const CenterTable& table, std::size_t first, std::size_t count,
                            double* dots, double* norms) override {
    const std::size_t width = table.width();
    std::fill_n(dots, count * width, 0.0);
    std::fill_n(norms, count, 0.0);
    double* slabs = ensure_size(slabs_, count * kSlabStride);
    for (std::size_t col = 0; col < d_; col += kSlab) {
      const std::size_t length = std::min(kSlab, d_ - col);
      for (std::size_t i = 0; i < count; ++i) {
        norms[i] += kernels_.offset(rows_[first + i] + col, table.origin() + col, length,
                                    slabs + i * kSlabStride);
      }
      for (std::size_t center = 0; center < width; center += kOctet) {
        kernels().table.add_dots(slabs, count, table.at(center, col), length, dots + center, width);
      }
      if (width * length > 1U << 14U) checkpoint();
    }
    return std::min(d_, kSlab) + d_ / kSlab;
  }

  void score(std::size_t first, std::size_t count, bool are_packed, const Centers& centers,
             CenterSubset subset, float* tiles, ErrorTerms& errors) override {
    const Scaling& scaling = centers.scaling();
    float* slack = errors.slack;
    if (!scaling.filtered()) return score_exactly(first, count, centers, subset, tiles, slack);
    quantized_ = subset.sketch.quantized;
    const ProjectedCenters* projected = subset.sketch.projected;
    const Packed packed = projected != nullptr    ? projected->packed()
                          : quantized_ != nullptr ? quantized_->packed()
                                                  : centers.packed();
    const std::size_t n_panels = divide_up(count, kPanel);
    float* panels = ensure_size(packed_, n_panels * kPanel * padded(packed.words));
    ScoreTask task = {panels,         bias_.data(), n_panels,     packed.items,  packed.bias,
                      subset.indices, subset.count, packed.words, units_.data(), packed.units};
    if (are_packed) return run(task, tiles);
    task.upcoming = rows_after(first, count);
    if (projected != nullptr) {
      project_panels(scaling, *projected->projection(), first, count, panels, errors);
    } else {
      pack_panels(scaling, first, count, panels, slack);
    }
    run(task, tiles);
  }

  // Returns the part of X to prefetch while these slots are scored. If rows are converted, that
  // part lies a whole block ahead.
  Upcoming rows_after(std::size_t first, std::size_t count) const {
    const std::size_t ahead = converted_.empty() ? count : size();
    return {first_address_ + (first + ahead) * row_bytes_,
            divide_up(count * row_bytes_, line_step_), line_step_};
  }

  void project_panels(const Scaling& scaling, const Projection& projection, std::size_t first,
                      std::size_t count, float* panels, ErrorTerms& errors) {
    const std::size_t n_panels = divide_up(count, kPanel);
    float* whole = ensure_size(scratch_, n_panels * kPanel * padded(d_));
    pack_panels(scaling, first, count, whole, errors.slack);
    projection.apply(whole, n_panels, panels, bias_.data(), errors.slack);
    for (std::size_t lane = 0; lane < count; lane += kPanel) {
      const float* last_word = panels + (lane + kPanel) * projection.words() - kPanel;
      std::copy_n(last_word, kPanel, errors.residuals + lane);
    }
  }

  // Packs one row as an item. Returns its quantization step, or 1 for the float filter.
  float pack_item(const Scaling& scaling, std::size_t slot, float* item, float& bias,
                  float& slack) {
    float* floats = quantized_ != nullptr ? ensure_size(unrounded_, padded(d_)) : item;
    kernels_.pack_items(&rows_[slot], 1, d_, scaling.origin<T>(), static_cast<T>(scaling.scale()),
                        floats, &bias);
    scaling.bound(floats, d_, 1, bias, slack);
    return quantized_ != nullptr ? quantized_->round(floats, item, bias, slack) : 1;
  }

  void pack_panels(const Scaling& scaling, std::size_t first, std::size_t count, float* panels,
                   float* slack) {
    const std::size_t stride = padded(quantized_ != nullptr ? quantized_->packed().words : d_);
    for (std::size_t lane = 0; lane < count; lane += kPanel) {
      float* panel = panels + lane * stride;
      if (quantized_ != nullptr) {
        quantize_panel(scaling, first + lane, panel, &bias_[lane], slack + lane, &units_[lane]);
      } else {
        kernels_.pack_panel(&rows_[first + lane], d_, scaling.origin<T>(),
                            static_cast<T>(scaling.scale()), panel, &bias_[lane]);
      }
    }
    // This is a separate loop so that the wide loads of the norms avoid a store-forwarding stall.
    for (std::size_t lane = 0; quantized_ == nullptr && lane < count; lane += kPanel)
      scaling.bound_panel(panels + lane * stride, &bias_[lane], slack + lane);
  }

  void quantize_panel(const Scaling& scaling, std::size_t first, float* panel, float* bias,
                      float* slack, float* units) {
    const std::size_t stride = padded(quantized_->packed().words);
    float* memory = ensure_size(scratch_, kPanel * stride);
    const float* items[kPanel];
    for (std::size_t i = 0; i < kPanel; ++i) {
      units[i] = pack_item(scaling, first + i, memory + i * stride, bias[i], slack[i]);
      items[i] = memory + i * stride;
    }
    quantized_->kernels().interleave(items, quantized_->packed().words, panel);
  }

  void run(ScoreTask task, float* tiles) {
    if (quantized_ == nullptr) return kernels().filter.score(task, tiles);
    task.d = quantized_->packed().words;
    task.scratch = ensure_size(scratch_, 2 * kPanel * task.d);
    quantized_->kernels().score(task, tiles);
  }

  const RowKernels<T>& kernels_;
  std::size_t d_;

  Buffer<const T*> rows_;
  std::uintptr_t first_address_ = 0;
  std::size_t row_bytes_ = 0;  // X's row stride, or 0 if rows are not prefetched
  std::size_t line_step_ = kCacheLine;
  Buffer<T> converted_;
  Buffer<double> slabs_;
  Buffer<float> packed_;
  Buffer<float> bias_;
  // These members are used only while rows are packed for a quantized filter.
  const QuantizedCenters* quantized_ = nullptr;
  Buffer<float> units_;
  Buffer<float> unrounded_;
  Buffer<float> scratch_;
};

// Calls visit(T{}), where DenseBlock<T> is the type of block that `data` uses.
template <class Visit>
void with_row_type(const Data& data, const Visit& visit) {
  data.reads_float32() ? visit(float{}) : visit(double{});
}

// Writes the rows that a block holds, one after another.
inline void copy_dense_rows(const Block& block, double* out) {
  KSEED_ASSERT(!block.data().sparse());
  with_row_type(block.data(), [&](auto type) {
    static_cast<const DenseBlock<decltype(type)>&>(block).copy_to(out);
  });
}

}  // namespace kseed::detail
