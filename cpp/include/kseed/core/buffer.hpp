// Working memory for the kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "kseed/core/compiler/attributes.hpp"
#include "kseed/core/pages.hpp"

namespace kseed::detail {

// Uninitialized memory, aligned to a cache line. glibc before 2.38 does not reuse a freed aligned
// block for the next of its size, so with aligned `new` each thread's heap would keep growing.
struct AlignedMemory {
  static constexpr std::size_t kAlignment = 64;

#ifdef KSEED_ADDRESS_SANITIZER  // it must know the exact ends
  static void* take(std::size_t bytes) {
    return ::operator new(bytes, std::align_val_t{kAlignment});
  }
  static void give_back(void* memory) { ::operator delete(memory, std::align_val_t{kAlignment}); }
#else
  // The byte before the memory holds its offset in the allocation.
  static void* take(std::size_t bytes) {
    if (bytes > PTRDIFF_MAX - kAlignment) throw std::bad_alloc();  // no object may be larger
    auto* start = static_cast<unsigned char*>(::operator new(bytes + kAlignment));
    const std::size_t offset = kAlignment - reinterpret_cast<std::uintptr_t>(start) % kAlignment;
    start[offset - 1] = static_cast<unsigned char>(offset);
    return start + offset;
  }
  static void give_back(void* memory) {
    auto* aligned = static_cast<unsigned char*>(memory);
    ::operator delete(aligned - aligned[-1]);
  }
#endif
};

// Fresh pages are zero already, so a large array costs nothing until it is written.
struct ZeroedMemory {
  static void* take(std::size_t bytes) {
    void* memory = std::calloc(bytes, 1);
    if (memory == nullptr) throw std::bad_alloc();
    return memory;
  }
  static void give_back(void* memory) { std::free(memory); }
};

// Does not initialize new elements, so that the page faults of a large array happen in the threads
// that fill it.
template <class T, class Memory>
struct RawAllocator {
  using value_type = T;

  RawAllocator() = default;
  template <class U>
  explicit RawAllocator(const RawAllocator<U, Memory>& /*other*/) {}

  KSEED_NOINLINE T* allocate(std::size_t count) {
    void* memory = Memory::take(count * sizeof(T));
    prefer_large_pages(memory, count * sizeof(T));
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t /*count*/) { Memory::give_back(memory); }

  template <class U>
  void construct([[maybe_unused]] U* place) {
    if constexpr (!std::is_arithmetic_v<U>) ::new (static_cast<void*>(place)) U;
  }
  template <class U, class Value>
  void construct(U* place, Value&& value) {
    ::new (static_cast<void*>(place)) U(std::forward<Value>(value));
  }

  bool operator==(const RawAllocator& /*other*/) const { return true; }
  bool operator!=(const RawAllocator& /*other*/) const { return false; }
};

template <class T>
using Buffer = std::vector<T, RawAllocator<T, AlignedMemory>>;

// A vector that is all zeros on construction. Never resize it: reused memory is not cleared.
template <class T>
using Zeros = std::vector<T, RawAllocator<T, ZeroedMemory>>;

template <class T>
KSEED_NOINLINE void enlarge(Buffer<T>& buffer, std::size_t count) {
  // A buffer that has grown tends to grow again, and each time its pages are faulted in anew.
  const std::size_t spare = buffer.empty() ? 0 : count / 8;
  buffer.clear();
  buffer.reserve(count + spare);
  buffer.resize(count);
}

// Makes room for `count` elements. The previous contents may be lost.
template <class T>
T* ensure_size(Buffer<T>& buffer, std::size_t count) {
  if (buffer.size() < count) enlarge(buffer, count);
  return buffer.data();
}

}  // namespace kseed::detail
