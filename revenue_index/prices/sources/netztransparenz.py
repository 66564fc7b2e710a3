"""netztransparenz.de: its spot prices are the day-ahead auction's, and its other tables are refused."""

from revenue_index.catalogue import LABELS
from revenue_index.errors import InputError
from revenue_index.prices.read.headings import named_kind, reserve_remedy, wrong_zone
from revenue_index.prices.read.plan import Format, Plan
from revenue_index.prices.read.table import Table
from revenue_index.zones import ZONES, Zone

PUBLISHER = "netztransparenz.de"
_DECOUPLED = {"2024-06-26": "EPEX SPOT was decoupled, so netztransparenz.de's prices are not the coupled auction's"}


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return the spot prices and their format, or None for anyone else's table. Refuse this publisher's others."""
    if table.find(r"\bid.?aep") and market not in map(named_kind, table.headings):
        problem = f"it holds ID-AEP, the index for imbalance prices, which is not {LABELS[market]}."
        raise InputError(problem, "Move it out of the folder.")
    if table.find("^datenkategorie$") and table.find(r"\(positiv\)"):
        raise InputError(f"it holds activated reserves in MW, not prices. {reserve_remedy(market)[1]}")
    if not any(named_kind(table.headings[column]) == market for column in table.find("^spotmarktpreis")):
        return None
    if zone.grid_platform != PUBLISHER:
        # Anyone may call a price so, but only this publisher gives each time its own time zone.
        if len(table.find("^zeitzone")) > 1:
            raise wrong_zone(next(each.title for each in ZONES.values() if each.grid_platform == PUBLISHER), zone)
        return None
    return table, Format(PUBLISHER, day_first=True, decimal=",", wrong_days=_DECOUPLED)
