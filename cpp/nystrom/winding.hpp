// A cheap integral with a known value, which measures how well nodes resolve their curve.
#pragma once

#include <span>

#include "numerics/types.hpp"

namespace subecho {

// out[i] = the mean over the nodes of tangent / (i (node - points[i])), all given as x + iy.
void winding_numbers(std::span<const Complex> nodes, std::span<const Complex> tangents,
                     std::span<const Complex> points, std::span<Complex> out);

// An interface at the height `level`. It reflects contrast * spacing^2 + jump of a wave that is too
// short for nodes of that spacing.
struct Mirror {
  double level;
  double contrast;
  double jump;
};

// A curve's Fourier coefficients, in the order of an FFT, and its nodes, which count from the
// first.
struct SampledCurve {
  std::span<const Complex> modes;
  std::span<const Complex> offsets;
  std::span<const Complex> tangents;
  double rounding;  // of a winding number next to the curve
};

// The largest error, beyond rounding, of the winding number: midway between the nodes, at the
// mirror images of those points, and at the points `outside` and `inside`. It is 1 if one lies on a
// node.
double winding_defect(const SampledCurve& curve, std::span<const Mirror> mirrors,
                      std::span<const Complex> outside, std::span<const Complex> inside);

}  // namespace subecho
