"""Prices in the unit of the plain table."""

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import HOUR_S
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.errors import InputError
from revenue_index.prices.file_rows import set_in_settings
from revenue_index.prices.tables import headings


def _block_hours(start_s: Ints) -> Floats:
    """The true length of the four-hour blocks that start at these moments."""
    change_s = calendar.utc_offset_s(start_s + calendar.BLOCK_S) - calendar.utc_offset_s(start_s)
    return (calendar.BLOCK_S - change_s) / HOUR_S


def in_standard_unit(market: str, start_s: Ints, values: Floats, unit: str | None) -> tuple[Floats, list[str]]:
    """The values in the unit of the plain table, and a warning if theirs had to be assumed."""
    fitting = ("EUR/MW", "EUR/MW/h") if QUOTES[market].products == "blocks" else tuple(headings.EUR_PER_MWH)
    remedy = set_in_settings("unit = " + " or ".join(f'"{each}"' for each in fitting))
    if unit is None:
        if QUOTES[market].products == "blocks":
            raise InputError(f"no unit is named, and the prices may be per block or per hour. To say which, {remedy}.")
        sizes = np.abs(values[~np.isnan(values)])
        if len(sizes) and sizes.max() > 0 and np.quantile(sizes, 0.95) < 1:
            raise InputError(
                f"no unit is named, and prices around {np.median(sizes):.2g} look like EUR/kWh. To name it, {remedy}."
            )
        doubt = ", though they are low enough for ct/kWh" if len(sizes) and np.quantile(sizes, 0.95) < 30 else ""
        return values, [
            f"no unit is named, so the prices are read as EUR/MWh{doubt}. To confirm or change that, {remedy}."
        ]
    if unit not in fitting:
        raise InputError(
            f"its prices are in {unit}, but {LABELS[market]} prices are in {' or '.join(fitting)}. "
            "Check that it is in the right market's folder."
        )
    if QUOTES[market].products != "blocks":
        factor = headings.EUR_PER_MWH[unit]
        return values if factor == 1 else np.round(np.clip(values, -1e12, 1e12) * factor, 8), []
    if (market, unit) == ("afrr", "EUR/MW"):
        return values / _block_hours(start_s)[:, None], []
    if (market, unit) == ("fcr", "EUR/MW/h"):
        daily = (calendar.day_of(start_s) < calendar.FIRST_FOUR_HOUR_FCR) & (
            len(np.unique(calendar.day_of(start_s))) == len(start_s)
        )
        return np.round(values * (_block_hours(start_s) + 20 * daily)[:, None], 8), []
    return values, []
