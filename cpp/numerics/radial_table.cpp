#include "numerics/radial_table.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "numerics/dispatch.hpp"

namespace subecho {
namespace {

// Pieces shrink towards the singularity, 16 to an octave, so that the leading bits of x number
// them. From kKnee on they have one width. Either way the tenth term is at the rounding error.
constexpr double kStart = 0x1p-30;
constexpr double kKnee = 4;
constexpr double kWidth = 0.25;
constexpr unsigned kDroppedBits = 48;
constexpr std::uint64_t kFirstKey = std::bit_cast<std::uint64_t>(kStart) >> kDroppedBits;
constexpr auto kGradedPieces =
    static_cast<Index>((std::bit_cast<std::uint64_t>(kKnee) >> kDroppedBits) - kFirstKey);

SUBECHO_INLINE inline Index piece_of(double x) {
  return x < kKnee
             ? static_cast<Index>((std::bit_cast<std::uint64_t>(x) >> kDroppedBits) - kFirstKey)
             : kGradedPieces + static_cast<Index>((x - kKnee) / kWidth);
}

SUBECHO_INLINE inline double centre_of(Index piece) {
  const std::uint64_t key = kFirstKey + static_cast<std::uint64_t>(piece);
  return piece < kGradedPieces
             ? std::bit_cast<double>((2 * key + 1) << (kDroppedBits - 1))
             : kKnee + (static_cast<double>(piece - kGradedPieces) + 0.5) * kWidth;
}

// H_order(z) for large z, by Hankel's expansion.
Complex distant_hankel(int order, Complex z) {
  Complex sum = 0;
  Complex term = 1;
  for (int j = 1; j <= 12; ++j) {
    sum += term;
    term *= kI * static_cast<double>(4 * order * order - (2 * j - 1) * (2 * j - 1)) / (8.0 * j * z);
  }
  return std::sqrt(2.0 / (kPi * z)) * std::exp(kI * z) *
         std::polar(1.0, -kPi * (2 * order + 1) / 4) * sum;
}

}  // namespace

std::vector<double> RadialTable::centres(double reach) {
  std::vector<double> points(piece_of(std::max(reach, kKnee)) + 1);
  for (Index i = 0; i < std::ssize(points); ++i) {
    points[i] = centre_of(i);
  }
  return points;
}

RadialTable::RadialTable(Kind kind, Complex phase, std::span<const Complex> values,
                         std::span<const Complex> slopes)
    : kind_(kind),
      phase_(phase),
      end_(kKnee + static_cast<double>(std::ssize(values) - kGradedPieces) * kWidth),
      pieces_(values.size()) {
  for (Index i = 0; i < std::ssize(values); ++i) {
    const double x = centre_of(i);
    std::array<Complex, kTerms + 1> series{values[i], slopes[i]};
    for (int n = 0; n + 2 <= kTerms; ++n) {  // x f'' + f' + phase^2 x f = 0
      const Complex lower = x * series[n] + (n > 0 ? series[n - 1] : 0.0);
      series[n + 2] =
          -((n + 1.0) * (n + 1) * series[n + 1] + phase * phase * lower) / (x * (n + 1) * (n + 2));
    }
    for (int n = 0; n < kTerms; ++n) {
      const Complex slope = (n + 1.0) * series[n + 1];
      pieces_[i].terms[n] = {series[n].real(), series[n].imag(), slope.real(), slope.imag()};
    }
  }
}

__attribute__((noinline)) std::array<double, 4> RadialTable::outside(double x) const {
  const Complex z = phase_ * x;
  Complex value = 0;
  Complex slope = 0;
  if (kind_ == Kind::kRegular) {
    if (x < kStart) {
      value = {pieces_[0].terms[0][0], pieces_[0].terms[0][1]};
      slope = -0.5 * value * phase_ * z;
    }
  } else if (x < kStart) {
    value = 0.25 * kI - (std::log(0.5 * z) + std::numbers::egamma) / (2 * kPi);
    slope = -1 / (2 * kPi * x);
  } else {
    value = 0.25 * kI * distant_hankel(0, z);
    slope = -0.25 * kI * phase_ * distant_hankel(1, z);
  }
  return {value.real(), value.imag(), slope.real(), slope.imag()};
}

void RadialTable::evaluate(double k_size, std::span<const double> distances,
                           RadialBatch& out) const {
  vectorised([&]() SUBECHO_INLINE {
    const Piece* pieces = pieces_.data();
    const double end = end_;
    const double k = k_size;
    for (Index i = 0; i < std::ssize(distances); ++i) {
      const double x = k * distances[i];
      Quad sum;
      if (x >= kStart && x < end) {
        const Index number = piece_of(x);
        const double step = x - centre_of(number);
        const auto& terms = pieces[number].terms;
        std::memcpy(&sum, &terms[kTerms - 1], sizeof sum);
        for (int n = kTerms - 2; n >= 0; --n) {
          Quad term;
          std::memcpy(&term, &terms[n], sizeof term);
          sum = sum * step + term;
        }
      } else {
        std::memcpy(&sum, outside(x).data(), sizeof sum);
      }
      out.value_re[i] = sum[0];
      out.value_im[i] = sum[1];
      out.slope_re[i] = k * sum[2];
      out.slope_im[i] = k * sum[3];
    }
  });
}

}  // namespace subecho
