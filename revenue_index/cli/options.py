"""The options that commands share, and the settings and zones that they stand for."""

import inspect
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import revenue_index as ri
from revenue_index.catalogue import DEFAULT_MARKETS, MARKETS
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice

if TYPE_CHECKING:
    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.results.run import ChosenZones, Selection, ZoneResults

Command = Callable[..., None]
DATA, RESULTS = Path("market_data"), Path("results")

_ON_REQUEST = [name for name in MARKETS if name not in DEFAULT_MARKETS]
_MARKET_HELP = f"Repeatable. By default {', '.join(DEFAULT_MARKETS)}; only when named, {', '.join(_ON_REQUEST)}."

_BATTERY_HELP = "Only this battery: one of the settings, or 1h1c to 4h2c. Repeatable."

_DAY_HELP = "Add a sheet and a chart with this day's raw prices and schedule."


def option(metavar: str, about: str, *flags: str, **more: Any) -> Any:
    """Return an option that takes a value. Without `flags`, it is named like its parameter."""
    return typer.Option(*flags, metavar=metavar, help=about, **more)


def switch(flag: str, about: str) -> Any:
    """Return an option that takes no value."""
    return typer.Option(flag, help=about)


Texts = list[str] | None  # of an option that may be repeated
Data = Annotated[Path, option("DIR", "The prices, in one folder for each market.", "--data")]
OtherData = Annotated[Path | None, option("DIR", "The prices, if they have moved.", "--data")]
Out = Annotated[Path, option("DIR", "Where the output goes.", "--out")]
First = Annotated[str | None, option("DAY", "The first day, like 2025-01-31.", "--from")]
Last = Annotated[str | None, option("DAY", "The last day, included.", "--to")]
Config = Annotated[Path | None, option("FILE", "Settings, in TOML.", "--config")]
Batteries = Annotated[Texts, option("NAME", _BATTERY_HELP, "--battery")]
Markets = Annotated[Texts, option("NAME", _MARKET_HELP, "--market")]
Zones = Annotated[Texts, option("NAME", "A bidding zone, or `all`. Repeatable. By default DE-LU.", "--zone")]
Zone = Annotated[str | None, option("NAME", "The bidding zone. By default DE-LU.", "--zone")]
NoAgeing = Annotated[bool, switch("--no-ageing", "Trade without the ageing hurdle, as ISEA's series does.")]
Exact = Annotated[bool, switch("--exact", "Take each day's optimum in place of the greedy result.")]
Threads = Annotated[int | None, option("N", "By default, one for each core.", "--threads", min=1)]
DaySheet = Annotated[str | None, option("DAY", _DAY_HELP, "--day")]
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

    @property
    def span(self) -> dict[str, Any]:
        """Return the first and the last day as the keywords of the public functions."""
        return {"first_day": self.first, "last_day": self.last}

    def settings(self, zone: str | None = None) -> "Settings":
        """Return the file's settings, overruled by the options. `zone` is for a command that takes only one."""
        from revenue_index.config.battery import lone_connection_warnings
        from revenue_index.config.settings import changed, with_batteries

        stated = ri.load_settings(self.config) if self.config else ri.Settings()
        warn(f"{self.config}: {line}" for line in lone_connection_warnings(stated.batteries))
        settings = with_batteries(stated, self.batteries or None)
        if zones := zone or self.zones:
            settings = changed(settings, zone=zones)
        return changed(settings, ageing=False) if self.no_ageing else settings

    def select(self, threads: int | None = None, exact: bool = False) -> "Selection":
        """Return what the options ask for, after reading their settings file."""
        from revenue_index.results.run import Selection

        return Selection(self.data, self.settings(), self.markets or None, self.first, self.last, threads, exact)


def with_common(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Return a decorator that gives a command the options of `Common`. It receives them as its first argument."""
    shared = {name: each for name, each in inspect.signature(Common).parameters.items() if name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            command(Common(**{name: given.pop(name) for name in shared}), **given)

        # Typer makes an option of each parameter in a function's signature.
        _, *own = inspect.signature(command, eval_str=True).parameters.values()
        every = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
        run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        return run

    return decorate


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
