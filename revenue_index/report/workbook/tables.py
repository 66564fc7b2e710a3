"""The sheets that are one table each."""

from calendar import day_abbr, month_abbr
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, column_name
from revenue_index.config.base import flatten
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import DAY, MINUTE, MONEY, MONTH, ONE_DECIMAL, PERCENT, WHOLE, Column, Worksheet
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary

# The markets that each release brought. Programs may count on the places of their columns and sheets.
_RELEASES = (("da", "ida1", "id1", "fcr", "afrr", "cross"), ("mix", "ida2", "id3", "tb", "afrr_energy"))
BATTERY_NUMBER, PER_MW = "Battery\nnumber", "\n(EUR/MW)"


def all_batteries(summary: ZoneSummary) -> list[str]:
    """Return the batteries of the headline, and then the ended ones."""
    return list(dict.fromkeys([*summary.batteries, *summary.daily["battery"].unique()]))


def all_markets(summary: ZoneSummary) -> list[str]:
    """Return the markets of the headline, and then any in which only ended batteries have values."""
    valued = {series for _, series in summary.known}
    return list(dict.fromkeys([*summary.markets, *(name for name in MARKETS if name in valued)]))


def _by_release(summary: ZoneSummary) -> tuple[list[str], list[str], list[str]]:
    """Return the markets whose columns the first release had, those that the second added, and all newer ones."""
    first = [market for market in summary.markets if market in _RELEASES[0]]
    rest = [market for market in all_markets(summary) if market not in first]
    second = [market for market in rest if any(market in release for release in _RELEASES)]
    return first, second, [market for market in rest if market not in second]


def column_number(sheet: Worksheet, heading: str) -> int:
    """Return the number of the column with this heading, counted from 1."""
    return [cell.value for cell in sheet[1]].index(heading) + 1


def days_that_fit(summary: ZoneSummary) -> pd.DataFrame:
    """Return the daily rows, or as many of the newest whole days as a sheet holds."""
    daily = summary.daily
    if len(daily) <= sheets.MOST_ROWS:
        return daily
    return daily[daily["day"] > daily["day"].sort_values().iloc[-sheets.MOST_ROWS - 1]]


def days_left_out(summary: ZoneSummary, daily: pd.DataFrame) -> list[str]:
    """Return a note if the sheets lack the oldest days."""
    if len(daily) == len(summary.daily):
        return []
    start = f"the daily sheets and the Calculator start on {daily['day'].min():%Y-%m-%d}"
    return [f"A sheet cannot hold all days, so {start}; daily.csv has all."]


def _by_day(daily: pd.DataFrame, series: Sequence[str]) -> list[Column]:
    return [Column(LABELS[name] + PER_MW, daily[column_name(name)].round(6), MONEY) for name in series]


def _keys(daily: pd.DataFrame) -> list[Column]:
    return [Column("Day", daily["day"], DAY), Column("Battery", daily["battery"])]


def add_daily(book: Book, summary: ZoneSummary, daily: pd.DataFrame) -> Worksheet:
    """Add the daily values. Batteries have numbers too, as SUMIFS would misread names such as `007`, `a*` or `<5`."""
    first, second, newer = (_by_day(daily, markets) for markets in _by_release(summary))
    numbers = Column(BATTERY_NUMBER, pd.Index(all_batteries(summary)).get_indexer(pd.Index(daily["battery"])) + 1, "0")
    return sheets.data_sheet(book, "Daily", [*_keys(daily), *first], summary.generated, [*second, numbers, *newer])


def add_stages(book: Book, summary: ZoneSummary, daily: pd.DataFrame, release: int) -> None:
    """Add a sheet of daily stages for each market that the release brought. The backtest's counts its bids too."""
    for market in summary.staged:
        if market.name in _by_release(summary)[release]:
            columns = [*_keys(daily), *_by_day(daily, [*market.stage_names, market.name])]
            if market.name == BACKTEST and summary.bids is not None:
                bids = daily[["day", "battery"]].merge(summary.bids.astype({"day": daily["day"].dtype}), how="left")
                columns += [Column("aFRR bids", bids["bids"], WHOLE), Column("Accepted", bids["accepted"], WHOLE)]
            sheets.data_sheet(book, market.stages_title, columns, summary.generated)


def annualised_heading(market: str) -> str:
    """Return the heading of the market's annualised figures by month or year."""
    return f"{LABELS[market]}\nannualised\n(kEUR/MW)"


def _by_period(summary: ZoneSummary, period: str) -> pd.DataFrame:
    """Return the months or years by battery, so that a chart can take one's rows. An ended one has its own only."""
    long = summary.monthly if period == "month" else summary.yearly
    rows = pd.MultiIndex.from_product([all_batteries(summary), long[period].unique()])
    wide = long.pivot(index=["battery", period], columns="market").reindex(rows)
    return wide[wide.index.get_level_values(0).isin(summary.batteries) | (wide["days"].to_numpy() > 0).any(axis=1)]


def add_periods(book: Book, name: str, summary: ZoneSummary, period: str) -> Worksheet:
    """Add the sheet of months or of years."""
    wide, (released, later, newer) = _by_period(summary, period), _by_release(summary)
    times = wide.index.get_level_values(1)
    starts = pd.to_datetime(times.astype(str))
    is_month = period == "month"
    period_days = starts.days_in_month if is_month else 365 + starts.is_leap_year
    thin = {market: sheets.are_thin(wide["days", market], period_days) for market in (*released, *later, *newer)}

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
    added, newest = ([column for market in markets for column in figures(market)] for markets in (later, newer))
    return sheets.data_sheet(book, name, columns, summary.generated, [*added, marks, *newest])


def add_gaps(book: Book, summary: ZoneSummary) -> None:
    """Add the sheet of missing days."""
    spans = summary.gap_spans()
    columns = [
        Column("Market", spans["market"].map(LABELS)),
        Column("First day", pd.to_datetime(spans["first_day"]), DAY),
        Column("Last day", pd.to_datetime(spans["last_day"]), DAY),
        Column("Days", spans["days"], WHOLE),
        Column("Reason", spans["reason"]),
    ]
    sheets.data_sheet(book, "Gaps", columns, summary.generated)


def add_verification(book: Book, shares: pd.DataFrame, generated: bool) -> None:
    """Add the sheet of each series' share of the optimum."""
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
    """Add the newest restatements, and return a note if any are left out."""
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


def add_lists(book: Book, summary: ZoneSummary) -> None:
    """Add what the Calculator's drop-downs offer. It counts on these columns' places."""
    names, markets = all_batteries(summary), [MARKETS[name] for name in all_markets(summary)]
    batteries = [
        Column("Battery", names),
        Column(BATTERY_NUMBER, range(1, len(names) + 1), "0"),
        Column("In words", [wording.battery_size(summary, name) for name in names]),
        Column("As computed", [wording.battery_line(summary, name) for name in names]),
    ]
    sheets.data_sheet(book, "Batteries", batteries, summary.generated)
    about = [
        Column("Market", [market.label for market in markets]),
        Column("What it is", [market.about for market in markets]),
    ]
    sheets.data_sheet(book, "Markets", about, summary.generated)


def add_settings(book: Book, summary: ZoneSummary) -> None:
    """Add the sheet of settings and versions, one to a row."""
    used = {key: value for key, value in summary.settings.items() if key != "files"}
    versions = {"method_version": summary.method_version, "package_version": summary.package_version}
    rows = readable(versions | used | {"zone": summary.zone, "exact": summary.exact})
    columns = [Column("Setting", list(rows)), Column("Value", pd.Series(list(rows.values()), dtype=object))]
    sheets.data_sheet(book, "Settings", columns, summary.generated)


def readable(settings: Mapping[str, Any]) -> dict[str, object]:
    """Return the settings under dotted keys, with lists and a connection's windows in words."""
    return dict(row for name, value in flatten(settings).items() for row in _rows(name, value))


def _rows(name: str, setting: Any) -> Iterator[tuple[str, object]]:
    if not isinstance(setting, list):
        yield name, "as in the data" if setting is None else setting
    elif setting and name.endswith("connection.windows"):
        yield from ((f"{name}.{number}", _window(each)) for number, each in enumerate(setting, start=1))
    else:
        yield name, ", ".join(map(str, setting)) or "none"


def _window(window: Mapping[str, Any]) -> str:
    """Return words such as "export at most 0 MW from 10:00 to 16:00; on Sat, Sun; in Apr, May"."""
    limits = {side: window.get(f"max_{side}_mw") for side in ("import", "export")}
    text = " and ".join(f"{side} at most {mw:g} MW" for side, mw in limits.items() if mw is not None)
    text += f" from {window['start']} to {window['end']}"
    if len(window["weekdays"]) < len(day_abbr):
        text += "; on " + ", ".join(day_abbr[day - 1] for day in window["weekdays"])
    if len(window["months"]) < len(month_abbr[1:]):
        text += "; in " + ", ".join(month_abbr[month] for month in window["months"])
    return text
