#include "green/pairs.hpp"

#include <map>
#include <unordered_map>

#include "numerics/parallel.hpp"
#include "numerics/vector_math.hpp"

namespace subecho {
namespace {

constexpr Index kBatch = RadialBatch::kSize;
using Lanes = RadialBatch::Lanes;

// Pairs that share a rule: on one route, with the same largest coordinate, within an octave.
struct Group {
  Route route;
  Extent extent;
  std::vector<Index> members;
};

using Groups = std::unordered_map<Index, Group>;

// More than the octaves of a double, to either side of one.
constexpr int kOctaves = 2048;

// Counts the pairs of layers.
Index layer_pair(const Layers& layers, Pairs pairs, Index i) {
  return layers.layer_of(pairs.targets[i].imag()) * layers.count() +
         layers.layer_of(pairs.sources[i].imag());
}

// A route, and the thickness of the layers that it crosses whole.
struct Path {
  Route route;
  double crossed = 0;
};

std::vector<Path> paths_between(const Layers& layers, Index ends) {
  std::vector<Path> paths;
  for (const Route route : layers.routes(ends / layers.count(), ends % layers.count())) {
    paths.push_back({route, layers.along(route, [](Index) { return 1.0; })});
  }
  return paths;
}

Groups group_some(const Layers& layers, Pairs pairs, Slice some) {
  Groups groups;
  std::map<Index, std::vector<Path>> known;
  for (Index i = some.begin; i < some.end; ++i) {
    const Complex x = pairs.targets[i];
    const Complex y = pairs.sources[i];
    const Index ends = layer_pair(layers, pairs, i);
    std::vector<Path>& paths = known[ends];
    if (paths.empty()) {
      paths = paths_between(layers, ends);
    }
    for (Index number = 0; number < std::ssize(paths); ++number) {
      const auto& [route, crossed] = paths[number];
      const double offset = std::abs(x.real() - y.real());
      const double target = route.target.height(x.imag());
      const double source = route.source.height(y.imag());
      // Which length is the longest cannot be foreseen, so it is found without a branch.
      const double longest = std::max({offset, target, source, crossed});
      const Index which =
          Index{offset < longest} * (1 + Index{target < longest} * (1 + Index{source < longest}));
      const Index octave = kOctaves + std::max(std::ilogb(longest), -kOctaves);
      Group& group = groups[((4 * ends + number) * 2 * kOctaves + octave) * 4 + which];
      if (group.members.empty()) {
        group.route = route;
      }
      group.extent.offset.include(offset);
      group.extent.target_height.include(target);
      group.extent.source_height.include(source);
      group.members.push_back(i);
    }
  }
  return groups;
}

std::map<Index, Group> group_pairs(const Layers& layers, Pairs pairs) {
  constexpr Index kPairsPerTask = 8192;
  const Index total = std::ssize(pairs.targets);
  std::vector<Groups> parts(piece_count(total, kPairsPerTask));
  parallel_for(std::ssize(parts), 50 * static_cast<double>(total), [&](Index number) {
    parts[number] = group_some(layers, pairs, piece(number, total, kPairsPerTask));
  });
  std::map<Index, Group> groups;
  for (const Groups& part : parts) {
    for (const auto& [key, more] : part) {
      Group& group = groups[key];
      group.route = more.route;
      group.extent.offset.include(more.extent.offset);
      group.extent.target_height.include(more.extent.target_height);
      group.extent.source_height.include(more.extent.source_height);
      group.members.insert(group.members.end(), more.members.begin(), more.members.end());
    }
  }
  return groups;
}

// Adds the Sommerfeld integral for a batch of one group's pairs.
template <bool Gradient>
void add_integral(Route route, std::span<const Wave> rule, Pairs pairs,
                  std::span<const Index> members, std::span<Complex> out) {
  // Whole vectors are computed; spare lanes repeat the last pair.
  const Index count = (std::ssize(members) + 7) / 8 * 8;
  Lanes offset{};
  Lanes target_height{};
  Lanes source_height{};
  for (Index j = 0; j < count; ++j) {
    const Index i = members[std::min(j, std::ssize(members) - 1)];
    offset[j] = std::abs(pairs.targets[i].real() - pairs.sources[i].real());
    target_height[j] = route.target.height(pairs.targets[i].imag());
    source_height[j] = route.source.height(pairs.sources[i].imag());
  }
  // The value, or the derivatives by the offset and by the target's height.
  std::array<Lanes, 4> sums{};
  vectorised([&]() SUBECHO_INLINE {
    for (const Wave& wave : rule) {
      const Cx xi = cx(wave.xi);
      const Cx b_target = cx(wave.b_target);
      const Cx b_source = cx(wave.b_source);
      const Cx first = Gradient ? cx(wave.weight) * cx(kI) * xi : cx(wave.weight);
      const Cx second = cx(wave.weight) * cx(kI) * b_target;
      simd_for(count, [&](Index j) SUBECHO_INLINE {
        const Cx term =
            exp_i(xi * offset[j] + b_target * target_height[j] + b_source * source_height[j]);
        sums[0][j] += (first * term).re;
        sums[1][j] += (first * term).im;
        if constexpr (Gradient) {
          sums[2][j] += (second * term).re;
          sums[3][j] += (second * term).im;
        }
      });
    }
  });
  for (Index j = 0; j < std::ssize(members); ++j) {
    const Index i = members[j];
    const Complex first(sums[0][j], sums[1][j]);
    if constexpr (Gradient) {
      const Complex second(sums[2][j], sums[3][j]);
      out[2 * i] += pairs.targets[i].real() >= pairs.sources[i].real() ? first : -first;
      out[2 * i + 1] += route.target.sign() * second;
    } else {
      out[i] += first;
    }
  }
}

// Adds the wave that runs straight from source to target.
void add_direct(const RadialTable& table, double k_size, Pairs pairs,
                std::span<const Index> members, bool gradient, std::span<Complex> out) {
  Lanes distance{};
  for (Index j = 0; j < std::ssize(members); ++j) {
    const Complex step = pairs.targets[members[j]] - pairs.sources[members[j]];
    const double square = step.real() * step.real() + step.imag() * step.imag();
    distance[j] = std::isnormal(square) ? std::sqrt(square) : std::abs(step);
  }
  RadialBatch radial{};
  table.evaluate(k_size, std::span(distance).first(members.size()), radial);
  for (Index j = 0; j < std::ssize(members); ++j) {
    const Index i = members[j];
    if (gradient) {
      const Complex direction = (pairs.targets[i] - pairs.sources[i]) / distance[j];
      const Complex slope(radial.slope_re[j], radial.slope_im[j]);
      out[2 * i] += slope * direction.real();
      out[2 * i + 1] += slope * direction.imag();
    } else {
      out[i] += Complex(radial.value_re[j], radial.value_im[j]);
    }
  }
}

std::vector<Wave> rule_for(const Layers& layers, const Group& group, Widths widths,
                           ContourAccuracy accuracy) {
  const double spread = (widths.target + widths.source) / 2;
  if (spread == 0) {
    return one_sided_rule(layers, group.route, group.extent, accuracy);
  }
  // Across two faces the offset may change its sign.
  Extent extent = group.extent;
  extent.offset.high += spread;
  std::vector<Wave> rule = separable_rule(layers, group.route, extent, accuracy);
  for (Wave& wave : rule) {
    wave.weight *= face_factor(wave.xi, widths.target) * face_factor(wave.xi, widths.source);
  }
  return rule;
}

// Adds the waves of all routes.
void add_routes(const Layers& layers, Pairs pairs, Widths widths, bool gradient,
                ContourAccuracy accuracy, std::span<Complex> out) {
  for (const auto& entry : group_pairs(layers, pairs)) {
    const Group& group = entry.second;
    const std::vector<Wave> rule = rule_for(layers, group, widths, accuracy);
    const Index total = std::ssize(group.members);
    // With a very long rule the batches are small, so that they can be interrupted.
    const Index batch = rule.size() > 100'000 ? 8 : kBatch;
    const double cost = static_cast<double>(total) * 4 * static_cast<double>(rule.size());
    parallel_for(piece_count(total, batch), cost, [&](Index number) {
      const Slice slice = piece(number, total, batch);
      const auto members = std::span(group.members).subspan(slice.begin, slice.size());
      (gradient ? add_integral<true> : add_integral<false>)(group.route, rule, pairs, members, out);
    });
  }
}

}  // namespace

void green_pairs(const Layers& layers, std::span<const RadialTable* const> tables, Pairs pairs,
                 bool gradient, ContourAccuracy accuracy, std::span<Complex> out) {
  std::ranges::fill(out, 0.0);
  add_routes(layers, pairs, {}, gradient, accuracy, out);
  const Index total = std::ssize(pairs.targets);
  parallel_for(piece_count(total, kBatch), 30 * static_cast<double>(total), [&](Index number) {
    const Slice batch = piece(number, total, kBatch);
    std::array<Index, kBatch> ends{};
    for (Index i = batch.begin; i < batch.end; ++i) {
      ends[i - batch.begin] = layer_pair(layers, pairs, i);
    }
    std::array<Index, kBatch> members{};
    for (Index layer = 0; layer < layers.count(); ++layer) {
      std::size_t count = 0;
      for (Index i = batch.begin; i < batch.end; ++i) {
        if (ends[i - batch.begin] == layer * layers.count() + layer) {
          members[count++] = i;
        }
      }
      if (count > 0) {
        add_direct(*tables[layer], std::abs(layers.k(layer)), pairs,
                   std::span(members).first(count), gradient, out);
      }
    }
  });
}

void layered_pairs(const Layers& layers, Pairs pairs, Widths widths, ContourAccuracy accuracy,
                   std::span<Complex> out) {
  std::ranges::fill(out, 0.0);
  add_routes(layers, pairs, widths, false, accuracy, out);
}

}  // namespace subecho
