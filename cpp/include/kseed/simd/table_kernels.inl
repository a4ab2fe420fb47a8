// The TableKernels of kernel_table.hpp, included once for each instruction set, inside its
// namespace, after `Octet`, its operations and kTableRows, the height of the micro-tile.

template <std::size_t Rows>
void add_dots(const double* rows, std::size_t count, const double* octet, std::size_t d,
              double* dots, std::size_t stride) {
  KSEED_ASSERT(d >= 1 && d <= kSlab);
  for (; count >= Rows; count -= Rows, rows += Rows * kSlabStride, dots += Rows * stride) {
    Octet sums[Rows];
    KSEED_UNROLL
    for (std::size_t i = 0; i < Rows; ++i) sums[i] = splat_octet(0);
    std::size_t j = 0;
    do {
      const Octet column = load_octet(octet + j * kOctet);
      KSEED_UNROLL
      for (std::size_t i = 0; i < Rows; ++i) {
        sums[i] = mul_add(splat_octet(rows[i * kSlabStride + j]), column, sums[i]);
      }
    } while (++j < d);
    KSEED_UNROLL
    for (std::size_t i = 0; i < Rows; ++i) {
      store_octet(dots + i * stride, add(load_octet(dots + i * stride), sums[i]));
    }
  }
  if constexpr (Rows > 1) {
    if (count > 0) add_dots<(Rows + 1) / 2>(rows, count, octet, d, dots, stride);
  }
}

template <std::size_t Octets>
void sparse_table_dots(const std::uint32_t* cols, const double* values, std::size_t count,
                       const double* table, std::size_t width, std::size_t first, double* dots) {
  for (; first + Octets * kOctet <= width; first += Octets * kOctet) {
    Octet sums[Octets];
    KSEED_UNROLL
    for (std::size_t v = 0; v < Octets; ++v) sums[v] = splat_octet(0);
    for (std::size_t at = 0; at < count; ++at) {
      const double* column_values = table + cols[at] * width + first;
      KSEED_UNROLL
      for (std::size_t v = 0; v < Octets; ++v) {
        sums[v] = mul_add(splat_octet(values[at]), load_octet(column_values + v * kOctet), sums[v]);
      }
    }
    KSEED_UNROLL
    for (std::size_t v = 0; v < Octets; ++v) store_octet(dots + first + v * kOctet, sums[v]);
  }
  if constexpr (Octets > 1)
    sparse_table_dots<Octets / 2>(cols, values, count, table, width, first, dots);
}

inline void sparse_table_dots(const std::uint32_t* cols, const double* values, std::size_t count,
                              const double* table, std::size_t width, double* dots) {
  KSEED_ASSERT(width % kOctet == 0);
  sparse_table_dots<4>(cols, values, count, table, width, 0, dots);
}

inline double to_distances(double* dots, double norm, const double* norms, std::size_t width,
                           double share) {
  KSEED_ASSERT(width % kOctet == 0);
  Octet least = splat_octet(kInfinity);
  for (std::size_t c = 0; c < width; c += kOctet) {
    const Octet both = add(splat_octet(norm), load_octet(norms + c));
    const Octet squared = mul_add(splat_octet(-2), load_octet(dots + c), both);
    least = min(least, mul_add(splat_octet(-share), both, squared));
    store_octet(dots + c, square_root(squared));
  }
  double lanes[kOctet];
  store_octet(lanes, least);
  for (const double lane : lanes) lanes[0] = lane < lanes[0] ? lane : lanes[0];
  return lanes[0];
}

inline double weighted_sum(const double* values, const double* weights, std::size_t count) {
  Octet sums = splat_octet(0);
  std::size_t at = 0;
  for (; at + kOctet <= count; at += kOctet)
    sums = mul_add(load_octet(values + at), load_octet(weights + at), sums);
  double lanes[kOctet];
  store_octet(lanes, sums);
  double sum = 0;
  for (const double lane : lanes) sum += lane;
  for (; at < count; ++at) sum += product(values[at], weights[at]);
  return sum;
}

inline void add_weighted(const double* values, double weight, std::size_t count, double* sums) {
  std::size_t at = 0;
  for (; at + kOctet <= count; at += kOctet)
    store_octet(sums + at,
                mul_add(splat_octet(weight), load_octet(values + at), load_octet(sums + at)));
  for (; at < count; ++at) sums[at] += product(values[at], weight);
}

inline constexpr TableKernels kTableKernels = {add_dots<kTableRows>, sparse_table_dots,
                                               to_distances, weighted_sum, add_weighted};
