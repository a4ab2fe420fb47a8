// The state of a seeding: the rows chosen so far, and the costs of other rows against them.
#pragma once

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/assert.hpp"
#include "kseed/core/power.hpp"
#include "kseed/core/random.hpp"
#include "kseed/core/results.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/search/nearest.hpp"

namespace kseed::detail {

inline constexpr std::size_t kMostAddedAtOnce = 128;
using RowFlags = std::bitset<kMostAddedAtOnce>;

// The samplers use nothing but this interface, so that they also run over spaces without vectors.
class Seeds {
 public:
  explicit Seeds(Points& points, double power = 2)
      : points_(points), centers_(points.no_centers()), power_(power, points.scaling().scale()) {}

  Points& points() const { return points_; }
  Job& job() const { return points_.job(); }
  std::size_t n_rows() const { return points_.size(); }
  const RowWeights& weights() const { return points_.weights(); }
  const std::vector<std::size_t>& rows() const { return rows_; }
  std::size_t size() const { return rows_.size(); }
  const Centers& centers() const { return centers_; }

  Centers take_centers() { return std::move(centers_); }

  const Power& power() const { return power_; }

  void reserve(std::size_t count) { centers_.reserve(count); }

  void clear() {
    centers_.resize(0);
    rows_.clear();
  }

  void add(std::size_t row) {
    centers_.add_row(points_.data(), row);
    rows_.push_back(row);
  }

  void add(Rows rows) {
    centers_.add_rows(points_.data(), rows, job());
    for (std::size_t i = 0; i < rows.count; ++i) rows_.push_back(rows[i]);
  }

  // Adds each of a few rows in turn, if it costs more than needed[i] against those of them that
  // were added before it. Returns which it has added.
  RowFlags add_apart(Rows rows, const double* needed) {
    KSEED_ASSERT(rows.count <= kMostAddedAtOnce);
    const std::size_t first = size();
    add(rows);
    RowFlags too_near[kMostAddedAtOnce];
    const double cycles = static_cast<double>(rows.count * rows.count) * points_.cycles_to_read();
    points_.run(rows.count - 1, cycles, [&](std::size_t task, Block& block) {
      const std::size_t i = rows.count - 1 - task;  // the longest first
      Pairs pairs;
      for (std::size_t j = 0; j < i; ++j) pairs.add(0, static_cast<std::int32_t>(first + j));
      double squares[kMostAddedAtOnce];
      block.load(rows.part(i, 1));
      block.distances(centers_, pairs, squares);
      block.count_distances(i);
      for (std::size_t j = 0; j < i; ++j) {
        if (power_.of_squared(squares[j]) <= needed[i]) too_near[i].set(j);
      }
    });
    RowFlags added;
    std::vector<std::size_t> later;  // the rows to add after the first that is ruled out
    std::size_t n_placed = 0;
    for (std::size_t i = 0; i < rows.count; ++i) {
      if ((too_near[i] & added).any()) continue;
      added.set(i);
      if (n_placed < i) later.push_back(rows[i]);
      if (n_placed == i) ++n_placed;
    }
    rows_.resize(first + n_placed);
    centers_.resize(first + n_placed);
    add(Rows::listed(later));
    return added;
  }

  // Lowers costs[i] to what rows[i] costs against the seeds from `first` on. With `first` at 0 the
  // costs are set.
  void update_costs(Rows rows, std::size_t first, double* costs) {
    if (power_.is_square()) {
      detail::update_costs(points_, rows, centers_, first, costs);
      // Only K-MC² gets here without having looked for the zero rows.
      for (std::size_t i = 0; points_.data().cosine() && i < rows.count; ++i) {
        if (points_.data().is_unmarked_zero_row(rows[i])) costs[i] = 0;
      }
      return;
    }
    std::vector<double> squared(rows.count, kInfinity);
    detail::update_costs(points_, rows, centers_, first, squared.data());
    job().for_each_index(rows.count, 50, [&](std::size_t i) {
      costs[i] = std::min(first == 0 ? kInfinity : costs[i], power_.of_squared(squared[i]));
    });
  }

  // update_costs() for one row and few seeds. It may stop once the cost is at most `enough`.
  double updated_cost(std::size_t row, std::size_t first, double cost, double enough) {
    Block& block = points_.block();
    block.load(Rows{row, 1});
    std::size_t seed = first;
    for (; seed < size() && cost > enough; ++seed) {
      cost = std::min(cost, power_.of_squared(block.distance(0, centers_, seed)));
    }
    job().count_distances(seed - first);
    return cost;
  }

  void require_finite(double total) const {
    // Other powers work on scaled distances, so rescaling X would not help.
    require(power_.is_square() || std::isfinite(total), "the costs overflow float64: lower power");
    points_.data().require_finite(total);
  }

  // The cycles to update one row's cost against `seeds` seeds. The estimate affects which rows are
  // drawn, so it assumes dense rows, and storage changes no result.
  double cycles_to_update(std::size_t seeds) const {
    const std::size_t d = points_.data().all_columns();
    return dense_cycles_to_read(d) + dense_cycles_to_score(d, seeds);
  }

 private:
  Points& points_;
  Centers centers_;
  Power power_;
  std::vector<std::size_t> rows_;
};

template <class Space>
void add_first_seed(Space& seeds, Random& random) {
  seeds.add(WeightedDraws(seeds.n_rows(), seeds.weights(), seeds.job()).draw(random));
}

// The outcome of a seeding: k rows, of which the first `n_distinct` are distinct points.
struct ChosenRows {
  std::vector<std::size_t> rows;
  std::size_t n_distinct = 0;
};

// Pads `rows` to k: first with other rows of positive weight, and then with repeats.
inline ChosenRows padded_to_k(std::vector<std::size_t> rows, std::size_t k, std::size_t n,
                              const RowWeights& weights) {
  const std::size_t n_distinct = rows.size();
  if (n_distinct < k) {
    std::vector<bool> taken(n);
    for (const std::size_t row : rows) taken[row] = true;
    for (std::size_t row = 0; row < n && rows.size() < k; ++row) {
      if (!taken[row] && weights[row] > 0) rows.push_back(row);
    }
    for (std::size_t repeat = 0; rows.size() < k; ++repeat) rows.push_back(rows[repeat]);
  }
  return {std::move(rows), n_distinct};
}

// k centers, from up to k distinct rows.
inline Centers centers_at(Points& points, std::vector<std::size_t> rows, std::size_t k) {
  KSEED_ASSERT(rows.size() <= k);
  Centers centers = points.no_centers();
  rows = padded_to_k(std::move(rows), k, points.size(), points.weights()).rows;
  centers.add_rows(points.data(), Rows::listed(rows), points.job());
  return centers;
}

template <class T>
Matrix<T> copy_rows(const Data& data, Rows rows, Job& job) {
  Matrix<T> copies(rows.count, data.all_columns());
  const auto cycles_each = static_cast<double>(200 + 8 * data.dims());
  job.for_each_range(rows.count, cycles_each, [&](std::size_t begin, std::size_t end) {
    Buffer<double> values(data.dims());
    for (std::size_t i = begin; i < end; ++i) {
      data.read(rows[i], values.data());
      if (!all_finite(values.data(), values.size())) data.reject_values();
      data.expand(values.data(), copies.row(i));
    }
  });
  return copies;
}

// Runs choose(data, job, random), which returns up to k distinct rows, as a public call.
template <class T, class Choose>
Seeding<T> run_seeding(const Source& x, std::size_t k, const SeedingOptions& options,
                       const Choose& choose) {
  const Data data(x, options);
  require_clusters(k, data.size());
  Job job(options);
  Random random(options.seed);
  job.report("seeding", 0, k);
  std::vector<std::size_t> rows = choose(data, job, random);
  const RowWeights weights = rows.size() < k ? data.ready_to_fit(job).weights() : data.weights();
  const ChosenRows chosen = padded_to_k(std::move(rows), k, data.size(), weights);
  // Check only the chosen rows, so that K-MC² needs no pass, unless it has made one anyway.
  (chosen.n_distinct < k ? data : data.select(chosen.rows)).require_resolvable(job);
  job.report("seeding", k, k);
  return {copy_rows<T>(data, Rows::listed(chosen.rows), job),
          {chosen.rows.begin(), chosen.rows.end()},
          job.distances(),
          chosen.n_distinct};
}

}  // namespace kseed::detail
