"""SMARD.de, of the Bundesnetzagentur: CSV and xlsx exports, and the weekly JSON files."""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import TIMEZONE_NAME
from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import reserve_remedy, to_key, wrong_kind, wrong_zone
from revenue_index.prices.read.plan import Format, Plan
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import read_points
from revenue_index.prices.sources.source import OutageError, Source, group_days, mondays
from revenue_index.zones import ZONES, Zone

PUBLISHER = publishers.SMARD.name
_MS_PER_S = 1000


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return SMARD's wholesale prices and their format, or None for anyone else's table. Refuse SMARD's others."""
    if table.find(r"volume (?:activated|procured)|abgerufene menge|vorgehaltene menge"):
        wanted, remedy = reserve_remedy(market)
        raise InputError(f"this is SMARD's table of activated and procured reserves, not {wanted}. {remedy}")
    german, english = table.find(r"^datum(?: von)?$"), table.find(r"^(?:start date|date)$")
    # An export of wholesale prices has a confirmed zone's column, or else names its resolution.
    has_mark = any(_zone_columns(table, each) for each in ZONES.values() if each.is_confirmed)
    if not (german or english) or not (has_mark or table.find(r"aufl\S+sungen$|resolutions$")):
        return None
    if not table.find(r"/mwh\]"):
        raise InputError("this SMARD table holds no prices.", "Download its wholesale prices (Großhandelspreise).")
    if market != "da":
        raise wrong_kind("da", market)
    if not (home := _zone_columns(table, zone)):
        raise wrong_zone(table.listed(table.find(r"/mwh\]")), zone)
    return table, Format(PUBLISHER, home[0], TIMEZONE_NAME, decimal="," if german else ".", may_be_exaa=True)


def _zone_columns(table: Table, zone: Zone) -> list[int]:
    """Return the columns with the zone's prices."""
    return [column for name in zone.smard_columns for column in table.find(rf"^{re.escape(to_key(name))} ?\[")]


def read_json(content: Any, market: str, zone: Zone, plan: Plan) -> FileRows | None:
    """Return the rows of a weekly file, or None for other JSON."""
    if not isinstance(content, dict) or "series" not in content or "data" in content:
        return None
    if isinstance(content["series"], list) and any(isinstance(each, dict) for each in content["series"]):
        return None  # anyone's named series
    # The content does not say what it measures; only the name does.
    found = re.match(r"(\d+)_[A-Za-z\d-]+_[a-z]+_\d{13}", plan.file_name)
    if found and found[1] != str(zone.smard_filter):
        if other := next((each for each in ZONES.values() if str(each.smard_filter) == found[1]), None):
            raise wrong_zone(f"{other.title}, SMARD's series {found[1]}", zone)
        wanted = f"are series {zone.smard_filter}" if zone.smard_filter else "are not at SMARD"
        raise InputError(f"this is SMARD's series {found[1]}.", f"The day-ahead prices of {zone.title} {wanted}.")
    if market != "da":
        raise wrong_kind("da", market)
    series = content["series"]
    if not isinstance(series, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in series):
        raise InputError("its series is not a list of times with prices.", "Download it again.")
    return read_points([pair[0] for pair in series], [pair[1] for pair in series], PUBLISHER)


class Smard(Source):
    """The weekly JSON files behind SMARD's charts."""

    publisher = publishers.SMARD

    @property
    def _folder(self) -> str:
        return f"/app/chart_data/{self.zone.smard_filter}/{self.zone.smard_region}"

    @cached_property
    def _listed_weeks(self) -> Days:
        """Ask for the Monday of each week that SMARD has a file for."""
        try:
            listing = json.loads(self.client.get(f"{self._folder}/index_quarterhour.json"))
            stamps = listing["timestamps"]
            stamps_ms = np.array(stamps, dtype=np.int64).reshape(len(stamps))  # fails unless the list is flat
            return calendar.day_of(stamps_ms // _MS_PER_S)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise OutageError("its list of weeks is not readable.") from None

    def windows(self, days: Days) -> list[Days]:
        listed_days = days[np.isin(mondays(days), self._listed_weeks)]
        return group_days(listed_days, mondays(listed_days))

    def download(self, days: Days) -> Iterator[FileRows]:
        week_ms = calendar.clock_moment_s(mondays(days))[0] * _MS_PER_S
        name = f"{self.zone.smard_filter}_{self.zone.smard_region}_quarterhour_{week_ms}.json"
        # SMARD lists this week, so a 404 is a failure and not a gap.
        yield self._read(f"{self._folder}/{name}")
