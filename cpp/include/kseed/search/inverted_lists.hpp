// An inverted file (IVF) over the centers. Each center is listed in its nearest cell, and a row is
// scored only against the lists of its few nearest cells, which are its *probes*.
//
// The search is approximate. It is exact among the probed lists, so its result depends on neither
// the filter nor X's storage.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

using CellIndex = std::uint16_t;

// A view of the rows' probes. With none, every row is scored against every center.
struct Probes {
  const Centers* cells = nullptr;
  const CellIndex* table = nullptr;  // for each row, nearest first
  std::size_t stride = 0;
  std::size_t count = 0;
  const std::size_t* selection = nullptr;  // the table's row for each row, if they differ

  bool empty() const { return count == 0; }
  const CellIndex* of(std::size_t row) const {
    return table + (selection != nullptr ? selection[row] : row) * stride;
  }
  Probes select(const std::size_t* rows) const { return {cells, table, stride, count, rows}; }
};

// Writes the probes of `rows` to their places in `table`.
inline Probes find_probes(Points& points, Rows rows, const Centers& cells, std::size_t count,
                          Buffer<CellIndex>& table) {
  CellIndex* out = ensure_size(table, points.size() * count);
  for_each_several_nearest(points, rows, cells, count, [&](std::size_t i, const auto& nearest) {
    for (std::size_t rank = 0; rank < count; ++rank)
      out[rows[i] * count + rank] = static_cast<CellIndex>(nearest[rank].second);
  });
  return {&cells, out, count, count};
}

// The nearest cell of each center in the subset.
inline std::vector<std::int32_t> cells_of(const Centers& centers, CenterSubset subset,
                                          const Centers& cells, Job& job) {
  const std::vector<std::size_t> indices(subset.indices, subset.indices + subset.count);
  const CentersAsRows as_rows(centers, indices, job);
  Points placed(centers.scaling(), Data(as_rows.source()).select(indices), job);
  std::vector<std::int32_t> found(subset.count);
  label_rows(placed, cells, found.data());
  return found;
}

class InvertedLists {
 public:
  // Takes a row and its nearest centers, the nearest first.
  using Visit = FunctionRef<void(std::size_t, const Neighbor*)>;

  InvertedLists(Points& points, Rows rows, const Probes& probes, const Centers& centers,
                CenterSubset subset)
      : points_(points),
        rows_(rows),
        probes_(probes),
        centers_(centers),
        scored_(probes.count * subset.count / probes.cells->size() + 1),
        filter_(filter_for(subset)),
        quantized_(filter_.subset().sketch.quantized),
        packed_(quantized_ != nullptr ? quantized_->packed() : centers.packed()),
        first_panels_(probes.cells->size() + 1) {
    Job& job = points.job();
    const std::vector<std::int32_t> cells = cells_of(centers, subset, *probes.cells, job);
    lists_.sort(probes.cells->size(), [&](const auto& put) {
      for (std::size_t i = 0; i < subset.count; ++i)
        put(static_cast<std::size_t>(cells[i]), subset.indices[i]);
    });
    for (std::size_t cell = 0; cell < probes.cells->size(); ++cell)
      first_panels_[cell + 1] = first_panels_[cell] + divide_up(lists_[cell].size(), kPanel);
    panels_.resize(first_panels_.back() * packed_.panel_size());
    const auto cycles_each =
        static_cast<double>(panels_.size()) / static_cast<double>(probes.cells->size());
    job.for_each_index(probes.cells->size(), cycles_each, [&](std::size_t cell) {
      for (std::size_t panel = first_panels_[cell]; panel < first_panels_[cell + 1]; ++panel)
        packed_.write_panel(centers_of(cell, panel), &panels_[panel * packed_.panel_size()]);
    });
  }

  // Visits the rows whose lists hold at least `count` centers, and returns the others.
  std::vector<std::size_t> search(std::size_t count, Visit visit) {
    // Windows bound the memory of the rows that are sorted by cell.
    constexpr std::size_t kWindow = std::size_t{1} << 18U;
    const double cycles = static_cast<double>(rows_.count) * points_.cycles_to_score(scored_);
    std::vector<std::size_t> left_out;
    for (std::size_t first = 0; first < rows_.count; first += kWindow) {
      const Rows window = rows_.part(first, kWindow);
      // Rows of one cell share most of their probes.
      const auto sorted = rows_by_label(window, probes_.cells->size(),
                                        [&](std::size_t row) { return *probes_.of(row); });
      std::vector<std::vector<std::size_t>> of_blocks(divide_up(window.count, kPanel));
      points_.for_each_block(Rows::listed(sorted.all()), scored_,
                             [&](Block& block, std::size_t offset) {
                               Search(*this, block, count).run(visit, of_blocks[offset / kPanel]);
                             });
      for (const auto& some : of_blocks) left_out.insert(left_out.end(), some.begin(), some.end());
      points_.job().report_if_long(cycles, "searching cells", first + window.count, rows_.count);
    }
    std::sort(left_out.begin(), left_out.end());
    return left_out;
  }

 private:
  // The search for one block. Each row keeps its lowest upper bounds, the last of which is its
  // limit. The centers that score within the limit wait to be measured until it has tightened.
  class Search {
   public:
    Search(const InvertedLists& lists, Block& block, std::size_t count)
        : lists_(lists),
          block_(block),
          count_(count),
          center_slack_(lists.quantized_ != nullptr ? lists.quantized_->slack()
                                                    : lists.centers_.slack()),
          uppers_(block.size() * count, kFloatInfinity),
          nearest_(block.size() * count, {kInfinity, kNoCenter}) {}

    void run(Visit visit, std::vector<std::size_t>& left_out) {
      std::int32_t all[kMaxBlockRows];
      std::iota(all, all + block_.size(), 0);
      block_.prepare(lists_.centers_.scaling(), lists_.quantized_, all, block_.size());
      // A row's own cell goes first, as it tightens the limit most.
      probe(0, 1);
      probe(1, lists_.probes_.count);
      measure_waiting();
      for (std::size_t slot = 0; slot < block_.size(); ++slot) {
        const Neighbor* nearest = &nearest_[slot * count_];
        nearest[count_ - 1].second != kNoCenter ? visit(block_.row(slot), nearest)
                                                : left_out.push_back(block_.row(slot));
      }
    }

   private:
    static constexpr std::int32_t kNoCenter = INT32_MAX;
    static constexpr std::size_t kMostWaiting = 16384;  // bounds the memory where scores tie

    struct Candidate {
      std::int32_t slot;
      std::int32_t center;
      float score;
    };

    float& limit_of(std::int32_t slot) {
      return uppers_[static_cast<std::size_t>(slot) * count_ + count_ - 1];
    }

    // Replaces the last of `count_` sorted values, if `value` is lower.
    template <class T>
    void insert(T* sorted, const T& value) const {
      std::size_t at = count_ - 1;
      if (!(value < sorted[at])) return;
      for (; at > 0 && value < sorted[at - 1]; --at) sorted[at] = sorted[at - 1];
      sorted[at] = value;
    }

    void probe(std::size_t first_rank, std::size_t end_rank) {
      const std::size_t n_cells = lists_.probes_.cells->size();
      slots_.sort(n_cells, [&](const auto& put) {
        for (std::size_t slot = 0; slot < block_.size(); ++slot) {
          const CellIndex* cells = lists_.probes_.of(block_.row(slot));
          for (std::size_t rank = first_rank; rank < end_rank; ++rank)
            put(cells[rank], static_cast<std::int32_t>(slot));
        }
      });
      for (std::size_t cell = 0; cell < n_cells; ++cell) {
        if (slots_[cell].size() > 0) score_list(cell, slots_[cell].data(), slots_[cell].size());
      }
    }

    void score_list(std::size_t cell, const std::int32_t* slots, std::size_t count) {
      float limits[kMaxBlockRows];
      for (std::size_t i = 0; i < count; ++i) limits[i] = limit_of(slots[i]);
      for (auto panel = lists_.first_panels_[cell]; panel < lists_.first_panels_[cell + 1];
           ++panel) {
        const CenterSubset subset = lists_.centers_of(cell, panel);
        block_.score_slots(
            lists_.packed_.panel_at(&lists_.panels_[panel * lists_.packed_.panel_size()]), slots,
            count, tile_);
        std::uint16_t masks[kMaxBlockRows];
        float unused[kMaxBlockRows];
        kernels().filter.split_tile_rows(tile_, count, limits, masks, unused);
        for (std::size_t i = 0; i < count; ++i) {
          if (masks[i] == 0) continue;
          for_each_bit(masks[i] & ((1U << subset.count) - 1), [&](std::size_t lane) {
            consider({slots[i], subset.indices[lane], tile_[i * kPanel + lane]});
          });
          limits[i] = limit_of(slots[i]);
        }
        if (waiting_.size() >= kMostWaiting) measure_waiting();
      }
      block_.count_distances(count * lists_.lists_[cell].size());
      if (count * lists_.lists_[cell].size() * lists_.centers_.dims() > 1U << 22U)
        block_.checkpoint();
    }

    void consider(Candidate candidate) {
      if (candidate.score > limit_of(candidate.slot)) return;
      const auto slot = static_cast<std::size_t>(candidate.slot);
      waiting_.push_back(candidate);
      insert(&uppers_[slot * count_],
             candidate.score + block_.slack_of(slot) + center_slack_[candidate.center]);
    }

    void measure_waiting() {
      Pairs pairs;
      for (std::size_t at = 0; at < waiting_.size(); ++at) {
        const auto [slot, center, score] = waiting_[at];
        pairs.add(static_cast<std::size_t>(slot), center, !(score > limit_of(slot)));
        if (pairs.count < kMaxBlockRows && at + 1 < waiting_.size()) continue;
        double squares[kMaxBlockRows];
        block_.distances(lists_.centers_, pairs, squares);
        for (std::size_t i = 0; i < pairs.count; ++i)
          insert(&nearest_[pairs.slot(i) * count_], Neighbor(squares[i], pairs.centers[i]));
        pairs.count = 0;
      }
      waiting_.clear();
    }

    const InvertedLists& lists_;
    Block& block_;
    std::size_t count_;
    const float* center_slack_;
    std::vector<float> uppers_;
    std::vector<Neighbor> nearest_;
    std::vector<Candidate> waiting_;
    Groups<std::int32_t> slots_;  // by the cells that they probe
    alignas(kCacheLine) float tile_[kMaxBlockRows * kPanel];
  };

  Filter filter_for(CenterSubset subset) const {
    Filter::Pass pass = {rows_, rows_.count, static_cast<double>(scored_)};
    pass.may_project = false;
    return nearest_filter(points_, centers_, subset, pass);
  }

  CenterSubset centers_of(std::size_t cell, std::size_t panel) const {
    const std::size_t first = (panel - first_panels_[cell]) * kPanel;
    return {lists_[cell].data() + first, std::min(kPanel, lists_[cell].size() - first)};
  }

  Points& points_;
  Rows rows_;
  Probes probes_;
  const Centers& centers_;
  std::size_t scored_;  // centers per row, about
  Filter filter_;
  const QuantizedCenters* quantized_;
  Packed packed_;
  Groups<std::int32_t> lists_;
  std::vector<std::size_t> first_panels_;
  Buffer<float> panels_;
};

// Visits each row with the `count` nearest centers that its probes find.
inline void for_each_probed(Points& points, const Probes& probes, const Centers& centers,
                            std::size_t count, InvertedLists::Visit visit) {
  std::vector<std::size_t> left_out;
  if (!probes.empty())
    left_out =
        InvertedLists(points, points.all(), probes, centers, centers.all()).search(count, visit);
  const Rows rest = probes.empty() ? points.all() : Rows::listed(left_out);
  if (rest.count == 0) return;
  for_each_several_nearest(points, rest, centers, count, [&](std::size_t i, const auto& nearest) {
    visit(rest[i], nearest.data());
  });
}

inline void label_by_probes(Points& points, const Probes& probes, const Centers& centers,
                            std::int32_t* labels) {
  if (probes.empty()) return label_rows(points, centers, labels);
  for_each_probed(points, probes, centers, 1,
                  [&](std::size_t row, const Neighbor* nearest) { labels[row] = nearest->second; });
}

}  // namespace kseed::detail
