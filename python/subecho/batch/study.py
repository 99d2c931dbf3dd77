"""Study files: a scene or a data file, the settings of the fit, and what to sweep."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ..io.files import located, quoted
from ..io.recordings.inputs import named_by, parts
from ..io.scenes.medium_table import MediumTable
from ..io.scenes.scene_file import SceneFile, example_path, read_toml, referenced_files
from ..io.scenes.tables import Range
from ..io.schema import validated
from ..model import arrays
from ..model.boundary import PARAMETERS
from ..model.errors import InputError
from ..model.limits import require_count
from .jobs import SIMULATE_ONLY, Job, digest, to_json
from .settings import PREPARATION, RECURSIVE_ONLY, fit_arguments

MAX_JOBS = 10_000_000

_BASES = ("scene", "example", "data")
_SYNONYMS = SceneFile.synonyms | MediumTable.synonyms | {"center": "centre", "inclusions": "inside"}
_LONGEST_LABEL = 120
_REMEMBERED = 1024


class Study:
    """Every combination of the swept values, as jobs that are made only when they are asked for.

    Args:
        path: The study file. A plain scene file is a study of one job.
        reading: The options for a data file that it names.
        overrides: Settings that replace those of its `[reconstruct]` table.
    """

    def __init__(
        self, path: Path, reading: Mapping[str, Any], overrides: Mapping[str, Any]
    ) -> None:
        self._path, self._folder = path, path.absolute().parent
        self._reading, self._overrides = reading, overrides
        self._memory: dict[str, Any] = {}
        content = read_toml(path)
        with located(path):
            self._content = _with_plain_keys(content)
            self._sweep = _sweep(self._content.pop("sweep", {}))
            self._count = math.prod(map(_length, self._sweep.values()))
            require_count(self._count, MAX_JOBS, "jobs", "Sweep fewer values.")
            for key in overrides:
                if f"reconstruct.{key}" in self._sweep:
                    raise InputError(f"It sweeps {key}, so that cannot be given as well.")

    def __len__(self) -> int:
        return self._count

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each swept setting, under its dotted path. Ranges are made only now."""
        with located(self._path):
            return {key: _values(key, each) for key, each in self._sweep.items()}

    def jobs(self, prefix: str, *, check: bool = False) -> Iterator[Job]:
        """Yield the jobs, in which the last setting varies fastest.

        Args:
            prefix: What their names start with.
            check: Whether to check the keys of each scene. Its geometry is left to the worker.
        """
        for values in itertools.product(*self.axes.values()):
            with located(self._path):
                job = self._job(prefix, dict(zip(self.axes, values, strict=True)))
                if check and job.scene is not None:
                    _require_measured(validated(SceneFile, job.scene), job.fit)
            yield job

    def _job(self, prefix: str, swept: dict[str, Any]) -> Job:
        own = self._content | {key: swept[key] for key in _BASES if key in swept}
        bases = {key: own.pop(key) for key in _BASES if key in own}
        inherited, base = self._once(self._inherited, bases)
        content = inherited | own
        for key, value in swept.items():
            if key not in _BASES:
                with located(f"sweep of {key}"):
                    content = _replaced(content, key.split("."), value)
        settings = content.pop("reconstruct", {})
        fit = self._once(self._fit, settings)
        if "data" not in bases and _only_simulates(content.pop(SIMULATE_ONLY, False), settings):
            fit = {SIMULATE_ONLY: True}

        name = f"{prefix}@{_label(swept)}" if swept else prefix
        if "data" in bases:
            for key in content:
                raise InputError(f"{key} is for a scene, and does not go with data. Remove it.")
            read = [*parts(self._file("data", bases["data"])), *named_by(self._reading)]
            return Job(name, prefix, fit, read, self._reading, swept=swept)
        if isinstance(surface := content.get("surface"), Mapping) and "file" in surface:
            folder = self._folder if "surface" in own else base  # That of the file that names it.
            content["surface"] = {**surface, "file": str(folder / str(surface["file"]))}
        base = self._folder if "obstacles" in own else base
        tables = {key: content[key] for key in ("obstacles", "surface") if key in content}
        files = self._once(_named_files, tables, base)
        return Job(name, prefix, fit, files, scene=content, base=base, swept=swept)

    def _once(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return what a function gives, without calling it again for jobs that share a part."""
        key = f"{function.__name__}{arguments!r}"
        if key not in self._memory:
            if len(self._memory) >= _REMEMBERED:
                self._memory.clear()
            self._memory[key] = function(*arguments)
        return self._memory[key]

    def _inherited(self, bases: Mapping[str, Any]) -> tuple[dict[str, Any], Path]:
        """Return the content of the scene file that the study builds on, and its folder."""
        if len(bases) > 1:
            raise InputError(f"Give one of the keys {', '.join(_BASES)}, not {len(bases)}.")
        if "example" in bases:
            file = example_path(bases["example"])
        elif "scene" in bases:
            file = self._file("scene", bases["scene"])
        else:
            return {}, self._folder
        return _with_plain_keys(read_toml(file)), file.parent

    def _fit(self, table: Any) -> dict[str, Any]:
        with located("reconstruct"):
            settings = _with_plain_keys(table)
            for key in settings.keys() & {"antenna", "profile"}:
                settings[key] = self._file(key, settings[key])
            settings |= dict(self._overrides)
            # Where a sweep compares methods or kinds, each job takes the settings that suit it.
            unsuited: list[str] = []
            method, kind = (
                str(settings.get(key)).strip().lower() for key in ("method", "boundary")
            )
            if "reconstruct.method" in self.axes and method != "recursive":
                unsuited += RECURSIVE_ONLY
            if "reconstruct.boundary" in self.axes:
                unsuited += (each.setting for owner, each in PARAMETERS if owner != kind)
            return fit_arguments({k: v for k, v in settings.items() if k not in unsuited})

    def _file(self, key: str, name: Any) -> Path:
        arrays.require_type(key, name, str, "the name of a file")
        return self._folder / name.replace("\\", "/")


def _require_measured(scene: SceneFile, fit: Mapping[str, Any]) -> None:
    if scene.scan is not None:
        return
    if not scene.surveys:
        raise InputError("The scene has no survey, and so no data. Add [[surveys]] or a [scan].")
    for key in fit.keys() & PREPARATION:
        raise InputError(f"{key} is for a recording, and the scene has no [scan]. Remove it.")


def _only_simulates(flag: Any, settings: Mapping[str, Any]) -> bool:
    arrays.require_type(SIMULATE_ONLY, flag, bool, "true or false")
    if flag and settings:
        raise InputError(f"[reconstruct] has no effect with {SIMULATE_ONLY}. Remove one of them.")
    return flag


def _named_files(tables: Mapping[str, Any], base: Path) -> list[Path]:
    return referenced_files({"medium": {}, **tables}, base, "")


@cache
def _plain_key(key: str) -> str:
    key = re.sub("[- ]", "_", key.strip().lower())
    return _SYNONYMS.get(key, key)


def _with_plain_keys(table: Any) -> dict[str, Any]:
    arrays.require_type("It", table, Mapping, "a table of keys and values")
    plain = {_plain_key(key): value for key, value in table.items()}
    if len(plain) < len(table):
        raise InputError(f"One of the keys {', '.join(table)} is given twice. Keep one.")
    return plain


def _sweep(table: Any) -> dict[str, list[Any] | Range]:
    """Return the list or the range of each swept setting, under its dotted path."""
    sweep: dict[str, list[Any] | Range] = {}
    arrays.require_type("sweep", table, Mapping, "a table of settings and their values")
    for path, values in _leaves(table, []):
        key = ".".join(path)
        with located(f"sweep of {key}"):
            given = validated(Range, values) if isinstance(values, Mapping) else values
            if not isinstance(given, list | Range) or _length(given) < 1:
                raise InputError(f"Give a list of values or a range, not {quoted(values)}.")
            if key in sweep:
                raise InputError("It is given twice. Keep one.")
        sweep[key] = given
    return sweep


def _length(given: list[Any] | Range) -> int:
    return len(given) if isinstance(given, list) else given.count


def _values(key: str, given: list[Any] | Range) -> list[Any]:
    with located(f"sweep of {key}"):
        values = given if isinstance(given, list) else _rounded(given.build().tolist())
        if len({_word(value).lower() for value in values}) < len(values):
            raise InputError("One of its values is given twice. Keep one.")
    return values


def _leaves(table: Mapping[str, Any], prefix: list[str]) -> Iterator[tuple[list[str], Any]]:
    """Yield each path with its values. TOML reads an unquoted dotted key as nested tables."""
    for key, value in table.items():
        path = prefix + [_plain_key(step) for step in re.findall(r"[^.\[\]]+", key) or [key]]
        if isinstance(value, Mapping) and not {"stop", "to", "end"} & set(map(_plain_key, value)):
            yield from _leaves(value, path)
        else:
            yield path, value


def _rounded(value: Any) -> Any:
    """Return the values of a range as one would type them: 2 and 0.3, with no tail of digits."""
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    rounded = float(f"{value:.12g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e12 else rounded


def _replaced(node: Any, path: list[str], value: Any) -> Any:
    """Return `node` with `value` at `path`, which without an index enters all of a list."""
    if not path:
        return value
    step, *rest = path
    if not isinstance(node, dict | list):
        raise InputError(f"{quoted(node)} is one value, and has no part {quoted(step)}.")
    if step.isdecimal():
        items = [node] if isinstance(node, dict) else list(node)  # A table is a list of one.
        if int(step) >= len(items):
            raise InputError(f"There is no entry {step} in a list of {len(items)}. Count from 0.")
        items[int(step)] = _replaced(items[int(step)], rest, value)
        return items
    if isinstance(node, list):
        # A key of the inclusions is for the obstacles that have some.
        hosts = [x for x in node if isinstance(x, dict) and "inside" in map(_plain_key, x)]
        entered = hosts if step == "inside" and rest and hosts else node
        return [_replaced(item, path, value) if item in entered else item for item in node]
    key = step if step in node else next((key for key in node if _plain_key(key) == step), step)
    return node | {key: _replaced(node.get(key, {}), rest, value)}


def _word(value: Any) -> str:
    """Return a value as part of a file name, which no other value shares."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    text = value if isinstance(value, str) else to_json(value)
    word = "_".join(re.findall(r"[A-Za-z0-9.+-]+", text))
    return word if word == text else f"{word[:40]}~{digest(text)[:6]}"


def _label(swept: Mapping[str, Any]) -> str:
    label = "_".join(f"{key}={_word(value)}" for key, value in swept.items())
    if len(label) <= _LONGEST_LABEL:
        return label
    return f"{label[: _LONGEST_LABEL - 13]}~{digest(label)[:12]}"
