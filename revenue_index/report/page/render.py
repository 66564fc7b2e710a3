"""The page of a zone, and that of several zones."""

import hashlib
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS, SERIES, colour
from revenue_index.config.battery import choose_lead_battery
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import wording
from revenue_index.report.page.colours import on_dark
from revenue_index.results.layout import WORKBOOK, file_part, stages_kind
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import MONTH_DAYS, Figure, ZoneSummary
from revenue_index.zones import ZONES

_MOST_RESTATEMENTS = 50
_HASH_DIGITS = 10
Files = Mapping[str, bytes]  # the report's other files by name, which the page links to


def _figure(value: float | None, scale: float = 1, decimals: int = 0) -> str:
    """Format a number with thousands separators, or give a dash for a missing one."""
    if value is None or math.isnan(value):
        return "–"
    rounded = round(value / scale, decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:,.{decimals}f}"


def _date(day: Any) -> str:
    """Format a day like "1 Feb 2025"."""
    stamp = pd.Timestamp(day)
    return f"{stamp.day} {stamp:%b %Y}"


@cache
def _environment() -> Environment:
    """Set up the templates, with the filters and names that they all use."""
    environment = Environment(
        loader=PackageLoader("revenue_index.report.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "date": _date, "counted": counted, "known": pd.notna}
    environment.filters["label"] = LABELS.__getitem__
    environment.globals |= {
        "wording": wording,
        "labels": LABELS,
        "ZONES": ZONES,
        "file_part": file_part,
        "stages_kind": stages_kind,
        "YEAR": DAYS_PER_YEAR,
        "MONTH": MONTH_DAYS,
        "colours": {series: (colour(series), on_dark(colour(series))) for series in SERIES},
    }
    return environment


def _months(summary: ZoneSummary, battery: str) -> list[tuple[str, list[Figure]]]:
    """List the months, the newest first, each with a figure for each market."""
    values = summary.months(battery, "eur_per_mw_year")[summary.markets]
    values_by_month = values.to_numpy().tolist()
    days_by_month = summary.months(battery, "days")[summary.markets].to_numpy(int).tolist()

    rows = []
    for month, month_days, month_values in zip(values.index, days_by_month, values_by_month, strict=True):
        figures = [
            Figure(month.days_in_month, days, value) for days, value in zip(month_days, month_values, strict=True)
        ]
        rows.append((f"{month:%Y-%m}", figures))
    return rows[::-1]


def _newest_restatements(summary: ZoneSummary) -> list[Any]:
    """List the newest restatements. A stage's row is left out if its market was restated with it."""
    table = summary.restatements
    if table is None:
        return []

    # The column `market` holds the name of a market or of one of its stages.
    whole_market = table["market"].map({series: market.name for series, market in SERIES.items()})
    is_whole_market = table["market"] == whole_market
    same_restatement = [table["day"], table["battery"], whole_market, table["restated_at"]]
    has_row_of_market = is_whole_market.groupby(same_restatement).transform("any")

    shown = table[is_whole_market | ~has_row_of_market]
    newest_first = shown.tail(_MOST_RESTATEMENTS)[::-1]
    return list(newest_first.itertuples())


def _battery_words(summary: ZoneSummary | None, ranking: Ranking | None) -> dict[str, str]:
    """Word the batteries of the zone, or without one those of all ranked zones."""
    if summary:
        return {name: wording.battery_words(summary, name) for name in summary.batteries}
    if ranking:
        return {name: wording.battery_words(first_summary, name) for name, first_summary in ranking.batteries.items()}
    return {}


def page_bytes(
    summary: ZoneSummary | None, ranking: Ranking | None, figures: dict[str, Any], files: Files, is_within_site: bool
) -> bytes:
    """Render the page of a zone, or without one the overview of a ranking. `figures` is the content of index.json."""

    def address(name: str) -> str:
        """Add a hash of the file to its name, so that a browser never pairs today's page with yesterday's data."""
        digest = hashlib.sha256(files[name]).hexdigest()
        return f"{name}?{digest[:_HASH_DIGITS]}"

    downloads = [name for name in files if "/" not in name]
    downloads.sort(key=lambda name: name != WORKBOOK)  # the workbook comes first
    batteries = _battery_words(summary, ranking)

    page = _environment().get_template("zone.html" if summary else "overview.html")
    return page.render(
        summary=summary,
        ranking=ranking,
        figures=figures,
        files=files,
        address=address,
        downloads=downloads,
        notice=GENERATED_NOTICE if figures["prices"] == "generated" else "",
        is_within_site=is_within_site,
        batteries=batteries,
        lead_battery=choose_lead_battery(list(batteries)),
        months=_months,
        restatements=_newest_restatements,
    ).encode()
