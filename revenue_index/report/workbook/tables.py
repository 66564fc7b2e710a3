"""The sheets that are one table each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from revenue_index.catalogue import LABELS, MARKETS, column_name, series_in
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, MINUTE, MONEY, MONTH, ONE_DECIMAL, PERCENT, WHOLE, Column, Worksheet
from revenue_index.report.workbook.words import in_words
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary
from revenue_index.verification.verify import shares_of_optimum

# Programs may count on the places of these markets' columns and sheets.
_RELEASED = ("da", "ida1", "id1", "fcr", "afrr", "cross")
BATTERY_NUMBER, PER_MW = "Battery\nnumber", "\n(EUR/MW)"


def batteries_of(contents: ZoneSummary) -> list[str]:
    """Those of the headline, then the ended ones."""
    return list(dict.fromkeys([*contents.batteries, *contents.daily["battery"].unique()]))


def markets_of(contents: ZoneSummary) -> list[str]:
    """Those of the headline, then any in which only ended batteries have values."""
    valued = (name for name in series_in(contents.daily.columns) if contents.daily[column_name(name)].notna().any())
    return list(dict.fromkeys([*contents.markets, *(name for name in valued if name in MARKETS)]))


def _released_and_later(contents: ZoneSummary) -> tuple[list[str], list[str]]:
    released = [market for market in contents.markets if market in _RELEASED]
    return released, [market for market in markets_of(contents) if market not in released]


def column_number(sheet: Worksheet, heading: str) -> int:
    return [cell.value for cell in sheet[1]].index(heading) + 1


def days_that_fit(contents: ZoneSummary) -> pd.DataFrame:
    """The daily rows, or as many of the newest whole days as a sheet holds."""
    daily = contents.daily
    if len(daily) <= sheets.MOST_ROWS:
        return daily
    return daily[daily["day"] > daily["day"].sort_values().iloc[-sheets.MOST_ROWS - 1]]


def days_left_out(contents: ZoneSummary, daily: pd.DataFrame) -> list[str]:
    if len(daily) == len(contents.daily):
        return []
    first = f"{daily['day'].min():%Y-%m-%d}"
    return [
        f"A sheet cannot hold all days, so the daily sheets and the Calculator start on {first}; daily.csv has all."
    ]


def _by_day(daily: pd.DataFrame, series: Sequence[str]) -> list[Column]:
    return [Column(LABELS[name] + PER_MW, daily[column_name(name)].round(6), MONEY) for name in series]


def _keys(daily: pd.DataFrame) -> list[Column]:
    return [Column("Day", daily["day"], DAY), Column("Battery", daily["battery"])]


def add_daily(book: Book, contents: ZoneSummary, daily: pd.DataFrame) -> Worksheet:
    """The Calculator finds a battery by its number, as SUMIFS would misread names such as `007`, `a*` or `<5`."""
    released, later = _released_and_later(contents)
    numbers = Column(BATTERY_NUMBER, pd.Index(batteries_of(contents)).get_indexer(pd.Index(daily["battery"])) + 1, "0")
    columns = [*_keys(daily), *_by_day(daily, released)]
    return sheets.data_sheet(book, "Daily", columns, contents.generated, [*_by_day(daily, later), numbers])


def add_stages(book: Book, contents: ZoneSummary, daily: pd.DataFrame, are_released: bool) -> None:
    for market in contents.staged:
        if (market.name in _RELEASED) == are_released:
            columns = [*_keys(daily), *_by_day(daily, [*market.stage_names, market.name])]
            sheets.data_sheet(book, market.stages_title, columns, contents.generated)


def annualised_heading(market: str) -> str:
    return f"{LABELS[market]}\nannualised\n(kEUR/MW)"


def by_period(contents: ZoneSummary, period: str) -> pd.DataFrame:
    """By battery, then in time, so that a chart can take one battery's rows. An ended one has its own periods only."""
    long = contents.monthly if period == "month" else contents.yearly
    rows = pd.MultiIndex.from_product([batteries_of(contents), long[period].unique()])
    wide = long.pivot(index=["battery", period], columns="market").reindex(rows)
    return wide[wide.index.get_level_values(0).isin(contents.batteries) | (wide["days"].to_numpy() > 0).any(axis=1)]


def add_periods(book: Book, name: str, contents: ZoneSummary, period: str) -> Worksheet:
    wide, (released, later) = by_period(contents, period), _released_and_later(contents)
    times = wide.index.get_level_values(1)
    starts = pd.to_datetime(times.astype(str))
    is_month = period == "month"
    period_days = starts.days_in_month if is_month else 365 + starts.is_leap_year
    thin = {market: sheets.are_thin(wide["days", market], period_days) for market in (*released, *later)}

    def figures(market: str) -> list[Column]:
        return [
            Column(annualised_heading(market), wide["eur_per_mw_year", market] / 1000, ONE_DECIMAL, thin[market]),
            Column(f"{LABELS[market]}\nwith a value\n(days)", wide["days", market], WHOLE),
            Column(f"{LABELS[market]}\nsum\n(EUR/MW)", wide["eur_per_mw", market], WHOLE, thin[market]),
        ]

    columns = [
        Column("Month", starts, MONTH) if is_month else Column("Year", times, "0"),
        Column("Battery", wide.index.get_level_values(0)),
        *(column for alike in zip(*map(figures, released), strict=True) for column in alike),
    ]
    marks = sheets.thin_column({LABELS[market]: marks for market, marks in thin.items()})
    added = [column for market in later for column in figures(market)]
    return sheets.data_sheet(book, name, columns, contents.generated, [*added, marks])


def add_gaps(book: Book, contents: ZoneSummary) -> None:
    spans = contents.gap_spans()
    columns = [
        Column("Market", spans["market"].map(LABELS)),
        Column("First day", pd.to_datetime(spans["first_day"]), DAY),
        Column("Last day", pd.to_datetime(spans["last_day"]), DAY),
        Column("Days", spans["days"], WHOLE),
        Column("Reason", spans["reason"]),
    ]
    sheets.data_sheet(book, "Gaps", columns, contents.generated)


def add_verification(book: Book, daily: pd.DataFrame, generated: bool) -> None:
    shares = shares_of_optimum(daily)
    columns = [
        Column("Battery", shares["battery"]),
        Column("Market", shares["market"].map(LABELS)),
        Column("Days", shares["days"], WHOLE),
        Column("Index, less ageing\n(EUR)", shares["greedy_eur"], WHOLE),
        Column("Optimum, less ageing\n(EUR)", shares["optimum_eur"], WHOLE),
        Column("Share of\nthe optimum", shares["share_of_optimum"], PERCENT),
    ]
    sheets.data_sheet(book, "Verification", columns, generated)


def add_restatements(book: Book, every: pd.DataFrame, most: int, generated: bool) -> list[str]:
    """Returns a note on those that are left out, if any."""
    table = every.tail(most)
    notes = [f"This workbook has the newest {most:,} of {len(every):,} restatements; restatements.csv has all."]
    notes *= len(every) > most
    old, new = table["old_eur_per_mw"], table["new_eur_per_mw"]
    columns = [
        Column("Day", table["day"], DAY),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Before\n(EUR/MW)", old, MONEY),
        Column("After\n(EUR/MW)", new, MONEY),
        Column("Restated\n(UTC)", table["restated_at"].dt.tz_localize(None), MINUTE),
        Column("Reason", table["reason"]),
        *(Column("Note", [note] + [""] * (len(table) - 1)) for note in notes),
    ]
    kinds = np.select([new.isna(), old.isna()], ["withdrawn", "published again"], "corrected")
    sheets.data_sheet(book, "Restatements", columns, generated, [Column("Change", kinds)])
    return notes


def add_lists(book: Book, contents: ZoneSummary) -> None:
    """What the Calculator's drop-downs offer. It counts on these columns' places."""
    names, markets = batteries_of(contents), [MARKETS[name] for name in markets_of(contents)]
    batteries = [
        Column("Battery", names),
        Column(BATTERY_NUMBER, range(1, len(names) + 1), "0"),
        Column("In words", [in_words(contents, name) for name in names]),
        Column("As computed", [wording.battery_line(contents, name) for name in names]),
    ]
    sheets.data_sheet(book, "Batteries", batteries, contents.generated)
    about = [
        Column("Market", [market.label for market in markets]),
        Column("What it is", [market.about for market in markets]),
    ]
    sheets.data_sheet(book, "Markets", about, contents.generated)
