"""The three commands with which a reader checks a published site."""

from collections.abc import Collection
from datetime import date
from urllib.parse import quote

from revenue_index.catalogue import QUOTES
from revenue_index.report.imprint import Imprint
from revenue_index.results.site_manifest import ZONE_FILES, files_to_check

UNKNOWN_ADDRESS = "ADDRESS"  # the reader puts the site's address in its place
_COPY = "site-copy"
_PRICES = "my-prices"


def check_commands(imprint: Imprint, own_zone: str | None, written: Collection[str]) -> list[str]:
    """Word the commands that copy the tables, download the prices and compare. `own_zone` lies in the folder itself."""
    return [
        _copy_command(imprint, own_zone, written),
        _fetch_command(imprint),
        f"revenue-index rerun {_COPY} --data {_PRICES}",
    ]


def _copy_command(imprint: Imprint, own_zone: str | None, written: Collection[str]) -> str:
    """Word one call of curl, which fills in each name between the braces and puts it in the place of #1 or #2."""
    # The address comes from the settings, and is pasted into a shell. So it keeps no character that a shell acts on.
    address = quote(imprint.url, safe=":/%") or f"{UNKNOWN_ADDRESS}/"
    own_files = files_to_check(own_zone, [own_zone] if own_zone else [], written)
    command = f'curl -fsSL --fail-early --create-dirs "{address}{_one_of(own_files)}" -o "{_COPY}/#1"'

    other_zones = [summary.zone for summary in imprint.summaries if summary.zone != own_zone]
    if other_zones:
        command += f' "{address}{_one_of(other_zones)}/{_one_of(ZONE_FILES)}" -o "{_COPY}/#1/#2"'
    return command


def _one_of(names: Collection[str]) -> str:
    return "{" + ",".join(names) + "}"


def _fetch_command(imprint: Imprint) -> str:
    """Word the download of every price that a published value rests on."""
    markets: set[str] = set()
    days: list[date] = []
    for summary in imprint.summaries:
        if summary.origins is not None:
            for prices in summary.origins.first_and_last_prices():
                markets.add(prices.market)
                days.append(prices.day)

    options = [f"--data {_PRICES}"]
    if days:
        options += [f"--from {min(days)}", f"--to {max(days)}"]
    options += [f"--market {market}" for market in QUOTES if market in markets]
    options += [f"--zone {summary.zone}" for summary in imprint.summaries]
    return f"revenue-index fetch {' '.join(options)}"
