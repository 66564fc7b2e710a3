"""When a zone's values were published and restated. All times come from the store, so a rebuilt site has the same."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from revenue_index.catalogue import MARKETS, SERIES
from revenue_index.results.store import Store


@dataclass(frozen=True)
class MonthTimes:
    """When a month was first whole, and when a value of it last changed."""

    published_at: datetime
    updated_at: datetime


@dataclass(frozen=True)
class Revision:
    """What one run did to values that had been published before. The stages are not counted."""

    clock: str  # what the run's clock said. Unlike `at`, it is never settled anew, so it can name the run.
    at: datetime
    restated: int
    withdrawn: int
    returned: int  # published again after a withdrawal
    days: tuple[str, ...]
    markets: tuple[str, ...]
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Timeline:
    """The times of one zone's history."""

    first_clock: str  # that of the store's first run, which tells this history from any other
    values_at: datetime  # since when the values have stood as they do
    months: dict[str, MonthTimes]  # by months such as "2026-07"
    revisions: tuple[Revision, ...]  # the oldest first


def read_timeline(store: Store, restated: pd.DataFrame) -> Timeline:
    """Read the times from a store that has values. `restated` has the entries that changed a published value."""
    entries = store.entries()
    clocks = store.clocks()
    return Timeline(
        first_clock=clocks[min(clocks)],
        values_at=_whole_second(entries["recorded_at"].max()),
        months=_month_times(entries),
        revisions=tuple(_revision(clocks[run_id], rows) for run_id, rows in restated.groupby("run_id")),
    )


def _whole_second(time: pd.Timestamp) -> datetime:
    """Round a time up, so that `history --as-of` that time includes the run."""
    rounded: datetime = time.ceil("s").to_pydatetime()
    return rounded


def _month_times(entries: pd.DataFrame) -> dict[str, MonthTimes]:
    """Find the times of each month whose last day, or any later one, has been published."""
    by_day = entries.groupby("day")["recorded_at"].agg(first="min", last="max")
    first_from_day_on = by_day["first"][::-1].cummin()[::-1]
    by_month = by_day.groupby(by_day.index.to_period("M")).agg({"first": "min", "last": "max"})
    end_positions = np.searchsorted(by_day.index, by_month.index.end_time.normalize())

    times = {}
    for month, end_position in zip(by_month.itertuples(), end_positions, strict=True):
        if end_position < len(by_day):
            published_at = max(month.first, first_from_day_on.iloc[end_position])
            updated_at = max(published_at, month.last)
            times[str(month.Index)] = MonthTimes(_whole_second(published_at), _whole_second(updated_at))
    return times


def _revision(clock: str, restated: pd.DataFrame) -> Revision:
    """Sum up one run's restated entries. A market's value counts once, however many of its stages moved."""
    markets = restated["series"].map({series: market.name for series, market in SERIES.items()}).astype(str)
    values = restated.assign(market=markets).drop_duplicates(["day", "battery", "market"])

    withdrawn = int(values["eur_per_mw"].isna().sum())
    returned = int(values["old_eur_per_mw"].isna().sum())
    moved_markets = set(values["market"])
    return Revision(
        clock=clock,
        at=_whole_second(values["recorded_at"].iloc[0]),
        restated=len(values) - withdrawn - returned,
        withdrawn=withdrawn,
        returned=returned,
        days=tuple(values["day"].drop_duplicates().sort_values().dt.strftime("%Y-%m-%d")),
        markets=tuple(market for market in MARKETS if market in moved_markets),
        reasons=tuple(values["reason"].unique()),
    )
