// The calls that judge given labels: the silhouette, and the Davies-Bouldin index.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/quality/davies_bouldin.hpp"
#include "kseed/quality/labeling.hpp"
#include "kseed/quality/silhouette.hpp"

namespace kseed::detail {

// The state of one public call on X and its labels.
class Scoring {
 public:
  Scoring(const Source& x, const Labels& labels, const CommonOptions& options)
      : job_(options),
        points_(unweighted(x, options).with_zero_rows_marked(job_).compacted(job_), job_),
        labeling_(renumbered(labels, points_.size(), storage_, job_)) {
    points_.data().require_resolvable(job_);
  }

  Points& points() { return points_; }
  Labeling labeling() const { return labeling_; }

 private:
  static Data unweighted(const Source& x, const CommonOptions& options) {
    require(!options.sample_weight.given(), "sample_weight is not allowed: scores count rows");
    return {x, options};
  }

  Job job_;
  Points points_;
  Buffer<std::int32_t> storage_;
  Labeling labeling_;
};

inline void check_silhouette(const Source& x, const SilhouetteOptions& options) {
  require_silhouette_rows(x.rows);
  require(!options.squared || options.metric == Metric::euclidean,
          "squared needs the Euclidean metric");
}

template <class Lazy>
std::vector<double> run_silhouette_samples(const Source& x, const Labels& labels,
                                           const SilhouetteOptions& options) {
  check_silhouette(x, options);
  Scoring call(x, labels, options);
  return Silhouette(call.points(), call.labeling(), options.squared).of_all_rows();
}

template <class Lazy>
double run_silhouette_score(const Source& x, const Labels& labels,
                            const SilhouetteScoreOptions& options) {
  check_silhouette(x, options);
  Scoring call(x, labels, options);
  Silhouette silhouette(call.points(), call.labeling(), options.squared);
  if (options.sample_size == 0 || options.sample_size >= x.rows) return silhouette.mean();
  check_rows(call.points());
  Random random(options.seed);
  return silhouette.mean_of_sample(options.sample_size, random);
}

template <class Lazy>
double run_davies_bouldin_score(const Source& x, const Labels& labels,
                                const CommonOptions& options) {
  require(options.metric == Metric::euclidean,
          "the Davies-Bouldin index needs the Euclidean metric");
  Scoring call(x, labels, options);
  return davies_bouldin(call.points(), call.labeling());
}

}  // namespace kseed::detail
