"""Replaying history under an owner's offers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR, DayLike
from revenue_index.catalogue import BACKTEST, FIRST_MARKET, MARKETS, choose_markets, column_name, of_kind
from revenue_index.config import Battery, Settings
from revenue_index.config.owner import MERCHANT
from revenue_index.config.settings import Batteries, markets_in
from revenue_index.errors import NothingToValueError, expect
from revenue_index.index.compute import compute_days, days_to_value, left_out_notices, markets_to_value
from revenue_index.markets.valuation import priced_days
from revenue_index.notices import Notice, listed, texts
from revenue_index.prices.model import Prices
from revenue_index.studies.contracts import settlement
from revenue_index.studies.contracts.notices import hindsight_notices, series_notices, span_notices, terms_notices
from revenue_index.studies.contracts.settlement import BatteryHistory, MonthRun, ReplayedMonths
from revenue_index.studies.owner import audited, choose_own_batteries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PREFERRED_MARKETS = (BACKTEST, "mix", FIRST_MARKET)


@dataclass(frozen=True, eq=False, repr=False)
class ContractReplay:
    """What `contracts` returns: what the owner would have kept under each contract, and as a merchant."""

    settings: Settings
    prices: Prices
    market: str
    exact: bool
    days: Days  # those that are replayed, which are the same for all contracts
    replayed: ReplayedMonths
    histories: dict[str, BatteryHistory]  # by battery
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"<ContractReplay of {', '.join(self.names)} on {self.market}, {self.days[0]} to {self.days[-1]}>"

    def _repr_html_(self) -> str:
        return display.to_html(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a reader of these figures should know, such as the days that were left out."""
        return texts(self.notices)

    @property
    def names(self) -> list[str]:
        """List the contracts, with the merchant first."""
        return [MERCHANT, *self.settings.contracts]

    @cached_property
    def kept_eur_per_mw(self) -> dict[tuple[str, str], Floats]:
        """Return what the owner keeps in each month, by battery and contract."""
        asset = self.settings.asset
        kept = {}
        for battery, history in self.histories.items():
            kept[battery, MERCHANT] = settlement.merchant_eur_per_mw(history, asset)
            for name, contract in self.settings.contracts.items():
                kept[battery, name] = settlement.contract_eur_per_mw(contract, self.replayed, history, asset)
        return kept

    @cached_property
    def monthly(self) -> pd.DataFrame:
        """Return the rows of contracts.csv."""
        return self._totals("month").drop(columns="eur")

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """Return each year's sum, per MW and for the whole asset. A part of a year is not annualised."""
        return self._totals("year").astype({"year": int})

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Return a row for each battery and contract, with its annualised mean and its worst periods."""
        return pd.DataFrame([self._summary_row(battery, name) for battery, name in self.kept_eur_per_mw])

    def reserve_share(self, battery: str) -> float:
        """Compute the share of a battery's revenue that was pay for reserves, or NaN if it earned nothing."""
        history = self.histories[battery]
        revenue = history.revenue.sum()
        return float(history.reserve_pay.sum() / revenue) if revenue > 0 else np.nan

    def plot(self, battery: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Plot what the owner would have kept in each year under each contract.

        Parameters
        ----------
        battery : str, optional
            By default the first.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ri.contracts(ri.generate_prices(), "2h2c", last_day="2025-01-31").plot().get_ylabel()
        'kEUR/MW'
        """
        return display.plot(self, ax, battery=battery)

    def _totals(self, length: str) -> pd.DataFrame:
        rows = []
        for period in self.replayed.periods(length):
            days = int(period.total(self.replayed.days))
            for (battery, name), kept in self.kept_eur_per_mw.items():
                eur_per_mw = period.total(kept)
                eur = eur_per_mw * self.settings.batteries[battery].power_mw
                rows.append((period.label, battery, name, days, eur_per_mw, eur))
        return pd.DataFrame(rows, columns=[length, "battery", "contract", "days", "eur_per_mw", "eur"])

    def _summary_row(self, battery: str, name: str) -> dict[str, Any]:
        kept = self.kept_eur_per_mw[battery, name]
        power_mw = self.settings.batteries[battery].power_mw
        eur_per_mw_year = kept.sum() / len(self.days) * DAYS_PER_YEAR
        quarter, quarter_eur_per_mw = _worst(self.replayed.whole_quarters(), kept)
        last_month, year_eur_per_mw = _worst(self.replayed.whole_twelve_months(), kept)
        has_paid = self.floor_has_paid(battery, name)
        return {
            "battery": battery,
            "contract": name,
            "days": len(self.days),
            "eur_per_mw_year": eur_per_mw_year,
            "eur_year": eur_per_mw_year * power_mw,
            "equal_toll_eur_per_mw_year": eur_per_mw_year / self.settings.asset.availability,
            "worst_quarter": quarter,
            "worst_quarter_eur_per_mw": quarter_eur_per_mw,
            "worst_quarter_eur": quarter_eur_per_mw * power_mw,
            "worst_twelve_months_to": last_month,
            "worst_twelve_months_eur_per_mw": year_eur_per_mw,
            "worst_twelve_months_eur": year_eur_per_mw * power_mw,
            "floor_paid": sum(has_paid.values()),
            "floor_periods": len(has_paid),
        }

    def floor_has_paid(self, battery: str, name: str) -> dict[MonthRun, bool]:
        """Tell for each period of a floor whether it paid. Any other contract has no such periods."""
        contract = self.settings.contracts.get(name)
        if contract is None or contract.kind != "floor":
            return {}
        shortfalls = settlement.floor_shortfalls(contract, self.replayed, self.histories[battery], self.settings.asset)
        return {period: shortfall > settlement.HALF_CENT for period, shortfall in shortfalls.items()}


def _worst(runs: list[MonthRun], kept: Floats) -> tuple[str, float]:
    """Find the run with the lowest sum, and that sum. Of those that are equal to the cent, the first counts."""
    if not runs:
        return "", np.nan
    worst = min(runs, key=lambda run: round(run.total(kept), 2))
    return worst.label, worst.total(kept)


def contracts(
    prices: Prices,
    batteries: Battery | Batteries = None,
    market: str | None = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    threads: int | None = None,
    exact: bool = False,
) -> ContractReplay:
    """Replay history under each contract of the settings, beside staying merchant. Nothing is forecast.

    Parameters
    ----------
    prices : Prices
    batteries : Battery, batteries by name, or names, optional
        By default the settings' own, or else 2h2c.
    market : str, optional
        The series that stands for the asset's revenue. By default the backtest, or else the mix, or else day-ahead.
    settings : Settings, optional
        With the offers in `contracts`, and the availability and the optimiser's fee in `asset`.
    first_day, last_day, threads, exact : optional
        As for `compute`.

    Returns
    -------
    ContractReplay
        With the tables `monthly`, `yearly` and `summary`, and `warnings`.

    Examples
    --------
    >>> toll = {"kind": "toll", "eur_per_mw_year": 115_000}
    >>> settings = ri.Settings(asset={"availability": 0.97}, contracts={"offer": toll})
    >>> replay = ri.contracts(ri.generate_prices(), "2h2c", settings=settings, last_day="2025-01-31")
    >>> round(float(replay.summary.set_index("contract").at["offer", "eur_per_mw_year"]))
    111550
    """
    expect(prices, Prices, "load_prices(folder) or make_prices(...)")
    settings, notices = choose_own_batteries(settings, batteries)
    if market is None:
        market = _preferred_market(prices, settings, first_day, last_day)
        notices += left_out_notices(prices, BACKTEST, settings)
    (market,) = markets_to_value(prices, market, settings)
    markets = choose_markets([market, *swap_indices(settings)])

    span = days_to_value(prices, [market], settings, first_day, last_day)
    days = _days_with_all_prices(prices, markets, settings, span)
    result = audited(compute_days(prices, settings, markets, days, threads, exact=exact))

    replayed = ReplayedMonths.of(days)
    by_battery = result.daily.groupby("battery", sort=False)
    histories = {str(name): _history(daily, market, swap_indices(settings)) for name, daily in by_battery}

    notices += terms_notices(settings)
    notices += hindsight_notices(market, settings)
    notices += span_notices(span, days, replayed)
    notices += series_notices(market, markets, settings)
    notices += result.notices
    return ContractReplay(settings, prices, market, exact, days, replayed, histories, tuple(notices))


def swap_indices(settings: Settings) -> list[str]:
    """List the markets that the swaps settle on, each once."""
    return list(dict.fromkeys(contract.index for contract in settings.contracts.values() if contract.kind == "swap"))


def _preferred_market(prices: Prices, settings: Settings, first_day: DayLike | None, last_day: DayLike | None) -> str:
    """Choose the first of the preferred markets that has a value in the span, or else the last of them."""
    available = markets_in(prices.bidding_zone, PREFERRED_MARKETS, settings)
    for market in PREFERRED_MARKETS:
        if market in available and _has_value(prices, market, settings, first_day, last_day):
            return market
    return PREFERRED_MARKETS[-1]


def _has_value(prices: Prices, market: str, settings: Settings, first: DayLike | None, last: DayLike | None) -> bool:
    try:
        days_to_value(prices, [market], settings, first, last)
    except NothingToValueError:
        return False
    return True


def _days_with_all_prices(prices: Prices, markets: list[str], settings: Settings, span: Days) -> Days:
    """Find the days of the span on which each of the markets has a value."""
    days: Days = reduce(calendar.common_days, (priced_days(prices, market, settings) for market in markets), span)
    if not len(days):
        raise NothingToValueError(
            f"no chosen day has all the prices for {listed(markets)}.",
            "Add prices, or let the swap settle on another index.",
        )
    return days


def _history(daily: pd.DataFrame, market: str, indices: Iterable[str]) -> BatteryHistory:
    """Sum one battery's daily values by month."""
    sums = daily.drop(columns=["day", "battery"]).groupby(daily["day"].dt.to_period("M")).sum()
    return BatteryHistory(
        revenue=sums[column_name(market)].to_numpy(),
        reserve_pay=sums[[column_name(series) for series in _reserve_series(market)]].sum(axis=1).to_numpy(),
        swap_indices={index: sums[column_name(index)].to_numpy() for index in indices},
    )


def _reserve_series(market: str) -> list[str]:
    """List the series that hold a market's pay for reserves."""
    reserves = of_kind("reserve")
    if market in reserves:
        return [market]
    stages = zip(MARKETS[market].stage_names, MARKETS[market].stages, strict=True)
    return [series for series, stage in stages if stage.key in reserves]
