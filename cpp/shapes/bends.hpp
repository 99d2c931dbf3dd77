// The geometry of a curve that is being fitted: how it bends, how it may move, and its prior.
#pragma once

#include <span>
#include <vector>

#include "numerics/dense.hpp"

namespace subecho {

// A prior on the curvature along the arc, as a sum of squares.
struct Smoothness {
  double weight;        // on the curvature less the circle's
  double slope_weight;  // on its derivative along the arc, or zero
  double corner;        // Past this excess the cost grows with `corner_power` in place of 2.
  double corner_power;
};

// A parameter is well spaced if it slows down in sharp bends.
struct Spacing {
  double sharp;   // the curvature from which a bend is sharp
  double orders;  // at which the changes of pace fade
  double power;   // of the curvature
};

// A curve at even steps of its parameter, close enough for its curvature to be resolved.
class Bends {
 public:
  // The coefficients of x + iy are odd in number, and in the order of an FFT.
  explicit Bends(std::span<const Complex> modes);

  [[nodiscard]] Index size() const { return std::ssize(velocity_); }
  [[nodiscard]] Index modes() const { return modes_; }
  // The perimeter over 2 pi.
  [[nodiscard]] double radius() const { return radius_; }

  // How fast a well spaced parameter would run, relative to the present one.
  void respacing(Spacing spacing, std::span<double> out) const;

  // The columns are the changes of the modes for two translations, and then for outward shifts by
  // 1, cos t, sin t, and so on. The normals are smoothed, and fade at so many `orders`.
  void basis(double orders, Matrix out) const;

  // The terms whose squares sum to the prior's cost: size() of them, or twice that with a slope.
  void terms(Smoothness prior, std::span<double> out) const;

  // Column i of `out` gets the derivative of term i by each column of `changes`.
  void derivatives(Smoothness prior, Factor changes, MatrixView<double> out) const;

 private:
  struct Excess {
    double value;
    double rate;
  };
  [[nodiscard]] std::vector<Excess> excesses(Smoothness prior) const;
  [[nodiscard]] double weight(Smoothness prior, Index point) const;
  [[nodiscard]] double slope_weight(Smoothness prior, Index point) const;

  Index modes_;
  double radius_ = 0;
  std::vector<Complex> velocity_;
  std::vector<Complex> turning_;   // the acceleration over the velocity
  std::vector<double> pace_;       // the speed over its mean
  std::vector<double> curvature_;  // in units of that of a circle as long
};

// The furthest that a change of the modes moves a point. A tilt of one radian counts as `tilt`
// radii.
double largest_move(std::span<const Complex> change, double tilt);

}  // namespace subecho
