// Lets the centers of a stream follow it to new ground.
//
// Running means alone cannot: the nearest center takes every batch of a sorted or drifting stream,
// and the others stay behind. So where a center at one of the batch's rows would save more than
// merging two old ones adds (by Ward's rule), the two are merged and the freed one goes there. Both
// sides count only rows that have been seen, so on a steady stream this soon ceases.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/random.hpp"
#include "kseed/refine/ward.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

struct Relocation {
  std::size_t kept;
  std::size_t freed;
  std::size_t row;
};

class RelocationSearch {
 public:
  // `given` holds the centers in all their columns. The batch has been assigned to them.
  RelocationSearch(Points& batch, const Centers& centers, const Data& given,
                   const std::vector<double>& counts, const Buffer<std::int32_t>& labels,
                   const Buffer<double>& costs)
      : batch_(batch),
        centers_(centers),
        given_(given),
        labels_(labels),
        weights_(counts),
        costs_(costs),
        taken_(counts.size()),
        unprobed_(counts.size()) {
    for (std::size_t row = 0; row < batch.size(); ++row)
      weights_[static_cast<std::size_t>(labels[row])] += weight_of(row);
    std::iota(unprobed_.begin(), unprobed_.end(), 0);
  }

  // No center takes part in two of them.
  std::vector<Relocation> run(Random& random) {
    std::vector<Relocation> found;
    SumTree tree(batch_.size(), batch_.weights(), costs_.data());
    tree.rebuild(batch_.job());
    // A probe costs what several rows do.
    probe(std::clamp<std::size_t>(batch_.size() / 16, 1, 12), random);
    for (int failures = 0; failures < 3 && !merges_.empty();) {
      Merge& cheapest = *std::min_element(merges_.begin(), merges_.end());
      const double total = batch_.weights().unscaled(tree.total());
      if (!(kMargin * cheapest.cost < total)) break;
      const std::size_t row = tree.draw(random);
      const double saving = try_center_at(row);
      // This reads all the centers again, which a saving of a row or two is not worth.
      if (!cheapest.whole && kMargin * cheapest.cost < saving &&
          kMargin * total < saving * static_cast<double>(batch_.size())) {
        find_partner_in_all_columns(cheapest);
      }
      if (!cheapest.whole || kMargin * cheapest.cost >= saving) {
        // On a steady stream every try is far from paying, and each takes a pass over the batch.
        failures += cheapest.cost > kMargin * saving ? 3 : 1;
        continue;
      }
      const Merge merge = cheapest;
      failures = 0;
      found.push_back({merge.partner, merge.probed, row});
      std::copy(lowered_.begin(), lowered_.end(), costs_.begin());
      tree.rebuild(batch_.job());
      taken_[merge.partner] = taken_[merge.probed] = 1;
      const auto spent = [&](const Merge& each) {
        return taken_[each.probed] + taken_[each.partner] > 0;
      };
      merges_.erase(std::remove_if(merges_.begin(), merges_.end(), spent), merges_.end());
      probe(2, random);
    }
    return found;
  }

 private:
  // In many dimensions, a merged center draws rows from all its neighbors, which costs more than
  // Ward's rule foresees.
  static constexpr double kMargin = 4;

  struct Merge {
    double cost;
    std::size_t probed;
    std::size_t partner;
    bool whole;  // or else the cost is a lower bound, from the columns of a compact batch
    bool operator<(const Merge& other) const { return cost < other.cost; }
  };

  double weight_of(std::size_t row) const {
    return batch_.weights().unscaled(batch_.weights()[row]);
  }

  // Finds the cheapest partners of some more centers, each the lighter of two drawn at random.
  void probe(std::size_t count, Random& random) {
    const std::size_t first = merges_.size();
    while (merges_.size() < first + count && !unprobed_.empty()) {
      std::size_t at = random.below(unprobed_.size());
      const std::size_t other = random.below(unprobed_.size());
      if (weights_[unprobed_[other]] < weights_[unprobed_[at]]) at = other;
      if (taken_[unprobed_[at]] == 0) merges_.push_back({kInfinity, unprobed_[at], 0, true});
      unprobed_[at] = unprobed_.back();
      unprobed_.pop_back();
    }
    const auto cycles_each = static_cast<double>(centers_.size() * (40 + centers_.dims())) / 2;
    batch_.job().for_each_range(merges_.size() - first, cycles_each, [&](auto begin, auto end) {
      for (std::size_t at = first + begin; at < first + end; ++at) find_partner(merges_[at]);
    });
  }

  template <class Squared>
  void find_partner(Merge& merge, bool whole, const Squared& squared_to) const {
    merge.cost = kInfinity;
    for (std::size_t other = 0; other < centers_.size(); ++other) {
      if (other == merge.probed || taken_[other] != 0) continue;
      const double cost = ward_cost(weights_[merge.probed], weights_[other], squared_to(other));
      merge = std::min(merge, {cost, merge.probed, other, whole});
    }
  }

  void find_partner(Merge& merge) const {
    find_partner(merge, !batch_.data().compact(), [&](std::size_t other) {
      return kernels().on_doubles.distance(centers_[merge.probed], centers_[other],
                                           centers_.dims());
    });
  }

  void find_partner_in_all_columns(Merge& merge) const {
    Points given(given_, batch_.job(), {});
    Centers probed = given.no_centers();
    probed.add_row(given_, merge.probed);
    std::vector<double> squared(given.size());
    update_costs(given, given.all(), probed, 0, squared.data());
    find_partner(merge, true, [&](std::size_t other) { return squared[other]; });
  }

  // Returns what the batch would save, and leaves its costs in `lowered_`.
  double try_center_at(std::size_t row) {
    Centers center = batch_.no_centers();
    center.add_row(batch_.data(), row);
    update_costs(batch_, batch_.all(), center, 0, ensure_size(lowered_, batch_.size()));
    double saving = 0;
    for (std::size_t other = 0; other < batch_.size(); ++other) {
      lowered_[other] = std::min(lowered_[other], costs_[other]);
      // A light center would have come part of the way itself.
      const double weight = weight_of(other);
      if (weight == 0) continue;
      const double stays = 1 - weight / weights_[static_cast<std::size_t>(labels_[other])];
      saving += product(weight * stays, costs_[other] - lowered_[other]);
    }
    return saving;
  }

  Points& batch_;
  const Centers& centers_;
  const Data& given_;
  const Buffer<std::int32_t>& labels_;
  std::vector<double> weights_;  // the counts, with this batch
  Buffer<double> costs_;
  Buffer<double> lowered_;
  std::vector<std::uint8_t> taken_;
  std::vector<std::size_t> unprobed_;
  std::vector<Merge> merges_;
};

// The centers after the relocations, which it also applies to their counts.
template <class T>
Matrix<T> relocated(const Data& given, const Data& batch,
                    const std::vector<Relocation>& relocations, std::vector<double>& counts) {
  const std::size_t d = given.dims();
  Matrix<T> centers(given.size(), d);
  read_rows(given.source(), Rows{0, given.size()}, centers.data());
  std::vector<double> merged(d);
  std::vector<double> other(d);
  for (const auto& [kept, freed, row] : relocations) {
    given.read(kept, merged.data());
    given.read(freed, other.data());
    const double weight = std::exchange(counts[freed], 0.0);
    counts[kept] += weight;
    if (weight > 0) move_toward(other.data(), weight / counts[kept], d, merged.data());
    // Opposite directions have no mean.
    if (!given.cosine() || make_unit(merged.data(), d))
      given.expand(merged.data(), centers.row(kept));
    read_rows(batch.source(), Rows{row, 1}, centers.row(freed));
  }
  return centers;
}

}  // namespace kseed::detail
