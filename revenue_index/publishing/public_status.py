"""The site's own status.json, for readers. It has states, times and days, and never a message or a path."""

import json
from collections.abc import Mapping
from contextlib import suppress

from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import json_bytes, write_files
from revenue_index.results.layout import RELEASED_ZONE, STATUS_FILE, Layout
from revenue_index.zones import ZONES

FORMAT_VERSION = 1


def save_public_status(
    layout: Layout, state: str, started_at: str, finished_at: str, zone_states: Mapping[str, str]
) -> list[Notice]:
    """Write the status into the site, if there is one. A failure is returned as a notice, and stops no night.

    A zone that is on the site but not in `zone_states` has the state of the run.
    """
    if not layout.site.is_dir():
        return []

    latest_days = {zone: _latest_days_shown(layout, zone) for zone in ZONES if layout.is_on_site(zone)}
    zones = {zone: {"state": zone_states.get(zone, state), "latest_day": days} for zone, days in latest_days.items()}
    content = {
        "format_version": FORMAT_VERSION,
        "state": state,
        "started_at": started_at,
        "finished_at": finished_at,
        "latest_day": latest_days.get(RELEASED_ZONE, {}),
        "zones": zones,
    }
    try:
        write_files(layout.site, {STATUS_FILE: json_bytes(content)}, staging=layout.root)
    except RevenueIndexError as error:
        remove_public_status(layout)
        return [Notice("public_status_unwritten", "the site's status.json is not up to date:", causes=(error.notice,))]
    return []


def remove_public_status(layout: Layout) -> None:
    """Remove a status that cannot be replaced, so that it does not stay "ok". That works even on a full disk."""
    with suppress(OSError):
        (layout.site / STATUS_FILE).unlink()


def _latest_days_shown(layout: Layout, zone: str) -> dict[str, str | None]:
    """Read each market's latest day from the site itself, which keeps showing it after a night that failed."""
    try:
        return dict(json.loads((layout.folder(zone) / "index.json").read_bytes())["latest_day"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
