"""The operator's request to withdraw or reinstate days, and the published values that it reaches."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import MARKETS, QUOTES, SERIES
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import InputError
from revenue_index.prices.model import NO_DAYS
from revenue_index.results.store import WITHDRAWN, DayPrices, Store, prices_behind
from revenue_index.zones import Zone

SomeDays = DayLike | Iterable[DayLike] | None
_LONGEST_REASON = 500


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
        """Build the request from these arguments of `publish`, or refuse them."""
        one_line = " ".join(str(reason or "").split())
        request = cls(_to_days(withdraw), one_line, _to_days(reinstate), markets)
        request._check_reason()

        in_both = np.intersect1d(request.withdraw, request.reinstate)
        if len(in_both):
            problem = f"{calendar.describe_days(in_both)} cannot be both withdrawn and reinstated."
            raise InputError(problem, "Choose one.", code="withdrawn_and_reinstated", days=calendar.iso_days(in_both))
        return request

    def _check_reason(self) -> None:
        if len(self.withdraw) and not self.reason:
            problem = "a withdrawal needs its reason, which the site shows."
            raise InputError(problem, 'Add --reason "TEXT".', code="reason_missing")
        if self.reason and not len(self.withdraw):
            problem = "--reason says why a day is withdrawn."
            raise InputError(problem, "Add --withdraw DAY, or leave it out.", code="reason_without_day")
        if len(self.reason) > _LONGEST_REASON or not self.reason.isprintable():
            problem = f"a reason has up to {_LONGEST_REASON} printable characters."
            raise InputError(problem, "Shorten or retype it.", code="bad_reason")

    @property
    def days(self) -> Days:
        """Return the days to withdraw and to reinstate."""
        return np.union1d(self.withdraw, self.reinstate)

    @property
    def stored_reason(self) -> str:
        """Return the withdrawal's reason as the store keeps it."""
        return WITHDRAWN + self.reason

    def covers(self, prices_market: str, valued_market: str) -> bool:
        """Tell whether the request covers the prices of `prices_market` as an input of `valued_market`.

        Naming a market without prices of its own, such as the mix, covers all of its inputs.
        """
        if self.markets is None or prices_market in self.markets:
            return True
        return valued_market in self.markets and valued_market not in QUOTES

    def reinstates(self, prices: DayPrices, settings: Settings, zone: Zone) -> bool:
        """Tell whether the request reinstates these prices."""
        if np.datetime64(prices.day) not in self.reinstate:
            return False
        if self.markets is None:
            return True
        valued_on_them = [name for name in self.markets if prices.market in required_inputs([name], settings, zone)]
        return any(self.covers(prices.market, market) for market in valued_on_them)


def _to_days(given: SomeDays) -> Days:
    """Turn no day, one day or several into a sorted array."""
    if given is None:
        return NO_DAYS
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return np.unique(np.array([calendar.to_day(day) for day in several], NO_DAYS.dtype))


class PriceUse(NamedTuple):
    """The fact that a stored entry rests on one market's prices for one day."""

    entry_id: int
    valued_market: str
    prices: DayPrices


def price_uses(entries: pd.DataFrame, price_days: Days) -> Iterator[PriceUse]:
    """Find where the entries rest on the prices of these days."""
    # The backtest also rests on the prices of the day before.
    value_days = np.union1d(price_days, price_days + ONE_DAY)
    candidates = entries[np.isin(calendar.as_days(entries["day"]), value_days)]

    wanted_days = set(price_days.tolist())
    for entry in candidates.itertuples():
        for prices in prices_behind(entry.day.date(), entry.input_hash):
            if prices.day in wanted_days:
                yield PriceUse(entry.id, SERIES[entry.series].name, prices)


def days_reached(store: Store, request: Request) -> dict[tuple[str, str], Days]:
    """Find, by battery and market, the days with an entry that rests on the prices of the request's days."""
    if not len(request.days):
        return {}

    entries = store.standing()
    reached_ids = [use.entry_id for use in price_uses(entries, request.days)]
    reached = entries[entries["id"].isin(reached_ids) & entries["series"].isin(MARKETS)]
    groups = reached.groupby(["battery", "series"], observed=True)["day"]
    return {battery_and_market: calendar.as_days(days) for battery_and_market, days in groups}


def check_days_were_published(store: Store, request: Request) -> None:
    """Refuse a day that was never published, since it is most likely mistyped."""
    if not len(request.days):
        return

    uses = price_uses(store.standing(), request.days)
    published = [use.prices.day for use in uses if request.covers(use.prices.market, use.valued_market)]
    # A market that was added after a withdrawal has no entry on that day, but may reinstate it.
    marked = [prices.day for prices in store.marks() if np.datetime64(prices.day) in request.reinstate]
    unknown = np.setdiff1d(request.days, np.array(published + marked, NO_DAYS.dtype))
    if not len(unknown):
        return

    in_markets = f" in {', '.join(request.markets)}" if request.markets else ""
    for_zone = f" for {store.zone.name}" if store.zone.option else ""
    raise InputError(
        f"{calendar.describe_days(unknown)} was never published{in_markets}{for_zone}. Nothing was changed.",
        f"Check the day; `revenue-index history{store.zone.option}` lists the published ones.",
        code="never_published",
        days=calendar.iso_days(unknown),
    )
