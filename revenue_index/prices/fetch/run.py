"""Downloading every zone's markets, so that a failure in one stops no other."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_prices
from revenue_index.config import Settings
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.fetch import sources
from revenue_index.prices.fetch.attempts import Attempts
from revenue_index.prices.fetch.folder import Bounds, DownloadFolder
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.fetch.job import MarketJob
from revenue_index.prices.fetch.repeats import OtherZones
from revenue_index.prices.fetch.report import FetchReport
from revenue_index.prices.folders import choose_zones
from revenue_index.zones import ZONES, Zone, zone_names

_DOWNLOAD_FAILED = "download_failed"  # the code of a notice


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
    folder = Path(folder)
    settings = settings or Settings()
    bounds = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    markets = choose_prices(markets)
    named_zones = zone_names(settings.zone if zone is None else zone)
    reports = _blank_reports(choose_zones(folder, named_zones, downloading=True), markets, settings)

    with sources.open_clients(settings.fetch) as clients:
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources.open_sources(reports[0].market, settings.fetch, clients, ZONES[reports[0].zone])

        with locked(folder, "fetch"):
            clear_leftovers(folder)
            jobs = _plan_jobs(reports, folder, settings, bounds, clients, named_zones)
            _run_jobs(jobs, progress)
    return reports


def _blank_reports(zones: list[Zone], markets: Markets, settings: Settings) -> list[FetchReport]:
    """Start a report for each zone and market that is to be downloaded."""
    reports = []
    for zone in zones:
        for market in sources.markets_to_download(zone, markets, settings):
            reports.append(FetchReport(market, zone=zone.name, is_among_zones=len(zones) > 1))
    return reports


def _plan_jobs(
    reports: list[FetchReport],
    folder: Path,
    settings: Settings,
    bounds: Bounds,
    clients: Mapping[str, Client],
    named_zones: tuple[str, ...],
) -> list[MarketJob]:
    """Make a job for each report. Where that is not possible, the report says why."""
    other_zones = OtherZones(folder, settings)
    attempts = Attempts(folder)
    jobs = []
    for report in reports:
        zone = ZONES[report.zone]
        try:
            market_sources = sources.open_sources(report.market, settings.fetch, clients, zone)
        except InputError as error:
            report.has_source = False
            # "all" includes a zone without an open licence only for the user's own files, so no download is expected.
            if zone.is_open or zone.name in named_zones:
                report.add_fault(error.notice)
            else:
                report.add(error.notice)
            continue

        with _failing_alone(report):
            market_folder = DownloadFolder(folder, report.market, zone, settings, bounds, attempts)
            report.bad_file_notices = list(dict.fromkeys(market_folder.bad_files))
            jobs.append(MarketJob(report, market_folder, market_sources, other_zones))
    return jobs


def _run_jobs(jobs: list[MarketJob], progress: Progress | None) -> None:
    """Run the jobs one after another, and report their progress as one count of days."""
    total_days = sum(job.day_count for job in jobs)
    days_of_finished_jobs = 0
    for job in jobs:
        with _failing_alone(job.report):
            for dealt_with in job.run():
                if progress:
                    progress(days_of_finished_jobs + dealt_with, total_days)
        days_of_finished_jobs += job.day_count


@contextmanager
def _failing_alone(report: FetchReport) -> Iterator[None]:
    """Put an error into the report, so that it stops no other zone or market."""
    try:
        yield
    except RevenueIndexError as error:
        report.add_fault(Notice(_DOWNLOAD_FAILED, "", causes=(error.notice,)))
    except OSError as error:
        report.add_fault(Notice(_DOWNLOAD_FAILED, str(error)))
