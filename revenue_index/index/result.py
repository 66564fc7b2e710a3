"""The index for a span of days, with the schedules behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DayLike
from revenue_index.catalogue import SERIES, Markets, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.config.settings import inputs_with_lags, required_inputs
from revenue_index.errors import InputError
from revenue_index.index import periods
from revenue_index.index.dominant_days import dominant_day_notes
from revenue_index.index.full_lots import full_lot_notices
from revenue_index.index.schedules import bids_table, schedule_table, trade_table, uses_table
from revenue_index.markets.shapes import Capacity, Pass, Shape, Valuation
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
        return (
            f"<Result for {self.prices.zone}, {self.days[0]} to {self.days[-1]}, "
            f"batteries {', '.join(self.settings.batteries)}, "
            f"markets {', '.join(self.markets)}{', exact' * self.exact}{', generated prices' * self.prices.generated}>"
        )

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
        valuations = (
            (name, self.valuations.get((name, market))) for name in self.settings.batteries for market in self.markets
        )
        return {(name, series): stage for name, each in valuations if each for series, stage in each.stages.items()}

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
        return bids_table(
            {name: stage for (name, _), stage in self.stages.items() if isinstance(stage, Capacity) and stage.bids}
        )

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """Return which day and market has no value, and why."""
        by_market = {}
        for market in self.markets:
            days = np.setdiff1d(self.days, priced_days(self.prices, market, self.settings), assume_unique=True)
            days = since_it_began(days, market, self.settings, self.prices.bidding_zone)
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
        found = [
            *self.left_out,
            *self.battery_notices,
            *full_lot_notices(self.passes),
            *(Notice("dominant_day", note) for note in dominant_day_notes(self.daily, lead, self.prices.zone)),
            *self.prices.notices,
            *doubt_notices(self.prices, inputs, self.days),
        ]
        return tuple(dict.fromkeys(found))

    @property
    def battery_notices(self) -> list[Notice]:
        """Return the valuations' notices. One that does not hold for every battery names those that it is about."""
        batteries_by_notice: dict[Notice, dict[str, None]] = {}
        for (name, _), valuation in self.valuations.items():
            for notice in valuation.notices:
                batteries_by_notice.setdefault(notice, {})[name] = None
        return [
            notice
            if len(names) == len(self.settings.batteries)
            else replace(notice, problem=f"{notice.problem.removesuffix('.')} ({', '.join(names)}).")
            for notice, names in batteries_by_notice.items()
        ]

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
            raise InputError(f"{market!r} has no uses by block in this result.", "Compute the market mix.")
        table = uses_table(valuation.uses)
        if day is not None:
            table = table[calendar.day_of(valuation.uses.start_s) == calendar.to_day(day)].reset_index(drop=True)
        if table.empty:
            raise InputError(f"{market} has no value on {day} in this result.", "See its gaps.")
        return table

    def _pass(self, battery: str, market: str, day: DayLike | None) -> Pass:
        """Return the schedule that a user asks for, or say why there is none."""
        choose("battery", battery, self.settings.batteries)
        scheduled = [series for name, series in self.passes if name == battery]
        is_valued = market in SERIES and (battery, SERIES[market].name) in self.valuations
        if market not in scheduled and (is_valued or market not in with_stages(self.markets)):
            raise InputError(f"{market!r} has no schedule here.", f"Choose from: {', '.join(scheduled) or '(none)'}.")
        done = self.passes.get((battery, market))
        if done and day is not None:
            done = done.on(np.array([calendar.to_day(day)]))
        if not done or not len(done.products.days):
            raise InputError(f"{market} has no value on {day or 'any day'} in this result.", "See its gaps.")
        return done


def gap_reasons(prices: Prices, market: str, settings: Settings, days: Days) -> list[str]:
    """Return why the market's prices give no value on each day, or nothing if they do give one."""
    by_input = []
    for name, days_before in inputs_with_lags(market, settings, prices.bidding_zone):
        own, needed = prices[name], days - days_before * calendar.ONE_DAY
        prefix = f"{name} on the day before: " if days_before else "" if name == market else f"{name}: "
        reasons = np.full(len(days), f"{prefix}no prices", dtype=object)
        reasons[calendar.is_among(needed, own.days)] = ""
        for row in np.flatnonzero(np.isin(needed, np.array(list(own.incomplete), days.dtype))):
            reasons[row] = prefix + own.incomplete[needed[row]]
        by_input.append(reasons)
    # The day before is named only where the day itself has its prices, which keeps a long gap one span.
    same_day = len(required_inputs([market], settings, prices.bidding_zone))
    return [
        "; ".join(filter(None, reasons[:same_day])) or "; ".join(filter(None, reasons[same_day:]))
        for reasons in zip(*by_input, strict=True)
    ]


def gap_table(by_market: dict[str, tuple[Days, list[str]]]) -> pd.DataFrame:
    """Return the table of gaps, from each market's days without a value and their reasons."""
    days = np.concatenate([NO_DAYS, *(days for days, _ in by_market.values())])
    markets = [market for market, (_, reasons) in by_market.items() for _ in reasons]
    reasons = [reason for _, reasons in by_market.values() for reason in reasons]
    table = pd.DataFrame(
        {
            "day": days.astype("datetime64[s]"),
            "market": pd.Series(markets, dtype=str),
            "reason": pd.Series(reasons, dtype=str),
        }
    )
    return table.sort_values("day", kind="stable", ignore_index=True)


def daily_frame(days: Days, batteries: list[str], by_series: Mapping[str, Floats]) -> pd.DataFrame:
    """Return the columns of daily.csv, from each series' values by day (rows) and battery (columns)."""
    keys = {
        "day": np.repeat(days.astype("datetime64[s]"), len(batteries)),
        "battery": pd.Index(batteries).take(np.tile(np.arange(len(batteries)), len(days))),
    }
    return pd.DataFrame(keys | {column_name(name): values.ravel() for name, values in by_series.items()}, copy=False)
