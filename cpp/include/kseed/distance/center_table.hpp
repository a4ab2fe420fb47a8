// Centers in double, interleaved for the kernels that fill a table of distances.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/centers.hpp"

namespace kseed::detail {

// Dense data: centers minus the origin, interleaved in groups of 8. Sparse data: column-major.
class CenterTable {
 public:
  CenterTable(const Centers& centers, Job& job)
      : d_(centers.dims()),
        width_(round_up(centers.size(), kOctet)),
        lanes_(centers.scaling().sparse() ? width_ : kOctet),
        origin_(d_),
        values_(width_ * d_),
        norms_(width_) {
    if (!centers.scaling().sparse()) {
      std::copy_n(centers.scaling().filtered() ? centers.scaling().origin<double>() : centers[0],
                  d_, origin_.data());
    }
    job.for_each_index(width_ / kOctet, static_cast<double>(3 * kOctet * d_),
                       [&](std::size_t octet) { fill(centers, octet * kOctet); });
  }

  // The number of centers, padded to a multiple of 8 with copies of the last center.
  std::size_t width() const { return width_; }
  const double* origin() const { return origin_.data(); }
  const double* norms() const { return norms_.data(); }
  const double* at(std::size_t center, std::size_t col) const {
    return &values_[place_of(center, col)];
  }
  double* at(std::size_t center, std::size_t col) { return &values_[place_of(center, col)]; }

 private:
  std::size_t place_of(std::size_t center, std::size_t col) const {
    return lanes_ == width_ ? col * width_ + center
                            : (center / kOctet * d_ + col) * kOctet + center % kOctet;
  }

  void fill(const Centers& centers, std::size_t first) {
    double slabs[kOctet][kSlabStride];
    for (std::size_t col = 0; col < d_; col += kSlab) {
      const std::size_t count = std::min(kSlab, d_ - col);
      for (std::size_t lane = 0; lane < kOctet; ++lane) {
        const double* center = centers[std::min(first + lane, centers.size() - 1)];
        norms_[first + lane] +=
            kernels().on_doubles.offset(center + col, &origin_[col], count, slabs[lane]);
      }
      double* column_values = at(first, col);
      for (std::size_t j = 0; j < count; ++j, column_values += lanes_) {
        for (std::size_t lane = 0; lane < kOctet; ++lane) column_values[lane] = slabs[lane][j];
      }
    }
    for (std::size_t c = first; centers.scaling().sparse() && c < first + kOctet; ++c) {
      norms_[c] = centers.support(std::min(c, centers.size() - 1)).squares.total();
    }
  }

  std::size_t d_;
  std::size_t width_;
  std::size_t lanes_;
  Zeros<double> origin_;
  Buffer<double> values_;
  std::vector<double> norms_;
};

}  // namespace kseed::detail
