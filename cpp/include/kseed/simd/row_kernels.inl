// The RowKernels of kernel_table.hpp, included once for each instruction set, inside its namespace,
// after `Floats`, `Octet` (eight doubles) and their operations.

// Returns the exact squared distance, and prefetches `upcoming` and `upcoming_center` meanwhile.
template <class T>
KSEED_INLINE double distance_inline(const T* row, const double* center, std::size_t d,
                                    const T* upcoming = nullptr,
                                    const double* upcoming_center = nullptr) {
  double total = 0;
  std::size_t j = 0;
  if (d >= 8) {
    Octet sums = splat_octet(0);
    for (; j + 8 <= d; j += 8) {
      if (upcoming != nullptr) {
        prefetch(upcoming + j + 7);
        prefetch(upcoming_center + j + 7);
      }
      const Octet difference = sub(load_octet(row + j), load_octet(center + j));
      sums = add(sums, unfused_mul(difference, difference));
    }
    total = pairwise_sum(sums);
  }
  for (; j < d; ++j) total += square(static_cast<double>(row[j]) - center[j]);
  return total;
}

template <class T>
double distance(const T* row, const double* center, std::size_t d) {
  return distance_inline(row, center, d);
}

// Dims is d where that is known at compile time, else 0.
template <std::size_t Dims, class T>
void distances_in(const T* const* rows, std::size_t count, const double* centers,
                  const std::int32_t* labels, std::size_t d, double* out) {
  // The rows may be scattered, so the hardware prefetcher cannot predict the next one.
  const std::size_t prefetch_distance = 1 + 2048 / (d * sizeof(T));
  for (std::size_t i = 0; i < count; ++i) {
    const std::int32_t label = labels != nullptr ? labels[i] : 0;
    const std::int32_t later = labels != nullptr && i + 4 < count ? labels[i + 4] : 0;
    const T* upcoming = rows[i + prefetch_distance < count ? i + prefetch_distance : i];
    if (Dims == 0) prefetch(upcoming + d - 1);
    out[i] = distance_inline(rows[i], centers + static_cast<std::size_t>(label) * d,
                             Dims != 0 ? Dims : d, Dims != 0 ? nullptr : upcoming,
                             centers + static_cast<std::size_t>(later) * d);
  }
}

// Computes distance() for several pairs at once, to hide the latency of the additions. Pairs that
// share a row or a center fetch it from memory only once.
template <std::size_t Count, class T>
void distances_side_by_side(const T* const* rows, const double* centers, const std::int32_t* labels,
                            std::size_t d, double* out) {
  const double* own[Count];
  Octet sums[Count];
  for (std::size_t i = 0; i < Count; ++i) {
    own[i] = centers + static_cast<std::size_t>(labels != nullptr ? labels[i] : 0) * d;
    sums[i] = splat_octet(0);
  }
  const std::size_t whole = d / 8 * 8;
  for (std::size_t j = 0; j < whole; j += 8) {
    KSEED_UNROLL
    for (std::size_t i = 0; i < Count; ++i) {
      const Octet difference = sub(load_octet(rows[i] + j), load_octet(own[i] + j));
      sums[i] = add(sums[i], unfused_mul(difference, difference));
    }
  }
  KSEED_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    out[i] = pairwise_sum(sums[i]);
    for (std::size_t j = whole; j < d; ++j)
      out[i] += square(static_cast<double>(rows[i][j]) - own[i][j]);
  }
}

template <class T>
void distances(const T* const* rows, std::size_t count, const double* centers,
               const std::int32_t* labels, std::size_t d, double* out) {
  if (d == 1) return distances_in<1>(rows, count, centers, labels, d, out);
  if (d == 2) return distances_in<2>(rows, count, centers, labels, d, out);
  if (d == 3) return distances_in<3>(rows, count, centers, labels, d, out);
  if (d == 4) return distances_in<4>(rows, count, centers, labels, d, out);
  if (d == 8) return distances_in<8>(rows, count, centers, labels, d, out);
  constexpr std::size_t kLongRow = 2048;  // the hardware prefetcher handles rows this long
  for (std::size_t taken = 0; d >= kLongRow && count >= 2; count -= taken) {
    taken = count >= 4 ? 4 : 2;
    taken == 4 ? distances_side_by_side<4>(rows, centers, labels, d, out)
               : distances_side_by_side<2>(rows, centers, labels, d, out);
    rows += taken;
    labels += labels != nullptr ? taken : 0;
    out += taken;
  }
  distances_in<0>(rows, count, centers, labels, d, out);
}

template <class T>
double add_offset(const T* row, const double* anchor, double weight, std::size_t d, double* sum) {
  double total = 0;
  std::size_t j = 0;
  if (d >= 8) {
    Octet squares = splat_octet(0);
    const Octet weights = splat_octet(weight);
    for (; j + 8 <= d; j += 8) {
      const Octet offset = sub(load_octet(row + j), load_octet(anchor + j));
      store_octet(sum + j, add(load_octet(sum + j), unfused_mul(weights, offset)));
      squares = add(squares, unfused_mul(offset, offset));
    }
    total = pairwise_sum(squares);
  }
  for (; j < d; ++j) {
    const double offset = static_cast<double>(row[j]) - anchor[j];
    sum[j] += product(weight, offset);
    total += square(offset);
  }
  return total;
}

template <class T>
KSEED_INLINE double offset_along(const T* row, const double* center, const double* axis,
                                 std::size_t d) {
  double total = 0;
  std::size_t j = 0;
  if (d >= 8) {
    Octet sums = splat_octet(0);
    for (; j + 8 <= d; j += 8)
      sums = add(sums, unfused_mul(sub(load_octet(row + j), load_octet(center + j)),
                                   load_octet(axis + j)));
    total = pairwise_sum(sums);
  }
  for (; j < d; ++j) total += product(static_cast<double>(row[j]) - center[j], axis[j]);
  return total;
}

template <bool HasAxis, class T>
void add_moments_of(const T* const* rows, const double* weights, std::size_t count, std::size_t d,
                    const Moments& shared) {
  const Moments moments = shared;  // a copy that the stores cannot alias
  for (std::size_t i = 0; i < count; ++i) {
    const T* row = rows[i];
    const double weight = weights[i];
    const double along = HasAxis ? offset_along(row, moments.center, moments.axis, d) : 0;
    const double factor = weight * along;
    if constexpr (HasAxis) moments.along[i] = along;
    const T* upcoming = rows[i + 1 < count ? i + 1 : i];
    std::size_t j = 0;
    for (; j + 8 <= d; j += 8) {
      prefetch(upcoming + j);
      const Octet offset = sub(load_octet(row + j), load_octet(moments.center + j));
      store_octet(moments.offsets + j,
                  add(load_octet(moments.offsets + j), unfused_mul(splat_octet(weight), offset)));
      if constexpr (HasAxis)
        store_octet(moments.products + j, add(load_octet(moments.products + j),
                                              unfused_mul(splat_octet(factor), offset)));
    }
    for (; j < d; ++j) {
      const double offset = static_cast<double>(row[j]) - moments.center[j];
      moments.offsets[j] += product(weight, offset);
      if constexpr (HasAxis) moments.products[j] += product(factor, offset);
    }
  }
}

template <class T>
void add_moments(const T* const* rows, const double* weights, std::size_t count, std::size_t d,
                 const Moments& moments) {
  if (moments.axis != nullptr) return add_moments_of<true>(rows, weights, count, d, moments);
  add_moments_of<false>(rows, weights, count, d, moments);
}

template <class T>
double offset(const T* row, const double* origin, std::size_t d, double* out) {
  Octet squares = splat_octet(0);
  std::size_t j = 0;
  for (; j + 8 <= d; j += 8) {
    const Octet values = sub(load_octet(row + j), load_octet(origin + j));
    store_octet(out + j, values);
    squares = add(squares, unfused_mul(values, values));
  }
  double total = pairwise_sum(squares);
  for (; j < d; ++j) total += square(out[j] = static_cast<double>(row[j]) - origin[j]);
  return total;
}

template <class T>
LongSum sum_of_squares(const T* row, std::size_t d) {
  constexpr std::size_t kRun = 16;
  Octet high = splat_octet(0);
  Octet low = high;
  std::size_t j = 0;
  for (; j + kRun <= d; j += kRun) {
    std::uint64_t words[kRun * sizeof(T) / 8];
    std::memcpy(words, row + j, sizeof(words));
    std::uint64_t any = 0;
    KSEED_UNROLL
    for (const std::uint64_t word : words) any |= word;
    if (any == 0) continue;
    KSEED_UNROLL
    for (std::size_t at = j; at < j + kRun; at += 8) {
      const Octet value = unfused_mul(load_octet(row + at), load_octet(row + at));
      const Octet sum = add(high, value);
      const Octet part = sub(sum, high);
      low = add(low, add(sub(high, sub(sum, part)), sub(value, part)));
      high = sum;
    }
  }
  double highs[8];
  store_octet(highs, high);
  LongSum total{0, pairwise_sum(low)};
  for (const double each : highs) total.add(each);
  for (; j < d; ++j) total.add(square(static_cast<double>(row[j])));
  return total;
}

// One vector of (row - origin) * scale from column j on, zero past column d.
template <class T>
KSEED_INLINE Floats centered_at(const T* row, std::size_t j, std::size_t d, const T* origin,
                                T scale) {
  if (j + kLanes <= d) return load_centered(row + j, origin + j, scale);
  return j < d ? load_centered_part(row + j, d - j, origin + j, scale) : splat(0);
}

template <class T>
void pack_items(const T* const* rows, std::size_t count, std::size_t d, const T* origin, T scale,
                float* items, float* norms) {
  const std::size_t stride = padded(d);
  for (std::size_t i = 0; i < count; ++i, items += stride) {
    const T* row = rows[i];
    Floats even = splat(0);
    Floats odd = splat(0);
    std::size_t j = 0;
    for (; j + 2 * kLanes <= d; j += 2 * kLanes) {
      const Floats first = load_centered(row + j, origin + j, scale);
      const Floats second = load_centered(row + j + kLanes, origin + j + kLanes, scale);
      store(items + j, first);
      store(items + j + kLanes, second);
      even = mul_add(first, first, even);
      odd = mul_add(second, second, odd);
    }
    for (; j < stride; j += kLanes) {
      const Floats values = centered_at(row, j, d, origin, scale);
      store(items + j, values);
      even = mul_add(values, values, even);
    }
    norms[i] = sum_of_lanes(add(even, odd));
  }
}

// With so few columns, a SIMD load of a row would be mostly padding, so each column is gathered.
template <class T>
KSEED_INLINE void pack_few_columns(const T* const* rows, std::size_t d, const T* origin, T scale,
                                   float* panel, float* norms) {
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats squares = splat(0);
    for (std::size_t j = 0; j < d; ++j) {
      T values[kLanes];
      T origins[kLanes];
      KSEED_UNROLL
      for (std::size_t i = 0; i < kLanes; ++i) {
        values[i] = rows[lane + i][j];
        origins[i] = origin[j];
      }
      const Floats column = load_centered(values, origins, scale);
      store(panel + j * kPanel + lane, column);
      squares = mul_add(column, column, squares);
    }
    store(norms + lane, squares);
  }
}

template <class T>
void pack_panel(const T* const* rows, std::size_t d, const T* origin, T scale, float* panel,
                float* norms) {
  if (d <= kFewColumns) return pack_few_columns(rows, d, origin, scale, panel, norms);
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats squares[2] = {splat(0), splat(0)};
    for (std::size_t j = 0; j < padded(d); j += kLanes) {
      Floats transposed[kLanes];
      KSEED_UNROLL
      for (std::size_t i = 0; i < kLanes; ++i) {
        transposed[i] = centered_at(rows[lane + i], j, d, origin, scale);
      }
      transpose(transposed);
      KSEED_UNROLL
      for (std::size_t i = 0; i < kLanes; ++i) {
        store(panel + (j + i) * kPanel + lane, transposed[i]);
        squares[i % 2] = mul_add(transposed[i], transposed[i], squares[i % 2]);
      }
    }
    store(norms + lane, add(squares[0], squares[1]));
  }
}

template <class T>
float distance_to_item(const T* row, std::size_t d, const T* origin, T scale, const float* item) {
  constexpr std::size_t kChains = 4;
  Floats sums[kChains] = {splat(0), splat(0), splat(0), splat(0)};
  std::size_t j = 0;
  for (; j + kChains * kLanes <= d; j += kChains * kLanes) {
    KSEED_UNROLL
    for (std::size_t i = 0; i < kChains; ++i) {
      const std::size_t at = j + i * kLanes;
      const Floats gap = sub(load_centered(row + at, origin + at, scale), load(item + at));
      sums[i] = mul_add(gap, gap, sums[i]);
    }
  }
  for (; j < d; j += kLanes) {
    const Floats gap = sub(centered_at(row, j, d, origin, scale), load(item + j));
    sums[0] = mul_add(gap, gap, sums[0]);
  }
  return sum_of_lanes(add(add(sums[0], sums[1]), add(sums[2], sums[3])));
}

inline void interleave(const float* const* items, std::size_t d, float* panel) {
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    for (std::size_t j = 0; j < padded(d); j += kLanes) {
      Floats transposed[kLanes];
      KSEED_UNROLL
      for (std::size_t i = 0; i < kLanes; ++i) transposed[i] = load(items[lane + i] + j);
      transpose(transposed);
      KSEED_UNROLL
      for (std::size_t i = 0; i < kLanes; ++i)
        store(panel + (j + i) * kPanel + lane, transposed[i]);
    }
  }
}

inline unsigned loosen(const CenterDrift* drifts, float largest_move, const std::int32_t* labels,
                       float* uppers, float* lowers) {
  unsigned failed = 0;
  KSEED_UNROLL
  for (std::size_t lane = 0; lane < kPanel; lane += kLanes) {
    Floats fields[4];
    gather_fours(reinterpret_cast<const float*>(drifts), labels + lane, fields);
    const Floats upper = mul(add(load(uppers + lane), fields[0]), splat(kRoundUp));
    const Floats before = load(lowers + lane);
    const Floats local = min(sub(before, fields[1]), sub(fields[3], upper));
    const Floats lower =
        mul(max(max(local, sub(before, splat(largest_move))), sub(fields[2], upper)),
            splat(kRoundDown));
    store(uppers + lane, upper);
    store(lowers + lane, lower);
    failed |= lanes_at_most(if_less(upper, lower, splat(1), splat(0)), splat(0)) << lane;
  }
  return failed;
}

template <class T>
inline constexpr RowKernels<T> kRowKernels = {distance<T>,    distances<T>,  add_offset<T>,
                                              add_moments<T>, offset<T>,     sum_of_squares<T>,
                                              pack_items<T>,  pack_panel<T>, distance_to_item<T>};
