#include "green/layers.hpp"

#include <utility>

namespace subecho {
namespace {

// A wave that grazes a layer is linear in y there, which two exponentials give only by cancelling.
// The field is even in b, so this much phase costs its square, and as much in rounding.
constexpr double kLeastPhase = 6e-6;
constexpr double kGrazing = 1e-100;
// Resonances sharper than this are lost in rounding anyway.
constexpr double kLeastLeak = 1e-16;

Way opposite(Way way) { return way == Way::kUp ? Way::kDown : Way::kUp; }

}  // namespace

Layers::Layers(std::vector<Complex> k, std::span<const Complex> densities,
               std::vector<double> levels)
    : k_(std::move(k)), levels_(std::move(levels)) {
  for (const Complex density : densities) {
    inverse_densities_.push_back(1.0 / density);
  }
}

std::vector<Route> Layers::routes(Index target_layer, Index source_layer) const {
  const auto legs = [this](Index layer) {
    std::vector<Leg> found;
    if (layer > 0) {
      found.push_back({layer, Way::kUp, levels_[layer - 1]});
    }
    if (layer < count() - 1) {
      found.push_back({layer, Way::kDown, levels_[layer]});
    }
    return found;
  };
  std::vector<Route> found;
  for (const Leg target : legs(target_layer)) {
    for (const Leg source : legs(source_layer)) {
      found.push_back({target, source});
    }
  }
  return found;
}

// The way in which a route's waves last meet an interface of the source's layer.
Way Layers::heading(Route route) {
  if (route.target.layer == route.source.layer) {
    return route.target.way;
  }
  return route.target.layer > route.source.layer ? Way::kDown : Way::kUp;
}

Complex Layers::crossing(Index layer, std::span<const Complex> b) const {
  const double distance = thickness(layer);
  return distance > 0 ? std::exp(kI * b[layer] * distance) : 0.0;
}

// Reflections are summed from the far end back. No factor grows, so thick layers cost no digits.
Layers::Passage Layers::passage(Index from, Way way, Leg target, std::span<const Complex> b) const {
  const auto step = static_cast<Index>(way);
  Passage found{0, 0};
  for (Index layer = way == Way::kDown ? count() - 1 : 0; layer != from; layer -= step) {
    const Complex across = crossing(layer, b);
    const Complex returning = found.reflected * across;
    Complex onward = found.transmitted * across;
    if (layer == target.layer) {
      onward = target.way == way ? returning : 1.0;
    }
    const Complex echo = returning * across;
    const Complex near = b[layer - step] * inverse_densities_[layer - step];
    const Complex far = b[layer] * inverse_densities_[layer] * (1.0 - echo);
    const Complex scale = 1.0 / (near * (1.0 + echo) + far);
    found = {(near * (1.0 + echo) - far) * scale, 2.0 * near * scale * onward};
  }
  return found;
}

Complex Layers::amplitude(Route route, std::span<const Complex> b) const {
  const Index layer = route.source.layer;
  const Way way = heading(route);
  const Passage ahead = passage(layer, way, route.target, b);
  const Complex onward = route.target.layer == layer ? ahead.reflected : ahead.transmitted;
  if (thickness(layer) == 0) {
    return onward;
  }
  const Complex across = crossing(layer, b);
  const Complex behind = passage(layer, opposite(way), route.target, b).reflected * across;
  return (route.source.way == way ? onward : onward * behind) /
         (1.0 - behind * ahead.reflected * across);
}

// A layer that rings has poles at xi^2 = k^2 - (n pi / d)^2, moved off the real axis by no more
// than its leak. Near a cut-off one of them comes that close to the origin.
double Layers::nearest_singularity() const {
  const double k_low = std::ranges::min(k_, {}, [](Complex k) { return k.real(); }).real();
  if (count() <= 2) {
    return k_low;
  }
  double leak = 1;
  for (Index layer = 1; layer < count(); ++layer) {
    const double contrast = std::abs(k_[layer] * inverse_densities_[layer]) /
                            std::abs(k_[layer - 1] * inverse_densities_[layer - 1]);
    leak *= std::min(contrast, 1 / contrast);
  }
  const double depth = levels_.front() - levels_.back();
  return k_low * std::sqrt(std::max(leak, kLeastLeak) / (1 + k_low * depth));
}

// The square of a guided wave's xi is at most a mean of the squares of the wave numbers.
double Layers::last_singularity() const {
  if (count() <= 2) {
    return std::max(k_.front().real(), k_.back().real());
  }
  Interval real;
  Interval imaginary;
  for (const Complex k : k_) {
    real.include((k * k).real());
    imaginary.include((k * k).imag());
  }
  return std::sqrt(Complex(real.high, imaginary.high)).real();
}

std::vector<Descent> descend(const Layers& layers, Index layer, std::span<const double> along,
                             std::span<const double> down) {
  const double k_above = layers.k(0).real();
  const std::vector<Route> routes = layers.routes(layer, 0);
  std::vector<Complex> b(layers.count());
  std::vector<Descent> waves;
  for (Index j = 0; j < std::ssize(along); ++j) {
    for (Index each = 0; each < layers.count(); ++each) {
      const Complex k = layers.k(each);
      const double distance = layers.thickness(each);
      const double least = distance > 0
                               ? kLeastPhase / std::sqrt(distance * std::max(distance, 1 / k_above))
                               : kGrazing * k_above;
      b[each] = k == k_above ? down[j] : vertical_wavenumber(k, along[j]);
      if (std::abs(b[each].real()) + std::abs(b[each].imag()) < least) {
        b[each] = least;
      }
    }
    Descent& wave = waves.emplace_back(Descent{b[layer], layer == 0 ? 1.0 : 0.0, 0});
    for (const Route route : routes) {
      (route.target.way == Way::kUp ? wave.down : wave.up) = layers.amplitude(route, b);
    }
  }
  return waves;
}

}  // namespace subecho
