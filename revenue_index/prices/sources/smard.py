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
from revenue_index.prices.read.plan import FilePlan, Format
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import read_points
from revenue_index.prices.sources.source import OutageError, Source, group_days, mondays
from revenue_index.zones import ZONES, Zone

PUBLISHER = publishers.SMARD.name
_MS_PER_S = 1000


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise SMARD's export of wholesale prices, and refuse its other tables."""
    if table.find(r"volume (?:activated|procured)|abgerufene menge|vorgehaltene menge"):
        wanted, remedy = reserve_remedy(market)
        problem = f"this is SMARD's table of activated and procured reserves, not {wanted}."
        raise InputError(problem, remedy, code="wrong_kind")

    is_german = bool(table.find(r"^datum(?: von)?$"))
    is_english = bool(table.find(r"^(?:start date|date)$"))
    names_resolution = bool(table.find(r"aufl\S+sungen$|resolutions$"))
    has_known_zone = any(_zone_columns(table, known) for known in ZONES.values() if known.is_confirmed)
    if not (is_german or is_english) or not (has_known_zone or names_resolution):
        return None

    price_columns = table.find(r"/mwh\]")
    if not price_columns:
        remedy = "Download its wholesale prices (Großhandelspreise)."
        raise InputError("this SMARD table holds no prices.", remedy, code="wrong_kind")
    if market != "da":
        raise wrong_kind("da", market)
    zone_columns = _zone_columns(table, zone)
    if not zone_columns:
        raise wrong_zone(table.listed(price_columns), zone)

    decimal = "," if is_german else "."
    return table, Format(PUBLISHER, zone_columns[0], timezone=TIMEZONE_NAME, decimal=decimal, may_be_exaa=True)


def _zone_columns(table: Table, zone: Zone) -> list[int]:
    """Find the columns with the zone's prices."""
    columns = []
    for name in zone.smard_columns:
        columns += table.find(rf"^{re.escape(to_key(name))} ?\[")
    return columns


def read_json(content: Any, market: str, zone: Zone, plan: FilePlan) -> FileRows | None:
    """Read a weekly file. Give None for other JSON."""
    if not isinstance(content, dict) or "series" not in content or "data" in content:
        return None
    series = content["series"]
    if isinstance(series, list) and any(isinstance(item, dict) for item in series):
        return None  # anyone's named series

    _check_file_name(plan.file_name, zone)
    if market != "da":
        raise wrong_kind("da", market)
    if not isinstance(series, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in series):
        raise InputError("its series is not a list of times with prices.", "Download it again.", code="damaged_file")
    return read_points([time for time, _ in series], [price for _, price in series], PUBLISHER)


def _check_file_name(file_name: str, zone: Zone) -> None:
    """Refuse a weekly file of another series. Its content does not say what it measures; only its name does."""
    match = re.match(r"(?P<series>\d+)_[A-Za-z\d-]+_[a-z]+_\d{13}", file_name)
    if not match or match["series"] == str(zone.smard_filter):
        return
    for other in ZONES.values():
        if match["series"] == str(other.smard_filter):
            raise wrong_zone(f"{other.title}, SMARD's series {match['series']}", zone)
    where = f"are series {zone.smard_filter}" if zone.smard_filter else "are not at SMARD"
    remedy = f"The day-ahead prices of {zone.title} {where}."
    raise InputError(f"this is SMARD's series {match['series']}.", remedy, code="wrong_kind")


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
