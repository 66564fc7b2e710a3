"""An asset's actual revenue against the index, against what it could achieve, and against the backtest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.calendar import DayLike
from revenue_index.catalogue import BACKTEST, MARKETS, column_name, headline_market
from revenue_index.config import Battery, Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import standard_batteries
from revenue_index.config.connection import CurtailedConnection
from revenue_index.config.settings import Batteries, changed, markets_in, series_settings, with_batteries
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.index.compute import compute_days, left_out_notices, markets_to_value
from revenue_index.index.result import Result
from revenue_index.markets.valuation import priced_days, tighter_limit_sentence
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices
from revenue_index.studies.benchmark.actual import read_actual
from revenue_index.studies.benchmark.days import compared_days
from revenue_index.studies.benchmark.outages import read_outages
from revenue_index.studies.benchmark.owner_table import Source
from revenue_index.verification.audit import audit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The parts of the gap from the index down to the actual revenue, each with the amounts above and below it.
GAPS = {"connection": ("index", "connected"), "outages": ("connected", "achievable"), "rest": ("achievable", "actual")}
# The amounts that are computed, with the names that messages give their batteries.
_CASES = {"index": "without limits", "connected": "with its connection", "achievable": "with its outages"}
_MONTHLY = ["month", "days", *map(column_name, ("actual", "index", "achievable")), "capture", column_name(BACKTEST)]
_GAP_COLUMNS = ["month", *map(column_name, (*GAPS, "above_backtest")), "progress"]
# A capture outside this range more likely comes from a wrong size or unit than from trading.
_BELIEVABLE = (0.05, 2.0)
_NOTICEABLE_EUR_PER_MW = 0.5  # less is printed as 0


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What `benchmark` returns. All amounts are in EUR per MW installed."""

    monthly: pd.DataFrame  # the columns of benchmark.csv
    # By month: what is lost to the connection, to outages and to the rest; how far the actual revenue lies above the
    # backtest; and its `progress` from the backtest (0) to the achievable mix (1).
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

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a reader of these figures should know, such as the days that were left out."""
        return texts(self.notices)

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
    """Return an asset's actual revenue beside the index and the backtest, by month and in total.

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
    first_day, last_day : day
        Both included. By default, all that `actual` covers. A `first_day` within the first month of a table by
        month is the day on which the asset began.
    exact : bool
        Take each day's optimum in place of the greedy result, as `compute` does. Use it to value a connection.

    Returns
    -------
    Benchmark
        With the tables `monthly` and `gaps`, the sums `total` and `against_backtest`, and `warnings`.

    Examples
    --------
    >>> actual = pd.DataFrame({"month": ["2025-02", "2025-03"], "revenue_eur": [90_000, 85_000]})
    >>> site = {"site": ri.Battery(energy_mwh=20, power_mw=10)}
    >>> ri.benchmark(ri.generate_prices(), actual, site).monthly["days"].tolist()
    [28, 31]
    """
    settings, notices = _choose_battery(settings, battery)
    ((name, asset),) = settings.batteries.items()
    market = headline_market(markets_to_value(prices, market, settings)).name
    revenue, bounds = read_actual(actual, settings), calendar.to_bounds(first_day, last_day)
    changes, outage_notices = ((), ()) if limits is None else read_outages(limits, settings)
    daily_eur, day_notices = compared_days(revenue, priced_days(prices, market, settings), *bounds)
    notices += [*revenue.notices, *outage_notices, *day_notices]

    curtailed = CurtailedConnection(**dict(asset.connection or {}), changes=changes)
    connections = {"index": None, "connected": asset.connection, "achievable": curtailed}
    cases = {_CASES[case]: asset.model_copy(update={"connection": each}) for case, each in connections.items()}
    result = _compute(prices, changed(settings, batteries=cases), market, daily_eur.index, exact)
    values = result.daily.pivot(index="day", columns="battery", values=column_name(market))
    daily = pd.DataFrame({case: values[label] for case, label in _CASES.items()})
    daily[BACKTEST], backtest_notices = _backtest(result)
    daily = daily.assign(actual=daily_eur.to_numpy() / asset.power_mw, days=1)

    sums = daily.groupby(daily.index.strftime("%Y-%m")).agg(lambda days: days.sum(skipna=False))
    months = _figures(sums, market).rename_axis("month").reset_index()
    total, against_backtest = (
        _figures(some.sum(skipna=False, min_count=1).to_frame().T, market).iloc[0] for some in (sums, sums.dropna())
    )
    notices += [*result.notices, *backtest_notices]
    if own := _unusual_settings(settings, [market, *[BACKTEST] * bool(against_backtest["days"])]):
        notices.append(Notice("unusual_settings", f"the index is not on its usual terms: {'; '.join(own)}."))
    notices += _limit_notices(months, market, asset, has_outages=limits is not None, exact=exact)
    notices += _capture_notices(months, total["capture"], asset)
    figures = months[_MONTHLY], months[_GAP_COLUMNS], total, against_backtest
    return Benchmark(*figures, tuple(dict.fromkeys(notices)), name, asset, market, prices, settings, exact)


def _choose_battery(settings: Settings | None, battery: Battery | Batteries) -> tuple[Settings, list[Notice]]:
    """Return the settings with just the asset's battery, and a notice if that had to be assumed."""
    settings = with_batteries(settings, {"asset": battery} if isinstance(battery, Battery) else battery)
    if battery is None and settings.batteries == standard_batteries():
        problem = "no battery is named, so the asset is taken as 2h2c, with 1 MW and 2 MWh."
        return with_batteries(settings, "2h2c"), [Notice("battery_assumed", problem, "Describe yours in the settings.")]
    if len(settings.batteries) > 1:
        raise InputError(
            "a benchmark is for one battery.", f"Choose one of {', '.join(settings.batteries)} with --battery."
        )
    return settings, []


def _compute(prices: Prices, settings: Settings, market: str, days: pd.Index, exact: bool = False) -> Result:
    """Return the market's values on the days, once they have passed the audit."""
    result = compute_days(prices, settings, [market], calendar.as_days(days), exact=exact)
    if not audit(result).empty:
        raise RevenueIndexError("a value failed the audit.", "Run `revenue-index verify`, and report the fault.")
    return result


def _backtest(index: Result) -> tuple[pd.Series | float, list[Notice]]:
    """Return the backtest on the result's days, with the asset's connection and outages, and why any day lacks it."""
    prices, settings = index.prices, with_batteries(index.settings, _CASES["achievable"])
    if not markets_in(prices.bidding_zone, BACKTEST, settings):
        return np.nan, []
    if not len(priced_days(prices, BACKTEST, settings)):
        return np.nan, list(left_out_notices(prices, BACKTEST, settings))
    result = _compute(prices, settings, BACKTEST, pd.Index(index.days))
    values = result.daily.set_index("day")[column_name(BACKTEST)]
    # Its notices about the battery would repeat those of the index.
    notices = [notice for notice in result.notices if notice not in result.battery_notices]
    if values.hasnans:
        lacking = calendar.as_days(values.index[values.isna()])
        problem = (
            f"there is no backtest for {', '.join(map(str, np.unique(lacking.astype('datetime64[M]'))))}, as it has "
            f"no value on {calendar.describe_days(lacking)}."
        )
        notices.append(Notice("no_backtest", problem, "It needs the prices of each day and of the day before."))
    return values, notices


def _figures(sums: pd.DataFrame, market: str) -> pd.DataFrame:
    """Return the columns of `monthly` and `gaps`, from the days and amounts summed over each period."""
    actual, achievable, backtest = sums["actual"], sums["achievable"], sums[BACKTEST]
    # Only the mix is the backtest with perfect foresight. Another market differs from it in more than that.
    has_room = (achievable - backtest > _NOTICEABLE_EUR_PER_MW) & (market == MARKETS[BACKTEST].plans_like)
    return pd.DataFrame(
        {
            "days": sums["days"].fillna(0).astype(int),
            **{column_name(amount): sums[amount] for amount in ("actual", "index", "achievable")},
            "capture": actual / achievable.where(achievable > 0),
            **{column_name(gap): sums[upper] - sums[lower] for gap, (upper, lower) in GAPS.items()},
            column_name(BACKTEST): backtest,
            column_name("above_backtest"): actual - backtest,
            "progress": (actual - backtest) / (achievable - backtest).where(has_room),
        }
    )


def _unusual_settings(settings: Settings, markets: list[str]) -> list[str]:
    """Return the markets' settings that differ from the defaults, each like "fcr.capture_rate = 0.5"."""
    usual, own = (
        flatten({"ageing": each.ageing} | {market: series_settings(each, market).model_dump() for market in markets})
        for each in (Settings(), settings)
    )
    return [f"{key} = {value}" for key, value in own.items() if value != usual[key]]


def _limit_notices(
    months: pd.DataFrame, market: str, asset: Battery, *, has_outages: bool, exact: bool
) -> Iterator[Notice]:
    """Yield a notice wherever the connection or the outages do not cost what an owner would expect."""
    if MARKETS[market].kind == "spread":
        if asset.connection or has_outages:
            problem = f"{market} ignores the connection and outages, as it is only a spread of prices."
            yield Notice("limits_ignored", problem, "To value them, choose another --market, such as da.")
        return
    if has_outages and not months[column_name("outages")].any():
        problem = "no row of the limits costs anything on the compared days."
        yield Notice("free_outages", problem, "Check their dates, and that they are in MW.")
    for gap, cause, limit in (
        ("connection", "the connection comes", "connection"),
        ("outages", "outages come", "limit"),
    ):
        if gaining := _list_months(months, months[column_name(gap)] < -_NOTICEABLE_EUR_PER_MW):
            why = tighter_limit_sentence(limit, market, exact=exact)
            yield Notice("limit_gains", f"{cause} out as a gain in {gaining}. {why}")


def _capture_notices(months: pd.DataFrame, total_capture: float, asset: Battery) -> Iterator[Notice]:
    """Yield a notice for each outcome that more likely comes from a slip in the owner's tables than from trading."""
    actual, achievable, capture = months[column_name("actual")], months[column_name("achievable")], months["capture"]
    if idle := _list_months(months, (actual == 0) & (achievable > 0)):
        problem = f"a revenue of exactly 0 counts in {idle}."
        yield Notice("zero_revenue", problem, "If it is not known yet, leave its cell empty.")
    if impossible := _list_months(months, (actual > 0) & (achievable == 0)):
        problem = f"there is revenue in {impossible}, when nothing was achievable."
        yield Notice("revenue_in_outage", problem, "Check the limits, and when the last of them ends.")
    lowest, highest = _BELIEVABLE
    if len(odd := months[((capture < lowest) | (capture > highest)) & (actual != 0)]):
        listed = ", ".join(f"{row.capture:.0%} in {row.month}" for row in odd.itertuples())
        remedy = (
            "Check the revenue and the outages there. If the asset began within a month, give that day with --from."
        )
        yield Notice("odd_month", f"the capture is {listed}.", remedy)
    if total_capture < lowest or total_capture > highest:
        remedy = f"Check that the revenue is the whole asset's, in EUR, and that its power is {asset.power_mw:g} MW."
        yield Notice("odd_capture", f"a capture of {total_capture:.0%} is hard to believe.", remedy)


def _list_months(months: pd.DataFrame, chosen: pd.Series) -> str:
    return ", ".join(months.loc[chosen, "month"])
