// Chooses how to compute silhouettes, and estimates their mean from samples.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/quality/labeling.hpp"
#include "kseed/quality/silhouette_by_means.hpp"
#include "kseed/quality/silhouette_by_pairs.hpp"
#include "kseed/rows/stratified_sample.hpp"

namespace kseed::detail {

// Groups holds no more.
inline void require_silhouette_rows(std::size_t n) {
  require(n <= UINT32_MAX, "X has more rows than the silhouette's limit of 2^32 - 1");
}

class Silhouette {
 public:
  // `squared` takes squared Euclidean distances.
  Silhouette(Points& points, Labeling labeling, bool squared)
      : points_(points), labeling_(labeling), is_by_means_(squared || points.data().cosine()) {}

  // Rows of weight 0 may get any value.
  std::vector<double> of_all_rows() {
    if (is_by_means_) return SilhouetteByMeans(points_, labeling_).of(points_.all());
    const Groups<std::size_t> members = members_of(labeling_, points_.data());
    const std::vector<double> sorted =
        SilhouetteByPairs(points_, labeling_, members).of_references();
    std::vector<double> values(points_.size());
    for (std::size_t i = 0; i < sorted.size(); ++i) values[members.all().data()[i]] = sorted[i];
    return values;
  }

  double mean() {
    const std::vector<double> values = of_all_rows();
    return weighted_mean(values, [&](std::size_t row) { return points_.weights().given(row); });
  }

  // The weighted mean over given rows. About `n_references` others stand for the clusters.
  double mean_of(const WeightedRows& sample, std::size_t n_references, Random& random) {
    const Groups<std::size_t> members = members_of(labeling_, points_.data());
    return weighted_mean(estimates(Rows::listed(sample.rows), members, n_references, random),
                         [&](std::size_t i) { return sample.weights[i]; });
  }

  // Estimates the mean from about `count` rows, to which each cluster gives its share, and at least
  // one. The rows must have no weights.
  double mean_of_sample(std::size_t count, Random& random) {
    const Groups<std::size_t> members = members_of(labeling_, points_.data());
    const Groups<std::size_t> drawn = draw(members, random, [&](std::size_t size) {
      return std::max<std::size_t>(1, (size * count + points_.size() / 2) / points_.size());
    });
    const Rows rows = Rows::listed(drawn.all());
    return weighted_mean(estimates(rows, members, count, random), [&](std::size_t i) {
      const std::size_t cluster = labeling_[rows[i]];
      return static_cast<double>(members[cluster].size()) /
             static_cast<double>(drawn[cluster].size());
    });
  }

 private:
  // The nearest cluster is the least of noisy means, so fewer references would bias scores low.
  static constexpr std::size_t kFewestReferences = 128;

  template <class WeightOf>
  static double weighted_mean(const std::vector<double>& values, const WeightOf& weight_of) {
    double sum = 0;
    double total = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double weight = weight_of(i);
      sum += product(weight, values[i]);
      total += weight;
    }
    return sum / total;
  }

  // Draws up to count_for(its size) rows of each cluster.
  template <class CountFor>
  Groups<std::size_t> draw(const Groups<std::size_t>& members, Random& random,
                           const CountFor& count_for) const {
    std::vector<std::size_t> rows;
    for (std::size_t cluster = 0; cluster < labeling_.n_clusters; ++cluster) {
      const auto own = members[cluster];
      for (const std::size_t rank : stratified_ranks(own.size(), count_for(own.size()), random))
        rows.push_back(own.data()[rank]);
    }
    return rows_by_label(Rows::listed(rows), labeling_.n_clusters,
                         [&](std::size_t row) { return labeling_[row]; });
  }

  std::vector<double> estimates(Rows rows, const Groups<std::size_t>& members,
                                std::size_t n_references, Random& random) {
    if (is_by_means_) return SilhouetteByMeans(points_, labeling_).of(rows);
    const std::size_t each = std::max(n_references / labeling_.n_clusters, kFewestReferences);
    const Groups<std::size_t> references = draw(members, random, [&](std::size_t) { return each; });
    return SilhouetteByPairs(points_, labeling_, references).of(rows);
  }

  Points& points_;
  Labeling labeling_;
  bool is_by_means_;
};

// The mean silhouette of several fits of one X, each judged on the same rows.
class SilhouetteOfFits {
 public:
  // `rows` is X under the Euclidean metric, so that all-zero rows can be drawn.
  SilhouetteOfFits(Points& points, const Data& rows, Random random)
      : points_(points),
        n_rows_(rows.weights().n_positive()),
        random_(random),
        sample_(stratified_sample(rows, kScoredRows, random_)) {}

  // It is NaN unless from 2 to n - 1 clusters have rows.
  double operator()(Labeling labeling, std::size_t n_distinct) const {
    if (n_distinct < 2 || n_distinct >= n_rows_) return std::numeric_limits<double>::quiet_NaN();
    Silhouette silhouette(points_, labeling, false);
    Random random = random_;
    return n_rows_ <= kMostExactRows ? silhouette.mean()
                                     : silhouette.mean_of(sample_, kReferences, random);
  }

 private:
  // These leave an error of about 0.005, and take about as long as a fit.
  static constexpr std::size_t kScoredRows = 4096;
  static constexpr std::size_t kReferences = 2048;
  // Up to here, the exact mean takes little longer than an estimate.
  static constexpr std::size_t kMostExactRows = 5000;

  Points& points_;
  std::size_t n_rows_;
  Random random_;
  WeightedRows sample_;
};

}  // namespace kseed::detail
