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

SingularRule::SingularRule(std::span<const Complex> first, std::span<const Complex> second,
                           std::span<const Complex> third)
    : step_(2 * kPi / static_cast<double>(first.size())),
      logarithmic_(kress_weights(std::ssize(first))),
      hypersingular_(first.size()) {
  const Index n = std::ssize(first);
  for (Index j = 0; j < n; ++j) {
    const Complex inverse = std::conj(first[j]) / std::norm(first[j]);
    const Complex bend = second[j] * inverse;
    inverse_speed_.push_back(std::sqrt(std::norm(inverse)));
    curvature_.push_back(bend.imag() * inverse_speed_.back());
    schwarzian_.push_back((third[j] * inverse - 1.5 * bend * bend).real());
  }
  // The finite-part rule for 1 / (8 pi sin^2(t/2)) doubles the odd nodes and skips the even ones.
  hypersingular_[0] = -static_cast<double>(n) / (8 * step_);
  for (Index j = 1; j < n; ++j) {
    const double chord_squared = std::pow(2 * std::sin(step_ * static_cast<double>(j) / 2), 2);
    logarithmic_[j] -= std::log(chord_squared);
    hypersingular_[j] = (j % 2 == 1 ? 1 : -1) / (2 * kPi * chord_squared);
  }
  for (std::vector<double>* period : {&logarithmic_, &hypersingular_}) {
    period->resize(2 * n);
    std::copy_n(period->begin(), n, period->begin() + n);
  }
}

DiagonalKernel SingularRule::diagonal(Index node, Complex k) const {
  const double inverse_speed = inverse_speed_[node];
  const Complex value = 0.25 * kI - logarithmic_[0] / (4 * kPi) -
                        (std::numbers::egamma + std::log(0.5 * k / inverse_speed)) / (2 * kPi);
  const double laplace = (schwarzian_[node] - 0.5) / (12 * kPi) + hypersingular_[0];
  return {value, -curvature_[node] / (4 * kPi),
          0.5 * k * k * (value + 1 / (4 * kPi)) + laplace * inverse_speed * inverse_speed};
}

}  // namespace subecho
