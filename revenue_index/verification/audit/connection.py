"""A connection's limits, derived again from its settings."""

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.config import Battery
from revenue_index.verification.audit.evidence import Periods


def limits_mw(battery: Battery, periods: Periods) -> tuple[Floats, Floats]:
    """Return the lowest import and export limit within each period."""
    connection = battery.connection
    if connection is None:
        return np.full(len(periods.hours), np.inf), np.full(len(periods.hours), np.inf)
    quarters, period = periods.quarters()
    local = pd.to_datetime(quarters.start_s, unit="s", utc=True).tz_convert("Europe/Berlin")
    clock = np.asarray(100 * local.hour + local.minute)
    rules = [(np.full(len(clock), True), connection.max_import_mw, connection.max_export_mw)]
    for window in connection.windows:
        start, end = (int(text.replace(":", "")) for text in (window.start, window.end))
        within = ((clock >= start) == (clock < end)) == (start < end)
        dated = local.month.isin(window.months) & (local.day_of_week + 1).isin(window.weekdays)
        rules.append((within & dated, window.max_import_mw, window.max_export_mw))
    lowest = np.full((2, len(clock)), np.inf)
    for applies, *both in rules:
        for direction, limit_mw in zip(lowest, both, strict=True):
            if limit_mw is not None:
                direction[applies] = direction[applies].clip(max=limit_mw)
    if connection.curtailments:
        changes = pd.DataFrame(connection.curtailments).set_index(0)
        lowest = np.fmin(lowest, changes.reindex(quarters.start_s, method="ffill").to_numpy(float).T)
    import_mw, export_mw = np.minimum.reduceat(lowest, np.flatnonzero(np.diff(period, prepend=-1)), axis=1)
    return import_mw, export_mw


def trading_mw(battery: Battery, periods: Periods) -> tuple[Floats, Floats]:
    """Return the power at the cells, for charging and for discharging."""
    import_mw, export_mw = limits_mw(battery, periods)
    return (import_mw * battery.efficiency).clip(max=battery.power_mw), (export_mw / battery.efficiency).clip(
        max=battery.power_mw
    )


def most_reserve_mw(battery: Battery) -> float:
    """Return the connection's cap on reserves, which is infinite if it has none."""
    cap_mw = battery.connection.max_reserve_mw if battery.connection else None
    return np.inf if cap_mw is None else cap_mw
