#include "imaging/evaluation.hpp"

#include <cmath>
#include <vector>

#include "numerics/dense.hpp"
#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

constexpr Index kPointsPerTask = 128;
// Each task spreads onto a grid of its own. Their number is fixed, and so is the order of the sums.
constexpr Index kSpreadTasks = 4;

void spread_part(std::span<const Complex> frequencies, std::span<const Complex> strengths,
                 Matrix grid) {
  vectorised([&]() SUBECHO_INLINE {
    std::array<double, 2 * kWindowWidth> cells{};  // for the rows, then for the columns
    for (Index c = 0; c < kWindowWidth; ++c) {
      cells[c] = cells[kWindowWidth + c] = static_cast<double>(c);
    }
    for (Index term = 0; term < std::ssize(frequencies); ++term) {
      const Cx at = cx(frequencies[term]);
      const auto row = static_cast<Index>(at.re - 0.5 * kWindowWidth) + 1;
      const auto col = static_cast<Index>(at.im - 0.5 * kWindowWidth) + 1;
      std::array<double, 2 * kWindowWidth> window{};
      for (Index c = 0; c < kWindowWidth; ++c) {
        window[c] = static_cast<double>(row) - at.re;
        window[kWindowWidth + c] = static_cast<double>(col) - at.im;
      }
      simd_for(2 * kWindowWidth, [&](Index c) SUBECHO_INLINE {
        const double u = (window[c] + cells[c]) * (2.0 / kWindowWidth);
        window[c] = exp_real(kWindowSharpness * (std::sqrt(std::abs(1 - u * u)) - 1));
      });
      std::array<double, 2 * kWindowWidth> column{};
      for (Index c = 0; c < kWindowWidth; ++c) {
        column[2 * c] = window[c] * strengths[term].real();
        column[2 * c + 1] = window[c] * strengths[term].imag();
      }
      for (Index c = 0; c < kWindowWidth; ++c) {
        double* out = parts(&grid(row, col + c));
        const double share = window[kWindowWidth + c];
        simd_for(2 * kWindowWidth, [&](Index i) SUBECHO_INLINE { out[i] += share * column[i]; });
      }
    }
  });
}

}  // namespace

void bilinear_forms(ConstMatrix left, ConstMatrix table, ConstMatrix right,
                    std::span<Complex> out) {
  parallel_for(piece_count(left.rows, kPointsPerTask),
               product_nanoseconds(left.rows, table.rows, table.cols), [&](Index number) {
                 const Slice points = piece(number, left.rows, kPointsPerTask);
                 std::vector<Complex> storage(points.size() * table.cols);
                 const Matrix product{storage.data(), points.size(), table.cols, points.size()};
                 multiply_tile(product, {left.block(points.begin, 0, points.size(), left.cols)},
                               {table}, 1, 0);
                 Complex* sums = &out[points.begin];
                 std::fill_n(sums, points.size(), 0.0);
                 vectorised([&]() SUBECHO_INLINE {
                   for (Index i = 0; i < table.cols; ++i) {
                     const Complex* first = product.column(i);
                     const Complex* second = right.column(i) + points.begin;
                     simd_for(points.size(), [=](Index p) SUBECHO_INLINE {
                       store(sums, p, load(sums, p) + load(first, p) * load(second, p));
                     });
                   }
                 });
               });
}

void spread(std::span<const Complex> frequencies, std::span<const Complex> strengths, Matrix grid) {
  const Index total = std::ssize(frequencies);
  const Index cells = grid.rows * grid.cols;
  std::vector<Complex> own_grids(kSpreadTasks * cells);
  parallel_for(kSpreadTasks, 100 * static_cast<double>(total), [&](Index task) {
    const Index begin = total * task / kSpreadTasks;
    const Index count = total * (task + 1) / kSpreadTasks - begin;
    spread_part(frequencies.subspan(begin, count), strengths.subspan(begin, count),
                {&own_grids[task * cells], grid.rows, grid.cols, grid.rows});
  });
  for (Index task = 0; task < kSpreadTasks; ++task) {
    for (Index j = 0; j < grid.cols; ++j) {
      for (Index i = 0; i < grid.rows; ++i) {
        grid(i, j) += own_grids[task * cells + j * grid.rows + i];
      }
    }
  }
}

}  // namespace subecho
