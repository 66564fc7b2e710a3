"""The workbook of contracts, as LibreOffice recalculates it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.contracts.workbook import contracts_workbook
from tests.helpers import noise, starts
from tests.report.workbooks import ODD, assert_stored_values, opened, recalculated

BATTERIES = {"=site": ODD, "long": ODD | {"energy_mwh": 7.8, "power_mw": 2.1}}
CHANGED = {"B6": 0.91, "B7": 0.13, "C11": 52_000, "C12": 0.35, "D11": 0, "E11": 99_000, "E13": 0.7}
WRONG = {"percent": {"B7": 8}, "keur": {"D11": 115}, "text": {"E13": "half"}, "empty": {"C11": None}}


def replay(prices, availability, fee, floor, upside_share, toll, swap, share):
    offers = {
        "=floor": {"kind": "floor", "eur_per_mw_year": floor, "settle": "quarter", "upside_share": upside_share},
        "toll": {"kind": "toll", "eur_per_mw_year": toll},
        "swap": {"kind": "swap", "eur_per_mw_year": swap, "share": share},
    }
    asset = {"availability": availability, "optimiser_fee": fee}
    return ri.contracts(prices, BATTERIES, "fcr", settings=ri.Settings(asset=asset, contracts=offers))


@pytest.fixture(scope="module")
def prices():
    blocks = starts("2023-11-20", "2025-02-10", "4h")
    fcr = pd.Series(40 + 20 * np.sin(np.arange(len(blocks)) / 250), blocks)
    return ri.make_prices(fcr=fcr, da=noise("2023-11-20", "2025-02-10", "h"))


@pytest.fixture(scope="module")
def content(prices):
    return contracts_workbook(replay(prices, 0.97, 0.08, 70_000, 0.1, 60_000, 80_000, 0.5))


@pytest.fixture(scope="module")
def worked_out(content, tmp_path_factory):
    changes = {"as written": {}, "changed": CHANGED, **WRONG}
    return recalculated(content, "Summary", changes, tmp_path_factory.mktemp("contracts"))


def results(sheet):
    """The rows from the first table of results to the notes."""
    rows = [list(row) for row in sheet.iter_rows(min_row=16, values_only=True)]
    return rows[: [row[0] for row in rows].index("What it assumes")]


def test_the_formulas_give_the_stored_values(content, worked_out):
    for sheet in worked_out["as written"].parent:
        assert assert_stored_values(content, sheet) > 40


def test_changed_cells_give_what_python_gives_for_those_terms(prices, content, worked_out):
    expected = opened(contracts_workbook(replay(prices, *CHANGED.values())), data_only=True)["Summary"]
    assert results(expected) != results(opened(content, data_only=True)["Summary"])
    for found, row in zip(results(worked_out["changed"]), results(expected), strict=True):
        assert found == approx(row, abs=1e-6)


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_term_gives_a_remedy_and_no_figures(worked_out, case):
    assert "should be" in worked_out[case]["A15"].value
    assert not [value for row in results(worked_out[case]) for value in row if isinstance(value, int | float)]
