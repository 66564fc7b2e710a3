"""The nightly job: fetch, compute what is new or changed, audit, store, and rebuild the site."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import reduce
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, inputs_of, stored_form, with_batteries
from revenue_index.errors import InputError, RevenueIndexError, counted
from revenue_index.index.compute import compute
from revenue_index.names import SITE_FOLDER
from revenue_index.output import clear_leftovers, json_bytes, locked, write_files
from revenue_index.prices.doubts import doubt_warnings
from revenue_index.prices.load import load_folder, no_prices_message
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.publishing.changes import find_changes
from revenue_index.publishing.definitions import new_definitions
from revenue_index.publishing.history import contents_of
from revenue_index.publishing.site import update_site
from revenue_index.publishing.store import Store, open_store
from revenue_index.report.contents import Contents, lead_of, public_notes, publishers_of
from revenue_index.report.folder import inputs_of_prices

STATUS_FILE = "status.json"
STATUS_FORMAT_VERSION = 1
_ALL_DAYS = np.arange(str(calendar.FIRST_YEAR), str(calendar.LAST_YEAR + 1), dtype="datetime64[D]")
_STATES = {0: "ok", 1: "failed", 2: "bad input", 3: "late"}


@dataclass
class PublishStatus:
    """How a run went; also saved as status.json. `exit_code` is the command's."""

    started_at: str
    finished_at: str = ""
    state: str = "running"
    exit_code: int = 1
    new_values: int = 0
    replaced_values: int = 0
    site_rebuilt: bool = False
    latest_day: dict[str, str | None] = field(default_factory=dict)  # by market
    late: dict[str, list[str]] = field(default_factory=dict)  # by market, the due days without a value
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def publish(
    data: str | PathLike[str],
    out: str | PathLike[str],
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    fetch: bool = True,
    restate: bool = False,
    day_sheet: DayLike | None = None,
    log: Callable[[str], None] = lambda line: None,
) -> PublishStatus:
    """Bring the publication in `out` up to date with the prices in `data`.

    A late market, a bad file or a failed audit shows in the status, and does not hold back the rest.

    Parameters
    ----------
    last_day : the last day to publish, which is then also the one that is due. By default yesterday is due.
    restate : accept changed settings or a new method version, and restate the history under them.
    day_sheet : put this day's raw prices and schedule into the site's workbook and charts.
    log : takes one line for each step.
    """
    settings = with_batteries(settings, batteries)
    chosen = choose_markets(settings.publish.markets if markets is None else markets)
    first, last = calendar.to_bounds(first_day, last_day)
    sheet = None if day_sheet is None else calendar.to_day(day_sheet)
    night = _Night(Path(data), Path(out), settings, chosen, first, last, log)
    with locked(night.out, "publish"):
        clear_leftovers(night.out)
        try:
            with open_store(night.out, create=True) as store:
                new_definitions(store, settings, chosen, restate)  # refuses changed settings before any download
                if fetch:
                    night.fetch()
                prices = night.read()
                night.store(store, prices, restate)
                night.show(store, prices, sheet)
        except BaseException as error:
            night.status.errors.append(str(error) or type(error).__name__)
            with suppress(RevenueIndexError):
                night.finish(error.exit_code if isinstance(error, RevenueIndexError) else 1)
            raise
        night.finish(1 if night.audit_failed else 2 if night.status.errors else 3 if night.status.late else 0)
    return night.status


@dataclass
class _Night:
    data: Path
    out: Path
    settings: Settings
    markets: list[str]
    first: np.datetime64 | None
    last: np.datetime64 | None
    log: Callable[[str], None]
    status: PublishStatus = field(default_factory=lambda: PublishStatus(_timestamp()))
    audit_failed: bool = False

    def _step(
        self, name: str, summary: str, warnings: list[str] | None = None, errors: list[str] | None = None
    ) -> None:
        self.log(f"{name}: {summary}")
        for kind, lines, kept in (("warning", warnings, self.status.warnings), ("error", errors, self.status.errors)):
            for line in lines or []:
                kept.append(line)
                self.log(f"{kind}: {line}")

    def fetch(self) -> None:
        from revenue_index.prices.fetch.run import fetch

        try:
            reports = fetch(self.data, self.markets, settings=self.settings, first_day=self.first, last_day=self.last)
        except (RevenueIndexError, OSError) as error:  # what is already in the folder can still be published
            self._step("fetch", "not done", [str(error)])
        else:
            problems = [problem for report in reports for problem in report.problems]
            self._step("fetch", ". ".join(map(str, reports)) or "no market has a source", problems)

    def read(self) -> Prices:
        problems: list[str] = []
        prices = load_folder(self.data, self.settings, inputs_of(self.markets, self.settings), problems)
        counts = ", ".join(f"{market} {len(each.days):,}" for market, each in prices.markets.items())
        self._step(
            "read", f"{counted(len(prices.files), 'file')}; complete days: {counts}", list(prices.warnings), problems
        )
        return prices

    def store(self, store: Store, prices: Prices, restate: bool) -> None:
        days = calendar.day_range(
            _ALL_DAYS[0] if self.first is None else self.first, _ALL_DAYS[-1] if self.last is None else self.last
        )
        changes = find_changes(store, prices, self.settings, self.markets, days, restate)
        changed_days = np.array(sorted({entry.day for entry in changes.entries}), dtype="datetime64[D]")
        doubts = doubt_warnings(prices, prices.markets, changed_days)
        self._step("compute", f"{counted(changes.checked, 'value')} new or changed", changes.warnings + doubts)
        self._step("audit", f"{len(changes.entries):,} of {changes.checked:,} passed", errors=changes.failures)
        self.audit_failed = bool(changes.failures)
        if changes.entries or changes.definitions:
            notes = public_notes((*prices.warnings, *doubt_warnings(prices, prices.markets, _ALL_DAYS)), prices)
            details: dict[str, object] = {
                "settings": stored_form(self.settings),
                "publishers": publishers_of(prices),
                "notes": notes,
            }
            details["read"] = [market for market, each in prices.markets.items() if len(each.days)]
            store.append(calendar.now(), details | inputs_of_prices(prices), changes.definitions, changes.entries)
        self.status.replaced_values = sum(bool(entry.reason) for entry in changes.entries)
        self.status.new_values = len(changes.entries) - self.status.replaced_values
        self._step("store", f"{self.status.new_values:,} new and {self.status.replaced_values:,} replaced values")

    def show(self, store: Store, prices: Prices, sheet: np.datetime64 | None) -> None:
        if not store.definitions():
            if self.audit_failed:
                return
            if any(len(each.days) for each in prices.markets.values()):
                raise InputError(f"{self.data}: no chosen day and market has all its prices. See `revenue-index data`.")
            raise InputError(no_prices_message(self.data, list(prices.markets)))
        contents = contents_of(store, prices)
        for market in self.markets:
            published = [_published_days(contents, name, market) for name in self.settings.batteries]
            self.status.latest_day[market] = str(max(np.concatenate(published))) if any(map(len, published)) else None
            if len(late := self._late_days(published)):
                self.status.late[market] = [str(day) for day in late]
                contents.late[market] = calendar.describe_days(late)
        day = None
        if sheet is not None:
            battery = lead_of(list(self.settings.batteries))
            day = compute(prices, [battery], self.markets, settings=self.settings, first_day=sheet, last_day=sheet)
        self.status.site_rebuilt = update_site(self.out, contents, day)
        self._step("site", f"{self.out / SITE_FOLDER} {'rebuilt' if self.status.site_rebuilt else 'is up to date'}")
        for market, days in contents.late.items():
            never = " If it has no source, leave it out with --market or [publish] markets." * (
                not self.status.latest_day[market]
            )
            self.log(f"late: {market} is missing on {days}.{never}")

    def _late_days(self, published: list[Days]) -> Days:
        """The recent days that some battery lacks, since the first chosen or published day, or else the due day."""
        due = calendar.today() - ONE_DAY if self.last is None else self.last
        since = min(np.concatenate(published), default=due) if self.first is None else self.first
        days = calendar.day_range(due - (self.settings.publish.late_days - 1) * ONE_DAY, due)
        days = days[days >= since]
        return np.setdiff1d(days, reduce(np.intersect1d, published))

    def finish(self, exit_code: int) -> None:
        self.status.exit_code, self.status.state, self.status.finished_at = (
            exit_code,
            _STATES[exit_code],
            _timestamp(),
        )
        content = {"format_version": STATUS_FORMAT_VERSION, **asdict(self.status)}
        write_files(self.out, {STATUS_FILE: json_bytes(content)})


def _published_days(contents: Contents, battery: str, market: str) -> Days:
    if market not in contents.markets:
        return NO_DAYS
    return calendar.as_days(contents.values(battery, market).dropna().index)


def _timestamp() -> str:
    return calendar.now().isoformat(timespec="seconds")
