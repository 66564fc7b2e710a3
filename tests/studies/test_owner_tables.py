"""An owner's tables of revenue and outages."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.studies.benchmark.actual import read_actual
from revenue_index.studies.benchmark.outages import read_outages
from tests.helpers import write

MONTHS, DAYS = ["2025-01", "2025-10"], ["2025-01-13", "2025-01-14"]


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("Site A\nStand;31.12.2025\nMonat;Erlös (€)\nJanuar 2025;1.234,50\nOkt. 25;-7,00 €\nSumme;1.227,50\n", MONTHS),
        ("month,revenue_eur,cycles\n2025-10,-7,3\n2025-01,1234.5,4\nTotal 2025,1,7\n", MONTHS),
        ("Monat\tUmsatz\n01.2025\t1234,5\n10/2025\t(7)\n", MONTHS),
        ("Anlage;Monat;Erlös (€k)\nGesamtanlage;2025-01;1,2345\nGesamtanlage;2025-10;-0,007\nSumme;;1\n", MONTHS),
        ("Jahr;Monat;Erlös\n2025;1;1234,5\n2025;Oktober;-7\n", MONTHS),
        ("Abrechnungsmonat;Erlös in TEUR\n31.01.2025;1,2345\n31.10.2025;-0,007\n", MONTHS),
        ('Date,Revenue,Energy (MWh)\nJan-25,"1,234.50",3\nOct-25,-7,4\n', MONTHS),
        ("Datum;Monat;Erlös;Erlös kumuliert\n;;EUR;EUR\n13.01.2025;1;1.234,5;1.234,5\n14.01.2025;1;-7;1.227,5\n", DAYS),
    ],
)
def test_tables_as_owners_keep_them(tmp_path, text, periods):
    actual = read_actual(write(tmp_path / "a.csv", text.encode("cp1252")), ri.Settings())
    assert (list(actual.periods.astype(str)), list(actual.revenue_eur)) == (periods, approx([1234.5, -7]))
    assert ("thousands" in " ".join(map(str, actual.notices))) == ("TEUR" in text or "€k" in text)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("2025")
    for row in (
        [None, "Site"],
        [],
        [None, "Monat", "Erlös"],
        [None, date(2025, 1, 1), 12.5],
        [None, date(2025, 2, 1), 3],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    actual = read_actual(tmp_path / "a.xlsx", ri.Settings())
    assert (list(actual.periods.astype(str)), list(actual.revenue_eur)) == (["2025-01", "2025-02"], [12.5, 3])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month;revenue_eur\n2025-01;1.234\n2025-02;2.345\n", "line 2: '1.234' may be 1.234 or 1234"),
        ("day,revenue_eur\n01/02/2025,5\n02/02/2025,5\n", "the day or the month may come first"),
        ("day,revenue_eur\n2025-01-03,5\n2025-01-03,6\n", "lines 2 and 3: 2025-01-03 is there twice"),
        ("month,revenue_eur\n2025-01-03,5\n2025-01-04,6\n", "2025-01 is there twice"),
        ("month;FCR EUR;Trading EUR\n2025-01;1;2\n", 'set column = "FCR EUR" or "Trading EUR" under .files."a.csv"'),
        ("month,Revenue (CHF)\n2025-01,5\n", "its revenue is in CHF"),
        ("Angaben in TEUR\nMonat;Erlös\n2025-01;5\n", "its title says 'teur'"),
        ("All figures in EUR/MW\nmonth,Revenue\n2025-01,5\n", "its title says '/mw'"),
        ("Kumulierte Erlöse\nMonat;Erlös (EUR)\n2025-01;5\n", "its title says 'kumul'"),
        ("month,Revenue,currency\n2025-01,5,DKK\n", "its revenue is in DKK"),
        ("month,FCR,Trading revenue,Total\n2025-01,5,1,6\n", "may be in 'FCR', 'Trading revenue', 'Total'"),
        ("month,Kosten EUR\n2025-01,5\n", "may be in 'Kosten EUR'"),
        ("month,revenue_eur\n2025-01,5\n,5\n", "line 3: 'month' is empty. Fill it in, or if the row is a total"),
        ("month,revenue_eur\n2025-01,1234,5\n", "line 2: there are 3 cells under 2 headings"),
        ("month,revenue_eur\n2025-13,5\n", "line 2"),
    ],
)
def test_ambiguous_revenue_gets_a_message(tmp_path, text, words):
    with pytest.raises(ri.InputError, match=rf"a\.csv: .*{words}"):
        read_actual(write(tmp_path / "a.csv", text), ri.Settings())


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Datum;Erlös\n01.01.2025;5\n01.02.2025;6\n", "days_or_months"),
        ("month,revenue_eur_per_mw\n2025-01,5\n", "not_a_revenue"),
        ("month,Revenue,unit\n2025-01,5,EUR/MW\n", "not_a_revenue"),
        ("month,Revenue (€m)\n2025-01,5\n", "not_a_revenue"),
        ("month,Revenue (EUR/day)\n2025-01,5\n", "not_a_revenue"),
        ("month,Revenue to date\n2025-01,5\n", "not_a_revenue"),
        ("day,revenue_eur\n2025-01-02T23:00Z,5\n", "period_with_time"),
        ("month,Revenue,unit\n2025-01,5,EUR\n2025-02,5,kEUR\n", "mixed_units"),
        ("month,Cycles\n2025-01,5\n", "no_revenue_column"),
        ("month,revenue_eur\n2025-01,\n", "no_revenue"),
        ("when,revenue_eur\n2025-01,5\n", "no_table"),
    ],
)
def test_a_refused_revenue_table_names_its_fault_and_its_file(tmp_path, text, code):
    with pytest.raises(ri.InputError) as refusal:
        read_actual(write(tmp_path / "a.csv", text), ri.Settings())
    assert (refusal.value.notice.code, refusal.value.notice.file_name) == (code, "a.csv")


def test_outages_with_their_own_ends_may_overlap(tmp_path):
    text = "Beginn;Ende;max_import_mw;max_export_mw\n13.01.2025 10:10;13.01.2025 12:00;2,5;\n"
    text += "13.01.2025 11:00;13.01.2025 12:20;4;1\n"
    changes, warnings = read_outages(write(tmp_path / "l.csv", text), ri.Settings())
    ten_s, none = int(pd.Timestamp("2025-01-13T10:00+01:00").timestamp()), float("inf")
    assert [((at - ten_s) / 3600, *mw) for at, *mw in changes] == [
        (0, 2.5, none),
        (1, 2.5, 1),
        (2, 4, 1),
        (2.5, none, none),
    ]
    assert (
        'read as German time. To confirm or change that, set timezone = "Europe/Berlin" or "UTC" under [files."l.csv"]'
        in str(warnings[0])
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,max_import_kw,max_export_kw\n2025-01-01,5,5\n", "one column called max_import_mw"),
        ("start,max_import_mw,max_export_mw\n2025-01-01,5,-5\n", "line 2: a limit is below zero"),
        (
            "start,max_import_mw,max_export_mw\n2025-01-01,5,5\n2025-01-01,4,5\n",
            "lines 2 and 3: they have the same start",
        ),
        ("start,max_import_mw,max_export_mw\n2025-10-26 02:30,5,5\n", "line 2: the clocks change"),
        ("start,time,max_import_mw,max_export_mw\n2025-01-01,13:00,5,5\n", "'time' holds times that would not be read"),
        ("start,duration_h,max_import_mw,max_export_mw\n2025-01-01,4,5,5\n", "'duration_h' holds times"),
        ("start,back on,max_import_mw,max_export_mw\n2025-01-01,2025-01-02,5,5\n", "'back on' holds times"),
        ("start,end,max_import_mw,max_export_mw\n2025-01-01,2025-01-03,5,5\n", "may or may not be included"),
        ("start,end,max_import_mw,max_export_mw\n2025-01-03,2025-01-03,0,0\n", "like 2025-01-31 24:00"),
        ("Von,Bis,Grund\n2025-01-03 10:00,2025-01-04 10:00,Wartung\n", "0 in both is an outage"),
        ("start,end,max_import_mw,max_export_mw\n2025-01-03,2025-01-01 10:00,5,5\n", "does not end after its start"),
    ],
)
def test_ambiguous_outages_get_a_message(tmp_path, text, words):
    with pytest.raises(ri.InputError, match=rf"l\.csv: .*{words}"):
        read_outages(write(tmp_path / "l.csv", text), ri.Settings())


@pytest.mark.parametrize(("mark", "codes"), [("n/a", ["unknown_limit"]), ("-", ["unknown_limit"]), ("", [])])
def test_a_limit_that_is_not_available_is_no_limit_with_a_warning(tmp_path, mark, codes):
    text = f"start,end,max_import_mw,max_export_mw\n2025-01-10T08:00Z,2025-01-10T12:00Z,{mark},3\n"
    changes, notices = read_outages(write(tmp_path / "l.csv", text), ri.Settings())
    assert changes[0][1:] == (float("inf"), 3)
    assert [notice.code for notice in notices] == codes


def test_an_outage_is_no_total_and_may_still_be_running(tmp_path):
    text = (
        "reason,start (UTC),Endzeit,max_import_mw,max_export_mw\nTotal outage,2025-01-10 08:00,2025-01-10 12:00,0,0\n"
    )
    changes, _ = read_outages(write(tmp_path / "l.csv", text + "#4711,2025-01-10 13:00,,2,3\n"), ri.Settings())
    midnight_s = int(pd.Timestamp("2025-01-10T00:00Z").timestamp())
    assert [((at - midnight_s) / 3600, mw) for at, mw, _ in changes[:-1]] == [(8, 0), (12, float("inf")), (13, 2)]
    assert changes[-1][0] > midnight_s + 100 * 365 * 86400


LIMITS = "max_import_mw,max_export_mw"
MIDNIGHT_S = int(pd.Timestamp("2025-04-10T00:00Z").timestamp())


def outages(tmp_path, text, **settings):
    """Return the hours after midnight at which the import limit changes, with each limit, and the report."""
    changes, notices = read_outages(write(tmp_path / "l.csv", text), ri.Settings(files={"l.csv": settings}))
    return [((at - MIDNIGHT_S) / 3600, mw) for at, mw, _ in changes if at < 2**40], " ".join(map(str, notices))


@pytest.mark.parametrize("status", ["Cancelled", "canceled", "Withdrawn", "storniert"])
def test_a_cancelled_outage_is_left_out_and_unused_columns_are_named(tmp_path, status):
    text = f"start,end,{LIMITS},status,ticket\n2025-04-10T06:00Z,2025-04-10T08:00Z,1.5,0,Active,A\n"
    changes, report = outages(tmp_path, f"{text}2025-04-10T10:00Z,2025-04-10T18:00Z,0,0,{status},B\n")
    assert changes == [(6, 1.5), (8, float("inf"))]
    assert f"1 row with '{status}' under 'status' is left out" in report
    assert "not used: 'ticket'." in report


def test_only_cancelled_outages_are_no_limit_unless_the_settings_keep_them(tmp_path):
    text = f"start,end,{LIMITS},status\n2025-04-10T06:00Z,2025-04-10T08:00Z,0,0,Cancelled\n"
    assert outages(tmp_path, text)[0] == []
    assert outages(tmp_path, text, rows={"status": "cancelled"}) == ([(6, 0), (8, float("inf"))], "")


def test_an_empty_end_column_counts_as_none(tmp_path):
    changes, report = outages(tmp_path, f"start,end,{LIMITS}\n2025-04-10T06:00Z,,0,0\n2025-04-10T09:00Z,,,\n")
    assert changes == [(6, 0), (9, float("inf"))]
    assert "each holds until the next" in report


def test_an_outage_without_an_end_is_reported_beside_ended_ones(tmp_path):
    text = f"start,end,{LIMITS}\n2025-04-10T01:00Z,2025-04-10T02:00Z,0,0\n2025-04-10T06:00Z,,2,2\n"
    assert "line 3: this limit holds for good, from 2025-04-10T08:00+02:00" in outages(tmp_path, text)[1]


def test_outages_take_the_settings_of_any_table(tmp_path):
    text = f"when,{LIMITS}\n10 of 04 2025 at 06h,2.5,0\n10 of 04 2025 at 09h,,\n"
    found = outages(tmp_path, text, time_column="when", time_format="%d of %m %Y at %Hh", timezone="UTC")
    assert found == ([(6, 2.5), (9, float("inf"))], "")


@pytest.mark.parametrize("heading", ["Date (CET)", "Datum [MEZ]", "date_cet", "Delivery day (local time)"])
def test_the_heading_of_the_days_may_name_their_time_zone(tmp_path, heading):
    actual = read_actual(
        write(tmp_path / "a.csv", f"{heading},revenue_eur\n2025-04-01,10\n2025-04-02,12\n"), ri.Settings()
    )
    assert list(actual.revenue_eur) == [10, 12]
    assert actual.notices == ()


@pytest.mark.parametrize(("cell", "count"), [("2025-03-20", 1), ("2025-03-01", 0), ("2025-03-31", 0)])
def test_a_month_that_names_a_day_within_it_is_reported(tmp_path, cell, count):
    actual = read_actual(write(tmp_path / "a.csv", f"month,revenue_eur\n2025-04,9\n{cell},5\n"), ri.Settings())
    assert list(actual.periods.astype(str)) == ["2025-03", "2025-04"]
    assert [f"--from {cell}" in notice.remedy for notice in actual.notices] == [True] * count


def test_one_sites_revenue_is_chosen_by_its_rows_and_the_unused_column_is_reported(tmp_path):
    path = write(tmp_path / "a.csv", "site,month,Revenue (kEUR),cycles\nA,2025-01,1,3\nB,2025-01,2.5,4\n")
    actual = read_actual(path, ri.Settings(files={"a.csv": {"rows": {"site": "B"}}}))
    *_, about_columns = actual.notices
    assert list(actual.revenue_eur) == [2500]
    assert "not used: 'cycles'." in about_columns.problem


SPANS = "start,end,max_import_mw,max_export_mw\n"


@pytest.mark.parametrize(
    ("read", "text", "code", "place"),
    [
        (read_actual, "month,revenue_eur\n2025-01,1\n,2\n", "row_without_time", "line 3"),
        (read_actual, "month,revenue_eur\n2025-01,1\n2025-01,2\n", "repeated_period", "lines 2 and 3"),
        (read_actual, "day,revenue_eur\n2025-01-13 10:00,1\n", "period_with_time", "line 2"),
        (read_actual, "month,revenue_eur\n2025-01,1e13\n", "huge_revenue", "line 2"),
        (read_outages, SPANS + "2025-01-13 10:00,,-1,0\n", "negative_limit", "line 2"),
        (read_outages, SPANS + "2025-01-13 10:00,2025-01-14,0,0\n", "end_without_time", "line 2"),
        (read_outages, SPANS + "2025-01-13 10:00,2025-01-13 09:00,0,0\n", "end_before_start", "line 2"),
        (read_outages, SPANS + "2025-01-13 10:00,,0,0\n2025-01-13 10:00,,1,1\n", "repeated_start", "lines 2 and 3"),
    ],
)
def test_a_refusal_has_its_line_as_a_place(tmp_path, read, text, code, place):
    with pytest.raises(ri.InputError) as raised:
        read(write(tmp_path / "a.csv", text), ri.Settings())
    assert (raised.value.notice.code, raised.value.notice.places) == (code, (place,))
