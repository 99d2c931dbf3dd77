// The free-space part of the boundary operators, and of the fields that the boundaries radiate.
#pragma once

#include <span>

#include "green/functionals.hpp"
#include "numerics/radial_table.hpp"
#include "nystrom/singular.hpp"

namespace subecho {

struct FreeSpace {
  double k_size;
  const RadialTable* outgoing;  // (i/4) H0

  [[nodiscard]] Complex k() const { return k_size * outgoing->phase(); }
};

// Adds G(target i, source j), as both functionals read it, to out(i, j). The points must be apart.
void add_free_space(FreeSpace space, const Functionals& targets, const Functionals& sources,
                    Matrix out);

struct Boundaries {
  // Rule c belongs to run c of the functionals, which goes round its nodes once for each unknown.
  std::span<const SingularRule> rules;
  // The kernel's coefficient of log r^2, which is -J0 / (4 pi).
  const RadialTable* regular;
  // J0 grows like exp(Im k r) while the kernel decays. If this is set to Im k, the corrections fade
  // out before they have cancelled too many digits.
  double fading;
  // The medium lies outside the curves (1) or inside (-1). The limit is taken from the other side.
  double side;
};

// The same with both ends on curves: adds the singular integrals and their jumps. The
// sources' functionals include the weights of the trapezoid rule.
void add_boundary_operators(FreeSpace space, const Boundaries& boundaries,
                            const Functionals& targets, const Functionals& sources, Matrix out);

}  // namespace subecho
