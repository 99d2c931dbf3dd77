// A few of a rule's waves that stand for many. A wide scene needs a finely spaced rule, but over a
// small patch of it a plane wave is a smooth function of its angle, and can be interpolated.
#pragma once

#include <span>
#include <vector>

#include "numerics/types.hpp"

namespace subecho {

// The wave numbers of a plane wave, along and across the interfaces.
struct Heading {
  Complex xi;
  Complex b;
};

// Adjacent waves of a rule, and those of them that are kept.
struct Bundle {
  Slice waves;
  std::vector<Index> kept;
  // The share of each kept wave in each wave, with a column for each kept one.
  std::vector<Complex> shares;
};

inline constexpr Index kKeptWaves = 32;

class Thinning {
 public:
  // The waves are to be good to `tolerance`, within `radius` of a point at which they are exact.
  Thinning(std::span<const Heading> waves, Complex k, double radius, double tolerance);

  // Runs that together hold all the waves.
  [[nodiscard]] std::span<const Slice> runs() const { return runs_; }
  [[nodiscard]] Index kept_count() const;
  [[nodiscard]] Bundle bundle(Slice run) const;

 private:
  std::vector<Complex> angles_;  // times i
  std::vector<Slice> runs_;
};

}  // namespace subecho
