// The public functions behind one signature, for tests of what they all promise.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "naive.hpp"

#define CHECK_REFUSED(call, words) \
  CHECK_THROWS_WITH_AS(call, doctest::Contains(words), std::invalid_argument)

namespace functions {

using namespace naive;
using View = kseed::MatrixView<float>;
using Common = kseed::CommonOptions;
using Numbers = std::vector<double>;

template <class Options>
Options options_from(const Common& common) {
  Options options;
  static_cast<Common&>(options) = common;
  return options;
}

struct Sampler {
  std::string name;
  std::function<kseed::Seeding<float>(View, size_t, const Common&)> run;
};

inline std::vector<Sampler> samplers() {
  return {
      {"kmeans_plusplus",
       [](View x, size_t k, const Common& common) {
         return kseed::kmeans_plusplus(x, k, options_from<kseed::KMeansPlusPlusOptions>(common));
       }},
      {"greedy kmeans_plusplus",
       [](View x, size_t k, const Common& common) {
         auto options = options_from<kseed::KMeansPlusPlusOptions>(common);
         options.n_local_trials = 0;
         return kseed::kmeans_plusplus(x, k, options);
       }},
      {"kmc2",
       [](View x, size_t k, const Common& common) {
         return kseed::kmc2(x, k, options_from<kseed::ChainOptions>(common));
       }},
      {"afkmc2",
       [](View x, size_t k, const Common& common) {
         return kseed::afkmc2(x, k, options_from<kseed::ChainOptions>(common));
       }},
      {"kmeans_parallel",
       [](View x, size_t k, const Common& common) {
         return kseed::kmeans_parallel(x, k, options_from<kseed::KMeansParallelOptions>(common));
       }},
      {"random_centers", [](View x, size_t k, const Common& common) {
         return kseed::random_centers(x, k, options_from<kseed::SeedingOptions>(common));
       }}};
}

template <class Value>
Numbers joined(Numbers indices, const std::vector<Value>& more) {
  indices.insert(indices.end(), more.begin(), more.end());
  return indices;
}

inline Numbers flattened(const kseed::Clustering<float>& fit) {
  Numbers indices(fit.centers.data(), fit.centers.data() + fit.centers.rows() * fit.centers.cols());
  indices.push_back(fit.inertia);
  indices.push_back(static_cast<double>(fit.n_iter));
  return joined(indices, fit.labels);
}

// A public function with its whole result as a list. Samplers take k from the centers.
struct Function {
  std::string name;
  std::function<Numbers(View, const Matrix<float>&, const Common&)> run;
};

inline std::vector<Function> functions_of_centers() {
  return {{"assign",
           [](View x, const Matrix<float>& centers, const Common& common) {
             const auto found = kseed::assign(x, centers, common);
             return joined(found.costs, found.labels);
           }},
          {"nearest",
           [](View x, const Matrix<float>& centers, const Common& common) {
             const auto found = kseed::nearest(x, centers, (centers.rows() + 1) / 2, common);
             const size_t count = found.costs.rows() * found.costs.cols();
             return joined(Numbers(found.costs.data(), found.costs.data() + count),
                           Numbers(found.labels.data(), found.labels.data() + count));
           }},
          {"cost",
           [](View x, const Matrix<float>& centers, const Common& common) {
             return Numbers{kseed::cost(x, centers, options_from<kseed::CostOptions>(common))};
           }},
          {"lloyd", [](View x, const Matrix<float>& centers, const Common& common) {
             auto options = options_from<kseed::LloydOptions>(common);
             options.max_iter = 4;
             return flattened(kseed::lloyd(x, centers, options));
           }}};
}

inline std::vector<Function> all_functions() {
  auto functions = functions_of_centers();
  functions.push_back({"kmeans", [](View x, const Matrix<float>& centers, const Common& common) {
                         auto options = options_from<kseed::KMeansOptions>(common);
                         options.max_iter = 2;
                         options.n_init = 2;
                         return flattened(kseed::kmeans(x, centers.rows(), options));
                       }});
  for (const Sampler& sampler : samplers()) {
    functions.push_back(
        {sampler.name, [sampler](View x, const Matrix<float>& centers, const Common& common) {
           const auto seeds = sampler.run(x, centers.rows(), common);
           return joined({static_cast<double>(seeds.n_distances)}, seeds.indices);
         }});
  }
  return functions;
}

inline Common weighted_by(const Numbers& weights) {
  Common common;
  common.sample_weight = weights;
  return common;
}

}  // namespace functions
