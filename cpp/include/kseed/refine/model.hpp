// Centers under refinement. Labels must belong to the centers that are returned, so a center is
// rounded to the returned type before it is used, and is then read as `assign` would read it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "kseed/core/matrix.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/rows/direction.hpp"

namespace kseed::detail {

class Model {
 public:
  Model(Centers start, const Data& data, Job& job)
      : data_(&data),
        centers_(std::move(start)),
        returned_(data.cosine() ? centers_.size() : 0, data.dims()) {
    if (!data.fits_float32() && !data.cosine()) return;
    job.for_each_index(centers_.size(), centers_.cycles_to_write(), [&](std::size_t index) {
      centers_.write(index, [&](double* values) {
        if (has_no_direction(values)) values[0] = 1;
        make_returnable(index, values);
      });
    });
  }

  const Centers& centers() const { return centers_; }
  Centers take_centers() { return std::move(centers_); }

  // Moves a center to `place`, overwriting `place`. Returns the squared distance moved, which is
  // positive for any change. Different centers may be moved concurrently.
  double move(std::size_t index, double* place) {
    const std::size_t d = data_->dims();
    if (has_no_direction(place)) return 0;
    make_returnable(index, place);
    if (std::equal(place, place + d, centers_[index])) return 0;
    const double squared = kernels().on_doubles.distance(place, centers_[index], d);
    data_->require_finite(squared);
    centers_.set(index, place);
    return std::max(squared, std::numeric_limits<double>::min());
  }

  // Writes the centers in X's original columns. Columns that compact data omits are not written.
  template <class T>
  void write(Matrix<T>& matrix, Job& job) const {
    job.for_each_index(matrix.rows(), static_cast<double>(matrix.cols()), [&](std::size_t index) {
      data_->expand(data_->cosine() ? returned_.row(index) : centers_[index], matrix.row(index));
    });
  }

  template <class T>
  Matrix<T> as_matrix(Job& job) const {
    Matrix<T> matrix(centers_.size(), data_->all_columns());
    write(matrix, job);
    return matrix;
  }

 private:
  bool has_no_direction(const double* mean) const {
    return data_->cosine() && have_cancelled(mean, data_->dims());
  }

  void make_returnable(std::size_t index, double* values) {
    const std::size_t d = data_->dims();
    if (data_->cosine()) data_->make_center_unit(values, d);
    if (data_->fits_float32()) {
      for (std::size_t j = 0; j < d; ++j) values[j] = static_cast<float>(values[j]);
      if (!all_finite(values, d))
        data_->reject_values("centers has a value too large for float32, the type of X's centers");
    }
    if (!data_->cosine()) return;
    std::copy_n(values, d, returned_.row(index));
    data_->make_center_unit(values, d);
  }

  const Data* data_;
  Centers centers_;
  Matrix<double> returned_;  // cosine metric only: the centers before they are normalized again
};

}  // namespace kseed::detail
