// Views of NumPy arrays, with the checks that keep the kernels inside them.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>

#include "numerics/dense.hpp"

namespace subecho::bindings {

namespace py = pybind11;

// Inputs are converted if they must be. Outputs are bound with noconvert, so they never are.
template <class T>
using Vector = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Columns = py::array_t<Complex, py::array::f_style | py::array::forcecast>;
using Output = py::array_t<Complex>;

inline void require(bool condition, const char* message) {
  if (!condition) {
    throw py::value_error(message);
  }
}

template <class T>
std::span<const T> span_of(const Vector<T>& array) {
  require(array.ndim() == 1, "expected an array of one dimension");
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> mutable_span_of(Vector<T>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

// Whether an array's entries along `axis` are adjacent, and its lines that way do not overlap.
inline bool is_contiguous_along(const py::array& array, int axis) {
  require(array.ndim() == 2, "expected an array of two dimensions");
  const Index item = array.itemsize();
  const Index across = array.strides(1 - axis);
  return array.size() == 0 || ((array.shape(axis) == 1 || array.strides(axis) == item) &&
                               (array.shape(1 - axis) == 1 ||
                                (across % item == 0 && across >= item * array.shape(axis))));
}

// Views the lines along `axis` as columns.
template <class T>
MatrixView<T> lines_of(const py::array& array, T* data, int axis) {
  require(is_contiguous_along(array, axis), "expected contiguous columns");
  const Index rows = array.shape(axis);
  const Index cols = array.shape(1 - axis);
  const Index stride = cols > 1 ? array.strides(1 - axis) / array.itemsize() : 0;
  return {data, rows, cols, std::max({stride, rows, Index{1}})};
}

inline ConstMatrix matrix_of(const Columns& array) { return lines_of(array, array.data(), 0); }

// Views an array of either order. Any other layout is replaced by a copy.
inline Factor factor_of(py::array_t<Complex>& array) {
  if (!is_contiguous_along(array, 0) && !is_contiguous_along(array, 1)) {
    array = Columns(array);
  }
  const int axis = is_contiguous_along(array, 0) ? 0 : 1;
  return {lines_of(array, array.data(), axis), axis == 1};
}

inline Matrix output_of(Output& array, Index rows, Index cols) {
  const Matrix matrix = lines_of(array, array.mutable_data(), 0);
  require(matrix.rows == rows && matrix.cols == cols, "the output has the wrong shape");
  return matrix;
}

void bind_numerics(py::module_& module);
void bind_green(py::module_& module);
void bind_curves(py::module_& module);
void bind_nystrom(py::module_& module);
void bind_shapes(py::module_& module);
void bind_imaging(py::module_& module);

}  // namespace subecho::bindings
