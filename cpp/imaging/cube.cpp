#include "imaging/cube.hpp"

#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "numerics/dispatch.hpp"
#include "numerics/parallel.hpp"

namespace subecho {
namespace {

// The sums of one task stay in the cache while the cube streams past.
constexpr Index kEntriesPerTask = 8192;
constexpr Index kStreams = 4;

void mean_of_complete(MatrixView<const double> cube, std::span<const double> weights, double* out) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::fill_n(out, cube.rows, 0.0);
  vectorised([&]() SUBECHO_INLINE {
    for (Index first = 0; first < cube.cols; first += kStreams) {
      std::array<const double*, kStreams> values{};
      std::array<double, kStreams> share{};
      for (Index s = 0; s < kStreams; ++s) {
        values[s] = cube.column(std::min(first + s, cube.cols - 1));
        share[s] = first + s < cube.cols ? weights[first + s] / total : 0;
      }
      simd_for(cube.rows, [=](Index i) SUBECHO_INLINE {
        out[i] += (share[0] * values[0][i] + share[1] * values[1][i]) +
                  (share[2] * values[2][i] + share[3] * values[3][i]);
      });
    }
  });
}

void mean_of_measured(MatrixView<const double> cube, std::span<const double> weights, double* out) {
  std::vector<double> totals(cube.rows);
  std::fill_n(out, cube.rows, 0.0);
  vectorised([&]() SUBECHO_INLINE {
    double* total = totals.data();
    for (Index receiver = 0; receiver < cube.cols; ++receiver) {
      const double* values = cube.column(receiver);
      const double weight = weights[receiver];
      simd_for(cube.rows, [=](Index i) SUBECHO_INLINE {
        const double value = values[i];
        out[i] += weight * (std::isnan(value) ? 0.0 : value);
        total[i] += std::isnan(value) ? 0.0 : weight;
      });
    }
    simd_for(cube.rows, [=](Index i) SUBECHO_INLINE { out[i] /= total[i]; });
  });
}

}  // namespace

void mean_over_receivers(MatrixView<const double> cube, std::span<const double> weights,
                         std::span<double> out) {
  parallel_for(piece_count(cube.rows, kEntriesPerTask),
               0.5 * static_cast<double>(cube.rows * cube.cols), [&](Index number) {
                 const Slice entries = piece(number, cube.rows, kEntriesPerTask);
                 const auto part = cube.block(entries.begin, 0, entries.size(), cube.cols);
                 const auto mean = out.subspan(entries.begin, entries.size());
                 mean_of_complete(part, weights, mean.data());
                 if (std::ranges::any_of(mean, [](double value) { return std::isnan(value); })) {
                   mean_of_measured(part, weights, mean.data());
                 }
               });
}

}  // namespace subecho
