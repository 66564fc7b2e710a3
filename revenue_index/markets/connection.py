"""What a battery's connection allows in each product or block.

Source: this project's own rules. See "A limited connection" in docs/method.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints, Values, containing
from revenue_index.config import Battery
from revenue_index.config.connection import Connection, Window, minutes_since_midnight
from revenue_index.markets.products import split_into_quarters
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices

_LIKELY_KW = 100  # times the battery's power


@dataclass(frozen=True, eq=False)
class GridLimits:
    """Limits in MW at the grid: one for all rows, or one for each."""

    import_mw: Values = np.inf
    export_mw: Values = np.inf
    reserve_mw: float = np.inf
    may_bind: bool = False  # on trading, on any day

    def lowest_within(self, offsets: Ints) -> "GridLimits":
        """Return the lowest limits within each group of rows."""
        if not np.ndim(self.import_mw):
            return self
        import_mw, export_mw = (np.minimum.reduceat(each, offsets[:-1]) for each in (self.import_mw, self.export_mw))
        return replace(self, import_mw=import_mw, export_mw=export_mw)

    def reserve_power_mw(self, battery: Battery) -> Values:
        """Return the power that reserves may use. They may be called in either direction."""
        return np.minimum(battery.power_mw, np.minimum(self.import_mw, self.export_mw))

    def trading_power_mw(self, battery: Battery, taken_mw: Values = 0.0) -> tuple[Values, Values]:
        """Return the power at the cells for charging and for discharging, beside reserves that take this power."""
        left_mw, efficiency = battery.power_mw - taken_mw, battery.efficiency
        if battery.connection is None:
            either_way_mw = np.maximum(left_mw, 0.0)
            return either_way_mw, either_way_mw
        charge_mw = np.minimum(left_mw, efficiency * (self.import_mw - taken_mw))
        discharge_mw = np.minimum(left_mw, (self.export_mw - taken_mw) / efficiency)
        return np.maximum(charge_mw, 0.0), np.maximum(discharge_mw, 0.0)


def _limit_mw(limit_mw: float | None) -> float:
    return np.inf if limit_mw is None else limit_mw


def usual_grid(battery: Battery) -> GridLimits:
    """Return the limits that always apply."""
    connection = battery.connection
    if connection is None:
        return GridLimits()
    pairs = [
        (_limit_mw(each.max_import_mw), _limit_mw(each.max_export_mw)) for each in (connection, *connection.windows)
    ]
    lowest = GridLimits(*np.min([*pairs, *(change[1:] for change in connection.curtailments)], axis=0))
    may_bind = bool(np.minimum(*lowest.trading_power_mw(battery)) < battery.power_mw)
    return GridLimits(*pairs[0], _limit_mw(connection.max_reserve_mw), may_bind)


def connection_notices(battery: Battery) -> list[Notice]:
    """Return a notice for each limit that looks like kW, and for each window that has no effect."""
    if (connection := battery.connection) is None:
        return []
    in_kw = [
        Notice(
            "limit_in_kw",
            f"the connection's {key} is {limit_mw:g}, for a battery of {battery.power_mw:g} MW.",
            "Check that it is in MW.",
        )
        for limits in (connection, *connection.windows)
        for key in ("max_import_mw", "max_export_mw", "max_reserve_mw")
        if (limit_mw := getattr(limits, key, None) or 0) > _LIKELY_KW * battery.power_mw
    ]
    return in_kw + [
        Notice(
            "idle_window",
            f"the connection's window {number} has no effect on {key}: it is above the permanent {always_mw:g} MW, "
            "and windows only lower limits.",
            "Make the higher limit the permanent one, with a window for the other hours.",
        )
        for number, window in enumerate(connection.windows, 1)
        for key in ("max_import_mw", "max_export_mw")
        if (getattr(window, key) or 0) > (always_mw := _limit_mw(getattr(connection, key)))
    ]


def grid_over(battery: Battery, products: MarketPrices) -> GridLimits:
    """Return the limits for each product or block, which are the lowest within it."""
    usual, connection = usual_grid(battery), battery.connection
    if connection is None or not (connection.windows or connection.curtailments):
        return usual
    start_s, offsets = split_into_quarters(products)
    import_mw, export_mw = _by_quarter(connection, usual, start_s)
    return replace(usual, import_mw=import_mw, export_mw=export_mw).lowest_within(offsets)


def _by_quarter(connection: Connection, usual: GridLimits, start_s: Ints) -> Floats:
    """Return each quarter-hour's limits, in one row for imports and one for exports."""
    limits_mw: Floats = np.outer([usual.import_mw, usual.export_mw], np.ones(len(start_s)))
    wall_s = calendar.wall_s(start_s)
    for window in connection.windows:
        own_mw = np.array([[_limit_mw(window.max_import_mw)], [_limit_mw(window.max_export_mw)]])
        np.minimum(limits_mw, own_mw, out=limits_mw, where=_applies(window, wall_s))
    if connection.curtailments:
        changes = np.array([(-np.inf, np.inf, np.inf), *connection.curtailments])
        limits_mw = np.minimum(limits_mw, changes[containing(changes[:, 0], start_s), 1:].T)
    return limits_mw


def _applies(window: Window, wall_s: Ints) -> Bools:
    """Return where the window applies. Each quarter goes by its own month and weekday, also past midnight."""
    day, minute = wall_s // calendar.DAY_S, wall_s % calendar.DAY_S // 60
    days = np.arange(day.min(), day.max() + 1)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    weekday = (days + 3) % 7 + 1  # 1970 began on a Thursday
    on_day = (np.isin(month, window.months) & np.isin(weekday, window.weekdays))[day - days[0]]
    start, end = minutes_since_midnight(window.start), minutes_since_midnight(window.end)
    in_hours = (minute >= start) & (minute < end) if start < end else (minute >= start) | (minute < end)
    applies: Bools = on_day & in_hours
    return applies
