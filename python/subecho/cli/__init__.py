"""The command line. Commands import what they need when they run, so that --help is quick."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from .. import __version__, _core
from . import console, flags
from .batch import batch
from .calibrate import calibrate
from .demo import demo
from .figures import plot
from .files import convert, info, simulate
from .invert import locate, reconstruct
from .outputs import inputs_kept
from .site import site


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


class _SectionedCommand(TyperCommand):
    """Gives plain help the sections that Typer shows only through Rich, which is slow to load.

    Arguments are shown as they were written, without the Python types that Typer adds.
    """

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(each.metavar) for each in self.params if _is_argument(each))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Options"
                if _is_argument(parameter):
                    usual, record = "Arguments", (str(parameter.metavar), record[1])
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 2 bad input; 3 done, but the fit did not explain the data or ran "
    "out of time, or a batch job or a line failed. To see it work, try: subecho demo",
)
for command in demo, simulate, locate, reconstruct, calibrate, convert, info, plot, batch, site:
    app.command(cls=_SectionedCommand)(command)


@app.callback(invoke_without_command=True)
def _program(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version, instruction set and threads.")
    ] = False,
    threads: flags.Threads = None,
) -> None:
    """Find buried obstacles, and their shapes, from waves measured above the ground."""
    if version:
        print(f"subecho {__version__}")
        print(f"instruction set: {_core.instruction_set()}")
        remark = "" if _core.has_openmp() else " (built without OpenMP)"
        print(f"threads: {_core.thread_count()}{remark}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    with console.plain_messages(), inputs_kept():
        app(flags.join_pairs(sys.argv[1:] if arguments is None else arguments), "subecho")
