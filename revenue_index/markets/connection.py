"""What a battery's connection allows in each product or block.

Source: this project's own rules. See "A limited connection" in docs/method.md.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Ints, Values, containing
from revenue_index.config import Battery
from revenue_index.config.connection import WEEKDAYS, Connection, Window, minutes_since_midnight
from revenue_index.markets.products import split_into_quarters
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices

# A limit above this many times the battery's power was probably given in kW.
_LIKELY_KW = 100
_FLOW_LIMITS = ("max_import_mw", "max_export_mw")


@dataclass(frozen=True, eq=False)
class GridLimits:
    """Limits in MW at the grid: one for all rows, or one for each."""

    import_mw: Values = np.inf
    export_mw: Values = np.inf
    reserve_mw: float = np.inf
    may_bind: bool = False  # True if a limit can hold trading back on any day

    def lowest_within(self, offsets: Ints) -> "GridLimits":
        """Find the lowest limits within each group of rows."""
        if not np.ndim(self.import_mw):
            return self

        import_mw = np.minimum.reduceat(self.import_mw, offsets[:-1])
        export_mw = np.minimum.reduceat(self.export_mw, offsets[:-1])
        return replace(self, import_mw=import_mw, export_mw=export_mw)

    def reserve_power_mw(self, battery: Battery) -> Values:
        """Compute the power that reserves may use. They may be called in either direction."""
        return np.minimum(battery.power_mw, np.minimum(self.import_mw, self.export_mw))

    def trading_power_mw(self, battery: Battery, taken_mw: Values = 0.0) -> tuple[Values, Values]:
        """Compute the power at the cells for charging and for discharging, beside reserves that take this power."""
        left_mw = battery.power_mw - taken_mw
        if battery.connection is None:
            either_way_mw = np.maximum(left_mw, 0.0)
            return either_way_mw, either_way_mw

        charge_mw = np.minimum(left_mw, battery.efficiency * (self.import_mw - taken_mw))
        discharge_mw = np.minimum(left_mw, (self.export_mw - taken_mw) / battery.efficiency)
        return np.maximum(charge_mw, 0.0), np.maximum(discharge_mw, 0.0)


def _limit_mw(limit_mw: float | None) -> float:
    """Turn a limit that is not set into an infinite one."""
    return np.inf if limit_mw is None else limit_mw


def _flow_limits_mw(limited: Connection | Window) -> tuple[float, float]:
    """Read the import and the export limit of a connection or a window."""
    return _limit_mw(limited.max_import_mw), _limit_mw(limited.max_export_mw)


def usual_grid(battery: Battery) -> GridLimits:
    """Find the limits that always apply."""
    connection = battery.connection
    if connection is None:
        return GridLimits()

    import_mw, export_mw = _flow_limits_mw(connection)
    all_limits_mw = [(import_mw, export_mw)]
    all_limits_mw += [_flow_limits_mw(window) for window in connection.windows]
    all_limits_mw += [(imports, exports) for _, imports, exports in connection.curtailments]
    lowest_import_mw, lowest_export_mw = np.min(all_limits_mw, axis=0)

    charge_mw, discharge_mw = GridLimits(lowest_import_mw, lowest_export_mw).trading_power_mw(battery)
    may_bind = bool(np.minimum(charge_mw, discharge_mw) < battery.power_mw)
    return GridLimits(import_mw, export_mw, _limit_mw(connection.max_reserve_mw), may_bind)


def connection_notices(battery: Battery) -> list[Notice]:
    """Warn of each limit that looks like kW, and of each window that has no effect or may be misread."""
    connection = battery.connection
    if connection is None:
        return []
    return [
        *_kilowatt_notices(connection, battery.power_mw),
        *_idle_window_notices(connection),
        *_overnight_window_notices(connection),
    ]


def _kilowatt_notices(connection: Connection, power_mw: float) -> Iterator[Notice]:
    """Warn of each limit that is so far above the battery's power that it is probably in kW."""
    for limited in (connection, *connection.windows):
        for key in (*_FLOW_LIMITS, "max_reserve_mw"):
            limit_mw = getattr(limited, key, None)
            if limit_mw is not None and limit_mw > _LIKELY_KW * power_mw:
                problem = f"the connection's {key} is {limit_mw:g}, for a battery of {power_mw:g} MW."
                yield Notice("limit_in_kw", problem, "Check that it is in MW.")


def _idle_window_notices(connection: Connection) -> Iterator[Notice]:
    """Warn of each window's limit that lies above the permanent one."""
    for number, window in enumerate(connection.windows, 1):
        for key in _FLOW_LIMITS:
            window_mw = getattr(window, key)
            permanent_mw = _limit_mw(getattr(connection, key))
            if window_mw is not None and window_mw > permanent_mw:
                problem = (
                    f"the connection's window {number} has no effect on {key}: it is above the permanent "
                    f"{permanent_mw:g} MW, and windows only lower limits."
                )
                remedy = "Make the higher limit the permanent one, with a window for the other hours."
                yield Notice("idle_window", problem, remedy)


def _overnight_window_notices(connection: Connection) -> Iterator[Notice]:
    """Warn of each window that passes midnight on only some weekdays, as its morning is not that of the next day."""
    for number, window in enumerate(connection.windows, 1):
        passes_midnight = minutes_since_midnight(window.start) > minutes_since_midnight(window.end) > 0
        if not passes_midnight or len(window.weekdays) == len(WEEKDAYS):
            continue

        days = _weekday_list(window.weekdays)
        next_days = _weekday_list(day % len(WEEKDAYS) + 1 for day in window.weekdays)
        problem = (
            f"the connection's window {number} limits the hours before {window.end} on {days} itself, "
            f"and not on {next_days}: each quarter-hour goes by its own weekday."
        )
        remedy = (
            f'For the nights that begin on those days, write two windows: weekdays = {days}, start = "{window.start}"; '
            f'and weekdays = {next_days}, end = "{window.end}".'
        )
        yield Notice("overnight_window", problem, remedy)


def _weekday_list(numbers: Iterable[int]) -> str:
    """Write weekdays as the settings do, such as ["sat", "sun"]."""
    return json.dumps([WEEKDAYS[number - 1][:3] for number in numbers])


def grid_over(battery: Battery, products: MarketPrices) -> GridLimits:
    """Find the limits for each product or block, which are the lowest within it."""
    usual = usual_grid(battery)
    connection = battery.connection
    if connection is None or not (connection.windows or connection.curtailments):
        return usual

    start_s, offsets = split_into_quarters(products)
    return _by_quarter(connection, usual, start_s).lowest_within(offsets)


def _by_quarter(connection: Connection, usual: GridLimits, start_s: Ints) -> GridLimits:
    """Lower the usual limits in each quarter-hour by its windows and curtailments."""
    import_mw = np.full(len(start_s), usual.import_mw, dtype=float)
    export_mw = np.full(len(start_s), usual.export_mw, dtype=float)

    wall_s = calendar.wall_s(start_s)
    for window in connection.windows:
        applies = _applies(window, wall_s)
        window_import_mw, window_export_mw = _flow_limits_mw(window)
        np.minimum(import_mw, window_import_mw, out=import_mw, where=applies)
        np.minimum(export_mw, window_export_mw, out=export_mw, where=applies)

    if connection.curtailments:
        unlimited_at_first = (-np.inf, np.inf, np.inf)
        since_s, curtailed_import_mw, curtailed_export_mw = np.array([unlimited_at_first, *connection.curtailments]).T
        in_force = containing(since_s, start_s)
        np.minimum(import_mw, curtailed_import_mw[in_force], out=import_mw)
        np.minimum(export_mw, curtailed_export_mw[in_force], out=export_mw)

    return replace(usual, import_mw=import_mw, export_mw=export_mw)


def _applies(window: Window, wall_s: Ints) -> Bools:
    """Find where the window applies. Each quarter goes by its own month and weekday, also past midnight."""
    day = wall_s // calendar.DAY_S
    days = np.arange(day.min(), day.max() + 1)
    months_since_1970 = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    month = months_since_1970 % 12 + 1
    weekday = (days + 3) % 7 + 1  # 1970 began on a Thursday
    is_window_day = np.isin(month, window.months) & np.isin(weekday, window.weekdays)

    minute = wall_s % calendar.DAY_S // 60
    start = minutes_since_midnight(window.start)
    end = minutes_since_midnight(window.end)
    from_start = minute >= start
    before_end = minute < end
    passes_midnight = start >= end
    in_hours = from_start | before_end if passes_midnight else from_start & before_end

    applies: Bools = is_window_day[day - days[0]] & in_hours
    return applies
