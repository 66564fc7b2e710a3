"""Reserve results from regelleistung.net, over real HTTP against the loopback stand-in."""

import pytest

import revenue_index as ri
from tests.helpers import write
from tests.stand_in import afrr_rows, fcr_rows, workbook


def with_quarters(rows, product_column, name):
    """The same table, with a row of a quarter-hour product before each block."""
    quarters = [
        [*row[:product_column], f"{name}_{number:03}", *row[product_column + 1 : -1], 777]
        for number, row in enumerate(rows[1:], start=1)
    ]
    return [rows[0], *(row for pair in zip(quarters, rows[1:], strict=True) for row in pair)]


@pytest.mark.parametrize("market", ["fcr", "afrr"])
def test_blocks_count_beside_quarter_hour_products(server, tmp_path, generated, market):
    day = {name: series.loc["2025-11-03"] for name, series in server.prices.items()}
    if market == "fcr":
        rows, words = with_quarters(fcr_rows(day["fcr"]), 4, "NEGPOS"), "6 rows of other products, such as 'NEGPOS_001'"
    else:
        rows, words = with_quarters(afrr_rows(day["afrr"], day["afrr_neg"]), 3, "POS"), "12 rows of other products"
    write(tmp_path / market / "results.xlsx", workbook(rows))
    prices = ri.load_prices(tmp_path)
    assert prices[market].values.tolist() == generated[market].on(prices[market].days).values.tolist()
    assert len(prices[market].values) == 6
    assert words in prices.warnings[0]
