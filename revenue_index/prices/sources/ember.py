"""Ember's hourly wholesale prices, for one country or all."""

from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.headings import wrong_kind
from revenue_index.prices.read.plan import FilePlan, Format
from revenue_index.prices.read.table import Table
from revenue_index.zones import Zone


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise Ember's table, and refuse it for Austria."""
    if not (table.find("^iso3 code$") and table.find(r"^datetime \(utc\)")):
        return None
    if market != "da":
        raise wrong_kind("da", market)
    if zone.name == "AT":
        problem = "Ember's Austrian price is not the coupled auction's."
        raise InputError(problem, "Get SMARD's or Energy-Charts' prices.", code="wrong_kind")
    return table, Format(publishers.EMBER.name, decimal=".", unit="EUR/MWh")
