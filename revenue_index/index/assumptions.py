"""Assumptions that follow from other settings, and so move unasked when batteries or settings are compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from revenue_index.catalogue import MARKETS, headline_market
from revenue_index.config import Battery, Settings
from revenue_index.config.battery import LIFETIME_KEYS
from revenue_index.config.settings import ageing_cost_eur_per_mwh, series_settings
from revenue_index.index.result import Result
from revenue_index.markets.connection import usual_grid
from revenue_index.markets.mix import measure_room_mwh
from revenue_index.markets.shapes import Valuation
from revenue_index.notices import Notice

ROUNDING = 1e-9  # values that differ by less differ only by rounding


@dataclass(frozen=True)
class ValuedBattery:
    """A battery in one market, with the settings under which it was valued."""

    market: str
    battery: Battery
    settings: Settings
    valuation: Valuation


@dataclass(frozen=True)
class Assumption:
    """Something that a value rests on, and that other settings than its own can move."""

    code: str
    measure: Callable[[ValuedBattery], float]  # NaN where it plays no part
    asked_by: tuple[str, ...]  # whoever varies one of these keys means to move it
    change: str  # with places for its `low` and `high` value
    remedy: str  # with a place for the `afrr_table` of the market's settings

    def notice(self, cause: str, market: str, low: float, high: float) -> Notice:
        """Say that it moves with a cause, such as a setting's name, and how to hold it or to weigh it."""
        change = self.change.format(low=low, high=high)
        afrr_table = _afrr_table(market)
        return Notice(self.code, f"With {cause}, {change}", self.remedy.format(afrr_table=afrr_table))


def _hurdle_eur_per_mwh(valued: ValuedBattery) -> float:
    return ageing_cost_eur_per_mwh(valued.settings, valued.battery) if valued.valuation.passes else math.nan


def _duration_hours(valued: ValuedBattery) -> float:
    return valued.battery.energy_mwh / valued.battery.power_mw


def _passes_in_full_lots(valued: ValuedBattery) -> float:
    return sum(not schedule.limits.partial_trades for schedule in valued.valuation.passes.values())


def _afrr_series(market: str) -> str:
    """Name the series in which a market would sell aFRR capacity."""
    return f"{market}_afrr" if MARKETS[market].stages else "afrr"


def _afrr_table(market: str) -> str:
    """Name the table of the settings that has a market's rule for aFRR."""
    planned = MARKETS[market].plans_like or market
    return f"{planned}.afrr" if MARKETS[planned].stages else "markets.afrr"


def _afrr_share(valued: ValuedBattery) -> float:
    """Work out the share of its power that the battery has the energy and the connection to sell as aFRR."""
    if _afrr_series(valued.market) not in valued.valuation.stages:
        return math.nan

    planned = MARKETS[valued.market].plans_like or valued.market
    rule = series_settings(valued.settings, _afrr_series(planned))
    battery = valued.battery
    grid = usual_grid(battery)
    usable_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh * getattr(rule, "capacity_share", 1.0)
    by_energy_mw = usable_mwh / 2 / rule.energy_hours
    by_power_mw = float(np.minimum(grid.reserve_power_mw(battery) * getattr(rule, "power_share", 1.0), grid.reserve_mw))
    most_mw = min(by_energy_mw, by_power_mw)

    if MARKETS[planned].kind == "mix":  # which also sizes it by the energy that it keeps free
        most_mw = min(most_mw, measure_room_mwh(battery) / rule.reserve_hours)
    return float(most_mw / battery.power_mw)


HURDLE = Assumption(
    code="hurdle_moved",
    measure=_hurdle_eur_per_mwh,
    asked_by=("ageing", "ageing_eur_per_mwh", *LIFETIME_KEYS),
    change="the ageing hurdle moves too, between {low:.2f} and {high:.2f} EUR/MWh, and a lower one trades more.",
    remedy="To hold it, give the battery an ageing_eur_per_mwh.",
)
AFRR_SHARE = Assumption(
    code="afrr_share_moved",
    measure=_afrr_share,
    asked_by=("energy_hours", "power_share", "capacity_share", "max_import_mw", "max_export_mw", "max_reserve_mw"),
    change=(
        "the aFRR on offer moves too, between {low:.0%} and {high:.0%} of the power, "
        "by the rule on how many hours of energy each MW needs."
    ),
    remedy="That rule may decide the comparison: try another {afrr_table}.energy_hours, such as 1 in place of 2.",
)
_DURATION = Assumption(
    code="duration_moved",
    measure=_duration_hours,
    asked_by=("energy_mwh",),
    change="the duration moves too, between {low:.3g} and {high:.3g} hours, and each figure is per MW of that power.",
    remedy="To compare whole assets, multiply by power_mw.",
)
_FULL_LOTS = Assumption(
    code="lots_moved",
    measure=_passes_in_full_lots,
    asked_by=("partial_trades",),
    change="trading also changes between full lots and partial trades, which a limit on the connection always allows.",
    remedy="To compare like with like, set partial_trades = true.",
)
ASSUMPTIONS = (HURDLE, AFRR_SHARE, _DURATION, _FULL_LOTS)


def between_batteries(result: Result) -> list[Notice]:
    """Say which assumptions differ between a result's batteries in its headline market, beside their sizes."""
    market = headline_market(result.markets).name
    valued = [
        ValuedBattery(market, battery, result.settings, result.valuations[name, market])
        for name, battery in result.settings.batteries.items()
        if (name, market) in result.valuations
    ]

    notices = []
    for assumption in (HURDLE, AFRR_SHARE):
        measures = [assumption.measure(battery) for battery in valued]
        if measures and np.ptp(measures) > ROUNDING:
            notices.append(assumption.notice("the battery", market, min(measures), max(measures)))
    return notices
