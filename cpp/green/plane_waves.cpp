#include "green/plane_waves.hpp"

#include <memory>
#include <numeric>

#include "green/thinning.hpp"
#include "numerics/dense.hpp"
#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

constexpr double kNanosecondsPerFactor = 5;
constexpr Index kLongestTile = 256;
// The factors are built for some of the waves at a time, which holds their memory near 64 MB.
constexpr Index kFactorsAtOnce = 4'000'000;
constexpr Index kFewestWaves = 16;
constexpr Index kMostWaves = 256;
constexpr Index kLargestPatch = 640;
// Thinning is tried on rules of so many waves, and used if it leaves this share of the work.
constexpr Index kFewestToThin = 8 * kKeptWaves;
constexpr double kWorthThinning = 0.7;

void fill_column(const Functionals& f, const PlaneWave& wave, Complex origin, Complex* out) {
  vectorised([&]() SUBECHO_INLINE {
    const Cx kx = cx(wave.kx);
    const Cx ky = cx(wave.ky);
    const Cx amplitude = cx(wave.amplitude);
    const Cx centre = cx(origin);
    const double* x = f.x.data();
    const double* y = f.y.data();
    const double* normal_x = f.normal_x.data();
    const double* normal_y = f.normal_y.data();
    const double* value_re = f.value_re.data();
    const double* value_im = f.value_im.data();
    const double* slope_re = f.slope_re.data();
    const double* slope_im = f.slope_im.data();
    simd_for(f.size(), [=](Index i) SUBECHO_INLINE {
      const Cx along_normal = kx * normal_x[i] + ky * normal_y[i];
      const Cx reading =
          Cx{value_re[i], value_im[i]} + Cx{-slope_im[i], slope_re[i]} * along_normal;
      store(out, i, amplitude * reading * exp_i(kx * (x[i] - centre.re) + ky * (y[i] - centre.im)));
    });
  });
}

// Neighbouring points, with the box that holds them.
struct Tile {
  Slice points;
  Interval x;
  Interval height;
};

Tile make_tile(const Functionals& f, Leg leg, Slice points) {
  Tile tile{points, {}, {}};
  for (Index i = points.begin; i < points.end; ++i) {
    tile.x.include(f.x[i] - f.width / 2);
    tile.x.include(f.x[i] + f.width / 2);
    tile.height.include(leg.height(f.y[i]));
  }
  return tile;
}

std::vector<Tile> make_tiles(const Functionals& f, Leg leg) {
  std::vector<Tile> tiles;
  for (const Slice run : f.runs) {
    const Index count = piece_count(run.size(), kLongestTile);
    for (Index i = 0; i < count; ++i) {
      tiles.push_back(make_tile(
          f, leg, {run.begin + run.size() * i / count, run.begin + run.size() * (i + 1) / count}));
    }
  }
  return tiles;
}

Extent between(const Tile& targets, const Tile& sources) {
  return {{targets.x.low - sources.x.high, targets.x.high - sources.x.low},
          targets.height,
          sources.height};
}

// Deep tiles need few of the evanescent waves, and tiles side by side few of one direction.
Slice waves_that_matter(std::span<const Wave> waves, const Extent& extent) {
  Slice kept{0, std::ssize(waves)};
  const auto is_negligible = [&](Index q) { return waves[q].decay(extent) >= waves[q].cutoff; };
  while (kept.size() > 0 && is_negligible(kept.begin)) {
    ++kept.begin;
  }
  while (kept.size() > 0 && is_negligible(kept.end - 1)) {
    --kept.end;
  }
  return kept;
}

std::vector<Route> routes_between(const Layers& layers, const Functionals& targets,
                                  const Functionals& sources) {
  if (targets.size() == 0 || sources.size() == 0) {
    return {};
  }
  return layers.routes(layers.layer_of(targets.y[0]), layers.layer_of(sources.y[0]));
}

std::vector<Wave> rule_between(const Layers& layers, Route route, const Functionals& targets,
                               const Functionals& sources, ContourAccuracy accuracy) {
  const Extent extent = between(make_tile(targets, route.target, {0, targets.size()}),
                                make_tile(sources, route.source, {0, sources.size()}));
  return separable_rule(layers, route, extent, accuracy);
}

double middle_of(const Functionals& f) {
  const auto [low, high] = std::ranges::minmax(f.x);
  return 0.5 * (low + high);
}

PlaneWave arriving(const Wave& wave, Route route, const Functionals& targets) {
  return {wave.xi, route.target.sign() * wave.b_target,
          wave.weight * face_factor(wave.xi, targets.width)};
}

PlaneWave leaving(const Wave& wave, Route route, const Functionals& sources) {
  return {-wave.xi, route.source.sign() * wave.b_source, face_factor(wave.xi, sources.width)};
}

// A route's waves are left * transpose(right), with a column of each for every wave of the rule.
// Calls use(waves, left, right) for a part of the rule at a time.
template <class Use>
void for_each_factor_pair(std::span<const Wave> rule, Route route, const Functionals& targets,
                          const Functionals& sources, const Use& use) {
  const Index rows = targets.size();
  const Index cols = sources.size();
  if (rows <= 0 || cols <= 0) {
    return;
  }
  const double middle = middle_of(targets);
  const Index width = std::clamp(kFactorsAtOnce / (rows + cols), kFewestWaves, kMostWaves);
  // Doubles, because complex numbers would first be set to zero.
  const auto storage = std::make_unique_for_overwrite<double[]>(  // NOLINT(*-avoid-c-arrays)
      2 * (rows + cols) * std::min(width, std::ssize(rule)));
  auto* const factors = reinterpret_cast<Complex*>(storage.get());
  for (Index number = 0; number < piece_count(std::ssize(rule), width); ++number) {
    const Slice part = piece(number, std::ssize(rule), width);
    const auto waves = rule.subspan(part.begin, part.size());
    std::vector<PlaneWave> at_targets;
    std::vector<PlaneWave> at_sources;
    for (const Wave& wave : waves) {
      at_targets.push_back(arriving(wave, route, targets));
      at_sources.push_back(leaving(wave, route, sources));
    }
    const Matrix left{factors, rows, part.size(), rows};
    const Matrix right{factors + rows * part.size(), cols, part.size(), cols};
    plane_wave_factors(targets, at_targets, {middle, route.target.level}, left);
    plane_wave_factors(sources, at_sources, {middle, route.source.level}, right);
    use(waves, left.view(), right.view());
  }
}

// Targets that lie near each other. No wave grows from their anchor to any of them.
struct Patch {
  std::vector<Index> rows;
  Functionals targets;
  Tile tile;
  Complex anchor;
};

std::vector<Patch> make_patches(const Functionals& f, Leg leg) {
  std::vector<Index> order(f.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return std::pair(f.x[i], i); });
  const Index count = piece_count(f.size(), kLargestPatch);
  std::vector<Patch> patches(count);
  for (Index number = 0; number < count; ++number) {
    auto& [rows, own, tile, anchor] = patches[number];
    rows.assign(order.begin() + f.size() * number / count,
                order.begin() + f.size() * (number + 1) / count);
    own.width = f.width;
    for (const Index i : rows) {
      own.push_back({f.x[i], f.y[i]}, {f.normal_x[i], f.normal_y[i]}, f.value(i), f.slope(i));
    }
    tile = make_tile(own, leg, {0, own.size()});
    anchor = {middle_of(own), leg.level + leg.sign() * tile.height.low};
  }
  return patches;
}

// Some bundles of a rule, and what all patches share of them.
struct Batch {
  std::vector<Bundle> bundles;
  Slice waves;
  std::vector<PlaneWave> arriving;
  ConstMatrix leaving;  // [source, wave]
  Complex origin;       // of the arriving waves
};

// Each bundle's waves are summed at the anchor, and only the kept ones go on from there.
void add_batch(const Batch& batch, Slice needed, const Patch& patch, Matrix out) {
  const Complex step = patch.anchor - batch.origin;
  std::vector<PlaneWave> kept;
  std::vector<Complex> amplitudes;
  std::vector<Complex> phases;
  std::vector<Complex> shares;
  for (const Bundle& bundle : batch.bundles) {
    if (bundle.waves.end <= needed.begin || bundle.waves.begin >= needed.end) {
      continue;
    }
    const Index first = bundle.waves.begin - batch.waves.begin;
    const Index count = bundle.waves.size();
    const Index few = std::ssize(bundle.kept);
    phases.resize(count);
    shares.resize(count * few);
    vectorised([&]() SUBECHO_INLINE {
      for (Index i = 0; i < count; ++i) {
        const auto& [kx, ky, amplitude] = batch.arriving[first + i];
        store(phases.data(), i, cx(amplitude) * exp_i(cx(kx) * step.real() + cx(ky) * step.imag()));
      }
      const Complex* phase = phases.data();
      for (Index j = 0; j < few; ++j) {
        const Complex* share = &bundle.shares[j * count];
        Complex* product = &shares[j * count];
        simd_for(count, [=](Index i)
                            SUBECHO_INLINE { store(product, i, load(share, i) * load(phase, i)); });
      }
    });
    amplitudes.resize((kept.size() + few) * out.cols);
    multiply_tile({&amplitudes[kept.size() * out.cols], out.cols, few, out.cols},
                  {batch.leaving.block(0, first, out.cols, count)},
                  {{shares.data(), count, few, count}}, 1, 0);
    for (const Index index : bundle.kept) {
      const PlaneWave& wave = batch.arriving[index - batch.waves.begin];
      kept.push_back({wave.kx, wave.ky, 1});
    }
  }
  if (kept.empty()) {
    return;
  }
  const Index rows = patch.targets.size();
  std::vector<Complex> storage(rows * (kept.size() + kLongestTile));
  const Matrix left{storage.data(), rows, std::ssize(kept), rows};
  for (Index j = 0; j < left.cols; ++j) {
    fill_column(patch.targets, kept[j], patch.anchor, left.column(j));
  }
  for (Index number = 0; number < piece_count(out.cols, kLongestTile); ++number) {
    const Slice cols = piece(number, out.cols, kLongestTile);
    const Matrix sums{left.column(left.cols), rows, cols.size(), rows};
    multiply_tile(sums, {left.view()},
                  {{&amplitudes[cols.begin], cols.size(), left.cols, out.cols}, true}, 1, 0);
    for (Index j = 0; j < sums.cols; ++j) {
      for (Index i = 0; i < rows; ++i) {
        out(patch.rows[i], cols.begin + j) += sums(i, j);
      }
    }
  }
}

// Adds a route's waves with a thinned rule, and returns true, if that saves enough work.
bool add_thinned(const Layers& layers, std::span<const Wave> rule, Route route,
                 const Functionals& targets, const Functionals& sources, double tolerance,
                 Matrix out) {
  if (std::ssize(rule) < kFewestToThin || out.rows < 2 * kKeptWaves) {
    return false;
  }
  const std::vector<Patch> patches = make_patches(targets, route.target);
  double radius = 0;
  for (const auto& [rows, own, tile, anchor] : patches) {
    radius = std::max(radius,
                      std::hypot(tile.x.high - anchor.real(), tile.height.high - tile.height.low));
  }
  std::vector<Heading> headings;
  for (const Wave& wave : rule) {
    headings.push_back({wave.xi, wave.b_target});
  }
  // The contour lets terms grow by a third of the tolerance's digits before they cancel.
  const Thinning thinning(headings, layers.k(route.target.layer), radius,
                          0.1 * std::pow(tolerance, 4.0 / 3));
  const auto share = [](Index part, Index whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
  };
  if (share(thinning.kept_count(), std::ssize(rule)) +
          share(kKeptWaves * std::ssize(patches), out.rows) >
      kWorthThinning) {
    return false;
  }

  const Tile all_sources = make_tile(sources, route.source, {0, out.cols});
  const double middle = middle_of(targets);
  std::vector<Complex> storage;
  for (auto run = thinning.runs().begin(); run != thinning.runs().end();) {
    Batch batch{{}, {run->begin, run->begin}, {}, {}, {middle, route.target.level}};
    while (run != thinning.runs().end() && batch.waves.size() * out.cols < kFactorsAtOnce / 16 &&
           std::ssize(batch.bundles) * kKeptWaves < kMostWaves) {
      batch.waves.end = run->end;
      batch.bundles.push_back(thinning.bundle(*run++));
    }
    std::vector<PlaneWave> at_sources;
    for (const Wave& wave : rule.subspan(batch.waves.begin, batch.waves.size())) {
      batch.arriving.push_back(arriving(wave, route, targets));
      at_sources.push_back(leaving(wave, route, sources));
    }
    storage.resize(out.cols * at_sources.size());
    const Matrix right{storage.data(), out.cols, batch.waves.size(), out.cols};
    plane_wave_factors(sources, at_sources, {middle, route.source.level}, right);
    batch.leaving = right.view();
    parallel_for(
        std::ssize(patches),
        product_nanoseconds(out.rows, std::ssize(batch.bundles) * kKeptWaves, out.cols),
        [&](Index number) {
          const Patch& patch = patches[number];
          const Slice q = waves_that_matter(rule.subspan(batch.waves.begin, batch.waves.size()),
                                            between(patch.tile, all_sources));
          add_batch(batch, {batch.waves.begin + q.begin, batch.waves.begin + q.end}, patch, out);
        });
  }
  return true;
}

}  // namespace

void plane_wave_factors(const Functionals& functionals, std::span<const PlaneWave> waves,
                        Complex origin, Matrix out) {
  if (out.rows == 0) {
    return;
  }
  constexpr Index kColumns = 8;
  parallel_for(piece_count(out.cols, kColumns),
               kNanosecondsPerFactor * static_cast<double>(out.rows * out.cols), [&](Index number) {
                 const Slice columns = piece(number, out.cols, kColumns);
                 for (Index j = columns.begin; j < columns.end; ++j) {
                   fill_column(functionals, waves[j], origin, out.column(j));
                 }
               });
}

void add_layered(const Layers& layers, const Functionals& targets, const Functionals& sources,
                 ContourAccuracy accuracy, Matrix out) {
  for (const Route route : routes_between(layers, targets, sources)) {
    const std::vector<Wave> rule = rule_between(layers, route, targets, sources, accuracy);
    if (add_thinned(layers, rule, route, targets, sources, accuracy.tolerance, out)) {
      continue;
    }
    const std::vector<Tile> row_tiles = make_tiles(targets, route.target);
    const std::vector<Tile> column_tiles = make_tiles(sources, route.source);
    const auto add = [&](std::span<const Wave> waves, ConstMatrix left, ConstMatrix right) {
      parallel_for(std::ssize(row_tiles) * std::ssize(column_tiles),
                   product_nanoseconds(out.rows, std::ssize(waves), out.cols), [&](Index pair) {
                     const Tile& row_tile = row_tiles[pair % std::ssize(row_tiles)];
                     const Tile& column_tile = column_tiles[pair / std::ssize(row_tiles)];
                     const Slice i = row_tile.points;
                     const Slice j = column_tile.points;
                     const Slice q = waves_that_matter(waves, between(row_tile, column_tile));
                     if (q.size() > 0) {
                       multiply_tile(out.block(i.begin, j.begin, i.size(), j.size()),
                                     {left.block(i.begin, q.begin, i.size(), q.size())},
                                     {right.block(j.begin, q.begin, j.size(), q.size()), true}, 1,
                                     1);
                     }
                   });
    };
    for_each_factor_pair(rule, route, targets, sources, add);
  }
}

void add_layered_field(const Layers& layers, const Functionals& targets, const Functionals& sources,
                       ConstMatrix strengths, ContourAccuracy accuracy, Matrix out) {
  const auto add = [&](std::span<const Wave> waves, ConstMatrix left, ConstMatrix right) {
    std::vector<Complex> storage(waves.size() * out.cols);
    const Matrix amplitudes{storage.data(), std::ssize(waves), out.cols, std::ssize(waves)};
    multiply(amplitudes, {right, true}, {strengths}, 0);
    multiply(out, {left}, {amplitudes.view()}, 1);
  };
  for (const Route route : routes_between(layers, targets, sources)) {
    for_each_factor_pair(rule_between(layers, route, targets, sources, accuracy), route, targets,
                         sources, add);
  }
}

}  // namespace subecho
