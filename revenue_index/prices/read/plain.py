"""The plain table after a spreadsheet has changed its separator, numbers or dates.

It is then recognised among the other tables, and gives the same prices and the same credit as in `plain_csv`.
"""

from dataclasses import replace

from revenue_index.catalogue import QUOTES
from revenue_index.prices.read.file_rows import SOURCE_COLUMN, START_COLUMN
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import FilePlan, Format, Origin
from revenue_index.prices.read.table import Table
from revenue_index.zones import Zone


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise a plain table with a column of sources, however it was saved. Any other needs no format."""
    # A second row of headings may add to a price's.
    has_prices = all(table.find(f"^{to_key(heading)}") for heading in QUOTES[market].columns)
    if not has_prices or table.keys.count(START_COLUMN) != 1 or table.keys.count(SOURCE_COLUMN) != 1:
        return None

    # A publisher's name is only to be credited, so it must not be taken for a zone, a market or a unit.
    sources = table.column(table.named(SOURCE_COLUMN))
    source_by_line = {line: str(source) for line, source in zip(table.lines, sources, strict=True)}
    table = replace(table, credit_column=table.named(SOURCE_COLUMN))
    plan.decide("time_column", table.name(table.named(START_COLUMN)), Origin.FORMAT)
    return table, Format(source_by_line=source_by_line)
