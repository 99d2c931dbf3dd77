// Hankel and Bessel functions along one ray of the complex plane, as piecewise polynomials.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "numerics/types.hpp"

namespace subecho {

// A function of distance and its derivative, at a batch of distances.
struct RadialBatch {
  static constexpr Index kSize = 128;
  using Lanes = std::array<double, kSize>;

  alignas(64) Lanes value_re;
  alignas(64) Lanes value_im;
  alignas(64) Lanes slope_re;
  alignas(64) Lanes slope_im;
};

// A solution f(x) of Bessel's equation of order 0 in the variable phase * x, for real x = |k| r.
// One exact value and slope a piece is enough: the equation gives the rest of its Taylor series.
class RadialTable {
 public:
  enum class Kind : bool {
    kOutgoing,  // (i/4) H0, whose series take over past both ends of the table
    kRegular    // -J0 / (4 pi), which must be tabulated as far as it is used
  };

  // It reaches at least to x = `reach`.
  RadialTable(Kind kind, Complex phase, double reach);

  // Fills `out` with f(|k| r) and its derivative by r, for at most RadialBatch::kSize distances.
  void evaluate(double k_size, std::span<const double> distances, RadialBatch& out) const;

  [[nodiscard]] Complex phase() const { return phase_; }

 private:
  static constexpr int kTerms = 10;
  // Each term holds the real and imaginary part of f and of f', which are summed as one vector.
  struct alignas(64) Piece {
    std::array<std::array<double, 4>, kTerms> terms;
  };

  [[nodiscard]] std::array<double, 4> outside(double x) const;

  Kind kind_;
  Complex phase_;
  std::vector<Piece> pieces_;
  double end_;
};

}  // namespace subecho
