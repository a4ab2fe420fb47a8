// Assignment with a lower bound for each row and each group of nearby centers (Yinyang: Ding, Zhao,
// Shen, Musuvathi and Mytkowicz, ICML 2015).
//
// A row *fails* a group if its lower bound is at most the distance to its own center, and is scored
// only against such groups. The rows that fail a group are gathered to fill the kernel's tiles. If
// rows fail many groups, or the filter is a projection, scoring them against all groups is faster.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/refine/assignment/center_groups.hpp"
#include "kseed/refine/assignment/labeler.hpp"
#include "kseed/rows/memory_allowance.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

class GroupBounds final : public Labeler {
 public:
  // The groups that a failed row is scored against. kCheaper decides by estimated time.
  enum Search : std::uint8_t { kCheaper, kFailedGroups, kAllGroups };

  GroupBounds(Points& points, const Centers& start)
      : GroupBounds(points, start, affordable_groups(points)) {}
  GroupBounds(Points& points, const Centers& start, std::size_t max_groups,
              Search search = kCheaper)
      : Labeler(points),
        search_(search),
        groups_(start, max_groups, points.job()),
        n_groups_(groups_.size()),
        upper_(round_up(points.size(), kPanel)),
        lower_(upper_.size() * n_groups_),
        own_moves_(start.size()),
        group_moves_(n_groups_),
        half_gaps_(start.size()) {
    std::fill(upper_.data() + points.size(), upper_.data() + upper_.size(), 0.0F);
  }

  void label(const Centers& centers, std::int32_t* labels) override {
    const Filter filter = filter_for_all_groups(centers, points_.size());
    points_.for_each_block(points_.all(), centers.size(), [&](Block& block, std::size_t) {
      search_all_groups(block, centers, filter.subset(), labels);
    });
  }

  void relabel(const Centers& centers, const std::vector<double>& moves,
               std::int32_t* labels) override {
    update_drifts(centers, moves);
    const Failures failures = sample_failures(labels);
    const auto n_failed =
        static_cast<std::size_t>(failures.rows * static_cast<double>(points_.size()));
    const double scored =
        failures.groups_each * static_cast<double>(centers.size()) / static_cast<double>(n_groups_);
    scores_ = static_cast<double>(n_failed) * scored;
    const double cycles_each =
        points_.cycles_to_read() + points_.cycles_to_score(centers.size()) / 16;
    if (search_ == kCheaper ? cycles_for_all_groups_ < cycles_by_groups(scored)
                            : search_ == kAllGroups) {
      if (failures.rows > kFailedShareForFullPass) return label(centers, labels);
      const Filter filter = filter_for_all_groups(centers, n_failed);
      return points_.for_each_range(cycles_each, [&](Block& block, Rows rows) {
        for_each_failed_block(block, rows, labels,
                              [&] { search_all_groups(block, centers, filter.subset(), labels); });
      });
    }
    const Filter filter = unprojected_filter(points_, centers, n_failed, scored);
    quantized_ = filter.subset().sketch.quantized;
    groups_.pack(quantized_ != nullptr ? quantized_->packed() : centers.packed(), points_.job());
    points_.for_each_range(cycles_each, [&](Block& block, Rows rows) {
      Batch batch(*this, block, centers, labels);
      for_each_failed_block(block, rows, labels, [&] { batch.search(); });
    });
  }

 private:
  // If a larger share of the rows fails, searching all rows is faster than gathering those.
  static constexpr double kFailedShareForFullPass = 0.7;

  static std::size_t affordable_groups(const Points& points) {
    constexpr std::size_t kUsedPerRow = 28;  // leaves room for one group at any size
    const std::size_t n = points.size();
    return spare_bytes(n, points.data().source().bytes(), kUsedPerRow) / sizeof(float) / n;
  }

  Filter filter_for_all_groups(const Centers& centers, std::size_t rows) {
    Filter filter = nearest_filter(points_, centers, groups_.by_place(), rows);
    cycles_for_all_groups_ = filter.cycles() + 20 + 2 * static_cast<double>(n_groups_);
    return filter;
  }

  // The cycles to search one failed row by groups: measure it against its own center, pack it, and
  // score `scored` centers one panel at a time, which is slower than a whole tile.
  double cycles_by_groups(double scored) const {
    const FilterCycles model = {static_cast<double>(points_.dims()), 1.2 * scored};
    const QuantizedKernels* quantized = quantized_candidate();
    const double to_score = std::min(
        model.in_float(), quantized != nullptr ? model.quantized(*quantized, 0.5) : kInfinity);
    return 50 + points_.cycles_to_read() + 2 * scored + to_score;
  }

  // Labels the rows of a block, and renews all their bounds.
  void search_all_groups(Block& block, const Centers& centers, CenterSubset subset,
                         std::int32_t* labels) {
    NearestOfSections sections;
    block.for_each_tile(centers, subset, [&](const ScoreTile& tile) {
      const Rows rows = block.rows().part(tile.first_slot, kPanel);
      std::optional<Nearest> before;
      if (tile.offset > 0) before = sections.before(tile);
      const Nearest& nearest = sections.add(block, centers, tile);
      // A row's own center is left out of its group's bound, until another takes its place.
      for (std::size_t lane = 0; lane < tile.lanes; ++lane) {
        if (nearest.tile_row[lane] < 0) continue;
        tile.scores[static_cast<std::size_t>(nearest.tile_row[lane]) * kPanel + lane] =
            kFloatInfinity;
        if (!before) continue;
        float& bound =
            lower(rows[lane], groups_.group_of(static_cast<std::size_t>(before->label[lane])));
        bound = std::min(bound, std::sqrt(std::max(before->lower[lane], 0.0F)) * kRoundDown);
      }
      bound_groups(rows, tile);
      if (!tile.is_last) return;
      float roots[kPanel];
      upper_roots(nearest, roots);
      block.scatter(tile, nearest.label, labels);
      block.scatter(tile, roots, upper_.data());
    });
  }

  // Sets the bounds of the groups in the tile's section. The first may have begun in an earlier
  // one.
  void bound_groups(Rows rows, const ScoreTile& tile) {
    const std::size_t end = tile.offset + tile.subset.count;
    std::size_t group = groups_.group_of(static_cast<std::size_t>(tile.subset.indices[0]));
    for (std::size_t place = tile.offset; place < end; place = groups_.first_place(++group)) {
      const bool has_begun = place > groups_.first_place(group);
      const bool is_direct = rows.list == nullptr && !has_begun;
      float roots[kPanel];
      kernels().filter.least_root(tile.scores + (place - tile.offset) * kPanel,
                                  std::min(end, groups_.first_place(group + 1)) - place,
                                  is_direct ? &lower(rows.first, group) : roots);
      for (std::size_t lane = 0; !is_direct && lane < rows.count; ++lane) {
        float& bound = lower(rows[lane], group);
        bound = has_begun ? std::min(bound, roots[lane]) : roots[lane];
      }
    }
  }

  // Loosens the rows' bounds. Loads the rows that fail, a block at a time, and calls body().
  template <class Body>
  void for_each_failed_block(Block& block, Rows rows, const std::int32_t* labels,
                             const Body& body) {
    const std::size_t capacity = points_.block_rows();
    std::size_t failed[kMaxBlockRows + kPanel];
    std::size_t count = 0;
    for (std::size_t offset = 0; offset < rows.count; offset += kPanel) {
      for_each_bit(loosen(rows.part(offset, kPanel), labels),
                   [&](std::size_t lane) { failed[count++] = rows.first + offset + lane; });
      while (count >= capacity || (count > 0 && offset + kPanel >= rows.count)) {
        const std::size_t taken = std::min(count, capacity);
        block.checkpoint();
        block.load(Rows::listed(failed, taken));
        body();
        count =
            static_cast<std::size_t>(std::copy(failed + taken, failed + count, failed) - failed);
      }
    }
  }

  struct Failures {
    double rows;         // the share of the rows that fail
    double groups_each;  // the mean number of groups that such a row fails
  };

  // Estimates on the pilot how many bounds will fail after the centers' moves.
  Failures sample_failures(const std::int32_t* labels) {
    const Rows pilot = points_.pilot(points_.size() / 64 + 1);
    std::size_t rows = 0;
    std::size_t groups = 0;
    for (std::size_t i = 0; i < pilot.count; ++i) {
      const std::size_t row = pilot[i];
      const auto label = static_cast<std::size_t>(labels[row]);
      const float upper = upper_[row] + own_moves_[label];
      const std::size_t before = groups;
      for (std::size_t group = 0; group < n_groups_; ++group) {
        const bool is_far = !gaps_.empty() && 2 * upper < gaps_[label * n_groups_ + group];
        groups += is_far || upper < lower(row, group) - group_moves_[group] ? 0 : 1;
      }
      rows += groups > before ? 1 : 0;
    }
    return {static_cast<double>(rows) / static_cast<double>(pilot.count),
            static_cast<double>(groups) / static_cast<double>(std::max<std::size_t>(rows, 1))};
  }

  // Sixteen rows' bounds form a tile, with a row for each group.
  float& lower(std::size_t row, std::size_t group) {
    return lower_[(row / kPanel * n_groups_ + group) * kPanel + row % kPanel];
  }

  void update_drifts(const Centers& centers, const std::vector<double>& moves) {
    std::fill(group_moves_.begin(), group_moves_.end(), 0.0F);
    for (std::size_t center = 0; center < centers.size(); ++center) {
      own_moves_[center] = moves[center] > 0 ? centers.scaling().root_above(moves[center]) : 0;
      float& group_move = group_moves_[groups_.group_of(center)];
      group_move = std::max(group_move, own_moves_[center]);
    }
    // One center that moves far loosens its whole group's bound. Distances between centers give a
    // second bound. They are used only if n ≥ 100·k, and measured again only if k² is at most 1/16
    // of the number of scores in the last iteration. Otherwise they shrink by the centers' moves.
    if (!points_.center_distances_are_cheap() || points_.size() < 100 * centers.size()) return;
    const bool are_measured =
        gaps_.empty() || 16 * square(static_cast<double>(centers.size())) <= scores_;
    if (are_measured) measure_gaps(centers);
    const auto cycles_each = static_cast<double>(20 + 8 * n_groups_);
    points_.job().for_each_index(centers.size(), cycles_each, [&](std::size_t center) {
      float* gaps = &gaps_[center * n_groups_];
      for (std::size_t group = 0; !are_measured && group < n_groups_; ++group)
        gaps[group] =
            (gaps[group] - (own_moves_[center] + group_moves_[group]) * kRoundUp) * kRoundDown;
      half_gaps_[center] = *std::min_element(gaps, gaps + n_groups_) / 2;
    });
  }

  void measure_gaps(const Centers& centers) {
    const std::size_t k = centers.size();
    gaps_.assign(k * n_groups_, kFloatInfinity);
    const double cycles_each = points_.cycles_to_score(k);
    points_.job().for_each_range(
        divide_up(k, kPanel), kPanel * cycles_each, [&](auto begin, auto end) {
          Buffer<float> tile(k * kPanel);
          Buffer<float> memory(centers.packed().panel_size());
          for (std::size_t index = begin; index < end; ++index) {
            const std::size_t first = index * kPanel;
            const std::size_t lanes = groups_.subset(index).count;
            centers.packed().write_panel(groups_.subset(index), memory.data());
            const Panel panel = centers.packed().panel_at(memory.data());
            kernels().filter.score({panel.values, panel.bias, 1, centers.items(), centers.bias(),
                                    groups_.by_place().indices, k, centers.dims()},
                                   tile.data());
            for (std::size_t lane = 0; lane < lanes; ++lane)
              tile[(first + lane) * kPanel + lane] = kFloatInfinity;
            for (std::size_t group = 0; group < n_groups_; ++group) {
              const std::size_t place = groups_.first_place(group);
              float roots[kPanel];
              kernels().filter.least_root(&tile[place * kPanel],
                                          groups_.first_place(group + 1) - place, roots);
              for (std::size_t lane = 0; lane < lanes; ++lane) {
                gaps_[groups_.center_at(first + lane) * n_groups_ + group] = roots[lane];
              }
            }
          }
        });
  }

  // Loosens up to 16 rows' bounds by the centers' moves. Returns a bit for each row that fails.
  unsigned loosen(Rows rows, const std::int32_t* labels) {
    float least[kPanel];
    kernels().filter.subtract(&lower(rows.first, 0), n_groups_, group_moves_.data(), least);
    float* uppers = &upper_[rows.first];
    unsigned failed = 0;
    for (std::size_t lane = 0; lane < rows.count; ++lane) {
      const auto label = static_cast<std::size_t>(labels[rows.first + lane]);
      const float upper = (uppers[lane] + own_moves_[label]) * kRoundUp;
      uppers[lane] = upper;
      failed |= static_cast<unsigned>(!(upper < std::max(least[lane], half_gaps_[label]))) << lane;
    }
    return failed;
  }

  // Searches one block of failed rows, group by group.
  class Batch {
   public:
    Batch(GroupBounds& bounds, Block& block, const Centers& centers, std::int32_t* labels)
        : bounds_(bounds),
          groups_(bounds.groups_),
          block_(block),
          centers_(centers),
          all_labels_(labels),
          capacity_(bounds.points_.block_rows()),
          group_masks_(bounds.n_groups_),
          counts_(bounds.n_groups_),
          slots_(counts_.size() * capacity_) {}

    void search() {
      rows_ = block_.rows().list;
      size_ = block_.size();
      tighten();
      list_failed_groups();
      for (std::size_t group = 0; group < counts_.size(); ++group) {
        if (counts_[group] > 0) search(group);
      }
    }

   private:
    void tighten() {
      for (std::size_t slot = 0; slot < size_; ++slot) labels_[slot] = all_labels_[rows_[slot]];
      block_.distances(centers_, labels_, best_);
      block_.count_distances(size_);
      for (std::size_t slot = 0; slot < size_; ++slot) note_best(slot);
    }

    void note_best(std::size_t slot) {
      bounds_.upper_[rows_[slot]] = centers_.scaling().root_above(best_[slot]);
      limits_[slot] = centers_.scaling().score_above(best_[slot]);
    }

    void list_failed_groups() {
      std::fill(counts_.begin(), counts_.end(), 0);
      const std::size_t n_groups = bounds_.n_groups_;
      std::uint8_t needed[kMaxBlockRows] = {};
      for (std::size_t slot = 0; slot < size_;) {
        const std::size_t first_row = rows_[slot] / kPanel * kPanel;
        std::size_t slot_of[kPanel];
        unsigned lanes = 0;
        for (; slot < size_ && rows_[slot] < first_row + kPanel; ++slot) {
          slot_of[rows_[slot] - first_row] = slot;
          lanes |= 1U << (rows_[slot] - first_row);
        }
        float* lowers = &bounds_.lower(first_row, 0);
        const float* uppers = &bounds_.upper_[first_row];
        kernels().filter.at_most(lowers, n_groups, uppers, group_masks_.data());
        for (std::size_t group = 0; group < n_groups; ++group) {
          for_each_bit(group_masks_[group] & lanes, [&](std::size_t lane) {
            const std::size_t own = slot_of[lane];
            needed[own] |=
                list_if_needed(own, group, uppers[lane], lowers[group * kPanel + lane]) ? 1 : 0;
          });
        }
      }
      std::int32_t prepared[kMaxBlockRows];
      std::size_t count = 0;
      for (std::size_t slot = 0; slot < size_; ++slot) {
        prepared[count] = static_cast<std::int32_t>(slot);
        count += needed[slot];
      }
      block_.prepare(centers_.scaling(), bounds_.quantized_, prepared, count);
    }

    bool list_if_needed(std::size_t slot, std::size_t group, float upper, float& lower) {
      if (!bounds_.gaps_.empty()) {
        const float gap =
            bounds_.gaps_[static_cast<std::size_t>(labels_[slot]) * bounds_.n_groups_ + group];
        const float beyond = (gap - upper) * kRoundDown;
        if (upper < beyond) {
          lower = beyond;
          return false;
        }
      }
      lower = kFloatInfinity;
      slots_[group * capacity_ + counts_[group]++] = static_cast<std::int32_t>(slot);
      return true;
    }

    // Recomputes a group's bound for the rows that fail it, and relabels those with a nearer
    // center.
    void search(std::size_t group) {
      const std::int32_t* slots = &slots_[group * capacity_];
      const std::size_t count = counts_[group];
      float limits[kMaxBlockRows];
      float least[kMaxBlockRows];
      for (std::size_t i = 0; i < count; ++i) limits[i] = limits_[slots[i]];
      std::fill_n(least, count, kFloatInfinity);
      std::size_t scored = 0;
      for (auto index = groups_.first_panel(group); index < groups_.first_panel(group + 1);
           ++index) {
        const CenterSubset subset = groups_.subset(index);
        std::uint16_t masks[kMaxBlockRows];
        block_.score_slots(groups_.panel(index), 1, slots, count, tile_);
        kernels().filter.split_tile_rows(tile_, count, limits, masks, roots_);
        for (std::size_t i = 0; i < count; ++i) {
          least[i] = std::min(least[i], roots_[i]);
          for_each_bit(masks[i], [&](std::size_t lane) {
            const auto slot = static_cast<std::size_t>(slots[i]);
            if (subset.indices[lane] != labels_[slot])
              compare_exactly(slot, static_cast<std::size_t>(subset.indices[lane]));
          });
        }
        scored += count * subset.count;
      }
      for (std::size_t i = 0; i < count; ++i) {
        float& lower = bounds_.lower(rows_[slots[i]], group);
        lower = std::min(lower, least[i]);
      }
      block_.count_distances(scored);
      if (count * centers_.dims() > 1U << 14U) block_.checkpoint();
    }

    // Keeps the nearer of `center` and the row's own center. The other lowers its group's bound.
    void compare_exactly(std::size_t slot, std::size_t center) {
      // A float32 estimate rules out most of the centers that pass a quantized filter.
      if (bounds_.quantized_ != nullptr) {
        const float score = block_.estimate(slot, centers_, center).lower;
        if (score > limits_[slot]) return join_bound(slot, center, std::sqrt(score) * kRoundDown);
      }
      double distance = block_.distance(slot, centers_, center);
      const auto current = static_cast<std::size_t>(labels_[slot]);
      if (distance < best_[slot] || (distance == best_[slot] && center < current)) {
        all_labels_[rows_[slot]] = labels_[slot] = static_cast<std::int32_t>(center);
        std::swap(distance, best_[slot]);
        center = current;
        note_best(slot);
      }
      join_bound(slot, center, centers_.scaling().root_below(distance));
    }

    void join_bound(std::size_t slot, std::size_t center, float root) {
      float& lower = bounds_.lower(rows_[slot], groups_.group_of(center));
      lower = std::min(lower, root);
    }

    GroupBounds& bounds_;
    const CenterGroups& groups_;
    Block& block_;
    const Centers& centers_;
    std::int32_t* all_labels_;
    std::size_t capacity_;
    std::vector<std::uint16_t> group_masks_;
    std::vector<std::size_t> counts_;
    Buffer<std::int32_t> slots_;  // for each group, the rows that fail it
    std::size_t size_ = 0;
    const std::size_t* rows_ = nullptr;
    std::int32_t labels_[kMaxBlockRows];
    double best_[kMaxBlockRows];
    float limits_[kMaxBlockRows];
    float roots_[kMaxBlockRows] = {};
    alignas(64) float tile_[kMaxBlockRows * kPanel];
  };

  Search search_;
  CenterGroups groups_;
  std::size_t n_groups_;
  Buffer<float> upper_;  // bounds are on distances, not squared distances
  Buffer<float> lower_;
  const QuantizedCenters* quantized_ = nullptr;  // during relabel()
  double cycles_for_all_groups_ = 0;             // per row, at the last such search
  double scores_ = 0;                            // roughly how many the last iteration computed
  std::vector<float> own_moves_;
  std::vector<float> group_moves_;
  std::vector<float> gaps_;       // from each center to the nearest other one of each group
  std::vector<float> half_gaps_;  // a row nearer than this to its center keeps its label
};

}  // namespace kseed::detail
