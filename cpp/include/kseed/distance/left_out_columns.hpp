// Updates the center columns that a compact mini-batch omits. Every row of the batch is zero there,
// so a step only scales those columns, by the same factor as the center's residual column.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/distance/centers.hpp"
#include "kseed/rows/entries.hpp"

namespace kseed::detail {

class LeftOutColumns {
 public:
  // Construct this before the step: it records each center's residual column.
  LeftOutColumns(const Centers& centers, const Data& data) : cosine_(data.cosine()) {
    for (std::size_t index = 0; data.compact() && index < centers.size(); ++index)
      lengths_.push_back(residual_of(centers, index));
  }

  // Whether any center has a non-zero in the omitted columns.
  bool any() const {
    return std::any_of(lengths_.begin(), lengths_.end(), [](double length) { return length > 0; });
  }

  // Writes the omitted columns to `out` after the step. `given` holds the centers before the step.
  template <class T>
  void restore(const Centers& centers, const Source& given, Matrix<T>& out, Job& job) const {
    job.for_each_index(given.rows, static_cast<double>(given.cols), [&](std::size_t index) {
      const double length = residual_of(centers, index);
      if (length > 0) scale(given, index, length / lengths_[index], out.row(index));
    });
  }

 private:
  static double residual_of(const Centers& centers, std::size_t index) {
    return centers[index][centers.dims() - 1];
  }

  template <class T>
  void scale(const Source& given, std::size_t index, double factor, T* out) const {
    Buffer<double> unit(cosine_ ? given.cols : 0);
    if (cosine_) Data(given, {}, Metric::cosine).read(index, unit.data());
    const Source source = cosine_ ? repeating(unit.data(), given) : given;
    for_each_piece(source, index, [&](std::size_t first, const auto* values, std::size_t count) {
      for (std::size_t j = 0; j < count; ++j) out[first + j] = static_cast<T>(factor * values[j]);
    });
  }

  bool cosine_;
  std::vector<double> lengths_;
};

}  // namespace kseed::detail
