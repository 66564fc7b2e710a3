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
    from revenue_index.prices.model import Prices
    from revenue_index.results.layout import Layout
    from revenue_index.results.run import ChosenZones, Selection, ZoneResults


@dataclass(frozen=True)
class ZoneRun:
    """One zone's part of a command. The terminal mirrors the output: a zone with a subfolder is named in both."""

    prices: Prices
    layout: Layout

    @property
    def zone(self) -> str:
        """Return the zone's name."""
        return self.prices.zone

    @property
    def out(self) -> Path:
        """Return the folder for the zone's files."""
        return self.layout.folder(self.zone)

    def warn(self, warnings: Iterable[Notice | str]) -> None:
        """Print the zone's warnings."""
        warn(warnings, zone=None if self.zone == self.layout.top_zone else self.zone)

    def announce(self) -> None:
        """Print a heading above the zone's tables."""
        if self.zone != self.layout.top_zone:
            typer.secho(f"\n== {self.prices.bidding_zone.title} ==", bold=True)


def start_zone_runs(chosen: ChosenZones, out: Path) -> list[ZoneRun]:
    """Print which zones are left out, and return a run for each of the others."""
    warn(chosen.notices, most=None)
    layout = chosen.layout(out)
    return [ZoneRun(prices, layout) for prices in chosen.prices.values()]


def compute_each_zone(
    selection: Selection, out: Path, also_read: Iterable[str] = ()
) -> tuple[ZoneResults, list[ZoneRun]]:
    """Compute the index of every chosen zone and print its warnings. Return the results and the zones' runs."""
    from revenue_index.output import check_folder
    from revenue_index.results.run import compute_zones

    check_folder(out)
    results = compute_zones(selection, also_read)
    zone_runs = start_zone_runs(results.chosen, out)
    for zone_run in zone_runs:
        zone_run.warn(results[zone_run.zone].warnings)
    return results, zone_runs
