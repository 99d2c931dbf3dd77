// The one parallel loop of the package. It can be interrupted, and it survives a fork.
#pragma once

#include <exception>
#include <functional>

#include "numerics/types.hpp"

namespace subecho {

// Thrown by a loop that the interrupt check has stopped.
struct Interrupted : std::exception {};

// Calls task(i) for i < count, starting them in order. `nanoseconds` is a rough cost of them all:
// work that is shorter than waking a thread stays on the calling one.
void parallel_for(Index count, double nanoseconds, const std::function<void(Index)>& task);

// Throws Interrupted if the check says so. It asks a few times a second, however often it is
// called.
void poll_interrupt();

// `check` returns whether the user wants the work to stop.
void set_interrupt_check(bool (*check)());

// Makes threads usable in a forked child. Call it once.
void prepare_for_forks();

int thread_count();
bool has_openmp();

}  // namespace subecho
