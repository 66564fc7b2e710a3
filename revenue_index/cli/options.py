"""The options that commands share, and the settings and zones that they stand for."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from revenue_index.catalogue import DEFAULT_MARKETS, MARKETS
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice

if TYPE_CHECKING:
    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.results.run import ChosenZones, Selection, ZoneResults

DATA, RESULTS = Path("market_data"), Path("results")

_ON_REQUEST = [name for name in MARKETS if name not in DEFAULT_MARKETS]
_MARKET_HELP = f"Repeatable. By default {', '.join(DEFAULT_MARKETS)}; only when named, {', '.join(_ON_REQUEST)}."

Data = Annotated[Path, typer.Option("--data", metavar="DIR", help="The prices, in one folder for each market.")]
OtherData = Annotated[Path | None, typer.Option("--data", metavar="DIR", help="The prices, if they have moved.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the output goes.")]
First = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The first day, like 2025-01-31.")]
Last = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last day, included.")]
Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings, in TOML.")]
Batteries = Annotated[
    list[str] | None,
    typer.Option(
        "--battery", metavar="NAME", help="Only this battery: one of the settings, or 1h1c to 4h2c. Repeatable."
    ),
]
Markets = Annotated[list[str] | None, typer.Option("--market", metavar="NAME", help=_MARKET_HELP)]
Zones = Annotated[
    list[str] | None,
    typer.Option("--zone", metavar="NAME", help="A bidding zone, or `all`. Repeatable. By default DE-LU."),
]
Zone = Annotated[str | None, typer.Option("--zone", metavar="NAME", help="The bidding zone. By default DE-LU.")]
NoAgeing = Annotated[bool, typer.Option("--no-ageing", help="Trade without the ageing hurdle, as ISEA's series does.")]
Exact = Annotated[bool, typer.Option("--exact", help="Take each day's optimum in place of the greedy result.")]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", min=1, help="By default, one for each core.")]
DaySheet = Annotated[
    str | None,
    typer.Option("--day", metavar="DAY", help="Add a sheet and a chart with this day's raw prices and schedule."),
]
ResultDir = Annotated[Path, typer.Argument(metavar="RESULT_DIR", help="A result folder or a publication.")]


@dataclass(frozen=True)
class Common:
    """The options with which a command chooses its prices, days, batteries, markets and zones."""

    data: Data = DATA
    first: First = None
    last: Last = None
    config: Config = None
    batteries: Batteries = None
    markets: Markets = None
    zones: Zones = None
    no_ageing: NoAgeing = False

    def select(self, threads: int | None = None, exact: bool = False) -> "Selection":
        """Return what the options ask for, after reading their settings file."""
        from revenue_index.results.run import Selection

        settings = settings_from(self.config, self.batteries, self.no_ageing, self.zones)
        return Selection(self.data, settings, self.markets or None, self.first, self.last, threads, exact)


def with_common(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with the options of `Common`, which it receives together as its first argument."""
    common, (_, *own) = inspect.signature(Common).parameters, inspect.signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        command(Common(**{name: given.pop(name) for name in common}), **given)

    # Typer makes an option of each parameter in a function's signature.
    every = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*common.values(), *own)]
    run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    return run


def settings_from(
    config: Path | None,
    batteries: list[str] | None = None,
    no_ageing: bool = False,
    zones: list[str] | str | None = None,
) -> "Settings":
    """Return the settings of the file, with what the options say in place of its own choices."""
    from revenue_index.config import Settings, load_settings
    from revenue_index.config.battery import lone_connection_warnings
    from revenue_index.config.settings import changed, with_batteries

    stated = load_settings(config) if config else Settings()
    warn(f"{config}: {line}" for line in lone_connection_warnings(stated.batteries))
    settings = with_batteries(stated, batteries or None)
    if zones:
        settings = changed(settings, zone=zones)
    return changed(settings, ageing=False) if no_ageing else settings


def pairs_from(option: str, texts: list[str], example: str) -> dict[str, str]:
    """Return the values of a repeatable NAME=VALUE option by name."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} {shown(text)} is incomplete.", f"Write it like {option} {example}.")
        if name in pairs:
            raise InputError(f"{option} names {name} twice.", "Name it once.")
        pairs[name] = value
    return pairs


@dataclass(frozen=True)
class ZoneRun:
    """One zone's share of a command."""

    prices: "Prices"
    out: Path
    is_one_of_several: bool

    def warn(self, warnings: Iterable[Notice | str]) -> None:
        """Print the zone's warnings, with its name if there are several."""
        warn(f"{self.prices.zone}: {line}" if self.is_one_of_several else line for line in warnings)

    def announce(self) -> None:
        """Print a heading for the zone, if there are several."""
        if self.is_one_of_several:
            typer.secho(f"\n== {self.prices.bidding_zone.title} ==", bold=True)


def zone_runs(chosen: "ChosenZones", out: Path) -> list[ZoneRun]:
    """Return each zone's share of the command, after printing which zones are left out."""
    warn(chosen.notices, most=None)
    layout = chosen.layout(out)
    return [ZoneRun(prices, layout.folder(zone), chosen.are_several) for zone, prices in chosen.prices.items()]


def compute_each_zone(
    selection: "Selection", out: Path, also_read: Iterable[str] = ()
) -> tuple["ZoneResults", list[tuple[ZoneRun, "Result"]]]:
    """Return the index of all zones, and each one's share of the command with its own. Print their warnings."""
    from revenue_index.output import check_folder
    from revenue_index.results.run import compute_zones

    check_folder(out)
    results = compute_zones(selection, also_read)
    runs = list(zip(zone_runs(results.chosen, out), results.values(), strict=True))
    for run, result in runs:
        run.warn(result.warnings)
    return results, runs


@contextmanager
def without_blas() -> Iterator[None]:
    """Keep numba from importing all of scipy.linalg, which takes 8 % of a run and which no kernel needs."""
    name = "scipy.linalg.cython_blas"
    modules: dict[str, Any] = sys.modules
    modules.setdefault(name, None)  # Python's way to mark a module as absent
    try:
        yield
    finally:
        if modules[name] is None:
            del modules[name]
