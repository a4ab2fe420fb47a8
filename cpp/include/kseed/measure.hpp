// The calls that measure X against given centers: nearest centers and rows, distances and cost.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/results.hpp"
#include "kseed/core/source.hpp"
#include "kseed/distance/distance_table.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/distance/points.hpp"
#include "kseed/quality/representatives.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/search/cost.hpp"
#include "kseed/search/few_rows.hpp"
#include "kseed/search/one_row.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

inline void require_n_nearest(std::size_t count, std::size_t k) {
  require(count >= 1, "n_nearest must be at least 1");
  if (count > k) {
    reject("n_nearest=" + std::to_string(count) + " is more than the " + std::to_string(k) +
           " rows of centers");
  }
}

// The state of one public call on X and given centers.
class Measurement {
 public:
  Measurement(const Source& x, const Source& given, const CommonOptions& options)
      : job_(options),
        data_(Data(x, options).with_zero_rows_marked(job_).compacted(job_)),
        given_(checked_centers(given, data_)) {
    given_.require_resolvable(job_);
    job_.report("assigning", 0, 1);
  }

  // Returns body(points, centers).
  template <class Body>
  auto with_centers_read(const Body& body) {
    Points points(data_, job_);
    return body(points, read_centers(given_.source(), points));
  }

  void label(std::int32_t* labels) {
    if (is_quicker_row_by_row(data_, given_) || is_quicker_transposed(data_, given_))
      return assign(labels, std::vector<double>(data_.size()).data());
    with_centers_read(
        [&](auto& points, const auto& centers) { label_rows(points, centers, labels); });
  }

  void assign(std::int32_t* labels, double* costs) {
    if (!search_row_by_row(labels, costs)) search_all_rows(labels, costs);
    data_.label_zero_rows(labels);
    for (std::size_t row = 0; data_.cosine() && row < data_.size(); ++row)
      costs[row] = data_.cost(row, costs[row]);
  }

  // Writes `count` labels and `count` costs for each row, nearest first.
  void nearest(std::size_t count, std::int32_t* labels, double* costs) {
    const auto note = [&](std::size_t row, const auto& found) {
      for (std::size_t i = 0; i < count; ++i) {
        const bool is_zero_row = data_.weights().is_zero_row(row);
        labels[row * count + i] = is_zero_row ? static_cast<std::int32_t>(i) : found[i].second;
        costs[row * count + i] = data_.cost(row, found[i].first);
      }
    };
    if (count == 1) return assign(labels, costs);
    if (is_quicker_transposed(data_, given_)) return search_from_centers(count, note);
    with_centers_read([&](Points& points, const Centers& centers) {
      for_each_several_nearest(points, points.all(), centers, count, note);
    });
  }

  Representatives representatives(std::size_t count) {
    require(count >= 1, "n_rows must be at least 1");
    require(count <= kMaxRows / given_.size(),
            "n_rows times the centers is past the limit of 2^40");
    Buffer<std::int32_t> labels(data_.size());
    Buffer<double> costs(data_.size());
    assign(labels.data(), costs.data());
    return cheapest_rows({labels.data(), given_.size()}, costs.data(), data_.size(), count, job_);
  }

  double cost(Power power) {
    if (!is_quicker_transposed(data_, given_)) {
      return with_centers_read([&](auto& points, const auto& centers) {
        return cost_of_centers(points, centers, power);
      });
    }
    std::vector<double> squared(data_.size());
    search_from_centers(std::vector<std::int32_t>(data_.size()).data(), squared.data());
    Points points(data_, job_, {});
    return weighted_total(points, 0, power, [&](Block& block, std::size_t offset, double* out) {
      std::copy_n(&squared[offset], block.size(), out);
    });
  }

  // Each row's distance, not squared, or its 1 - cos, to each center: n by k.
  template <class T>
  void tabulate(T* table) {
    const std::size_t k = given_.size();
    if (!is_quicker_transposed(data_, given_)) {
      return with_centers_read([&](auto& points, const auto& centers) {
        write_distances(points, centers, table, k, 1);
      });
    }
    Points centers = centers_as_rows();
    write_distances(centers, rows_as_centers(centers), table, 1, k);
    for (std::size_t row = 0; row < data_.size(); ++row) {
      if (data_.weights().is_zero_row(row)) std::fill_n(table + row * k, k, T{1});
    }
  }

 private:
  bool search_row_by_row(std::int32_t* labels, double* squared) {
    if (!is_quicker_row_by_row(data_, given_)) return false;
    for (std::size_t row = 0; row < data_.size(); ++row) {
      const std::optional<Neighbor> found = nearest_to_one(data_, row, given_, job_);
      if (!found) return false;
      std::tie(squared[row], labels[row]) = *found;
    }
    return true;
  }

  void search_all_rows(std::int32_t* labels, double* squared) {
    if (is_quicker_transposed(data_, given_)) return search_from_centers(labels, squared);
    with_centers_read(
        [&](auto& points, const auto& centers) { assign_rows(points, centers, labels, squared); });
  }

  Points centers_as_rows() {
    // For few pairs, direct differences are quicker than a filter.
    const bool direct = data_.size() < 3 || data_.size() * given_.size() <= 128;
    return direct ? Points(given_, job_, {}) : Points(given_, job_);
  }

  Centers rows_as_centers(const Points& centers) {
    Centers rows = centers.no_centers();
    rows.add_rows(data_, {0, data_.size()}, job_);
    for (std::size_t row = 0; row < data_.size(); ++row) {
      if (!all_finite(rows[row], rows.dims())) data_.reject_values();
    }
    return rows;
  }

  template <class Visit>
  void search_from_centers(std::size_t count, const Visit& visit) {
    Points centers = centers_as_rows();
    nearest_to_few(rows_as_centers(centers), centers, count, visit);
  }

  void search_from_centers(std::int32_t* labels, double* squared) {
    search_from_centers(1, [&](std::size_t row, const std::vector<Neighbor>& found) {
      std::tie(squared[row], labels[row]) = found[0];
    });
  }

  Job job_;
  Data data_;
  Data given_;
};

template <class Lazy>
Assignment run_assign(const Source& x, const Source& centers, const CommonOptions& options) {
  Measurement call(x, centers, options);
  Assignment result{std::vector<std::int32_t>(x.rows), std::vector<double>(x.rows)};
  call.assign(result.labels.data(), result.costs.data());
  return result;
}

template <class Lazy>
NearestCenters run_nearest(const Source& x, const Source& centers, std::size_t count,
                           const CommonOptions& options) {
  Measurement call(x, centers, options);
  require_n_nearest(count, centers.rows);
  NearestCenters result{{x.rows, count}, {x.rows, count}};
  call.nearest(count, result.labels.data(), result.costs.data());
  return result;
}

template <class Lazy>
Representatives run_representatives(const Source& x, const Source& centers, std::size_t count,
                                    const CommonOptions& options) {
  return Measurement(x, centers, options).representatives(count);
}

template <class Lazy>
double run_cost(const Source& x, const Source& centers, const CostOptions& options) {
  Measurement call(x, centers, options);
  return call.cost(Power(options.power));
}

}  // namespace kseed::detail
