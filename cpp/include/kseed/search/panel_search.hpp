// The several nearest centers of a block's rows, among panels that are scored for only some rows.
//
// A row's *limit* is an upper bound on the last distance wanted. Its scores against a panel are
// kept if one is within the limit. From time to time the kept scores tighten the limits, and those
// still within them become candidates. These are measured as late as possible.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

// What a search needs to know of each lane of a panel.
struct PanelLanes {
  std::int32_t centers[kPanel];
  float slack[kPanel];
  unsigned used;  // a bit for each lane that has a center
};

class alignas(kCacheLine) PanelSearch {
 public:
  static constexpr std::size_t kBytesPerRow = 700;  // about

  PanelSearch(const Centers& centers, const PanelLanes* lanes, std::size_t count)
      : centers_(centers), lanes_(lanes), count_(count) {
    KSEED_ASSERT(count <= kMostRanks);
  }

  // The block's rows must be prepared.
  void start(Block& block) {
    block_ = &block;
    std::fill_n(ensure_size(limits_, block.size()), block.size(), kFloatInfinity);
    const std::size_t n_lowest = block.size() * kLowestPerRow;
    std::fill_n(ensure_size(lowest_, n_lowest), n_lowest, kFloatInfinity);
    is_listed_.assign(block.size(), 0);
    found_.resize(std::max(found_.size(), block.size()));
    for (std::vector<Neighbor>& found : found_) found.clear();
  }

  // Takes a tile of score_slots().
  void add(const float* tile, std::size_t panel, const std::int32_t* slots, std::size_t count) {
    if (n_kept_ + count > kMostKept) tighten();
    const std::size_t n_hits =
        kernels().filter.list_rows_at_most(tile, count, slots, limits_.data(), hits_);
    const std::size_t first = std::exchange(n_kept_, n_kept_ + n_hits);
    for (std::size_t at = 0; at < n_hits; ++at) {
      const std::size_t tile_row = hits_[at].tile_row;
      std::memcpy(kept_[first + at], tile + tile_row * kPanel, sizeof(*kept_));
      kept_panels_[first + at] = static_cast<std::uint32_t>(panel);
      kept_slots_[first + at] = slots[tile_row];
    }
    kernels().filter.note_lowest(kept_[first], n_hits, kept_slots_ + first, lanes_[panel].slack,
                                 lowest_.data());
  }

  void tighten() {
    update_limits();
    const std::size_t n_hits = kernels().filter.list_rows_at_most(
        kept_[0], std::exchange(n_kept_, 0), kept_slots_, limits_.data(), hits_);
    for (std::size_t at = 0; at < n_hits; ++at) {
      const std::size_t kept = hits_[at].tile_row;
      const PanelLanes& lanes = lanes_[kept_panels_[kept]];
      for_each_bit(hits_[at].lanes & lanes.used, [&](std::size_t lane) {
        waiting_.push_back({kept_slots_[kept], lanes.centers[lane], kept_[kept][lane]});
      });
    }
    if (waiting_.size() >= kMostWaitingPerRow * block_->size()) measure_waiting();
  }

  void finish() {
    tighten();
    measure_waiting();
  }

  // Nearest first. There are fewer than wanted if the row's panels had too few.
  const std::vector<Neighbor>& operator[](std::size_t slot) const { return found_[slot]; }

 private:
  static constexpr std::size_t kMostKept = 2048;
  static constexpr std::size_t kMostWaitingPerRow = 32;  // bounds the memory where scores tie
  static constexpr std::size_t kLowestPerRow = 2 * kPanel;

  struct Candidate {
    std::int32_t slot;
    std::int32_t center;
    float score;
  };

  // For the rows that have kept scores, 16 at a time.
  void update_limits() {
    std::size_t slots[kMostKept];
    std::size_t count = 0;
    for (std::size_t kept = 0; kept < n_kept_; ++kept) {
      slots[count] = static_cast<std::size_t>(kept_slots_[kept]);
      count += 1U - std::exchange(is_listed_[slots[count]], 1);
    }
    for (std::size_t first = 0; first < count; first += kPanel) {
      const float* of_rows[kPanel];
      for (std::size_t i = 0; i < kPanel; ++i)
        of_rows[i] = &lowest_[slots[std::min(first + i, count - 1)] * kLowestPerRow];
      float tile[kLowestPerRow * kPanel];
      float limits[kPanel];
      kernels().interleave(of_rows, kLowestPerRow, tile);
      kernels().filter.low_quantile(tile, kLowestPerRow, count_, limits);
      for (std::size_t i = first; i < std::min(first + kPanel, count); ++i) {
        limits_[slots[i]] = limits[i - first] + block_->slack_of(slots[i]);
        is_listed_[slots[i]] = 0;
      }
    }
  }

  void measure_waiting() {
    Pairs pairs;
    for (std::size_t at = 0; at < waiting_.size(); ++at) {
      const auto [slot, center, score] = waiting_[at];
      pairs.add(static_cast<std::size_t>(slot), center, !(score > limits_[slot]));
      if (pairs.count < kMaxBlockRows && at + 1 < waiting_.size()) continue;
      double squares[kMaxBlockRows];
      block_->checkpoint();
      block_->distances(centers_, pairs, squares);
      for (std::size_t i = 0; i < pairs.count; ++i)
        found_[pairs.slot(i)].emplace_back(squares[i], pairs.centers[i]);
      pairs.count = 0;
    }
    waiting_.clear();
    for (std::size_t slot = 0; slot < block_->size(); ++slot) {
      std::vector<Neighbor>& found = found_[slot];
      if (found.size() > 1 && !sort_by_rank(found.data(), found.size()))
        std::sort(found.begin(), found.end());
      found.resize(std::min(found.size(), count_));
    }
  }

  float kept_[kMostKept][kPanel];
  // For each row, the two lowest upper bounds in each lane. They lack the row's own slack.
  Buffer<float> lowest_;
  Buffer<float> limits_;
  std::vector<std::uint8_t> is_listed_;  // all zero outside update_limits()
  std::int32_t kept_slots_[kMostKept];
  std::uint32_t kept_panels_[kMostKept];
  Hit hits_[kMostKept + 1];
  std::size_t n_kept_ = 0;
  const Centers& centers_;
  const PanelLanes* lanes_;
  std::size_t count_;
  Block* block_ = nullptr;
  std::vector<Candidate> waiting_;
  std::vector<std::vector<Neighbor>> found_;
};

}  // namespace kseed::detail
