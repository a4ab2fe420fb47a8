// The options that every function shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string>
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

/// How far a call has come.
struct Progress {
  /// "overseeding", "seeding", "sampling", "merging seeds", "annealing", "Hartigan's method",
  /// "iterating", "assigning", "fitting each k" or "each problem". It is empty while the input is
  /// being read.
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
  /// Spherical k-means: rows count by direction, centers have unit length, and a row costs 1 - cos.
  /// An all-zero row costs 1, has the label 0 and is never a center.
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

namespace detail {

[[noreturn]] inline void reject(const std::string& complaint) {
  throw std::invalid_argument(complaint);
}

inline void require(bool condition, const char* complaint) {
  if (!condition) reject(complaint);
}

}  // namespace detail
}  // namespace kseed
