"""The two tables by month that daily.csv cannot give: streams.csv and price_statistics.csv."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from revenue_index.index.price_statistics import DAYS_COLUMNS, STATISTICS, statistics_from_figures
from revenue_index.index.streams import STREAM_KEYS, STREAM_SUMS, streams_from_sums
from revenue_index.results.layout import PRICE_STATISTICS, STREAMS_TABLE
from revenue_index.results.summary import ZoneSummary

# A spreadsheet turns "2026-07" into "Jul-26", so the months are read from this column, which holds whole dates.
MONTH_END = "month_end"


@dataclass(frozen=True)
class MonthTable:
    """The columns that are read from one of these files, and how its other columns follow from them."""

    keys: list[str]  # beside the month
    numbers: list[str]
    complete: Callable[[pd.DataFrame], pd.DataFrame]


MONTH_TABLES = {
    STREAMS_TABLE: MonthTable(STREAM_KEYS, STREAM_SUMS, streams_from_sums),
    PRICE_STATISTICS: MonthTable([], [*STATISTICS, *DAYS_COLUMNS.values()], statistics_from_figures),
}


def month_tables(summary: ZoneSummary) -> dict[str, pd.DataFrame]:
    """Return those of the tables that the summary has, by their file names."""
    tables = {STREAMS_TABLE: summary.streams, PRICE_STATISTICS: summary.price_statistics}
    return {name: table for name, table in tables.items() if table is not None}
