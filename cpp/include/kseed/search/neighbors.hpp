// For each center, the centers nearest to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

// The exact distance for fewer than eight columns, inlined. Dims is d, or 0 if that is not known.
template <std::size_t Dims>
double short_distance(const double* a, const double* b, std::size_t d) {
  KSEED_ASSERT(d < 8 && (Dims == 0 || Dims == d));
  double total = square(a[0] - b[0]);
  for (std::size_t j = 1; j < (Dims != 0 ? Dims : d); ++j) total += square(a[j] - b[j]);
  return total;
}

class Neighbors {
 public:
  struct Entry {
    std::int32_t center;
    float apart;  // the distance, not squared, rounded down
  };

  std::size_t length() const { return length_; }

  // length() entries, nearest first, and then one whose `apart` bounds all the centers not listed.
  const Entry* of(std::size_t center) const { return &entries_[center * (length_ + 1)]; }

  // Scans outward in the order of the widest column, which in low dimension prunes most centers.
  void find(const Centers& centers, std::size_t length, Job& job) {
    length_ = std::min(length, centers.size() - 1);
    entries_.resize(centers.size() * (length_ + 1));
    sort_along_widest_column(centers);
    const double cycles_each =
        100 * static_cast<double>(length_) + static_cast<double>(length_ * centers.dims());
    job.for_each_range(centers.size(), cycles_each, [&](std::size_t begin, std::size_t end) {
      std::vector<Found> found;
      std::vector<std::uint8_t> listed(centers.size());
      for (std::size_t place = begin; place < end; ++place) find_for(place, centers, found, listed);
    });
    known_ = true;
  }

 private:
  struct Found {
    double squared;
    std::int32_t center;
    bool operator<(const Found& other) const {
      return squared < other.squared || (squared == other.squared && center < other.center);
    }
  };

  void sort_along_widest_column(const Centers& centers) {
    if (sorted_.empty()) {
      double widest = -1;
      for (std::size_t j = 0; j < centers.dims(); ++j) {
        double width = 0;
        for (std::size_t c = 1; c < centers.size(); ++c)
          width += std::abs(centers[c][j] - centers[c - 1][j]);
        if (width > widest) column_ = j;
        widest = std::max(widest, width);
      }
      sorted_.resize(centers.size());
      std::iota(sorted_.begin(), sorted_.end(), 0);
    }
    std::sort(sorted_.begin(), sorted_.end(), [&](std::size_t a, std::size_t b) {
      return centers[a][column_] < centers[b][column_];
    });
  }

  void find_for(std::size_t place, const Centers& centers, std::vector<Found>& found,
                std::vector<std::uint8_t>& listed) {
    const std::size_t k = centers.size();
    const std::size_t d = centers.dims();
    const std::size_t own = sorted_[place];
    const auto distance_to = [&](std::size_t other) {
      if (d == 2) return short_distance<2>(centers[own], centers[other], d);
      if (d == 3) return short_distance<3>(centers[own], centers[other], d);
      return kernels().on_doubles.distance(centers[own], centers[other], d);
    };
    Entry* entries = &entries_[own * (length_ + 1)];
    const std::size_t wanted = std::min(length_ + 1, k - 1);

    // Start from the previous call's neighbors, which are almost correct and almost sorted.
    found.clear();
    double limit = kInfinity;
    const auto insert = [&](Found next) {
      if (found.size() < wanted) found.push_back(next);
      std::size_t at = found.size() - 1;
      for (; at > 0 && next < found[at - 1]; --at) found[at] = found[at - 1];
      found[at] = next;
      if (found.size() == wanted) limit = found.back().squared;
    };
    for (std::size_t i = 0; known_ && i < wanted; ++i) {
      const auto other = static_cast<std::size_t>(entries[i].center);
      listed[other] = 1;
      insert({distance_to(other), entries[i].center});
    }
    const auto visit = [&](std::size_t at) {
      const std::size_t other = sorted_[at];
      if (square(centers[other][column_] - centers[own][column_]) > limit) return false;
      const double squared = listed[other] != 0 ? kInfinity : distance_to(other);
      if (squared < limit || (found.size() < wanted && listed[other] == 0))
        insert({squared, static_cast<std::int32_t>(other)});
      return true;
    };
    if (!known_ || wanted < k - 1) {
      bool go_left = true;
      bool go_right = true;
      for (std::size_t step = 1; go_left || go_right; ++step) {
        go_left = go_left && step <= place && visit(place - step);
        go_right = go_right && place + step < k && visit(place + step);
      }
    }
    for (std::size_t i = 0; known_ && i < wanted; ++i)
      listed[static_cast<std::size_t>(entries[i].center)] = 0;

    entries[length_] = {0, kFloatInfinity};
    for (std::size_t i = 0; i < wanted; ++i) {
      entries[i] = {found[i].center, centers.scaling().root_below(found[i].squared)};
    }
  }

  std::size_t length_ = 0;
  std::size_t column_ = 0;
  bool known_ = false;
  std::vector<std::size_t> sorted_;
  std::vector<Entry> entries_;
};

}  // namespace kseed::detail
