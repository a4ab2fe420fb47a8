// The batches of a mini-batch fit: rows drawn by weight, with replacement.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/rows/sum_tree.hpp"

namespace kseed::detail {

// In column-major data, fetching one batch can touch every cache line of X. There, many batches
// are drawn ahead and their rows are gathered in one sweep.
class Batches {
 public:
  Batches(Points& all, std::size_t size, Random random)
      : all_(all),
        by_weight_(all.size(), all.weights(), all.job()),
        random_(random),
        rows_(size),
        ahead_(batches_ahead(all.data(), size)),
        capacity_(std::min(all.size(), ahead_ * size)),
        floats_(all.data().fits_float32() ? capacity_ * all.dims() : 0),
        doubles_(all.data().fits_float32() ? 0 : capacity_ * all.dims()),
        batch_(all.scaling(), drawn_from().select(rows_), all.job()) {}

  // Its rows change with each call of draw().
  Points& batch() { return batch_; }
  double total_weight() const { return all_.weights().unscaled(by_weight_.total()); }

  void draw() {
    if (ahead_ == 0) {
      for (std::size_t& row : rows_) row = by_weight_.draw(random_);
      return;
    }
    if (next_ == places_.size()) gather();
    std::copy_n(&places_[next_], rows_.size(), rows_.begin());
    next_ += rows_.size();
  }

 private:
  static std::size_t batches_ahead(const Data& data, std::size_t size) {
    const Source& source = data.source();
    if (source.compressed() || source.cols < 32 || source.col_stride / 32 == 0) return 0;
    const std::size_t row_bytes = source.cols * (data.fits_float32() ? 4 : 8);
    const std::size_t fitting = spare_bytes(data.size(), source.bytes()) / row_bytes;
    const std::size_t most = std::min<std::size_t>(32, (std::size_t{1} << 19U) / size);
    return fitting >= data.size() ? most : std::min(most, fitting / size);
  }

  Data drawn_from() const {
    const Data& data = all_.data();
    if (ahead_ == 0) return data;
    return data.copied_to(
        data.fits_float32()
            ? source_of(MatrixView<float>(floats_.data(), capacity_, data.dims()))
            : source_of(MatrixView<double>(doubles_.data(), capacity_, data.dims())));
  }

  void gather() {
    places_.resize(ahead_ * rows_.size());
    for (std::size_t& row : places_) row = by_weight_.draw(random_);
    std::vector<std::size_t> sorted = places_;
    std::sort(sorted.begin(), sorted.end());
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    for (std::size_t& row : places_) {
      row = static_cast<std::size_t>(std::lower_bound(sorted.begin(), sorted.end(), row) -
                                     sorted.begin());
    }
    next_ = 0;
    if (sorted == gathered_) return;
    gathered_ = sorted;
    const std::size_t d = all_.dims();
    const auto cycles = static_cast<double>(4 * sorted.size() * d);
    all_.job().run(all_.job().width_for(cycles), divide_up(sorted.size(), kMaxBlockRows),
                   [&](std::size_t task, std::size_t /*worker*/) {
                     const Rows rows =
                         Rows::listed(sorted).part(task * kMaxBlockRows, kMaxBlockRows);
                     if (all_.data().fits_float32()) {
                       read_rows(all_.data().source(), rows, &floats_[rows.first * d]);
                     } else {
                       read_rows(all_.data().source(), rows, &doubles_[rows.first * d]);
                     }
                   });
  }

  Points& all_;
  WeightedDraws by_weight_;
  Random random_;
  std::vector<std::size_t> rows_;
  std::size_t ahead_;     // batches gathered at once, or 0
  std::size_t capacity_;  // in rows
  Buffer<float> floats_;
  Buffer<double> doubles_;
  std::vector<std::size_t> places_;  // of the draws to come, among the gathered rows
  std::vector<std::size_t> gathered_;
  std::size_t next_ = 0;
  Points batch_;
};

}  // namespace kseed::detail
