// Kress's quadrature on a closed curve, written as corrections to the trapezoid rule.
#pragma once

#include <span>
#include <vector>

#include "numerics/types.hpp"

namespace subecho {

// The kernel and its derivatives along the normals, as the rule reads them where both ends meet.
struct DiagonalKernel {
  Complex value;
  double single_normal;  // the same at either end
  Complex double_normal;
};

class SingularRule {
 public:
  // The first three derivatives of x + iy by the parameter, at an even number of nodes.
  SingularRule(std::span<const Complex> first, std::span<const Complex> second,
               std::span<const Complex> third);

  [[nodiscard]] Index size() const { return std::ssize(inverse_speed_); }
  [[nodiscard]] double weight(Index node) const { return step_ / inverse_speed_[node]; }
  [[nodiscard]] const double* inverse_speed() const { return inverse_speed_.data(); }

  // Entry i of each is for target node i and the given source node. The first multiplies the
  // kernel's coefficient of log r^2. The second, over both speeds, is added to its double normal
  // derivative.
  [[nodiscard]] const double* logarithmic(Index source) const {
    return &logarithmic_[size() - source];
  }
  [[nodiscard]] const double* hypersingular(Index source) const {
    return &hypersingular_[size() - source];
  }

  [[nodiscard]] DiagonalKernel diagonal(Index node, Complex k) const;

 private:
  double step_;
  std::vector<double> inverse_speed_;
  std::vector<double> curvature_;
  std::vector<double> schwarzian_;
  // Two periods of each, so that every column is one run.
  std::vector<double> logarithmic_;
  std::vector<double> hypersingular_;
};

}  // namespace subecho
