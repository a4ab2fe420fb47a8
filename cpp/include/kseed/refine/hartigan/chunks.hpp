// How Hartigan's method, which moves one row at a time, is shared among workers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/job.hpp"
#include "kseed/refine/hartigan/hartigan_rule.hpp"

namespace kseed::detail {

// Rows move a chunk at a time against fixed centers, so results do not depend on threads. A chunk
// takes one run of rows from each stratum of X, at a hashed offset in case the rows are periodic.
class Chunks {
 public:
  Chunks(std::size_t n, std::size_t k) {
    // Longer runs read column-major X faster, but a small cluster's rows must span many runs.
    while (run_bits_ < 4 && n / k >> run_bits_ >= 32) ++run_bits_;
    length_ = divide_up(n, count() << run_bits_) << run_bits_;
  }

  static constexpr std::size_t count() { return std::size_t{1} << kChunkBits; }
  // A few of a chunk's last rows may lie past the end of X.
  std::size_t length() const { return length_; }

  std::size_t row(std::size_t chunk, std::size_t index) const {
    const std::size_t stratum = index >> run_bits_;
    const std::size_t turn = (chunk + rotation_of(stratum)) & (count() - 1);
    return ((stratum << kChunkBits | turn) << run_bits_) + (index - (stratum << run_bits_));
  }

  // chunk * length() + index
  std::size_t place_of(std::size_t row) const {
    const std::size_t run = row >> run_bits_;
    const std::size_t stratum = run >> kChunkBits;
    const std::size_t chunk = (run - rotation_of(stratum)) & (count() - 1);
    return chunk * length_ + (stratum << run_bits_) + (row - (run << run_bits_));
  }

 private:
  // Each chunk makes all workers wait twice. 32 chunks end 0.03% lower, and take 15% longer.
  static constexpr std::size_t kChunkBits = 3;

  static std::size_t rotation_of(std::uint64_t stratum) {
    return stratum * 0x9E3779B97F4A7C15U >> 59U;
  }

  std::size_t run_bits_ = 0;
  std::size_t length_;
};

// The moves of one chunk. They are accepted in order, and then each cluster takes its own steps.
class MoveLog {
 public:
  struct Step {
    std::size_t row;
    double weight;  // negative if the row leaves
    double total;   // the cluster's weight after the step
  };

  explicit MoveLog(std::size_t k) : last_(k, kNone) {}

  // Updates the clusters' `weights`. Returns false instead if earlier moves have left the row
  // alone.
  bool accept(std::size_t row, double weight, std::size_t from, std::size_t to,
              std::vector<double>& weights) {
    if (!HartiganRule::can_leave(weights[from], weight)) return false;
    append(from, {row, -weight, weights[from] -= weight});
    append(to, {row, weight, weights[to] += weight});
    return true;
  }

  // Calls update(cluster, for_each_step) for each cluster that has steps, and forgets the moves.
  template <class Update>
  void replay(Job& job, double cycles_per_step, double cycles_per_cluster, const Update& update) {
    if (firsts_.empty()) return;
    const double steps_each =
        static_cast<double>(links_.size()) / static_cast<double>(firsts_.size());
    job.for_each_index(
        firsts_.size(), steps_each * cycles_per_step + cycles_per_cluster, [&](std::size_t i) {
          update(firsts_[i].first, [&](const auto& take) {
            for (std::size_t at = firsts_[i].second; at != kNone; at = links_[at].next)
              take(links_[at].step);
          });
        });
    for (const auto& [cluster, first] : firsts_) last_[cluster] = kNone;
    links_.clear();
    firsts_.clear();
  }

 private:
  static constexpr std::size_t kNone = SIZE_MAX;

  struct Link {
    Step step;
    std::size_t next;  // of the same cluster
  };

  void append(std::size_t cluster, Step step) {
    const std::size_t last = std::exchange(last_[cluster], links_.size());
    if (last == kNone) {
      firsts_.emplace_back(cluster, links_.size());
    } else {
      links_[last].next = links_.size();
    }
    links_.push_back({step, kNone});
  }

  std::vector<Link> links_;
  std::vector<std::pair<std::size_t, std::size_t>>
      firsts_;  // each changed cluster and its first link
  std::vector<std::size_t> last_;
};

}  // namespace kseed::detail
