#include "green/thinning.hpp"

#include <cmath>
#include <numeric>

namespace subecho {
namespace {

constexpr Index kLongestRun = 1024;

// The larger of two reciprocal numbers has all its digits.
Complex angle_of(Heading wave, Complex k) {
  const Complex up = (wave.b + kI * wave.xi) / k;
  const Complex down = (wave.b - kI * wave.xi) / k;
  return std::norm(up) >= std::norm(down) ? std::log(up) : -std::log(down);
}

// Leja's points: each has the largest product of distances from those before it.
std::vector<Index> well_spread(std::span<const Complex> points) {
  std::vector<Index> chosen{0};
  std::vector<double> products(points.size(), 1);
  while (std::ssize(chosen) < kKeptWaves) {
    const Complex last = points[chosen.back()];
    for (std::size_t i = 0; i < points.size(); ++i) {
      products[i] *= std::norm(points[i] - last);
    }
    chosen.push_back(std::ranges::max_element(products) - products.begin());
  }
  return chosen;
}

}  // namespace

Thinning::Thinning(std::span<const Heading> waves, Complex k, double radius, double tolerance) {
  // With p nodes, the error for exp(i rate t) over a length is about 2 (rate length / 4)^p / p!.
  constexpr auto kNodes = static_cast<double>(kKeptWaves);
  const double most_phase = 4 * std::pow(tolerance / 2 * std::tgamma(kNodes + 1), 1 / kNodes);
  double length = 0;
  double rate = 0;
  for (const Heading wave : waves) {
    const Index index = std::ssize(angles_);
    angles_.push_back(angle_of(wave, k));
    // The second term is for the higher derivatives of the phase, which is a cosine.
    const double own = radius * std::sqrt(std::norm(wave.xi) + std::norm(wave.b)) + kNodes / 2;
    length += index > 0 ? std::sqrt(std::norm(angles_[index] - angles_[index - 1])) : 0;
    rate = std::max(rate, own);
    if (index == 0 || !(rate * length <= most_phase) || runs_.back().size() == kLongestRun) {
      runs_.push_back({index, index});
      length = 0;
      rate = own;
    }
    ++runs_.back().end;
  }
}

Index Thinning::kept_count() const {
  return std::accumulate(runs_.begin(), runs_.end(), Index{0}, [](Index sum, Slice run) {
    return sum + std::min(run.size(), kKeptWaves);
  });
}

Bundle Thinning::bundle(Slice run) const {
  const Index count = run.size();
  Bundle bundle{run, std::vector<Index>(std::min(count, kKeptWaves)), {}};
  bundle.shares.resize(count * bundle.kept.size());
  const Matrix shares{bundle.shares.data(), count, std::ssize(bundle.kept), count};
  std::iota(bundle.kept.begin(), bundle.kept.end(), 0);
  if (count > kKeptWaves) {
    // On this scale the products of distances stay near one.
    const Complex scale = 4.0 / (angles_[run.end - 1] - angles_[run.begin]);
    std::vector<Complex> points(count);
    for (Index i = 0; i < count; ++i) {
      points[i] = scale * (angles_[run.begin + i] - angles_[run.begin]);
    }
    bundle.kept = well_spread(points);
    // Lagrange's polynomials, as the products over the nodes before each and over those after it.
    std::vector<Complex> products(count, 1);
    for (Index j = 0; j < kKeptWaves; ++j) {
      for (Index i = 0; i < count; ++i) {
        shares(i, j) = products[i];
        products[i] *= points[i] - points[bundle.kept[j]];
      }
    }
    std::ranges::fill(products, 1);
    for (Index j = kKeptWaves - 1; j >= 0; --j) {
      const Index node = bundle.kept[j];
      const Complex inverse = 1.0 / (shares(node, j) * products[node]);
      for (Index i = 0; i < count; ++i) {
        shares(i, j) *= products[i] * inverse;
        products[i] *= points[i] - points[node];
      }
    }
  } else {
    for (Index j = 0; j < count; ++j) {
      shares(j, j) = 1;
    }
  }
  for (Index& index : bundle.kept) {
    index += run.begin;
  }
  return bundle;
}

}  // namespace subecho
