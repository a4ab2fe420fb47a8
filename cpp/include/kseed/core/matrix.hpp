// The matrices of the public interface: non-owning views for input, and Matrix for results.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "kseed/core/buffer.hpp"

namespace kseed {

/// Read-only rows that the caller owns. T is any arithmetic type.
template <class T>
class MatrixView {
  static_assert(std::is_arithmetic_v<T>, "a MatrixView holds numbers");

 public:
  using value_type = T;

  /// Row-major and contiguous.
  MatrixView(const T* data, std::size_t rows, std::size_t cols)
      : MatrixView(data, rows, cols, static_cast<std::ptrdiff_t>(cols), 1) {}

  /// Element (i, j) is data[i * row_stride + j * col_stride]. Strides may be zero or negative.
  MatrixView(const T* data, std::size_t rows, std::size_t cols, std::ptrdiff_t row_stride,
             std::ptrdiff_t col_stride)
      : data_(data), rows_(rows), cols_(cols), row_stride_(row_stride), col_stride_(col_stride) {}

  const T* data() const { return data_; }
  std::size_t rows() const { return rows_; }
  std::size_t cols() const { return cols_; }
  std::ptrdiff_t row_stride() const { return row_stride_; }
  std::ptrdiff_t col_stride() const { return col_stride_; }

  T operator()(std::size_t row, std::size_t col) const {
    return data_[static_cast<std::ptrdiff_t>(row) * row_stride_ +
                 static_cast<std::ptrdiff_t>(col) * col_stride_];
  }

 private:
  const T* data_;
  std::size_t rows_;
  std::size_t cols_;
  std::ptrdiff_t row_stride_;
  std::ptrdiff_t col_stride_;
};

/// A read-only stack of matrices of equal shape that the caller owns. Each is a separate problem.
template <class T>
class StackView {
 public:
  using value_type = T;

  /// Contiguous, in row-major order.
  StackView(const T* data, std::size_t count, std::size_t rows, std::size_t cols)
      : StackView({data, rows, cols}, count, static_cast<std::ptrdiff_t>(rows * cols)) {}

  /// Matrix i starts i * stride elements after `first`. The stride may be zero or negative.
  StackView(const MatrixView<T>& first, std::size_t count, std::ptrdiff_t stride)
      : first_(first), count_(count), stride_(stride) {}

  std::size_t size() const { return count_; }
  std::size_t rows() const { return first_.rows(); }
  std::size_t cols() const { return first_.cols(); }
  std::ptrdiff_t stride() const { return stride_; }

  MatrixView<T> operator[](std::size_t index) const {
    return {first_.data() + static_cast<std::ptrdiff_t>(index) * stride_, rows(), cols(),
            first_.row_stride(), first_.col_stride()};
  }

 private:
  MatrixView<T> first_;
  std::size_t count_;
  std::ptrdiff_t stride_;
};

/// Read-only compressed sparse rows that the caller owns. Row i has the values and columns at the
/// places from indptr[i] up to indptr[i + 1]. Columns may be unsorted, and repeated ones add up.
template <class T, class Index = std::int32_t>
class CsrView {
  static_assert(std::is_arithmetic_v<T>, "a CsrView holds numbers");
  static_assert(std::is_integral_v<Index> && (sizeof(Index) == 4 || sizeof(Index) == 8),
                "the indices of a CsrView have 32 or 64 bits");

 public:
  using value_type = T;

  CsrView(const T* values, const Index* indices, const Index* indptr, std::size_t rows,
          std::size_t cols)
      : values_(values), indices_(indices), indptr_(indptr), rows_(rows), cols_(cols) {}

  const T* values() const { return values_; }
  const Index* indices() const { return indices_; }
  const Index* indptr() const { return indptr_; }
  std::size_t rows() const { return rows_; }
  std::size_t cols() const { return cols_; }

 private:
  const T* values_;
  const Index* indices_;
  const Index* indptr_;
  std::size_t rows_;
  std::size_t cols_;
};

/// Row-major rows with their own storage. Accepted wherever a MatrixView is.
template <class T>
class Matrix {
 public:
  using value_type = T;

  Matrix() = default;
  /// The matrix is filled with zeros.
  Matrix(std::size_t rows, std::size_t cols) : values_(rows * cols), rows_(rows), cols_(cols) {}

  std::size_t rows() const { return rows_; }
  std::size_t cols() const { return cols_; }
  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }
  T* row(std::size_t index) { return data() + index * cols_; }
  const T* row(std::size_t index) const { return data() + index * cols_; }
  T& operator()(std::size_t index, std::size_t col) { return row(index)[col]; }
  T operator()(std::size_t index, std::size_t col) const { return row(index)[col]; }
  MatrixView<T> view() const { return {data(), rows_, cols_}; }

  bool operator==(const Matrix& other) const {
    return cols_ == other.cols_ && values_ == other.values_;
  }
  bool operator!=(const Matrix& other) const { return !(*this == other); }

 private:
  detail::Zeros<T> values_;
  std::size_t rows_ = 0;
  std::size_t cols_ = 0;
};

/// The type of the centers for X: float if float holds X's element type exactly, else double.
template <class X, class T = typename X::value_type>
using CenterType = std::conditional_t<std::is_same_v<T, float> || sizeof(T) <= 2, float, double>;

}  // namespace kseed
