"""Recomputing a copy of a site from a reader's own prices, without the publisher's stores."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats
from revenue_index.catalogue import column_name, series_in
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.index.result import daily_frame
from revenue_index.parallel import map_threads, threads_each
from revenue_index.prices.load import load_zone, no_prices_notice
from revenue_index.prices.model import Prices
from revenue_index.results.provenance import Data, InputHashes, with_zero_days
from revenue_index.results.rerun_outcome import (
    KEY,
    MOVED_COLUMNS,
    PRICE_DAY_COLUMNS,
    ROUNDING_EUR_PER_MW,
    Rerun,
    combine,
    join_rows,
    version_differences,
)
from revenue_index.results.site_copy import SiteCopy, ZoneCopy, open_site_copy
from revenue_index.results.site_manifest import Fingerprints, PublishedSeries
from revenue_index.results.site_tables import DAILY_FORM, changed_in_joint_table, changed_rows, changed_totals
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES, Zones


def check_site(folder: Path, data: Data, settings: Settings | None, zones: Zones) -> Rerun:
    """Recompute the wanted zones of a copy of a site. The settings only say how to read the price files."""
    if data is None:
        problem = "this is a copy of a site, which holds no prices."
        remedy = "Download them with `revenue-index fetch`, and name their folder with --data."
        raise InputError(problem, remedy, code="data_folder_unknown", file=str(folder))
    if isinstance(data, Prices) and zones is None:
        zones = data.zone

    site = open_site_copy(folder, zones)
    prices = _prices_by_zone(site, data, settings or Settings())
    threads = threads_each(None, list(site.zones))

    outcomes = map_threads(lambda zone: _check_zone(site.zones[zone], prices[zone], threads), list(site.zones), None)
    outcome = combine(dict(zip(site.zones, outcomes, strict=True)))
    changed = join_rows([outcome.changed_rows, *_changed_in_joint_tables(site)])
    return replace(outcome, changed_rows=changed, is_of_site_copy=True)


def _prices_by_zone(site: SiteCopy, data: Prices | str | PathLike[str], settings: Settings) -> dict[str, Prices]:
    """Get the reader's prices for each zone. A zone may have none, as long as another has some."""
    if isinstance(data, Prices):
        other_zones = [zone for zone in site.zones if zone != data.zone]
        if other_zones:
            problem = f"these prices are for {data.zone}, and not for {', '.join(other_zones)}."
            raise InputError(problem, "Name a data folder instead.", code="prices_of_other_zone")
        return {data.zone: data}

    markets = {zone: list(copy.manifest.prices) for zone, copy in site.zones.items()}
    by_zone = {zone: load_zone(Path(data), ZONES[zone], settings, markets[zone]) for zone in site.zones}
    if not any(prices.files for prices in by_zone.values()):
        first_zone = next(iter(site.zones))
        raise InputError(no_prices_notice(Path(data), markets[first_zone], ZONES[first_zone]))
    return by_zone


def _changed_in_joint_tables(site: SiteCopy) -> list[pd.DataFrame]:
    """Find the rows that do not follow from the zones' daily values, in each table of all zones."""
    summaries = {}
    for zone, copy in site.zones.items():
        summaries[zone] = ZoneSummary(
            copy.daily, gaps=pd.DataFrame(), settings={}, zone=zone, ended=copy.manifest.ended
        )
    return [changed_in_joint_table(site.layout.root, name, summaries) for name in site.joint_tables]


class _PriceComparison:
    """The reader's prices against the publisher's. It collects the days on which they differ or are missing."""

    def __init__(self, prices: Prices, published: Fingerprints) -> None:
        self._published = published
        self._hashes = InputHashes(prices)
        self._own: Fingerprints = {}
        self.differing: set[tuple[str, str]] = set()  # by day and market
        self.missing: set[tuple[str, str]] = set()

    def are_the_same(self, series: PublishedSeries, days: Days) -> Bools:
        """Tell for each day whether the reader has the very prices that the series' value rests on."""
        are_same = np.ones(len(days), bool)
        value_days = days.astype(str).tolist()
        for position, (market, days_before) in enumerate(series.inputs):
            own = self._own_fingerprints(market)
            usual = self._published[market]
            price_days = (days - days_before).astype(str).tolist()

            for row, (value_day, price_day) in enumerate(zip(value_days, price_days, strict=True)):
                unusual = series.other_prices.get(value_day)
                published = unusual[position] if unusual else usual[price_day]
                if own.get(price_day) != published:
                    are_same[row] = False
                    collected = self.differing if price_day in own else self.missing
                    collected.add((price_day, market))
        return are_same

    def _own_fingerprints(self, market: str) -> dict[str, str]:
        if market not in self._own:
            days = self._hashes.prices[market].days.astype(str).tolist()
            self._own[market] = dict(zip(days, self._hashes.fingerprints(market), strict=True))
        return self._own[market]


@dataclass(frozen=True, eq=False)
class _Column:
    """One column of daily.csv, in arrays by day (rows) and battery (columns)."""

    on_site: Floats
    recomputed: Floats
    is_unchecked: Bools  # it is published, but on prices that the reader does not have

    @classmethod
    def from_values(cls, on_site: Floats) -> "_Column":
        """Start a column of which nothing is recomputed yet."""
        return cls(on_site, np.full(on_site.shape, np.nan), np.zeros(on_site.shape, bool))

    @property
    def is_skipped(self) -> Bools:
        """Mark the unchecked values. One that is gone from the table is wrong on any prices, so it is not skipped."""
        return self.is_unchecked & ~np.isnan(self.on_site)

    @property
    def is_compared(self) -> Bools:
        """Mark the cells that have a value or should have one, and can be judged."""
        is_due: Bools = ~np.isnan(self.on_site) | ~np.isnan(self.recomputed) | self.is_unchecked
        return is_due & ~self.is_skipped

    @property
    def has_moved(self) -> Bools:
        """Mark the compared cells that are not what they should be."""
        is_equal: Bools = np.abs(self.recomputed - self.on_site) <= ROUNDING_EUR_PER_MW
        return self.is_compared & ~is_equal


def _check_zone(copy: ZoneCopy, prices: Prices, threads: int) -> Rerun:
    """Recompute each value whose prices the reader has, and check that the other tables follow from the values."""
    # A day of only zeros usually counts as missing, but the publisher may have vouched for it.
    prices = with_zero_days(prices)
    comparison = _PriceComparison(prices, copy.manifest.prices)
    columns = _recompute(copy, prices, comparison, threads)

    all_rows = daily_frame(copy.days, copy.batteries, {})
    changed_daily_rows = changed_rows(copy.table[list(DAILY_FORM.keys)], all_rows, copy.link, DAILY_FORM)
    method_versions = {series.method_version for series in copy.manifest.series}
    return Rerun(
        moved=_moved_values(copy, columns),
        differences=list(version_differences(method_versions, copy.manifest.package_version)),
        values=sum(int(column.is_compared.sum()) for column in columns.values()),
        generated=prices.generated,
        zones=[prices.zone],
        other_prices=_price_days(comparison.differing),
        missing_prices=_price_days(comparison.missing),
        unchecked_values=sum(int(column.is_skipped.sum()) for column in columns.values()),
        changed_rows=join_rows([changed_daily_rows, changed_totals(copy.root, copy.link, copy.daily)]),
    )


def _recompute(copy: ZoneCopy, prices: Prices, comparison: _PriceComparison, threads: int) -> dict[str, _Column]:
    """Compute each series under its own settings, on the days with the publisher's prices."""
    shape = (len(copy.days), len(copy.batteries))
    columns = {}
    for name in series_in(copy.daily.columns):
        columns[name] = _Column.from_values(copy.daily[column_name(name)].to_numpy().reshape(shape))

    for series, settings in zip(copy.manifest.series, copy.settings, strict=True):
        days = series.all_days()
        rows = copy.days.searchsorted(days)
        battery = copy.batteries.index(series.battery)
        has_same_prices = comparison.are_the_same(series, days)
        for name in series.columns:
            columns[name].is_unchecked[rows[~has_same_prices], battery] = True

        if has_same_prices.any():
            result = compute_days(prices, settings, [series.market], days[has_same_prices], threads)
            for name in series.columns:
                columns[name].recomputed[rows[has_same_prices], battery] = result.daily[column_name(name)]
    return columns


def _moved_values(copy: ZoneCopy, columns: dict[str, _Column]) -> pd.DataFrame:
    """Tabulate the values that are not what they should be."""
    moved = []
    for name, column in columns.items():
        for row, battery in np.argwhere(column.has_moved):
            on_site = column.on_site[row, battery]
            recomputed = column.recomputed[row, battery]
            moved.append((copy.days[row], copy.batteries[battery], name, on_site, recomputed, recomputed - on_site))
    table = pd.DataFrame(moved, columns=MOVED_COLUMNS).astype({"day": "datetime64[s]"})
    return table.sort_values(KEY, ignore_index=True)


def _price_days(days_and_markets: set[tuple[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(sorted(days_and_markets), columns=PRICE_DAY_COLUMNS)
    return table.assign(day=calendar.as_days(table["day"]).astype("datetime64[s]"))
