// Consecutive rows, grouped by ranges of their labels so that a worker finds its own with no scan.
// Each run of rows is sorted on its own, in parallel, into two bytes for each row.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

class RowsByPart {
 public:
  static constexpr std::size_t kMostParts = 256;

  // Part p has the labels from p * k / parts on.
  RowsByPart(Rows rows, const std::int32_t* labels, std::size_t k, std::size_t parts, Job& job)
      : rows_(rows),
        parts_(parts),
        places_(rows.count),
        starts_(divide_up(rows.count, kRun) * (parts + 1)) {
    KSEED_ASSERT(rows.list == nullptr && parts <= kMostParts);
    std::vector<std::uint8_t> part_of(k);
    for (std::size_t part = 0; part < parts; ++part) {
      std::fill(part_of.data() + part * k / parts, part_of.data() + (part + 1) * k / parts,
                static_cast<std::uint8_t>(part));
    }
    job.for_each_index(divide_up(rows.count, kRun), 6 * kRun, [&](std::size_t run) {
      const Rows some = rows.part(run * kRun, kRun);
      const auto part_at = [&](std::size_t place) -> std::size_t {
        return part_of[static_cast<std::size_t>(labels[some.first + place])];
      };
      std::uint16_t next[kMostParts + 1] = {};
      for (std::size_t place = 0; place < some.count; ++place) ++next[part_at(place) + 1];
      std::partial_sum(next, next + parts + 1, next);
      std::copy_n(next, parts + 1, &starts_[run * (parts + 1)]);
      for (std::size_t place = 0; place < some.count; ++place)
        places_[run * kRun + next[part_at(place)]++] = static_cast<std::uint16_t>(place);
    });
  }

  // Calls visit(row) for each row of the part, in order.
  template <class Visit>
  void for_each(std::size_t part, const Visit& visit) const {
    for (std::size_t run = 0; run * kRun < rows_.count; ++run) {
      const std::uint16_t* start = &starts_[run * (parts_ + 1) + part];
      for (std::size_t at = start[0]; at < start[1]; ++at)
        visit(rows_.first + run * kRun + places_[run * kRun + at]);
    }
  }

 private:
  static constexpr std::size_t kRun = 4096;

  Rows rows_;
  std::size_t parts_;
  Buffer<std::uint16_t> places_;  // within their run
  Buffer<std::uint16_t> starts_;  // for each run, of each part's places
};

}  // namespace kseed::detail
