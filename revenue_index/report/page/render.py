"""The static page and its JSON twin. Both hold derived values only."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from revenue_index.catalogue import LABELS, caveats_of, colour
from revenue_index.names import GENERATED_NOTICE
from revenue_index.output import DECIMALS
from revenue_index.report import wording
from revenue_index.report.charts.index import file_part
from revenue_index.report.contents import Contents

FORMAT_VERSION = 1
_WINDOWS = (30, 365)
_MOST_RESTATEMENTS = 50


def _number(value: float) -> float | None:
    return None if pd.isna(value) else round(float(value), DECIMALS)


def headline(contents: Contents) -> dict[str, Any]:
    """The content of index.json. The windows end on the last day of any market."""
    windows = {f"last_{days}_days": contents.summary(days) for days in _WINDOWS} | {"all_days": contents.summary()}

    def figures(battery: str, market: str) -> dict[str, Any]:
        values = contents.values(battery, market).dropna()
        latest = (
            {"day": f"{values.index[-1]:%Y-%m-%d}", "eur_per_mw": _number(values.iloc[-1])} if len(values) else None
        )
        rows = {name: summary.loc[battery, market] for name, summary in windows.items()}
        return {"latest": latest} | {
            name: {"days": int(row["days"]), "eur_per_mw_year": _number(row["eur_per_mw_year"])}
            for name, row in rows.items()
        }

    return {
        "format_version": FORMAT_VERSION,
        "method_version": contents.method_version,
        "package_version": contents.package_version,
        "prices": "generated" if contents.generated else "market",
        "first_day": contents.span[:10],
        "last_day": contents.span[-10:],
        "latest_day": {market: f"{contents.covered(market)[1]:%Y-%m-%d}" for market in contents.markets},
        "late": contents.late,
        "ended": contents.ended,
        "headline": contents.headline.name,
        "caveats": caveats_of(contents.markets),
        "batteries": {
            name: {market: figures(name, market) for market in contents.markets} for name in contents.batteries
        },
        "restatements": 0 if contents.restatements is None else len(contents.restatements),
        "notes": contents.notes,
        "credits": [wording.CREDIT, wording.price_credit(contents)],
        "settings": {key: value for key, value in contents.settings.items() if key != "files"},
    }


def _months(contents: Contents, battery: str) -> list[tuple[str, list[tuple[float, int, bool]]]]:
    """Newest first: each market's annualised value, its days, and whether those are fewer than the month's."""
    rows = contents.monthly[contents.monthly["battery"] == battery]
    values, days = (
        rows.pivot(index="month", columns="market", values=name)[contents.markets]
        for name in ("eur_per_mw_year", "days")
    )
    return [
        (
            month,
            [
                (value, count, count < pd.Period(month).days_in_month)
                for value, count in zip(values.loc[month], days.loc[month], strict=True)
            ],
        )
        for month in values.index[::-1]
    ]


def page_bytes(contents: Contents, figures: dict[str, Any], downloads: Collection[str]) -> bytes:
    environment = Environment(
        loader=PackageLoader("revenue_index.report.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = lambda value, scale=1, decimals=0: (
        "–" if pd.isna(value) else f"{value / scale:,.{decimals}f}"
    )
    batteries = [
        {
            "name": name,
            "part": file_part(contents.batteries, name),
            "line": wording.battery_line(contents, name),
            "months": _months(contents, name),
        }
        for name in contents.batteries
    ]
    restatements = contents.restatements
    newest = [] if restatements is None else list(restatements[::-1].head(_MOST_RESTATEMENTS).itertuples())
    return (
        environment.get_template("page.html")
        .render(
            contents=contents,
            figures=figures,
            batteries=batteries,
            restatements=newest,
            downloads=downloads,
            wording=wording,
            labels=LABELS,
            colour=colour,
            notice=GENERATED_NOTICE if contents.generated else "",
        )
        .encode()
    )
