"""SMARD.de, of the Bundesnetzagentur: CSV and xlsx exports, and the weekly JSON files."""

import re
from typing import Any

from revenue_index.calendar import ZONE_NAME
from revenue_index.errors import InputError
from revenue_index.prices.file_rows import FileRows
from revenue_index.prices.tables import headings, zones
from revenue_index.prices.tables.json_lists import read_points
from revenue_index.prices.tables.layout import Layout
from revenue_index.prices.tables.table import Table

PUBLISHER = "Bundesnetzagentur | SMARD.de"
DAY_AHEAD_FILTER = "4169"


def layout_of(table: Table, market: str) -> Layout | None:
    if table.find(r"volume (?:activated|procured)|abgerufene menge|vorgehaltene menge"):
        raise InputError(
            "this is SMARD's table of activated and procured reserves, not the capacity results. "
            "Download the result overview of the capacity market from regelleistung.net."
        )
    german, english = table.find(r"^datum(?: von)?$"), table.find(r"^(?:start date|date)$")
    home = table.find(rf"^{zones.SMARD_NAME} ?\[")
    if not (german or english) or not (home or table.find(r"aufl\S+sungen$|resolutions$")):
        return None
    if not table.find(r"/mwh\]"):
        raise InputError("this SMARD table holds no prices. Download its wholesale prices (Großhandelspreise).")
    if market != "da":
        raise headings.wrong_kind("da", market)
    if not home:
        raise zones.wrong_zone(table.listed(table.find(r"/mwh\]")))
    return Layout(PUBLISHER, home[0], ZONE_NAME, decimal="," if german else ".", may_be_exaa=True)


def read_json(content: Any, market: str, name: str) -> FileRows | None:
    if not isinstance(content, dict) or "series" not in content or "data" in content:
        return None
    # The content does not say what it measures; only the name does.
    if (found := re.match(r"(\d+)_[A-Za-z-]+_[a-z]+_\d{13}", name)) and found[1] != DAY_AHEAD_FILTER:
        raise InputError(f"this is SMARD's series {found[1]}. German day-ahead prices are series {DAY_AHEAD_FILTER}.")
    if market != "da":
        raise headings.wrong_kind("da", market)
    series = content["series"]
    if not isinstance(series, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in series):
        raise InputError("its series is not a list of times with prices. Download it again.")
    return read_points([pair[0] for pair in series], [pair[1] for pair in series], PUBLISHER)
