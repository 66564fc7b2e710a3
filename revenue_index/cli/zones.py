"""`zones`: the catalogue of bidding zones."""

from revenue_index.catalogue import QUOTES
from revenue_index.cli.terminal import print_notes, print_table
from revenue_index.zones import ZONES


def zones() -> None:
    """List the bidding zones, with their markets and licences."""
    rows = [
        [
            zone.name,
            zone.label,
            zone.eic,
            "CC BY 4.0" if zone.is_open else "not open",
            zone.quarter_hours_since or "still hours",
            "all" if zone.reserves is None else ", ".join(filter(zone.has_prices, QUOTES)),
        ]
        for zone in ZONES.values()
    ]
    print_table(
        "Bidding zones", ["zone", "area", "code", "day-ahead licence", "quarter-hours", "prices"], rows, range(6)
    )
    print_notes(
        [
            "",
            "Day-ahead prices come from Energy-Charts, SMARD (open zones only) or ENTSO-E, and reserve prices from "
            "regelleistung.net. Every zone has the top-bottom spread, and every zone with a reserve has the mix.",
        ]
    )
