// The batches of a mini-batch fit: rows drawn by weight, with replacement.
#pragma once

#include <cstddef>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/sum_tree.hpp"

namespace kseed::detail {

class Batches {
 public:
  Batches(Points& all, std::size_t size, Random random)
      : all_(all),
        by_weight_(all.size(), all.weights(), all.job()),
        random_(random),
        rows_(size),
        batch_(all.scaling(), all.data().select(rows_), all.job()) {}

  // The current batch. Its rows change with each call of draw().
  Points& batch() { return batch_; }
  double total_weight() const { return all_.weights().unscaled(by_weight_.total()); }

  void draw() {
    for (std::size_t& row : rows_) row = by_weight_.draw(random_);
  }

 private:
  Points& all_;
  WeightedDraws by_weight_;
  Random random_;
  std::vector<std::size_t> rows_;
  Points batch_;
};

}  // namespace kseed::detail
