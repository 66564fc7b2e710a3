"""The index's markets, products and terms, as the other models get them."""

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
from revenue_index.models.common import GridBattery, Market
from revenue_index.prices.model import MarketPrices
from revenue_index.studies.comparison.rows import LeftOutError

_SHARES = {"power_share", "capacity_share"}


@dataclass(frozen=True, eq=False)
class Trading:
    """A wholesale market."""

    products: MarketPrices  # as long as its delivery_hours make them
    terms: Wholesale

    @property
    def label(self) -> str:
        return LABELS[self.products.market]

    def by_step(self, start_s: Ints) -> Market:
        """Return the market's price and product at each of the steps."""
        product = containing(self.products.start_s, start_s)
        return Market(self.products.price[product], product)

    def battery_share(self, battery: Battery) -> GridBattery:
        """Return what this market's shares and the connection leave of the battery."""
        limits = battery_limits(battery, self.terms, 0.0, grid_over(battery, self.products))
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
class Reserve:
    blocks: MarketPrices
    terms: Fcr | Afrr
    buffer_hours: float  # kept free at each end of the SOC range, for each MW sold

    @property
    def label(self) -> str:
        return LABELS[self.blocks.market]

    def most_mw(self, battery: Battery) -> float:
        """Return the most that the index would sell of this reserve."""
        return float(power_sold_mw(battery, self.terms, GridLimits()))


@dataclass(frozen=True, eq=False)
class Offer:
    """The markets that a model may use."""

    wholesale: list[Trading]  # in the order in which they close
    fcr: Reserve | None
    afrr: Reserve | None

    @property
    def reserves(self) -> list[Reserve]:
        return [reserve for reserve in (self.fcr, self.afrr) if reserve]


def find_stack(result: Result) -> str | None:
    """Return the stack whose fixed shares are set against free ones, if the result has one."""
    return next((market for market in result.markets if MARKETS[market].kind == "stack"), None)


def usual_offer(result: Result, name: str) -> Offer:
    """Return the models' markets. One on request counts only if no default one trades, so it moves no model."""
    offer = build_offer(result, name, [market for market in result.markets if MARKETS[market].is_default])
    on_request = [each for each in offer.wholesale if not MARKETS[each.products.market].is_default]
    if len(on_request) < len(offer.wholesale):
        return Offer([each for each in offer.wholesale if each not in on_request], offer.fcr, offer.afrr)
    return offer if offer.wholesale else build_offer(result, name, result.markets)


def build_offer(result: Result, name: str, markets: Iterable[str]) -> Offer:
    """Return all that these markets trade or sell, each on the terms of the first series that does so."""
    valuations = [result.valuations[name, each] for each in markets]
    # A market that follows a rule has no terms of its own to lend to the models.
    stages = {series: stage for each in valuations if not each.follows_rule for series, stage in each.chosen.items()}
    wholesale: dict[str, Trading] = {}
    reserves: dict[type, Reserve] = {}
    for series in sorted(stages, key=STAGES.__contains__):  # a market's own terms come before a stage's
        stage = stages[series]
        market = stage.products.market
        terms = _terms(result, series, market)
        if isinstance(stage, Pass) and isinstance(terms, Wholesale):
            wholesale.setdefault(market, Trading(stage.products, terms))
        elif isinstance(stage, Capacity) and isinstance(terms, Fcr | Afrr):
            reserves.setdefault(type(terms), Reserve(stage.products, terms, _buffer_hours(result, stages, market)))
    return Offer(
        [wholesale[market] for market in BY_GATE if market in wholesale], reserves.get(Fcr), reserves.get(Afrr)
    )


def _terms(result: Result, series: str, market: str) -> object:
    """Return the market's terms. Those of a stage come without its shares, which the models choose themselves."""
    own, stated = series_settings(result.settings, market), series_settings(result.settings, series)
    if series == market:
        return own
    return type(own)(**stated.model_dump(include=set(type(own).model_fields) - _SHARES))


def _buffer_hours(result: Result, stages: dict[str, Pass | Capacity], market: str) -> float:
    """Return the reserve's buffer. Only a stage that sells it states one, and a compared stage comes first."""
    selling = [series for series, stage in STAGES.items() if stage.key == market]
    series = min(selling, key=lambda series: series not in stages)
    return float(series_settings(result.settings, series).reserve_hours)
