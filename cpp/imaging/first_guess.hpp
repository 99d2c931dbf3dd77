// One receiver's fields from its table of pair intensities, without iteration.
#pragma once

#include <span>

#include "numerics/types.hpp"

namespace subecho {

// `table` holds |f_l + f_i|^2, symmetric and complete. Fills `fields` with f, up to a rotation and
// a conjugation. The table has rank two once the means of its rows and columns are taken out.
void guess_fields(MatrixView<const double> table, std::span<Complex> fields);

}  // namespace subecho
