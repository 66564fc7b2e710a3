"""Terms follow the source of the prices, and not their zone."""

import io

import openpyxl
import pytest

import revenue_index as ri
from revenue_index.prices.model import NO_DAYS, InputFile
from revenue_index.prices.publishers import licence_notices, list_publishers
from revenue_index.report.wording import price_credit
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.caveats import caveats
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES
from tests.helpers import write

ENTSOE = "ENTSO-E Transparency Platform"


@pytest.mark.parametrize(
    ("zone", "market", "publisher", "is_warned_of"),
    [
        ("ES", "da", "OMIE", False),
        ("ES", "da", "Energy-Charts (Fraunhofer ISE)", True),
        ("ES", "da", f"{ENTSOE}, OMIE", True),
        ("ES", "da", "", True),
        ("SE3", "da", "Energinet", False),
        ("NL", "da", "", False),
        ("NL", "da", ENTSOE, True),
        ("DE-LU", "afrr_energy", ENTSOE, False),
    ],
)
def test_a_warning_goes_by_the_source(zone, market, publisher, is_warned_of):
    names = list_publishers([InputFile("prices.csv", market, "", publisher, NO_DAYS)])
    codes = [notice.code for notice in licence_notices(ZONES[zone], names)]
    assert codes == (["no_open_licence"] if is_warned_of else [])


def test_omies_own_file_is_credited_and_gets_no_warning(server, tmp_path):
    write(tmp_path / "ES/da/marginalpdbc_20251103.1", server.omie_file("2025-11-03"))
    prices = ri.load_prices(tmp_path, zone="ES")
    summary = ZoneSummary.from_result(ri.compute(prices, "2h2c", "da"))
    assert summary.caveats == caveats(prices, ["da"], ri.Settings()) == []
    assert price_credit([summary]).startswith("Prices: OMIE.")

    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes(summary)))["Summary"]
    assert any(str(row[0]).startswith("OMIE: Its prices may be used freely") for row in sheet.values)
