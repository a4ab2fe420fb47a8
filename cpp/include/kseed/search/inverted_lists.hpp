// An inverted file (IVF) over the centers. Each center is listed in its nearest cell, and a row is
// scored only against the lists of its few nearest cells, which are its *probes*.
//
// The search is approximate. It is exact among the probed lists, so its result depends on neither
// the filter nor X's storage.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/distance/panels.hpp"
#include "kseed/rows/groups.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/panel_search.hpp"
#include "kseed/search/probes.hpp"

namespace kseed::detail {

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

// A row, and its turn in a search. Rows with close turns tend to be close to each other.
struct RowInTurn {
  std::size_t row;
  std::size_t turn;
};

class InvertedLists {
 public:
  // Takes a row and its nearest centers, the nearest first.
  using Visit = FunctionRef<void(RowInTurn, const Neighbor*)>;

  // `rows` must be all the rows if the probes have a table.
  InvertedLists(Points& points, Rows rows, const Probes& probes, const Centers& centers,
                CenterSubset subset)
      : points_(points),
        rows_(rows),
        probes_(probes),
        centers_(centers),
        scored_(probes.count * (subset.count / probes.cells->size() + kPanel / 2)),
        filter_(unprojected_filter(points, centers, subset,
                                   {rows, rows.count, static_cast<double>(scored_)})),
        quantized_(filter_.subset().sketch.quantized),
        first_panels_(probes.cells->size() + 1) {
    const std::vector<std::int32_t> cells = cells_of(centers, subset, *probes.cells, points.job());
    lists_.sort(probes.cells->size(), [&](const auto& put) {
      for (std::size_t i = 0; i < subset.count; ++i)
        put(static_cast<std::size_t>(cells[i]), subset.indices[i]);
    });
    pack_lists();
  }

  // Visits the rows whose lists hold at least `count` centers, and returns the others, in order.
  std::vector<RowInTurn> search(std::size_t count, Visit visit) {
    // Windows bound the memory of the rows that are sorted by cell, and the part of X in use.
    constexpr std::size_t kWindow = std::size_t{1} << 18U;
    const double cycles = static_cast<double>(rows_.count) * points_.cycles_to_score(scored_);
    std::vector<std::unique_ptr<Worker>> workers(points_.job().most_workers());
    for (std::size_t first = 0; first < rows_.count; first += kWindow) {
      const Rows window = rows_.part(first, kWindow);
      for_each_block_by_cell(window, [&](Block& block, std::size_t offset, ProbesOfSlot probes_of) {
        std::unique_ptr<Worker>& worker = workers[block.worker()];
        if (!worker) worker = std::make_unique<Worker>(centers_, lanes_.data(), count);
        search_block(block, probes_of, *worker);
        for (std::size_t slot = 0; slot < block.size(); ++slot) {
          const RowInTurn row = {block.row(slot), first + offset + slot};
          const std::vector<Neighbor>& found = worker->search[slot];
          found.size() == count ? visit(row, found.data()) : worker->left_out.push_back(row);
        }
      });
      points_.job().report_if_long(cycles, "searching cells", first + window.count, rows_.count);
    }
    std::vector<RowInTurn> left_out;
    for (const auto& worker : workers) {
      if (worker) left_out.insert(left_out.end(), worker->left_out.begin(), worker->left_out.end());
    }
    std::sort(left_out.begin(), left_out.end(),
              [](RowInTurn a, RowInTurn b) { return a.row < b.row; });
    return left_out;
  }

 private:
  using ProbesOfSlot = FunctionRef<const CellIndex*(std::size_t)>;

  static constexpr std::size_t kPanelsAtOnce = 2;
  static constexpr std::size_t kRowsAtOnce = 64;

  struct Worker {
    Worker(const Centers& centers, const PanelLanes* lanes, std::size_t count)
        : search(centers, lanes, count) {}

    PanelSearch search;
    float tiles[kPanelsAtOnce * kRowsAtOnce * kPanel];
    Groups<std::int32_t> slots;  // by the cells that they probe
    std::vector<RowInTurn> left_out;
  };

  // Loads the rows in the order of their nearest cells, as rows of one cell share most probes.
  void for_each_block_by_cell(Rows window,
                              FunctionRef<void(Block&, std::size_t, ProbesOfSlot)> body) {
    Buffer<CellIndex> table;
    const Probes probes = probes_.table != nullptr
                              ? probes_.from(window.first)
                              : find_probes(points_, window, *probes_.cells, probes_.count, table);
    const auto sorted = rows_by_label({0, window.count}, probes.cells->size(),
                                      [&](std::size_t i) { return *probes.of(i); });
    const double cycles_each = points_.cycles_to_read() + points_.cycles_to_score(scored_);
    const std::size_t workers =
        points_.job().workers_for(static_cast<double>(window.count) * cycles_each);
    const std::size_t length = block_rows(window.count, workers);
    points_.run_on(workers, divide_up(window.count, length), [&](std::size_t task, Block& block) {
      const Rows in_window = Rows::listed(sorted.all()).part(task * length, length);
      std::vector<std::size_t> rows(in_window.count);
      for (std::size_t slot = 0; slot < rows.size(); ++slot) rows[slot] = window[in_window[slot]];
      block.load(Rows::listed(rows));
      body(block, task * length, [&](std::size_t slot) { return probes.of(in_window[slot]); });
    });
  }

  // Enough rows that several share each list that a block reads from memory, if they fit.
  std::size_t block_rows(std::size_t rows, std::size_t workers) const {
    constexpr std::size_t kRowsPerList = 32;
    constexpr std::size_t kBytesPerWorker = std::size_t{1} << 19U;
    constexpr std::size_t kBytesPerCenterValue = 2;  // for all workers together
    constexpr std::size_t kTasksPerWorker = 4;
    const Data& data = points_.data();
    const std::size_t bytes_each =
        PanelSearch::kBytesPerRow +
        data.width() * ((quantized_ != nullptr ? 2 : 4) + (data.is_read_in_place() ? 0 : 12));
    const std::size_t bytes =
        kBytesPerWorker + kBytesPerCenterValue * centers_.size() * data.dims() / workers;
    const std::size_t wanted = kRowsPerList * probes_.cells->size() / probes_.count;
    const std::size_t most = std::min(bytes / bytes_each, rows / (kTasksPerWorker * workers));
    return round_up(std::min(wanted, most) + 1, kPanel);
  }

  void pack_lists() {
    std::vector<CenterSubset> subsets;
    for (std::size_t cell = 0; cell < probes_.cells->size(); ++cell) {
      const auto list = lists_[cell];
      for (std::size_t first = 0; first < list.size(); first += kPanel)
        subsets.push_back({list.data() + first, std::min(kPanel, list.size() - first)});
      first_panels_[cell + 1] = subsets.size();
    }
    lanes_.resize(subsets.size());
    const float* slack = quantized_ != nullptr ? quantized_->slack() : centers_.slack();
    const auto describe = [&](std::size_t panel) {
      const CenterSubset subset = subsets[panel];
      lanes_[panel].used = (1U << subset.count) - 1;
      for (std::size_t lane = 0; lane < subset.count; ++lane)
        lanes_[panel].slack[lane] = slack[lanes_[panel].centers[lane] = subset.indices[lane]];
      return subset;
    };
    panels_.pack(quantized_ != nullptr ? quantized_->packed() : centers_.packed(), subsets.size(),
                 describe, points_.job());
  }

  void search_block(Block& block, ProbesOfSlot probes_of, Worker& worker) const {
    std::vector<std::int32_t> all(block.size());
    std::iota(all.begin(), all.end(), 0);
    block.prepare(centers_.scaling(), quantized_, all.data(), all.size());
    const auto probe = [&](std::size_t first_rank, std::size_t end_rank) {
      worker.slots.sort(probes_.cells->size(), [&](const auto& put) {
        for (std::size_t slot = 0; slot < block.size(); ++slot) {
          const CellIndex* cells = probes_of(slot);
          for (std::size_t rank = first_rank; rank < end_rank; ++rank) put(cells[rank], all[slot]);
        }
      });
      for (std::size_t cell = 0; cell < probes_.cells->size(); ++cell) {
        if (worker.slots[cell].size() > 0) score_list(block, cell, worker);
      }
    };
    worker.search.start(block);
    // A row's own cell goes first, as it tightens the limit most.
    probe(0, 1);
    worker.search.tighten();
    probe(1, probes_.count);
    worker.search.finish();
  }

  void score_list(Block& block, std::size_t cell, Worker& worker) const {
    const auto slots = worker.slots[cell];
    const std::size_t end = first_panels_[cell + 1];
    for (std::size_t done = 0; done < slots.size(); done += kRowsAtOnce) {
      const std::int32_t* some = slots.data() + done;
      const std::size_t n_rows = std::min(kRowsAtOnce, slots.size() - done);
      for (std::size_t first = first_panels_[cell]; first < end; first += kPanelsAtOnce) {
        const std::size_t n_panels = std::min(kPanelsAtOnce, end - first);
        block.score_slots(panels_[first], n_panels, some, n_rows, worker.tiles);
        for (std::size_t i = 0; i < n_panels; ++i)
          worker.search.add(worker.tiles + i * n_rows * kPanel, first + i, some, n_rows);
      }
    }
    block.count_distances(slots.size() * lists_[cell].size());
    if (slots.size() * lists_[cell].size() * centers_.dims() > 1U << 22U) block.checkpoint();
  }

  Points& points_;
  Rows rows_;
  Probes probes_;
  const Centers& centers_;
  std::size_t scored_;  // lanes per row, about
  Filter filter_;
  const QuantizedCenters* quantized_;
  Groups<std::int32_t> lists_;
  std::vector<std::size_t> first_panels_;
  std::vector<PanelLanes> lanes_;
  Panels panels_;
};

// Visits each row with the `count` nearest centers that its probes find.
inline void for_each_probed(Points& points, const Probes& probes, const Centers& centers,
                            std::size_t count, InvertedLists::Visit visit) {
  if (probes.empty()) {
    return for_each_several_nearest(
        points, points.all(), centers, count,
        [&](std::size_t row, const auto& nearest) { visit({row, row}, nearest.data()); });
  }
  const std::vector<RowInTurn> left_out =
      InvertedLists(points, points.all(), probes, centers, centers.all()).search(count, visit);
  if (left_out.empty()) return;
  std::vector<std::size_t> rows(left_out.size());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = left_out[i].row;
  for_each_several_nearest(
      points, Rows::listed(rows), centers, count,
      [&](std::size_t i, const auto& nearest) { visit(left_out[i], nearest.data()); });
}

inline void label_by_probes(Points& points, const Probes& probes, const Centers& centers,
                            std::int32_t* labels) {
  if (probes.empty()) return label_rows(points, centers, labels);
  for_each_probed(points, probes, centers, 1, [&](RowInTurn each, const Neighbor* nearest) {
    labels[each.row] = nearest->second;
  });
}

}  // namespace kseed::detail
