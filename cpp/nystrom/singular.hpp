// Quadrature for singular kernels, written as corrections to the trapezoid rule.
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

// The first three derivatives of x + iy by the parameter, at each node.
struct CurveDerivatives {
  std::span<const Complex> first;
  std::span<const Complex> second;
  std::span<const Complex> third;
};

class SingularRule {
 public:
  // Kress's rule, on a closed curve with an even number of nodes.
  explicit SingularRule(CurveDerivatives curve);

  // A local rule, on an open curve whose parameter counts the nodes. The corrections for log t^2
  // and for 1 / (2 pi t^2) are given from the source's own node outward.
  SingularRule(CurveDerivatives curve, std::span<const double> logarithmic,
               std::span<const double> hypersingular);

  // The targets that have a correction.
  [[nodiscard]] Slice corrected(Index source) const {
    return {std::max(source - reach_, Index{0}), std::min(source + reach_ + 1, size())};
  }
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
  SingularRule(CurveDerivatives curve, double step, Index reach);

  double step_;
  Index reach_;
  std::vector<double> inverse_speed_;
  std::vector<double> curvature_;
  std::vector<double> schwarzian_;
  // By the target's node less the source's, from -size() on, so that every column is one run.
  std::vector<double> logarithmic_;
  std::vector<double> hypersingular_;
};

}  // namespace subecho
