"""The options that commands share, and what they stand for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from revenue_index.catalogue import DEFAULT_MARKETS, MARKETS
from revenue_index.cli.terminal import warn
from revenue_index.errors import InputError, shown

if TYPE_CHECKING:
    from revenue_index.config import Settings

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
Markets = Annotated[
    list[str] | None,
    typer.Option("--market", metavar="NAME", help=_MARKET_HELP),
]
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


def settings_from(
    config: Path | None,
    batteries: list[str] | None = None,
    no_ageing: bool = False,
    zones: list[str] | str | None = None,
) -> Settings:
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
