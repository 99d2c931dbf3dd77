#include "numerics/bessel.hpp"

#include <array>
#include <cmath>

namespace subecho {
namespace {

// The singular quadrature has faded J0 out long before so many e-folds of loss.
constexpr double kLargestGrowth = 40;

// Steps along the equation. That is stable in the direction in which the solution grows.
Jet stepped(Complex phase, double from, Jet jet, double to) {
  std::array<Complex, 16> series{};
  taylor_series(phase, from, jet, series);
  const double step = to - from;
  Jet sum{0, 0};
  for (Index n = std::ssize(series) - 1; n >= 0; --n) {
    sum.slope = sum.slope * step + sum.value;
    sum.value = sum.value * step + series[n];
  }
  return sum;
}

// The power series of -J0 / (4 pi), and of what (i/4) H0 has beside its logarithm, for x under 1.
std::array<Jet, 2> power_series(Complex phase, double x) {
  const Complex ratio = -0.25 * x * x * phase * phase;
  Complex term = -1 / (4 * kPi);
  Jet regular{term, 0};
  Jet rest{0, 0};
  double harmonic = 0;
  // Each part of the slope must have all its digits, and starts with the second term.
  double size = 1;
  for (int order = 1; size > 1e-18; ++order) {
    const double n = order;
    term *= ratio * (1 / (n * n));
    harmonic += 1 / n;
    regular = {regular.value + term, regular.slope + 2 * n * term};
    rest = {rest.value - 2 * harmonic * term, rest.slope - 4 * n * harmonic * term};
    size *= 0.25 * x * x / (n * n);
  }
  return {Jet{regular.value, regular.slope / x}, Jet{rest.value, rest.slope / x}};
}

Complex hankel_sum(int order, Complex inverse) {
  Complex sum = 0;
  Complex term = 1;
  for (int j = 1; j <= 14; ++j) {
    sum += term;
    term *= kI * inverse * ((4 * order * order - (2 * j - 1) * (2 * j - 1)) / (8.0 * j));
  }
  return sum;
}

}  // namespace

void taylor_series(Complex phase, double x, Jet jet, std::span<Complex> series) {
  const Complex square = phase * phase;
  series[0] = jet.value;
  series[1] = jet.slope;
  for (int n = 0; n + 2 < std::ssize(series); ++n) {  // x f'' + f' + phase^2 x f = 0
    const Complex lower = x * series[n] + (n > 0 ? series[n - 1] : 0.0);
    const double factor = -1 / (x * (n + 1) * (n + 2));
    series[n + 2] = ((n + 1.0) * (n + 1) * series[n + 1] + square * lower) * factor;
  }
}

Jet near_outgoing(Complex phase, double x) {
  const auto [regular, rest] = power_series(phase, x);
  const Complex logarithm(2 * (std::log(0.5 * x) + std::numbers::egamma),
                          2 * std::arg(phase) - kPi);
  return {logarithm * regular.value + rest.value,
          logarithm * regular.slope + 2 / x * regular.value + rest.slope};
}

Jet near_regular(Complex phase, double x) { return power_series(phase, x)[0]; }

Jet distant_outgoing(Complex phase, double x) {
  const Complex inverse = std::conj(phase) / x;
  const Complex wave = Complex(0.25, 0.25) * std::sqrt(inverse / kPi) * std::exp(kI * phase * x);
  return {wave * hankel_sum(0, inverse), kI * phase * wave * hankel_sum(1, inverse)};
}

std::vector<Jet> outgoing_at(Complex phase, std::span<const double> points) {
  std::vector<Jet> jets(points.size());
  for (Index i = std::ssize(points) - 1; i >= 0; --i) {
    const double x = points[i];
    if (x >= kDistant) {
      jets[i] = distant_outgoing(phase, x);
    } else if (x >= 1) {
      jets[i] = stepped(phase, points[i + 1], jets[i + 1], x);
    } else {
      jets[i] = near_outgoing(phase, x);
    }
  }
  return jets;
}

std::vector<Jet> regular_at(Complex phase, std::span<const double> points) {
  std::vector<Jet> jets(points.size());
  for (Index i = 0; i < std::ssize(points) && phase.imag() * points[i] < kLargestGrowth; ++i) {
    jets[i] = points[i] < 1 ? near_regular(phase, points[i])
                            : stepped(phase, points[i - 1], jets[i - 1], points[i]);
  }
  return jets;
}

}  // namespace subecho
