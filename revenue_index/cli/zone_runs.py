"""Running a command for each of the chosen zones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from revenue_index.cli.terminal import warn
from revenue_index.notices import Notice

if TYPE_CHECKING:
    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.results.run import ChosenZones, ZoneResults


@dataclass(frozen=True)
class ZoneRun:
    """One zone's share of a command."""

    prices: Prices
    out: Path
    is_one_of_several: bool

    def warn(self, warnings: Iterable[Notice | str]) -> None:
        """Print the zone's warnings, with its name if there are several."""
        warn(f"{self.prices.zone}: {line}" if self.is_one_of_several else line for line in warnings)

    def announce(self) -> None:
        """Print a heading for the zone, if there are several."""
        if self.is_one_of_several:
            typer.secho(f"\n== {self.prices.bidding_zone.title} ==", bold=True)


def zone_runs(
    data: Path, out: Path | None, settings: Settings, markets: list[str] | None, first: str | None, last: str | None
) -> list[ZoneRun]:
    """Return each chosen zone's share of the command."""
    chosen = _load(data, out, settings, markets, first, last)
    warn(chosen.notices, most=None)
    return _split(chosen, out)


def _load(
    data: Path,
    out: Path | None,
    settings: Settings,
    markets: list[str] | None,
    first: str | None,
    last: str | None,
    also_read: Iterable[str] = (),
) -> ChosenZones:
    """Return the chosen zones' prices, after checking the output folder."""
    from revenue_index.output import check_folder
    from revenue_index.results.run import load_chosen_zones

    if out:
        check_folder(out)
    return load_chosen_zones(data, settings, markets or None, first, last, also_read)


def _split(chosen: ChosenZones, out: Path | None) -> list[ZoneRun]:
    layout = chosen.layout(out or Path())
    return [ZoneRun(prices, layout.folder(zone), chosen.are_several) for zone, prices in chosen.prices.items()]


def compute_each_zone(
    data: Path,
    out: Path,
    settings: Settings,
    markets: list[str] | None,
    first: str | None,
    last: str | None,
    threads: int | None = None,
    also_read: Iterable[str] = (),
) -> list[tuple[ZoneRun, Result]]:
    """Return each zone's share of the command with its index, after printing its warnings."""
    from revenue_index.results.run import compute_zones

    chosen = _load(data, out, settings, markets, first, last, also_read)
    results = compute_zones(chosen, settings, markets or None, first, last, threads)
    warn_by_zone(results)
    return split_results(results, out)


def split_results(results: ZoneResults, out: Path) -> list[tuple[ZoneRun, Result]]:
    """Return each zone's share of the command, with its result."""
    return list(zip(_split(results.chosen, out), results.values(), strict=True))


def warn_by_zone(results: ZoneResults) -> None:
    """Print which zones are left out, and then the first warnings of each of the others."""
    warn(results.chosen.notices, most=None)
    for run, result in split_results(results, Path()):
        run.warn(result.warnings)
