"""What the commands print. Tables go to standard output; messages and progress to standard error."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import typer

from revenue_index.names import GENERATED_NOTICE
from revenue_index.notices import Notice

if TYPE_CHECKING:
    pass

_MOST_WARNINGS = 12
Row = Iterable[object]


def say(message: str) -> None:
    """Print a message to standard error."""
    typer.echo(message, err=True)


def warn(warnings: Iterable[Notice | str], most: int | None = _MOST_WARNINGS) -> None:
    """Print at most so many warnings, and how many more there are."""
    lines = list(warnings)
    for line in lines[:most]:
        say(f"warning: {line}")
    if most is not None and len(lines) > most:
        say(f"warning: and {len(lines) - most} more; `revenue-index data` lists them all.")


def print_notes(notes: Iterable[str]) -> None:
    """Print what belongs beside figures, and so goes to standard output with them."""
    for note in notes:
        typer.echo(textwrap.fill(note, shutil.get_terminal_size().columns - 1) if sys.stdout.isatty() else note)


def figure(value: Any, decimals: int = 1, scale: float = 1) -> str:
    """Return a number with thousands separators, or a dash for a missing one."""
    return "-" if value is None or value != value else f"{round(value / scale, decimals) + 0.0:,.{decimals}f}"


def percent(share: float) -> str:
    """Return a share as a percentage, or a dash for a missing one."""
    return "-" if share != share else f"{100 * share:.1f} %"


def thousands(eur: Any) -> str:
    """Return an amount in thousands, to one decimal, or a dash for a missing one."""
    return figure(eur, 1, 1000)


def _cell(value: object) -> str:
    """Return a time as its day, a count with thousands separators, any other number to the cent, and text as it is."""
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return figure(value, 0 if isinstance(value, Integral) else 2) if isinstance(value, Real) else str(value)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Row], left: Sequence[int] = (0,)) -> None:
    """Print a table in which no figure is cut or wrapped. `left` numbers the columns of text."""
    lines = [list(headings), *(list(map(_cell, row)) for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    # A last column of text wraps on a terminal. In a file or a pipe, each row stays one line.
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    if sys.stdout.isatty() and len(widths) - 1 in left:
        widths[-1] = min(widths[-1], max(shutil.get_terminal_size().columns - indent - 1, 24))
    lines.insert(1, ["-" * width for width in widths])
    typer.secho(f"\n{title}", bold=True)
    for *cells, last in lines:
        last = f"\n{' ' * indent}".join(textwrap.wrap(last, max(widths[-1], 1)))
        padded = [(cell.ljust if i in left else cell.rjust)(widths[i]) for i, cell in enumerate([*cells, last])]
        typer.echo("  ".join(padded).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar, and yield the function that takes the work done and its total."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
        bar.update(task, completed=1, total=1)


def titled(title: str, generated: bool) -> str:
    """Return the title, with a sentence after it if the prices are generated."""
    return f"{title}. {GENERATED_NOTICE}" if generated else title
