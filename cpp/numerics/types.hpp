// The plain types on which all kernels work.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <limits>
#include <numbers>

namespace subecho {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

inline constexpr double kPi = std::numbers::pi;
inline constexpr Complex kI{0, 1};

// A view of a matrix whose columns are contiguous and `stride` entries apart.
template <class T>
struct MatrixView {
  T* data;
  Index rows;
  Index cols;
  Index stride;

  [[nodiscard]] T* column(Index j) const { return data + j * stride; }
  [[nodiscard]] T& operator()(Index i, Index j) const { return column(j)[i]; }
  [[nodiscard]] MatrixView block(Index i, Index j, Index height, Index width) const {
    return {column(j) + i, height, width, stride};
  }
  [[nodiscard]] MatrixView<const T> view() const { return {data, rows, cols, stride}; }
};

using Matrix = MatrixView<Complex>;
using ConstMatrix = MatrixView<const Complex>;

// The indices from `begin` up to, but without, `end`.
struct Slice {
  Index begin;
  Index end;

  [[nodiscard]] Index size() const { return end - begin; }
};

[[nodiscard]] inline Index piece_count(Index total, Index longest) {
  return (total + longest - 1) / longest;
}

[[nodiscard]] inline Slice piece(Index number, Index total, Index longest) {
  return {number * longest, std::min((number + 1) * longest, total)};
}

// The smallest interval that holds all the values it has been shown.
struct Interval {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  void include(Interval other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }
};

}  // namespace subecho
