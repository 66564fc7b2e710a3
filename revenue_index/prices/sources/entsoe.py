"""The ENTSO-E Transparency Platform: old and new exports."""

import re
from dataclasses import replace

from revenue_index.errors import InputError
from revenue_index.prices.read import headings, labels, zones
from revenue_index.prices.read.layout import Layout
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.words import key_of

PUBLISHER = "ENTSO-E Transparency Platform"
ONLY_OTHER_AUCTIONS = "another auction (such as EXAA, sequence 2) but not sequence 1"


def recognise(table: Table, market: str) -> tuple[Table, Layout] | None:
    """The rows of the wanted auction, and their layout."""
    if not table.find(r"^mtu\b"):
        return None
    for column in table.find(r"^bzn\|"):
        if not zones.is_home(table.headings[column], table.zone):
            raise zones.wrong_zone(table.listed([column]), table.zone)
    kinds = [headings.kind_of(heading) for heading in table.headings]
    if market not in kinds:
        return None
    layout = Layout(PUBLISHER, day_first=True, decimal=".", unit="EUR/MWh", may_be_exaa=True)
    if not (prices := table.find(r"^day.?ahead price")) or kinds[prices[0]] != market:
        return table, layout
    table = labels.home_rows(table)  # another zone's sequences say nothing of this one's
    for column in table.find("^sequence$"):
        sequences = [re.sub(r"without|sequence|\s|\.0$", "", key_of(cell)) for cell in table.column(column)]
        if not {"", "1"} & set(sequences):
            raise InputError(f"it holds {ONLY_OTHER_AUCTIONS}.", "Export sequence 1.")
        table = table.where(sequence in ("", "1") for sequence in sequences)
    return table, replace(layout, price_column=prices[0])
