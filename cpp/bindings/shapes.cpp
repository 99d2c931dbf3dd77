// The geometry of curves that are being fitted.
#include "bindings/arrays.hpp"
#include "shapes/bends.hpp"

namespace subecho::bindings {
namespace {

Bends make_bends(const Vector<Complex>& modes) {
  require(modes.size() % 2 == 1 && modes.size() >= 3, "expected an odd number of modes");
  return Bends(span_of(modes));
}

Smoothness smoothness_of(const std::array<double, 4>& numbers) {
  return {numbers[0], numbers[1], numbers[2], numbers[3]};
}

Index term_count(const Bends& bends, Smoothness prior) {
  return bends.size() * (prior.slope_weight > 0 ? 2 : 1);
}

Vector<double> bound_respacing(const Bends& bends, double sharp, double orders, double power) {
  Vector<double> rates(bends.size());
  bends.respacing({sharp, orders, power}, mutable_span_of(rates));
  return rates;
}

Columns bound_basis(const Bends& bends, double orders) {
  Columns basis({bends.modes(), bends.modes()});
  bends.basis(orders, {basis.mutable_data(), bends.modes(), bends.modes(), bends.modes()});
  return basis;
}

Vector<double> bound_terms(const Bends& bends, const std::array<double, 4>& numbers) {
  const Smoothness prior = smoothness_of(numbers);
  Vector<double> terms(term_count(bends, prior));
  bends.terms(prior, mutable_span_of(terms));
  return terms;
}

// The result is [term, change].
Vector<double> bound_derivatives(const Bends& bends, const std::array<double, 4>& numbers,
                                 py::array_t<Complex> changes) {
  const Smoothness prior = smoothness_of(numbers);
  const Factor modes = factor_of(changes);
  require(modes.rows() == bends.modes(), "expected a change of each mode");
  const Index count = term_count(bends, prior);
  Vector<double> result({count, modes.cols()});
  const MatrixView<double> out{result.mutable_data(), modes.cols(), count, modes.cols()};
  {
    const py::gil_scoped_release release;
    bends.derivatives(prior, modes, out);
  }
  return result;
}

}  // namespace

void bind_shapes(py::module_& module) {
  py::class_<Bends>(module, "Bends")
      .def(py::init(&make_bends))
      .def_property_readonly("radius", &Bends::radius)
      .def("respacing", bound_respacing)
      .def("basis", bound_basis)
      .def("terms", bound_terms)
      .def("derivatives", bound_derivatives);
  module.def("largest_move", [](const Vector<Complex>& change, double tilt) {
    require(change.size() % 2 == 1, "expected an odd number of modes");
    return largest_move(span_of(change), tilt);
  });
}

}  // namespace subecho::bindings
