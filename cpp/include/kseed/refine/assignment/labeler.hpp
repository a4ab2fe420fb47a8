// Lloyd's assignment step. Size limits aside, every kind gives the same labels, and differs in the
// distances it skips.
#pragma once

#include <cstdint>
#include <vector>

#include "kseed/distance/points.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

class Labeler {
 public:
  Labeler() = default;
  Labeler(const Labeler&) = delete;
  Labeler& operator=(const Labeler&) = delete;
  virtual ~Labeler() = default;

  virtual void label(const Centers& centers, std::int32_t* labels) = 0;

  // `labels` are those of the last call, and moves[c] is the square of how far center c has moved.
  virtual void relabel(const Centers& centers, const std::vector<double>& moves,
                       std::int32_t* labels) = 0;

  // A kind may choose among only some of the centers for a while. It is asked to search them all
  // before a run may end, and to finish with the best labels of all.
  virtual bool has_searched_all() const { return true; }
  virtual void search_all(const Centers& /*centers*/, std::int32_t* /*labels*/) {}
  virtual void finish(const Centers& /*centers*/, std::int32_t* /*labels*/) {}
};

class FullLabeler final : public Labeler {
 public:
  explicit FullLabeler(Points& points) : points_(points) {}

  void label(const Centers& centers, std::int32_t* labels) override {
    const Filter filter = nearest_filter(points_, centers, centers.all(), points_.size());
    points_.for_each_block(points_.all(), centers.size(), [&](Block& block, std::size_t offset) {
      label_block(block, centers, filter.subset(), labels + offset);
    });
  }
  void relabel(const Centers& centers, const std::vector<double>& /*moves*/,
               std::int32_t* labels) override {
    label(centers, labels);
  }

 private:
  Points& points_;
};

}  // namespace kseed::detail
