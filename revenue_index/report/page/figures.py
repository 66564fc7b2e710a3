"""The headline figures, for the page and for its JSON twin. Both hold derived values only."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.index.periods import is_thin
from revenue_index.output import DECIMALS
from revenue_index.report import wording
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary

FORMAT_VERSION = 1
MONTH_DAYS = 30
# One day dominates a period if it has this share of the revenue, and there are enough days for that to be odd.
_DOMINANT_SHARE, _FEWEST_DAYS = 0.2, 20


@dataclass(frozen=True)
class Window:
    """A series over a period."""

    period_days: int
    days: int  # with a value
    eur_per_mw_year: float

    @property
    def is_thin(self) -> bool:
        return is_thin(self.days, self.period_days)

    @property
    def is_sound(self) -> bool:
        return self.days > 0 and not self.is_thin


def window(contents: ZoneSummary, battery: str, series: str, period_days: int, years_back: int = 0) -> Window:
    """Over the days up to the last day of any market, or up to that date in an earlier year."""
    last = contents.last_day - pd.DateOffset(years=years_back)
    _, values = _known_up_to(last, period_days, contents.values(battery, series))
    return Window(period_days, len(values), float(values.mean()) * DAYS_PER_YEAR if len(values) else np.nan)


def _known_up_to(last: pd.Timestamp, period_days: int, series: pd.Series) -> tuple[Days, Floats]:
    days, values, end = series.index.to_numpy(), series.to_numpy(float), last.to_datetime64()
    kept = (days > end - np.timedelta64(period_days, "D")) & (days <= end) & ~np.isnan(values)
    return days[kept], values[kept]


def dominant_day(
    contents: ZoneSummary, battery: str, series: str, period_days: int
) -> tuple[pd.Timestamp, float] | None:
    """The day that makes much of a period's revenue, if there is one, with its share."""
    days, values = _known_up_to(contents.last_day, period_days, contents.values(battery, series))
    if len(values) >= _FEWEST_DAYS and values.max() >= _DOMINANT_SHARE * values.sum() > 0:
        return pd.Timestamp(days[values.argmax()]), values.max() / values.sum()
    return None


def change_on_year(contents: ZoneSummary, battery: str, series: str, period_days: int) -> float | None:
    """As a fraction of the year before. Two figures of which one lacks a season would show a change that is none."""
    now, before = (window(contents, battery, series, period_days, years_back) for years_back in (0, 1))
    if now.is_sound and before.is_sound and before.eur_per_mw_year > 0:
        return now.eur_per_mw_year / before.eur_per_mw_year - 1
    return None


def sources(contents: ZoneSummary, battery: str) -> list[tuple[str, float]]:
    """The headline's stages over the last 365 days, in EUR/MW a year, the largest first."""
    stages = contents.earning_stages(contents.headline)
    found = {stage: window(contents, battery, stage, DAYS_PER_YEAR).eur_per_mw_year for stage in stages}
    return list(pd.Series(found, dtype=float).dropna().sort_values(ascending=False).items())


def _number(value: float) -> float | None:
    return None if pd.isna(value) else round(float(value), DECIMALS)


def headline(contents: ZoneSummary) -> dict[str, Any]:
    """The content of index.json. The windows end on the last day of any market."""
    all_days = (contents.last_day - contents.daily["day"].min()).days + 1
    lengths = {f"last_{days}_days": days for days in (MONTH_DAYS, DAYS_PER_YEAR)} | {"all_days": all_days}

    def figures(battery: str, market: str) -> dict[str, Any]:
        values = contents.values(battery, market)
        day = values.last_valid_index()
        latest = None if day is None else {"day": f"{day:%Y-%m-%d}", "eur_per_mw": _number(values[day])}
        windows = {name: window(contents, battery, market, days) for name, days in lengths.items()}
        return {"latest": latest} | {
            name: {"days": each.days, "eur_per_mw_year": _number(each.eur_per_mw_year)}
            for name, each in windows.items()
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
        "caveats": contents.caveats,
        "batteries": {
            name: {market: figures(name, market) for market in contents.markets} for name in contents.batteries
        },
        "restatements": 0 if contents.restatements is None else len(contents.restatements),
        "notes": contents.notes,
        "credits": [wording.CREDIT, wording.price_credit(contents)],
        "settings": {key: value for key, value in contents.settings.items() if key != "files"},
        "zone": contents.zone,
    }


def zone_figures(ranking: Ranking, folders: dict[str, str]) -> dict[str, Any]:
    """What index.json says of each zone of a site. The zone's own index.json, in its folder, has the rest."""
    return {
        zone: {"folder": folders[zone], "last_day": f"{each.last_day:%Y-%m-%d}", "headline": each.headline.name}
        for zone, each in ranking.zones.items()
    }


def overview_figures(ranking: Ranking, folders: dict[str, str]) -> dict[str, Any]:
    """The content of index.json where no zone lies at the root."""
    return {
        "format_version": FORMAT_VERSION,
        "prices": "generated" if ranking.generated else "market",
        "zones": zone_figures(ranking, folders),
    }
