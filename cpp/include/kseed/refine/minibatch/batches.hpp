// The batches of a mini-batch fit: rows drawn by weight, with replacement.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/gather.hpp"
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
        gathered_data_(all.data()),
        batch_(all.scaling(), all.data().select(rows_), all.job()) {}

  // Its rows change with each call of draw().
  Points& batch() { return batch_; }
  double total_weight() const { return all_.weights().unscaled(by_weight_.total()); }

  void draw() {
    if (ahead_ == 0) {
      for (std::size_t& row : rows_) row = by_weight_.draw(random_);
      return;
    }
    if (next_ == places_.size()) draw_ahead();
    std::copy_n(&places_[next_], rows_.size(), rows_.begin());
    next_ += rows_.size();
    batch_.replace_data(gathered_data_.select(rows_));
  }

 private:
  static std::size_t batches_ahead(const Data& data, std::size_t size) {
    const Source& source = data.source();
    if (source.compressed() || source.cols < 32 || source.col_stride / 32 == 0) return 0;
    const std::size_t row_bytes = source.cols * source.element.bytes;
    const std::size_t fitting = spare_bytes(data.size(), source.bytes()) / row_bytes;
    const std::size_t most = std::min<std::size_t>(32, (std::size_t{1} << 19U) / size);
    return fitting >= data.size() ? most : std::min(most, fitting / size);
  }

  void draw_ahead() {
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
    gathered_ = std::move(sorted);
    gathered_data_ = gather(all_.data(), gathered_, {}, storage_, all_.job());
  }

  Points& all_;
  WeightedDraws by_weight_;
  Random random_;
  std::vector<std::size_t> rows_;
  std::size_t ahead_;  // batches gathered at once, or 0
  Buffer<char> storage_;
  Data gathered_data_;
  std::vector<std::size_t> places_;  // of the draws to come, among the gathered rows
  std::vector<std::size_t> gathered_;
  std::size_t next_ = 0;
  Points batch_;
};

}  // namespace kseed::detail
