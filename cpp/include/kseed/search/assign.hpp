// The main primitive: one pass that gives every row its nearest center, exactly.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "kseed/distance/points.hpp"
#include "kseed/search/nearest.hpp"
#include "kseed/search/pivots.hpp"

namespace kseed::detail {

// A visitor for a search, which writes each row's label.
inline auto write_labels(std::int32_t* labels) {
  return [labels](Block& block, const ScoreTile& tile, const Nearest& nearest) {
    block.scatter(tile, nearest.label, labels);
  };
}

// The nearest-center search for one set of centers. It uses pivots if they are faster.
class NearestSearch {
 public:
  NearestSearch(Points& points, const Centers& centers)
      : points_(points),
        centers_(centers),
        filter_(nearest_filter(points, centers, centers.all(), points.size())) {
    if (Pivots::are_faster(points, centers, filter_.share_of_float()))
      pivots_ = std::make_unique<Pivots>(points, centers);
  }

  // Calls visit(block, tile, nearest) for tiles that cover `rows`, which must be consecutive.
  template <class Visit>
  void for_each_nearest(Rows rows, const Visit& visit) {
    if (pivots_) return pivots_->for_each_nearest(rows, visit);
    points_.for_each_block(rows, centers_.size(), [&](Block& block, std::size_t /*offset*/) {
      for_each_nearest_in_block(
          block, centers_, filter_.subset(),
          [&](const ScoreTile& tile, const Nearest& nearest) { visit(block, tile, nearest); });
    });
  }

  // Each row's nearest center, and its squared distance to it.
  void assign(std::int32_t* labels, double* costs) {
    if (pivots_) pivots_->for_each_nearest(points_.all(), write_labels(labels));
    points_.for_each_block(
        points_.all(), pivots_ ? 0 : centers_.size(), [&](Block& block, std::size_t offset) {
          pivots_ ? block.count_distances(block.size())
                  : label_block(block, centers_, filter_.subset(), labels + offset);
          block.distances(centers_, labels + offset, costs + offset);
        });
  }

 private:
  Points& points_;
  const Centers& centers_;
  Filter filter_;
  std::unique_ptr<Pivots> pivots_;
};

template <class Visit>
void for_each_nearest(Points& points, const Centers& centers, const Visit& visit) {
  NearestSearch(points, centers).for_each_nearest(points.all(), visit);
}

inline void label_rows(Points& points, const Centers& centers, std::int32_t* labels) {
  if (centers.size() == 1) {
    check_rows(points);
    std::fill_n(labels, points.size(), 0);
    return points.job().count_distances(points.size());
  }
  for_each_nearest(points, centers, write_labels(labels));
  points.data().label_zero_rows(labels);
}

// Calls then(rows) for each window, while its rows are labeled and still in cache. Windows
// start at multiples of `unit`.
template <class Then>
void label_by_windows(Points& points, const Centers& centers, std::int32_t* labels,
                      std::size_t unit, const Then& then) {
  NearestSearch search(points, centers);
  const double cycles = static_cast<double>(points.size()) * points.cycles_to_score(centers.size());
  points.for_each_window(unit, [&](Rows window) {
    search.for_each_nearest(window, write_labels(labels));
    then(window);
    points.job().report_if_long(cycles, "assigning", window.first + window.count, points.size());
  });
}

// Gives a row the nearest center of the subset, if that is nearer than its labelled center.
inline void prefer_if_nearer(Points& points, const Centers& centers, CenterSubset subset,
                             std::int32_t* labels) {
  const Filter filter = nearest_filter(points, centers, subset, points.size());
  points.for_each_block(points.all(), subset.count, [&](Block& block, std::size_t offset) {
    std::int32_t rivals[kMaxBlockRows];
    double to_rival[kMaxBlockRows];
    double to_own[kMaxBlockRows];
    std::int32_t* own = labels + offset;
    label_block(block, centers, filter.subset(), rivals);
    block.distances(centers, rivals, to_rival);
    block.distances(centers, own, to_own);
    for (std::size_t slot = 0; slot < block.size(); ++slot)
      own[slot] =
          std::min(std::pair(to_own[slot], own[slot]), std::pair(to_rival[slot], rivals[slot]))
              .second;
  });
}

// Each row's squared distance to its labelled center.
inline void measure_labels(Points& points, const Centers& centers, const std::int32_t* labels,
                           double* costs) {
  points.for_each_block(points.all(), 0, [&](Block& block, std::size_t offset) {
    block.distances(centers, labels + offset, costs + offset);
    block.count_distances(block.size());
  });
}

// Each row's nearest center, and its squared distance to it.
inline void assign_rows(Points& points, const Centers& centers, std::int32_t* labels,
                        double* costs) {
  NearestSearch(points, centers).assign(labels, costs);
}

}  // namespace kseed::detail
