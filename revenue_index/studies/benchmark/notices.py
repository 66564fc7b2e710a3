"""Warnings about a benchmark whose figures could mislead, or more likely come from a slip in the owner's tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from revenue_index.catalogue import MARKETS, column_name
from revenue_index.config import Battery, Settings
from revenue_index.config.base import flatten
from revenue_index.config.owner import AssetTerms
from revenue_index.config.settings import series_settings
from revenue_index.markets.valuation import tighter_limit_sentence
from revenue_index.notices import Notice

NOTICEABLE_EUR_PER_MW = 0.5  # less is printed as 0
# A capture rate outside this range more likely comes from a wrong size or unit than from trading.
_LOWEST_CAPTURE = 0.05
_HIGHEST_CAPTURE = 2.0


def settings_notices(settings: Settings, markets: list[str]) -> Iterator[Notice]:
    """Warn of the markets' settings that differ from the defaults, each like "fcr.capture_rate = 0.5"."""
    defaults = _flat_settings(Settings(), markets)
    given = _flat_settings(settings, markets)
    unusual = [f"{key} = {value}" for key, value in given.items() if value != defaults.get(key)]
    if unusual:
        yield Notice("unusual_settings", f"the index is not on its usual terms: {'; '.join(unusual)}.")


def _flat_settings(settings: Settings, markets: list[str]) -> dict[str, Any]:
    by_market = {market: series_settings(settings, market).model_dump() for market in markets}
    return flatten({"ageing": settings.ageing, **by_market})


def terms_notices(terms: AssetTerms, *, has_outages: bool) -> Iterator[Notice]:
    """Say what `[asset]` takes off the achievable revenue and the backtest."""
    if terms.optimiser_fee:
        problem = (
            f"the achievable revenue and the backtest are after an optimiser's fee of {100 * terms.optimiser_fee:g} %."
        )
        yield Notice("after_fee", problem, "Check that your revenue is after it too.")

    availability = f"the availability of {100 * terms.availability:g} %"
    if terms.availability < 1 and has_outages:
        problem = f"{availability} is not applied, as the limits give the real outages."
        yield Notice("availability_unused", problem, "Check that they list all of them.")
    elif terms.availability < 1:
        problem = f"{availability} stands for the outages, evenly in every month."
        yield Notice("availability_for_outages", problem, "To use the real ones, give them with --limits.")


def limit_notices(
    months: pd.DataFrame, market: str, asset: Battery, *, has_outages: bool, exact: bool
) -> Iterator[Notice]:
    """Warn wherever the connection or the outages do not cost what an owner would expect."""
    if MARKETS[market].kind == "spread":
        if asset.connection or has_outages:
            problem = f"{market} ignores the connection and outages, as it is only a spread of prices."
            yield Notice("limits_ignored", problem, "To value them, choose another --market, such as da.")
        return

    connection_cost = months[column_name("connection")]
    outage_cost = months[column_name("outages")]
    if has_outages and not outage_cost.any():
        problem = "no row of the limits costs anything on the compared days."
        yield Notice("free_outages", problem, "Check their dates, and that they are in MW.")

    if gaining := _list_months(months, connection_cost < -NOTICEABLE_EUR_PER_MW):
        why = tighter_limit_sentence("connection", market, exact=exact)
        yield Notice("limit_gains", f"the connection comes out as a gain in {gaining}. {why}")
    if gaining := _list_months(months, outage_cost < -NOTICEABLE_EUR_PER_MW):
        why = tighter_limit_sentence("limit", market, exact=exact)
        yield Notice("limit_gains", f"outages come out as a gain in {gaining}. {why}")


def capture_notices(months: pd.DataFrame, total_capture: float, asset: Battery) -> Iterator[Notice]:
    """Warn of each outcome that more likely comes from a slip in the owner's tables than from trading."""
    actual = months[column_name("actual")]
    achievable = months[column_name("achievable")]
    if idle := _list_months(months, (actual == 0) & (achievable > 0)):
        problem = f"a revenue of exactly 0 counts in {idle}."
        yield Notice("zero_revenue", problem, "If it is not known yet, leave its cell empty.")
    if impossible := _list_months(months, (actual > 0) & (achievable == 0)):
        problem = f"there is revenue in {impossible}, when nothing was achievable."
        yield Notice("revenue_in_outage", problem, "Check the limits, and when the last of them ends.")

    is_odd = (months["capture"] < _LOWEST_CAPTURE) | (months["capture"] > _HIGHEST_CAPTURE)
    odd_months = months[is_odd & (actual != 0)]
    if len(odd_months):
        captures = ", ".join(f"{row.capture:.0%} in {row.month}" for row in odd_months.itertuples())
        remedy = (
            "Check the revenue and the outages there. If the asset began within a month, give that day with --from."
        )
        yield Notice("odd_month", f"the capture rate is {captures}.", remedy)

    if total_capture < _LOWEST_CAPTURE or total_capture > _HIGHEST_CAPTURE:
        remedy = f"Check that the revenue is the whole asset's, in EUR, and that its power is {asset.power_mw:g} MW."
        yield Notice("odd_capture", f"a capture rate of {total_capture:.0%} is hard to believe.", remedy)


def _list_months(months: pd.DataFrame, chosen: pd.Series) -> str:
    return ", ".join(months.loc[chosen, "month"])
