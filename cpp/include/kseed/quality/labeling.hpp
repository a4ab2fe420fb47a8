// The clusters that a score judges.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/core/options.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/rows/groups.hpp"

namespace kseed::detail {

// Each row's cluster, from 0 to n_clusters - 1.
struct Labeling {
  const std::int32_t* labels;
  std::size_t n_clusters;

  std::size_t operator[](std::size_t row) const { return static_cast<std::size_t>(labels[row]); }
};

using LabelNumbers = std::unordered_map<std::int32_t, std::int32_t>;

inline std::int32_t number_of(std::int32_t label, LabelNumbers& known) {
  return known.try_emplace(label, static_cast<std::int32_t>(known.size())).first->second;
}

// Numbers any labels in the order of their first rows, so that no result depends on their names.
inline Labeling renumbered(const Labels& given, std::size_t n, Buffer<std::int32_t>& storage,
                           Job& job) {
  if (given.size() != n) {
    reject("labels has " + std::to_string(given.size()) + " entries, but X has " +
           std::to_string(n) + " rows");
  }
  require(given.data() != nullptr, "labels is a null pointer");
  storage.resize(n);
  // Each run numbers its own labels first. Runs are long, as their labels are then merged in turn.
  const std::size_t length = std::clamp<std::size_t>(n / 64, 1U << 13U, 1U << 18U);
  std::vector<std::vector<std::int32_t>> of_runs(divide_up(n, length));
  const auto cycles_each = static_cast<double>(20 * std::min(n, length));
  job.for_each_index(of_runs.size(), cycles_each, [&](std::size_t run) {
    LabelNumbers own;
    for (std::size_t row = run * length; row < std::min(n, (run + 1) * length); ++row) {
      storage[row] = number_of(given.data()[row], own);
      if (own.size() > of_runs[run].size()) of_runs[run].push_back(given.data()[row]);
    }
  });
  LabelNumbers numbers;
  for (std::vector<std::int32_t>& labels : of_runs) {
    job.checkpoint();
    for (std::int32_t& label : labels) label = number_of(label, numbers);
    require(numbers.size() <= kMaxClusters, "labels has more clusters than the limit of 2^24");
  }
  job.for_each_index(of_runs.size(), cycles_each / 10, [&](std::size_t run) {
    for (std::size_t row = run * length; row < std::min(n, (run + 1) * length); ++row)
      storage[row] = of_runs[run][static_cast<std::size_t>(storage[row])];
  });
  if (numbers.size() < 2 || numbers.size() == n) {  // in the words of scikit-learn
    reject("Number of labels is " + std::to_string(numbers.size()) +
           ". Valid values are 2 to n_samples - 1 (inclusive)");
  }
  return {storage.data(), numbers.size()};
}

// Each cluster's rows of positive weight, in order. Under the cosine metric, all-zero rows count.
inline Groups<std::size_t> members_of(Labeling labeling, const Data& data) {
  Groups<std::size_t> members;
  members.sort(labeling.n_clusters, [&](const auto& put) {
    for (std::size_t row = 0; row < data.size(); ++row) {
      if (data.weights().given(row) > 0) put(labeling[row], row);
    }
  });
  return members;
}

}  // namespace kseed::detail
