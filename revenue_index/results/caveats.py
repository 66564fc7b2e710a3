"""The caveats that go with a zone's figures wherever they are shown."""

from collections.abc import Mapping

from revenue_index.catalogue import LABELS, QUOTES, market_caveats, of_kind
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.zones import ZONES

EXACT_CAVEAT = "These are exact values: each day's optimum, in place of the greedy result that the index publishes."


def caveats(zone: str, markets: list[str], settings: Settings, generated: bool, exact: bool = False) -> list[str]:
    """Return what a zone's figures in these markets rest on."""
    sold = {market: {zone: reserves_sold(zone, market, settings)} for market in markets}
    notes = [EXACT_CAVEAT] * exact + market_caveats(markets)
    if not ZONES[zone].has_method_rules:
        notes += reserve_notes(sold, is_alone=True)
    return notes if generated or ZONES[zone].is_open else [*notes, ZONES[zone].licence_warning]


def reserves_sold(zone: str, market: str, settings: Settings) -> str:
    """Return the reserves that the market sells in the zone, such as "FCR and aFRR", or ""."""
    inputs = required_inputs([market], settings, ZONES[zone])
    return " and ".join(LABELS[name] for name in of_kind("reserve") if name in inputs)


def reserve_notes(sold: Mapping[str, Mapping[str, str]], is_alone: bool = False) -> list[str]:
    """Return where zones sell other reserves than each other, and where those are valued under another's rules.

    `sold` has the reserves by market and zone. For a zone that is shown alone, they are named in any case.
    """
    subjects: dict[str, list[str]] = {}
    for market, by_zone in sold.items():
        parts = [
            f"{reserves} in {', '.join(zone for zone in by_zone if by_zone[zone] == reserves)}"
            for reserves in dict.fromkeys(filter(None, by_zone.values()))
        ]
        if market not in QUOTES and len(parts) > (not is_alone):
            subjects.setdefault(", but only ".join(parts), []).append(LABELS[market].lower())
    notes = [f"The {' and the '.join(names)} sell{'s' * (len(names) == 1)} {what}." for what, names in subjects.items()]
    selling = dict.fromkeys(zone for by_zone in sold.values() for zone, reserves in by_zone.items() if reserves)
    if abroad := [zone for zone in selling if not ZONES[zone].has_method_rules]:
        home = next(zone for zone in ZONES.values() if zone.has_method_rules)
        notes.append(
            f"Reserves in {', '.join(abroad)} are valued at the country's own prices, but under "
            f"{home.label}'s rules for batteries, which may not be that country's."
        )
    return notes
