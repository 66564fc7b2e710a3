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
from revenue_index.report import ranking_words, wording
from revenue_index.results.layout import ASSETS, Layout, file_part
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.results.ranking_periods import RankingPeriod
from revenue_index.results.summary import MONTH_DAYS, ZoneSummary
from revenue_index.zones import ZONES

FORMAT_VERSION = 1  # of index.json
_STATIC = Path(__file__).parent / "static"
# Each may use those before it.
_SCRIPTS = (
    "figures.js",
    "elements.js",
    "choice.js",
    "plot.js",
    "chart.js",
    "dates.js",
    "explorer.js",
    "year.js",
    "zones.js",
    "ranking.js",
    "main.js",
)


@cache
def code_files() -> dict[str, bytes]:
    """Assemble the script and the style sheet, which are the same for every page."""
    scripts = [(_STATIC / name).read_bytes() for name in _SCRIPTS]
    return {
        f"{ASSETS}/page.js": b"\n".join([b'"use strict";', *scripts]),
        f"{ASSETS}/page.css": (_STATIC / "page.css").read_bytes(),
    }


def _data_script(name: str, content: dict[str, Any]) -> dict[str, bytes]:
    """Wrap the content in a script that stores it in a global, such as `window.revenueData`."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    text = text.replace("<", "\\u003c")  # so that no user's text can be taken for a tag
    return {f"{ASSETS}/{name}.js": f"window.revenue{name.title()}={text};\n".encode()}


def data_file(summary: ZoneSummary) -> dict[str, bytes]:
    """Build the script with the daily values. It gives days as their distance from the first."""
    days = summary.by_battery[summary.lead_battery].loc[: summary.last_day].index
    # Few lines at first: the headline, the backtest, and the plainest market to hold them against.
    first_shown = (summary.markets[0], summary.headline.name, BACKTEST)
    stages = [stage for market in summary.staged for stage in market.stage_names]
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
        "labels": {series: LABELS[series] for series in with_stages(summary.markets)},
        "stageLabels": {stage: wording.stage_label(stage) for stage in stages},
        "batteries": [_battery_data(summary, battery, days) for battery in summary.batteries],
    }
    return _data_script("data", data)


def _battery_data(summary: ZoneSummary, battery: str, days: pd.Index) -> dict[str, Any]:
    """Collect one battery's names, its best days and its daily values."""
    values = {}
    for series in with_stages(summary.markets):
        eur_per_mw = summary.values(battery, series).reindex(days)
        values[series] = _in_cents(eur_per_mw.to_numpy(float))

    best_days = summary.best_days(battery, DAYS_PER_YEAR).index
    worst_day = summary.worst_day(battery, DAYS_PER_YEAR)
    return {
        "id": file_part(summary.batteries, battery),
        "name": battery,
        "words": wording.battery_words(summary, battery),
        "bestDays": days.get_indexer(best_days).tolist(),
        "worstDay": None if worst_day is None else days.get_loc(worst_day),
        "values": values,
    }


def _in_cents(eur_per_mw: Floats) -> dict[str, Any]:
    """Round to cents, from the first day with a value to the last. Whole numbers are short, and quick to read."""
    known = np.flatnonzero(~np.isnan(eur_per_mw))
    if not len(known):
        return {"first": 0, "cents": []}

    values = eur_per_mw[known[0] : known[-1] + 1]
    cents = np.rint(100 * np.nan_to_num(values)).astype(np.int64).astype(object)
    cents[np.isnan(values)] = None
    return {"first": int(known[0]), "cents": cents.tolist()}


def zones_file(ranking: Ranking, layout: Layout) -> dict[str, bytes]:
    """Build the script with all zones' rankings. It lies at the top, so that no zone's page depends on another's."""
    rankings = {name: ranking.over(name) for name in ranking.periods}
    batteries = []
    for battery, first_summary in ranking.batteries.items():
        batteries.append(
            {
                "id": file_part(list(ranking.batteries), battery),
                "name": battery,
                "words": wording.battery_words(first_summary, battery),
                "periods": {name: _markets_data(rankings[name], battery) for name in rankings},
            }
        )

    data = {
        "generated": ranking.generated,
        "zones": {zone: {"label": ZONES[zone].label, "folder": layout.link(zone)} for zone in ranking.zones},
        "labels": {market: LABELS[market] for market in MARKETS},
        "periods": [_period_data(period) for period in ranking.periods.values()],
        "defaultPeriod": ranking.period.name,
        "defaultPeriodNotes": ranking_words.period_notes(ranking),
        "thinNote": ranking_words.THIN_NOTE,
        "rule": ranking_words.RULE,
        "batteries": batteries,
    }
    return _data_script("zones", data)


def _period_data(period: RankingPeriod) -> dict[str, Any]:
    return {"name": period.name, "label": period.label, "words": period.words, "days": period.days}


def _markets_data(ranking: Ranking, battery: str) -> dict[str, Any]:
    """Collect the battery's ranking in each market, over one period."""
    markets = {}
    for market, ranked in ranking.ranked(battery).items():
        markets[market] = {
            "days": ranked.days,
            "isThin": ranked.is_thin,
            "rows": [_ranked_row(ranked, zone) for zone in ranked.eur_per_mw_year],
            "unranked": [{"zone": zone, "days": days} for zone, days in ranked.unranked.items()],
            "notes": [*ranking.caveats([market]), *ranking.unlike_notes(battery, [market])],
        }
    return markets


def _ranked_row(ranked: Ranked, zone: str) -> dict[str, Any]:
    row = {"zone": zone, "eurPerYear": round(ranked.eur_per_mw_year[zone], 2)}
    if zone in ranked.dominant_days:
        row["remark"] = ranking_words.one_day_words(ranked, zone)
    return row


def index_figures(summary: ZoneSummary | None, ranking: Ranking | None, layout: Layout) -> dict[str, Any]:
    """Build the content of index.json: a zone's own figures, or a list of the site's zones, or both."""
    shown = summary or ranking
    generated = shown is not None and shown.generated
    figures: dict[str, Any] = {"format_version": FORMAT_VERSION, "prices": "generated" if generated else "market"}

    if summary:
        figures |= _zone_figures(summary)
    if ranking:
        figures["zones"] = {zone: _zone_link(ranking.zones[zone], layout.link(zone)) for zone in ranking.zones}
        figures.setdefault("exact", ranking.exact)
    return figures


def _zone_link(summary: ZoneSummary, folder: str) -> dict[str, str]:
    return {"folder": folder, "last_day": f"{summary.last_day:%Y-%m-%d}", "headline": summary.headline.name}


def _number(value: float | None) -> float | None:
    """Round a number for JSON, in which a missing one is null."""
    if value is None or pd.isna(value):
        return None
    return round(float(value), DECIMALS)


def _zone_figures(summary: ZoneSummary) -> dict[str, Any]:
    """Collect what index.json says about one zone."""
    first_day, last_day = summary.bounds
    periods = {
        f"last_{MONTH_DAYS}_days": MONTH_DAYS,
        f"last_{DAYS_PER_YEAR}_days": DAYS_PER_YEAR,
        "all_days": (summary.last_day - first_day).days + 1,
    }
    batteries = {}
    for battery in summary.batteries:
        batteries[battery] = {market: _market_figures(summary, battery, market, periods) for market in summary.markets}

    return {
        "method_version": summary.method_version,
        "package_version": summary.package_version,
        "first_day": f"{first_day:%Y-%m-%d}",
        "last_day": f"{last_day:%Y-%m-%d}",
        "latest_day": summary.latest_days,
        "late": summary.late,
        "ended": summary.ended,
        "headline": summary.headline.name,
        "caveats": summary.caveats,
        "batteries": batteries,
        "restatements": 0 if summary.restatements is None else len(summary.restatements),
        "notes": summary.notes,
        "credits": [wording.CREDIT, wording.price_credit([summary])],
        "settings": {key: value for key, value in summary.settings.items() if key != "files"},
        "zone": summary.zone,
        "exact": summary.exact,
        "ended_markets": summary.ended_markets,
        "share_of_optimum": _shares_of_optimum(summary),
    }


def _market_figures(summary: ZoneSummary, battery: str, market: str, periods: dict[str, int]) -> dict[str, Any]:
    """Collect a battery's latest value in one market, and its figure for each named number of days."""
    figures: dict[str, Any] = {"latest": None}
    if (battery, market) in summary.known:
        days, eur_per_mw = summary.known[battery, market]
        figures["latest"] = {"day": str(days[-1]), "eur_per_mw": _number(eur_per_mw[-1])}

    for name, period_days in periods.items():
        figure = summary.figure(battery, market, period_days)
        figures[name] = {"days": figure.days, "eur_per_mw_year": _number(figure.eur_per_mw_year)}
        if market == BACKTEST:
            backtest = summary.backtest(battery, period_days)
            figures[name]["share_of_mix"] = _number(backtest.share_of_headline) if backtest else None
            figures[name]["share_of_bids_accepted"] = _number(backtest.share_accepted) if backtest else None
    return figures


def _shares_of_optimum(summary: ZoneSummary) -> dict[str, Any] | None:
    """Collect the measured span, the audit's verdict, and the days and the share for each battery and series."""
    if summary.verification is None or summary.shares_of_optimum is None or summary.verification.empty:
        return None

    batteries: dict[str, dict[str, Any]] = {}
    for row in summary.shares_of_optimum.itertuples():
        markets = batteries.setdefault(row.battery, {})
        markets[row.market] = {"days": row.days, "share": _number(row.share_of_optimum)}

    days = summary.verification["day"]
    return {
        "first_day": f"{pd.Timestamp(days.min()):%Y-%m-%d}",
        "last_day": f"{pd.Timestamp(days.max()):%Y-%m-%d}",
        "passed_audit": summary.passed_audit,
        "batteries": batteries,
    }
