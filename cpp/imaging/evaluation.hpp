// The two outer sums of an image, over a table that has an entry for each two probes.
#pragma once

#include <span>

#include "numerics/types.hpp"

namespace subecho {

// out[p] = sum over l and i of left(p, l) * table(l, i) * right(p, i), for any probes.
void bilinear_forms(ConstMatrix left, ConstMatrix table, ConstMatrix right, std::span<Complex> out);

// The window is exp(sharpness * (sqrt(1 - u^2) - 1)) for |u| < 1, stretched over `width` cells
// (Barnett, Magland and af Klinteberg, 2019). On a grid twice as fine as needed it gives 13 digits.
inline constexpr Index kWindowWidth = 14;
inline constexpr double kWindowSharpness = 2.3 * kWindowWidth;

// For plane waves the image is a Fourier sum at uneven frequencies. This adds its terms to an
// even grid of frequencies, in whose cells `frequencies` are given as row + i column.
// Each must lie half a window inside the grid.
void spread(std::span<const Complex> frequencies, std::span<const Complex> strengths, Matrix grid);

}  // namespace subecho
