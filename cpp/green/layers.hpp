// A stack of flat media at one frequency, and a plane wave's passage through it.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "numerics/types.hpp"

namespace subecho {

// sqrt(k^2 - xi^2), continued from the real axis along any path that passes below k and above -k.
inline Complex vertical_wavenumber(Complex k, Complex xi) {
  return std::abs(xi.real()) < k.real() ? std::sqrt((k - xi) * (k + xi))
                                        : kI * std::sqrt((xi - k) * (xi + k));
}

// The mean of exp(i xi x) over a face about x = 0.
inline Complex face_factor(Complex xi, double width) {
  const Complex phase = 0.5 * width * xi;
  return phase == 0.0 ? 1.0 : std::sin(phase) / phase;
}

// The step from one layer's index to the next.
enum class Way : std::int8_t { kUp = -1, kDown = 1 };

// The straight stretch between a point and one of the interfaces that bound its layer.
struct Leg {
  Index layer = 0;
  Way way = Way::kUp;  // from the point to the interface
  double level = 0;

  [[nodiscard]] double height(double y) const { return std::abs(y - level); }
  // The change of that height with y.
  [[nodiscard]] double sign() const { return way == Way::kDown ? 1 : -1; }
};

// All the waves that leave a source along one leg and reach a target along another, however often
// they bounce in between. The Green function is the direct wave, and a sum over up to four routes.
struct Route {
  Leg target;
  Leg source;
};

// The media are counted from the top, and the first and the last are half-planes. The members that
// take `b` want the vertical wave number of one plane wave in each of them.
class Layers {
 public:
  // `levels` holds the falling heights of the interfaces.
  Layers(std::vector<Complex> k, std::span<const Complex> densities, std::vector<double> levels);

  [[nodiscard]] Index count() const { return std::ssize(k_); }
  [[nodiscard]] Complex k(Index layer) const { return k_[layer]; }
  // It is zero for a half-plane, from whose far side nothing returns.
  [[nodiscard]] double thickness(Index layer) const {
    return layer > 0 && layer < count() - 1 ? levels_[layer - 1] - levels_[layer] : 0;
  }
  // An interface counts as part of the layer above it.
  [[nodiscard]] Index layer_of(double y) const {
    return std::ranges::count_if(levels_, [y](double level) { return y < level; });
  }
  [[nodiscard]] bool is_interface(double y) const { return std::ranges::count(levels_, y) > 0; }
  [[nodiscard]] std::vector<Route> routes(Index target_layer, Index source_layer) const;

  // The sum of `rate(layer) * thickness(layer)` over what a route's shortest path crosses whole.
  template <class Rate>
  [[nodiscard]] double along(Route route, const Rate& rate) const {
    const Way way = heading(route);
    const auto [target, source] = route;
    double sum = source.way == way ? 0 : rate(source.layer) * thickness(source.layer);
    for (Index layer = std::min(target.layer, source.layer) + 1;
         layer < std::max(target.layer, source.layer); ++layer) {
      sum += rate(layer) * thickness(layer);
    }
    const bool is_from_beyond = target.layer != source.layer && target.way == way;
    return is_from_beyond ? sum + rate(target.layer) * thickness(target.layer) : sum;
  }

  // The wave that starts along the target's leg, for a unit one that ends along the source's.
  [[nodiscard]] Complex amplitude(Route route, std::span<const Complex> b) const;

  // Branch points and poles lie no nearer the origin than the first, and no further right than the
  // second.
  [[nodiscard]] double nearest_singularity() const;
  [[nodiscard]] double last_singularity() const;

 private:
  // What becomes of a unit wave that meets an interface.
  struct Passage {
    Complex reflected;
    Complex transmitted;
  };

  [[nodiscard]] static Way heading(Route route);
  [[nodiscard]] Complex crossing(Index layer, std::span<const Complex> b) const;
  [[nodiscard]] Passage passage(Index from, Way way, Leg target, std::span<const Complex> b) const;

  std::vector<Complex> k_;
  std::vector<Complex> inverse_densities_;
  std::vector<double> levels_;
};

// The waves of one layer, which start at its top and at its bottom, and their vertical wave number.
struct Descent {
  Complex b;
  Complex down;
  Complex up;
};

// Those of unit plane waves from above, with the real wave numbers `along` and `down`.
std::vector<Descent> descend(const Layers& layers, Index layer, std::span<const double> along,
                             std::span<const double> down);

}  // namespace subecho
