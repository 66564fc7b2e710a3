"""Downloading every zone's markets, so that one's trouble stops no other."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import FIRST_MARKET, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import markets_in, required_inputs
from revenue_index.errors import RevenueIndexError
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.fetch.job import FetchReport, KnownPrices, MarketJob
from revenue_index.prices.fetch.sources import has_source, no_licence_message, open_clients, sources_of
from revenue_index.prices.folders import choose_zones
from revenue_index.zones import ZONES, Zone, zone_names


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
    ``fetch("market_data", ["da", "fcr"], first_day="2025-01-01", zone=["DE-LU", "NL"])``
    """
    folder, settings = Path(folder), settings or Settings()
    first, last = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    markets, names = choose_markets(markets), zone_names(settings.zone if zone is None else zone)
    zones = choose_zones(folder, names, downloading=True)
    reports = [
        FetchReport(market, zone=each.name, is_among_zones=len(zones) > 1)
        for each in zones
        for market in _downloads(each, markets, settings)
    ]
    with ExitStack() as stack:
        clients = {name: stack.enter_context(closing(client)) for name, client in open_clients(settings.fetch).items()}
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources_of(reports[0].market, settings.fetch, clients, ZONES[reports[0].zone])
        stack.enter_context(locked(folder, "fetch"))
        clear_leftovers(folder)
        jobs, known = [], KnownPrices(folder, settings)
        for report in reports:
            area = ZONES[report.zone]
            if area.name not in names and not has_source(report.market, settings, area):
                # It is among "all" for the user's own files, so nobody has asked to download it.
                report.problems.append(f"{report.name}: {no_licence_message(area)}")
                continue
            with _on_its_own(report):
                sources = sources_of(report.market, settings.fetch, clients, area)
                stock = DownloadFolder(folder, report.market, area, settings, first, last)
                jobs.append(MarketJob(report, stock, sources, known))
        total, done = sum(job.asked for job in jobs), 0
        for job in jobs:
            with _on_its_own(job.report):
                for settled in job.run():
                    if progress:
                        progress(done + settled, total)
            done += job.asked
    return reports


def _downloads(zone: Zone, markets: list[str], settings: Settings) -> list[str]:
    """The prices to download. Day-ahead prices that are barred by their licence stay, for that to be told."""
    needed = required_inputs(markets_in(zone, markets, settings), settings, zone)
    return [market for market in needed if market == FIRST_MARKET or has_source(market, settings, zone)]


@contextmanager
def _on_its_own(report: FetchReport) -> Iterator[None]:
    try:
        yield
    except (RevenueIndexError, OSError) as error:
        report.problems.append(f"{report.name}: {error}")
        report.failed = report.needs_action = True
