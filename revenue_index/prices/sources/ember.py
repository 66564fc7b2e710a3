"""Ember's hourly wholesale prices, for one country or all."""

from revenue_index.errors import InputError
from revenue_index.prices.read.headings import wrong_kind
from revenue_index.prices.read.plan import Format, Plan
from revenue_index.prices.read.table import Table
from revenue_index.zones import Zone


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return the table and its format if it is Ember's, or else None."""
    if not (table.find("^iso3 code$") and table.find(r"^datetime \(utc\)")):
        return None
    if market != "da":
        raise wrong_kind("da", market)
    if zone.name == "AT":
        problem = "Ember's Austrian price is not the coupled auction's."
        raise InputError(problem, "Get SMARD's or Energy-Charts' prices.")
    return table, Format("Ember", decimal=".", unit="EUR/MWh")
