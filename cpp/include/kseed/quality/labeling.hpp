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

// Numbers any labels in the order of their first rows, so that no result depends on their names.
inline Labeling renumbered(const Labels& given, std::size_t n, Buffer<std::int32_t>& storage,
                           Job& job) {
  if (given.size() != n) {
    reject("labels has " + std::to_string(given.size()) + " entries, but X has " +
           std::to_string(n) + " rows");
  }
  require(given.data() != nullptr, "labels is a null pointer");
  storage.resize(n);
  std::unordered_map<std::int32_t, std::int32_t> numbers;
  for (std::size_t row = 0; row < n; ++row) {
    if (row % 65536 == 0) job.checkpoint();
    const auto next = static_cast<std::int32_t>(numbers.size());
    storage[row] = numbers.try_emplace(given.data()[row], next).first->second;
    require(numbers.size() <= kMaxClusters, "labels has more clusters than the limit of 2^24");
  }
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
