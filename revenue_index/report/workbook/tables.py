"""The sheets that are one table each."""

import textwrap
from calendar import day_abbr, isleap, month_abbr
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, Market, column_name
from revenue_index.config.base import flatten
from revenue_index.index.price_statistics import DAYS_COLUMNS, STATISTICS
from revenue_index.markets.streams import STREAMS
from revenue_index.output import DECIMALS
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import (
    DAY,
    MINUTE,
    MONEY,
    MONTH,
    ONE_DECIMAL,
    PERCENT,
    PLAIN_NUMBER,
    WHOLE,
    Column,
    Worksheet,
)
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary

# The markets that each release brought. Programs may count on the places of their columns and sheets.
_FIRST_RELEASE = ("da", "ida1", "id1", "fcr", "afrr", "cross")
_SECOND_RELEASE = ("mix", "ida2", "id3", "tb", "afrr_energy")

BATTERY_NUMBER = "Battery\nnumber"
PER_MW = "\n(EUR/MW)"
# Users' formulas look columns up by their headings, so a market that was renamed keeps its released heading.
RELEASED_HEADINGS = {"cross": "Cross-market"}
HEADINGS = LABELS | RELEASED_HEADINGS
_HEADING_LETTERS = 16  # to a line
_DAYS_PER_WEEK = 7
_MONTHS_PER_YEAR = 12


class MarketsByRelease(NamedTuple):
    """A zone's markets, grouped by the release that gave them their columns."""

    first: list[str]
    second: list[str]
    newer: list[str]


def all_batteries(summary: ZoneSummary) -> list[str]:
    """List the current batteries, and then the ended ones."""
    return list(dict.fromkeys([*summary.batteries, *summary.daily["battery"].unique()]))


def all_markets(summary: ZoneSummary) -> list[str]:
    """List the current batteries' markets, and then any in which only ended batteries have values."""
    with_values = {series for _, series in summary.known}
    others = [market for market in MARKETS if market in with_values and market not in summary.markets]
    return [*summary.markets, *others]


def markets_by_release(summary: ZoneSummary) -> MarketsByRelease:
    """Group the zone's markets by release. The first release had no columns for markets of ended batteries alone."""
    markets = MarketsByRelease([], [], [])
    for market in all_markets(summary):
        if market in _FIRST_RELEASE and market in summary.markets:
            markets.first.append(market)
        elif market in _FIRST_RELEASE or market in _SECOND_RELEASE:
            markets.second.append(market)
        else:
            markets.newer.append(market)
    return markets


def column_number(sheet: Worksheet, heading: str) -> int:
    """Find the column with this heading, counted from 1."""
    headings = [cell.value for cell in sheet[1]]
    return headings.index(heading) + 1


def days_that_fit(summary: ZoneSummary) -> pd.DataFrame:
    """Select the daily rows, or as many of the newest whole days as a sheet holds."""
    daily = summary.daily
    if len(daily) <= sheets.MOST_ROWS:
        return daily
    newest_day_left_out = daily["day"].sort_values().iloc[-sheets.MOST_ROWS - 1]
    return daily[daily["day"] > newest_day_left_out]


def days_left_out(summary: ZoneSummary, daily: pd.DataFrame) -> list[str]:
    """Word a note if the sheets lack the oldest days."""
    if len(daily) == len(summary.daily):
        return []
    start = f"the daily sheets and the Calculator start on {daily['day'].min():%Y-%m-%d}"
    return [f"A sheet cannot hold all days, so {start}; daily.csv has all."]


def _key_columns(daily: pd.DataFrame) -> list[Column]:
    return [Column("Day", daily["day"], DAY), Column("Battery", daily["battery"])]


def _value_columns(daily: pd.DataFrame, series: Sequence[str]) -> list[Column]:
    return [Column(HEADINGS[name] + PER_MW, daily[column_name(name)].round(DECIMALS), MONEY) for name in series]


def add_daily(book: Book, summary: ZoneSummary, daily: pd.DataFrame) -> Worksheet:
    """Add the daily values. Batteries have numbers too, as SUMIFS would misread names such as `007`, `a*` or `<5`."""
    markets = markets_by_release(summary)
    battery_numbers = pd.Index(all_batteries(summary)).get_indexer(pd.Index(daily["battery"])) + 1

    columns = [*_key_columns(daily), *_value_columns(daily, markets.first)]
    later = [
        *_value_columns(daily, markets.second),
        Column(BATTERY_NUMBER, battery_numbers, PLAIN_NUMBER),
        *_value_columns(daily, markets.newer),
    ]
    return sheets.data_sheet(book, "Daily", columns, summary.generated, later)


def add_stages(book: Book, summary: ZoneSummary, daily: pd.DataFrame, markets: list[str]) -> None:
    """Add a sheet of daily stages for each of these markets that has stages. The backtest's counts its bids too."""
    for market in summary.staged:
        if market.name not in markets:
            continue
        columns = [*_key_columns(daily), *_value_columns(daily, [*market.stage_names, market.name])]
        if market.name == BACKTEST and summary.bids is not None:
            columns += _bid_columns(daily, summary.bids)
        sheets.data_sheet(book, market.stages_title, columns, summary.generated)


def _bid_columns(daily: pd.DataFrame, bids: pd.DataFrame) -> list[Column]:
    """Line up the counts of placed and accepted bids with the daily rows."""
    bids = bids.astype({"day": daily["day"].dtype})
    counts = daily[["day", "battery"]].merge(bids, how="left")
    return [Column("aFRR bids", counts["bids"], WHOLE), Column("Accepted", counts["accepted"], WHOLE)]


def annualised_heading(market: str) -> str:
    """Return the heading of the market's annualised figures by month or year."""
    return f"{HEADINGS[market]}\nannualised\n(kEUR/MW)"


def add_monthly(book: Book, summary: ZoneSummary) -> Worksheet:
    """Add the sheet of months."""
    wide = _by_battery_and_period(summary, summary.monthly, "month")
    starts = pd.to_datetime(wide.index.get_level_values("month"))
    return _add_periods(book, "Monthly", summary, wide, Column("Month", starts, MONTH), starts.days_in_month)


def add_yearly(book: Book, summary: ZoneSummary) -> Worksheet:
    """Add the sheet of years."""
    wide = _by_battery_and_period(summary, summary.yearly, "year")
    years = wide.index.get_level_values("year")
    year_days = [DAYS_PER_YEAR + 1 if isleap(year) else DAYS_PER_YEAR for year in years]
    return _add_periods(book, "Yearly", summary, wide, Column("Year", years, PLAIN_NUMBER), year_days)


def _by_battery_and_period(summary: ZoneSummary, long: pd.DataFrame, period: str) -> pd.DataFrame:
    """Pivot the months or years, with each battery's rows together so that a chart can take them.

    An ended battery keeps only the periods in which it has a value.
    """
    keys = ["battery", period]
    rows = pd.MultiIndex.from_product([all_batteries(summary), long[period].unique()], names=keys)
    wide = long.pivot(index=keys, columns="market").reindex(rows)

    is_current = wide.index.get_level_values("battery").isin(summary.batteries)
    has_values = (wide["days"].to_numpy() > 0).any(axis=1)
    return wide[is_current | has_values]


def _add_periods(
    book: Book, name: str, summary: ZoneSummary, wide: pd.DataFrame, periods: Column, period_days: Any
) -> Worksheet:
    """Add a sheet with each market's annualised figure, days and sum. `period_days` has each row's length."""
    markets = markets_by_release(summary)
    in_order = [*markets.first, *markets.second, *markets.newer]
    thin = {market: sheets.are_thin(wide["days", market], period_days) for market in in_order}
    figures = {market: _period_columns(wide, market, thin[market]) for market in in_order}

    # The first release put all annualised figures first, then all days, then all sums.
    columns = [periods, Column("Battery", wide.index.get_level_values("battery"))]
    for same_kind in zip(*(figures[market] for market in markets.first), strict=True):
        columns += same_kind

    later = []
    for market in markets.second:
        later += figures[market]
    later.append(sheets.thin_column({LABELS[market]: thin[market] for market in in_order}))
    for market in markets.newer:
        later += figures[market]
    return sheets.data_sheet(book, name, columns, summary.generated, later)


def _period_columns(wide: pd.DataFrame, market: str, thin: list[bool]) -> list[Column]:
    return [
        Column(annualised_heading(market), wide["eur_per_mw_year", market] / 1000, ONE_DECIMAL, thin),
        Column(f"{HEADINGS[market]}\nwith a value\n(days)", wide["days", market], WHOLE),
        Column(f"{HEADINGS[market]}\nsum\n(EUR/MW)", wide["eur_per_mw", market], WHOLE, thin),
    ]


def add_streams(book: Book, streams: pd.DataFrame | None, generated: bool) -> None:
    """Add the sheet of each stream's revenue, volume and achieved price by month, if there are any."""
    if streams is None or streams.empty:
        return

    month_ends = streams["month_end"]
    thin = sheets.are_thin(streams["days"], month_ends.dt.day)
    columns = [
        Column("Month", month_ends.to_numpy().astype("datetime64[M]"), MONTH),
        Column("Battery", streams["battery"]),
        Column("Market", streams["market"].map(LABELS)),
        Column("Stream", streams["stream"].map({name: stream.label for name, stream in STREAMS.items()})),
        Column("With a value\n(days)", streams["days"], WHOLE),
        Column("Revenue\n(EUR/MW)", streams["eur_per_mw"], WHOLE, thin),
        Column("Revenue\nannualised\n(kEUR/MW)", streams["eur_per_mw_year"] / 1000, ONE_DECIMAL, thin),
        Column("Volume\n(per MW)", streams["volume_per_mw"], ONE_DECIMAL, thin),
        Column("Volume\nannualised\n(per MW)", streams["volume_per_mw_year"], ONE_DECIMAL, thin),
        Column("Unit of\nvolume", streams["volume_unit"]),
        Column("Achieved price\n(EUR per unit)", streams["eur_per_volume"], MONEY),
    ]
    sheets.data_sheet(book, "Streams", columns, generated)


def add_price_statistics(book: Book, statistics: pd.DataFrame | None, generated: bool) -> None:
    """Add the sheet of each month's mean prices, spreads and negative hours, for the markets that have any."""
    if statistics is None or statistics.empty:
        return

    month_ends = statistics["month_end"]
    columns = [Column("Month", month_ends.to_numpy().astype("datetime64[M]"), MONTH)]
    for market, days_column in DAYS_COLUMNS.items():
        days = statistics[days_column]
        if not days.any():
            continue

        thin = sheets.are_thin(days, month_ends.dt.day)
        for statistic in STATISTICS.values():
            if statistic.market == market:
                heading = textwrap.fill(statistic.label, _HEADING_LETTERS) + f"\n({statistic.unit})"
                columns.append(Column(heading, statistics[statistic.column], MONEY, thin))
        columns.append(Column(f"{HEADINGS[market]}\nwith prices\n(days)", days, WHOLE))
    sheets.data_sheet(book, "Price statistics", columns, generated)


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


def add_verification(book: Book, summary: ZoneSummary) -> None:
    """Add the sheet of each series' share of the optimum, if anything was verified."""
    shares = summary.shares_of_optimum
    if shares is None:
        return

    columns = [
        Column("Battery", shares["battery"]),
        Column("Market", shares["market"].map(LABELS)),
        Column("Days", shares["days"], WHOLE),
        Column("Index, less ageing\n(EUR)", shares["greedy_eur"], WHOLE),
        Column("Optimum, less ageing\n(EUR)", shares["optimum_eur"], WHOLE),
        Column("Share of\nthe optimum", shares["share_of_optimum"], PERCENT),
    ]
    sheets.data_sheet(book, "Verification", columns, summary.generated)


def add_restatements(book: Book, restatements: pd.DataFrame, most: int, generated: bool) -> list[str]:
    """Add the newest restatements, and return a note if any are left out."""
    table = restatements.tail(most)
    old = table["old_eur_per_mw"]
    new = table["new_eur_per_mw"]
    columns = [
        Column("Day", table["day"], DAY),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Before\n(EUR/MW)", old, MONEY),
        Column("After\n(EUR/MW)", new, MONEY),
        Column("Restated\n(UTC)", table["restated_at"].dt.tz_localize(None), MINUTE),
        Column("Reason", table["reason"]),
    ]

    notes = []
    if len(restatements) > most:
        note = f"This workbook has the newest {most:,} of {len(restatements):,} restatements; restatements.csv has all."
        columns.append(sheets.note_column(note, len(table)))
        notes.append(note)

    kinds = np.select([new.isna(), old.isna()], ["withdrawn", "published again"], "corrected")
    sheets.data_sheet(book, "Restatements", columns, generated, [Column("Change", kinds)])
    return notes


def add_lists(book: Book, summary: ZoneSummary) -> None:
    """Add the lists for the Calculator's drop-downs. Its formulas refer to these columns by their places."""
    names = all_batteries(summary)
    batteries = [
        Column("Battery", names),
        Column(BATTERY_NUMBER, range(1, len(names) + 1), PLAIN_NUMBER),
        Column("In words", [wording.battery_size(summary, name) for name in names]),
        Column("As computed", [wording.battery_line(summary, name) for name in names]),
    ]
    sheets.data_sheet(book, "Batteries", batteries, summary.generated)

    markets = [MARKETS[name] for name in all_markets(summary)]
    about = [
        Column("Market", [market.label for market in markets]),
        Column("What it is", [_about(market) for market in markets]),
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
    """Flatten the settings to dotted keys, with lists and a connection's windows in words."""
    rows: dict[str, object] = {}
    for key, value in flatten(settings).items():
        if value is None:
            rows[key] = "as in the data"
        elif not isinstance(value, list):
            rows[key] = value
        elif value and key.endswith("connection.windows"):
            for number, window in enumerate(value, start=1):
                rows[f"{key}.{number}"] = _window_words(window)
        else:
            rows[key] = ", ".join(map(str, value)) or "none"
    return rows


def _window_words(window: Mapping[str, Any]) -> str:
    """Word a connection's window, such as "export at most 0 MW from 10:00 to 16:00; on Sat, Sun; in Apr, May"."""
    limits_mw = {side: window.get(f"max_{side}_mw") for side in ("import", "export")}
    limits = " and ".join(f"{side} at most {mw:g} MW" for side, mw in limits_mw.items() if mw is not None)

    parts = [f"{limits} from {window['start']} to {window['end']}"]
    if len(window["weekdays"]) < _DAYS_PER_WEEK:
        parts.append("on " + ", ".join(day_abbr[day - 1] for day in window["weekdays"]))
    if len(window["months"]) < _MONTHS_PER_YEAR:
        parts.append("in " + ", ".join(month_abbr[month] for month in window["months"]))
    return "; ".join(parts)


def _about(market: Market) -> str:
    """Say what a market is, and under which heading its columns stand if that is not its name."""
    if market.name in RELEASED_HEADINGS:
        return f"{market.about} Its columns are headed {RELEASED_HEADINGS[market.name]}."
    return market.about
