"""The options that commands share, and the settings that they stand for."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import revenue_index as ri
from revenue_index.catalogue import DEFAULT_MARKETS, MARKETS
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError, shown

if TYPE_CHECKING:
    from revenue_index.config import Settings
    from revenue_index.results.run import Selection

Command = Callable[..., None]

DATA = Path("market_data")
RESULTS = Path("results")

_ON_REQUEST = [name for name in MARKETS if name not in DEFAULT_MARKETS]
_MARKET_HELP = f"Repeatable. By default {', '.join(DEFAULT_MARKETS)}; only when named, {', '.join(_ON_REQUEST)}."
_BATTERY_HELP = "Only this battery: one of the settings, or 1h1c to 4h2c. Repeatable."
_DAY_HELP = "Add a sheet and a chart with this day's raw prices and schedule."


def option(metavar: str, about: str, *flags: str, **more: Any) -> Any:
    """Declare an option that takes a value. Without `flags`, it is named like its parameter."""
    return typer.Option(*flags, metavar=metavar, help=about, **more)


def switch(flag: str, about: str) -> Any:
    """Declare an option that takes no value."""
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

    def settings(self, zone: str | None = None, *, public: bool = False) -> "Settings":
        """Read the settings file and apply the options to it.

        `zone` is for a command that takes only one. With `public`, an owner's private tables are not read.
        """
        from revenue_index.config.settings import changed, with_batteries

        settings = with_batteries(_read_settings(self.config, public), self.batteries or None)
        if zones := zone or self.zones:
            settings = changed(settings, zone=zones)
        if self.no_ageing:
            settings = changed(settings, ageing=False)
        return settings

    def select(self, threads: int | None = None, exact: bool = False) -> "Selection":
        """Turn the options into a selection of what to compute."""
        from revenue_index.results.run import Selection

        return Selection(
            data=self.data,
            settings=self.settings(),
            markets=self.markets or None,
            first_day=self.first,
            last_day=self.last,
            threads=threads,
            exact=exact,
        )


def _read_settings(path: Path | None, public: bool) -> "Settings":
    """Read the settings file and print its warnings. Without a file, the defaults apply."""
    from revenue_index.config.battery import lone_connection_notices
    from revenue_index.config.settings import load_public_settings

    if path is None:
        return ri.Settings()
    settings = load_public_settings(path) if public else ri.load_settings(path)
    warn(notice.in_file(path, path.name) for notice in lone_connection_notices(settings.batteries))
    return settings


def with_common(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Make a decorator that gives a command the options of `Common`, which it receives as its first argument."""
    common_parameters = [
        parameter for parameter in inspect.signature(Common).parameters.values() if parameter.name not in without
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            common_arguments = {parameter.name: arguments.pop(parameter.name) for parameter in common_parameters}
            command(Common(**common_arguments), **arguments)

        # Typer makes an option of each parameter in a function's signature.
        _, *command_parameters = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [*common_parameters, *command_parameters]
        keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
        run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
        return run

    return decorate


def pairs_from(flag: str, texts: list[str], example: str) -> dict[str, str]:
    """Parse the values of a repeatable NAME=VALUE option."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {shown(text)} is incomplete.", f"Write it like {flag} {example}.")
        if name in pairs:
            raise InputError(f"{flag} names {name} twice.", "Name it once.")
        pairs[name] = value
    return pairs
