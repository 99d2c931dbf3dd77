#include "nystrom/winding.hpp"

#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {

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

}  // namespace subecho
