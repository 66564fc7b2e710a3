"""The workbook."""

import shutil
import subprocess
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import write, write_market_data

NAMES = ["=1+1", "<script>alert(1)</script> $\\x$ {{7}}"]
SETTINGS = f"""
[batteries.'{NAMES[0]}']
energy_mwh = 3.7
power_mw = 1.3
[batteries.'{NAMES[1]}']
[markets.id1]
capture_rate = 0.8
"""


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        pytest.skip(f"needs {names[0]}")
    return found


def sheet_of(path, name):
    return pd.read_excel(path, sheet_name=name, engine="openpyxl")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, generated):
    home = tmp_path_factory.mktemp("report")
    data = write_market_data(home / "data", generated, "2025-10-20", "2025-11-03")
    write_market_data(data, generated, "2025-10-20", "2025-11-01", ["ida1"])
    result = ri.compute(ri.load_prices(data), settings=ri.load_settings(write(home / "s.toml", SETTINGS)))
    ri.write_report(result, home / "out", day="2025-10-26")
    return home / "out"


def test_data_sheets_hold_real_values_and_missing_stays_empty(folder):
    daily, csv = sheet_of(folder / "revenue-index.xlsx", "Daily"), pd.read_csv(folder / "daily.csv")
    np.testing.assert_allclose(daily.iloc[:, 2:].to_numpy(float), csv.iloc[:, [*range(2, 8), 12]].to_numpy(), atol=1e-6)
    assert daily["IDA1\n(EUR/MW)"].isna().sum() == 4
    monthly = sheet_of(folder / "revenue-index.xlsx", "Monthly").iloc[1]
    assert (monthly["Month"], monthly["IDA1\nwith a value\n(days)"]) == (datetime(2025, 11, 1), 1)
    assert monthly["FCR\nannualised\n(kEUR/MW)"] == approx(csv["fcr_eur_per_mw"][-6::2].mean() * 0.365)

    book = openpyxl.load_workbook(folder / "revenue-index.xlsx")
    assert book.sheetnames == ["Summary", "Daily", "Monthly", "Yearly", "Stack", "Mix", "Gaps", "Day", "Settings"]
    assert (book["Daily"].freeze_panes, book["Daily"].auto_filter.ref, len(book["Summary"]._charts)) == (
        "C2",
        "A1:H31",
        2,
    )


def test_a_name_stays_text(folder):
    book = openpyxl.load_workbook(folder / "revenue-index.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if "1+1" in str(cell.value)]
    assert {cell.data_type for cell in cells} == {"s"}
    assert book["Daily"]["B2"].value == "=1+1"


def test_libreoffice_recomputes_the_day_sheet(folder, tmp_path):
    command = [
        program("soffice", "libreoffice"),
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
    ]
    subprocess.run(
        [*command, "--convert-to", "xlsx", "--outdir", tmp_path, folder / "revenue-index.xlsx"], check=True, timeout=200
    )
    book = openpyxl.load_workbook(tmp_path / "revenue-index.xlsx", data_only=True)
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "e"]
    expected = pd.read_csv(folder / "daily.csv").query("day == '2025-10-26'").iloc[0, 2:]
    assert [row[0].value for row in book["Day"]["D11:D24"]] == approx(list(expected), abs=1e-6)
    soc = [cell.value for cell in book["Day"]["F"][26:] if cell.number_format.endswith("%")]
    assert (len(soc), min(soc) >= -1e-9, max(soc) <= 1 + 1e-9, soc[-1]) == (600, True, True, approx(0.5))
