"""What one wholesale pass may do with a battery."""

from dataclasses import dataclass, replace

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.config import Battery
from revenue_index.config.markets import Wholesale


@dataclass(frozen=True)
class Limits:
    """Energies are at the cells."""

    energy_mwh: float
    efficiency: float
    start_mwh: float
    low_mwh: float
    high_mwh: float
    power_mw: float
    depth_mwh: float
    charge_limit_mwh: float
    ageing_eur_per_mwh: float
    partial_trades: bool

    def step_mwh(self, hours: Floats) -> Floats:
        """The most that may flow in products of these lengths."""
        return np.minimum(self.depth_mwh, self.power_mw * hours)

    def lot_mwh(self, hours: Floats) -> Floats:
        """The volume of a full trade. The window caps it, or a half-full one-hour battery could never trade."""
        return np.minimum(self.step_mwh(hours), max(self.high_mwh - self.start_mwh, self.start_mwh - self.low_mwh))

    def within(self, low_mwh: float, high_mwh: float) -> "Limits":
        return replace(self, low_mwh=max(self.low_mwh, low_mwh), high_mwh=min(self.high_mwh, high_mwh))


def limits_of(battery: Battery, market: Wholesale, ageing_eur_per_mwh: float) -> Limits:
    energy_mwh = battery.energy_mwh
    start_mwh = battery.soc_start * energy_mwh
    return Limits(
        energy_mwh=energy_mwh,
        efficiency=battery.efficiency,
        start_mwh=start_mwh,
        low_mwh=start_mwh - market.capacity_share * (start_mwh - battery.soc_min * energy_mwh),
        high_mwh=start_mwh + market.capacity_share * (battery.soc_max * energy_mwh - start_mwh),
        power_mw=battery.power_mw * market.power_share,
        depth_mwh=battery.depth_of_discharge * energy_mwh,
        charge_limit_mwh=battery.cycles_per_day * energy_mwh,
        ageing_eur_per_mwh=ageing_eur_per_mwh,
        partial_trades=market.partial_trades,
    )
