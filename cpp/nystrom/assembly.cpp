#include "nystrom/assembly.hpp"

#include <cmath>

#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

constexpr double kNanosecondsPerEntry = 12;
constexpr Index kColumnsPerTask = 8;
// The corrections fade around Im k r = kFadeCentre: they are whole at r = 0 to 12 digits, and J0
// has not grown past 4 digits.
constexpr double kFadeCentre = 8;
constexpr double kFadeWidth = 1.6;

using Lanes = RadialBatch::Lanes;

// Computes one column of the matrix, a batch of rows at a time.
class Column {
 public:
  Column(FreeSpace space, const Functionals& targets, const Functionals& sources, Matrix out)
      : space_(space), targets_(targets), sources_(sources), out_(out) {}

  // Adds the rows that need no correction.
  void add_smooth(Slice rows, Index column) {
    for (Index begin = rows.begin; begin < rows.end; begin += RadialBatch::kSize) {
      const Slice batch{begin, std::min(begin + RadialBatch::kSize, rows.end)};
      evaluate_kernel(batch, column, -1);
      std::fill_n(hypersingular_.begin(), batch.size(), 0.0);
      accumulate(batch, column);
    }
  }

  // Adds one round of the source's own curve, which starts at `first_row`.
  void add_singular(const Boundaries& boundaries, const SingularRule& rule, Index first_row,
                    Index node, Index column) {
    const Index own_row = first_row + node;
    const Complex before = out_(own_row, column);
    const Slice near = rule.corrected(node);
    add_smooth({first_row, first_row + near.begin}, column);
    add_smooth({first_row + near.end, first_row + rule.size()}, column);
    for (Index begin = near.begin; begin < near.end; begin += RadialBatch::kSize) {
      const Slice nodes{begin, std::min(begin + RadialBatch::kSize, near.end)};
      const Slice batch{first_row + nodes.begin, first_row + nodes.end};
      evaluate_kernel(batch, column, node - nodes.begin);
      correct_kernel(boundaries, rule, nodes, node);
      accumulate(batch, column);
    }
    out_(own_row, column) = before + diagonal(boundaries.side, rule, node, own_row, column);
  }

 private:
  // The lane of the source's own point, if the batch holds it, is computed for a harmless distance.
  void evaluate_kernel(Slice rows, Index column, Index own_lane) {
    vectorised([&]() SUBECHO_INLINE {
      const double* x = &targets_.x[rows.begin];
      const double* y = &targets_.y[rows.begin];
      const double source_x = sources_.x[column];
      const double source_y = sources_.y[column];
      simd_for(rows.size(), [=, this](Index i) SUBECHO_INLINE {
        step_x_[i] = x[i] - source_x;
        step_y_[i] = y[i] - source_y;
        distance_[i] = std::sqrt(step_x_[i] * step_x_[i] + step_y_[i] * step_y_[i]);
      });
    });
    if (own_lane >= 0 && own_lane < rows.size()) {
      distance_[own_lane] = 1 / space_.k_size;
    }
    space_.outgoing->evaluate(space_.k_size, std::span(distance_).first(rows.size()), kernel_);
  }

  void correct_kernel(const Boundaries& boundaries, const SingularRule& rule, Slice nodes,
                      Index node) {
    boundaries.regular->evaluate(space_.k_size, std::span(distance_).first(nodes.size()), regular_);
    const double* logarithmic = rule.logarithmic(node) + nodes.begin;
    if (boundaries.fading > 0) {
      for (Index i = 0; i < nodes.size(); ++i) {
        const double beyond = (boundaries.fading * distance_[i] - kFadeCentre) / kFadeWidth;
        faded_[i] = logarithmic[i] * 0.5 * std::erfc(beyond);
      }
      logarithmic = faded_.data();
    }
    vectorised([&]() SUBECHO_INLINE {
      const double* hypersingular = rule.hypersingular(node) + nodes.begin;
      const double* inverse_speed = rule.inverse_speed() + nodes.begin;
      const double own_inverse_speed = rule.inverse_speed()[node];
      simd_for(nodes.size(), [=, this](Index i) SUBECHO_INLINE {
        kernel_.value_re[i] += logarithmic[i] * regular_.value_re[i];
        kernel_.value_im[i] += logarithmic[i] * regular_.value_im[i];
        kernel_.slope_re[i] += logarithmic[i] * regular_.slope_re[i];
        kernel_.slope_im[i] += logarithmic[i] * regular_.slope_im[i];
        hypersingular_[i] = hypersingular[i] * inverse_speed[i] * own_inverse_speed;
      });
    });
  }

  void accumulate(Slice rows, Index column) {
    if (sources_.slope(column) == 0.0) {
      accumulate_as<false>(rows, column);
    } else {
      accumulate_as<true>(rows, column);
    }
  }

  // Applies both functionals to the radial kernel. Only a dipole source needs second derivatives.
  template <bool Dipole>
  void accumulate_as(Slice rows, Index column) {
    vectorised([&]() SUBECHO_INLINE {
      const double* normal_x = &targets_.normal_x[rows.begin];
      const double* normal_y = &targets_.normal_y[rows.begin];
      const double* value_re = &targets_.value_re[rows.begin];
      const double* value_im = &targets_.value_im[rows.begin];
      const double* slope_re = &targets_.slope_re[rows.begin];
      const double* slope_im = &targets_.slope_im[rows.begin];
      const Cx monopole = cx(sources_.value(column));
      const Cx dipole = cx(sources_.slope(column));
      const double axis_x = sources_.normal_x[column];
      const double axis_y = sources_.normal_y[column];
      const Cx k_squared = cx(space_.k()) * cx(space_.k());
      Complex* out = &out_(rows.begin, column);
      simd_for(rows.size(), [=, this](Index i) SUBECHO_INLINE {
        const Cx g{kernel_.value_re[i], kernel_.value_im[i]};
        const Cx dg{kernel_.slope_re[i], kernel_.slope_im[i]};
        const double inverse = 1 / distance_[i];
        const double cos_target = (step_x_[i] * normal_x[i] + step_y_[i] * normal_y[i]) * inverse;
        // NOLINTBEGIN(misc-const-correctness): they change for a dipole
        Cx field = monopole * g;
        Cx derivative = monopole * dg * cos_target;
        // NOLINTEND(misc-const-correctness)
        if constexpr (Dipole) {
          const double cos_source = (step_x_[i] * axis_x + step_y_[i] * axis_y) * inverse;
          const double both = cos_target * cos_source;
          const double aligned = normal_x[i] * axis_x + normal_y[i] * axis_y;
          const Cx second = k_squared * g * both + dg * ((2 * both - aligned) * inverse) +
                            Cx{hypersingular_[i], 0};
          field = field - dipole * dg * cos_source;
          derivative = derivative + dipole * second;
        }
        store(out, i,
              load(out, i) + Cx{value_re[i], value_im[i]} * field +
                  Cx{slope_re[i], slope_im[i]} * derivative);
      });
    });
  }

  [[nodiscard]] Complex diagonal(double side, const SingularRule& rule, Index node, Index row,
                                 Index column) const {
    const DiagonalKernel kernel = rule.diagonal(node, space_.k());
    const double jump = side / (2 * rule.weight(node));
    const Complex monopole = sources_.value(column);
    const Complex dipole = sources_.slope(column);
    return targets_.value(row) *
               (monopole * kernel.value + dipole * (kernel.single_normal - jump)) +
           targets_.slope(row) *
               (monopole * (kernel.single_normal + jump) + dipole * kernel.double_normal);
  }

  FreeSpace space_;
  const Functionals& targets_;
  const Functionals& sources_;
  Matrix out_;
  RadialBatch kernel_{};
  RadialBatch regular_{};
  Lanes step_x_{};
  Lanes step_y_{};
  Lanes distance_{};
  Lanes hypersingular_{};
  Lanes faded_{};
};

template <class Fill>
void for_each_column(FreeSpace space, const Functionals& targets, const Functionals& sources,
                     Matrix out, const Fill& fill) {
  parallel_for(piece_count(out.cols, kColumnsPerTask),
               kNanosecondsPerEntry * static_cast<double>(out.rows * out.cols), [&](Index number) {
                 Column column(space, targets, sources, out);
                 const Slice columns = piece(number, out.cols, kColumnsPerTask);
                 for (Index j = columns.begin; j < columns.end; ++j) {
                   fill(column, j);
                 }
               });
}

}  // namespace

void add_free_space(FreeSpace space, const Functionals& targets, const Functionals& sources,
                    Matrix out) {
  for_each_column(space, targets, sources, out,
                  [&](Column& column, Index j) { column.add_smooth({0, out.rows}, j); });
}

void add_boundary_operators(FreeSpace space, const Boundaries& boundaries,
                            const Functionals& targets, const Functionals& sources, Matrix out) {
  for_each_column(space, targets, sources, out, [&](Column& column, Index j) {
    const auto own = std::ranges::upper_bound(sources.runs, j, {}, &Slice::end);
    const SingularRule& rule = boundaries.rules[own - sources.runs.begin()];
    column.add_smooth({0, own->begin}, j);
    for (Index first_row = own->begin; first_row < own->end; first_row += rule.size()) {
      column.add_singular(boundaries, rule, first_row, (j - own->begin) % rule.size(), j);
    }
    column.add_smooth({own->end, out.rows}, j);
  });
}

}  // namespace subecho
