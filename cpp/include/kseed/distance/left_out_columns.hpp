// Carries the columns that a compact batch lacks through a step. As all its rows are zero there, a
// step only scales them, by the same factor as the residual column that stands for them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/distance/centers.hpp"
#include "kseed/rows/entries.hpp"

namespace kseed::detail {

class LeftOutColumns {
 public:
  // Before the step.
  LeftOutColumns(const Centers& centers, const Data& data) : cosine_(data.cosine()) {
    for (std::size_t index = 0; data.compact() && index < centers.size(); ++index)
      lengths_.push_back(residual_of(centers, index));
  }

  // Whether any center has a non-zero among them.
  bool any() const {
    return std::any_of(lengths_.begin(), lengths_.end(), [](double length) { return length > 0; });
  }

  // Writes them for the centers after the step, which started from `given`.
  template <class T>
  void restore(const Centers& centers, const Source& given, Matrix<T>& out, Job& job) const {
    job.for_each_range(given.rows, static_cast<double>(given.cols), [&](auto begin, auto end) {
      for (std::size_t index = begin; index < end; ++index) {
        const double length = residual_of(centers, index);
        if (length > 0) scale(given, index, length / lengths_[index], out.row(index));
      }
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
