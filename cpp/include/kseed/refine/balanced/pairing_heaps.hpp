// Min-heaps that share one array (Fredman, Sedgewick, Sleator and Tarjan, 1986). A push takes
// constant time and no allocation of its own, which suits many small heaps that are seldom popped.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace kseed::detail {

class PairingHeaps {
 public:
  // A heap is named by its root, which changes with each push and pop.
  using Heap = std::uint32_t;
  static constexpr Heap kEmpty = UINT32_MAX;

  void clear() { nodes_.clear(); }

  double least_key(Heap heap) const { return nodes_[heap].key; }
  std::size_t least_item(Heap heap) const { return nodes_[heap].item; }

  Heap pushed(Heap heap, double key, std::size_t item) {
    nodes_.push_back({key, item, kEmpty, kEmpty});
    return meld(static_cast<Heap>(nodes_.size() - 1), heap);
  }

  // Melds the root's children in pairs, and then the pairs from last to first.
  Heap popped(Heap heap) {
    Heap pairs = kEmpty;
    for (Heap first = nodes_[heap].child; first != kEmpty;) {
      const Heap second = nodes_[first].sibling;
      const Heap next = second == kEmpty ? kEmpty : nodes_[second].sibling;
      const Heap pair = meld(std::exchange(first, next), second);
      nodes_[pair].sibling = std::exchange(pairs, pair);
    }
    Heap all = kEmpty;
    while (pairs != kEmpty) all = meld(std::exchange(pairs, nodes_[pairs].sibling), all);
    return all;
  }

 private:
  struct Node {
    double key;
    std::size_t item;
    Heap child;
    Heap sibling;
  };

  // Only the second heap may be empty.
  Heap meld(Heap first, Heap second) {
    if (second == kEmpty) return first;
    const Heap root = nodes_[first].key < nodes_[second].key ? first : second;
    const Heap other = first ^ second ^ root;
    nodes_[other].sibling = std::exchange(nodes_[root].child, other);
    return root;
  }

  std::vector<Node> nodes_;
};

}  // namespace kseed::detail
