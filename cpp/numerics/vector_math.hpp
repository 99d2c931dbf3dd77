// Complex arithmetic and exponentials without branches or calls, so that loops of them vectorise.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>

#include "numerics/dispatch.hpp"
#include "numerics/types.hpp"

namespace subecho {

// Stands in for std::complex, whose product branches to recover infinities.
struct Cx {
  double re;
  double im;
};

SUBECHO_INLINE inline Cx cx(Complex z) { return {z.real(), z.imag()}; }
SUBECHO_INLINE inline Cx operator+(Cx a, Cx b) { return {a.re + b.re, a.im + b.im}; }
SUBECHO_INLINE inline Cx operator-(Cx a, Cx b) { return {a.re - b.re, a.im - b.im}; }
SUBECHO_INLINE inline Cx operator*(Cx a, double b) { return {a.re * b, a.im * b}; }
SUBECHO_INLINE inline Cx operator*(Cx a, Cx b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// The standard guarantees that a complex number is laid out as two doubles.
SUBECHO_INLINE inline double* parts(Complex* z) { return reinterpret_cast<double*>(z); }
SUBECHO_INLINE inline const double* parts(const Complex* z) {
  return reinterpret_cast<const double*>(z);
}

SUBECHO_INLINE inline Cx load(const Complex* z, Index i) {
  return {parts(z)[2 * i], parts(z)[2 * i + 1]};
}

SUBECHO_INLINE inline void store(Complex* z, Index i, Cx value) {
  parts(z)[2 * i] = value.re;
  parts(z)[2 * i + 1] = value.im;
}

namespace detail {

// Adding this rounds a double to a whole number, which then stands in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;

constexpr double inverse_factorial(int n) {
  double product = 1;
  for (int i = 2; i <= n; ++i) {
    product *= i;
  }
  return 1 / product;
}

// The sum of x^j / (First + Step * j)! over the terms up to Last.
template <int First, int Step, int Last>
SUBECHO_INLINE inline double factorial_series(double x) {
  constexpr double kCoefficient = inverse_factorial(First);
  if constexpr (First >= Last) {
    return kCoefficient;
  } else {
    return kCoefficient + x * factorial_series<First + Step, Step, Last>(x);
  }
}

}  // namespace detail

// exp(x) for x < 700. It is zero below -300, so that products of two never turn subnormal and slow.
SUBECHO_INLINE inline double exp_real(double x) {
  constexpr double kLn2High = 0x1.62e42feep-1;
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  const double rounded = x * std::numbers::log2e + detail::kRounder;
  const double n = rounded - detail::kRounder;
  const double rest = (x - n * kLn2High) - n * kLn2Low;
  const auto power = std::bit_cast<double>((std::bit_cast<std::uint64_t>(rounded) + 1023U) << 52U);
  const double value = power * detail::factorial_series<0, 1, 12>(rest);
  return x < -300 ? 0.0 : value;
}

// exp(i z)
SUBECHO_INLINE inline Cx exp_i(Cx z) {
  constexpr double kPiHigh = 0x1.921fb544p+1;
  constexpr double kPiLow = 0x1.0b4611a626331p-33;
  const double rounded = z.re * std::numbers::inv_pi + detail::kRounder;
  const double half_turns = rounded - detail::kRounder;
  const double rest = (z.re - half_turns * kPiHigh) - half_turns * kPiLow;
  const std::uint64_t sign = std::bit_cast<std::uint64_t>(rounded) << 63U;
  const auto size = std::bit_cast<double>(std::bit_cast<std::uint64_t>(exp_real(-z.im)) ^ sign);
  const double square = -rest * rest;
  return {size * detail::factorial_series<0, 2, 20>(square),
          size * rest * detail::factorial_series<1, 2, 19>(square)};
}

}  // namespace subecho
