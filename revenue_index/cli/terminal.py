"""How the commands print. Tables go to standard output, and messages and progress to standard error."""

import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from numbers import Integral, Real
from typing import Any

import typer

from revenue_index.names import GENERATED_NOTICE
from revenue_index.notices import Notice

Row = Iterable[object]

_MOST_WARNINGS = 12
_COLUMN_GAP = "  "
_NARROWEST_WRAPPED_COLUMN = 24
_MISSING = "-"


def say(message: str) -> None:
    """Print a message to standard error."""
    typer.echo(message, err=True)


def warn(warnings: Iterable[Notice | str], most: int | None = _MOST_WARNINGS, zone: str | None = None) -> None:
    """Print the first `most` warnings, and how many more there are. With a `zone`, each line names it."""
    opening = f"warning: {zone}:" if zone else "warning:"
    all_warnings = list(warnings)
    for warning in all_warnings[:most]:
        say(f"{opening} {warning}")
    if most is not None and len(all_warnings) > most:
        say(f"warning: and {len(all_warnings) - most} more; `revenue-index data` lists them all.")


def print_notes(notes: Iterable[str]) -> None:
    """Print notes on figures. They go to standard output, so that they stay with the figures in a file."""
    for note in notes:
        if sys.stdout.isatty():
            typer.echo(textwrap.fill(note, _terminal_width()))
        else:
            typer.echo(note)


def figure(value: Any, decimals: int = 1, scale: float = 1) -> str:
    """Format a number with thousands separators. A missing one becomes a dash."""
    if value is None or math.isnan(value):
        return _MISSING
    rounded = round(value / scale, decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:,.{decimals}f}"


def percent(share: float) -> str:
    """Format a share as a percentage. A missing one becomes a dash."""
    if math.isnan(share):
        return _MISSING
    return f"{100 * share:.1f} %"


def thousands(eur: Any) -> str:
    """Format an amount in thousands, to one decimal. A missing one becomes a dash."""
    return figure(eur, decimals=1, scale=1000)


def titled(title: str, generated: bool) -> str:
    """Add a sentence to a title if the prices are generated."""
    return f"{title}. {GENERATED_NOTICE}" if generated else title


def sentence(statement: str, generated: bool) -> str:
    """End a statement with a full stop, and add a second sentence if the prices are generated."""
    return f"{statement}. {GENERATED_NOTICE}" if generated else f"{statement}."


def print_table(title: str, headings: Sequence[str], rows: Iterable[Row], left: Sequence[int] = (0,)) -> None:
    """Print a table in which no figure is cut or wrapped. `left` holds the positions of the columns of text."""
    body = [[_format_cell(value) for value in row] for row in rows]
    widths = _column_widths([headings, *body], left)
    rule = ["-" * width for width in widths]

    typer.secho(f"\n{title}", bold=True)
    for cells in (headings, rule, *body):
        typer.echo(_format_row(cells, widths, left))


def _format_cell(value: object) -> str:
    """Format a time as its day, a count with thousands separators, and any other number to the cent."""
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, Integral):
        return figure(value, decimals=0)
    if isinstance(value, Real):
        return figure(value, decimals=2)
    return str(value)


def _column_widths(rows: Sequence[Sequence[str]], left: Sequence[int]) -> list[int]:
    """Find each column's width. On a terminal, a last column of text is narrowed to fit, so that it wraps."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    ends_with_text = len(widths) - 1 in left
    if ends_with_text and sys.stdout.isatty():
        room = _terminal_width() - _start_of_last_column(widths)
        widths[-1] = min(widths[-1], max(room, _NARROWEST_WRAPPED_COLUMN))
    return widths


def _format_row(cells: Sequence[str], widths: Sequence[int], left: Sequence[int]) -> str:
    """Pad a row's cells to their columns. The last cell continues on further lines if it is too wide."""
    *leading_cells, last_cell = cells
    line_break = "\n" + " " * _start_of_last_column(widths)
    wrapped_cell = line_break.join(textwrap.wrap(last_cell, max(widths[-1], 1)))

    padded = [
        cell.ljust(widths[column]) if column in left else cell.rjust(widths[column])
        for column, cell in enumerate([*leading_cells, wrapped_cell])
    ]
    return _COLUMN_GAP.join(padded).rstrip()


def _start_of_last_column(widths: Sequence[int]) -> int:
    return sum(width + len(_COLUMN_GAP) for width in widths[:-1])


def _terminal_width() -> int:
    # Some terminals add an empty line after one that fills the last column.
    return shutil.get_terminal_size().columns - 1


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar, and yield a function that moves it, given the work done and its total."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
        bar.update(task, completed=1, total=1)
