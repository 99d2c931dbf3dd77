// Solutions f(x) of Bessel's equation of order 0 in the variable phase * x, for real x and
// a phase of modulus one.
// A conducting ground has a new phase at each frequency, so they must cost less than a small solve.
#pragma once

#include <span>
#include <vector>

#include "numerics/types.hpp"

namespace subecho {

inline constexpr double kDistant = 40;

struct Jet {
  Complex value;
  Complex slope;
};

// Fills `series` with the first Taylor coefficients at x, of which the equation gives all but two.
void taylor_series(Complex phase, double x, Jet jet, std::span<Complex> series);

// (i/4) H0 and -J0 / (4 pi) by their power series, for x under 1.
Jet near_outgoing(Complex phase, double x);
Jet near_regular(Complex phase, double x);

// (i/4) H0 by Hankel's expansion, from kDistant on.
Jet distant_outgoing(Complex phase, double x);

// (i/4) H0 at rising points that start under 1 and reach kDistant. Each must lie within a tenth of
// itself, and within 1/4, of the next.
std::vector<Jet> outgoing_at(Complex phase, std::span<const double> points);

// -J0 / (4 pi) at such points, which may end anywhere. It is zero once it has grown by 40 e-folds.
std::vector<Jet> regular_at(Complex phase, std::span<const double> points);

}  // namespace subecho
