"""The scripts, styles and data that the page loads. Data comes as scripts, since a page on disk may fetch nothing."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.catalogue import LABELS, MARKETS, of_kind, with_stages
from revenue_index.errors import RevenueIndexError
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.report import wording
from revenue_index.results.folder import ASSETS
from revenue_index.results.layout import file_part
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_OWN = Path(__file__).parent / "static"
# Each may use those before it.
_SCRIPTS = ("figures.js", "elements.js", "choice.js", "chart.js", "explorer.js", "ranking.js", "main.js")


@cache
def code_files() -> dict[str, bytes]:
    """The same for every page. uPlot's Python package is not imported, as that would load IPython."""
    package = find_spec("uplot")
    library = Path(package.origin).parent / "static" if package and package.origin else None
    if library is None or not (library / "uPlot.iife.js").is_file():
        raise RevenueIndexError("the page needs the package uplot-python.", "Install revenue-index again.")
    licence = b"/*\n" + (_OWN / "uplot-licence.txt").read_bytes() + b"*/\n"
    files = {
        "uplot.js": licence + (library / "uPlot.iife.js").read_bytes(),
        "uplot.css": (library / "uPlot.min.css").read_bytes(),
        "page.js": b"\n".join([b'"use strict";', *((_OWN / name).read_bytes() for name in _SCRIPTS)]),
        "page.css": (_OWN / "page.css").read_bytes(),
    }
    return {f"{ASSETS}/{name}": content for name, content in files.items()}


def _script(name: str, content: dict[str, Any]) -> dict[str, bytes]:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return {f"{ASSETS}/{name}.js": f"window.revenue{name.title()}={text};\n".encode()}


def _in_cents(eur_per_mw: Floats) -> dict[str, Any]:
    """From the first day with a value to the last. Whole numbers are short, and quick to write and to read."""
    known = np.flatnonzero(~np.isnan(eur_per_mw))
    if not len(known):
        return {"first": 0, "cents": []}
    values = eur_per_mw[known[0] : known[-1] + 1]
    cents = np.rint(100 * np.nan_to_num(values)).astype(np.int64).astype(object)
    cents[np.isnan(values)] = None
    return {"first": int(known[0]), "cents": cents.tolist()}


def data_file(contents: ZoneSummary) -> dict[str, bytes]:
    """The daily values. Days count from the first."""
    days = contents.by_battery[contents.lead_battery].loc[: contents.last_day].index
    batteries = [
        {
            "id": file_part(contents.batteries, name),
            "name": name,
            "words": wording.battery_words(contents, name),
            "values": {
                series: _in_cents(contents.values(name, series).reindex(days).to_numpy(float))
                for series in with_stages(contents.markets)
            },
        }
        for name in contents.batteries
    ]
    data = {
        "zone": contents.zone,
        "generated": contents.generated,
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "days": len(days),
        "enoughDays": ENOUGH_DAYS,
        "headline": contents.headline.name,
        "markets": contents.markets,
        "estimates": of_kind("activation"),
        "stages": {market.name: contents.earning_stages(market) for market in contents.staged},
        "labels": {series: LABELS[series] for series in with_stages(contents.markets)},
        "stageLabels": {name: wording.stage_label(name) for market in contents.staged for name in market.stage_names},
        "batteries": batteries,
    }
    return _script("data", data)


def zones_file(ranking: Ranking, folders: dict[str, str]) -> dict[str, bytes]:
    """What every page of a site knows of all its zones. It lies at the root, so no zone's page depends on another's."""
    parts = {battery: file_part(list(ranking.batteries), battery) for battery in ranking.batteries}
    batteries = [
        {
            "id": parts[battery],
            "name": battery,
            "notes": ranking.notes[battery],
            "markets": {
                market: {"days": each.days, "thin": each.is_thin, "rows": list(each.eur_per_mw_year.items())}
                for market, each in markets.items()
            },
        }
        for battery, markets in ranking.ranked.items()
    ]
    zones = {zone: {"label": ZONES[zone].label, "folder": folder} for zone, folder in folders.items()}
    labels = {market: LABELS[market] for market in MARKETS}
    return _script("zones", {"generated": ranking.generated, "zones": zones, "labels": labels, "batteries": batteries})
