"""A connection's limits, derived again from its settings."""

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats
from revenue_index.config import Battery
from revenue_index.config.connection import Connection, Window
from revenue_index.verification.audit.evidence import Periods


def limits_mw(battery: Battery, periods: Periods) -> tuple[Floats, Floats]:
    """Find the lowest import and export limit within each period."""
    connection = battery.connection
    if connection is None:
        return np.full(len(periods.hours), np.inf), np.full(len(periods.hours), np.inf)

    # The table has a row for each quarter-hour, and columns for imports and exports. `fmin` ignores a NaN.
    quarters, period = periods.quarters()
    lowest_mw = np.fmin(np.full((len(period), 2), np.inf), _stated_mw(connection))

    local_start = quarters.local_start()
    for window in connection.windows:
        applies = _is_within(window, local_start)
        lowest_mw[applies] = np.fmin(lowest_mw[applies], _stated_mw(window))

    if connection.curtailments:
        changes = pd.DataFrame(connection.curtailments, columns=["since_s", "import_mw", "export_mw"])
        in_force = changes.set_index("since_s").reindex(quarters.start_s, method="ffill")
        lowest_mw = np.fmin(lowest_mw, in_force.to_numpy(float))

    first_quarters = np.flatnonzero(np.diff(period, prepend=-1))
    import_mw, export_mw = np.minimum.reduceat(lowest_mw, first_quarters).T
    return import_mw, export_mw


def _stated_mw(limited: Connection | Window) -> Floats:
    """Read the import and the export limit, with NaN for one that is not set."""
    return np.array([limited.max_import_mw, limited.max_export_mw], dtype=float)


def _is_within(window: Window, local_start: pd.DatetimeIndex) -> Bools:
    """Find the quarter-hours that lie within the window. Times are compared as numbers like 1730."""
    clock = np.asarray(100 * local_start.hour + local_start.minute)
    start = int(window.start.replace(":", ""))
    end = int(window.end.replace(":", ""))
    is_between = (clock >= min(start, end)) & (clock < max(start, end))
    in_hours = is_between if start < end else ~is_between

    in_months = local_start.month.isin(window.months)
    on_weekdays = (local_start.day_of_week + 1).isin(window.weekdays)
    is_within: Bools = in_hours & in_months & on_weekdays
    return is_within


def trading_mw(battery: Battery, periods: Periods) -> tuple[Floats, Floats]:
    """Compute the power at the cells, for charging and for discharging."""
    import_mw, export_mw = limits_mw(battery, periods)
    charge_mw = (import_mw * battery.efficiency).clip(max=battery.power_mw)
    discharge_mw = (export_mw / battery.efficiency).clip(max=battery.power_mw)
    return charge_mw, discharge_mw


def most_reserve_mw(battery: Battery) -> float:
    """Return the connection's cap on reserves, which is infinite if it has none."""
    cap_mw = battery.connection.max_reserve_mw if battery.connection else None
    return np.inf if cap_mw is None else cap_mw
