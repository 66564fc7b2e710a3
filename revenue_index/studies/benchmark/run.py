"""Setting like against like: the actual revenue, the index, and what the asset could achieve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Days
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import column_name, headline_market
from revenue_index.config import Battery, Settings
from revenue_index.config.base import flatten
from revenue_index.config.battery import standard_batteries
from revenue_index.config.connection import CurtailedConnection
from revenue_index.config.settings import Batteries, changed, series_settings, with_batteries
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.index.compute import compute_days, markets_to_value
from revenue_index.markets.valuation import priced_days
from revenue_index.notices import texts
from revenue_index.prices.model import Prices
from revenue_index.studies.benchmark.actual import Actual, read_actual
from revenue_index.studies.benchmark.outages import read_outages
from revenue_index.studies.benchmark.owner_table import Source
from revenue_index.verification.audit import audit

# From the index down to the actual revenue: each step's cost, and the column that it leads to.
GAPS = {"connection": "connected", "outages": "achievable", "rest": "actual"}
# The batteries that are valued, as messages call them, and their columns.
_CASES = {"without limits": "index", "with its connection": "connected", "with its outages": "achievable"}
# A capture outside this range more likely comes from a wrong size or unit than from trading.
_BELIEVABLE = (0.05, 2.0)


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What `benchmark` returns. All amounts are in EUR per MW installed."""

    monthly: pd.DataFrame  # the columns of benchmark.csv
    gaps: pd.DataFrame  # by month: how much of the index is lost to the connection, to outages, and to the rest
    total: pd.Series  # the columns of both, over all months
    warnings: tuple[str, ...]  # among them, what was left out
    name: str
    battery: Battery
    market: str
    prices: Prices
    settings: Settings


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
) -> Benchmark:
    """Set an asset's actual revenue against the index, by month and in total.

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
    first_day, last_day : day
        Both included. By default, all that `actual` covers.

    Examples
    --------
    >>> actual = pd.DataFrame({"month": ["2025-01", "2025-02"], "revenue_eur": [90_000, 85_000]})
    >>> site = {"site": ri.Battery(energy_mwh=20, power_mw=10)}
    >>> ri.benchmark(ri.generate_prices(), actual, site).monthly["days"].tolist()
    [31, 28]
    """
    settings, warnings = _one_battery(settings, battery)
    ((name, asset),) = settings.batteries.items()
    market = headline_market(markets_to_value(prices, market, settings)).name
    known, bounds = read_actual(actual, settings), calendar.to_bounds(first_day, last_day)
    changes, outage_warnings = ((), ()) if limits is None else read_outages(limits, settings)
    daily_eur, left_out = _comparable(known, priced_days(prices, market, settings), *bounds)

    curtailed = CurtailedConnection(**dict(asset.connection or {}), changes=changes)
    connections = dict(zip(_CASES, (None, asset.connection, curtailed), strict=True))
    cases = {label: asset.model_copy(update={"connection": each}) for label, each in connections.items()}
    result = compute_days(prices, changed(settings, batteries=cases), [market], calendar.as_days(daily_eur.index))
    if not audit(result).empty:
        raise RevenueIndexError("a value failed the audit.", "Run `revenue-index verify`, and report the fault.")
    daily = result.daily.pivot(index="day", columns="battery", values=column_name(market)).rename(columns=_CASES)
    daily = daily.assign(actual=daily_eur.to_numpy() / asset.power_mw, days=1)
    sums = daily.groupby(daily.index.strftime("%Y-%m")).sum()
    monthly, total = _figures(sums).rename_axis("month").reset_index(), _figures(sums.sum().to_frame().T).iloc[0]

    warnings += [*known.warnings, *texts(outage_warnings), *left_out, *result.warnings]
    if own := other_terms(settings, market):
        warnings.append(f"the index is not on its usual terms: {'; '.join(own)}.")
    warnings += _doubts(monthly, total, asset, has_limits=limits is not None)
    gap_columns = [column_name(gap) for gap in GAPS]
    gaps = monthly[["month", *gap_columns]]
    return Benchmark(
        monthly.drop(columns=gap_columns), gaps, total, tuple(warnings), name, asset, market, prices, settings
    )


def _doubts(monthly: pd.DataFrame, total: pd.Series, asset: Battery, has_limits: bool) -> list[str]:
    """Outcomes that more likely come from a slip in the owner's tables than from trading."""
    doubts = []
    if has_limits and total[column_name("outages")] == 0:
        doubts.append(
            "no row of the limits costs anything on the compared days. Check their dates, and that they are in MW."
        )
    if len(
        idle := monthly.loc[(monthly[column_name("actual")] == 0) & (monthly[column_name("achievable")] > 0), "month"]
    ):
        doubts.append(
            f"a revenue of exactly 0 counts in {', '.join(idle)}. If it is not known yet, leave its cell empty."
        )
    if not _BELIEVABLE[0] <= total["capture"] <= _BELIEVABLE[1] and not np.isnan(total["capture"]):
        doubts.append(
            f"a capture of {total['capture']:.0%} is hard to believe. Check that the revenue is the whole asset's, "
            f"in EUR, and that its power is {asset.power_mw:g} MW."
        )
    return doubts


def other_terms(settings: Settings, market: str) -> list[str]:
    """The market's settings that differ from the defaults, such as a capture rate."""
    usual, own = (
        {"ageing": each.ageing, market: series_settings(each, market).model_dump()} for each in (Settings(), settings)
    )
    return [f"{key} = {value}" for key, value in flatten(own).items() if value != flatten(usual)[key]]


def _one_battery(settings: Settings | None, battery: Battery | Batteries) -> tuple[Settings, list[str]]:
    settings = with_batteries(settings, {"asset": battery} if isinstance(battery, Battery) else battery)
    if battery is None and settings.batteries == standard_batteries():
        note = (
            "no battery is named, so the asset is taken as 2h2c, with 1 MW and 2 MWh. Describe yours in the settings."
        )
        return with_batteries(settings, "2h2c"), [note]
    if len(settings.batteries) > 1:
        raise InputError(
            "a benchmark is for one battery.", f"Choose one of {', '.join(settings.batteries)} with --battery."
        )
    return settings, []


def _comparable(
    actual: Actual, priced: Days, first: np.datetime64 | None, last: np.datetime64 | None
) -> tuple[pd.Series, list[str]]:
    """The revenue on each day that both sides have in full, and what is left out. A month is spread over its days."""
    after = actual.periods[-1] + np.timedelta64(1, "M" if actual.is_monthly else "D")
    days = calendar.day_range(actual.periods[0].astype("datetime64[D]"), after.astype("datetime64[D]") - ONE_DAY)
    periods = days.astype(actual.periods.dtype)
    period = np.unique(periods, return_inverse=True)[1]

    def whole(has_day: Bools) -> Bools:
        return ~np.isin(period, period[~has_day])

    within = (days >= (days[0] if first is None else first)) & (days <= (days[-1] if last is None else last))
    chosen = whole(within)
    has_actual, has_index = (
        np.isin(periods, actual.periods[~np.isnan(actual.revenue_eur)]),
        whole(np.isin(days, priced)),
    )
    kept = chosen & has_actual & has_index
    if not kept.any():
        raise InputError(
            f"no chosen {'whole month' if actual.is_monthly else 'day'} has both an actual revenue and all its prices.",
            f"The revenue covers {days[0]} to {days[-1]}, and the prices {calendar.describe_days(priced) or 'no day'}. "
            "Add prices, or choose another --market.",
        )
    left_out = []
    if (cut := within & ~chosen).any():
        left_out.append(
            f"left out, as the chosen days are only a part: {', '.join(map(str, np.unique(periods[cut])))}."
        )
    if (lacking := chosen & ~has_actual).any():
        left_out.append(f"left out, as there is no actual revenue: {calendar.describe_days(days[lacking], 50)}.")
    if (lacking := chosen & has_actual & ~has_index).any():
        reason = f"the index lacks {calendar.describe_days(np.setdiff1d(days[lacking], priced), 50)}"
        months = ", ".join(map(str, np.unique(periods[lacking])))
        left_out.append(f"left out: {months}, as {reason}." if actual.is_monthly else f"left out, as {reason}.")
    revenue_eur = actual.revenue_eur[actual.periods.searchsorted(periods[kept])] / np.bincount(period)[period[kept]]
    return pd.Series(revenue_eur, days[kept].astype("datetime64[s]")), left_out


def _figures(sums: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"days": sums["days"].astype(int)})
    for case in ("actual", "index", "achievable"):
        table[column_name(case)] = sums[case]
    table["capture"] = sums["actual"] / sums["achievable"].where(sums["achievable"] > 0)
    for (gap, lower), upper in zip(GAPS.items(), ("index", *GAPS.values()), strict=False):
        table[column_name(gap)] = sums[upper] - sums[lower]
    return table
