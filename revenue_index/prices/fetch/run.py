"""Downloading every zone's markets, so that a failure in one stops no other."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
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
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.fetch.job import MarketJob
from revenue_index.prices.fetch.options import FetchOptions
from revenue_index.prices.fetch.repeats import OtherZones
from revenue_index.prices.fetch.report import FetchReport
from revenue_index.prices.folders import choose_zones, is_extra_zone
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
    again: bool = False,
) -> list[FetchReport]:
    """Download the days that the folder lacks or doubts, and downloads that are not yet confirmed, the newest first.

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
    again : bool
        Ask for all downloaded days of the span, also those that are confirmed or given up.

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
    settings = settings or Settings()
    first, last = calendar.to_bounds(first_day, last_day)
    named_zones = zone_names(settings.zone if zone is None else zone)
    options = FetchOptions(Path(folder), settings, markets, first, last, named_zones, again)
    zones = choose_zones(options.data, named_zones, downloading_from=settings.fetch.da_sources)
    return download(options, zones, progress)


def download(options: FetchOptions, zones: list[Zone], progress: Progress | None = None) -> list[FetchReport]:
    """Download the zones' markets, for `fetch` or for a publication."""
    settings = options.settings
    first, last = calendar.to_bounds(options.first or settings.fetch.first_day, options.last)
    options = replace(options, first=first, last=last)
    reports = _blank_reports(zones, choose_prices(options.markets), settings)

    with sources.open_clients(settings.fetch) as clients:
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources.open_sources(reports[0].market, settings.fetch, clients, ZONES[reports[0].zone])

        with locked(options.data, "fetch"):
            clear_leftovers(options.data)
            jobs = _plan_jobs(reports, options, clients)
            _run_jobs(jobs, progress)

    _excuse_extra_zones(jobs, options.named_zones)
    return reports


def _blank_reports(zones: list[Zone], markets: Markets, settings: Settings) -> list[FetchReport]:
    """Start a report for each zone and market that is to be downloaded."""
    reports = []
    for zone in zones:
        for market in sources.markets_to_download(zone, markets, settings):
            reports.append(FetchReport(market, zone=zone.name, is_among_zones=len(zones) > 1))
    return reports


def _plan_jobs(reports: list[FetchReport], options: FetchOptions, clients: Mapping[str, Client]) -> list[MarketJob]:
    """Make a job for each report. Where that is not possible, the report says why."""
    other_zones = OtherZones(options.data, options.settings)
    attempts = Attempts(options.data)
    jobs = []
    for report in reports:
        zone = ZONES[report.zone]
        try:
            market_sources = sources.open_sources(report.market, options.settings.fetch, clients, zone)
        except InputError as error:
            report.has_source = False
            # "all" includes a zone without a source only for the user's own files, so no download is expected.
            if zone.is_offered_by(options.settings.fetch.da_sources) or zone.name in options.named_zones:
                report.add_fault(error.notice)
            else:
                report.add(error.notice)
            continue

        with _failing_alone(report):
            market_folder = DownloadFolder(options, report.market, zone, attempts)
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


def _excuse_extra_zones(jobs: list[MarketJob], named_zones: tuple[str, ...]) -> None:
    """Let an extra zone that could never be had cost only its warnings."""
    for job in jobs:
        if is_extra_zone(ZONES[job.report.zone], named_zones) and not job.has_downloads:
            job.report.failed = False
            job.report.needs_action = False


@contextmanager
def _failing_alone(report: FetchReport) -> Iterator[None]:
    """Put an error into the report, so that it stops no other zone or market."""
    try:
        yield
    except RevenueIndexError as error:
        report.add_fault(Notice(_DOWNLOAD_FAILED, "", causes=(error.notice,)))
    except OSError as error:
        report.add_fault(Notice(_DOWNLOAD_FAILED, str(error)))
