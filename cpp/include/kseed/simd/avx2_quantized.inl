// The 8-bit filter for AVX2, and the quantization for the VNNI and AMX filters. avx2.hpp includes
// this file inside its namespace, after the other kernels.

// Adds pairs of 8-bit products into 16-bit sums. No pair can saturate, as 2·90·180 < 2^15. Each sum
// covers 128 columns of a run, scaled so that their rounded norm is at most 181. By the
// Cauchy-Schwarz inequality the final sum then fits 16 bits, though partial sums may wrap around.
struct ByteArithmetic : FloatArithmetic {
  static constexpr std::size_t kItems = 5;  // the products need a register too
  static constexpr bool kHasUnits = true;
  static constexpr std::size_t kRunWords = 64;
  static constexpr float kLargest = 90;
  static constexpr float kHalfLength = 175;
  static constexpr char kOffset = 90;

  static KSEED_INLINE Vector step(Vector item, Vector lanes, Vector sum) {
    return add_byte_pairs(item, lanes, sum);
  }
  static KSEED_INLINE Floats to_floats(Vector sum) {
    return _mm256_cvtepi32_ps(_mm256_madd_epi16(_mm256_castps_si256(sum), _mm256_set1_epi16(1)));
  }
  // Returns the initial sum that cancels kOffset, given a run's totals of low and high byte pairs.
  static std::uint32_t start_word(std::int32_t first, std::int32_t second) {
    return (static_cast<std::uint32_t>(-kOffset * first) & 0xFFFFU) |
           static_cast<std::uint32_t>(-kOffset * second) << 16U;
  }
};

// Returns the largest scale factor that keeps an item within Format's limits on value and norm.
template <class Format>
KSEED_INLINE float byte_factor(const float* item, std::size_t d) {
  constexpr std::size_t kRun = 4 * Format::kRunWords;
  const Floats magnitude = _mm256_castsi256_ps(_mm256_set1_epi32(0x7FFFFFFF));
  Floats largest[2] = {splat(1e-15F), splat(0)};
  __m128 longest = _mm_set1_ps(1e-30F);
  for (std::size_t begin = 0; begin < d; begin += kRun) {
    const std::size_t end = begin + kRun < d ? begin + kRun : padded(d);
    Floats squares[2] = {splat(0), splat(0)};
    for (std::size_t j = begin; j < end; j += 2 * kLanes) {
      KSEED_UNROLL
      for (std::size_t i = 0; i < 2; ++i) {
        if (j + i * kLanes == end) break;
        const Floats values = load(item + j + i * kLanes);
        largest[i] = max(largest[i], _mm256_and_ps(values, magnitude));
        squares[i] = mul_add(values, values, squares[i]);
      }
    }
    const Floats both = add(squares[0], squares[1]);
    const __m128 quad = _mm_add_ps(_mm256_castps256_ps128(both), _mm256_extractf128_ps(both, 1));
    longest = _mm_max_ps(longest, _mm_add_ps(quad, _mm_movehdup_ps(quad)));
  }
  const __m128 length = _mm_sqrt_ss(_mm_max_ss(longest, _mm_movehl_ps(longest, longest)));
  const float by_length = _mm_cvtss_f32(length) * (1 / Format::kHalfLength);
  const float by_value =
      least_of_lanes(mul(max(largest[0], largest[1]), splat(-1 / Format::kLargest)));
  return 1 / (by_length > -by_value ? by_length : -by_value);
}

// Quantizes up to 32 values into eight words. Adds the squared rounding errors to `errors`.
KSEED_INLINE __m256i to_bytes(const float* values, std::size_t count, Floats factor,
                              Floats* errors) {
  __m256i rounded[4];
  KSEED_UNROLL
  for (std::size_t i = 0; i < 4; ++i) {
    const Floats scaled = i * kLanes < count ? mul(load(values + i * kLanes), factor) : splat(0);
    rounded[i] = _mm256_cvtps_epi32(scaled);
    const Floats error = sub(scaled, _mm256_cvtepi32_ps(rounded[i]));
    errors[i % 2] = mul_add(error, error, errors[i % 2]);
  }
  const __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(rounded[0], rounded[1]),
                                           _mm256_packs_epi32(rounded[2], rounded[3]));
  return _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

template <class Format>
Rounded round_to_bytes(const float* item, std::size_t d, float* words) {
  constexpr std::size_t kRun = 4 * Format::kRunWords;
  const float factor = byte_factor<Format>(item, d);
  Floats errors[2] = {splat(0), splat(0)};
  // The last run is written first, because its padding would overwrite the start words.
  const std::size_t stride = padded(words_with_offsets<Format::kRunWords>(d));
  store(words + stride - kLanes, splat(0));
  for (std::size_t run = divide_up(d, kRun); run-- > 0;) {
    const std::size_t end = (run + 1) * kRun < d ? (run + 1) * kRun : d;
    __m256i sums = _mm256_setzero_si256();
    for (std::size_t j = run * kRun; j < end; j += 4 * kLanes) {
      const __m256i bytes = j + 4 * kLanes <= end
                                ? to_bytes(item + j, 4 * kLanes, splat(factor), errors)
                                : to_bytes(item + j, end - j, splat(factor), errors);
      store(words + j / 4, _mm256_castsi256_ps(bytes));
      sums = _mm256_add_epi16(sums, _mm256_maddubs_epi16(_mm256_set1_epi8(1), bytes));
    }
    __m128i sum = _mm_add_epi16(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    sum = _mm_add_epi16(sum, _mm_shuffle_epi32(sum, 0x4E));
    const std::int32_t pair = _mm_cvtsi128_si32(_mm_add_epi16(sum, _mm_shuffle_epi32(sum, 0xB1)));
    const std::uint32_t start =
        Format::start_word(static_cast<std::int16_t>(pair), static_cast<std::int16_t>(pair >> 16));
    std::memcpy(words + divide_up(d, 4) + run, &start, sizeof(start));
  }
  const float unit = 1 / factor;
  return {unit, sum_of_lanes(add(errors[0], errors[1])) * unit * unit};
}

template <class Format>
void interleave_with_offset(const float* const* items, std::size_t words, float* panel) {
  interleave(items, words, panel);
  for (float* at = panel; at < panel + words * kPanel; at += kLanes) {
    const __m256i bytes = _mm256_castps_si256(load(at));
    store(at, _mm256_castsi256_ps(_mm256_add_epi8(bytes, _mm256_set1_epi8(Format::kOffset))));
  }
}

inline constexpr QuantizedKernels kByteKernels = {always_permitted,
                                                  words_with_offsets<ByteArithmetic::kRunWords>,
                                                  round_to_bytes<ByteArithmetic>,
                                                  interleave_with_offset<ByteArithmetic>,
                                                  score<ByteArithmetic>,
                                                  15,
                                                  48};

// The format for VNNI's 32-bit sums. The run length is limited by round_to_bytes' 16-bit totals.
struct VnniBytes {
  static constexpr std::size_t kRunWords = 128;
  static constexpr float kLargest = 127;
  static constexpr float kHalfLength = 1e6F;
  static constexpr char kOffset = static_cast<char>(0x80);
  static std::uint32_t start_word(std::int32_t first, std::int32_t second) {
    return static_cast<std::uint32_t>(-128 * (first + second));
  }
};

// The words of a bfloat16 vector for AMX, rounded up to whole tile rows of 16 words.
constexpr std::size_t bfloat16_words(std::size_t d) { return round_up(divide_up(d, 2), kPanel); }

inline Rounded round_to_bfloat16(const float* item, std::size_t d, float* words) {
  Floats errors[2] = {splat(0), splat(0)};
  for (std::size_t j = 0; j < 2 * bfloat16_words(d); j += 2 * kLanes) {
    __m256i halves[2];
    KSEED_UNROLL
    for (std::size_t half = 0; half < 2; ++half) {
      const std::size_t at = j + half * kLanes;
      const Floats values = at < d ? load(item + at) : splat(0);
      halves[half] = _mm256_srai_epi32(
          _mm256_add_epi32(_mm256_castps_si256(values), _mm256_set1_epi32(0x8000)), 16);
      const Floats error = sub(values, _mm256_castsi256_ps(_mm256_slli_epi32(halves[half], 16)));
      errors[half] = mul_add(error, error, errors[half]);
    }
    // Packing permutes the 16 columns. Both operands are permuted alike, so dot products are equal.
    store(words + j / 2, _mm256_castsi256_ps(_mm256_packs_epi32(halves[0], halves[1])));
  }
  return {1, sum_of_lanes(add(errors[0], errors[1]))};
}
