#include "nystrom/winding.hpp"

#include <cmath>
#include <numeric>
#include <vector>

#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

// The offsets half a step past each of `count` nodes. This costs less than their winding numbers.
std::vector<Complex> midway(std::span<const Complex> modes, Index count) {
  std::vector<Complex> turns(2 * count);
  for (Index j = 0; j < count; ++j) {
    turns[j] = std::polar(1.0, kPi * static_cast<double>(j) / static_cast<double>(count));
    turns[j + count] = -turns[j];
  }
  std::vector<Complex> points(count);
  // The smallest terms come first, which keeps the rounding errors at those of the last.
  for (Index order = std::ssize(modes) / 2; order >= 1; --order) {
    const Cx even = cx(modes[order] + modes[modes.size() - order]);
    const Cx odd = cx(kI * (modes[order] - modes[modes.size() - order]));
    for (Index j = 0, angle = order; j < count; ++j) {
      const Cx term = even * turns[angle].real() + odd * turns[angle].imag();
      points[j] += Complex(term.re, term.im);
      angle += 2 * (angle + 2 * order < 2 * count ? order : order - count);
    }
  }
  return points;
}

}  // namespace

void winding_numbers(std::span<const Complex> nodes, std::span<const Complex> tangents,
                     std::span<const Complex> points, std::span<Complex> out) {
  constexpr Index kBatch = 64;
  const Index total = std::ssize(points);
  parallel_for(
      piece_count(total, kBatch), static_cast<double>(total * std::ssize(nodes)),
      [&](Index number) {
        const Slice batch = piece(number, total, kBatch);
        std::array<double, kBatch> x{};
        std::array<double, kBatch> y{};
        std::array<double, kBatch> sum_re{};
        std::array<double, kBatch> sum_im{};
        for (Index i = 0; i < batch.size(); ++i) {
          x[i] = points[batch.begin + i].real();
          y[i] = points[batch.begin + i].imag();
        }
        vectorised([&]() SUBECHO_INLINE {
          for (Index j = 0; j < std::ssize(nodes); ++j) {
            const Cx node = cx(nodes[j]);
            const Cx tangent = cx(tangents[j]);
            simd_for(batch.size(), [&](Index i) SUBECHO_INLINE {
              const Cx mirrored{node.re - x[i], y[i] - node.im};
              const Cx term = tangent * mirrored *
                              (1 / (mirrored.re * mirrored.re + mirrored.im * mirrored.im));
              sum_re[i] += term.re;
              sum_im[i] += term.im;
            });
          }
        });
        for (Index i = 0; i < batch.size(); ++i) {
          out[batch.begin + i] = Complex(sum_im[i], -sum_re[i]) / static_cast<double>(nodes.size());
        }
      });
}

double winding_defect(const SampledCurve& curve, std::span<const Mirror> mirrors,
                      std::span<const Complex> outside, std::span<const Complex> inside) {
  const Index count = std::ssize(curve.offsets);
  const Complex centre = curve.modes[0];
  std::vector<Complex> points = midway(curve.modes, count);
  for (const Mirror& mirror : mirrors) {
    for (Index j = 0; j < count; ++j) {
      points.push_back(std::conj(points[j]) + 2.0 * kI * (mirror.level - centre.imag()));
    }
  }
  for (const auto others : {outside, inside}) {
    for (const Complex point : others) {
      points.push_back(point - centre);
    }
  }
  std::vector<Complex> windings(points.size());
  winding_numbers(curve.offsets, curve.tangents, points, windings);

  std::vector<double> speeds;
  for (const Complex tangent : curve.tangents) {
    speeds.push_back(std::sqrt(std::norm(tangent)));
  }
  const double radius = std::reduce(speeds.begin(), speeds.end()) / static_cast<double>(count);
  const double spacing = std::ranges::max(speeds) / static_cast<double>(count);
  double worst = 0;
  auto next = windings.begin();
  const auto check = [&](double exact, double weight, double roundings) {
    const double defect = weight * std::sqrt(std::norm(*next++ - exact));
    worst = std::max(worst, std::isfinite(defect) ? defect - roundings * curve.rounding : 1);
  };
  for (const double speed : speeds) {
    check(0.5, 1, std::max(radius / speed, 1.0));
  }
  for (const Mirror& mirror : mirrors) {
    for (Index j = 0; j < count; ++j) {
      check(0, std::min(1.0, mirror.contrast * spacing * spacing + mirror.jump), 1);
    }
  }
  while (next != windings.end()) {
    check(windings.end() - next > std::ssize(inside) ? 0 : 1, 1, 1);
  }
  return worst;
}

}  // namespace subecho
