"""netztransparenz.de: its spot prices are the day-ahead auction's, and its other tables are refused."""

from revenue_index.catalogue import LABELS
from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.headings import named_kind, reserve_remedy, wrong_zone
from revenue_index.prices.read.plan import FilePlan, Format
from revenue_index.prices.read.table import Table
from revenue_index.zones import GERMANY, Zone

PUBLISHER = publishers.NETZTRANSPARENZ.name
_DECOUPLED = {"2024-06-26": "EPEX SPOT was decoupled, so netztransparenz.de's prices are not the coupled auction's"}


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise the table of spot prices, and refuse this publisher's others."""
    _refuse_other_tables(table, market)
    if not any(named_kind(table.headings[column]) == market for column in table.find("^spotmarktpreis")):
        return None
    if zone.grid_platform == PUBLISHER:
        return table, Format(PUBLISHER, day_first=True, decimal=",", wrong_days=_DECOUPLED)

    # Anyone may call a price so, but only this publisher gives each time its own time zone.
    if len(table.find("^zeitzone")) > 1:
        raise wrong_zone(GERMANY.title, zone)
    return None


def _refuse_other_tables(table: Table, market: str) -> None:
    if table.find(r"\bid.?aep") and market not in map(named_kind, table.headings):
        problem = f"it holds ID-AEP, the index for imbalance prices, which is not {LABELS[market]}."
        raise InputError(problem, "Move it out of the folder.", code="wrong_kind")
    if table.find("^datenkategorie$") and table.find(r"\(positiv\)"):
        _, remedy = reserve_remedy(market)
        raise InputError("it holds activated reserves in MW, not prices.", remedy, code="wrong_kind")
