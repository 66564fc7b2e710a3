"""Running a command for each of the chosen zones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from revenue_index.catalogue import DEFAULT_MARKETS
from revenue_index.cli.terminal import say, warn
from revenue_index.errors import InputError, NothingToValueError
from revenue_index.notices import Notice
from revenue_index.zones import GERMANY, ZONES

if TYPE_CHECKING:
    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices


@dataclass(frozen=True)
class ZoneRun:
    """One zone's share of a command."""

    prices: Prices
    out: Path
    is_one_of_several: bool

    def warn(self, warnings: Iterable[Notice | str]) -> None:
        warn(f"{self.prices.zone}: {line}" if self.is_one_of_several else line for line in warnings)

    def announce(self) -> None:
        if self.is_one_of_several:
            typer.secho(f"\n== {self.prices.bidding_zone.title} ==", bold=True)


def zone_runs(
    data: Path,
    out: Path | None,
    settings: Settings,
    markets: list[str] | None,
    first: str | None,
    last: str | None,
    also_read: Iterable[str] = (),
) -> list[ZoneRun]:
    """Among several zones, each has a folder within `out`, and one that lacks the markets or the days is left out."""
    from revenue_index.config.settings import markets_in
    from revenue_index.index.compute import days_to_value
    from revenue_index.output import check_folder
    from revenue_index.prices.folders import choose_zones
    from revenue_index.prices.load import load_prices, load_zones

    if out:
        check_folder(out)
    out = out or Path()
    zones = choose_zones(data, settings.zone)
    read = [*(markets or DEFAULT_MARKETS), *also_read]
    if len(zones) < 2:
        prices = load_prices(data, settings=settings, markets=read, zone=zones[0].name if zones else GERMANY.name)
        return [ZoneRun(prices, out, False)]
    having = [zone for zone in zones if markets_in(zone, markets or None, settings)]
    if lacking := [zone.name for zone in zones if zone not in having]:
        say(f"Left out, as they have no such market: {', '.join(lacking)}.")
    runs = []
    for name, prices in load_zones(data, having, settings, read).items():
        try:
            days_to_value(prices, markets_in(ZONES[name], markets or None, settings), settings, first, last)
        except NothingToValueError as error:
            if name in settings.zone:
                raise InputError(f"{name}: {error}") from None
            warn([f"{name} is left out: {error}"])
        else:
            runs.append(ZoneRun(prices, out / name, True))
    if not runs:
        raise InputError(
            "no chosen zone has prices for these markets and days.", "`revenue-index data` shows what is there."
        )
    return runs


def results_of(
    data: Path,
    out: Path,
    settings: Settings,
    markets: list[str] | None,
    first: str | None,
    last: str | None,
    threads: int | None = None,
    also_read: Iterable[str] = (),
) -> list[tuple[ZoneRun, Result]]:
    """Every zone's index. All are computed before anything is written, so that a fault leaves nothing half done."""
    from revenue_index.index.compute import compute
    from revenue_index.parallel import map_threads

    runs = zone_runs(data, out, settings, markets, first, last, also_read)
    own_threads = 1 if len(runs) > 1 else threads  # zones side by side keep the cores busier than one zone's days

    def value(run: ZoneRun) -> tuple[Result, tuple[str, ...]]:
        result = compute(
            run.prices, None, markets or None, settings=settings, first_day=first, last_day=last, threads=own_threads
        )
        return result, result.warnings

    found = []
    for run, (result, warnings) in zip(runs, map_threads(value, runs, threads), strict=True):
        run.warn(warnings)
        found.append((run, result))
    return found
