// Included once for each instruction set, inside a namespace that sees its vector layer.

// Runs kChains independent chains of multiply-adds in registers. Returns the operations done.
inline double multiply_add(std::size_t steps) {
  // Not DoNotOptimize, with which GCC's loop can run 200 times slower, as if on subnormals.
  const volatile float half = 0.5F;
  const Floats factor = splat(half);
  Floats chains[kChains];
  KSEED_UNROLL_CHAINS
  for (std::size_t i = 0; i < kChains; ++i) chains[i] = splat(static_cast<float>(i + 2));
  for (std::size_t step = 0; step < steps; ++step) {
    KSEED_UNROLL_CHAINS
    for (Floats& chain : chains) chain = mul_add(chain, factor, factor);
  }
  float results[kChains * kLanes];
  KSEED_UNROLL_CHAINS
  for (std::size_t i = 0; i < kChains; ++i) store(results + i * kLanes, chains[i]);
  for (const float result : results) {
    const bool is_one = std::abs(result - 1.0F) < 0.01F;
    if (!is_one) throw std::logic_error("a chain did not end at 1");
  }
  return 2.0 * static_cast<double>(steps * kChains * kLanes);
}
