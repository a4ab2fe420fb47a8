// The rows that may change cluster under size limits, each with the centers that it may go to.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/rows_by_part.hpp"

namespace kseed::detail {

// Such a row is a *supply* node of the transportation problem. Supply s has the arcs from starts[s]
// up to starts[s + 1].
struct CandidateArcs {
  Buffer<std::size_t> rows;  // in increasing order
  Buffer<std::size_t> starts = {0};
  Buffer<std::int32_t> centers;
  Buffer<double> costs;

  // Under the cosine metric, a zero row counts as orthogonal to every center.
  static constexpr double kZeroRowCost = 2;

  std::size_t n_supplies() const { return rows.size(); }
  double cycles_to_scan() const { return 16 * static_cast<double>(centers.size()); }

  // Adds an arc from the current row to `center`. Returns false if the arc already exists.
  bool add_arc(std::int32_t center) {
    const auto first = centers.begin() + static_cast<std::ptrdiff_t>(starts.back());
    if (std::find(first, centers.end(), center) != centers.end()) return false;
    centers.push_back(center);
    return true;
  }

  // A row with one arc has no choice, and is left out.
  void end_row(std::size_t row) {
    if (centers.size() < starts.back() + 2) return centers.resize(starts.back());
    rows.push_back(row);
    starts.push_back(centers.size());
  }

  static CandidateArcs joined(std::vector<CandidateArcs> parts, Job& job) {
    std::vector<std::pair<std::size_t, std::size_t>> firsts = {{0, 0}};  // supply and arc
    for (const CandidateArcs& part : parts) {
      const auto [supply, arc] = firsts.back();
      firsts.emplace_back(supply + part.n_supplies(), arc + part.centers.size());
    }
    CandidateArcs all;
    all.rows.resize(firsts.back().first);
    all.starts.resize(firsts.back().first + 1);
    all.centers.resize(firsts.back().second);
    job.run(job.workers_for(all.cycles_to_scan()), parts.size(),
            [&](std::size_t index, std::size_t /*worker*/) {
              const CandidateArcs part = std::move(parts[index]);
              const auto [supply, arc] = firsts[index];
              std::copy(part.rows.begin(), part.rows.end(), all.rows.data() + supply);
              std::copy(part.centers.begin(), part.centers.end(), all.centers.data() + arc);
              for (std::size_t i = 1; i <= part.n_supplies(); ++i)
                all.starts[supply + i] = arc + part.starts[i];
            });
    return all;
  }

  double cost(std::size_t supply, std::int32_t center) const {
    std::size_t at = starts[supply];
    for (; centers[at] != center; ++at) KSEED_ASSERT(at + 1 < starts[supply + 1]);
    return costs[at];
  }

  // Calls visit(supply, its cluster). The supplies of one cluster come in order, in one task.
  template <class Visit>
  void for_each_supply(const std::int32_t* labels, std::size_t k, Job& job,
                       const Visit& visit) const {
    // Even one worker takes many arcs in parts, so that what it writes stays in the cache.
    constexpr std::size_t kArcsInCache = std::size_t{1} << 16U;
    const std::size_t workers = job.workers_for(cycles_to_scan());
    RowsByPart parts;
    parts.sort({0, n_supplies()}, k, std::max(workers, centers.size() / kArcsInCache), job,
               [&](Rows run, RowsByPart::Entry* entries) {
                 for (std::size_t i = 0; i < run.count; ++i)
                   entries[i] = {labels[rows[run[i]]], static_cast<std::uint16_t>(i), true};
                 return run.count;
               });
    job.run(workers, parts.size(), [&](std::size_t part, std::size_t worker) {
      parts.for_each(part, [&](std::size_t supply, RowsByPart::Entry entry) {
        if (supply % 8192 == 0) job.checkpoint(worker);
        visit(supply, static_cast<std::size_t>(entry.cluster));
      });
    });
  }

  void measure(Points& points, const Centers& at) {
    ensure_size(costs, centers.size());
    points.for_each_block(Rows::listed(rows), 32, [&](Block& block, std::size_t first) {
      Pairs pairs;
      double* out = &costs[starts[first]];
      for (std::size_t slot = 0; slot < block.size(); ++slot) {
        for (std::size_t i = starts[first + slot]; i < starts[first + slot + 1]; ++i) {
          pairs.add(slot, centers[i]);
          if (pairs.count < kMaxBlockRows) continue;
          block.distances(at, pairs, out);
          out += std::exchange(pairs.count, 0);
        }
      }
      block.distances(at, pairs, out);
      block.count_distances(starts[first + block.size()] - starts[first]);
    });
    for (std::size_t supply = 0; points.weights().any_zero_row() && supply < n_supplies();
         ++supply) {
      if (points.weights().is_zero_row(rows[supply]))
        std::fill(costs.data() + starts[supply], costs.data() + starts[supply + 1], kZeroRowCost);
    }
  }
};

}  // namespace kseed::detail
