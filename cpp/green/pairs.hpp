// The layered Green function for single pairs of points, anywhere in the plane.
#pragma once

#include <span>

#include "green/contour.hpp"
#include "numerics/radial_table.hpp"

namespace subecho {

// Points are x + iy.
struct Pairs {
  std::span<const Complex> targets;
  std::span<const Complex> sources;
};

// Fills `out` with one value a pair, or with the two components of the gradient at the target.
// The tables hold (i/4) H0 for each layer. No target may equal its source.
void green_pairs(const Layers& layers, std::span<const RadialTable* const> tables, Pairs pairs,
                 bool gradient, ContourAccuracy accuracy, std::span<Complex> out);

// The widths of level faces about the points, over which the mean is taken.
struct Widths {
  double target = 0;
  double source = 0;
};

// Fills `out` with the reflected or transmitted part alone. A pair may lie on an interface only if
// it is of two points that are apart.
void layered_pairs(const Layers& layers, Pairs pairs, Widths widths, ContourAccuracy accuracy,
                   std::span<Complex> out);

}  // namespace subecho
