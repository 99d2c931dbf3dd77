// The two half-planes at one frequency, and a plane wave's passage between them.
#pragma once

#include <cmath>

#include "numerics/types.hpp"

namespace subecho {

// sqrt(k^2 - xi^2), continued from the real axis along any path that passes below k and above -k.
inline Complex vertical_wavenumber(Complex k, Complex xi) {
  return std::abs(xi.real()) < k.real() ? std::sqrt((k - xi) * (k + xi))
                                        : kI * std::sqrt((xi - k) * (xi + k));
}

struct Layers {
  Complex k_above;  // real, unless the frequency is complex
  Complex k_below;
  double density_ratio;

  [[nodiscard]] bool is_uniform() const { return k_below == k_above && density_ratio == 1; }
  [[nodiscard]] Complex k(bool above) const { return above ? k_above : k_below; }
};

// The half-planes in which the two ends of a Green function lie. The interface counts as above.
struct Sides {
  bool target_above;
  bool source_above;
};

// The mean of exp(i xi x) over a face about x = 0.
inline Complex face_factor(Complex xi, double width) {
  const Complex phase = 0.5 * width * xi;
  return phase == 0.0 ? 1.0 : std::sin(phase) / phase;
}

// The plane-wave spectrum of the reflected or transmitted part of the Green function.
inline Complex spectrum(const Layers& layers, Sides sides, Complex b_above, Complex b_below) {
  const Complex upper = layers.density_ratio * b_above;
  const Complex scale = kI / (4 * kPi * (upper + b_below));
  if (sides.target_above != sides.source_above) {
    return scale * (sides.source_above ? 2 * layers.density_ratio : 2.0);
  }
  return scale * (sides.source_above ? (upper - b_below) / b_above : (b_below - upper) / b_below);
}

}  // namespace subecho
