// One source, compiled for several instruction sets, of which one is chosen at run time.
#pragma once

#include <cstdint>
#include <vector>

#include "numerics/types.hpp"

// Marks what must be compiled as part of its caller, and so for the caller's instruction set.
#define SUBECHO_INLINE __attribute__((always_inline))

namespace subecho {

// Four numbers that are computed on as one.
using Quad = double __attribute__((vector_size(32)));

enum class InstructionSet : std::uint8_t { kPlain, kAvx2, kAvx512 };

// Those that this processor runs, the plainest first.
std::vector<InstructionSet> available_instruction_sets();
InstructionSet instruction_set();
void use_instruction_set(InstructionSet choice);

namespace detail {

// Only these wrappers hold wide instructions. Compiling whole files with other flags would let the
// linker keep the wide copy of a shared inline function for every processor.
template <class Body>
__attribute__((flatten)) void run_plain(const Body& body) {
  body();
}

#ifdef __x86_64__
template <class Body>
__attribute__((flatten, target("avx2,fma"))) void run_avx2(const Body& body) {
  body();
}

template <class Body>
__attribute__((flatten, target("avx2,fma,avx512f,avx512dq,avx512vl"))) void run_avx512(
    const Body& body) {
  body();
}
#endif

}  // namespace detail

// Runs `body`, and all that it calls inline, with the chosen instruction set.
template <class Body>
void vectorised(const Body& body) {
#ifdef __x86_64__
  if (instruction_set() == InstructionSet::kAvx512) {
    detail::run_avx512(body);
    return;
  }
  if (instruction_set() == InstructionSet::kAvx2) {
    detail::run_avx2(body);
    return;
  }
#endif
  detail::run_plain(body);
}

// Calls body(i) for i < count, several at once. The calls must be independent.
template <class Body>
SUBECHO_INLINE inline void simd_for(Index count, const Body body) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    body(i);
  }
}

}  // namespace subecho
