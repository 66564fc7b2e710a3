"""What one wholesale pass may do with a battery."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from revenue_index.arrays import Bools, Floats, Values
from revenue_index.config import Battery
from revenue_index.config.markets import Wholesale
from revenue_index.markets.connection import GridLimits

# As shares of the battery's energy: how closely limits hold, and the smallest partial trade.
TOLERANCE = 1e-9
SMALLEST_TRADE = 1e-6
# Spreads are ranked in whole millionths of a euro, so that ties are ties on every machine.
TICKS_PER_EUR = 1e6
# Above every spread that valid prices can give, and still within the kernel's keys.
_MAX_HURDLE_EUR = 3e7
_UNLIMITED = GridLimits()


@dataclass(frozen=True, eq=False)
class Limits:
    """Energies and powers are at the cells. `Values` are one number, or one for each product."""

    energy_mwh: float
    efficiency: float
    start_mwh: float
    low_mwh: Values  # at the product's end
    high_mwh: Values
    power_mw: float  # what the battery has for this pass
    charge_mw: Values  # what it may use of that in each direction
    discharge_mw: Values
    depth_mwh: float
    lot_cap_mwh: float  # the window caps the lot, or a half-full one-hour battery could never trade
    charge_limit_mwh: float
    ageing_eur_per_mwh: float
    partial_trades: bool
    left_mw: Values = np.inf  # of the battery's power, beside its reserves

    @property
    def below_mwh(self) -> Values:
        """Return how far the level may fall below the day's start."""
        return self.start_mwh - self.low_mwh

    @property
    def above_mwh(self) -> Values:
        """Return how far the level may rise above the day's start."""
        return self.high_mwh - self.start_mwh

    def steps_mwh(self, hours: Floats) -> tuple[Floats, Floats]:
        """Compute the most that may be charged, and discharged, in products of these lengths."""
        charge_mwh = np.minimum(self.depth_mwh, self.charge_mw * hours)
        discharge_mwh = np.minimum(self.depth_mwh, self.discharge_mw * hours)
        return charge_mwh, discharge_mwh

    def lot_mwh(self, hours: Floats) -> Floats:
        """Compute the volume of a full trade, for products that usually have these lengths."""
        step_mwh = np.minimum(self.depth_mwh, self.power_mw * hours)
        return np.minimum(step_mwh, self.lot_cap_mwh)

    @property
    def hurdle_ticks(self) -> int:
        """Return the smallest spread worth trading, which is above zero and at least the ageing cost."""
        ageing_ticks = min(self.ageing_eur_per_mwh, _MAX_HURDLE_EUR) * TICKS_PER_EUR
        return max(1, math.ceil(round(ageing_ticks, 3)))

    def for_rows(self, rows: Bools | slice) -> "Limits":
        """Select the limits of some of the products."""
        by_product: dict[str, Any] = {name: value[rows] for name, value in vars(self).items() if np.ndim(value)}
        return replace(self, **by_product) if by_product else self


def battery_limits(
    battery: Battery, market: Wholesale, ageing_eur_per_mwh: float, grid: GridLimits = _UNLIMITED
) -> Limits:
    """Derive the limits of a pass that has the market's shares of the battery."""
    energy_mwh = battery.energy_mwh
    start_mwh = battery.soc_start * energy_mwh
    empty_mwh = battery.soc_min * energy_mwh
    full_mwh = battery.soc_max * energy_mwh

    low_mwh = start_mwh - market.capacity_share * (start_mwh - empty_mwh)
    high_mwh = start_mwh + market.capacity_share * (full_mwh - start_mwh)
    charge_mw, discharge_mw = grid.trading_power_mw(battery)
    return Limits(
        energy_mwh=energy_mwh,
        efficiency=battery.efficiency,
        start_mwh=start_mwh,
        low_mwh=low_mwh,
        high_mwh=high_mwh,
        power_mw=battery.power_mw * market.power_share,
        charge_mw=charge_mw * market.power_share,
        discharge_mw=discharge_mw * market.power_share,
        depth_mwh=battery.depth_of_discharge * energy_mwh,
        lot_cap_mwh=max(high_mwh - start_mwh, start_mwh - low_mwh),
        charge_limit_mwh=battery.cycles_per_day * energy_mwh,
        ageing_eur_per_mwh=ageing_eur_per_mwh,
        partial_trades=market.partial_trades or grid.may_bind,  # a limit would bar every full lot
    )


def window_within(limits: Limits, battery: Battery, kept_mwh: Values) -> tuple[Values, Values]:
    """Find the lowest and highest level, if this energy is kept free at each end of the SOC range."""
    low_mwh = np.maximum(limits.low_mwh, battery.soc_min * battery.energy_mwh + kept_mwh)
    high_mwh = np.minimum(limits.high_mwh, battery.soc_max * battery.energy_mwh - kept_mwh)
    return low_mwh, high_mwh


def beside_reserves(limits: Limits, battery: Battery, grid: GridLimits, taken_mw: Values, kept_mwh: Values) -> Limits:
    """Narrow the limits for reserves that take this power, and keep this energy free, in each product."""
    if isinstance(kept_mwh, np.ndarray):
        # The level between two products keeps the larger amount free. No trade moves a day's last level.
        next_kept_mwh = np.append(kept_mwh[1:], 0.0)
        kept_mwh = np.maximum(kept_mwh, next_kept_mwh)

    low_mwh, high_mwh = window_within(limits, battery, kept_mwh)
    charge_mw, discharge_mw = grid.trading_power_mw(battery, taken_mw)
    return replace(
        limits,
        low_mwh=low_mwh,
        high_mwh=high_mwh,
        charge_mw=np.minimum(limits.charge_mw, charge_mw),
        discharge_mw=np.minimum(limits.discharge_mw, discharge_mw),
        left_mw=battery.power_mw - taken_mw,
    )
