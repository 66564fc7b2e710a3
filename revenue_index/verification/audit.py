"""An independent check of every schedule and value.

Nothing here comes from `markets`: limits are derived again from the settings, and revenue from the raw
prices, so that a fault there cannot hide itself. Only the schedules and values under test are taken over.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats, Ints
from revenue_index.config import Battery
from revenue_index.config.markets import Afrr, Wholesale
from revenue_index.index.result import Result
from revenue_index.names import STAGES, column_of, inputs_of
from revenue_index.prices.model import MarketPrices

_ENERGY_SLACK = 1e-7  # of the battery's energy; the kernel's own 1e-9 adds up over a day's trades
_MONEY_SLACK_EUR_PER_MW = 1e-5
COLUMNS = ["day", "battery", "market", "check", "excess"]

# A series, a check's name, some days, and by how much each exceeds what is allowed.
_Finding = tuple[str, str, Days, Floats]


def audit(result: Result) -> pd.DataFrame:
    """A row for each failed check; `excess` is in MWh, or in EUR/MW for revenue. Empty if all is well."""
    rows = []
    for name in result.settings.batteries:
        auditor = _Auditor(result, name)
        for series, check, days, excess in (found for market in result.markets for found in auditor.check(market)):
            slack = _MONEY_SLACK_EUR_PER_MW if check == "revenue" else _ENERGY_SLACK * auditor.battery.energy_mwh
            failed = ~(excess <= slack)  # so that NaN fails too
            rows += [(day, name, series, check, by) for day, by in zip(days[failed], excess[failed], strict=True)]
    return pd.DataFrame(rows, columns=COLUMNS)


@dataclass(frozen=True, eq=False)
class _Schedule:
    """A pass's products, with prices looked up afresh."""

    days: Days
    first: Ints
    start_s: Ints
    hours: Floats
    price: Floats
    flow_mwh: Floats

    def daily(self, how: np.ufunc, values: Floats) -> Floats:
        by_day: Floats = how.reduceat(values, self.first)
        return by_day


def _mean_price(prices: MarketPrices, start_s: Ints, hours: Floats) -> Floats:
    """The time-weighted price over each period."""
    first = np.searchsorted(prices.start_s, start_s)
    end = np.searchsorted(prices.start_s, start_s + hours * 3600)
    weighted = np.append(prices.values[:, 0] * prices.hours, 0.0)
    mean: Floats = np.add.reduceat(weighted, np.column_stack([first, end]).ravel())[::2] / hours
    return mean


class _Auditor:
    def __init__(self, result: Result, name: str) -> None:
        self.result, self.name, self.settings = result, name, result.settings
        self.battery: Battery = result.settings.batteries[name]
        self.daily = result.daily[result.daily["battery"] == name]

    def check(self, market: str) -> Iterator[_Finding]:
        days = self.result.days
        for name in inputs_of([market]):
            days = days[np.isin(days, self.result.prices[name].days)]
        battery, markets = self.battery, self.settings.markets
        if not len(days):
            yield self._revenue(market, days, np.empty(0))
        elif market == "fcr":
            sold_mw = battery.power_mw * markets.fcr.power_share / markets.fcr.power_factor
            prices = self.result.prices["fcr"].on(days)
            block_sums = np.add.reduceat(prices.values[:, 0], prices.offsets[:-1])
            yield self._revenue("fcr", days, markets.fcr.capture_rate * sold_mw * block_sums)
        elif market == "afrr":
            yield self._revenue("afrr", days, self._afrr_eur(markets.afrr, days))
        elif market == "cross":
            yield from self._stack(days)
        else:
            yield from self._wholesale(market, getattr(markets, market), self._schedule(market))

    def _values(self, series: str) -> Floats:
        return np.array(self.daily[column_of(series)], dtype=float)

    def _revenue(self, series: str, days: Days, expected_eur: Floats) -> _Finding:
        """Also fails a value on a day without prices, and a day with prices but no value."""
        expected = np.full(len(self.result.days), np.nan)
        expected[np.searchsorted(self.result.days, days)] = expected_eur / self.battery.power_mw
        stated = self._values(series)
        error = np.where(np.isnan(expected) & np.isnan(stated), 0.0, np.abs(stated - expected))
        return series, "revenue", self.result.days, error - 1e-10 * np.abs(np.nan_to_num(expected))

    def _schedule(self, series: str) -> _Schedule:
        done = self.result.passes[self.name, series]
        products = done.products
        price = _mean_price(self.result.prices[series.removeprefix("cross_")], products.start_s, products.hours)
        return _Schedule(products.days, products.offsets[:-1], products.start_s, products.hours, price, done.flow_mwh)

    def _afrr_mw(self, market: Afrr) -> float:
        battery = self.battery
        each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh * market.capacity_share / 2
        return min(each_way_mwh / market.energy_hours, market.power_share * battery.power_mw)

    def _afrr_eur(self, market: Afrr, days: Days) -> Floats:
        prices = self.result.prices["afrr"].on(days)
        day_sums: Floats = np.add.reduceat(prices.values.sum(axis=1) * prices.hours, prices.offsets[:-1])
        return market.capture_rate * self._afrr_mw(market) * day_sums

    def _wholesale(
        self,
        series: str,
        market: Wholesale,
        schedule: _Schedule,
        earlier_mwh: Floats | float = 0.0,
        afrr_mw: float = 0.0,
    ) -> Iterator[_Finding]:
        battery, days, daily = self.battery, schedule.days, schedule.daily
        total_mwh = schedule.flow_mwh + earlier_mwh
        net_mwh = daily(np.add, total_mwh)
        # Taking each day's net flow out first keeps a faulty day from spoiling the following ones.
        closed_mwh = np.nan_to_num(total_mwh)
        closed_mwh[schedule.first[1:]] -= daily(np.add, closed_mwh)[:-1]
        soc = battery.soc_start + np.cumsum(closed_mwh) / battery.energy_mwh

        reserved = afrr_mw * self.settings.cross.afrr.reserve_hours / battery.energy_mwh
        kept = (1 - market.capacity_share) * battery.soc_start
        lowest, highest = (kept + market.capacity_share * end for end in (battery.soc_min, battery.soc_max))
        outside = np.maximum(lowest - soc, soc - highest)
        in_reserve = np.maximum(battery.soc_min + reserved - soc, soc - battery.soc_max + reserved)
        yield series, "soc", days, daily(np.maximum, outside) * battery.energy_mwh
        yield series, "balance", days, np.abs(net_mwh)

        size_mwh = np.maximum(np.abs(total_mwh), np.abs(schedule.flow_mwh))
        yield (series, "dod", days, daily(np.maximum, size_mwh) - battery.depth_of_discharge * battery.energy_mwh)
        yield (
            series,
            "power",
            days,
            daily(np.maximum, size_mwh - battery.power_mw * market.power_share * schedule.hours),
        )
        yield (
            series,
            "cycles",
            days,
            daily(np.add, total_mwh.clip(min=0)) - battery.cycles_per_day * battery.energy_mwh,
        )
        if afrr_mw:
            beyond_power_mwh = np.abs(total_mwh) - (battery.power_mw - afrr_mw) * schedule.hours
            excess_mwh = np.maximum(in_reserve * battery.energy_mwh, beyond_power_mwh)
            yield series, "afrr reservation", days, daily(np.maximum, excess_mwh)

        def bought_mwh(flow_mwh: Floats | float) -> Floats:
            return np.where(np.greater(flow_mwh, 0), flow_mwh / battery.efficiency, flow_mwh * battery.efficiency)

        paid_eur = daily(np.add, schedule.price * (bought_mwh(total_mwh) - bought_mwh(earlier_mwh)))
        yield self._revenue(series, days, -market.capture_rate * paid_eur)

    def _stack(self, days: Days) -> Iterator[_Finding]:
        cross = self.settings.cross
        afrr_mw = self._afrr_mw(cross.afrr)
        da, id1 = self._schedule("cross_da"), self._schedule("cross_id1")
        da_mw = (da.flow_mwh / da.hours)[np.searchsorted(da.start_s, id1.start_s, side="right") - 1]
        yield self._revenue("cross_afrr", days, self._afrr_eur(cross.afrr, days))
        yield from self._wholesale("cross_da", cross.da, da, afrr_mw=afrr_mw)
        yield from self._wholesale("cross_id1", cross.id1, id1, da_mw * id1.hours, afrr_mw)

        gap = np.abs(da.price - _mean_price(self.result.prices["id1"], da.start_s, da.hours))
        captured_mw = cross.financial.capture_rate * cross.financial.power_share * self.battery.power_mw
        yield self._revenue("cross_financial", days, captured_mw * da.daily(np.add, gap * da.hours))
        stages_eur = np.sum([self._values(stage) for stage in STAGES], axis=0) * self.battery.power_mw
        yield self._revenue("cross", days, stages_eur[np.searchsorted(self.result.days, days)])
