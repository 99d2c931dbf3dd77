"""The public names, signatures and flags of the subecho that is installed.

`python interface.py > interface.json`, with release 1.0.0, made the list that the tests hold to.
"""

import dataclasses
import inspect
import json

import typer.main

import subecho as se
from subecho import cli


def parameters(function):
    """Return each parameter as it is written, without its annotation."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return []
    public = (each for name, each in signature.parameters.items() if name[0] != "_")
    plain = (each.replace(annotation=each.empty) for each in public)
    return [f"{'*, ' * (each.kind == each.KEYWORD_ONLY)}{each}" for each in plain]


def names():
    """Return the parameters of each public name, and of each public member of a class."""
    found = {name: getattr(se, name) for name in se.__all__}
    found |= {f"plot.{name}": getattr(se.plot, name) for name in se.plot.__all__}
    for name, value in list(found.items()):
        if inspect.isclass(value) and not issubclass(value, Exception):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = {*dir(value), *(each.name for each in fields)}
            found |= {f"{name}.{x}": getattr(value, x, None) for x in members if x[0] != "_"}
    return {name: parameters(found[name]) for name in sorted(found)}


def flags():
    """Return the flags of the program and of each command, with the count of their values."""
    program = typer.main.get_command(cli.app)
    return {
        name: [
            f"{flag} {each.nargs}"
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
            if flag.startswith("-")
        ]
        for name, command in {"subecho": program, **program.commands}.items()
    }


if __name__ == "__main__":
    entries = names() | {f"command {name}": each for name, each in flags().items()}
    lines = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
    print("{\n" + ",\n".join(lines) + "\n}")
