"""Checking which forecasts and bids a user gives, and reading them from files, pandas objects or functions."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from revenue_index.arrays import Days
from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, QUOTES
from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import file_settings, required_inputs
from revenue_index.errors import InputError, unknown_name
from revenue_index.notices import Notice, listed
from revenue_index.prices.assemble import HOURLY_MEANS, assemble
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.prices.own_inputs import OwnInputs
from revenue_index.prices.quality import EARLY_QUARTER_HOURS
from revenue_index.prices.read.cache import ParsedFiles
from revenue_index.prices.read.cells import frame_sheet, read_sheets
from revenue_index.prices.read.file import about_file, read_cached, read_frame
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.studies.own_backtest.columns import find_any_table, own_columns
from revenue_index.studies.own_backtest.functions import DailyFunction, DayFunction, call_day_by_day
from revenue_index.text import read_bytes
from revenue_index.zones import Zone

Table: TypeAlias = str | PathLike[str] | pd.Series | pd.DataFrame
Source: TypeAlias = Table | DayFunction

BID_MARKET = "afrr"
# A forecast may be finer or coarser than the products, so these warnings about prices do not hold for it.
_NOT_FOR_FORECASTS = (HOURLY_MEANS, EARLY_QUARTER_HOURS)
# The reader's refusals of a file that may hold something else.
_WRONG_FILE = ("wrong_unit", "wrong_kind", "wrong_resolution", "no_price_pair", "no_table")


@dataclass(frozen=True)
class Role:
    """What an input stands for: a market's forecast, or the bids in that market."""

    market: str
    is_bids: bool = False

    @property
    def name(self) -> str:
        """Name it for messages, such as "da forecast"."""
        return f"{self.market} bids" if self.is_bids else f"{self.market} forecast"


def choose_sources(
    forecasts: Mapping[str, Source] | None, bids: Source | None, settings: Settings, zone: Zone
) -> dict[Role, Source]:
    """Give each input its role, and refuse one that would play no part in the backtest."""
    if forecasts is not None and not isinstance(forecasts, Mapping):
        raise InputError("a forecast needs its market.", 'Write forecasts={"da": forecast}.', code="unnamed_forecast")

    sources = {Role(market): source for market, source in (forecasts or {}).items()}
    if bids is not None:
        sources[Role(BID_MARKET, is_bids=True)] = bids

    if not sources:
        remedy = "Give --forecast MARKET=FILE or --bids FILE. For the simple rule alone, use `run --market backtest`."
        raise InputError("there is no forecast and no bid to test.", remedy, code="nothing_to_test")
    if bids is not None and Role(BID_MARKET) in sources:
        problem = "an aFRR forecast only serves to set the bids, so it cannot be given together with them."
        raise InputError(problem, "Leave one of them out.", code="bids_and_forecast")

    planned_on = required_inputs([MARKETS[BACKTEST].plans_like], settings, zone)
    for role in sources:
        _check_is_used(role, planned_on, zone)
    return sources


def _check_is_used(role: Role, planned_on: list[str], zone: Zone) -> None:
    """Refuse an input for a market in which the backtest does not take part."""
    if role.market not in QUOTES:
        raise InputError(unknown_name("forecast market", str(role.market), planned_on), code="unknown_market")
    if role.market in planned_on:
        return

    labels = listed(f"{LABELS[market]} ({market})" for market in planned_on)
    problem = f"the {role.name} would change nothing, as the backtest in {zone.name} plans only on {labels}."
    remedy = "Leave it out, or choose other markets with the settings mix.trading.market and mix.reserves."
    raise InputError(problem, remedy, code="unused_input", zone=zone.name)


def read_sources(
    sources: Mapping[Role, Source], prices: Prices, days: Days, settings: Settings, timezone: str | None
) -> tuple[dict[Role, MarketPrices], list[Notice]]:
    """Read the tables, and call the functions for the days. Return each input's whole days, and any notices."""
    given = {}
    notices = []
    functions = {}
    for role, source in sources.items():
        if callable(source):
            functions[role] = DailyFunction(source, role.name, prices[role.market].on(days))
        else:
            given[role], table_notices = _read_table(source, role, prices.bidding_zone, settings, timezone)
            notices += table_notices

    if functions:
        call_day_by_day(list(functions.values()), prices, days)
    for role, function in functions.items():
        given[role] = function.answers()
    return {role: given[role] for role in sources}, notices


def _read_table(
    table: Table, role: Role, zone: Zone, settings: Settings, timezone: str | None
) -> tuple[MarketPrices, list[Notice]]:
    """Read a file or a pandas object like the prices of its market."""
    if isinstance(table, str | PathLike):
        name = str(table)
        with _naming_the_role(role):
            rows = _read_file(Path(table), role, zone, settings)
    else:
        name = role.name
        rows = read_frame(table, role.market, timezone, zone, _own_columns_in_frame(table, role, zone))

    whole_days, joining_notices = assemble(role.market, {name: rows}, zone)
    notices = [*rows.notices, *joining_notices]
    return whole_days, [notice for notice in notices if notice.code not in _NOT_FOR_FORECASTS]


@contextmanager
def _naming_the_role(role: Role) -> Iterator[None]:
    """Replace the reader's advice to move a file between the markets' folders, since this one lies in none."""
    try:
        yield
    except InputError as error:
        if error.notice.code not in _WRONG_FILE or error.notice.advice:
            raise
        columns = listed(["start", *QUOTES[role.market].columns])
        remedy = f"Check that it is your {role.name}. The plain form has a row for each product, with {columns}."
        raise InputError(replace(error.notice, remedy=remedy)) from None


def _read_file(path: Path, role: Role, zone: Zone, settings: Settings) -> FileRows:
    """Read a file like its market's prices. If that leaves any doubt, look for columns that are headed by its role."""
    options = file_settings(settings, path.name)
    with closing(ParsedFiles()) as cache:
        with suppress(InputError):  # the second reading raises it again, unless the columns settle it
            rows, _ = read_cached(path, path.name, role.market, options, cache, zone)
            if not rows.notices and not rows.plan.unused_columns:
                return rows

        options = options.model_copy(update=_own_columns_in_file(path, role, zone, options))
        rows, _ = read_cached(path, path.name, role.market, options, cache, zone)
    return rows


def _own_columns_in_file(path: Path, role: Role, zone: Zone, options: FileSettings) -> dict[str, str]:
    """Look for a file's own columns. A file without a plain table is left to the reader, to read or to refuse."""
    try:
        table = find_any_table(read_sheets(read_bytes(path), options.separator, options.encoding), options)
    except InputError:
        return {}
    with about_file(path):
        return own_columns(table, options, role.market, zone, is_bids=role.is_bids)


def _own_columns_in_frame(frame: object, role: Role, zone: Zone) -> dict[str, str]:
    """Look for a DataFrame's own columns. The settings for files do not apply to it, so none is advised."""
    if not isinstance(frame, pd.DataFrame):
        return {}

    options = FileSettings()
    try:
        table = find_any_table([frame_sheet(frame)], options)
        return own_columns(table, options, role.market, zone, is_bids=role.is_bids)
    except InputError as error:
        raise InputError(replace(error.notice, market=role.name, advice=None)) from None


def as_own_inputs(given: Mapping[Role, MarketPrices]) -> OwnInputs:
    """Sort the inputs into forecasts and bids."""
    forecasts = {role.market: prices for role, prices in given.items() if not role.is_bids}
    bids = {role.market: prices for role, prices in given.items() if role.is_bids}
    return OwnInputs(forecasts, bids)
