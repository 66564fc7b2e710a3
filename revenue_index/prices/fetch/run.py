"""Downloading every market, so that one's trouble stops no other."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_of
from revenue_index.errors import RevenueIndexError
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.fetch.job import FetchReport, MarketJob
from revenue_index.prices.fetch.sources import has_source, open_clients, sources_of
from revenue_index.prices.fetch.stock import Stock


def fetch(
    folder: str | PathLike[str] = "market_data",
    markets: Iterable[str] | str | None = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    progress: Progress | None = None,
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

    Returns
    -------
    list of FetchReport
        One for each market with a source. A failing source or market raises nothing: see `FetchReport.failed`.

    Examples
    --------
    ``fetch("market_data", ["da", "fcr"], first_day="2025-01-01")``
    """
    folder, settings = Path(folder), settings or Settings()
    first, last = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    needed = inputs_of(choose_markets(markets), settings)
    reports = [FetchReport(market) for market in needed if has_source(market, settings)]
    with ExitStack() as stack:
        clients = {name: stack.enter_context(closing(client)) for name, client in open_clients(settings.fetch).items()}
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources_of(reports[0].market, settings.fetch, clients)
        stack.enter_context(locked(folder, "fetch"))
        clear_leftovers(folder)
        jobs = []
        for report in reports:
            with _on_its_own(report):
                sources = sources_of(report.market, settings.fetch, clients)
                stock = Stock(folder, report.market, settings, first, last)
                jobs.append(MarketJob(report, stock, sources))
        total, done = sum(job.asked for job in jobs), 0
        for job in jobs:
            with _on_its_own(job.report):
                for settled in job.run():
                    if progress:
                        progress(done + settled, total)
            done += job.asked
    return reports


@contextmanager
def _on_its_own(report: FetchReport) -> Iterator[None]:
    try:
        yield
    except (RevenueIndexError, OSError) as error:
        report.problems.append(f"{report.market}: {error}")
        report.failed = report.needs_action = True
