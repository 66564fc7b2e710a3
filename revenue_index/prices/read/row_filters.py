"""Inferring which rows of a table hold the wanted prices, from labels that name a zone, a market or a direction."""

import re
from collections.abc import Mapping

import numpy as np

from revenue_index.arrays import Ints
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.file_rows import FileRows, each_once
from revenue_index.prices.read.headings import (
    RETAIL,
    check_label,
    foreign_zone,
    named_direction,
    named_kind,
    names_zone,
    to_key,
    wrong_zone,
)
from revenue_index.prices.read.plan import (
    AmbiguousError,
    FilePlan,
    Origin,
    RecordNumber,
    at_line,
    overrulable,
    rows_key,
)
from revenue_index.prices.read.stamps import parse_clock
from revenue_index.prices.read.table import Table, filtered_columns, keep_rows
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.zones import ZONES, Zone

_ZONE_HEADING = (
    r"^(?:(?:price|market|delivery|bidding) ?)?(?:area|zone)(?: ?(?:code|name))?$"
    r"|^(?:country|land|bzn|region|gebotszone|map ?code)$| bidding ?zone$"
)
_MARKET_HEADING = (
    r"^(?:index|auction|auktion|market|markt|product|produkt|(?:reserve ?)?type|typ|series|sequence|variable)"
    r"(?: ?name)?$"
)
_LONGEST_ZONE_CODE = 8
_MOST_ZONES = 100
_MOST_LISTED = 6


def infer_zone_rows(table: Table, zone: Zone, plan: FilePlan) -> Table:
    """Keep the rows of the wanted zone, if a column tells zones apart, and refuse a table of other zones."""
    filtered = filtered_columns(table, plan)
    naming_the_zone = {column for column, labels in table.labels.items() if _own_labels(labels, zone)}
    is_found = bool(naming_the_zone & filtered)

    # A column that names the zone goes first, since a country's name beside it is less exact.
    others = {*table.find(_ZONE_HEADING), *table.labels} - naming_the_zone
    for column in [*sorted(naming_the_zone - filtered), *sorted(others - filtered)]:
        labels = [cell for cell in table.distinct(column) if isinstance(cell, str) and cell]
        if not labels or not _tells_zones(table, column, labels, zone):
            continue
        if own_labels := _own_labels(labels, zone):
            table = keep_rows(table, column, own_labels, plan)
            is_found = True
            continue

        error = wrong_zone(shown(labels[0]), zone)
        if any(_own_labels(labels[:_MOST_ZONES], other) for other in ZONES.values()):
            raise error
        if not is_found:  # the labels may be the user's own names for it
            raise overrulable(error, rows_key(table.name(column)), labels)
    return table


def _own_labels(labels: list[str], zone: Zone) -> list[str]:
    return [label for label in labels if names_zone(label, zone)]


def _tells_zones(table: Table, column: int, labels: list[str], zone: Zone) -> bool:
    """Tell whether a column's labels are bidding zones, by its heading or else by every one of them."""
    if re.search(_ZONE_HEADING, table.keys[column]):
        are_time_zones = all(timezone_in(label) and not foreign_zone(label, zone) for label in labels)
        return not are_time_zones

    own_labels = _own_labels(labels, zone)
    other_labels = [label for label in labels if label not in own_labels]
    if not table.is_filled(column) or not all(foreign_zone(label, zone) for label in other_labels):
        return False
    # A longer text may mention a country in passing.
    return bool(own_labels) or all(len(label) <= _LONGEST_ZONE_CODE for label in labels)


def infer_market_rows(table: Table, market: str, zone: Zone, plan: FilePlan) -> Table:
    """Keep the market's rows, if a column tells markets apart. Without a `column` setting, refuse other markets."""
    stated = plan.stated("column")
    may_name_series = stated and to_key(stated) not in table.keys
    for column, labels in table.labels.items():
        if column in filtered_columns(table, plan):
            continue
        if may_name_series and to_key(stated) in map(to_key, labels):
            plan.forget("column")  # it names a series that is stacked in rows
            return keep_rows(table, column, [stated], plan, Origin.SETTING)

        kinds = {label: named_kind(label, market) for label in labels}
        if not _tells_markets(table, column, kinds):
            continue
        if market in kinds.values():
            table = keep_rows(table, column, [label for label in labels if kinds[label] == market], plan)
        elif not stated:
            for label in labels:
                if kinds[label]:
                    check_label(label, market, zone)
    return table


def _tells_markets(table: Table, column: int, kinds: Mapping[str, str | None]) -> bool:
    """Tell whether a column's labels are markets, by its heading or else by every one of them."""
    every_row_names_kind = all(kinds.values()) and table.is_filled(column)
    return every_row_names_kind or bool(re.search(_MARKET_HEADING, table.keys[column]))


def one_series(table: Table, rows: FileRows) -> FileRows:
    """Put the rows in order and each once. If a time has two values, ask which of the table's series is meant."""
    try:
        return each_once(rows)
    except InputError:
        for column, labels in table.labels.items():
            if 1 < len(labels) < len(table.rows) and table.is_filled(column) and not parse_clock(labels[0]):
                raise _ask_which_series(table, column) from None
        raise


def _ask_which_series(table: Table, column: int) -> AmbiguousError:
    labels = table.labels[column]
    problem = f"it holds several series for the same times: {', '.join(map(shown, labels[:_MOST_LISTED]))}."
    is_json = isinstance(table.lines[0], RecordNumber)
    key = "column" if is_json else rows_key(table.name(column))
    choices = [label for label in labels if named_kind(label) != RETAIL]
    return AmbiguousError(problem, key, choices, "To choose it", "Only one can count.")


def find_direction_column(table: Table) -> str | None:
    """Find the column that names a direction in every row, if there is one and the headings name none."""
    if {0, 1} <= {named_direction(heading) for heading in table.headings}:
        return None
    for column, labels in table.labels.items():
        if table.is_filled(column) and all(named_direction(label) is not None for label in labels):
            return table.name(column)
    return None


def row_directions(table: Table, heading: str) -> Ints:
    """Give 0 for each row of the positive direction, and 1 for each of the negative one."""
    column = table.named(heading)
    cells = table.column(column)
    directions = {label: named_direction(str(label)) for label in table.distinct(column)}
    for label, direction in directions.items():
        if direction is None:
            places = at_line(table.lines[cells.index(label)])
            raise InputError(
                f"{shown(label)} is no direction.", "Write pos or neg.", code="bad_direction", places=places
            )
    return np.array([directions[cell] for cell in cells])
