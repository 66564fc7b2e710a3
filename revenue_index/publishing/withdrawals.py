"""Withdrawing and reinstating days.

A withdrawal marks prices as bad: a market, a day, and what they were. No value is published from marked prices, for
any battery or market. A mark outlasts a correction, so a source that goes back to the bad prices changes nothing.
A reinstatement vouches for the prices as they are now, and lifts their marks.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import MARKETS, QUOTES, SERIES
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.assemble import SAME_MEAN
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.results.layout import RESTATEMENTS, Layout
from revenue_index.results.provenance import InputHashes, with_zero_days
from revenue_index.results.published import name_prices
from revenue_index.results.store import WITHDRAWN, DayPrices, Entry, Mark, Store, prices_behind, with_values
from revenue_index.zones import Zone

SomeDays = DayLike | Iterable[DayLike] | None
Marks = dict[DayPrices, Mark]
_LONGEST_REASON = 500
# A correction moves a price by a cent at least. Less is the same price, rounded in another way.
_SAME_PRICE = 0.0099


@dataclass(frozen=True)
class Request:
    """What the operator asks to withdraw and to reinstate."""

    withdraw: Days
    reason: str
    reinstate: Days
    markets: list[str] | None  # None for all

    @classmethod
    def checked(
        cls, withdraw: SomeDays, reason: str | None, reinstate: SomeDays, markets: list[str] | None
    ) -> "Request":
        """Return the request that these arguments of `publish` make, or refuse them."""
        out, back, text = _to_days(withdraw), _to_days(reinstate), " ".join(str(reason or "").split())
        if len(out) and not text:
            raise InputError("a withdrawal needs its reason, which the site shows.", 'Add --reason "TEXT".')
        if text and not len(out):
            raise InputError("--reason says why a day is withdrawn.", "Add --withdraw DAY, or leave it out.")
        if len(text) > _LONGEST_REASON or not text.isprintable():
            raise InputError(f"a reason has up to {_LONGEST_REASON} printable characters.", "Shorten or retype it.")
        if len(both := np.intersect1d(out, back)):
            raise InputError(f"{calendar.describe_days(both)} cannot be both withdrawn and reinstated.", "Choose one.")
        return cls(out, text, back, markets)

    @property
    def days(self) -> Days:
        """Return the days to withdraw and to reinstate."""
        return np.union1d(self.withdraw, self.reinstate)

    def names(self, prices_market: str, valued_market: str) -> bool:
        """Return whether the request covers the prices of `prices_market` as an input of `valued_market`.

        Naming a market without prices of its own, such as the mix, covers all of its inputs.
        """
        if self.markets is None or prices_market in self.markets:
            return True
        return valued_market in self.markets and valued_market not in QUOTES

    def vouches_for(self, prices: DayPrices, settings: Settings, zone: Zone) -> bool:
        """Return whether the request reinstates these prices."""
        valued = [market for market in self.markets or () if prices.market in required_inputs([market], settings, zone)]
        is_named = self.markets is None or any(self.names(prices.market, market) for market in valued)
        return is_named and np.datetime64(prices.day) in self.reinstate


def _to_days(given: SomeDays) -> Days:
    if given is None:
        return NO_DAYS
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return np.unique(np.array([calendar.to_day(day) for day in several], NO_DAYS.dtype))


def _resting_on(entries: pd.DataFrame, days: Days) -> Iterator[tuple[int, str, DayPrices]]:
    """Yield each of the days' prices that an entry rests on, after the entry's id and market."""
    near = entries[np.isin(calendar.as_days(entries["day"]), np.union1d(days, days + ONE_DAY))]
    wanted = set(days.tolist())
    for row in near.itertuples():
        for prices in prices_behind(row.day.date(), row.input_hash):
            if prices.day in wanted:
                yield row.id, SERIES[row.series].name, prices


def days_reached(store: Store, request: Request) -> dict[tuple[str, str], Days]:
    """Return, by battery and market, the days with an entry that rests on the prices of the request's days."""
    if not len(request.days):
        return {}
    entries = store.standing()
    reached = entries[entries["id"].isin([key for key, _, _ in _resting_on(entries, request.days)])]
    groups = reached[reached["series"].isin(MARKETS)].groupby(["battery", "series"], observed=True)["day"]
    return {key: calendar.as_days(days) for key, days in groups}


def check_request(store: Store, request: Request) -> None:
    """Refuse a day that was never published, since it is most likely mistyped."""
    if not len(request.days):
        return
    found = _resting_on(store.standing(), request.days)
    known = [prices.day for _, market, prices in found if request.names(prices.market, market)]
    # A market that was added after a withdrawal has no entry on that day, but may reinstate it.
    known += [prices.day for prices in store.marks() if np.datetime64(prices.day) in request.reinstate]
    if len(unknown := np.setdiff1d(request.days, np.array(known, NO_DAYS.dtype))):
        where = f" in {', '.join(request.markets)}" if request.markets else ""
        where += f" for {store.zone.name}" if store.zone.option else ""
        raise InputError(
            f"{calendar.describe_days(unknown)} was never published{where}. Nothing was changed.",
            f"Check the day; `revenue-index history{store.zone.option}` lists the published ones.",
        )


@dataclass(frozen=True)
class Withdrawals:
    """What the marks and the operator's request mean for one run."""

    entries: dict[int, Entry]  # those that withdraw a value, by that value's id
    new_marks: Marks  # to be stored; one without a reason lifts a mark
    blocked: set[tuple[str, date]]  # the markets and days whose present prices are marked

    def blocked_days(self, market: str) -> Days:
        """Return the days on which the market's own present prices are marked."""
        return np.array(sorted(day for name, day in self.blocked if name == market), NO_DAYS.dtype)


def plan_withdrawals(store: Store, prices: Prices, request: Request, settings: Settings) -> Withdrawals:
    """Return the values to withdraw, the marks to store, and the present prices that must not be used."""
    values, before = with_values(store.standing()), store.marks()
    # What is withdrawn are the prices behind the published values. A correction may be in the folder already.
    behind = list(_resting_on(values, request.withdraw))
    bad = {each for _, market, each in behind if request.names(each.market, market)}
    marks = dict.fromkeys(sorted(bad), Mark(WITHDRAWN + request.reason)) | before
    present = _present_prices(prices, marks)
    # A day of only zeros counts as missing, but an earlier release may have published it.
    at_hand = dict(_present_prices(with_zero_days(prices), marks).values()) if marks else {}
    marks = {each: Mark(mark.reason, mark.values or at_hand.get(each)) for each, mark in marks.items()}
    binding = [each for each, mark in marks.items() if _still_holds(each, mark, present.get((each.market, each.day)))]
    lifted = [each for each in binding if request.vouches_for(each, settings, store.zone)]
    entries = {}
    for row in values[values["id"].isin([key for key, _, each in behind if each in bad])].itertuples():
        market, day = SERIES[row.series].name, f"{row.day:%Y-%m-%d}"
        entries[row.id] = Entry(row.battery, market, day, row.series, None, row.input_hash, WITHDRAWN + request.reason)
    new_marks = {each: mark for each, mark in marks.items() if mark != before.get(each)}
    blocked = {(each.market, each.day) for each in binding if each not in lifted}
    return Withdrawals(entries, new_marks | dict.fromkeys(lifted, Mark("")), blocked)


Rows = list[list[float | None]]  # a day's prices, with a row for each product


def _present_prices(prices: Prices, marks: Marks) -> dict[tuple[str, date], tuple[DayPrices, Rows]]:
    """Return the fingerprint and the prices that each marked market and day has now, where it has any."""
    found = {}
    for market, day in {(each.market, each.day) for each in marks}:
        own = prices[market].on(np.array([day], NO_DAYS.dtype))
        for fingerprint in InputHashes(replace(prices, markets={market: own})).fingerprints(market):
            rows = [[None if np.isnan(price) else price for price in row] for row in own.values.tolist()]
            found[market, day] = DayPrices(market, day, fingerprint), rows
    return found


def _still_holds(marked: DayPrices, mark: Mark, now: tuple[DayPrices, Rows] | None) -> bool:
    """Return whether the day has prices now that are the marked ones, if perhaps in another form."""
    if now is None:
        return False
    present, rows = now
    if mark.values is None:  # only the fingerprint is known, which cannot show whether hours are its quarters' means
        return present == marked or present.products != marked.products
    old, new = np.array(mark.values, dtype=float), np.array(rows, dtype=float)
    tolerance = _SAME_PRICE if len(old) == len(new) else SAME_MEAN
    fewer = min(len(old), len(new))
    old, new = (each.reshape(fewer, -1, each.shape[1]).mean(axis=1) for each in (old, new))
    return np.allclose(old, new, rtol=0, atol=tolerance, equal_nan=True)


def waiting_notices(waiting: Mapping[tuple[str, date], set[str]], zone: Zone, flags: str) -> Iterator[Notice]:
    """Yield the command that brings values back. `waiting` has the markets that wait on each input and day."""
    days_by_cause: dict[tuple[frozenset[str], frozenset[str]], list[str]] = defaultdict(list)
    for day in sorted({day for _, day in waiting}):
        own = {name: markets for (name, other), markets in waiting.items() if other == day}
        days_by_cause[frozenset(own), frozenset().union(*own.values())].append(str(day))
    for (inputs, markets), days in days_by_cause.items():
        command = f"revenue-index publish --zone {zone.name}{flags} " + " ".join(f"--reinstate {day}" for day in days)
        subject = f"{calendar.describe_days(calendar.as_days(days))}: the {name_prices(set(inputs))}"
        names = ", ".join(name for name in SERIES if name in markets)
        problem = f"{subject} show no correction since they were withdrawn, so they give no value for {names}."
        remedy = f"If they are right, run `{command}` with your usual folders and settings."
        remedy += " That also replaces any value that was published from a correction."
        remedy += " Add --market to vouch for some markets' prices only." * (len(inputs) > 1)
        yield Notice("waits_for_correction", problem, remedy, zone.name, days=tuple(days))


def lost_withdrawals(layout: Layout, store: Store) -> Iterator[Notice]:
    """Yield a notice for each withdrawal that the site shows and the store lacks, as after restoring a backup."""
    try:
        path = layout.folder(store.zone.name) / RESTATEMENTS
        if WITHDRAWN.encode() not in path.read_bytes():
            return
        shown = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        last = shown.drop_duplicates(["day", "battery", "market"], keep="last")
        out = last[last["new_eur_per_mw"] == ""]
        lost = out[~pd.to_datetime(out["restated_at"], format="ISO8601").isin(store.entries()["recorded_at"].unique())]
    except (OSError, ValueError, KeyError):
        return  # there is no site yet, or a damaged one, which is about to be rebuilt
    values = with_values(store.standing())
    values = values[values["day"].isin(calendar.as_days(lost["day"]))].astype({"day": str, "series": str})
    back = lost.merge(values[["day", "series"]], left_on=["day", "market"], right_on=["day", "series"])
    for reason, days in back.groupby("reason")["day"]:
        yield Notice(
            "withdrawal_lost",
            f"{calendar.describe_days(calendar.as_days(days))}: the site showed values as {reason!r}, but the store "
            "has no such withdrawal, as after restoring an older backup. They are published again.",
            "If their prices are still wrong, repeat the --withdraw. This is said only once.",
            store.zone.name,
        )
