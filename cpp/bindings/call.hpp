// Converts NumPy arrays, and handles signals and progress callbacks during a long call.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "gil.hpp"
#include "kseed/kseed.hpp"

namespace kseed::bindings {

namespace py = pybind11;

inline const detail::Readers& readers_for(detail::Kind kind, std::size_t bytes) {
  using detail::readers_of;
  const auto by_size = [&](auto one, auto two, auto four, auto eight) -> const detail::Readers& {
    if (bytes <= 2) return bytes == 1 ? readers_of<decltype(one)>() : readers_of<decltype(two)>();
    return bytes == 4 ? readers_of<decltype(four)>() : readers_of<decltype(eight)>();
  };
  if (kind == detail::Kind::boolean) return readers_of<bool>();
  if (kind == detail::Kind::bfloat16) return readers_of<detail::Bfloat>();
  if (kind == detail::Kind::signed_integer)
    return by_size(std::int8_t{}, std::int16_t{}, std::int32_t{}, std::int64_t{});
  if (kind == detail::Kind::unsigned_integer)
    return by_size(std::uint8_t{}, std::uint16_t{}, std::uint32_t{}, std::uint64_t{});
  if (bytes > sizeof(double)) return readers_of<long double>();
  return by_size(detail::Half{}, detail::Half{}, float{}, double{});
}

inline detail::Element element_of(const py::dtype& type) {
  const char foreign_order = detail::is_little_endian() ? '>' : '<';
  const auto with = [&](detail::Kind kind) {
    const auto bytes = static_cast<std::size_t>(type.itemsize());
    return detail::Element{kind, bytes, type.byteorder() == foreign_order,
                           &readers_for(kind, bytes)};
  };
  if (type.has_fields() && type.itemsize() == 2 && type.attr("names").contains("bfloat16"))
    return with(detail::Kind::bfloat16);  // the dtype that view_dlpack uses for bfloat16
  // A dtype that another package added to NumPy cannot be identified by its kind and size.
  constexpr int kFloat16Number = 23;  // the highest type number of NumPy's numeric dtypes
  if (type.num() < 0 || type.num() > kFloat16Number) {
    if (type.attr("name").cast<std::string>() == "bfloat16") return with(detail::Kind::bfloat16);
    throw py::type_error("expected an array of NumPy's own real numbers, or of bfloat16");
  }
  switch (type.kind()) {
    case 'b':
      return with(detail::Kind::boolean);
    case 'i':
      return with(detail::Kind::signed_integer);
    case 'u':
      return with(detail::Kind::unsigned_integer);
    case 'f':
      return with(detail::Kind::floating);
    default:
      throw py::type_error("expected an array of real numbers");
  }
}

inline detail::Source source_of(const py::array& array, const char* name) {
  detail::require(array.ndim() == 2, "expected a 2-D array");
  return {name,
          static_cast<const char*>(array.data()),
          element_of(array.dtype()),
          static_cast<std::size_t>(array.shape(0)),
          static_cast<std::size_t>(array.shape(1)),
          array.strides(0),
          array.strides(1)};
}

inline detail::IndexArray index_array_of(const py::array& array) {
  const detail::Element element = element_of(array.dtype());
  detail::require(array.ndim() == 1 && (array.flags() & py::array::c_style) != 0 &&
                      element.kind == detail::Kind::signed_integer && !element.swapped &&
                      element.bytes >= 4,
                  "expected a contiguous array of int32 or int64");
  return {array.data(), element.bytes == 8};
}

// Compressed sparse rows: SciPy's data, indices and indptr, and the number of columns.
using Csr = std::tuple<py::array, py::array, py::array, std::size_t>;

// Dense blocks of one type. It keeps their arrays alive.
class Blocks {
 public:
  explicit Blocks(std::vector<py::array> arrays) : arrays_(std::move(arrays)), joined_(sources()) {}

  const detail::Source& source() const { return joined_.source(); }

 private:
  std::vector<detail::Source> sources() const {
    std::vector<detail::Source> all;
    all.reserve(arrays_.size());
    for (const py::array& array : arrays_) {
      detail::require(array.dtype().equal(arrays_[0].dtype()), "expected blocks of one type");
      all.push_back(source_of(array, "X"));
    }
    return all;
  }

  std::vector<py::array> arrays_;
  detail::JoinedSource joined_;
};

inline detail::Source source_of(const Blocks& blocks, const char* /*name*/) {
  return blocks.source();
}

using AnyRows = std::variant<py::array, Csr, Blocks>;

inline detail::Source source_of(const Csr& csr, const char* name) {
  const auto& [values, indices, indptr, cols] = csr;
  detail::require(values.ndim() == 1 && indptr.size() >= 1, "X is not valid CSR");
  return {name,
          static_cast<const char*>(values.data()),
          element_of(values.dtype()),
          static_cast<std::size_t>(indptr.size() - 1),
          cols,
          0,
          values.strides(0),
          index_array_of(indptr),
          index_array_of(indices),
          static_cast<std::size_t>(std::min(values.size(), indices.size()))};
}

// An array that takes over the storage of a vector or a Matrix.
template <class Owner>
py::array adopt(Owner owner, const std::vector<std::size_t>& shape) {
  auto held = std::make_unique<Owner>(std::move(owner));
  const auto* values = held->data();
  const py::capsule keeper(held.get(), [](void* erased) { delete static_cast<Owner*>(erased); });
  static_cast<void>(held.release());  // NOLINT(*-unused-return-value): the capsule has it now
  return py::array_t<typename Owner::value_type>(shape, values, keeper);
}

template <class T>
py::array to_array(std::vector<T> values) {
  const std::size_t size = values.size();
  return adopt(std::move(values), {size});
}

template <class T>
py::array to_array(Matrix<T> matrix) {
  const std::vector<std::size_t> shape = {matrix.rows(), matrix.cols()};
  return adopt(std::move(matrix), shape);
}

// The arguments that every function takes. It keeps their arrays alive.
class Call {
 public:
  using WeightArray = py::array_t<double, py::array::c_style>;

  Call(AnyRows x, std::optional<WeightArray> weights, bool cosine, std::size_t n_threads,
       py::object progress, py::object check)
      : x_(std::move(x)),
        weights_(std::move(weights)),
        metric_(cosine ? Metric::cosine : Metric::euclidean),
        n_threads_(n_threads),
        progress_(std::move(progress)),
        check_(std::move(check)),
        source_(std::visit([](const auto& rows) { return source_of(rows, "X"); }, x_)) {
    // Data's constructor checks the size limits of X, before any result is allocated.
    static_cast<void>(detail::Data(source_));
  }

  const detail::Source& x() const { return source_; }

  template <class Options>
  Options options() const {
    Options result;
    if (weights_) {
      result.sample_weight = {weights_->data(), static_cast<std::size_t>(weights_->size())};
    }
    result.metric = metric_;
    result.n_threads = n_threads_;
    result.progress = [this, verbose = !progress_.is_none(),
                       due = Clock::now() + kSignalInterval](const Progress& progress) mutable {
      // Taking the GIL may block, so a non-verbose call checks for signals only every 40 ms.
      if (!verbose && Clock::now() < due) return true;
      const GilRetaken gil;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (verbose && progress.ends_run) {
        progress_(progress.stage, progress.done, progress.total,
                  py::make_tuple(progress.converged, progress.inertia));
      } else if (verbose) {
        progress_(progress.stage, progress.done, progress.total);
      }
      due = Clock::now() + kSignalInterval;
      return true;
    };
    return result;
  }

  // Returns body(), run without the GIL. Python's check of X then runs, and may raise in its place.
  template <class Body>
  auto run(const Body& body) const {
    try {
      if constexpr (std::is_void_v<decltype(body())>) {
        without_gil(body);
        check(py::none());
      } else {
        auto result = without_gil(body);
        check(py::none());
        return result;
      }
    } catch (const std::invalid_argument& error) {
      check(py::str(error.what()));
      throw;
    }
  }

  // Returns body(T{}), with T the type of X's centers.
  template <class Body>
  auto with_center_type(const Body& body) const {
    return source_.element.fits_float32() ? body(float{}) : body(double{});
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kSignalInterval{40};

  void check(const py::object& complaint) const {
    if (!check_.is_none()) check_(complaint);
  }

  AnyRows x_;
  std::optional<WeightArray> weights_;
  Metric metric_;
  std::size_t n_threads_;
  py::object progress_;
  py::object check_;
  detail::Source source_;
};

// Returns body(measurement), run without the GIL.
template <class Body>
auto measure(const Call& call, const py::array& centers, const Body& body) {
  const auto options = call.options<CommonOptions>();
  const detail::Source given = source_of(centers, "centers");
  return call.run([&] {
    detail::Measurement measurement(call.x(), given, options);
    return body(measurement);
  });
}

}  // namespace kseed::bindings
