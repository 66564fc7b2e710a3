"""index.json: the page's headline figures for programs. Like the page, it holds derived values only."""

from typing import Any

import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.output import DECIMALS
from revenue_index.report import wording
from revenue_index.results.layout import Layout
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import BACKTEST, MONTH_DAYS, ZoneSummary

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
        values = summary.values(battery, market)
        day = values.last_valid_index()
        found: dict[str, Any] = {"latest": day and {"day": f"{day:%Y-%m-%d}", "eur_per_mw": _number(values[day])}}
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
        "latest_day": {market: f"{summary.covered(market)[1]:%Y-%m-%d}" for market in summary.markets},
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
