#include "imaging/first_guess.hpp"

#include <cmath>
#include <numeric>
#include <vector>

#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

constexpr int kPowerSteps = 6;

// Two real vectors at once, as the real and the imaginary part.
using Pair = std::vector<Complex>;

Pair times(MatrixView<const double> table, const Pair& vectors) {
  constexpr Index kAtOnce = 4;  // columns for each pass over the sums
  std::vector<double> first(vectors.size());
  std::vector<double> second(vectors.size());
  vectorised([&]() SUBECHO_INLINE {
    for (Index i = 0; i < table.cols; i += kAtOnce) {
      std::array<const double*, kAtOnce> column{};
      std::array<Cx, kAtOnce> factor{};
      for (Index c = 0; c < kAtOnce; ++c) {
        column[c] = table.column(std::min(i + c, table.cols - 1));
        factor[c] = i + c < table.cols ? cx(vectors[i + c]) : Cx{};
      }
      simd_for(table.rows, [=, re = first.data(), im = second.data()](Index l) SUBECHO_INLINE {
        const Cx sum = (factor[0] * column[0][l] + factor[1] * column[1][l]) +
                       (factor[2] * column[2][l] + factor[3] * column[3][l]);
        re[l] += sum.re;
        im[l] += sum.im;
      });
    }
  });
  Pair product(vectors.size());
  std::ranges::transform(first, second, product.begin(),
                         [](double re, double im) { return Complex(re, im); });
  return product;
}

Pair centred(Pair vectors) {
  const Complex mean = std::accumulate(vectors.begin(), vectors.end(), Complex{}) /
                       static_cast<double>(vectors.size());
  for (Complex& entry : vectors) {
    entry -= mean;
  }
  return vectors;
}

// The inner products of the parts of two pairs.
struct Products {
  double first = 0;
  double mixed = 0;
  double second = 0;

  Products(const Pair& a, const Pair& b) {
    for (Index l = 0; l < std::ssize(a); ++l) {
      first += a[l].real() * b[l].real();
      mixed += a[l].real() * b[l].imag();
      second += a[l].imag() * b[l].imag();
    }
  }
};

double over(double a, double b) { return b > 0 ? a / b : 0; }

Pair orthonormal(Pair vectors) {
  const Products before(vectors, vectors);
  for (Complex& entry : vectors) {
    entry.imag(entry.imag() - over(before.mixed, before.first) * entry.real());
  }
  const Products after(vectors, vectors);
  for (Complex& entry : vectors) {
    entry = {over(entry.real(), std::sqrt(after.first)),
             over(entry.imag(), std::sqrt(after.second))};
  }
  return vectors;
}

}  // namespace

void guess_fields(MatrixView<const double> table, std::span<Complex> fields) {
  const auto n = static_cast<double>(table.rows);
  Pair axes(fields.size());
  for (Index l = 0; l < table.rows; ++l) {  // A chirp, to which no wave is orthogonal.
    axes[l] = std::polar(1.0, std::numbers::sqrt2 * static_cast<double>(l * l));
  }
  axes = orthonormal(centred(axes));
  for (int step = 0; step < kPowerSteps; ++step) {
    axes = orthonormal(centred(times(table, axes)));
  }
  // Turn to the principal axes. Along them the fields spread by the roots of half the eigenvalues.
  const Products form(axes, times(table, axes));
  const Complex skew(0.5 * (form.first - form.second), form.mixed);
  const Complex turn = std::polar(1.0, -0.5 * std::arg(skew));
  const double mean = 0.5 * (form.first + form.second);
  const double wide = std::sqrt(std::max(mean + std::abs(skew), 0.0) / 2);
  const double narrow = std::sqrt(std::max(mean - std::abs(skew), 0.0) / 2);

  // What the offsets leave of each source's mean intensity is linear in their centroid.
  const Pair means = times(table, Pair(fields.size(), 1 / n));
  Complex lean = 0;
  double rest_mean = 0;
  for (Index l = 0; l < table.rows; ++l) {
    const Complex axis = turn * axes[l];
    fields[l] = {wide * axis.real(), narrow * axis.imag()};
    const double rest = means[l].real() - std::norm(fields[l]);
    lean += rest * axis;
    rest_mean += (rest - std::norm(fields[l])) / n;
  }
  // The centroid's length is known more surely than its components, and bounds them.
  const double length = std::sqrt(std::abs(rest_mean)) / 2;
  const Complex centroid(std::clamp(over(lean.real(), 4 * wide), -length, length),
                         std::clamp(over(lean.imag(), 4 * narrow), -length, length));
  for (Complex& field : fields) {
    field += centroid;
  }
}

}  // namespace subecho
