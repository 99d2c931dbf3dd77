"""Halves and doubles each constant of the search, and switches off each rule, on fixed scenes.

python bench/sensitivity.py [NAME ...] prints what changed. A name is a constant of
search/tuning.py, a rule, or a constant of another module, as in fitting.objective._SAME_SHAPE. The
last kind has an effect only if it is read at the time of use. By default the first two kinds run.
"""

import argparse
import importlib
import sys
from collections import Counter, defaultdict
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import subecho as se
from search_scenes import CASES
from subecho.forward.solver.system import System
from subecho.inverse import reconstruct
from subecho.inverse.fitting.levenberg_marquardt import refine
from subecho.inverse.fitting.objective import Fit
from subecho.inverse.fitting.observations import Observation
from subecho.inverse.search import automatic, climb, proposals, tuning
from subecho.inverse.search.climb import Search
from subecho.inverse.search.proposals import Proposer
from subecho.inverse.search.stages import Problem
from subecho.inverse.shapes.outline import Outline
from subecho.inverse.verdict.scoring import boundary_errors

CONSTANTS = [name for name in vars(tuning) if name.isupper()]
PROPOSALS = [
    *("restart", "sketches", "new_sketches", "lobes", "splits", "drops", "joins", "cavities"),
    *("other_materials", "shifts", "slips", "random_starts", "other_speed", "other_ground"),
]
# Each rule is a function, and what stands in for it when it is off.
RULES = {
    **{name: (Proposer, name, lambda *_: iter(())) for name in PROPOSALS},
    "resized": (Proposer, "_resized", lambda self, others, seed: seed),
    "pruned": (Search, "_pruned", lambda *_: None),
    "tidied": (Search, "_tidied", lambda _, rival: rival),
    "ahead": (Search, "_ahead", lambda *_: None),
    "overtaking": (Search, "_overtaking", lambda *_: None),
    "is_misled": (Search, "_is_misled", lambda *_: False),
    "is_white": (climb, "is_white", lambda *_: False),
    "second_chance": (automatic, "_second_chance", lambda *_: None),
    "rivals": (automatic, "contested", lambda search, leader, *_, **__: (leader, [])),
}
COSTLY_STEPS = [
    (reconstruct, "arrange"),
    (climb, "refine"),
    (automatic, "refine"),
    (proposals, "derivative_peaks"),
    (proposals, "better_places"),
    (proposals, "removals"),
    (climb, "removals"),
]
# Smaller changes of the error and of the work are not reported.
ERROR_FACTOR, WORK_FACTOR = 1.5, 1.25
MOST_WORK = 3  # times that of the unchanged run, after which a run is cut short


class Outcome(NamedTuple):
    count: int
    converged: bool
    error: float
    solves: int

    def changes_from(self, base):
        changes = []
        if self.count != base.count:
            changes.append(f"count {base.count} to {self.count}")
        if self.converged != base.converged:
            changes.append("converges" if self.converged else "fails")
        if max(self.error, base.error) > ERROR_FACTOR * min(self.error, base.error):
            changes.append(f"error {base.error:.2g} to {self.error:.2g}")
        if max(self.solves, base.solves) > WORK_FACTOR * min(self.solves, base.solves):
            changes.append(f"work x{self.solves / base.solves:.1f}")
        return ", ".join(changes)


class TooMuchWorkError(Exception):
    """A run has passed its limit of solves."""


def fingerprint(value):
    """Return what tells one argument of a step of the search from another."""
    match value:
        case list() | tuple():
            return tuple(map(fingerprint, value))
        case np.ndarray():
            return value.tobytes()
        case Outline():
            return value.modes.tobytes(), repr(value.material), value.smoothness
        case Observation():
            return value.measurement, value.noise
        case Fit():
            return fingerprint([value.ground, value.observations, value.outlines])
        case Problem():
            return fingerprint([value.stages, value.region])
        case se.Dataset():
            return id(value)
    return value


class Study:
    """Runs one scene many times. Most changes leave most steps as they were, so those are kept.

    It stands in for the tuning module, to note which constants each step reads.
    """

    def __init__(self, case):
        self._case = case
        self._kept = defaultdict(list)
        self._reads, self._solves, self._limit = {}, 0, np.inf
        called = set()
        with ExitStack() as stack:
            for name, (owner, attribute, _) in RULES.items():
                stack.enter_context(watching(owner, attribute, partial(called.add, name)))
            self.base = self.run()
        self.used = called | set(self._reads)
        self._limit = MOST_WORK * self.base.solves

    def __getattr__(self, name):
        self._reads[name] = getattr(tuning, name)
        return self._reads[name]

    def run(self, *, keep=True):
        self._reads, self._solves = {}, 0
        with ExitStack() as stack:
            stack.enter_context(watching(System, "__init__", self._count))
            for name, module in list(sys.modules.items()):
                if name.startswith("subecho.") and vars(module).get("tuning") is tuning:
                    stack.enter_context(patch.object(module, "tuning", self))
            for owner, name in COSTLY_STEPS if keep else ():
                step = partial(self._remembered, getattr(owner, name))
                stack.enter_context(patch.object(owner, name, step))
            result = se.reconstruct(self._case.data, **self._case.options)
        errors = boundary_errors(self._case.curves, [each.curve for each in result.obstacles])
        error = float(np.mean([whole for whole, _ in errors]))
        return Outcome(len(result.obstacles), result.converged, error, self._solves)

    def _count(self, solves=1):
        self._solves += solves
        if self._solves > self._limit:
            raise TooMuchWorkError

    def _remembered(self, step, *arguments):
        """Return a step's earlier result, if its arguments and its constants are the same."""
        # A fit's cache does not decide where it ends, and its history is not looked at.
        deciding = (*arguments[1:4], *arguments[5:]) if step is refine else arguments
        kept = self._kept[step, fingerprint(deciding)]
        for reads, solves, result in kept:
            if all(getattr(tuning, name) == value for name, value in reads.items()):
                self._reads |= reads
                self._count(solves)
                return result
        outer, self._reads, before = self._reads, {}, self._solves
        result = step(*arguments)
        kept.append((self._reads, self._solves - before, result))
        self._reads = outer | self._reads
        return result


def watching(owner, name, notify):
    """Return a patch under which `notify` is called before a function."""
    function = getattr(owner, name)

    def watched(*arguments, **options):
        notify()
        return function(*arguments, **options)

    return patch.object(owner, name, watched)


def scaled(value, factor):
    """Return a number, or the fractions in a tuple, times a factor. Whole numbers stay whole."""
    if isinstance(value, tuple):
        return tuple(each if isinstance(each, int) else scaled(each, factor) for each in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def variants(name):
    """Return the label and the patch of each change to a constant or a rule."""
    if name in RULES:
        return {"off": patch.object(*RULES[name])}
    path, _, attribute = name.rpartition(".")
    module = importlib.import_module(f"subecho.inverse.{path}") if path else tuning
    value = getattr(module, attribute)
    factors = {"halved": 0.5, "doubled": 2}
    return {how: patch.object(module, attribute, scaled(value, f)) for how, f in factors.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(RULES))
    parser.add_argument("--scenes", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    try:
        changes = {name: variants(name) for name in arguments.names or [*RULES, *CONSTANTS]}
    except (AttributeError, ImportError, TypeError) as error:
        parser.error(f"That is no rule or numerical constant: {error}")
    found = {(name, how): [] for name in changes for how in changes[name]}
    reach = Counter()
    print("| scene | count | converged | error | solves |\n" + "| --- " * 5 + "|")
    for scene in arguments.scenes:
        study = Study(CASES[scene]())
        print("| {} | {} | {} | {:.4f} | {} |".format(scene, *study.base), flush=True)
        for name in (each for each in changes if "." in each or each in study.used):
            reach[name] += 1
            for how, change in changes[name].items():
                try:
                    with change:
                        text = study.run(keep="." not in name).changes_from(study.base)
                except TooMuchWorkError:
                    text = f"work over x{MOST_WORK}"
                if text:
                    found[name, how].append(f"{scene}: {text}")
    print("\n| name | change | scenes that use it | what changed |\n" + "| --- " * 4 + "|")
    for (name, how), texts in found.items():
        print(f"| {name} | {how} | {reach[name]} | {'; '.join(texts) or 'nothing'} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
