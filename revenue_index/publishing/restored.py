"""Noticing that a store was restored from a backup, and has lost a withdrawal that the site still shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import SERIES
from revenue_index.notices import Notice, describe_days
from revenue_index.output import unguard_text
from revenue_index.publishing.site import DAMAGE, read_site_table
from revenue_index.results.layout import RESTATEMENTS, Layout
from revenue_index.results.store import WITHDRAWN, Store, with_values

_VALUE = ["day", "battery", "market"]  # the columns of restatements.csv that name a value
# A backtest plans on the day before, so a withdrawal takes its next day too.
_PLANNED = [series for series, market in SERIES.items() if market.plans_like]


def lost_withdrawal_notices(layout: Layout, store: Store) -> Iterator[Notice]:
    """Warn of each withdrawal that the site shows and the store lacks, if its values stand again."""
    lost = _withdrawals_only_on_site(layout, store)
    if lost is None or lost.empty:
        return

    values = with_values(store.standing())
    has_only_backtests = values["series"].isin(_PLANNED).all()
    standing_again = lost.merge(_as_on_site(values[values["day"].isin(calendar.as_days(lost["day"]))]))
    for reason, rows in standing_again.groupby("reason"):
        days = calendar.iso_days(_days_that_were_named(rows, has_only_backtests))
        yield Notice(
            "withdrawal_lost",
            f"{describe_days(days)}: the site showed values as {reason!r}, but the store has no such withdrawal, "
            "as after restoring an older backup. They are published again.",
            "If their prices are still wrong, repeat the --withdraw. This is said only once.",
            store.zone.name,
            days=days,
        )


def _withdrawals_only_on_site(layout: Layout, store: Store) -> pd.DataFrame | None:
    """Read the values that the site shows as withdrawn, and as withdrawn more often than the store has it.

    Their times would not tell, since a wrong clock changes them. Return None if there is nothing to read.
    """
    path = layout.folder(store.zone.name) / RESTATEMENTS
    try:
        if WITHDRAWN.encode() not in path.read_bytes():
            return None
        shown = read_site_table(path)
        shown = shown.assign(battery=shown["battery"].map(unguard_text), is_withdrawal=shown["new_eur_per_mw"] == "")
        shown = shown.assign(on_site=shown.groupby(_VALUE)["is_withdrawal"].cumsum())
        newest = shown.drop_duplicates(_VALUE, keep="last")
        withdrawn = newest.loc[newest["is_withdrawal"], [*_VALUE, "reason", "on_site"]]
        calendar.as_days(withdrawn["day"])  # raises for a damaged day
    except DAMAGE:
        return None  # there is no site yet, or a damaged one, which is about to be rebuilt

    entries = store.entries()
    in_store = _as_on_site(entries[entries["eur_per_mw"].isna()]).value_counts().rename("in_store").reset_index()
    counted = withdrawn.merge(in_store, how="left")
    return counted[counted["on_site"] > counted["in_store"].fillna(0)]


def _as_on_site(entries: pd.DataFrame) -> pd.DataFrame:
    """Name the entries' values as restatements.csv does."""
    return entries.rename(columns={"series": "market"})[_VALUE].astype(str)


def _days_that_were_named(rows: pd.DataFrame, has_only_backtests: bool) -> Days:
    """Find the days whose prices were withdrawn, without those that only lost their backtest to the day before."""
    days = np.unique(calendar.as_days(rows["day"]))
    if has_only_backtests:
        ends_a_span = np.isin(days - ONE_DAY, days) & ~np.isin(days + ONE_DAY, days)
        return days[~ends_a_span]

    named = calendar.as_days(rows.loc[~rows["market"].isin(_PLANNED), "day"])
    return np.union1d(named, np.setdiff1d(days, named + ONE_DAY))
