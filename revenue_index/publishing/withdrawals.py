"""Taking published days back, and keeping them out until their prices change."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import SERIES
from revenue_index.errors import InputError
from revenue_index.prices.load import zone_option
from revenue_index.prices.model import NO_DAYS
from revenue_index.publishing.input_hashes import InputHashes, changed_inputs, parts_of
from revenue_index.results.history import with_values
from revenue_index.results.store import WITHDRAWN, Entry, Store
from revenue_index.zones import GERMANY

SomeDays = DayLike | Iterable[DayLike] | None
_LONGEST_REASON = 500


@dataclass(frozen=True)
class Request:
    """What the operator asks to withdraw and to reinstate."""

    withdraw: Days
    reason: str
    reinstate: Days
    markets: list[str] | None  # with those that are valued on their prices; None for all

    @property
    def days(self) -> Days:
        return np.union1d(self.withdraw, self.reinstate)


def request_of(withdraw: SomeDays, reason: str | None, reinstate: SomeDays, markets: list[str] | None) -> Request:
    out, back, text = _days_of(withdraw), _days_of(reinstate), " ".join(str(reason or "").split())
    if len(out) and not text:
        raise InputError("a withdrawal needs its reason, which the site shows.", 'Add --reason "TEXT".')
    if text and not len(out):
        raise InputError("--reason says why a day is withdrawn.", "Add --withdraw DAY, or leave it out.")
    if len(text) > _LONGEST_REASON or not text.isprintable():
        raise InputError(f"a reason has up to {_LONGEST_REASON} printable characters.", "Shorten or retype it.")
    if len(both := np.intersect1d(out, back)):
        raise InputError(f"{calendar.describe_days(both)} cannot be both withdrawn and reinstated.", "Choose one.")
    return Request(out, text, back, markets)


def _days_of(given: SomeDays) -> Days:
    if given is None:
        return NO_DAYS
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return np.unique(np.array([calendar.to_day(day) for day in several], NO_DAYS.dtype))


def check_request(store: Store, request: Request) -> None:
    """A day that was never published is most likely mistyped, so nothing is done."""
    asked = request.days
    if not len(asked):
        return
    if len(unknown := np.setdiff1d(asked, calendar.as_days(_covered(store, asked, request.markets)["day"]))):
        where = f" in {', '.join(request.markets)}" if request.markets else ""
        where += "" if store.zone is GERMANY else f" for {store.zone.name}"
        raise InputError(
            f"{calendar.describe_days(unknown)} was never published{where}.",
            "Nothing was changed. "
            f"Check the day; `revenue-index history{zone_option(store.zone)}` lists the published ones.",
        )


def _covered(store: Store, days: Days, markets: list[str] | None) -> pd.DataFrame:
    """The standing entries on the days, of every battery, in the markets and in those valued on their prices."""
    entries = store.standing()
    entries = entries[np.isin(calendar.as_days(entries["day"]), days)]
    if markets is None:
        return entries
    covered = [
        not {SERIES[series].name, *parts_of(input_hash)}.isdisjoint(markets)
        for series, input_hash in zip(entries["series"], entries["input_hash"], strict=True)
    ]
    return entries[np.array(covered, dtype=bool)]


def withdrawing_entries(store: Store, request: Request, hashes: InputHashes) -> list[Entry]:
    """One for each value that still stands. Its hash covers the prices that must change for it to return."""
    values = with_values(_covered(store, request.withdraw, request.markets))
    if len(values) and len(values) == store.standing()["eur_per_mw"].count():
        raise InputError(
            "that would withdraw every published value.", "Publish another day first, or take the site down."
        )
    entries = []
    for row in values.itertuples():
        market = SERIES[row.series].name
        parts = [
            hashes.of_input(name).get(row.day, part)
            for name, part in parts_of(row.input_hash).items()
            if request.markets is None or market in request.markets or name in request.markets
        ]
        day, reason = f"{row.day:%Y-%m-%d}", WITHDRAWN + request.reason
        entries.append(Entry(row.battery, market, day, row.series, None, " ".join(parts), reason))
    return entries


def withdrawn_entries(store: Store) -> pd.DataFrame:
    """The newest entry of each series and day, whatever its battery, where that is a withdrawal."""
    entries = store.standing()
    touched = entries[entries["day"].isin(entries.loc[entries["eur_per_mw"].isna(), "day"].unique())]
    newest = touched.drop_duplicates(["series", "day"], keep="last")
    return newest[newest["eur_per_mw"].isna()]


def withdrawn_days(withdrawn: pd.DataFrame, markets: Iterable[str]) -> Days:
    return np.unique(calendar.as_days(withdrawn.loc[withdrawn["series"].isin(markets), "day"]))


def days_kept_out(
    withdrawn: pd.DataFrame, market: str, inputs: list[str], hashes: pd.Series, ever_published: pd.Series
) -> list[pd.Timestamp]:
    """The withdrawn days whose prices are unchanged. A market that is added later takes them from its inputs."""
    is_inherited = withdrawn["series"].isin(inputs) & ~withdrawn["day"].isin(ever_published)
    binding = withdrawn[(withdrawn["series"] == market) | is_inherited]
    return [
        day
        for day, input_hash in zip(binding["day"], binding["input_hash"], strict=True)
        if day in hashes.index and not changed_inputs(input_hash, hashes[day])
    ]
