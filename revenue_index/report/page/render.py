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
Files = Mapping[str, bytes]  # all others of the report, which the page links to


def _figure(value: float | None, scale: float = 1, decimals: int = 0) -> str:
    return "–" if value is None or math.isnan(value) else f"{round(value / scale, decimals) + 0.0:,.{decimals}f}"


def _date(day: Any) -> str:
    stamp = pd.Timestamp(day)
    return f"{stamp.day} {stamp:%b %Y}"


@cache
def _environment() -> Environment:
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
    """Return the months, the newest first, each with a figure for each market."""
    values, days = (summary.months(battery, name)[summary.markets] for name in ("eur_per_mw_year", "days"))
    months, lengths = values.index.strftime("%Y-%m"), values.index.days_in_month.tolist()
    rows = zip(months, lengths, days.to_numpy(int).tolist(), values.to_numpy().tolist(), strict=True)
    return [
        (month, [Figure(length, *cell) for cell in zip(counts, figures, strict=True)])
        for month, length, counts, figures in rows
    ][::-1]


def _newest_restatements(summary: ZoneSummary) -> list[Any]:
    """Return the rows of the newest restatements. A stage's row is left out where its market's says the same."""
    if (table := summary.restatements) is None:
        return []
    table = table.assign(whole=table["market"].map({name: market.name for name, market in SERIES.items()}))
    table = table.assign(is_whole=table["market"] == table["whole"])
    has_whole = table.groupby(["day", "battery", "whole", "restated_at"])["is_whole"].transform("any")
    return list(table[table["is_whole"] | ~has_whole][::-1].head(_MOST_RESTATEMENTS).itertuples())


def page_bytes(
    summary: ZoneSummary | None, ranking: Ranking | None, figures: dict[str, Any], files: Files, is_within_site: bool
) -> bytes:
    """Return the page of a zone, or without one the overview of a ranking. `figures` is the content of index.json."""

    def address(name: str) -> str:
        """Return it with a mark of its content, so that a browser never pairs today's page with yesterday's data."""
        return f"{name}?{hashlib.sha256(files[name]).hexdigest()[:10]}"

    owners = dict.fromkeys(summary.batteries, summary) if summary else ranking.batteries if ranking else {}
    page = _environment().get_template("zone.html" if summary else "overview.html")
    return page.render(
        summary=summary,
        ranking=ranking,
        figures=figures,
        files=files,
        address=address,
        downloads=sorted((name for name in files if "/" not in name), key=lambda name: name != WORKBOOK),
        notice=GENERATED_NOTICE if figures["prices"] == "generated" else "",
        is_within_site=is_within_site,
        batteries={name: wording.battery_words(owner, name) for name, owner in owners.items()},
        lead_battery=choose_lead_battery(list(owners)),
        months=_months,
        restatements=_newest_restatements,
    ).encode()
