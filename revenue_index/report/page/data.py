"""What the page loads: its scripts, styles and data, and index.json. It holds derived values only.

Data comes as scripts, since a page on disk may fetch nothing.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, of_kind, with_stages
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.output import DECIMALS
from revenue_index.report import wording
from revenue_index.results.layout import ASSETS, Layout, file_part
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import MONTH_DAYS, ZoneSummary
from revenue_index.zones import ZONES

_OWN = Path(__file__).parent / "static"
# Each may use those before it.
_SCRIPTS = ("figures.js", "elements.js", "choice.js", "chart.js", "explorer.js", "year.js", "ranking.js", "main.js")


@cache
def code_files() -> dict[str, bytes]:
    """Return the script and the style sheet, which are the same for every page."""
    script = b"\n".join([b'"use strict";', *((_OWN / name).read_bytes() for name in _SCRIPTS)])
    return {f"{ASSETS}/page.js": script, f"{ASSETS}/page.css": (_OWN / "page.css").read_bytes()}


def _script(name: str, content: dict[str, Any]) -> dict[str, bytes]:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return {f"{ASSETS}/{name}.js": f"window.revenue{name.title()}={text};\n".encode()}


def _in_cents(eur_per_mw: Floats) -> dict[str, Any]:
    """Return the cents from the first day with a value to the last. Whole numbers are short, and quick to read."""
    known = np.flatnonzero(~np.isnan(eur_per_mw))
    if not len(known):
        return {"first": 0, "cents": []}
    values = eur_per_mw[known[0] : known[-1] + 1]
    cents = np.rint(100 * np.nan_to_num(values)).astype(np.int64).astype(object)
    cents[np.isnan(values)] = None
    return {"first": int(known[0]), "cents": cents.tolist()}


def data_file(summary: ZoneSummary) -> dict[str, bytes]:
    """Return the script with the daily values. Days count from the first."""
    days = summary.by_battery[summary.lead_battery].loc[: summary.last_day].index
    batteries, series = [], with_stages(summary.markets)
    for name in summary.batteries:
        about = {"id": file_part(summary.batteries, name), "name": name, "words": wording.battery_words(summary, name)}
        best_days = days.get_indexer(summary.best_days(name, DAYS_PER_YEAR).index).tolist()
        values = {each: _in_cents(summary.values(name, each).reindex(days).to_numpy(float)) for each in series}
        batteries.append(about | {"bestDays": best_days, "values": values})
    # Few lines at first: the headline, the backtest, and the plainest market to hold them against.
    first_shown = (summary.markets[0], summary.headline.name, BACKTEST)
    data = {
        "zone": summary.zone,
        "generated": summary.generated,
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "days": len(days),
        "enoughDays": ENOUGH_DAYS,
        "headline": summary.headline.name,
        "markets": summary.markets,
        "firstShown": [market for market in summary.markets if market in first_shown],
        "estimates": of_kind("activation"),
        "stages": {market.name: summary.earning_stages(market) for market in summary.staged},
        "labels": {each: LABELS[each] for each in series},
        "stageLabels": {name: wording.stage_label(name) for market in summary.staged for name in market.stage_names},
        "batteries": batteries,
    }
    return _script("data", data)


def zones_file(ranking: Ranking, layout: Layout) -> dict[str, bytes]:
    """Return what every page knows of all zones. It lies at the top, so that no zone's page depends on another's."""
    batteries = []
    for battery in ranking.batteries:
        markets = {}
        for market, each in ranking.ranked(battery).items():
            rows = list(each.eur_per_mw_year.items())
            notes = [*ranking.caveats([market]), *ranking.unlike_notes(battery, [market])]
            markets[market] = {"days": each.days, "thin": each.is_thin, "rows": rows, "notes": notes}
        batteries.append({"id": file_part(list(ranking.batteries), battery), "name": battery, "markets": markets})
    zones = {zone: {"label": ZONES[zone].label, "folder": layout.link(zone)} for zone in ranking.zones}
    labels = {market: LABELS[market] for market in MARKETS}
    return _script("zones", {"generated": ranking.generated, "zones": zones, "labels": labels, "batteries": batteries})


FORMAT_VERSION = 1


def index_figures(summary: ZoneSummary | None, ranking: Ranking | None, layout: Layout) -> dict[str, Any]:
    """Return the content of index.json: a zone's own figures, or a list of the site's zones, or both."""
    generated = summary.generated if summary else bool(ranking and ranking.generated)
    figures: dict[str, Any] = {"format_version": FORMAT_VERSION, "prices": "generated" if generated else "market"}
    figures |= _zone_figures(summary) if summary else {}
    if ranking:
        figures["zones"] = {
            zone: {"folder": layout.link(zone), "last_day": f"{each.last_day:%Y-%m-%d}", "headline": each.headline.name}
            for zone, each in ranking.zones.items()
        }
        figures.setdefault("exact", ranking.exact)
    return figures


def _number(value: float | None) -> float | None:
    return None if value is None or pd.isna(value) else round(float(value), DECIMALS)


def _zone_figures(summary: ZoneSummary) -> dict[str, Any]:
    all_days = (summary.last_day - summary.daily["day"].min()).days + 1
    periods = {f"last_{days}_days": days for days in (MONTH_DAYS, DAYS_PER_YEAR)} | {"all_days": all_days}

    def in_market(battery: str, market: str) -> dict[str, Any]:
        found: dict[str, Any] = {"latest": None}
        if (battery, market) in summary.known:
            valued, eur_per_mw = summary.known[battery, market]
            found["latest"] = {"day": str(valued[-1]), "eur_per_mw": _number(eur_per_mw[-1])}
        for name, days in periods.items():
            figure = summary.figure(battery, market, days)
            found[name] = {"days": figure.days, "eur_per_mw_year": _number(figure.eur_per_mw_year)}
            if market == BACKTEST:
                backtest = summary.backtest(battery, days)
                found[name]["share_of_mix"] = _number(backtest.share_of_headline if backtest else None)
                found[name]["share_of_bids_accepted"] = _number(backtest.share_accepted if backtest else None)
        return found

    return {
        "method_version": summary.method_version,
        "package_version": summary.package_version,
        "first_day": summary.span[:10],
        "last_day": summary.span[-10:],
        "latest_day": summary.latest_days,
        "late": summary.late,
        "ended": summary.ended,
        "headline": summary.headline.name,
        "caveats": summary.caveats,
        "batteries": {name: {each: in_market(name, each) for each in summary.markets} for name in summary.batteries},
        "restatements": 0 if summary.restatements is None else len(summary.restatements),
        "notes": summary.notes,
        "credits": [wording.CREDIT, wording.price_credit([summary])],
        "settings": {key: value for key, value in summary.settings.items() if key != "files"},
        "zone": summary.zone,
        "exact": summary.exact,
        "ended_markets": summary.ended_markets,
        "share_of_optimum": _shares_of_optimum(summary),
    }


def _shares_of_optimum(summary: ZoneSummary) -> dict[str, Any] | None:
    """Return the measured span, the audit's verdict, and the days and the share for each battery and series."""
    if summary.verification is None or summary.shares_of_optimum is None or summary.verification.empty:
        return None
    batteries: dict[str, dict[str, Any]] = {}
    for row in summary.shares_of_optimum.itertuples():
        batteries.setdefault(row.battery, {})[row.market] = {"days": row.days, "share": _number(row.share_of_optimum)}
    first, last = (f"{pd.Timestamp(day):%Y-%m-%d}" for day in summary.verification["day"].agg(["min", "max"]))
    return {"first_day": first, "last_day": last, "passed_audit": summary.passed_audit, "batteries": batteries}
