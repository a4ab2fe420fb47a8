// Converts the sparse columns of a data frame to CSR.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <utility>
#include <vector>

#include "call.hpp"

namespace kseed::bindings {

// Each column is a pair (row numbers, values). Returns CSR's data, indices and indptr.
inline py::tuple columns_to_csr(const std::vector<std::pair<py::array, py::array>>& columns,
                                std::size_t n_rows, const py::dtype& type) {
  const auto for_each_entry = [&](const auto& visit) {
    for (std::size_t col = 0; col < columns.size(); ++col) {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      const auto& [numbers, stored] = columns[col];
      detail::require(
          stored.ndim() == 1 && stored.size() == numbers.size() && stored.dtype().equal(type),
          "expected a value of the given type for each row number");
      const detail::IndexArray rows = index_array_of(numbers);
      const char* value = static_cast<const char*>(stored.data());
      const py::ssize_t stride = stored.strides(0);
      for (std::size_t at = 0, end = static_cast<std::size_t>(numbers.size()); at < end;
           ++at, value += stride) {
        detail::require(rows[at] < n_rows, "X has a sparse column with a row number out of range");
        visit(rows[at], col, value);
      }
    }
  };
  // indptr[r + 1] is the write position of row r, so it ends up as the start of row r + 1.
  std::vector<std::int64_t> indptr(n_rows + 2);
  for_each_entry([&](std::size_t row, std::size_t, const char*) { ++indptr[row + 2]; });
  std::partial_sum(indptr.begin(), indptr.end(), indptr.begin());
  py::array values(type, std::vector<py::ssize_t>{indptr.back()});
  std::vector<std::int32_t> indices(static_cast<std::size_t>(indptr.back()));
  const auto bytes = static_cast<std::size_t>(type.itemsize());
  for_each_entry([&, out = static_cast<char*>(values.mutable_data())](
                     std::size_t row, std::size_t col, const char* value) {
    const auto place = static_cast<std::size_t>(indptr[row + 1]++);
    indices[place] = static_cast<std::int32_t>(col);
    std::memcpy(out + place * bytes, value, bytes);
  });
  indptr.pop_back();
  return py::make_tuple(values, to_array(std::move(indices)), to_array(std::move(indptr)));
}

}  // namespace kseed::bindings
