"""Looking at prices: which days they cover, and any one file as the plain table or as its reading plan."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings, Settings
from revenue_index.config.fetch import market_key
from revenue_index.errors import InputError, expect
from revenue_index.notices import Notice, texts
from revenue_index.prices.assemble import join_files, traded_rows, zeros_notice
from revenue_index.prices.folders import settings_for_file
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices, local_times
from revenue_index.prices.quality import doubt_notices, doubtful_days
from revenue_index.prices.read.file import read_file, settings_pattern
from revenue_index.prices.read.file_rows import FileRows, plain_bytes
from revenue_index.prices.read.plan import FilePlan, Origin, as_toml
from revenue_index.zones import ALL, ZONES, Zone, zone_names

# More files than this in a row, each for a few days, are shown as one span.
_MANY_FILES = 12
_FEW_DAYS = 31
_FIRST_ROWS = 5
_WIDEST_ALIGNED_DECISION = 60


def coverage(prices: Prices, first_day: DayLike | None = None, last_day: DayLike | None = None) -> pd.DataFrame:
    """Return which days the prices cover, as spans of days by market.

    Parameters
    ----------
    prices : Prices
        From `load_prices`, `make_prices` or `generate_prices`.
    first_day, last_day : day, optional
        Delivery days, both included. By default, each market's own first and last.

    Returns
    -------
    DataFrame
        With the columns `market`, `first_day`, `last_day`, `days`, `state` and `detail`. A span is complete (the
        detail names its files) or missing (it gives the reason). Doubtful days are complete, and listed once more.

    Examples
    --------
    >>> spans = ri.coverage(ri.load_prices("market_data", markets="da"), last_day="2025-11-03")
    >>> spans[["days", "state"]].to_numpy().tolist()
    [[31, 'complete'], [3, 'missing']]
    """
    expect(prices, Prices, "load_prices(folder)")
    rows = []
    for market in prices.markets:
        days = _days_to_show(prices[market], first_day, last_day)
        for span in _spans(prices, market, days):
            rows.append((market, span.days[0], span.days[-1], len(span.days), span.state, span.detail))
    return pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "state", "detail"])


class _DaySpan(NamedTuple):
    """Days in a row of which the same is to be said."""

    state: str
    detail: str
    days: list[np.datetime64]


def _days_to_show(prices: MarketPrices, first_day: DayLike | None, last_day: DayLike | None) -> Days:
    """List the days between the bounds. A bound that is not given is the market's own first or last day."""
    known = [*prices.days, *prices.incomplete]
    if not known:
        return NO_DAYS
    first = min(known) if first_day is None else calendar.to_day(first_day)
    last = max(known) if last_day is None else calendar.to_day(last_day)
    if first > last and None in (first_day, last_day):  # the one given bound lies beyond the prices
        return NO_DAYS
    return calendar.day_range(first, last)


def _spans(prices: Prices, market: str, days: Days) -> list[_DaySpan]:
    """Cut the days into complete and missing spans, and add the doubtful ones."""
    if not len(days):
        return []
    market_prices = prices[market]
    files_by_day = _files_by_day(prices, market)
    complete = set(market_prices.days)

    def state_and_detail(day: np.datetime64) -> tuple[str, str]:
        files = files_by_day.get(day, [])
        if day not in complete:
            reason = market_prices.incomplete.get(day, "no prices")
            return "missing", f"{reason} in {files[0]}" if files else reason
        if prices.generated and not files:
            return "complete", "generated"
        return "complete", ", ".join(files)

    spans = [_DaySpan(state, detail, list(run)) for (state, detail), run in groupby(days, state_and_detail)]
    spans = _with_small_files_merged(spans)
    for doubt, doubted_days in doubtful_days(market_prices).items():
        for run in calendar.consecutive_runs(np.intersect1d(doubted_days, days)):
            spans.append(_DaySpan("doubtful", doubt, list(run)))
    return spans


def _files_by_day(prices: Prices, market: str) -> dict[np.datetime64, list[str]]:
    files_by_day = defaultdict(list)
    for file in prices.files:
        if file.market == market:
            for day in file.days:
                files_by_day[day].append(file.name)
    return files_by_day


def _with_small_files_merged(spans: list[_DaySpan]) -> list[_DaySpan]:
    """Merge a long run of short complete spans, as monthly downloads give, into one."""
    merged = []
    for are_short, group in groupby(spans, lambda span: span.state == "complete" and len(span.days) <= _FEW_DAYS):
        run = list(group)
        if are_short and len(run) > _MANY_FILES:
            detail = f"{len(run)} files, {run[0].detail} to {run[-1].detail}"
            merged.append(_DaySpan("complete", detail, [day for span in run for day in span.days]))
        else:
            merged += run
    return merged


def convert_file(path: Path, market: str, options: FileSettings, zone: Zone) -> tuple[bytes, list[Notice]]:
    """Write a file as the plain table, with any notices. Incomplete days stay, as another file may complete them."""
    rows = read_file(path, market, options, zone)
    name = str(path)
    real_zeros = [name] if options.zeros_are_real else []
    prices, join_notices, zero_days = join_files(market, {name: rows}, real_zeros=real_zeros, zone=zone)
    notices = [*rows.notices, *join_notices]

    why_empty = Notice("no_prices", "it holds no prices.", "Download it again, for days that have some.", file=name)
    if name in zero_days:
        rows = rows.without(zero_days[name])
        why_empty = zeros_notice(zero_days[name]).in_file(path, settings_pattern(path, market, zone))
        notices.append(why_empty)
    start_s, values = traded_rows(prices, rows)
    if np.isnan(values).all():
        raise InputError(why_empty)

    incomplete_days = np.setdiff1d(calendar.day_of(start_s), prices.days)
    if len(incomplete_days):
        problem = f"not every product has a price on {calendar.describe_days(incomplete_days)}."
        notices.append(Notice("incomplete", problem, days=calendar.iso_days(incomplete_days), file=name))
    notices += doubt_notices(Prices({market: prices}, zone=zone.name), [market], prices.days)
    return plain_bytes(market, start_s, values), notices


@dataclass(frozen=True, eq=False, repr=False)
class ReadingPlan:
    """How a file of prices is read. Get it from `reading_plan`, and print it to see all of it.

    Attributes
    ----------
    decisions : DataFrame
        The `value` and the `origin` of each decision, indexed by the setting that changes it.
    unused_columns : tuple of str
        The headings that play no part.
    first_rows : DataFrame
        The first products, as the plain table has them.
    settings : str
        The decisions as a block for the settings file. With it, the file is read in the same way.
    warnings : tuple of str
        What a run would say about the file.
    """

    decisions: pd.DataFrame
    unused_columns: tuple[str, ...]
    first_rows: pd.DataFrame
    settings: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        unused = ", ".join(map(as_toml, self.unused_columns)) or "none"
        sections = [
            _section("Decisions", self._decision_lines()),
            _section("Columns that are not used", [unused]),
            _section("First rows as read", self._first_row_lines()),
            "To confirm or change the plan, put this into the settings:",
            self.settings,
        ]
        return "\n\n".join(sections)

    def _decision_lines(self) -> list[str]:
        settings = [f"{key} = {as_toml(value)}" for key, value in self.decisions["value"].items()]
        width = min(max(map(len, settings), default=0), _WIDEST_ALIGNED_DECISION)
        origins = self.decisions["origin"]
        return [f"{setting:{width}}  {origin}" for setting, origin in zip(settings, origins, strict=True)]

    def _first_row_lines(self) -> list[str]:
        starts = [start.isoformat(timespec="minutes") for start in self.first_rows["start"]]
        text: str = self.first_rows.assign(start=starts).to_csv(index=False, lineterminator="\n")
        return text.splitlines()


def _section(title: str, lines: list[str]) -> str:
    return "\n  ".join([title, *lines])


def reading_plan(
    file: str | PathLike[str], market: str, *, zone: str | None = None, settings: Settings | None = None, **options: Any
) -> ReadingPlan:
    """Return how a file of prices is read, and where each decision comes from.

    Parameters
    ----------
    file : path
        A file of prices in any supported form.
    market : str
        The market whose prices it holds, such as "da".
    zone : str, optional
        A bidding zone, such as "NL". By default that of the settings, which is "DE-LU".
    settings : Settings, optional
        Its `files` part applies as if the file lay in its market's folder.
    **options
        Any of the settings for a file, such as `timezone="UTC"`. They win over `settings`.

    Returns
    -------
    ReadingPlan
        With `decisions`, `unused_columns`, `first_rows`, `settings` and `warnings`.

    Raises
    ------
    InputError
        If the file is broken or ambiguous. The message names a way out.

    Examples
    --------
    >>> _ = Path("own.csv").write_text("time;Preis\\n15.01.2025 00:00;80,5\\n15.01.2025 01:00;78,2\\n")
    >>> plan = ri.reading_plan("own.csv", "da", unit="EUR/MWh")
    >>> plan.decisions.loc["timezone"].tolist()
    ['Europe/Berlin', 'assumed']
    """
    path = Path(file)
    file_options, bidding_zone = choose_options(path, market, settings or Settings(), zone, options)
    plan, _ = explain_file(path, market, file_options, bidding_zone)
    return plan


def choose_options(
    path: Path, market: str, settings: Settings, zone: str | None, given: Mapping[str, Any]
) -> tuple[FileSettings, Zone]:
    """Choose one file's bidding zone and its settings, with the given ones on top."""
    names = settings.zone if zone is None else zone_names(zone)
    if len(names) > 1 or ALL in names:
        raise InputError("the plain table holds one zone.", "Name it with --zone.", code="several_zones")
    bidding_zone = ZONES[names[0]]

    name_in_folder = f"{market_key(market, bidding_zone)}/{path.name}"
    options = settings_for_file(settings, name_in_folder, bidding_zone).model_dump(exclude_none=True)
    options |= {key: value for key, value in given.items() if value is not None}
    return FileSettings(**options), bidding_zone


def explain_file(path: Path, market: str, options: FileSettings, zone: Zone) -> tuple[ReadingPlan, list[Notice]]:
    """Read a file to find its reading plan and its notices."""
    rows = read_file(path, market, options, zone)
    plan = ReadingPlan(
        decisions=_decisions_table(rows.plan),
        unused_columns=tuple(rows.plan.unused_columns),
        first_rows=_first_rows(rows, market),
        settings=_settings_block(rows.plan, settings_pattern(path, market, zone)),
        warnings=texts(rows.notices),
    )
    return plan, list(rows.notices)


def _decisions_table(plan: FilePlan) -> pd.DataFrame:
    cells = [(decision.value, str(decision.origin)) for decision in plan.decisions.values()]
    index = pd.Index(list(plan.decisions), name="setting")
    return pd.DataFrame(cells, index=index, columns=["value", "origin"], dtype=object)


def _first_rows(rows: FileRows, market: str) -> pd.DataFrame:
    table = pd.DataFrame(rows.values[:_FIRST_ROWS], columns=list(QUOTES[market].columns))
    table.insert(0, "start", local_times(rows.start_s[:_FIRST_ROWS]))
    return table


def _settings_block(plan: FilePlan, pattern: str) -> str:
    """Write the decisions as TOML. What the publisher's format settles needs no setting."""
    lines = [f"[files.{as_toml(pattern)}]"]
    for key, decision in plan.decisions.items():
        if decision.origin is not Origin.FORMAT:
            lines.append(f"{key} = {as_toml(decision.value)}")
    return "\n".join(lines)
