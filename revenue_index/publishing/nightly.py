"""The nightly job: the store's night, then the site and the status."""

from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.names import SITE_FOLDER
from revenue_index.output import clear_leftovers, locked
from revenue_index.publishing.night import Night
from revenue_index.publishing.site import update_site
from revenue_index.publishing.status import PublishStatus, finish
from revenue_index.publishing.withdrawals import SomeDays, request_of
from revenue_index.zones import GERMANY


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
    withdraw: SomeDays = None,
    reason: str | None = None,
    reinstate: SomeDays = None,
) -> PublishStatus:
    """Bring the publication in `out` up to date with the prices in `data`.

    A late market, a bad file or a failed audit shows in the status, and does not hold back the rest.

    Parameters
    ----------
    data, out : path
        The data folder, and the publication's folder.
    batteries : batteries by name, or names, optional
        By default those of `settings`. A published one that is left out is marked as ended.
    markets : names, optional
        These are always due. By default, those of `settings.publish`; if that names none, the default markets,
        each of which is due only if it has a source, files or a published past.
    settings : Settings, optional
        Where they leave `partial_trades` open, a published series keeps its own.
    first_day, last_day : day, optional
        Both included. The last is also the one that is due. By default yesterday is due, and tomorrow is the last.
    fetch : bool
        Download first.
    restate : bool
        Accept changed settings, today's defaults or a new method version, and restate the history under them.
    day_sheet : day, optional
        Put this day's raw prices and schedule into the site's workbook and charts.
    log : callable, optional
        Takes one line for each step.
    withdraw : day or days, optional
        Take these back until their prices change, for every battery. With `markets`, only in those and in the
        markets that are valued on their prices.
    reason : str, optional
        Why they are withdrawn. The site shows it.
    reinstate : day or days, optional
        Publish these withdrawn days again, though their prices have not changed.

    Examples
    --------
    ``publish("market_data", "results/publication", withdraw="2025-10-26", reason="a placeholder at the source")``
    """
    settings = with_batteries(settings, batteries)
    if settings.zone != (GERMANY.name,):
        raise InputError(f"only {GERMANY.title} can be published. Leave `zone` out of the settings.")
    named = None if markets is None else choose_markets(markets)
    first, last = calendar.to_bounds(first_day, last_day)
    night = Night(
        data=Path(data),
        out=Path(out),
        settings=settings,
        markets=named or list(settings.publish.markets),
        markets_are_named=named is not None or "markets" in settings.publish.model_fields_set,
        first=first,
        last=last,
        fetches=fetch,
        restate=restate,
        request=request_of(withdraw, reason, reinstate, named),
        sheet_day=None if day_sheet is None else calendar.to_day(day_sheet),
        log=log,
    )
    status = night.status
    with locked(night.out, "publish"):
        clear_leftovers(night.out)
        try:
            if shown := night.run():
                status.site_rebuilt = update_site(night.out, *shown)
                log(f"site: {night.out / SITE_FOLDER} {'rebuilt' if status.site_rebuilt else 'is up to date'}")
        except BaseException as error:
            status.errors.append(str(error) or type(error).__name__)
            with suppress(RevenueIndexError):
                finish(status, error.exit_code if isinstance(error, RevenueIndexError) else 1, night.out)
            raise
        finish(status, night.exit_code, night.out)
    return status
