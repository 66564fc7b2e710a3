"""The index's markets, products and settings, as they are offered to the other models."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from revenue_index.arrays import Ints, containing
from revenue_index.catalogue import BY_GATE, LABELS, MARKETS, STAGES
from revenue_index.config import Battery
from revenue_index.config.markets import Afrr, Fcr, Wholesale
from revenue_index.config.settings import series_settings
from revenue_index.index.result import Result
from revenue_index.markets.connection import GridLimits, grid_over
from revenue_index.markets.limits import battery_limits
from revenue_index.markets.reserves import power_sold_mw
from revenue_index.markets.shapes import Capacity, Pass
from revenue_index.models.common import GridBattery, StepPrices
from revenue_index.prices.model import MarketPrices
from revenue_index.studies.comparison.rows import LeftOutError

_SHARES = {"power_share", "capacity_share"}


@dataclass(frozen=True, eq=False)
class WholesaleOffer:
    """A wholesale market in which a model may trade."""

    products: MarketPrices  # as long as its delivery_hours make them
    settings: Wholesale

    @property
    def label(self) -> str:
        return LABELS[self.products.market]

    def by_step(self, start_s: Ints) -> StepPrices:
        """Look up the market's price and product in each of the steps."""
        product = containing(self.products.start_s, start_s)
        return StepPrices(self.products.price[product], product)

    def battery_share(self, battery: Battery) -> GridBattery:
        """Work out the part of the battery that this market's shares and the connection leave for trading."""
        limits = battery_limits(battery, self.settings, 0.0, grid_over(battery, self.products))
        if np.ptp(limits.charge_mw) or np.ptp(limits.discharge_mw):
            raise LeftOutError("it cannot follow a connection whose limits change with time")

        part = {
            "power_mw": float(np.max(limits.charge_mw)) / battery.efficiency,
            "discharge_mw": float(np.max(limits.discharge_mw)) * battery.efficiency,
            "min_mwh": limits.low_mwh,
            "max_mwh": limits.high_mwh,
        }
        return GridBattery.from_battery(battery).model_copy(update=part)  # unchecked, as a share may be zero


@dataclass(frozen=True, eq=False)
class ReserveOffer:
    """A reserve that a model may sell."""

    blocks: MarketPrices
    settings: Fcr | Afrr
    buffer_hours: float  # kept free at each end of the SOC range, for each MW sold

    @property
    def label(self) -> str:
        return LABELS[self.blocks.market]

    def most_mw(self, battery: Battery) -> float:
        """Compute the most that the index would sell of this reserve, without a limit from the connection."""
        return float(power_sold_mw(battery, self.settings, GridLimits()))


@dataclass(frozen=True, eq=False)
class OfferedMarkets:
    """The markets that a model may use."""

    wholesale: list[WholesaleOffer]  # in the order in which they close
    fcr: ReserveOffer | None
    afrr: ReserveOffer | None

    @property
    def reserves(self) -> list[ReserveOffer]:
        return [reserve for reserve in (self.fcr, self.afrr) if reserve]


def find_stack(result: Result) -> str | None:
    """Find the stack whose fixed shares are set against free ones, if the result has one."""
    return next((market for market in result.markets if MARKETS[market].kind == "stack"), None)


def usual_offer(result: Result, battery_name: str) -> OfferedMarkets:
    """Choose the markets for the other models.

    A market that is only computed on request is offered only if no default market trades. So asking for one more
    market does not move the other models' rows.
    """
    default_markets = [market for market in result.markets if MARKETS[market].is_default]
    offer = build_offer(result, battery_name, default_markets)
    default_wholesale = [market for market in offer.wholesale if MARKETS[market.products.market].is_default]
    if default_wholesale:
        return OfferedMarkets(default_wholesale, offer.fcr, offer.afrr)
    if offer.wholesale:
        return offer
    return build_offer(result, battery_name, result.markets)


def build_offer(result: Result, battery_name: str, markets: Iterable[str]) -> OfferedMarkets:
    """Collect all that these markets trade or sell, each with the settings of the first series that does so."""
    stages: dict[str, Pass | Capacity] = {}
    for market in markets:
        valuation = result.valuations[battery_name, market]
        if not valuation.follows_rule:  # a fixed rule has no settings that a model could use
            stages |= valuation.chosen

    wholesale: dict[str, WholesaleOffer] = {}
    reserves: dict[type, ReserveOffer] = {}
    markets_before_stages = sorted(stages, key=lambda series: series in STAGES)
    for series in markets_before_stages:
        stage = stages[series]
        market = stage.products.market
        settings = _market_settings(result, series, market)
        if isinstance(stage, Pass) and isinstance(settings, Wholesale):
            wholesale.setdefault(market, WholesaleOffer(stage.products, settings))
        elif isinstance(stage, Capacity) and isinstance(settings, Fcr | Afrr):
            buffer_hours = _buffer_hours(result, stages, market)
            reserves.setdefault(type(settings), ReserveOffer(stage.products, settings, buffer_hours))

    by_gate = [wholesale[market] for market in BY_GATE if market in wholesale]
    return OfferedMarkets(by_gate, reserves.get(Fcr), reserves.get(Afrr))


def _market_settings(result: Result, series: str, market: str) -> object:
    """Look up the settings with which a series uses a market. A stage's shares are left for the models to choose."""
    market_settings = series_settings(result.settings, market)
    if series == market:
        return market_settings

    settings_class = type(market_settings)
    stage_settings = series_settings(result.settings, series)
    return settings_class(**stage_settings.model_dump(include=set(settings_class.model_fields) - _SHARES))


def _buffer_hours(result: Result, stages: dict[str, Pass | Capacity], market: str) -> float:
    """Look up a reserve's buffer. Only the stages that sell it have one, and a compared stage is preferred."""
    selling = [series for series, stage in STAGES.items() if stage.key == market]
    compared = [series for series in selling if series in stages]
    series = compared[0] if compared else selling[0]
    return float(series_settings(result.settings, series).reserve_hours)
