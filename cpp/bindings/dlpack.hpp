// A DLPack capsule as a read-only NumPy view. NumPy's own reader has no bfloat16.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "call.hpp"

namespace kseed::bindings {

// These two structs have the memory layout that the DLPack protocol specifies.
struct DlTensor {
  void* data;
  std::int32_t device_type;
  std::int32_t device_id;
  std::int32_t ndim;
  std::uint8_t type_code;
  std::uint8_t bits;
  std::uint16_t lanes;
  const std::int64_t* shape;
  const std::int64_t* strides;  // in elements, or null for row-major order
  std::uint64_t byte_offset;
};
struct DlVersionedTensor {
  std::uint32_t major;
  std::uint32_t minor;
  void* context;
  void* deleter;
  std::uint64_t flags;
  DlTensor tensor;
};

inline const DlTensor& tensor_in(const py::capsule& capsule, const std::string& name) {
  const std::string kind = capsule.name() != nullptr ? capsule.name() : "";
  if (kind == "dltensor") return *capsule.get_pointer<const DlTensor>();
  if (kind != "dltensor_versioned" || capsule.get_pointer<const DlVersionedTensor>()->major != 1)
    throw py::type_error(name + " did not give a DLPack tensor of version 1 or earlier");
  return capsule.get_pointer<const DlVersionedTensor>()->tensor;
}

inline py::dtype dtype_of(const DlTensor& tensor, const std::string& name) {
  const std::string kinds = "iuf  cb";  // NumPy's dtype kinds, indexed by DLPack type code
  constexpr std::uint8_t kBfloat = 4;
  const char kind = tensor.type_code < kinds.size() ? kinds[tensor.type_code] : ' ';
  if (tensor.lanes == 1 && tensor.type_code == kBfloat && tensor.bits == 16) {
    py::list fields;
    fields.append(py::make_tuple("bfloat16", "u2"));
    return py::dtype::from_args(fields);
  }
  const int fewest_bits = kind == 'c' ? 64 : kind == 'f' ? 16 : 8;
  if (tensor.lanes != 1 || kind == ' ' || tensor.bits < fewest_bits)
    throw py::type_error(name + " has a type that kseed cannot read: convert it to float32");
  return py::dtype(kind + std::to_string(tensor.bits / 8));
}

// The view keeps the capsule alive. The capsule stays unconsumed, so its destructor frees the data.
inline py::array view_dlpack(const py::capsule& capsule, const std::string& name) {
  const DlTensor& tensor = tensor_in(capsule, name);
  const py::dtype type = dtype_of(tensor, name);
  const std::vector<py::ssize_t> shape(tensor.shape, tensor.shape + tensor.ndim);
  if (tensor.data == nullptr) {
    py::array empty(type, shape);
    if (empty.size() > 0) throw py::type_error(name + " has a shape, but no data");
    return empty;
  }
  std::vector<py::ssize_t> strides(shape.size());
  py::ssize_t packed = 1;
  for (std::size_t axis = shape.size(); axis-- > 0; packed *= shape[axis])
    strides[axis] = type.itemsize() * (tensor.strides != nullptr ? tensor.strides[axis] : packed);
  py::array view(type, shape, strides, static_cast<char*>(tensor.data) + tensor.byte_offset,
                 capsule);
  view.attr("flags").attr("writeable") = false;
  return view;
}

}  // namespace kseed::bindings
