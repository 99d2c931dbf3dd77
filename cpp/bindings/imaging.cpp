#include "bindings/arrays.hpp"
#include "imaging/cube.hpp"
#include "imaging/evaluation.hpp"
#include "imaging/retrieval.hpp"

namespace subecho::bindings {
namespace {

// `cube` is [receiver, entry].
Vector<double> bound_mean(const Vector<double>& cube, const Vector<double>& weights) {
  const auto receivers = lines_of(cube, cube.data(), 1);
  const auto shares = span_of(weights);
  require(std::ssize(shares) == receivers.cols, "expected a weight for each receiver");
  Vector<double> result(receivers.rows);
  const auto out = mutable_span_of(result);
  {
    const py::gil_scoped_release release;
    mean_over_receivers(receivers, shares, out);
  }
  return result;
}

Vector<Complex> bound_forms(const Columns& left, const Columns& table, const Columns& right) {
  const std::array factors{matrix_of(left), matrix_of(table), matrix_of(right)};
  require(left.shape(0) == right.shape(0) && left.shape(1) == table.shape(0) &&
              right.shape(1) == table.shape(1),
          "the factors do not fit each other");
  Vector<Complex> result(left.shape(0));
  const auto out = mutable_span_of(result);
  {
    const py::gil_scoped_release release;
    bilinear_forms(factors[0], factors[1], factors[2], out);
  }
  return result;
}

void bound_spread(const Vector<Complex>& frequencies, const Vector<Complex>& strengths,
                  Output grid) {
  const Matrix cells = output_of(grid, grid.shape(0), grid.shape(1));
  const auto at = span_of(frequencies);
  const auto terms = span_of(strengths);
  require(at.size() == terms.size(), "expected a strength for each frequency");
  const auto is_inside = [](double position, Index size) {
    return position >= 0.5 * kWindowWidth &&
           position <= static_cast<double>(size) - 0.5 * kWindowWidth - 1;
  };
  for (const Complex cell : at) {
    require(is_inside(cell.real(), cells.rows) && is_inside(cell.imag(), cells.cols),
            "a frequency lies outside the grid");
  }
  const py::gil_scoped_release release;
  spread(at, terms, cells);
}

// `cube` is [receiver, entry], and `fields` is [source, receiver].
py::tuple bound_retrieve(const Vector<double>& cube, const Vector<double>& weights, Output fields) {
  const auto tables = lines_of(cube, cube.data(), 1);
  const Matrix rows = output_of(fields, fields.shape(0), tables.cols);
  const auto shares = span_of(weights);
  require(tables.rows == rows.rows * rows.rows && std::ssize(shares) == tables.rows,
          "expected an intensity and a weight for every two sources");
  Vector<double> variances({rows.cols, rows.rows});
  Vector<double> squares(rows.cols);
  const Retrieval out{rows, lines_of(variances, variances.mutable_data(), 1),
                      mutable_span_of(squares)};
  {
    const py::gil_scoped_release release;
    retrieve_fields(tables, shares, out);
  }
  return py::make_tuple(variances, squares);
}

}  // namespace

void bind_imaging(py::module_& module) {
  module.attr("WINDOW_WIDTH") = kWindowWidth;
  module.attr("WINDOW_SHARPNESS") = kWindowSharpness;
  module.def("mean_over_receivers", bound_mean);
  module.def("bilinear_forms", bound_forms);
  module.def("retrieve_fields", bound_retrieve, py::arg("cube"), py::arg("weights"),
             py::arg("fields").noconvert());
  module.def("spread", bound_spread, py::arg("frequencies"), py::arg("strengths"),
             py::arg("grid").noconvert());
}

}  // namespace subecho::bindings
