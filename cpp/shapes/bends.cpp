#include "shapes/bends.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "numerics/transform.hpp"

namespace subecho {
namespace {

constexpr double kTiny = 1e-300;

// A power of two, or three quarters of one, which the transform takes fastest.
Index quick_length(Index least) {
  const auto power = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(least)));
  return 3 * power / 4 >= least ? 3 * power / 4 : power;
}

Index order_at(Index index, Index count) { return 2 * index < count ? index : index - count; }

Index index_of(Index order, Index count) { return order < 0 ? order + count : order; }

double fading(Index order, double orders) {
  const double share = static_cast<double>(order) / orders;
  return std::exp(-share * share);
}

// Writes the coefficients of the first two derivatives of a series to a lane, and to the next.
template <class Mode>
void put_derivatives(const Mode& mode, Index modes, Index lane, std::vector<Four>& values) {
  for (Index from = 0; from < modes; ++from) {
    const Index order = order_at(from, modes);
    const Complex term = static_cast<double>(order) * mode(from);
    Four& to = values[index_of(order, std::ssize(values))];
    to.set(lane, {-term.imag(), term.real()});
    to.set(lane + 1, -static_cast<double>(order) * term);
  }
}

// Of these values. The transform runs the other way, so order m is found at -m.
std::vector<Complex> coefficients(std::vector<Four> values) {
  const Index count = std::ssize(values);
  Transform(count).apply(values);
  std::vector<Complex> found(count);
  for (Index i = 0; i < count; ++i) {
    found[i] = values[(count - i) % count].get(0) / static_cast<double>(count);
  }
  return found;
}

Complex inverse_of(Complex z) { return std::conj(z) / (std::norm(z) + kTiny); }

}  // namespace

Bends::Bends(std::span<const Complex> modes) : modes_(std::ssize(modes)) {
  const Index count = quick_length(3 * modes_ + 64);
  std::vector<Four> values(count);
  put_derivatives([&](Index i) { return modes[i]; }, modes_, 0, values);
  Transform(count).apply(values);
  for (const Four& each : values) {
    velocity_.push_back(each.get(0));
    turning_.push_back(each.get(1) * inverse_of(each.get(0)));
    pace_.push_back(std::sqrt(std::norm(each.get(0))) + kTiny);
  }
  radius_ = std::accumulate(pace_.begin(), pace_.end(), 0.0) / static_cast<double>(count);
  for (Index i = 0; i < count; ++i) {
    pace_[i] /= radius_;
    curvature_.push_back(turning_[i].imag() / pace_[i]);
  }
}

void Bends::respacing(Spacing spacing, std::span<double> out) const {
  std::vector<Four> values(size());
  for (Index i = 0; i < size(); ++i) {
    const double sharpness = curvature_[i] / spacing.sharp;
    values[i].set(0, std::log1p(sharpness * sharpness) / 2);
  }
  const std::vector<Complex> spectrum = coefficients(values);
  for (Index i = 0; i < size(); ++i) {
    values[i].set(0, spectrum[i] * fading(order_at(i, size()), spacing.orders));
  }
  Transform(size()).apply(values);
  for (Index i = 0; i < size(); ++i) {
    out[i] = pace_[i] * std::exp(spacing.power * values[i].re[0]);
  }
  const double mean = std::accumulate(out.begin(), out.end(), 0.0) / static_cast<double>(size());
  for (double& each : out) {
    each /= mean;
  }
}

void Bends::basis(double orders, Matrix out) const {
  std::vector<Four> values(size());
  for (Index i = 0; i < size(); ++i) {
    values[i].set(0, Complex(velocity_[i].imag(), -velocity_[i].real()) / (pace_[i] * radius_));
  }
  std::vector<Complex> normal = coefficients(values);
  for (Index i = 0; i < size(); ++i) {
    normal[i] *= fading(order_at(i, size()) - 1, orders);
  }
  for (Index row = 0; row < modes_; ++row) {
    const Index order = order_at(row, modes_);
    out(row, 0) = row == 0 ? 1 : 0;
    out(row, 1) = row == 0 ? kI : 0;
    out(row, 2) = normal[index_of(order, size())];
    for (Index ripple = 1; ripple < modes_ / 2; ++ripple) {
      const Complex up = normal[index_of(order - ripple, size())];
      const Complex down = normal[index_of(order + ripple, size())];
      out(row, 1 + 2 * ripple) = 0.5 * (up + down);
      out(row, 2 + 2 * ripple) = Complex(0, -0.5) * (up - down);
    }
  }
}

std::vector<Bends::Excess> Bends::excesses(Smoothness prior) const {
  std::vector<Excess> found;
  found.reserve(size());
  for (const double curvature : curvature_) {
    const double excess = curvature - 1;
    const double square = excess * excess / (prior.corner * prior.corner);
    const double softening = std::pow(1 + square, prior.corner_power / 4 - 0.5);
    found.push_back(
        {excess * softening, softening * (1 + square * prior.corner_power / 2) / (1 + square)});
  }
  return found;
}

double Bends::weight(Smoothness prior, Index point) const {
  return prior.weight * std::sqrt(pace_[point] / static_cast<double>(size()));
}

double Bends::slope_weight(Smoothness prior, Index point) const {
  return prior.slope_weight * std::sqrt(static_cast<double>(size()) / pace_[point]) / (2 * kPi);
}

void Bends::terms(Smoothness prior, std::span<double> out) const {
  const std::vector<Excess> excess = excesses(prior);
  for (Index i = 0; i < size(); ++i) {
    out[i] = weight(prior, i) * excess[i].value;
    if (prior.slope_weight > 0) {
      out[size() + i] = slope_weight(prior, i) * (excess[(i + 1) % size()].value - excess[i].value);
    }
  }
}

void Bends::derivatives(Smoothness prior, Factor changes, MatrixView<double> out) const {
  const std::vector<Excess> excess = excesses(prior);
  std::vector<Complex> inverses;
  std::vector<double> weights;
  std::vector<double> slope_weights;
  for (Index i = 0; i < size(); ++i) {
    inverses.push_back(inverse_of(velocity_[i]));
    weights.push_back(weight(prior, i));
    slope_weights.push_back(slope_weight(prior, i));
  }
  Transform transform(size());
  std::vector<Four> values(size());
  std::vector<double> stretch(size());  // the change of the logarithm of the pace
  std::vector<double> change(size() + 1);
  for (Index column = 0; column < changes.cols(); ++column) {
    const Index lane = 2 * (column % 2);
    if (lane == 0) {
      std::ranges::fill(values, Four{});
      for (Index j = column; j < std::min(column + 2, changes.cols()); ++j) {
        put_derivatives([&](Index i) { return changes(i, j); }, modes_, 2 * (j % 2), values);
      }
      transform.apply(values);
    }
    double growth = 0;
    for (Index i = 0; i < size(); ++i) {
      const Cx first = cx(values[i].get(lane)) * cx(inverses[i]);
      const Cx second = cx(values[i].get(lane + 1)) * cx(inverses[i]);
      change[i] = (second - cx(turning_[i]) * first).im / pace_[i];
      stretch[i] = first.re;
      growth += pace_[i] * first.re;
    }
    for (Index i = 0; i < size(); ++i) {
      stretch[i] -= growth / static_cast<double>(size());
      change[i] = excess[i].rate * (change[i] - curvature_[i] * stretch[i]);
      out(column, i) = weights[i] * (change[i] + 0.5 * excess[i].value * stretch[i]);
    }
    change.back() = change.front();
    for (Index i = 0; i < size() && prior.slope_weight > 0; ++i) {
      const double step = excess[(i + 1) % size()].value - excess[i].value;
      out(column, size() + i) =
          slope_weights[i] * (change[i + 1] - change[i] - 0.5 * step * stretch[i]);
    }
  }
}

double largest_move(std::span<const Complex> change, double tilt) {
  const Index modes = std::ssize(change);
  std::vector<Four> values(quick_length(2 * modes));
  for (Index from = 0; from < modes; ++from) {
    const Index order = order_at(from, modes);
    Four& to = values[index_of(order, std::ssize(values))];
    to.set(0, change[from]);
    to.set(1, tilt * static_cast<double>(order) * change[from]);
  }
  Transform(std::ssize(values)).apply(values);
  double largest = 0;
  for (const Four& each : values) {
    largest = std::max({largest, std::norm(each.get(0)), std::norm(each.get(1))});
  }
  return std::sqrt(largest);
}

}  // namespace subecho
