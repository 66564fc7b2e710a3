"""The long table of all zones, with one value in each row.

A market with stages has a row for each stage, and none for their total. So however the rows of a market are summed,
nothing counts twice.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from revenue_index.catalogue import MARKETS, STAGES
from revenue_index.output import DECIMALS, csv_bytes
from revenue_index.results.summary import ZoneSummary

_LABELS = ["zone", "battery", "market", "stage"]
COLUMNS = [*_LABELS, "day", "eur_per_mw"]


def long_table_bytes(summaries: Iterable[ZoneSummary]) -> bytes:
    """Write the zones' daily values as CSV. A day without a value has no row.

    The table has half a million rows and changes every night. So the labels, which need quotes and guards, are
    written once for each series, and not once for each row.
    """
    labels = []
    series_values = []
    for summary in summaries:
        for battery, market, stage, series in _parts(summary):
            labels.append((summary.zone, battery, market, stage))
            series_values.append(summary.known[battery, series])

    # A battery's name has no line break. The heading keeps the byte-order mark, if the names need one.
    heading, *label_cells = csv_bytes(pd.DataFrame(labels, columns=_LABELS)).splitlines()
    blocks = [heading + b",day,eur_per_mw\n"]
    for cells, (days, eur_per_mw) in zip(label_cells, series_values, strict=True):
        rounded = eur_per_mw.round(DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
        rows = zip(np.datetime_as_string(days, "D").tolist(), rounded.tolist(), strict=True)
        start = cells.decode()
        blocks.append("".join([f"{start},{day},{value:.{DECIMALS}f}\n" for day, value in rows]).encode())
    return b"".join(blocks)


def _parts(summary: ZoneSummary) -> list[tuple[str, str, str, str]]:
    """List the battery, market, stage and series of each part. A market without stages is its own only stage."""
    parts = []
    for battery in summary.daily["battery"].unique():
        for market in MARKETS.values():
            for series in market.stage_names or (market.name,):
                stage = STAGES[series].key if series in STAGES else market.name
                if (battery, series) in summary.known:
                    parts.append((battery, market.name, stage, series))
    return parts
