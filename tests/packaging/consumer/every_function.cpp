// Succeeds if kseed::compiled has every public function, for each type of rows.
#include <cstddef>
#include <exception>
#include <kseed/kseed.hpp>

namespace {

template <class T>
bool finds_two_pairs() {
  const T values[] = {0, 2, 100, 102};
  const kseed::MatrixView<T> x(values, 4, 1);
  const kseed::StackView<T> stack(values, 2, 2, 1);
  const auto centers = kseed::kmeans(x, 2).centers;
  const auto labels = kseed::assign(x, centers).labels;
  const auto many = kseed::kmeans_many(stack, 1);
  auto stream = kseed::minibatch_kmeans(x, 2);
  kseed::partial_fit(stream, x, 2);
  const double costs[] = {kseed::cost(kseed::ShardedView<T>({x}), centers),
                          kseed::lloyd(x, centers).inertia,
                          kseed::balanced_kmeans(x, 2).inertia,
                          kseed::choose_k(x, {2}).inertias[0],
                          many.inertia[0] + many.inertia[1],
                          4 * kseed::assign(x, centers).costs[3],
                          4 * kseed::balanced_assign(x, centers).costs[3],
                          4 * kseed::nearest(x, centers, 2).costs(3, 0),
                          4 * kseed::representatives(x, centers).costs(1, 0),
                          200 * kseed::davies_bouldin_score(x, labels),
                          4 * kseed::assign_many(stack, many.stacked_centers()).costs(1, 1)};
  const std::size_t counts[] = {kseed::kmeans_plusplus(x, 2).n_distinct,
                                kseed::kmc2(x, 2).n_distinct,
                                kseed::afkmc2(x, 2).n_distinct,
                                kseed::kmeans_parallel(x, 2).n_distinct,
                                kseed::random_centers(x, 2).n_distinct,
                                kseed::coreset(x, 2, 2).indices.size(),
                                stream.centers.rows()};
  bool is_right = kseed::overseed(x, 8).indices.size() > 1 && kseed::diagnose(x, 2).beta > 100;
  is_right &= kseed::silhouette_samples(x, labels)[0] > kseed::silhouette_score(x, labels);
  for (const double cost : costs) is_right &= cost == 4;
  for (const std::size_t count : counts) is_right &= count == 2;
  return is_right;
}

template <class... Types>
bool all_find_two_pairs() {
  return (... && finds_two_pairs<Types>());
}

}  // namespace

int main() {
  const auto distance = [](std::size_t i, std::size_t j) { return i == j ? 0 : 1; };
  const bool truths[] = {false, true};
  try {
    const bool is_right =
        all_find_two_pairs<float, double, long double, char, unsigned char, short, unsigned short,
                           int, unsigned, long, unsigned long long>() &&
        kseed::kmeans(kseed::MatrixView<bool>(truths, 2, 1), 1).inertia == 0.5 &&
        kseed::kmeans_plusplus_indices(5, distance, 3).size() == 3 &&
        kseed::kmc2_indices(5, distance, 3).size() == 3 && !kseed::build_info().simd.empty();
    return is_right ? 0 : 1;
  } catch (const std::exception&) {
    return 2;
  }
}
