// Hartigan's method, in which a row may move only among its few nearest centers (its shortlist).
//
// A shortlist entry caches the square root of its cost, and is measured again only once the centers
// may have drifted enough to make it the best. Every decision uses exact distances, so no filter
// changes the result. A missed move is harmless, as Lloyd's algorithm runs afterward.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/function_ref.hpp"
#include "kseed/refine/hartigan/chunks.hpp"
#include "kseed/refine/hartigan/hartigan_rule.hpp"
#include "kseed/refine/means.hpp"
#include "kseed/search/inverted_lists.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

class ShortlistMoves {
 public:
  static constexpr std::size_t kEntryBytes = 8;
  static constexpr std::size_t kMostRows = UINT32_MAX;

  // Each row starts at its nearest center.
  ShortlistMoves(Points& points, Centers& centers, std::size_t length, const Probes& probes = {})
      : points_(points),
        centers_(centers),
        rule_{points.data().cosine()},
        d_(points.dims()),
        length_(length),
        probes_(probes),
        chunks_(points.size(), centers.size()),
        rows_(Chunks::count() * chunks_.length()),
        entries_(rows_.size() * length),
        clusters_(centers.size()),
        weights_(centers.size()),
        log_(centers.size()),
        drift_(centers.size()),
        means_(centers.size(), d_) {
    KSEED_ASSERT(length >= 2 && length <= kMostRanks && length <= centers.size());
    for_each_center([&](std::size_t c) {
      std::copy_n(centers[c], d_, means_.row(c));
      if (rule_.cosine) centers.write(c, [&](double* values) { make_unit(values, d_); });
    });
    // Any one task's rows would touch all the pages.
    points.job().fill(entries_.data(), entries_.size(), Entry{});
    points.job().fill(rows_.data(), rows_.size(), kNoRow);
    Buffer<std::int32_t> labels(points_.size());
    find_shortlists([&](std::size_t row, std::int32_t nearest) { return labels[row] = nearest; });
    sum_clusters(labels.data());
    // These are allocated once the sums are gone, which bounds the peak of memory.
    earlier_means_ = Matrix<double>(centers.size(), d_);
    momenta_ = Matrix<double>(centers.size(), d_);
    for_each_center([&](std::size_t c) { start_path(c); });
    convert_to_keys();
  }

  // Finds new shortlists. Rows stay in their clusters.
  void renew() {
    Buffer<std::int32_t> labels(points_.size());
    write_labels(labels.data());
    find_shortlists([&](std::size_t row, std::int32_t nearest) {
      return points_.weights()[row] > 0 ? labels[row] : nearest;
    });
    std::fill(drift_.begin(), drift_.end(), 0.0F);
    for (Cluster& cluster : clusters_) cluster.earlier_drift = 0;
    convert_to_keys();
  }

  // Sweeps until a sweep saves at most the share `least_gain` of the cost. Returns the sweep count.
  std::size_t sweep_until(
      double least_gain, std::size_t most_sweeps, FunctionRef<void()> after_each = [] {}) {
    for (std::size_t sweeps = 1;; ++sweeps) {
      const bool done = !(sweep() > least_gain * cost_) || sweeps >= most_sweeps;
      const bool uses_momentum =
          !done && sweeps >= kFirstWithMomentum && sweeps <= kLastWithMomentum;
      for_each_center([&](std::size_t c) { apply_momentum(c, uses_momentum ? kMomentum : 0); });
      after_each();
      if (done) return sweeps;
    }
  }

  // Tries to move each row once. Returns the decrease in cost.
  double sweep() {
    double saved = 0;
    for (std::size_t chunk = 0; chunk < Chunks::count(); ++chunk) {
      propose(chunk);
      saved += accept();
      update_means();
    }
    return saved;
  }

  void write_labels(std::int32_t* labels) {
    for_each_place(10, [&](std::size_t place) { labels[rows_[place]] = shortlist(place)->center; });
  }

  bool has_empty_cluster() const {
    return std::any_of(weights_.begin(), weights_.end(), [](double weight) { return weight == 0; });
  }

 private:
  // A row's first entry is its own cluster, with key = sqrt(saving by leaving) - drift. The others
  // have key = sqrt(cost of joining) + drift. The drift is the center's when the key was set.
  struct Entry {
    std::int32_t center;
    float key;
  };
  static_assert(sizeof(Entry) == kEntryBytes);
  struct Cluster {
    double mass = 0;
    float earlier_drift = 0;
    bool is_at_rest = true;  // no momentum, and no step in this sweep
  };
  struct Move {
    std::size_t place;
    std::size_t candidate;  // an index in its shortlist
    std::int32_t from;
    std::int32_t to;
    double saved;
  };
  // Entries of a block's rows that need a new distance.
  struct Candidates : Pairs {
    Entry* entries[kMaxBlockRows];
  };
  static constexpr std::uint32_t kNoRow = UINT32_MAX;
  static constexpr std::size_t kTaskRows = 64;
  // A center seldom drifts straight toward a row, so counting half of its drift misses few moves.
  // The factor 3/√d of random directions misses so many that Lloyd needs 100 iterations on images.
  static constexpr float kCountedDrift = 0.5F;
  // Where the centers outgrow a core's cache, each distance takes far longer. There half as much
  // saves a third of the time, and ends about 0.1% higher.
  static constexpr std::size_t kMostCachedValues = std::size_t{1} << 19U;
  // Cluster boundaries drift the same way for many sweeps. So a center that keeps its direction is
  // placed ahead of its mean by this share of the mean's last step (Nesterov's momentum). A larger
  // share makes centers oscillate. This share may too, so momentum ends after kLastWithMomentum.
  static constexpr double kMomentum = 0.6;
  static constexpr std::size_t kFirstWithMomentum = 3;
  static constexpr std::size_t kLastWithMomentum = 60;

  float counted_drift() const {
    return centers_.size() * points_.data().all_columns() < kMostCachedValues ? kCountedDrift
                                                                              : kCountedDrift / 2;
  }

  Entry* shortlist(std::size_t place) { return &entries_[place * length_]; }
  float root_of(double squared) const { return centers_.scaling().root_above(squared); }

  template <class Body>
  void for_each_place(double cycles_each, const Body& body) {
    points_.job().for_each_index(rows_.size(), cycles_each, [&](std::size_t place) {
      if (rows_[place] != kNoRow) body(place);
    });
  }

  // The keys are distances until convert_to_keys(). label_of(row, nearest) gives a row's cluster.
  template <class LabelOf>
  void find_shortlists(const LabelOf& label_of) {
    const auto list = [&](RowInTurn each, const Neighbor* nearest) {
      const std::size_t place = chunks_.place_of(each.turn);
      rows_[place] = static_cast<std::uint32_t>(each.row);
      Entry* entries = shortlist(place);
      for (std::size_t i = 0; i < length_; ++i)
        entries[i] = {nearest[i].second, root_of(nearest[i].first)};
      const std::int32_t label = label_of(each.row, nearest[0].second);
      Entry* own = std::find_if(entries, entries + length_ - 1,
                                [&](Entry entry) { return entry.center == label; });
      if (own->center != label) *own = {label, kFloatInfinity};
      std::swap(*own, entries[0]);
    };
    for_each_probed(points_, probes_, centers_, length_, list);
  }

  // Writes what the rows of the block would save by leaving, and updates their first keys.
  void update_own_keys(Block& block, const std::size_t* places, double* savings) {
    std::int32_t labels[kMaxBlockRows];
    for (std::size_t slot = 0; slot < block.size(); ++slot)
      labels[slot] = shortlist(places[slot])->center;
    block.distances(centers_, labels, savings);
    block.count_distances(block.size());
    for (std::size_t slot = 0; slot < block.size(); ++slot) {
      savings[slot] = cost_change(block.row(slot), labels[slot], true, savings[slot]);
      shortlist(places[slot])->key =
          root_of(savings[slot]) - drift_[static_cast<std::size_t>(labels[slot])];
    }
  }

  float least_root(Entry candidate) const {
    return candidate.key - drift_[static_cast<std::size_t>(candidate.center)];
  }

  void sum_clusters(const std::int32_t* labels) {
    const ClusterSums sums = sums_by_label(points_, labels, centers_.size());

    cost_ = sums.scatter();
    for_each_center([&](std::size_t c) {
      weights_[c] = sums.weight(c);
      if (!sums.empty(c)) sums.mean(c, means_.row(c));
    });
  }

  template <class Body>
  void for_each_center(const Body& body) {
    points_.job().for_each_index(centers_.size(), cycles_to_move(), body);
  }
  double cycles_to_move() const { return 2 * centers_.cycles_to_write(); }

  // Turns the roots of distances into keys.
  void convert_to_keys() {
    const double unit = 1 / centers_.scaling().scale();
    for_each_place(static_cast<double>(20 * length_), [&](std::size_t place) {
      Entry* entries = shortlist(place);
      for (std::size_t i = 0; i < length_; ++i)
        entries[i].key = root_of(
            cost_change(rows_[place], entries[i].center, i == 0, square(entries[i].key * unit)));
    });
  }

  double cost_change(std::size_t row, std::int32_t center, bool own, double squared) const {
    const auto c = static_cast<std::size_t>(center);
    const double weight = points_.weights()[row];
    if (weight == 0) return own ? 0 : kInfinity;

    return own ? rule_.saved_by_leaving(clusters_[c].mass, weights_[c], weight, squared)
               : rule_.to_join(clusters_[c].mass, weight, squared);
  }

  void propose(std::size_t chunk) {
    moves_.resize(divide_up(chunks_.length(), kTaskRows));
    const double cycles =
        static_cast<double>(chunks_.length()) * (100 + 2 * points_.cycles_to_read());
    points_.run(moves_.size(), cycles, [&](std::size_t task, Block& block) {
      std::size_t places[kTaskRows];
      std::size_t rows[kTaskRows];
      std::size_t count = 0;
      const std::size_t start = chunk * chunks_.length();
      const std::size_t end = start + std::min(chunks_.length(), (task + 1) * kTaskRows);
      for (std::size_t place = start + task * kTaskRows; place < end && rows_[place] != kNoRow;
           ++place) {
        places[count] = place;
        rows[count] = rows_[place];
        count += may_move(shortlist(place)) ? 1 : 0;
      }
      moves_[task].clear();
      for (std::size_t first = 0; first < count; first += points_.block_rows()) {
        block.load(Rows::listed(rows, count).part(first, points_.block_rows()));
        evaluate_moves(block, places + first, moves_[task]);
      }
      // Nearly every move is accepted, and the entries are in this worker's cache.
      for (const Move& move : moves_[task]) swap_entries(move);
    });
  }

  bool may_move(const Entry* entries) const {
    float least = kFloatInfinity;
    for (std::size_t i = 1; i < length_; ++i) least = std::min(least, least_root(entries[i]));
    return least < entries[0].key + drift_[static_cast<std::size_t>(entries[0].center)];
  }

  void evaluate_moves(Block& block, const std::size_t* places, std::vector<Move>& moves) {
    double savings[kMaxBlockRows];
    update_own_keys(block, places, savings);
    Candidates candidates;
    for (std::size_t slot = 0; slot < block.size(); ++slot) {
      Entry* entries = shortlist(places[slot]);
      const float root = root_of(savings[slot]);
      for (std::size_t i = 1; i < length_; ++i) {
        candidates.entries[candidates.count] = entries + i;
        candidates.add(slot, entries[i].center, least_root(entries[i]) < root);
      }
      if (candidates.count + length_ > kMaxBlockRows || slot + 1 == block.size())
        evaluate_candidates(block, places, candidates, savings, moves);
    }
  }

  void evaluate_candidates(Block& block, const std::size_t* places, Candidates& candidates,
                           const double* savings, std::vector<Move>& moves) {
    double squares[kMaxBlockRows];
    block.distances(centers_, candidates, squares);
    const std::size_t count = std::exchange(candidates.count, 0);
    block.count_distances(count);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t row = block.row(candidates.slot(i));
      const double joining = cost_change(row, candidates.centers[i], false, squares[i]);
      candidates.entries[i]->key =
          root_of(joining) + drift_[static_cast<std::size_t>(candidates.centers[i])];
      const double staying = savings[candidates.slots[i]];
      const double rounding = staying * 1e-9;
      if (!(staying - joining > 2 * rounding)) continue;
      const std::size_t place = places[candidates.slot(i)];
      const Move move = {place, static_cast<std::size_t>(candidates.entries[i] - shortlist(place)),
                         shortlist(place)->center, candidates.centers[i], staying - joining};
      if (moves.empty() || moves.back().place != place) {
        moves.push_back(move);
      } else if (move.saved > moves.back().saved + rounding) {
        moves.back() = move;
      }
    }
  }

  // Makes a move in the row's shortlist, or takes it back.
  void swap_entries(const Move& move) {
    Entry* entries = shortlist(move.place);
    Entry& other = entries[move.candidate];
    std::swap(entries[0], other);
    entries[0].key -= 2 * drift_[static_cast<std::size_t>(entries[0].center)];
    other.key += 2 * drift_[static_cast<std::size_t>(other.center)];
  }

  // Returns the decrease in cost.
  double accept() {
    double saved = 0;
    for (const std::vector<Move>& some : moves_) {
      for (const Move& move : some) {
        const std::size_t row = rows_[move.place];
        const double weight = points_.weights()[row];
        if (log_.accept(row, weight, static_cast<std::size_t>(move.from),
                        static_cast<std::size_t>(move.to), weights_)) {
          saved += product(weight, move.saved);
        } else {
          swap_entries(move);
        }
      }
    }
    return saved;
  }

  void update_means() {
    log_.replay(points_.job(), static_cast<double>(200 + 3 * d_), cycles_to_move(),
                [&](std::size_t c, const auto& for_each_step) {
                  std::vector<double> row(d_);
                  for_each_step([&](const MoveLog::Step& step) {
                    points_.data().read(step.row, row.data());
                    move_toward(row.data(), step.weight / step.total, d_, means_.row(c));
                  });
                  const double length = move_center(c);
                  const double squared =
                      kernels().on_doubles.distance(means_.row(c), earlier_means_.row(c), d_);
                  clusters_[c].is_at_rest = false;
                  // A unit center moves at most 2, however short its mean is.
                  add_drift(c, rule_.cosine ? std::min(4.0, squared / square(length)) : squared);
                });
  }

  // The drift leaves out this step, as counting it takes a sixth longer and gains 0.03%.
  void apply_momentum(std::size_t c, double share) {
    Cluster& cluster = clusters_[c];
    if (cluster.is_at_rest) return;
    double* momentum = momenta_.row(c);
    double* earlier_mean = earlier_means_.row(c);
    const double* mean = means_.row(c);
    double agreement = 0;
    for (std::size_t j = 0; j < d_; ++j)
      agreement += product(momentum[j], mean[j] - earlier_mean[j]);
    bool changed = false;
    for (std::size_t j = 0; j < d_; ++j) {
      const double step = mean[j] - std::exchange(earlier_mean[j], mean[j]);
      const double ahead = agreement < 0 ? 0 : product(share, step);
      changed |= std::exchange(momentum[j], ahead) != ahead;
    }
    cluster.earlier_drift = drift_[c];
    cluster.is_at_rest =
        !changed && std::all_of(momentum, momentum + d_, [](double value) { return value == 0; });
    if (changed) move_center(c);
  }

  // Moves a center from where the rows were listed to their mean.
  void start_path(std::size_t c) {
    double* earlier = earlier_means_.row(c);
    std::copy_n(centers_[c], d_, earlier);
    move_center(c);
    add_drift(c, kernels().on_doubles.distance(centers_[c], earlier, d_));
    clusters_[c].earlier_drift = drift_[c];
    std::copy_n(means_.row(c), d_, earlier);
  }

  // `squared` is how far the center has moved in this sweep.
  void add_drift(std::size_t c, double squared) {
    drift_[c] = clusters_[c].earlier_drift + counted_drift() * root_of(squared);
  }

  // Returns the mean's length under the cosine metric, else 1.
  double move_center(std::size_t c) {
    centers_.write(c, [&](double* values) {
      std::transform(means_.row(c), means_.row(c + 1), momenta_.row(c), values, std::plus());
      if (rule_.cosine) make_unit(values, d_);
    });
    const double length =
        rule_.cosine ? std::sqrt(kernels().on_doubles.sum_of_squares(means_.row(c), d_).total())
                     : 1;
    clusters_[c].mass = weights_[c] * length;
    return length;
  }

  Points& points_;
  Centers& centers_;
  HartiganRule rule_;
  std::size_t d_;
  std::size_t length_;
  Probes probes_;
  // The chunks share out the rows' turns in the search, so that a task's rows need the same
  // centers.
  Chunks chunks_;
  Buffer<std::uint32_t> rows_;  // at each place of the chunks
  Buffer<Entry> entries_;
  std::vector<Cluster> clusters_;
  std::vector<double> weights_;
  MoveLog log_;
  std::vector<float> drift_;  // the counted length of each center's path, in key units
  Matrix<double> means_;
  Matrix<double> earlier_means_;  // the means before this sweep
  Matrix<double> momenta_;        // the centers minus the means

  std::vector<std::vector<Move>> moves_;

  double cost_ = 0;  // before any move
};

}  // namespace kseed::detail
