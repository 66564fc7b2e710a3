"""Zones that a run leaves out or cannot complete. They stay on the site, and are marked once they lag."""

from dataclasses import replace

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.publishing.order import Order
from revenue_index.publishing.site import as_last_shown
from revenue_index.publishing.zone_log import ZoneLog
from revenue_index.results.layout import is_on_site
from revenue_index.results.published import published_summary
from revenue_index.results.store import has_values, lost_store, open_store
from revenue_index.results.summary import ZoneSummary, stored_notices
from revenue_index.zones import ZONES, Zone


def idle_contents(order: Order, zone: Zone) -> ZoneSummary | None:
    """What the zone's store holds, or None if the zone was never published."""
    if not has_values(order.out, zone):
        if is_on_site(order.out, zone):
            raise lost_store(order.out, zone)
        return None
    with open_store(order.out, zone) as store:
        contents = as_last_shown(order.out, published_summary(store))
    if not _is_stale(order, contents):
        return contents
    # These words stay the same from night to night, so that the pages are rebuilt once.
    late = {market: f"since {calendar.to_day(day) + ONE_DAY}" for market, day in _last_days(contents).items()}
    return replace(contents, late=late, notices=[*stored_notices(stale_notes(order, contents)), *contents.notices])


def stale_notes(order: Order, contents: ZoneSummary) -> list[str]:
    note = f"{ZONES[contents.zone].title} is stale: it has no values after {max(_last_days(contents).values())}."
    return [note] if _is_stale(order, contents) else []


def tell_left_out(order: Order, contents: ZoneSummary, log: ZoneLog) -> None:
    last_days, is_stale = _last_days(contents), _is_stale(order, contents)
    log.status.state = "stale" if is_stale else "left out"
    log.status.latest_day.update(last_days)
    if is_stale:
        log.warn(
            [
                f"{contents.zone} is left out of this run, and stays on the site as stale since "
                f"{max(last_days.values())}. To catch it up, add --zone {contents.zone}."
            ]
        )


def _last_days(contents: ZoneSummary) -> dict[str, str]:
    return {market: f"{contents.covered(market)[1]:%Y-%m-%d}" for market in contents.markets}


def _is_stale(order: Order, contents: ZoneSummary) -> bool:
    return max(_last_days(contents).values()) < str(order.due_day)
