"""An asset's actual revenue against the index, against what it could achieve, and against the backtest."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.calendar import DayLike
from revenue_index.catalogue import BACKTEST, MARKETS, column_name, headline_market
from revenue_index.config import Battery, Settings
from revenue_index.config.connection import CurtailedConnection
from revenue_index.config.owner import AssetTerms
from revenue_index.config.settings import Batteries, changed, markets_in, with_batteries
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days, left_out_notices, markets_to_value
from revenue_index.index.result import Result
from revenue_index.markets.valuation import inputs_on, priced_days
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices
from revenue_index.studies.benchmark.actual import read_actual
from revenue_index.studies.benchmark.days import compared_days
from revenue_index.studies.benchmark.notices import (
    NOTICEABLE_EUR_PER_MW,
    capture_notices,
    limit_notices,
    settings_notices,
    terms_notices,
)
from revenue_index.studies.benchmark.outages import Changes, read_outages
from revenue_index.studies.benchmark.owner_table import Source
from revenue_index.studies.connection_cost import ConnectionCost, ConnectionCosts
from revenue_index.studies.owner import audited, choose_own_batteries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The parts of the gap from the index down to the actual revenue, each with the amounts above and below it.
_GAPS = {
    "connection": ("index", "connected"),
    "outages": ("connected", "available"),
    "fee": ("available", "achievable"),
    "rest": ("achievable", "actual"),
}
# Each of these amounts is computed for a variant of the asset. Messages call the variants by these names.
_VARIANT_NAMES = {"index": "without limits", "connected": "with its connection", "available": "with its outages"}
_MAIN_AMOUNTS = ("actual", "index", "achievable")
_MONTHLY_COLUMNS = ["month", "days", *map(column_name, _MAIN_AMOUNTS), "capture", column_name(BACKTEST)]
_GAP_COLUMNS = [
    "month",
    *map(column_name, ("connection", "outages", "rest", "above_backtest")),
    "progress",
    column_name("fee"),
]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What `benchmark` returns. All amounts are in EUR per MW installed."""

    monthly: pd.DataFrame  # the columns of benchmark.csv
    # By month: what is lost to the connection, to outages and to the rest; how far the actual revenue lies above the
    # backtest; its `progress` from the backtest (0) to the achievable mix (1); and the optimiser's fee.
    gaps: pd.DataFrame
    total: pd.Series  # the columns of both, over all months
    against_backtest: pd.Series  # the same, over the months that have a backtest
    notices: tuple[Notice, ...]
    name: str
    battery: Battery
    market: str
    prices: Prices
    settings: Settings
    exact: bool
    # Both ends of the range of what the connection costs, if the market is a mix that sells aFRR.
    connection_cost: ConnectionCost | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a reader of these figures should know, such as the days that were left out."""
        return texts(self.notices)

    @property
    def causes(self) -> list[str]:
        """List the causes of the gap from the index down to the actual revenue. The fee is one only if it is set."""
        return [cause for cause in _GAPS if cause != "fee" or self.settings.asset.optimiser_fee]

    def _repr_html_(self) -> str:
        return display.to_html(self)

    def plot(self, kind: str = "monthly", *, ax: "Axes | None" = None) -> "Axes":
        """Plot the actual revenue and its gap to the index, by cause.

        Parameters
        ----------
        kind : {"monthly", "total"}
            Each month with its backtest, or the total from the index down to the actual revenue.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> actual = pd.DataFrame({"month": ["2025-02"], "revenue_eur": [9_000]})
        >>> ri.benchmark(ri.generate_prices(), actual, "2h2c").plot().get_ylabel()
        'kEUR/MW'
        """
        return display.plot(self, ax, kind=kind)


def benchmark(
    prices: Prices,
    actual: Source,
    battery: Battery | Batteries = None,
    market: str | None = None,
    *,
    limits: Source | None = None,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    exact: bool = False,
) -> Benchmark:
    """Set an asset's actual revenue beside the index and the backtest, by month and in total.

    Parameters
    ----------
    prices : Prices
    actual : path or DataFrame
        With the columns `day` or `month`, and `revenue_eur`: the whole asset's revenue [EUR].
    battery : Battery, name, or one battery by name
        By default the settings' own battery.
    market : str
        By default the mix, or day-ahead in a zone without reserves.
    limits : path or DataFrame
        Outages and curtailments: `start`, `max_import_mw` and `max_export_mw` [MW]. A row holds until the next.
    settings : Settings, optional
        Their `asset` takes the optimiser's fee off the achievable revenue and the backtest, and also the
        availability, unless `limits` gives the real outages.
    first_day, last_day : day
        Both included. By default, all that `actual` covers. A `first_day` within the first month of a table by
        month is the day on which the asset began.
    exact : bool
        Take each day's optimum in place of the greedy result, as `compute` does. Use it to value a connection.

    Returns
    -------
    Benchmark
        With the tables `monthly` and `gaps`, the sums `total` and `against_backtest`, and `warnings`. For the
        mix behind a connection, `connection_cost` has its exact cost after ageing under both rules for aFRR.

    Examples
    --------
    >>> actual = pd.DataFrame({"month": ["2025-02", "2025-03"], "revenue_eur": [90_000, 85_000]})
    >>> site = {"site": ri.Battery(energy_mwh=20, power_mw=10)}
    >>> ri.benchmark(ri.generate_prices(), actual, site).monthly["days"].tolist()
    [28, 31]
    """
    settings, notices = _choose_battery(settings, battery)
    (name,) = settings.batteries
    asset = settings.batteries[name]
    market = headline_market(markets_to_value(prices, market, settings)).name

    # Read the owner's tables, and find the days to compare.
    revenue = read_actual(actual, settings)
    notices += revenue.notices
    first, last = calendar.to_bounds(first_day, last_day)
    outages: Changes = ()
    if limits is not None:
        outages, outage_notices = read_outages(limits, settings)
        notices += outage_notices
    actual_eur, day_notices = compared_days(revenue, priced_days(prices, market, settings), first, last)
    notices += day_notices

    # Value those days.
    variant_settings = changed(settings, batteries=_variants(asset, outages))
    result = _compute_audited(prices, variant_settings, market, actual_eur.index, exact)
    by_variant = result.daily.pivot(index="day", columns="battery", values=column_name(market))
    daily = pd.DataFrame({amount: by_variant[variant] for amount, variant in _VARIANT_NAMES.items()})
    daily[BACKTEST], backtest_notices = _backtest(result)
    daily = _after_terms(daily, settings.asset, has_outages=limits is not None)
    daily["actual"] = actual_eur.to_numpy() / asset.power_mw
    daily["days"] = 1
    notices += [*result.notices, *backtest_notices]

    # Sum them. A month in which any day lacks the backtest has none.
    sums = daily.groupby(daily.index.strftime("%Y-%m")).agg(lambda days: days.sum(skipna=False))
    months = _figures(sums, market).rename_axis("month").reset_index()
    total = _total_figures(sums, market)
    against_backtest = _total_figures(sums.dropna(), market)

    shown_markets = [market, BACKTEST] if against_backtest["days"] else [market]
    notices += settings_notices(settings, shown_markets)
    notices += terms_notices(settings.asset, has_outages=limits is not None)
    notices += limit_notices(months, market, asset, has_outages=limits is not None, exact=exact)
    notices += capture_notices(months, total["capture"], asset)

    costs = ConnectionCosts(market, inputs_on(prices, market, settings, result.days), threads=None)
    return Benchmark(
        monthly=months[_MONTHLY_COLUMNS],
        gaps=months[_GAP_COLUMNS],
        total=total,
        against_backtest=against_backtest,
        notices=tuple(dict.fromkeys(notices)),
        name=name,
        battery=asset,
        market=market,
        prices=prices,
        settings=settings,
        exact=exact,
        connection_cost=costs.find(asset, settings),
    )


def _choose_battery(settings: Settings | None, battery: Battery | Batteries) -> tuple[Settings, list[Notice]]:
    """Narrow the settings to the asset's battery, with a notice if that had to be assumed."""
    settings, notices = choose_own_batteries(settings, battery)
    if len(settings.batteries) > 1:
        remedy = f"Choose one of {', '.join(settings.batteries)} with --battery."
        raise InputError("a benchmark is for one battery.", remedy, code="several_batteries")
    return settings, notices


def _after_terms(daily: pd.DataFrame, terms: AssetTerms, *, has_outages: bool) -> pd.DataFrame:
    """Take the availability and the fee off the amounts that the actual revenue is measured by."""
    availability = 1.0 if has_outages else terms.availability  # or else downtime would count twice
    kept_share = availability * (1 - terms.optimiser_fee)
    return daily.assign(
        available=availability * daily["available"],
        achievable=kept_share * daily["available"],
        backtest=kept_share * daily[BACKTEST],
    )


def _variants(asset: Battery, outages: Changes) -> dict[str, Battery]:
    """Make three batteries of the asset: without limits, behind its connection, and with its outages too."""
    curtailed = CurtailedConnection(**dict(asset.connection or {}), changes=outages)
    return {
        _VARIANT_NAMES["index"]: asset.model_copy(update={"connection": None}),
        _VARIANT_NAMES["connected"]: asset,
        _VARIANT_NAMES["available"]: asset.model_copy(update={"connection": curtailed}),
    }


def _compute_audited(prices: Prices, settings: Settings, market: str, days: pd.Index, exact: bool = False) -> Result:
    """Compute the market's values on the days, and refuse any that fail the audit."""
    return audited(compute_days(prices, settings, [market], calendar.as_days(days), exact=exact))


def _backtest(index: Result) -> tuple[pd.Series | float, list[Notice]]:
    """Compute the backtest on the index's days, with the asset's connection and outages. Say why any day lacks it."""
    prices = index.prices
    settings = with_batteries(index.settings, _VARIANT_NAMES["available"])
    if not markets_in(prices.bidding_zone, BACKTEST, settings):
        return np.nan, []
    if not len(priced_days(prices, BACKTEST, settings)):
        return np.nan, list(left_out_notices(prices, BACKTEST, settings))

    result = _compute_audited(prices, settings, BACKTEST, pd.Index(index.days))
    values = result.daily.set_index("day")[column_name(BACKTEST)]
    # Its notices about the battery would repeat those of the index.
    notices = [notice for notice in result.notices if notice not in result.battery_notices]
    if values.hasnans:
        lacking = calendar.as_days(values.index[values.isna()])
        months = ", ".join(str(month) for month in np.unique(lacking.astype("datetime64[M]")))
        problem = f"there is no backtest for {months}, as it has no value on {calendar.describe_days(lacking)}."
        notices.append(Notice("no_backtest", problem, "It needs the prices of each day and of the day before."))
    return values, notices


def _figures(sums: pd.DataFrame, market: str) -> pd.DataFrame:
    """Compute the columns of `monthly` and `gaps`, from the days and amounts summed over each period."""
    actual = sums["actual"]
    achievable = sums["achievable"]
    backtest = sums[BACKTEST]

    figures = pd.DataFrame({"days": sums["days"].fillna(0).astype(int)})
    for amount in _MAIN_AMOUNTS:
        figures[column_name(amount)] = sums[amount]
    figures["capture"] = actual / achievable.where(achievable > 0)
    for gap, (upper, lower) in _GAPS.items():
        figures[column_name(gap)] = sums[upper] - sums[lower]

    # Only the mix is the backtest with perfect foresight. Another market differs from it in more than that.
    is_comparable = market == MARKETS[BACKTEST].plans_like
    foresight_gain = achievable - backtest
    has_progress = (foresight_gain > NOTICEABLE_EUR_PER_MW) & is_comparable
    figures[column_name(BACKTEST)] = backtest
    figures[column_name("above_backtest")] = actual - backtest
    figures["progress"] = (actual - backtest) / foresight_gain.where(has_progress)
    return figures


def _total_figures(sums: pd.DataFrame, market: str) -> pd.Series:
    """Compute the same figures for all of these months together."""
    one_row = sums.sum(skipna=False, min_count=1).to_frame().T
    return _figures(one_row, market).iloc[0]
