// Two clusters in four rows of two columns.
#include <cstdio>
#include <kseed/kseed.hpp>

int main() {  // NOLINT(bugprone-exception-escape): this input is valid
  const float data[] = {0, 0, 0, 1, 9, 9, 9, 8};
  const kseed::Clustering<float> fit = kseed::kmeans(kseed::MatrixView<float>(data, 4, 2), 2);
  std::printf("inertia %g\n", fit.inertia);
  return 0;
}
