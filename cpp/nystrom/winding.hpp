// A cheap integral with a known value, which measures how well nodes resolve their curve.
#pragma once

#include <span>

#include "numerics/types.hpp"

namespace subecho {

// out[i] = the mean over the nodes of tangent / (i (node - points[i])), all given as x + iy.
void winding_numbers(std::span<const Complex> nodes, std::span<const Complex> tangents,
                     std::span<const Complex> points, std::span<Complex> out);

}  // namespace subecho
