"""Looking at prices: which days they cover, and any one file as the plain table or as its reading plan."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings, Settings
from revenue_index.config.fetch import market_key
from revenue_index.errors import InputError, expect
from revenue_index.notices import Notice, texts
from revenue_index.prices.assemble import join_files, traded_rows, zeros_notice
from revenue_index.prices.folders import settings_for_file
from revenue_index.prices.model import Prices, local_times
from revenue_index.prices.quality import doubt_notices, doubtful_days
from revenue_index.prices.read.file import read_file, settings_pattern
from revenue_index.prices.read.file_rows import plain_bytes
from revenue_index.prices.read.plan import Origin, as_toml
from revenue_index.zones import ALL, ZONES, Zone, zone_names

# More files than this in a row, each for a few days, are shown as one span.
_MANY_FILES = 12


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
    rows = [row for market in prices.markets for row in _spans(prices, market, first_day, last_day)]
    return pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "state", "detail"])


def _spans(
    prices: Prices, market: str, first_day: DayLike | None, last_day: DayLike | None
) -> list[tuple[str, np.datetime64, np.datetime64, int, str, str]]:
    """Return one market's rows of the table."""
    own = prices[market]
    known = [*own.days, *own.incomplete]
    if not known:
        return []
    first = min(known) if first_day is None else calendar.to_day(first_day)
    last = max(known) if last_day is None else calendar.to_day(last_day)
    if first > last and None in (first_day, last_day):
        return []
    span = calendar.day_range(first, last)
    files = defaultdict(list)
    for file in prices.files:
        for day in file.days if file.market == market else ():
            files[day].append(file.name)
    complete = set(own.days)

    def state(day: np.datetime64) -> tuple[str, str]:
        if day in complete:
            return "complete", ", ".join(files[day]) or ("generated" if prices.generated else "")
        return "missing", own.incomplete.get(day, "no prices") + "".join(f" in {name}" for name in files[day][:1])

    spans = [(*key, list(days)) for key, days in groupby(span, state)]
    merged = []
    for is_short, group in groupby(spans, lambda span: span[0] == "complete" and len(span[2]) <= 31):
        run = list(group)
        if is_short and len(run) > _MANY_FILES:
            detail = f"{len(run)} files, {run[0][1]} to {run[-1][1]}"
            run = [("complete", detail, [day for span in run for day in span[2]])]
        merged += run
    for doubt, days in doubtful_days(own).items():
        merged += [("doubtful", doubt, list(run)) for run in calendar.consecutive_runs(np.intersect1d(days, span))]
    return [(market, days[0], days[-1], len(days), kind, detail) for kind, detail, days in merged]


_FIRST_ROWS = 5


def convert_file(path: Path, market: str, options: FileSettings, zone: Zone) -> tuple[bytes, list[Notice]]:
    """Return the file as the plain table, and any notices. Incomplete days stay, as another file may complete them."""
    rows = read_file(path, market, options, zone)
    real_zeros = [str(path)] if options.zeros_are_real else []
    prices, notices, zero_days = join_files(market, {str(path): rows}, real_zeros=real_zeros, zone=zone)
    for days in zero_days.values():
        rows = rows.without(days)
        notices.append(zeros_notice(days).in_file(path, settings_pattern(path, market, zone)))
    start_s, values = traded_rows(prices, rows)
    if np.isnan(values).all():
        problem = f"{path}: it holds no prices. Download it again, for days that have some."
        raise InputError(notices[-1] if zero_days else problem)
    if len(short := np.setdiff1d(calendar.day_of(start_s), prices.days)):
        problem = f"not every product has a price on {calendar.describe_days(short)}."
        notices.append(Notice("incomplete", problem, file=str(path)))
    notices += doubt_notices(Prices({market: prices}, zone=zone.name), [market], prices.days)
    return plain_bytes(market, start_s, values), [*rows.notices, *notices]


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
        decided = [f"{key} = {as_toml(value)}" for key, value in self.decisions["value"].items()]
        width = min(max(map(len, decided), default=0), 60)
        rows = self.first_rows.assign(start=[at.isoformat(timespec="minutes") for at in self.first_rows["start"]])
        sections = {
            "Decisions": [
                f"{line:{width}}  {origin}" for line, origin in zip(decided, self.decisions["origin"], strict=True)
            ],
            "Columns that are not used": [", ".join(map(as_toml, self.unused_columns)) or "none"],
            "First rows as read": rows.to_csv(index=False, lineterminator="\n").splitlines(),
        }
        text = "".join(title + "".join(f"\n  {line}" for line in lines) + "\n\n" for title, lines in sections.items())
        return f"{text}To confirm or change the plan, put this into the settings:\n\n{self.settings}"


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
    file_options, area = choose_options(path, market, settings or Settings(), zone, options)
    return explain_file(path, market, file_options, area)[0]


def choose_options(
    path: Path, market: str, settings: Settings, zone: str | None, given: Mapping[str, Any]
) -> tuple[FileSettings, Zone]:
    """Return the settings for one file, with the given ones on top, and its bidding zone."""
    names = settings.zone if zone is None else zone_names(zone)
    if len(names) > 1 or ALL in names:
        raise InputError("the plain table holds one zone.", "Name it with --zone.")
    area = ZONES[names[0]]
    chosen = settings_for_file(settings, f"{market_key(market, area)}/{path.name}", area).model_dump(exclude_none=True)
    return FileSettings(**(chosen | {key: value for key, value in given.items() if value is not None})), area


def explain_file(path: Path, market: str, options: FileSettings, zone: Zone) -> tuple[ReadingPlan, list[Notice]]:
    """Return the file's reading plan, and its notices."""
    rows = read_file(path, market, options, zone)
    decided = rows.plan.decisions
    cells = [(value, str(origin)) for value, origin in decided.values()]
    decisions = pd.DataFrame(cells, pd.Index(list(decided), name="setting"), ["value", "origin"], dtype=object)
    first_rows = pd.DataFrame(rows.values[:_FIRST_ROWS], columns=list(QUOTES[market].columns))
    first_rows.insert(0, "start", local_times(rows.start_s[:_FIRST_ROWS]))
    # What the publisher's format settles needs no setting.
    block = [f"{key} = {as_toml(value)}" for key, (value, origin) in decided.items() if origin is not Origin.FORMAT]
    settings = "\n".join([f"[files.{as_toml(settings_pattern(path, market, zone))}]", *block])
    plan = ReadingPlan(decisions, tuple(rows.plan.unused_columns), first_rows, settings, texts(rows.notices))
    return plan, list(rows.notices)
