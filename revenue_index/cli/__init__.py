"""The `revenue-index` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import io
import os
import sys
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from revenue_index.cli import assets, backtest, contracts, demo, index, prices, publishing, studies
from revenue_index.cli.terminal import say
from revenue_index.errors import OUT_OF_MEMORY, RevenueIndexError, lacks_memory
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

# Imports create objects by the hundred thousand, and collecting garbage among them slows a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_LONGEST_SHORT_HELP = 90

# The help lists the commands under these headings.
_COMMANDS: dict[str, list[Any]] = {
    "Start here": [demo.demo, publishing.publish],
    "Get prices": [prices.fetch, prices.data, prices.convert, prices.zones],
    "Compute the index": [index.run, index.report, studies.explain],
    "Value your own asset": [contracts.contracts, assets.benchmark, assets.portfolio],
    "Try other assumptions": [studies.sweep, studies.capture, backtest.backtest, studies.compare],
    "Check the numbers": [index.verify, publishing.rerun, publishing.history],
}


class _ByPurpose(TyperGroup):
    """A group of commands whose help lists them by purpose."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(name) for name in self.commands)
        for purpose, functions in _COMMANDS.items():
            rows = []
            for function in functions:
                short_help = self.commands[function.__name__].get_short_help_str(_LONGEST_SHORT_HELP)
                rows.append((function.__name__.ljust(width), short_help))
            with formatter.section(purpose):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_ByPurpose,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in chain.from_iterable(_COMMANDS.values()):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"revenue-index {PACKAGE_VERSION} (method version {METHOD_VERSION})")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")


@app.callback()
def _common(version: Annotated[bool, _VERSION] = False) -> None:
    """What a grid battery could have earned in the power markets of Germany and other European zones.

    Exit codes: 0 done; 1 a check failed or the work could not be done; 2 bad input or usage; 3 published, but a
    due day is missing.
    """


def run_app(arguments: list[str] | None = None) -> None:
    """Run a command, and turn an error that the user can fix into a message and an exit code."""
    try:
        app(arguments, prog_name="revenue-index")
    except RevenueIndexError as error:
        say(f"error: {error}")
        sys.exit(error.exit_code)
    except (OSError, ImportError, MemoryError) as error:
        if lacks_memory(error):
            say(f"error: {OUT_OF_MEMORY}")
        elif isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            say(f"error: {place}{error.strerror or error}. Check the path, its permissions and the free space.")
        else:
            raise
        sys.exit(1)


def main() -> None:
    """Set the process up for a short run, and run the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name beyond the console's code page is no reason to stop
    # Nothing here multiplies large matrices, and a pool of idle threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        run_app()
    finally:
        gc.freeze()  # spares the exit a last collection
