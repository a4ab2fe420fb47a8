// The options of the public functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace kseed {

/// One weight for each row, owned by the caller. By default every row weighs 1.
class Weights {
 public:
  Weights() = default;
  Weights(const double* data, std::size_t size) : data_(data), size_(size), given_(true) {}
  Weights(const std::vector<double>& weights)  // NOLINT(*-explicit-*): assigned to options
      : Weights(weights.data(), weights.size()) {}
  Weights(std::vector<double>&&) = delete;  // would dangle

  bool given() const { return given_; }
  const double* data() const { return data_; }
  std::size_t size() const { return size_; }

 private:
  const double* data_ = nullptr;
  std::size_t size_ = 0;
  bool given_ = false;
};

/// One label for each row, owned by the caller. Any numbers will do, negative ones too.
class Labels {
 public:
  Labels(const std::int32_t* data, std::size_t size) : data_(data), size_(size) {}
  Labels(const std::vector<std::int32_t>& labels)  // NOLINT(*-explicit-*): passed as an argument
      : Labels(labels.data(), labels.size()) {}

  const std::int32_t* data() const { return data_; }
  std::size_t size() const { return size_; }

 private:
  const std::int32_t* data_;
  std::size_t size_;
};

/// The argument of the progress callback.
struct Progress {
  /// "overseeding", "seeding", "sampling", "merging seeds", "annealing", "Hartigan's method",
  /// "iterating", "assigning", "scoring", "fitting each k" or "each problem". It is empty while the
  /// input is being read.
  const char* stage = "";
  std::size_t done = 0;
  std::size_t total = 0;  ///< an upper limit: Lloyd may converge sooner
  /// Set in one report after the last iteration of each run, which also gives its outcome.
  bool ends_run = false;
  bool converged = false;
  double inertia = 0;
};

/// Thrown when the progress callback returns false.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("kseed: cancelled by the progress callback") {}
};

enum class Metric : std::uint8_t {
  euclidean,
  /// Spherical k-means: rows and centers are scaled to unit length, and a row's cost is 1 - cos. An
  /// all-zero row costs 1, has the label 0 and is never a center.
  cosine,
};

struct CommonOptions {
  Metric metric = Metric::euclidean;
  /// A row of weight w counts as w copies of it.
  Weights sample_weight;
  /// 0 means the CPUs that the process may use, lowered by KSEED_NUM_THREADS or OMP_NUM_THREADS.
  std::size_t n_threads = 0;
  /// Called on the calling thread after each step, and every 50 ms within a long one. Return false
  /// to cancel.
  std::function<bool(const Progress&)> progress;
};

struct SeedingOptions : CommonOptions {
  std::uint64_t seed = 0;
};

struct KMeansPlusPlusOptions : SeedingOptions {
  /// Candidates drawn for each center, of which the best is kept. 1 is the paper's algorithm, and 0
  /// means scikit-learn's 2 + floor(ln k).
  std::size_t n_local_trials = 1;
  /// The exponent l of D^l seeding. 1 suits k-median.
  double power = 2;
  /// Seed on a uniform sample of this many rows (the K-MC² paper's HEURISTIC). 0 means all rows.
  std::size_t subsample = 0;
};

struct ChainOptions : SeedingOptions {
  /// The length of each Markov chain. Longer chains come closer to k-means++.
  std::size_t chain_length = 200;
};

struct OverseedOptions : SeedingOptions {
  std::size_t rounds = 5;
};

struct KMeansParallelOptions : OverseedOptions {
  /// Candidates expected in each round, as a multiple of k.
  double oversampling = 2;
};

struct PowerOptions : SeedingOptions {
  /// Points are drawn in proportion to weight times distance to this power. 1 suits k-median.
  double power = 2;
};

struct CostOptions : CommonOptions {
  /// Distances are raised to this power. 1 gives the k-median cost.
  double power = 2;
};

/// Scores count rows, so `sample_weight` is not allowed.
struct SilhouetteOptions : CommonOptions {
  /// Use squared Euclidean distances. Then the time is linear in the rows, as it is by cosine.
  bool squared = false;
};

struct SilhouetteScoreOptions : SilhouetteOptions {
  /// Estimate the mean from about this many rows. 0 means all.
  std::size_t sample_size = 0;
  std::uint64_t seed = 0;
};

/// How choose_k judges a fit.
enum class Score : std::uint8_t {
  variance_ratio,  ///< of Calinski and Harabasz; a sharp bend of the cost curve overrules it
  silhouette,      ///< its mean, estimated from 4,096 rows if X has over 5,000
};

enum class Algorithm : std::uint8_t {
  automatic,  ///< skips the distances that bounds rule out
  full,       ///< computes every distance, and gives the same result
};

struct LloydOptions : CommonOptions {
  std::size_t max_iter = 300;
  /// Stop once the centers' squared moves add up to at most this times X's mean column variance.
  double tol = 1e-4;
  Algorithm algorithm = Algorithm::automatic;
};

enum class Init : std::uint8_t {
  automatic,  ///< the best start for the time spent. `tol` sets its effort and Lloyd's least gain.
  kmeans_plusplus,
  kmc2,
  afkmc2,
  kmeans_parallel,
  random,
};

/// The options of the seeding functions. Each Init method reads only the fields that apply to it.
struct InitParams {
  /// 0 means 2 + floor(ln k), as in scikit-learn.
  std::size_t n_local_trials = 0;
  double power = 2;
  std::size_t subsample = 0;
  std::size_t chain_length = 200;
  std::size_t rounds = 5;
  double oversampling = 2;
};

/// Which labels kmeans returns: `true`, `false` or `ComputeLabels::approximate`.
class ComputeLabels {
 public:
  enum Kind : std::uint8_t {  // NOLINT(*-use-enum-class): its names are used through the class
    none,                     ///< no labels, and NaN for the inertia
    exact,                    ///< each row's nearest center
    approximate,              ///< those that the fit last found, with their true cost
  };

  // NOLINTBEGIN(*-explicit-*): assigned to options
  ComputeLabels(Kind kind) : kind_(kind) {}
  ComputeLabels(bool wanted) : kind_(wanted ? exact : none) {}
  ComputeLabels(const char*) = delete;  // or any text would mean true
  // NOLINTEND(*-explicit-*)

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

struct KMeansOptions : LloydOptions {
  Init init = Init::automatic;
  InitParams init_params;
  /// Restarts, of which the lowest cost is kept. 0 means 10 for Init::random, and else 1.
  std::size_t n_init = 0;
  std::uint64_t seed = 0;
  /// Only kmeans takes another value than true.
  ComputeLabels compute_labels = true;
};

/// A limit on cluster size in rows: one for all clusters, or one per cluster. The default is none.
class SizeLimit {
 public:
  SizeLimit() = default;
  // NOLINTBEGIN(*-explicit-*): assigned to options
  SizeLimit(std::size_t for_all) : rows_(1, for_all), for_all_(true), given_(true) {}
  SizeLimit(std::vector<std::size_t> for_each) : rows_(std::move(for_each)), given_(true) {}
  // NOLINTEND(*-explicit-*)

  bool given() const { return given_; }
  bool for_all() const { return for_all_; }
  const std::vector<std::size_t>& rows() const { return rows_; }

 private:
  std::vector<std::size_t> rows_;
  bool for_all_ = false;
  bool given_ = false;
};

/// If neither limit is given, the cluster sizes differ by at most one.
struct SizeOptions {
  SizeLimit size_min;
  SizeLimit size_max;
};

/// The size limits count rows, so `sample_weight` is not allowed.
struct BalancedAssignOptions : CommonOptions, SizeOptions {};
struct BalancedKMeansOptions : KMeansOptions, SizeOptions {};

struct MiniBatchOptions : SeedingOptions {
  Init init = Init::automatic;
  InitParams init_params;
  /// Starts to try, of which the best on a sample is refined. 0 means 3 for Init::random, else 1.
  std::size_t n_init = 0;
  /// Rows sampled to choose the initial centers. 0 derives the number from k and the batch size.
  std::size_t init_size = 0;
  std::size_t batch_size = 1024;
  /// The maximum number of epochs. An epoch draws as many rows as X has.
  std::size_t max_iter = 100;
  /// If positive, stop once a step's squared moves add up to at most this times X's variance.
  double tol = 0;
  /// Stop after this many steps in a row that did not lower the smoothed batch cost.
  std::optional<std::size_t> max_no_improvement = 10;
  /// A center whose count is below this fraction of the largest count may be reassigned.
  double reassignment_ratio = 0.01;
  /// If false, the final pass over X is skipped: there are no labels, and `inertia` is an estimate.
  bool compute_labels = true;
};

namespace detail {

[[noreturn]] inline void reject(const std::string& complaint) {
  throw std::invalid_argument(complaint);
}

[[noreturn]] inline void reject(const char* complaint) { throw std::invalid_argument(complaint); }

inline void require(bool condition, const char* complaint) {
  if (!condition) reject(complaint);
}

}  // namespace detail
}  // namespace kseed
