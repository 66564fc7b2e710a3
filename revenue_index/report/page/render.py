"""The page of a zone, and that of several zones."""

import hashlib
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS, SERIES, Market, colour
from revenue_index.config.battery import choose_lead_battery
from revenue_index.config.site import is_link
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import wording
from revenue_index.report.imprint import Imprint
from revenue_index.report.page.check import check_commands
from revenue_index.report.page.colours import on_dark
from revenue_index.report.page.downloads import describe_downloads
from revenue_index.report.page.optimum import unmeasured_notes
from revenue_index.report.page.sources import list_sources
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import MONTH_DAYS, Figure, ZoneSummary
from revenue_index.versions import PACKAGE_VERSION
from revenue_index.zones import ZONES

_MOST_RESTATEMENTS = 50
_MOST_GAPS = 50
_HASH_DIGITS = 10
Files = Mapping[str, bytes]  # the report's other files by name, which the page links to


def _figure(value: float | None, decimals: int = 0) -> str:
    """Format a number with thousands separators, or give a dash for a missing one."""
    if value is None or math.isnan(value):
        return "–"
    rounded = round(value, decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:,.{decimals}f}"


def _thousands(eur: float) -> str:
    """Format an amount in thousands, such as "123.4"."""
    return _figure(eur / 1000, decimals=1)


def _percent(share: float | None, decimals: int = 0) -> str:
    """Format a fraction like "75 %", or give a dash for a missing one."""
    if share is None:
        return _figure(None)
    return f"{_figure(100 * share, decimals)} %"


def _iso(day: Any) -> str:
    """Format a day like "2025-02-01"."""
    return f"{pd.Timestamp(day):%Y-%m-%d}"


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
    environment.filters |= {
        "figure": _figure,
        "thousands": _thousands,
        "percent": _percent,
        "date": _date,
        "iso": _iso,
        "counted": counted,
        "known": pd.notna,
        "label": LABELS.__getitem__,
    }
    environment.tests["link"] = is_link
    environment.globals |= {
        "wording": wording,
        "labels": LABELS,
        "ZONES": ZONES,
        "file_part": file_part,
        "stages_kind": stages_kind,
        "YEAR": DAYS_PER_YEAR,
        "MONTH": MONTH_DAYS,
        "colours": {series: colour(series) for series in SERIES},
        "dark_colours": {series: on_dark(colour(series)) for series in SERIES},
        "headline_first": _headline_first,
        "list_sources": list_sources,
        "unmeasured_notes": unmeasured_notes,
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


def _headline_first(summary: ZoneSummary) -> list[Market]:
    """List the markets that have stages: the headline, and then the others from the newest to the oldest."""
    newest_first = summary.staged[::-1]
    return sorted(newest_first, key=lambda market: market != summary.headline)


def _newest_gaps(summary: ZoneSummary) -> list[Any]:
    """List the newest runs of days that a shown market lacks."""
    spans = summary.gap_spans()
    shown = spans[spans["market"].isin(summary.markets)]
    newest_first = shown.sort_values("last_day", ascending=False, kind="stable")
    return list(newest_first.head(_MOST_GAPS).itertuples())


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
    summary: ZoneSummary | None,
    ranking: Ranking | None,
    figures: dict[str, Any],
    files: Files,
    is_within_site: bool,
    imprint: Imprint | None = None,
) -> bytes:
    """Render the page of a zone, or without one the overview of a ranking. `figures` is the content of index.json."""

    def address(name: str) -> str:
        """Add a hash of the file to its name, so that a browser never pairs today's page with yesterday's data."""
        digest = hashlib.sha256(files[name]).hexdigest()
        return f"{name}?{digest[:_HASH_DIGITS]}"

    batteries = _battery_words(summary, ranking)
    own_zone = summary.zone if summary else None

    page = _environment().get_template("zone.html" if summary else "overview.html")
    return page.render(
        summary=summary,
        ranking=ranking,
        figures=figures,
        files=files,
        address=address,
        downloads=describe_downloads(files),
        notice=GENERATED_NOTICE if figures["prices"] == "generated" else "",
        is_within_site=is_within_site,
        imprint=imprint,
        check_commands=check_commands(imprint, own_zone, files) if imprint else [],
        package_version=PACKAGE_VERSION,
        index_name=imprint.title if imprint else wording.INDEX_NAME,
        batteries=batteries,
        lead_battery=choose_lead_battery(list(batteries)),
        months=_months,
        gaps=_newest_gaps,
        restatements=_newest_restatements,
    ).encode()
