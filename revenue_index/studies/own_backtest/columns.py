"""Finding the columns that a table calls its forecast or its bids.

The reader wants real prices, so it refuses such a column, or passes it over for the real price beside it.
"""

import re

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.columns import value_columns
from revenue_index.prices.read.finding import read_table
from revenue_index.prices.read.headings import definite_kinds, foreign_zone, named_direction, to_words
from revenue_index.prices.read.table import Table
from revenue_index.zones import Zone

_FORECAST_WORDS = r"forecast|predict|expected|prognose|vorhersage|prévision|forward curve|\b(?:[hq]?pfc|fcst|pred)\b"
_BID_WORDS = r"\b(?:bids?|offers?)\b|gebot"
_SETTINGS_BY_DIRECTION = ("column", "negative_column")


def find_any_table(sheets: list[Sheet], options: FileSettings) -> Table | None:
    """Find the sheets' table, without reading its values."""
    return read_table(sheets, options, lambda table, _: table)


def own_columns(
    table: Table | None, options: FileSettings, market: str, zone: Zone, *, is_bids: bool
) -> dict[str, str]:
    """Give the settings that name the columns headed as a forecast or as bids, if a heading says so."""
    if table is None or options.column:
        return {}

    words = _BID_WORDS if is_bids else _FORECAST_WORDS
    columns = [column for column in value_columns(table) if _is_headed(table.headings[column], words, market, zone)]
    if len(QUOTES[market].columns) == 1 or len(columns) == 1:
        return _only_one(table, columns, "column")

    settings: dict[str, str] = {}
    for direction, key in enumerate(_SETTINGS_BY_DIRECTION):
        of_direction = [column for column in columns if named_direction(table.headings[column]) == direction]
        settings |= _only_one(table, of_direction, key)
    return settings


def _is_headed(heading: str, words: str, market: str, zone: Zone) -> bool:
    """Tell whether a heading has one of the words, and names no other market or zone."""
    kinds = definite_kinds(heading, market)
    is_for_another = (bool(kinds) and market not in kinds) or bool(foreign_zone(heading, zone))
    return bool(re.search(words, to_words(heading))) and not is_for_another


def _only_one(table: Table, columns: list[int], key: str) -> dict[str, str]:
    """Give the setting that names the column, if there is one. Among several, ask which is meant."""
    if len(columns) > 1:
        advice = Advice.among("To choose one", key, map(table.name, columns))
        problem = f"it has several columns to test: {table.listed(columns)}."
        raise InputError(problem, "Keep one of them.", code="several_own_columns", advice=advice)
    return {key: table.name(columns[0])} if columns else {}
