// The merged start for many rows or many centers. A few seeds cut X into cells, which then make
// each stage cheaper: the other seeds are drawn within them, the means come from a sample that they
// weigh, and searches keep to their lists.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "kseed/refine/hartigan/sparse_moves.hpp"
#include "kseed/search/cost.hpp"
#include "kseed/search/inverted_lists.hpp"
#include "kseed/seeding/cell_seeds.hpp"
#include "kseed/seeding/lazy_sampler.hpp"
#include "kseed/start/merged_start.hpp"

namespace kseed::detail {

// Each row is taken on its own, with a chance that follows its share of the cost, of its cell and
// of X, and weighs the inverse. So far rows and small far clusters are all in, and so are the
// seeds.
inline WeightedRows importance_sample(const Points& points, const std::int32_t* cells,
                                      std::size_t n_cells, const Buffer<double>& costs,
                                      const std::vector<std::size_t>& seeds, std::size_t size,
                                      const Random& random) {
  const RowWeights& weights = points.weights();
  std::vector<double> cell_weights(n_cells);
  double cost = 0;
  for (std::size_t row = 0; row < points.size(); ++row) {
    cell_weights[static_cast<std::size_t>(cells[row])] += weights[row];
    cost += product(weights[row], costs[row]);
  }
  const double total = std::accumulate(cell_weights.begin(), cell_weights.end(), 0.0);
  const auto wanted = static_cast<double>(size);
  const double by_cost = cost > 0 ? 0.5 * wanted / cost : 0;
  std::vector<double> by_cell(n_cells);
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    by_cell[cell] =
        0.1 * wanted / static_cast<double>(n_cells) / cell_weights[cell] + 0.4 * wanted / total;
  std::vector<bool> is_seed(points.size());
  for (const std::size_t row : seeds) is_seed[row] = true;
  WeightedRows sample;
  for (std::size_t row = 0; row < points.size(); ++row) {
    if (row % (1U << 16U) == 0) points.job().checkpoint();
    const double rate =
        product(by_cost, costs[row]) + by_cell[static_cast<std::size_t>(cells[row])];
    const double chance = is_seed[row] ? 1 : std::min(weights[row] * rate, 1.0);
    if (weights[row] == 0 || !(random.uniform_at(row) < chance)) continue;
    sample.rows.push_back(row);
    sample.weights.push_back(weights[row] / chance);
  }
  return sample;
}

class CellStart {
 public:
  // With `as_sparse`, the rows are mostly zeros and move among all the seeds.
  CellStart(Points& points, std::size_t k, bool as_sparse)
      : points_(points),
        k_(k),
        as_sparse_(as_sparse),
        cells_{points.no_centers(), points.no_centers()} {}

  const std::int32_t* cell_of_row() const { return cell_of_row_.data(); }
  // They have no means where there are too few seeds for lists, or cells hold no neighborhoods.
  const CoarseQuantizer& cells() const { return cells_; }

  Centers merge(std::size_t n_seeds, Random& random) {
    Seeds seeds(points_);
    const WeightedRows sample = draw(seeds, n_seeds, random);
    if (seeds.size() <= k_) return centers_at(points_, seeds.rows(), k_);
    if (sample.rows.empty()) return merge_means(points_, cell_of_row(), seeds.take_centers());
    Points selection(points_.scaling(), points_.data().select(sample.rows, sample.weights),
                     points_.job());
    return merge_means(selection, cells_of(sample.rows).data(), seeds.take_centers());
  }

 private:
  // What the lists may add to the cost of the seeds, which the merge changes far more.
  static constexpr double kLoss = 0.01;

  // In few columns, cells are cheap to find. Among rows of few non-zeros, they say little.
  std::size_t cell_count(std::size_t n_seeds) const {
    if (as_sparse_) return std::min<std::size_t>(n_seeds, 4);
    const double factor = points_.data().all_columns() <= 4 ? 6 : 2;
    return std::min(n_seeds,
                    static_cast<std::size_t>(factor * std::sqrt(static_cast<double>(n_seeds))));
  }

  // Enough for a mean at each seed, and more where that costs little beside a pass.
  std::size_t sample_size() const {
    const std::size_t n = points_.size();
    const std::size_t least = std::max<std::size_t>(24 * k_, 4000);
    if (as_sparse_) return std::max(least, n / 12);
    return std::max(least, points_.data().all_columns() <= 4 && k_ > 32 ? n : n / 6);
  }

  Centers merge_means(Points& rows, const std::int32_t* cells, Centers seeds) const {
    rows.job().report("merging seeds", 0, 1);
    InvertedLists lists(rows, cells, cells_, seeds, kLoss);
    std::vector<double> weights =
        as_sparse_ ? gather_sparse_rows(rows, seeds) : gather_rows(rows, cells, lists, seeds);
    Centers merged =
        merge_down(std::move(seeds), std::move(weights), k_, rows.job(), std::move(lists)).centers;
    rows.job().report("merging seeds", 1, 1);
    return merged;
  }

  // Both move each seed to the rows that it gathers, and return their weights. In text, most rows
  // share no word with any seed, and one short seed would take them all for good.
  static std::vector<double> gather_sparse_rows(Points& rows, Centers& seeds) {
    SparseMoves moves(rows, seeds);
    for (int sweep = 0; sweep < 3; ++sweep) moves.sweep();
    return moves.write_centers(seeds);
  }

  static std::vector<double> gather_rows(Points& rows, const std::int32_t* cells,
                                         const InvertedLists& lists, Centers& seeds) {
    if (lists.empty()) return move_to_means(rows, seeds);
    Buffer<std::int32_t> labels(rows.size());
    for_each_listed_block(rows, cells, lists, seeds, [&](Block& block, CenterSubset subset) {
      block.for_each_tile(seeds, subset, [&](const ScoreTile& tile) {
        write_labels(labels.data())(block, tile, find_nearest(block, seeds, tile));
      });
    });
    return move_to_means(rows, labels.data(), seeds);
  }

  std::vector<std::int32_t> cells_of(const std::vector<std::size_t>& rows) const {
    std::vector<std::int32_t> cells(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) cells[i] = cell_of_row_[rows[i]];
    return cells;
  }

  // Draws the seeds, and returns the sample, or none where that would be much of X.
  WeightedRows draw(Seeds& seeds, std::size_t n_seeds, Random& random) {
    seeds.reserve(n_seeds);
    add_first_seed(seeds, random);
    LazySampler(seeds).extend(cell_count(n_seeds), random, n_seeds);
    cell_of_row_.resize(points_.size());
    Buffer<double> costs(points_.size());
    assign_rows(points_, seeds.centers(), cell_of_row_.data(), costs.data());
    const std::size_t drawn = seeds.size();
    const bool may_keep_to_cells = n_seeds >= InvertedLists::kFewestCenters && !as_sparse_;
    if (may_keep_to_cells) cells_.seeds = seeds.centers();
    if (may_keep_to_cells && extend_within_cells(seeds, cell_of_row(), costs, n_seeds, random)) {
      cells_.means = cells_.seeds;
      move_to_means(points_, cell_of_row(), cells_.means);
    } else {
      LazySampler(seeds, costs, drawn).extend(n_seeds, random);
    }
    if (2 * sample_size() >= points_.size()) return {};
    return importance_sample(points_, cell_of_row(), drawn, costs, seeds.rows(), sample_size(),
                             random.split());
  }

  Points& points_;
  std::size_t k_;
  bool as_sparse_;
  Buffer<std::int32_t> cell_of_row_;
  CoarseQuantizer cells_;
};

}  // namespace kseed::detail
