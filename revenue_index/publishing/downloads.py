"""A run's one download for all its zones, and what each of them makes of it."""

from collections.abc import Mapping

from revenue_index.config import FetchSettings
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.prices.fetch.job import FetchReport
from revenue_index.prices.fetch.run import fetch
from revenue_index.prices.fetch.sources import open_clients, sources_of
from revenue_index.publishing.order import Order
from revenue_index.publishing.status import FAILED
from revenue_index.publishing.zone_log import ZoneLog, described
from revenue_index.zones import ZONES


def download(order: Order, logs: Mapping[str, ZoneLog]) -> None:
    """For the zones of `logs`. It stops none of them, as what is already in the folder can still be published."""
    try:
        reports = fetch(
            order.data,
            order.markets,
            settings=order.settings,
            first_day=order.first,
            last_day=order.last,
            zone=list(logs),
        )
    except (RevenueIndexError, OSError) as error:
        for log in logs.values():
            log.step("fetch", "not done")
            log.warn([str(error)])
    except Exception as error:
        for name, log in logs.items():
            if len(logs) > 1:  # only asking for each alone shows whose fault it was
                download(order, {name: log})
            else:
                log.step("fetch", "not done")
                log.fault([described(error)], FAILED)
    else:
        for name, log in logs.items():
            _tell([report for report in reports if report.zone == name], order.settings.fetch, log)


def _tell(reports: list[FetchReport], settings: FetchSettings, log: ZoneLog) -> None:
    log.step("fetch", ". ".join(str(report).removeprefix(log.prefix) for report in reports) or "no market has a source")
    for report in reports:
        if report.needs_action and _can_ask(report, settings):
            log.fault(report.problems)
        else:
            log.warn(report.problems)


def _can_ask(report: FetchReport, settings: FetchSettings) -> bool:
    """To lack a token or a licence is no fault: the operator's own files may have the prices."""
    try:
        return bool(sources_of(report.market, settings, open_clients(settings), ZONES[report.zone]))
    except InputError:
        return False
