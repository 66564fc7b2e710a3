"""The index for a span of days, with the schedules behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DayLike
from revenue_index.catalogue import BACKTEST, SERIES, Markets, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.config.settings import inputs_with_lags, required_inputs
from revenue_index.errors import InputError
from revenue_index.index import periods
from revenue_index.index.dominant_days import dominant_day_notices
from revenue_index.index.full_lots import full_lot_notices
from revenue_index.index.price_statistics import DAYS_COLUMNS, daily_price_statistics, monthly_price_statistics
from revenue_index.index.schedules import bids_table, schedule_table, trade_table, uses_table
from revenue_index.index.streams import daily_streams, monthly_streams
from revenue_index.markets.shapes import Pass, Shape, Valuation
from revenue_index.markets.valuation import priced_days, since_it_began
from revenue_index.names import choose
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.prices.quality import doubt_notices

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `compute` returns. `daily`, `monthly`, `yearly` and `gaps` have the columns of the CSV files."""

    daily: pd.DataFrame
    settings: Settings
    prices: Prices
    days: Days
    markets: tuple[str, ...]
    valuations: dict[tuple[str, str], Valuation]  # by battery and market, where it has any prices
    exact: bool = False  # each pass and the mix took their optimum
    left_out: tuple[Notice, ...] = ()  # why a wanted market has no values

    def __repr__(self) -> str:
        parts = [
            f"{self.days[0]} to {self.days[-1]}",
            f"batteries {', '.join(self.settings.batteries)}",
            f"markets {', '.join(self.markets)}",
        ]
        if self.exact:
            parts.append("exact")
        if self.prices.generated:
            parts.append("generated prices")
        return f"<Result for {self.prices.zone}, {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        return display.to_html(self)

    @cached_property
    def used_prices(self) -> Prices:
        """Return the prices with just the files that these markets need."""
        needed = required_inputs(self.markets, self.settings, self.prices.bidding_zone)
        return replace(self.prices, files=tuple(file for file in self.prices.files if file.market in needed))

    @cached_property
    def stages(self) -> dict[tuple[str, str], Shape]:
        """Return what the battery does, by battery and series, in the order of the daily table."""
        stages = {}
        for battery, market in product(self.settings.batteries, self.markets):
            if (battery, market) in self.valuations:
                for series, stage in self.valuations[battery, market].stages.items():
                    stages[battery, series] = stage
        return stages

    @property
    def passes(self) -> dict[tuple[str, str], Pass]:
        """Return the stages that are schedules."""
        return {key: stage for key, stage in self.stages.items() if isinstance(stage, Pass)}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Return the days, the sum and the annualised revenue over the whole span, by battery and market."""
        return periods.summary(self.daily)

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """Return the same as `summary`, for each month."""
        return periods.monthly(self.daily)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Return the same as `summary`, for each year."""
        return periods.yearly(self.daily)

    @cached_property
    def bids(self) -> pd.DataFrame:
        """Return how many aFRR bids the backtest placed on each day for each battery, and how many were accepted."""
        return bids_table(self.valuations, BACKTEST)

    @cached_property
    def daily_streams(self) -> pd.DataFrame:
        """Return each stream's revenue [EUR/MW] and volume [MW h or MWh, per MW] by day, battery and market."""
        return daily_streams(self.valuations, self.settings)

    @cached_property
    def streams(self) -> pd.DataFrame:
        """Return the same by month, also annualised, with the achieved price. These are the rows of streams.csv."""
        return monthly_streams(self.daily_streams)

    @cached_property
    def price_statistics(self) -> pd.DataFrame:
        """Return each month's mean prices, spreads and negative hours, over the days whose prices were valued."""
        priced = [self.prices[market].on(self._days_valued_on(market)) for market in DAYS_COLUMNS]
        return monthly_price_statistics(daily_price_statistics(priced))

    def _days_valued_on(self, input_market: str) -> Days:
        """List the days on which any value rests on that day's prices of this market."""
        days_by_market = {market: valuation.days for (_, market), valuation in self.valuations.items()}
        days = [NO_DAYS]
        for market, valued_days in days_by_market.items():
            if (input_market, 0) in inputs_with_lags(market, self.settings, self.prices.bidding_zone):
                days.append(valued_days)
        return np.concatenate(days)

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """Return which day and market has no value, and why."""
        by_market = {}
        for market in self.markets:
            priced = priced_days(self.prices, market, self.settings)
            unpriced = np.setdiff1d(self.days, priced, assume_unique=True)
            days = since_it_began(unpriced, market, self.settings, self.prices.bidding_zone)
            by_market[market] = days, gap_reasons(self.prices, market, self.settings, days)
        return gap_table(by_market)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a reader of these numbers should know: assumptions about files, and doubtful days."""
        return texts(self.notices)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Return the warnings as data."""
        inputs = required_inputs(self.markets, self.settings, self.prices.bidding_zone)
        lead = choose_lead_battery(list(self.settings.batteries))
        notices = [
            *self.left_out,
            *self.battery_notices,
            *full_lot_notices(self.passes),
            *dominant_day_notices(self.daily, lead, self.prices.zone),
            *self.prices.notices,
            *doubt_notices(self.prices, inputs, self.days),
        ]
        return tuple(dict.fromkeys(notices))

    @property
    def battery_notices(self) -> list[Notice]:
        """Return the valuations' notices. One that does not hold for every battery names those that it is about."""
        batteries_by_notice: dict[Notice, list[str]] = {}
        for (battery, _), valuation in self.valuations.items():
            for notice in valuation.notices:
                batteries = batteries_by_notice.setdefault(notice, [])
                if battery not in batteries:
                    batteries.append(battery)

        notices = []
        for notice, batteries in batteries_by_notice.items():
            holds_for_all = len(batteries) == len(self.settings.batteries)
            notices.append(notice if holds_for_all else replace(notice, batteries=tuple(batteries)))
        return notices

    def plot(
        self, kind: str = "monthly", battery: str | None = None, markets: Markets = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot one battery's revenue. A ring marks a month that has too few days.

        Parameters
        ----------
        kind : {"monthly", "daily", "stages"}
            Annualised months, days with their 30-day mean, or one market's months as piles of its stages.
        battery : str, optional
            By default 2h2c, or else the first.
        markets : name or names, optional
            By default all for "monthly", and otherwise the headline.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ri.compute(ri.generate_prices(), "2h2c", ["da", "fcr"]).plot().get_ylabel()
        'kEUR/MW a year'
        """
        return display.plot(self, ax, kind=kind, battery=battery, markets=markets)

    def schedule(self, battery: str, market: str, day: DayLike | None = None) -> pd.DataFrame:
        """Return each product's price [EUR/MWh], flow into the cells [MWh], SOC and revenue before the capture rate.

        `market` is a wholesale market or a stage that trades, such as `mix_trading`. Without `day`, it gives all days.

        Examples
        --------
        >>> len(ri.compute(ri.generate_prices(), "2h2c", "da").schedule("2h2c", "da", "2025-06-15"))
        24
        """
        return schedule_table(self._pass(battery, market, day))

    def trades(self, battery: str, market: str, day: DayLike | None = None) -> pd.DataFrame:
        """Return the trades in the order taken, with the arguments of `schedule`. Profits are before capture rates."""
        return trade_table(self._pass(battery, market, day))

    def uses(self, battery: str, market: str = "mix", day: DayLike | None = None) -> pd.DataFrame:
        """Return each block's use, and the FCR and aFRR that it sells [MW], for one day or all.

        Examples
        --------
        >>> list(ri.compute(ri.generate_prices(), "2h2c", "mix").uses("2h2c", day="2025-06-15"))
        ['start', 'hours', 'use', 'fcr_mw', 'afrr_mw']
        """
        choose("battery", battery, self.settings.batteries)
        valuation = self.valuations.get((battery, market))
        if not valuation or not valuation.uses:
            raise InputError(
                f"{market!r} has no uses by block in this result.", "Compute the market mix.", code="no_uses"
            )

        table = uses_table(valuation.uses)
        if day is not None:
            is_on_day = calendar.day_of(valuation.uses.start_s) == calendar.to_day(day)
            table = table[is_on_day].reset_index(drop=True)
        if table.empty:
            raise _no_value_error(market, day)
        return table

    def _pass(self, battery: str, market: str, day: DayLike | None) -> Pass:
        """Find the schedule that a user asks for, or say why there is none."""
        choose("battery", battery, self.settings.batteries)
        schedule = self.passes.get((battery, market))
        if schedule is None:
            is_asked_for = market in with_stages(self.markets)
            if is_asked_for and (battery, SERIES[market].name) not in self.valuations:
                raise _no_value_error(market, day)

            choices = ", ".join(series for name, series in self.passes if name == battery) or "(none)"
            raise InputError(f"{market!r} has no schedule here.", f"Choose from: {choices}.", code="no_schedule")

        if day is not None:
            schedule = schedule.on(np.array([calendar.to_day(day)]))
        if not len(schedule.products.days):
            raise _no_value_error(market, day)
        return schedule


def _no_value_error(market: str, day: DayLike | None) -> InputError:
    """Build the error for a market that lacks its prices on one day, or on all."""
    return InputError(f"{market} has no value on {day or 'any day'} in this result.", "See its gaps.", code="no_value")


def gap_reasons(prices: Prices, market: str, settings: Settings, days: Days) -> list[str]:
    """Say why the market's prices give no value on each day. The reason is empty where they do give one."""
    same_day: list[list[str]] = [[] for _ in days]
    day_before: list[list[str]] = [[] for _ in days]
    for name, days_before in inputs_with_lags(market, settings, prices.bidding_zone):
        needed = days - days_before * calendar.ONE_DAY
        for row in np.flatnonzero(~calendar.is_among(needed, prices[name].days)):
            reason = prices[name].incomplete.get(needed[row], "no prices")
            if days_before:
                day_before[row].append(f"{name} on the day before: {reason}")
            elif name == market:
                same_day[row].append(reason)
            else:
                same_day[row].append(f"{name}: {reason}")

    # The day before is named only where the day itself has its prices, which keeps a long gap one span.
    return ["; ".join(today or yesterday) for today, yesterday in zip(same_day, day_before, strict=True)]


def gap_table(by_market: dict[str, tuple[Days, list[str]]]) -> pd.DataFrame:
    """Build the table of gaps, from each market's days without a value and their reasons."""
    days = NO_DAYS
    markets = []
    reasons = []
    for market, (market_days, market_reasons) in by_market.items():
        days = np.concatenate([days, market_days])
        markets += [market] * len(market_reasons)
        reasons += market_reasons

    table = pd.DataFrame(
        {
            "day": days.astype("datetime64[s]"),
            "market": pd.Series(markets, dtype=str),
            "reason": pd.Series(reasons, dtype=str),
        }
    )
    return table.sort_values("day", kind="stable", ignore_index=True)


def daily_frame(days: Days, batteries: list[str], by_series: Mapping[str, Floats]) -> pd.DataFrame:
    """Build the columns of daily.csv, from each series' values by day (rows) and battery (columns)."""
    keys = {
        "day": np.repeat(days.astype("datetime64[s]"), len(batteries)),
        "battery": pd.Index(batteries).take(np.tile(np.arange(len(batteries)), len(days))),
    }
    columns = {column_name(series): values.ravel() for series, values in by_series.items()}
    return pd.DataFrame(keys | columns, copy=False)
