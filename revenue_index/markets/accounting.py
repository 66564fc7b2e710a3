"""Money and energy from schedules. The search and the solvers never compute revenue themselves."""

import numpy as np

from revenue_index.arrays import Floats, Ints, group_sums


def grid_mwh(flow_mwh: Floats, efficiency: float) -> Floats:
    """Convert a flow at the cells into what the grid receives. A flow is positive when charging."""
    # The smaller of the two is the first when charging and the second when discharging.
    received: Floats = flow_mwh * (-1 / efficiency)
    return np.minimum(received, flow_mwh * -efficiency, out=received)


def cash_eur(price: Floats, flow_mwh: Floats, efficiency: float, base_mwh: Floats | None = None) -> Floats:
    """Compute what each product earns: its price times the change in what the grid receives."""
    if base_mwh is None:
        change_mwh = grid_mwh(flow_mwh, efficiency)
    else:
        change_mwh = grid_mwh(base_mwh + flow_mwh, efficiency) - grid_mwh(base_mwh, efficiency)
    return np.multiply(change_mwh, price, out=change_mwh)


def charged_mwh(flow_mwh: Floats, offsets: Ints) -> Floats:
    """Sum the energy that is charged on each day."""
    return group_sums(np.maximum(flow_mwh, 0.0), offsets)


def stored_mwh(start_mwh: float, flow_mwh: Floats, offsets: Ints) -> Floats:
    """Compute the stored energy at the end of each product."""
    running_mwh = np.cumsum(flow_mwh)
    before_mwh: Floats = np.concatenate(([0.0], running_mwh))[offsets[:-1]]
    return start_mwh + running_mwh - np.repeat(before_mwh, np.diff(offsets))


def weighted_sums(power_mw: Floats, eur_per_mw: Floats, offsets: Ints) -> Floats:
    """Sum power times pay over each day. With one power all day, the result is exactly that power times the sum."""
    highest_mw: Floats = np.maximum.reduceat(power_mw, offsets[:-1])
    divisor_mw = np.where(highest_mw > 0, highest_mw, 1.0)
    shares = power_mw / np.repeat(divisor_mw, np.diff(offsets))
    return highest_mw * group_sums(shares * eur_per_mw, offsets)
