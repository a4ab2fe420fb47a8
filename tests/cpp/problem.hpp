// Rows made ready as a fit would, for tests of its stages.
#pragma once

#include <utility>
#include <vector>

#include "naive.hpp"

namespace naive {

namespace detail = kseed::detail;

struct Problem {
  Problem(Matrix<double> rows, std::vector<double> row_weights, kseed::Metric metric)
      : x(std::move(rows)),
        weights(std::move(row_weights)),
        job(options),
        points(detail::Data(detail::source_of(x), weights, metric).ready_to_fit(job), job) {}
  explicit Problem(const Matrix<double>& rows)
      : Problem(rows, std::vector<double>(rows.rows(), 1), kseed::Metric::euclidean) {}

  detail::Centers read(const Matrix<double>& centers) const {
    return read_centers(detail::source_of(centers), points);
  }

  Matrix<double> x;
  std::vector<double> weights;
  kseed::CommonOptions options;
  detail::Job job;
  detail::Points points;
};

inline Matrix<double> as_matrix(const detail::Centers& centers) {
  return tabulate<double>(centers.size(), centers.dims(),
                          [&](size_t c, size_t j) { return centers[c][j]; });
}

}  // namespace naive
