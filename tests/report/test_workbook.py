"""The workbook's tables, its Summary and its zones."""

import io
import json
import re
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import LABELS, column_name
from revenue_index.cli.result_tables import print_index
from revenue_index.config.settings import stored_form
from revenue_index.report import sheets
from revenue_index.report.sheets import Column
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from tests.helpers import ROOT, write_market_data
from tests.report.workbooks import ODD, made_up, opened, table_of, text_of

NAMES = ["=1+1", "<script>alert(1)</script> & $\\x$ {{7}}"]
RELEASED = json.loads((ROOT / "tests/released/0.1.0.json").read_text())


@pytest.fixture(scope="module")
def contents(tmp_path_factory, generated):
    data = write_market_data(tmp_path_factory.mktemp("data"), generated, "2025-10-20", "2025-11-03")
    write_market_data(data, generated, "2025-10-20", "2025-11-01", ["ida1"])
    settings = ri.Settings(batteries={NAMES[0]: ODD, NAMES[1]: {}})
    return ZoneSummary.from_result(ri.compute(ri.load_prices(data), settings=settings))


@pytest.fixture(scope="module")
def content(contents):
    return workbook_bytes(contents)


def parts(content, folder):
    with ZipFile(io.BytesIO(content)) as archive:
        return [archive.read(name).decode() for name in archive.namelist() if re.match(rf"xl/{folder}/\w+\.xml", name)]


def is_marked(cell):
    return cell.number_format.endswith('"*"')


def test_data_sheets_hold_real_values_and_missing_stays_empty(contents, content):
    daily = table_of(content, "Daily")
    assert list(daily["Day"]) == list(contents.daily["day"])
    assert list(daily["Battery"]) == NAMES * 15
    for market in contents.markets:
        heading = "Cross-market" if market == "cross" else LABELS[market]  # as it was released
        np.testing.assert_allclose(daily[f"{heading}\n(EUR/MW)"], contents.daily[column_name(market)], atol=1e-6)
    assert daily["IDA1\n(EUR/MW)"].isna().sum() == 4
    monthly = table_of(content, "Monthly").iloc[1]
    assert monthly["Month"] == datetime(2025, 11, 1)
    assert monthly["IDA1\nwith a value\n(days)"] == 1
    assert monthly["FCR\nannualised\n(kEUR/MW)"] == approx(contents.daily["fcr_eur_per_mw"][-6::2].mean() * 0.365)
    assert opened(content)["Daily"].freeze_panes == "C2"
    pd.testing.assert_frame_equal(pd.read_excel(io.BytesIO(content), "Daily", engine="calamine"), daily)


@pytest.mark.parametrize("is_generated", [False, True])
def test_released_sheets_and_columns_keep_their_places_beside_the_mix(contents, is_generated):
    found = table_of(workbook_bytes(replace(contents, generated=is_generated)), None)
    old_sheets = [name for name in RELEASED["names"]["sheets"] if name != "Day"]
    later_sheets = ["Calculator", "Mix", "Batteries", "Markets", "Backtest", "Streams", "Price statistics"]
    assert list(found) == [*old_sheets, *later_sheets]
    for name in old_sheets[1:]:
        old = RELEASED["columns"][f"sheet {name}"][: None if is_generated else -1]
        assert list(found[name])[: len(old)] == old
    assert list(found["Daily"])[-3:] == ["Mix\n(EUR/MW)", "Battery\nnumber", "Backtest\n(EUR/MW)"]
    assert list(found["Yearly"])[-5] == "Mix\nsum\n(EUR/MW)"
    assert list(found["Yearly"])[-1] == "Backtest\nsum\n(EUR/MW)"


def assert_valid_tables(content):
    book = opened(content)
    for sheet in book:
        for table in sheet.tables.values():
            headings = [cell.value for cell in sheet[1]]
            assert [column.name.replace("_x000a_", "\n") for column in table.tableColumns] == headings
            assert len({heading.lower() for heading in headings}) == len(headings)
            assert all(0 < len(heading) < 256 for heading in headings)
            assert table.ref == sheet.dimensions
            assert table.autoFilter.ref == table.ref
            assert sheet.auto_filter.ref is None
            assert sheet.max_row > 1
            assert re.fullmatch(r"[A-Za-z_]{4,}", table.displayName)
    assert not [xml for xml in parts(content, "tables") if "\n" in xml or "&#10;" in xml]
    return [sheet.title for sheet in book if sheet.tables]


def test_data_sheets_are_tables_by_excels_rules(content):
    laid_out = ("Summary", "Calculator")
    assert assert_valid_tables(content) == [name for name in opened(content).sheetnames if name not in laid_out]
    assert opened(content, read_only=True)["Daily"].calculate_dimension() == "A1:K31"


def test_any_headings_and_values_make_a_valid_table():
    book = sheets.new_book("Odd")
    mixed = pd.Series([True, 1, " <a> & \x07b"], dtype=object)
    columns = [Column(heading, [1.5, np.inf, np.nan], sheets.FINE) for heading in ("PV", "pv", "", "x" * 300, "2025")]
    sheets.data_sheet(book, "Nodal prices", [*columns, Column("Mixed", mixed)], generated=False)
    sheets.data_sheet(book, "Empty", [Column("Day", [], sheets.DAY)], generated=True)
    content = sheets.book_bytes(book)
    assert assert_valid_tables(content) == ["Nodal prices"]
    rows = list(opened(content)["Nodal prices"].values)[1:]
    assert [(row[0], repr(row[5])) for row in rows] == [(1.5, "True"), (None, "1"), (None, "' <a> & b'")]


def test_a_name_stays_text(content):
    cells = [cell for sheet in opened(content) for row in sheet for cell in row if cell.value in NAMES]
    assert {cell.parent.title for cell in cells} >= {"Summary", "Daily", "Calculator", "Batteries"}
    assert {(cell.value, cell.data_type, cell.quotePrefix) for cell in cells} == {
        (NAMES[0], "s", True),
        (NAMES[1], "s", False),
    }


def test_charts_carry_their_cells_values_and_no_legend_covers_a_plot(contents):
    content = workbook_bytes(contents, None, Ranking({"DE-LU": contents, "FR": replace(contents, zone="FR")}))
    book, charts = opened(content, data_only=True), list(map(ElementTree.fromstring, parts(content, "charts")))
    assert [chart.find(".//{*}legend/{*}overlay").get("val") for chart in charts] == ["0"] * 4
    for source in (each for chart in charts for each in chart.iterfind(".//{*}val/{*}numRef")):
        title, cells = source.findtext("{*}f").split("!")
        held = [cell.value for row in book[title.strip("'")][cells] for cell in row]
        assert [float(point.text) for point in source.iterfind(".//{*}v")] == approx(held)


def test_the_summary_leads_with_the_headline_and_its_caveats():
    eur = np.where(np.arange(400) < 35, 9999.0, 600.0)
    values = {"site": {"da": 100.0, "mix": eur, "mix_fcr": eur, "mix_afrr": 0.0, "mix_trading": 0.0}}
    contents = made_up("2024-01-01", "2025-02-03", values, zone="FR")
    title, headline, caveats = (cell.value for cell in opened(workbook_bytes(contents))["Summary"]["A"][:3])
    assert title == "Battery revenue index, France (FR)"
    assert headline.startswith("219.0 kEUR/MW a year is what a battery of 3 hours, 1.5 cycles a day")
    assert headline.endswith("Mix, battery site, from the 365 days to 2025-02-03.")
    assert caveats.split("\n") == contents.caveats != []


def test_figures_on_less_than_nine_tenths_of_their_days_are_marked_and_stay_numbers():
    da, fcr = np.full((2, 30), 200.0)
    da[5:8] = fcr[5:9] = np.nan
    book = opened(workbook_bytes(made_up("2025-06-01", "2025-06-30", {"site": {"da": da, "fcr": fcr}})))

    def marked(cells):
        return [cell.value for cell in cells if is_marked(cell)]

    assert book["Summary"]["A2"].value.startswith("73.0* kEUR/MW")
    assert marked(book["Summary"][6]) == []
    assert marked(book["Summary"][7]) == [73]
    assert marked(book["Monthly"][2]) == [73, 26 * 200]
    assert book["Monthly"]["I2"].value == "FCR"
    assert marked(book["Yearly"][2]) == [73, 73, 5400, 5200]
    assert book["Yearly"]["I2"].value == "Day-ahead, FCR"


def test_ended_batteries_and_withdrawals_read_sensibly():
    old, site = np.where(np.arange(59) < 20, 70.0, np.nan), np.where(np.arange(59) == 40, np.nan, 100.0)
    changes = {
        "day": pd.to_datetime(["2025-02-09", "2025-02-09", "2025-02-10", "2025-02-11"]),
        "battery": "site",
        "market": "da",
        "old_eur_per_mw": [90, np.nan, 80, 95],
        "new_eur_per_mw": [np.nan, 100, np.nan, 100],
        "restated_at": pd.Timestamp("2025-03-01 06:30", tz="UTC"),
        "reason": "a placeholder",
    }
    values = {"old": {"da": old, "fcr": old}, "site": {"da": site, "fcr": np.nan}}
    more = {"ended": {"old": "2025-01-20"}, "restatements": pd.DataFrame(changes)}
    content = workbook_bytes(made_up("2025-01-01", "2025-02-28", values, **more))
    summary, restated = opened(content)["Summary"], table_of(content, "Restatements")
    assert [cell.value for cell in summary[5][:3]] == ["Market", "site", "Days"]
    assert "ended on 2025-01-20" in text_of(summary)
    assert "Values of 1 day are withdrawn" in text_of(summary)
    assert list(restated["Change"]) == ["withdrawn", "published again", "withdrawn", "corrected"]
    assert restated["Restated\n(UTC)"][0] == datetime(2025, 3, 1, 6, 30)
    monthly = table_of(content, "Monthly")
    assert list(monthly["Battery"]) == ["site", "site", "old"]
    assert monthly["FCR\nsum\n(EUR/MW)"].iloc[-1] == 1400


def test_settings_show_connections_and_lists_in_words():
    window = {"start": "10:00", "end": "16:00", "max_export_mw": 0, "months": [4, 5], "weekdays": ["sat", "sun"]}
    connection = {"max_import_mw": 0.8, "windows": [window, {"max_import_mw": 0.5}]}
    settings = stored_form(ri.Settings(batteries={"site": ODD | {"connection": connection}}))
    contents = made_up("2025-01-01", "2025-01-02", {"site": {"da": 5.0}}, settings=settings)
    shown = dict(opened(workbook_bytes(contents))["Settings"].values)
    assert {key.partition("connection.")[2]: value for key, value in shown.items() if "connection" in key} == {
        "max_import_mw": 0.8,
        "windows.1": "export at most 0 MW from 10:00 to 16:00; on Sat, Sun; in Apr, May",
        "windows.2": "import at most 0.5 MW from 00:00 to 24:00",
    }
    assert shown["mix.reserves"] == "fcr, afrr"
    assert shown["ageing"]
    assert shown["zone"] == "DE-LU"


def test_a_history_beyond_a_sheets_rows_keeps_the_newest_whole_days_and_says_so(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 25)
    content = workbook_bytes(made_up("2025-01-01", "2025-01-31", {"a": {"da": 10.0}, "b": {"da": 20.0}}))
    book, daily = opened(content, data_only=True), table_of(content, "Daily")
    assert len(daily) == 24
    assert daily["Day"].min() == datetime(2025, 1, 20)
    assert all("start on 2025-01-20" in text_of(book[name]) for name in ("Summary", "Calculator"))
    assert book["Calculator"]["E14"].value == 120
    assert table_of(content, "Monthly")["Day-ahead\nsum\n(EUR/MW)"][0] == 310


def test_any_table_beyond_a_sheets_rows_says_what_it_leaves_out(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 2)
    book = sheets.new_book("Long")
    sheets.data_sheet(book, "Dispatch", [Column("MW", [1, 2, 3], sheets.FINE, [False, False, True])], generated=False)
    sheet = opened(sheets.book_bytes(book))["Dispatch"]
    assert [(cell.value, is_marked(cell)) for cell in sheet["A"][1:]] == [(2, False), (3, True)]
    assert "last 2 of these 3 rows" in sheet["B2"].value


def test_zones_are_ranked_over_their_common_days():
    early = np.where(np.arange(20) < 10, 9000.0, 100.0)  # would lead on its own days
    zones = {
        "DE-LU": made_up("2025-01-01", "2025-01-20", {"site": {"da": early, "fcr": 50.0}}),
        "CH": made_up("2025-01-11", "2025-01-20", {"site": {"da": 300.0, "fcr": [40.0] * 8 + [np.nan] * 2}}, "CH"),
        "NL": made_up("2025-01-11", "2025-01-25", {"site": {"da": 200.0}}, "NL"),
    }
    for content in (workbook_bytes(None, None, Ranking(zones)), workbook_bytes(zones["DE-LU"], None, Ranking(zones))):
        sheet = opened(content)["Zones"]
        assert list(sheet.iter_rows(min_row=6, max_row=9, max_col=3, values_only=True)) == [
            ("Switzerland (CH)", 109.5, None),
            ("Netherlands (NL)", 73, None),
            ("Germany (DE-LU)", 36.5, 18.25),
            ("Days in common", 10, 10),
        ]
        assert is_marked(sheet["B6"])  # ten days do not stand for a year, here as on the page
        assert len(sheet._charts) == 1
        assert "(2025-01-11 to 2025-01-20)" in text_of(sheet)
        assert "Not ranked in FCR: CH (8 days)." in text_of(sheet)
        assert "Zone figures" in assert_valid_tables(content)


def test_the_workbook_ranks_every_period_and_marks_a_figure_that_rests_on_one_day():
    zones = {
        "DE-LU": made_up("2025-01-01", "2026-06-30", {"site": {"fcr": 50.0}}),
        "NL": made_up("2025-01-01", "2025-12-31", {"site": {"fcr": [100.0] * 364 + [36600.0]}}, "NL"),
    }
    content = workbook_bytes(None, None, Ranking(zones))
    sheet = opened(content)["Zones"]
    assert (sheet["A6"].value, sheet["B6"].value, sheet["B6"].number_format) == ("Netherlands (NL)", 73, '#,##0.0"†"')
    assert "Germany's rules" in text_of(sheet)

    ranks = table_of(content, "Zone ranks")
    assert list(ranks["Zone"]) == ["DE-LU", "NL", "DE-LU", "NL", "NL", "DE-LU"]
    assert list(ranks["Own days"]) == [365, 184, 181, 0, 365, 365]
    assert list(ranks["Rank"].fillna(0)) == [1, 0, 1, 0, 1, 2]


@pytest.mark.parametrize("other", [{"site": {"da": 5.0}}, {"site": {"fcr": 5.0}}, {"other": {"da": 5.0}}])
def test_zones_with_nothing_in_common_say_so(other):
    zones = {
        "DE-LU": made_up("2025-01-01", "2025-01-05", {"site": {"da": 7.0}}),
        "FR": made_up("2025-02-01", "2025-02-05", other, "FR"),
    }
    content = workbook_bytes(None, None, Ranking(zones))
    assert "Nothing is ranked" in text_of(opened(content)["Zones"])
    assert list(table_of(content, "Zone figures")["Own days"]) == [5, 5]


def test_a_benchmark_marks_its_short_months_and_has_its_windows_in_words(generated, tmp_path):
    actual = pd.DataFrame({"day": pd.date_range("2025-01-01", "2025-02-10"), "revenue_eur": 400.0})
    battery = ri.Battery(**ODD, connection={"windows": [{"start": "10:00", "end": "16:00", "max_export_mw": 0}]})
    ri.write_benchmark(ri.benchmark(generated, actual, {"site": battery}, market="da"), tmp_path)
    content = (tmp_path / "benchmark.xlsx").read_bytes()
    book = opened(content)
    assert assert_valid_tables(content) == ["Monthly"]
    assert [is_marked(cell) for cell in book["Monthly"]["C"][1:]] == [False, True]
    assert "export at most 0 MW from 10:00 to 16:00" in text_of(book["Summary"])


def test_the_summary_and_the_terminal_give_the_backtest_beside_the_mix(generated, capsys):
    result = ri.compute(
        generated, {"odd": ri.Battery(**ODD)}, ["mix", "backtest"], first_day="2025-03-02", last_day="2025-03-05"
    )
    daily, bids = result.daily, result.bids
    words = (
        f"or {100 * daily['backtest_eur_per_mw'].sum() / daily['mix_eur_per_mw'].sum():.0f} % of the mix; "
        f"{100 * bids['accepted'].sum() / bids['bids'].sum():.0f} % of its aFRR bids were accepted."
    )
    content = workbook_bytes(ZoneSummary.from_result(result))
    assert opened(content)["Summary"]["A2"].value.endswith(words)
    assert list(table_of(content, "Backtest")["Accepted"]) == list(bids["accepted"])
    print_index(result)
    line = capsys.readouterr().out.splitlines()[1]
    assert (
        line
        == f"Backtest, without hindsight: {daily['backtest_eur_per_mw'].mean() * 0.365:.1f} kEUR/MW a year, {words}"
    )
