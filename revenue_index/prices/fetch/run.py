"""Downloading every zone's markets. Each source is asked for what those before it left open, and no trouble spreads."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import choose_prices
from revenue_index.config import Settings
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.fetch import sources
from revenue_index.prices.fetch.attempts import Attempts
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.fetch.job import MarketJob
from revenue_index.prices.fetch.repeats import OtherZones
from revenue_index.prices.fetch.report import FetchReport
from revenue_index.prices.folders import choose_zones
from revenue_index.zones import ZONES, zone_names


def fetch(
    folder: str | PathLike[str] = "market_data",
    markets: Iterable[str] | str | None = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    progress: Progress | None = None,
    zone: Iterable[str] | str | None = None,
) -> list[FetchReport]:
    """Download the days that the folder lacks or doubts, and recent downloads again, the newest first.

    Parameters
    ----------
    folder : path
        The data folder, with a folder for each market.
    markets : names, optional
        The markets whose prices are needed. By default, the default markets.
    settings : Settings, optional
        Its `fetch` part chooses the sources.
    first_day, last_day : day, optional
        Delivery days, both included. By default the span runs up to tomorrow, from a year ago or from the
        folder's first day if that is earlier.
    progress : callable, optional
        Called with the number of days dealt with, and their total.
    zone : names, optional
        Bidding zones, by default those of the settings. "all" is every open zone, and every zone that has files.
        Name them in one call: they then share each server's pace, and the reserve workbooks.

    Returns
    -------
    list of FetchReport
        One for each zone and market with a source. A failing one raises nothing: see `FetchReport.failed`.

    Examples
    --------
    >>> reports = ri.fetch("downloads", ["da", "fcr"], first_day="2025-10-01", last_day="2025-10-03", zone="NL")
    >>> print(*reports, sep="; ")
    NL da: 3 new and 0 corrected days; NL fcr: 3 new and 0 corrected days
    """
    folder, settings = Path(folder), settings or Settings()
    bounds = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    markets, names = choose_prices(markets), zone_names(settings.zone if zone is None else zone)
    zones = choose_zones(folder, names, downloading=True)
    wanted = [(each.name, market) for each in zones for market in sources.markets_to_download(each, markets, settings)]
    reports = [FetchReport(market, zone=name, is_among_zones=len(zones) > 1) for name, market in wanted]
    with ExitStack() as stack:
        clients = stack.enter_context(sources.open_clients(settings.fetch))
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources.open_sources(reports[0].market, settings.fetch, clients, ZONES[reports[0].zone])
        stack.enter_context(locked(folder, "fetch"))
        clear_leftovers(folder)
        jobs, others, attempts = [], OtherZones(folder, settings), Attempts(folder)
        for report in reports:
            area = ZONES[report.zone]
            try:
                offered = sources.open_sources(report.market, settings.fetch, clients, area)
            except InputError as error:
                report.add(error.notice)
                report.has_source = False
                # A closed zone is among "all" only for the user's own files, so nobody has asked to download it.
                report.failed = report.needs_action = area.name in names or area.is_open
                continue
            with _failing_alone(report):
                own = DownloadFolder(folder, report.market, area, settings, bounds, attempts)
                jobs.append(MarketJob(report, own, offered, others))
        total, done = sum(job.asked for job in jobs), 0
        for job in jobs:
            with _failing_alone(job.report):
                for settled in job.run():
                    if progress:
                        progress(done + settled, total)
            done += job.asked
    return reports


@contextmanager
def _failing_alone(report: FetchReport) -> Iterator[None]:
    """Put an error into the report, so that it stops no other zone or market."""
    try:
        yield
    except (RevenueIndexError, OSError) as error:
        report.add(Notice("download_failed", str(error)))
        report.failed = report.needs_action = True
