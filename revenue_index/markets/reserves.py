"""Capacity revenue from FCR and aFRR. Activated energy and the 1 MW minimum bid are left out."""

from revenue_index.arrays import Floats, group_sums
from revenue_index.config import Battery
from revenue_index.config.markets import Afrr, Fcr
from revenue_index.prices.model import MarketPrices


def fcr_power_mw(battery: Battery, market: Fcr) -> float:
    return battery.power_mw * market.power_share / market.power_factor


def afrr_power_mw(battery: Battery, market: Afrr) -> float:
    """The power sold in both directions at once; each direction gets half of the usable energy."""
    usable_mwh = market.capacity_share * (battery.soc_max - battery.soc_min) * battery.energy_mwh
    return min(usable_mwh / 2 / market.energy_hours, battery.power_mw * market.power_share)


def block_pay_eur_per_mw(prices: MarketPrices) -> Floats:
    """What one MW earns in each block. FCR is priced per block; aFRR per hour and direction."""
    return prices.price if prices.market == "fcr" else (prices.values[:, 0] + prices.values[:, 1]) * prices.hours


def revenue_eur(prices: MarketPrices, power_mw: float) -> Floats:
    """By day, before the capture rate."""
    return power_mw * group_sums(block_pay_eur_per_mw(prices), prices.offsets)
