#include "nystrom/singular.hpp"

#include <cmath>

namespace subecho {
namespace {

// Weights, over the step, that integrate log(4 sin^2(t/2)) times any interpolant exactly.
std::vector<double> kress_weights(Index n) {
  std::vector<double> cosine(n);
  for (Index j = 0; j < n; ++j) {
    cosine[j] = std::cos(2 * kPi * static_cast<double>(j) / static_cast<double>(n));
  }
  std::vector<double> weights(n);
  for (Index m = n / 2; m >= 1; --m) {
    const double coefficient = (m == n / 2 ? -1.0 : -2.0) / static_cast<double>(m);
    for (Index j = 0, angle = 0; j <= n / 2; ++j) {
      weights[j] += coefficient * cosine[angle];
      angle += angle + m < n ? m : m - n;
    }
  }
  for (Index j = 1; j < n / 2; ++j) {
    weights[n - j] = weights[j];
  }
  return weights;
}

}  // namespace

SingularRule::SingularRule(CurveDerivatives curve, double step, Index reach)
    : step_(step),
      reach_(reach),
      logarithmic_(2 * curve.first.size()),
      hypersingular_(2 * curve.first.size()) {
  for (Index j = 0; j < std::ssize(curve.first); ++j) {
    const Complex inverse = std::conj(curve.first[j]) / std::norm(curve.first[j]);
    const Complex bend = curve.second[j] * inverse;
    inverse_speed_.push_back(std::sqrt(std::norm(inverse)));
    curvature_.push_back(bend.imag() * inverse_speed_.back());
    schwarzian_.push_back((curve.third[j] * inverse - 1.5 * bend * bend).real());
  }
}

SingularRule::SingularRule(CurveDerivatives curve)
    : SingularRule(curve, 2 * kPi / static_cast<double>(curve.first.size()),
                   std::ssize(curve.first)) {
  const Index n = size();
  std::ranges::copy(kress_weights(n), logarithmic_.begin());
  // The finite-part rule for 1 / (8 pi sin^2(t/2)) doubles the odd nodes and skips the even ones.
  // At t = 0 that kernel exceeds 1 / (2 pi t^2) by 1 / (24 pi).
  hypersingular_[0] = -static_cast<double>(n) / (8 * step_) - 1 / (24 * kPi);
  for (Index j = 1; j < n; ++j) {
    const double chord_squared = std::pow(2 * std::sin(step_ * static_cast<double>(j) / 2), 2);
    logarithmic_[j] -= std::log(chord_squared);
    hypersingular_[j] = (j % 2 == 1 ? 1 : -1) / (2 * kPi * chord_squared);
  }
  for (std::vector<double>* period : {&logarithmic_, &hypersingular_}) {
    std::copy_n(period->begin(), n, period->begin() + n);
  }
}

SingularRule::SingularRule(CurveDerivatives curve, std::span<const double> logarithmic,
                           std::span<const double> hypersingular)
    : SingularRule(curve, 1, std::min(std::ssize(logarithmic), std::ssize(curve.first)) - 1) {
  for (Index j = -reach_; j <= reach_; ++j) {
    logarithmic_[size() + j] = logarithmic[std::abs(j)];
    hypersingular_[size() + j] = hypersingular[std::abs(j)];
  }
}

DiagonalKernel SingularRule::diagonal(Index node, Complex k) const {
  const double inverse_speed = inverse_speed_[node];
  const Complex value = 0.25 * kI - logarithmic_[size()] / (4 * kPi) -
                        (std::numbers::egamma + std::log(0.5 * k / inverse_speed)) / (2 * kPi);
  const double laplace = schwarzian_[node] / (12 * kPi) + hypersingular_[size()];
  return {value, -curvature_[node] / (4 * kPi),
          0.5 * k * k * (value + 1 / (4 * kPi)) + laplace * inverse_speed * inverse_speed};
}

}  // namespace subecho
