// The innermost sum of the imaging function, which is the only pass over the cube.
#pragma once

#include <span>

#include "numerics/types.hpp"

namespace subecho {

// Fills `out` with the weighted mean of the columns of `cube`, of which there is one a receiver.
// NaN is "not measured": it is left out, and stays only where no receiver has a value.
void mean_over_receivers(MatrixView<const double> cube, std::span<const double> weights,
                         std::span<double> out);

}  // namespace subecho
