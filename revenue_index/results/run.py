"""The index of one zone or several, from a data folder to result folders."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from revenue_index import display
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, changed, markets_in, with_batteries
from revenue_index.errors import InputError, NothingToValueError
from revenue_index.index.compute import compute, days_to_value
from revenue_index.index.result import Result
from revenue_index.notices import Notice, texts
from revenue_index.output import check_folder
from revenue_index.parallel import map_threads, threads_each
from revenue_index.prices.folders import choose_zones, zones_with_markets
from revenue_index.prices.load import check_has_prices, load_zones
from revenue_index.prices.model import Prices
from revenue_index.results.folder import write_result, write_zone_table
from revenue_index.results.layout import Layout
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zones


@dataclass(frozen=True)
class Selection:
    """What is to be computed, and from which data folder. The settings name the zones and the batteries."""

    data: Path
    settings: Settings
    markets: Markets = None
    first_day: DayLike | None = None
    last_day: DayLike | None = None
    threads: int | None = None
    exact: bool = False

    @property
    def keywords(self) -> dict[str, Any]:
        """Return the arguments that `compute` and `sweep` take beside the prices."""
        return {name: value for name, value in vars(self).items() if name != "data"}


@dataclass(frozen=True)
class ChosenZones:
    """The prices of the zones that a command works on."""

    names: list[str]  # all that were chosen, including those that are left out
    prices: dict[str, Prices]  # by zone
    notices: list[Notice]  # about the zones that are left out

    @property
    def only_zone(self) -> str | None:
        """Return the zone's name if just one was chosen. Its output then needs no folder or label of its own."""
        return self.names[0] if len(self.names) == 1 else None

    def layout(self, out: Path) -> Layout:
        """Decide where the output goes: into `out` itself, or into a folder for each of several zones."""
        return Layout(out, top_zone=self.only_zone)


@dataclass(frozen=True, eq=False, repr=False)
class ZoneResults(Mapping[str, Result]):
    """What `run` returns: each zone's `Result` by its name, with `table` and `warnings` for them all."""

    _results: dict[str, Result]
    chosen: ChosenZones

    def __getitem__(self, zone: str) -> Result:
        return self._results[zone]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Results for {', '.join(self)}>"

    def _repr_html_(self) -> str:
        if len(self) > 1:
            return display.to_html(self.ranking)
        (result,) = self.values()
        return display.to_html(result)

    @cached_property
    def ranking(self) -> Ranking:
        """Set the zones against each other, for `table` and the terminal's ranking."""
        return Ranking({zone: ZoneSummary.from_result(result) for zone, result in self.items()})

    def rank(self, period: str | int | None = None) -> Ranking:
        """Rank the zones over one period, which is the same for every market.

        Parameters
        ----------
        period : int or str, optional
            A calendar year, or 365 for the last 365 days. By default those days, unless they rank too few zones.

        Returns
        -------
        Ranking
            It shows itself in a notebook, and its `ranks` is a table with a row for each battery, market and zone.
        """
        return self.ranking.over(period)

    @property
    def table(self) -> pd.DataFrame:
        """Return the rows of zones.csv: each zone annualised over its own days, and over those common to all."""
        return self.ranking.table

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return which zones are left out and why, followed by each zone's own warnings."""
        lines = list(texts(self.chosen.notices))
        for zone, result in self.items():
            label = "" if zone == self.chosen.only_zone else f"{zone}: "
            lines += [f"{label}{warning}" for warning in result.warnings]
        return tuple(lines)


def run(
    data: str | PathLike[str] = "market_data",
    out: str | PathLike[str] | None = None,
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    threads: int | None = None,
    zone: Zones = None,
    exact: bool = False,
) -> ZoneResults:
    """Compute the index for one bidding zone or several, as `revenue-index run` does, and return each one's result.

    Parameters
    ----------
    data : path
        The data folder.
    out : path, optional
        Where to write. One zone gives a result folder; several give one each, and zones.csv. By default, nothing is
        written.
    batteries, markets, settings, first_day, last_day, threads, exact : optional
        As for `compute`.
    zone : names, optional
        By default those of `settings`. "all" is every zone that has files; of those, one without prices for these
        markets and days is left out with a warning.

    Returns
    -------
    ZoneResults
        A mapping from each zone to its `Result`. `table` sets the zones side by side, and `warnings` covers them all.

    Examples
    --------
    >>> results = ri.run("market_data", "results/europe", "2h2c", "da", zone="all")
    >>> results.table[["zone", "common_days"]].to_numpy().tolist()
    [['DE-LU', 31], ['NL', 31]]
    """
    settings = with_batteries(settings, batteries)
    if zone is not None:
        settings = changed(settings, zone=zone if isinstance(zone, str) else list(zone))
    if markets is not None:
        markets = choose_markets(markets)
    if out is not None:
        check_folder(Path(out))

    results = compute_zones(Selection(Path(data), settings, markets, first_day, last_day, threads, exact))
    if out is not None:
        write_zones(results, Path(out), threads)
    return results


def load_chosen_zones(selection: Selection, also_read: Iterable[str] = ()) -> ChosenZones:
    """Load the prices of the settings' zones. Under "all", a zone with nothing to value is left out."""
    settings = selection.settings
    zones = choose_zones(selection.data, settings.zone)
    with_markets, notices = zones_with_markets(zones, selection.markets, settings)
    markets_to_read = [*choose_markets(selection.markets), *also_read]

    usable = {}
    for zone, prices in load_zones(selection.data, with_markets, settings, markets_to_read).items():
        try:
            _check_has_days_to_value(prices, selection)
        except NothingToValueError as error:
            if len(zones) == 1:
                raise InputError(error.notice) from None
            notice = replace(error.notice, zone=zone)
            if zone in settings.zone:  # it was asked for by name
                raise InputError(notice.within(zone)) from None
            notices.append(notice.within(f"{zone} is left out"))
        else:
            usable[zone] = prices

    if not usable:
        raise InputError(
            "no chosen zone has prices for these markets and days.",
            "`revenue-index data --zone all` shows what is there.",
            code=NothingToValueError.code,
        )
    return ChosenZones([zone.name for zone in zones], usable, notices)


def _check_has_days_to_value(prices: Prices, selection: Selection) -> None:
    """Raise `NothingToValueError` unless a chosen day has all the prices that one of the markets needs."""
    check_has_prices(prices, selection.data)
    markets = markets_in(prices.bidding_zone, selection.markets, selection.settings)
    days_to_value(prices, markets, selection.settings, selection.first_day, selection.last_day)


def compute_zones(selection: Selection, also_read: Iterable[str] = ()) -> ZoneResults:
    """Compute every zone's index. Nothing is written yet, so that a fault leaves nothing half done."""
    chosen = load_chosen_zones(selection, also_read)
    zones = list(chosen.prices)

    per_zone = replace(selection, threads=threads_each(selection.threads, zones))
    compute_zone = partial(compute, **per_zone.keywords)
    results = map_threads(compute_zone, list(chosen.prices.values()), selection.threads)
    return ZoneResults(dict(zip(zones, results, strict=True)), chosen)


def write_zones(
    results: ZoneResults, out: Path, threads: int | None, extra: Mapping[str, Mapping[str, bytes]] | None = None
) -> None:
    """Write each zone's result folder, with any `extra` files of that zone, and last the table of several zones."""
    layout = results.chosen.layout(out)
    extra_by_zone = extra or {}

    def write_zone(zone: str) -> None:
        write_result(results[zone], layout.folder(zone), extra=extra_by_zone.get(zone))

    list(map_threads(write_zone, list(results), threads))
    if layout.top_zone is None:
        write_zone_table(results.table, layout.root, exact=results.ranking.exact)
