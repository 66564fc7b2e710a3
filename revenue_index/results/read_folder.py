"""An earlier way to `stored.open_results`."""

from dataclasses import replace
from pathlib import Path

from revenue_index.results.stored import open_results
from revenue_index.results.summary import ZoneSummary


def read_zones(folder: Path) -> tuple[ZoneSummary | None, dict[str, ZoneSummary]]:
    stored = open_results(folder)
    zones = stored.summaries()
    return replace(zones[stored.layout.top_zone], zones=zones) if stored.layout.top_zone else None, zones
