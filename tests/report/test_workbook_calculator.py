"""The Calculator, with its inputs changed and LibreOffice working it out."""

import re
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from revenue_index.catalogue import with_stages
from revenue_index.index import periods
from revenue_index.report.workbook import workbook_bytes
from tests.report.workbooks import assert_stored_values, made_up, opened, recalculated, table_of

# SUMIFS or MATCH would take each of these for another, or for several.
NAMES = ["site", "Site", "s*", "sit?", "s~*", "<5", "7", "007", "=1+1", "TRUE"]
ASSET = {"B6": "FCR", "B7": datetime(2023, 12, 20), "B8": datetime(2024, 3, 10, 18), "B9": 12.5, "B10": 0.83}
WRONG = {
    "Choose a battery": {"B5": "SITE"},
    "Choose a market": {"B6": "F*"},
    "The first day should": {"B7": "soon"},
    "The last day should": {"B8": None},
    "The first day is after": {"B7": datetime(2024, 2, 2), "B8": datetime(2024, 2, 1)},
    "The power should": {"B9": "12 MW"},
    "The capture rate should": {"B10": 83},
}


@pytest.fixture(scope="module")
def contents():
    random, values = np.random.default_rng(5), {}
    for name in NAMES:
        da, fcr = random.normal(150, 200, (2, 148)).round(6)
        fcr[47:78] = fcr[80:83] = np.nan  # all of January, and three days of February
        da[3], fcr[40] = np.nan, 0.0
        values[name] = {"da": da, "fcr": fcr}
    return made_up("2023-11-15", "2024-04-10", values)


@pytest.fixture(scope="module")
def content(contents):
    return workbook_bytes(contents)


@pytest.fixture(scope="module")
def sheets(content, tmp_path_factory):
    changes = {"as it opens": {}, **{name: ASSET | {"B5": name} for name in NAMES}, **WRONG}
    changes["typed as a number"] = ASSET | {"B5": 7}
    changes["wider"] = {"B7": datetime(2023, 1, 1), "B8": datetime(2024, 12, 31)}
    changes["outside"] = {"B7": datetime(2030, 1, 1), "B8": datetime(2030, 12, 31)}
    return recalculated(content, "Calculator", changes, tmp_path_factory.mktemp("calculator"))


def results(sheet):
    """By label: the days with a value, the revenue, the annualised revenue and the note."""
    rows = sheet.iter_rows(min_row=14, max_col=7, values_only=True)
    return {row[0]: row[3:] for row in rows if row[0] and row[1] != "From"}


def test_the_stored_values_are_the_recalculated_ones(content, sheets):
    assert assert_stored_values(content, sheets["as it opens"]) > 60
    assert "The span" in table_of(content, "Calculator").to_csv()


@pytest.mark.parametrize("name", NAMES)
def test_each_battery_gives_the_products_months_and_years(contents, sheets, name):
    daily = contents.daily
    own = daily[(daily["battery"] == name) & daily["day"].between("2023-12-20", "2024-03-10")]
    expected = {}
    for totals in (periods.summary, periods.yearly, periods.monthly):
        for row in totals(own).query("market == 'fcr'").itertuples(index=False):
            eur = [None, None] if not row.days else [row.eur_per_mw * 12.5 * 0.83, row.eur_per_mw_year * 12.5 * 0.83]
            expected["The span" if totals is periods.summary else str(row[0])] = approx([row.days, *eur])
    assert {label: list(row[:3]) for label, row in results(sheets[name]).items()} == expected


def test_missing_days_show_and_are_no_zeros(sheets):
    assert {label: row[3] for label, row in results(sheets["site"]).items()} == {
        "The span": "* only 48 of 82 days",
        "2023": "* only 12 of 365 days",
        "2024": "* only 36 of 366 days",
        "2023-12": "* only 12 of 31 days",
        "2024-01": "no day has a value",
        "2024-02": "* only 26 of 29 days",
        "2024-03": "* only 10 of 31 days",
    }
    assert results(sheets["as it opens"])["2024-02"][3] is None


def test_a_name_that_is_typed_as_a_number_is_found(sheets):
    assert results(sheets["typed as a number"]) == results(sheets["7"]) != results(sheets["007"])


def test_a_span_beyond_the_index_counts_its_days_as_missing(sheets):
    wider, whole = (results(sheets[name]) for name in ("wider", "as it opens"))
    assert wider == whole | {"The span": (*whole["The span"][:3], "* only 147 of 731 days")}
    assert results(sheets["outside"]) == {"The span": (0, None, None, "no day has a value")}


@pytest.mark.parametrize("remedy", WRONG)
def test_a_wrong_input_gives_its_remedy_and_no_figure(sheets, remedy):
    assert sheets[remedy]["B11"].value.startswith(remedy)
    assert results(sheets[remedy]) == {"The span": (None,) * 4}


def test_the_drop_downs_list_the_batteries_and_markets_and_the_chart_follows_the_months(content):
    book = opened(content)
    sheet, lists = book["Calculator"], {}
    for rule in sheet.data_validations.dataValidation[:2]:
        title, cells = rule.formula1.split("!")
        lists[str(rule.sqref)] = [cell.value for (cell,) in book[title][cells]]
    assert lists == {"B5": NAMES, "B6": ["Day-ahead", "FCR"]}
    (series,), stored = sheet._charts[0].series, opened(content, data_only=True)["Calculator"]
    revenue = [cell.value for (cell,) in stored[series.val.numRef.f.split("!")[1]]]
    assert [float(point.v) for point in series.val.numRef.numCache.pt] == approx(revenue)
    assert revenue == approx(list(table_of(content, "Monthly")["Day-ahead\nsum\n(EUR/MW)"][:6]))


def test_it_uses_only_functions_of_excel_2007(content):
    formulas = " ".join(cell.value for row in opened(content)["Calculator"] for cell in row if cell.data_type == "f")
    known = "COLUMN CHAR COUNTIFS DATE DAY EOMONTH EXACT IF IFERROR INDEX INT ISNUMBER MATCH MAX MIN MONTH N OR RIGHT"
    assert set(re.findall(r"([A-Z.]+)\(", formulas)) <= {*known.split(), "SUBSTITUTE", "SUMIFS", "SUMPRODUCT", "YEAR"}


def test_the_stack_is_chosen_by_its_name_although_its_column_keeps_the_released_heading(tmp_path):
    values = dict.fromkeys(with_stages(["cross"]), 7.0) | {"da": 3.0, "cross": 28.0}
    content = workbook_bytes(made_up("2025-01-01", "2025-01-10", {"site": values}))
    assert "Cross-market\n(EUR/MW)" in table_of(content, "Daily")

    sheet = recalculated(content, "Calculator", {"stack": {"B6": "Stack", "B9": 2}}, tmp_path)["stack"]
    days, revenue_eur, *_ = results(sheet)["The span"]
    assert (days, revenue_eur) == (10, 10 * 28 * 2)
