// Real combinations of a few complex columns, as in interpolation.
#pragma once

#include <span>

#include "numerics/dense.hpp"

namespace subecho {

// Column j of `out` is factors[j] times the sum over b of weights(b, j) times column b of `values`.
// With so short a sum BLAS reaches a third of its speed, and the factors would be another pass.
void mix_columns(Factor values, MatrixView<const double> weights, std::span<const Complex> factors,
                 Matrix out);

}  // namespace subecho
