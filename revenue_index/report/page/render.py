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
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import wording
from revenue_index.report.page.colours import on_dark
from revenue_index.report.page.figures import MONTH_DAYS, Window, change_on_year, dominant_day, sources, window
from revenue_index.results.folder import WORKBOOK
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from revenue_index.verification.verify import shares_of_optimum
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
        "YEAR": DAYS_PER_YEAR,
        "MONTH": MONTH_DAYS,
        "colours": {series: (colour(series), on_dark(colour(series))) for series in SERIES},
    }
    functions = (window, change_on_year, dominant_day, sources, file_part, stages_kind)
    environment.globals |= {function.__name__: function for function in functions}
    return environment


def _render(template: str, files: Files, generated: bool, **values: Any) -> bytes:
    def address(name: str) -> str:
        """With a mark of its content, so that a browser never pairs today's page with yesterday's data."""
        return f"{name}?{hashlib.sha256(files[name]).hexdigest()[:10]}"

    downloads = sorted((name for name in files if "/" not in name), key=lambda name: name != WORKBOOK)
    notice = GENERATED_NOTICE if generated else ""
    page = _environment().get_template(template)
    return page.render(files=files, address=address, downloads=downloads, notice=notice, **values).encode()


def _months(contents: ZoneSummary, battery: str) -> list[tuple[str, list[Window]]]:
    """Newest first, with a figure for each market."""
    values, days = (contents.months(battery, name)[contents.markets] for name in ("eur_per_mw_year", "days"))
    lengths = values.index.days_in_month.tolist()
    rows = zip(
        values.index.strftime("%Y-%m"), lengths, days.to_numpy(int).tolist(), values.to_numpy().tolist(), strict=True
    )
    return [
        (month, [Window(length, *cell) for cell in zip(counts, figures, strict=True)])
        for month, length, counts, figures in rows
    ][::-1]


def _shares_of_optimum(contents: ZoneSummary) -> dict[str, dict[str, float]] | None:
    """By series and battery, or None if `verify` was not run."""
    if contents.verification is None:
        return None
    shares: dict[str, dict[str, float]] = {}
    for row in shares_of_optimum(contents.verification).itertuples():
        shares.setdefault(row.market, {})[row.battery] = row.share_of_optimum
    return shares


def page_bytes(
    contents: ZoneSummary, figures: dict[str, Any], files: Files, ranking: Ranking | None, is_within_site: bool
) -> bytes:
    """`figures` is the content of index.json. Only a page at the root of a site has a `ranking`."""
    restatements = contents.restatements
    return _render(
        "zone.html",
        files,
        contents.generated,
        contents=contents,
        figures=figures,
        months={battery: _months(contents, battery) for battery in contents.batteries},
        shares=_shares_of_optimum(contents),
        restatements=[] if restatements is None else list(restatements[::-1].head(_MOST_RESTATEMENTS).itertuples()),
        ranking=ranking,
        is_within_site=is_within_site,
        batteries={name: wording.battery_words(contents, name) for name in contents.batteries},
        lead_battery=contents.lead_battery,
    )


def overview_bytes(ranking: Ranking, figures: dict[str, Any], files: Files) -> bytes:
    return _render(
        "overview.html",
        files,
        ranking.generated,
        figures=figures,
        ranking=ranking,
        is_within_site=False,
        batteries=ranking.batteries,
        lead_battery=ranking.lead_battery,
    )
