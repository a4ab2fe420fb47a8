// Under the cosine metric, rows and centers are read as unit vectors. Then 1 - cos is half the
// squared distance, and every algorithm applies as it stands.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <vector>

#include "kseed/core/arithmetic.hpp"

namespace kseed::detail {

// Squared distances between unit vectors up to these values are only rounding error: from
// normalizing in double, and from storing the vectors as float.
inline constexpr double kDirectionNoise = 0x1p-84;
inline constexpr double kFloatDirectionNoise = 0x1p-46;

// Unit vectors with no column in common, as is frequent in text, have a squared distance of exactly
// 2. Values near 2 are snapped to it, so that rounding does not break such ties.
inline double snap_orthogonal(double squared) {
  return std::abs(squared - 2) < 0x1p-46 ? 2 : squared;
}

// A mean of unit rows below this in every column is only rounding error, and has no direction.
inline constexpr double kCancelledMean = 1e-13;

inline bool have_cancelled(const double* mean, std::size_t count) {
  return std::all_of(mean, mean + count, [](double v) { return std::abs(v) < kCancelledMean; });
}

// Scales a vector to length 1, or returns false if it is zero. Dividing by the largest value first
// gives all multiples of a vector bit-identical results, and keeps the squares in range.
inline bool make_unit(double* values, std::size_t count) {
  constexpr std::size_t kRun = 4;
  const std::size_t whole = count / kRun * kRun;
  double largest[kRun] = {};
  for (std::size_t j = 0; j < whole; j += kRun) {
    for (std::size_t i = 0; i < kRun; ++i)
      largest[i] = std::max(largest[i], std::abs(values[j + i]));
  }
  double divisor = *std::max_element(largest, largest + kRun);
  for (std::size_t j = whole; j < count; ++j) divisor = std::max(divisor, std::abs(values[j]));
  // A NaN stays in the vector, so that a later distance computation reports it.
  if (divisor == 0)
    return std::any_of(values, values + count, [](double v) { return std::isnan(v); });

  for (std::size_t j = 0; j < whole; j += kRun) {
    for (std::size_t i = 0; i < kRun; ++i) values[j + i] /= divisor;
  }
  double squares[kRun] = {};
  for (std::size_t j = 0; j < whole; j += kRun) {
    for (std::size_t i = 0; i < kRun; ++i) squares[i] += square(values[j + i]);
  }
  for (std::size_t j = whole; j < count; ++j) squares[0] += square(values[j] /= divisor);
  const double factor = 1 / std::sqrt((squares[0] + squares[1]) + (squares[2] + squares[3]));
  for (std::size_t j = 0; j < count; ++j) values[j] *= factor;
  return true;
}

// Like make_unit(), but bit-identical to normalizing an array of only the non-zeros.
inline void make_nonzeros_unit(double* values, std::size_t count) {
  std::vector<double> nonzeros;
  std::copy_if(values, values + count, std::back_inserter(nonzeros),
               [](double v) { return v != 0; });
  make_unit(nonzeros.data(), nonzeros.size());
  for (std::size_t j = 0, at = 0; j < count; ++j) {
    if (values[j] != 0) values[j] = nonzeros[at++];
  }
}

// Removes from `vector` its component along `unit`, since a unit-length center can move only
// orthogonally to itself. Returns the signed length of the removed component.
inline double remove_radial_part(const double* unit, std::size_t count, double* vector) {
  double radial = 0;
  for (std::size_t j = 0; j < count; ++j) radial += product(vector[j], unit[j]);
  for (std::size_t j = 0; j < count; ++j) vector[j] -= product(radial, unit[j]);
  return radial;
}

}  // namespace kseed::detail
