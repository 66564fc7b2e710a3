"""The plan shows each guess about a file's layout and clock, and a setting overrules it."""

import io
import json
import tomllib
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from revenue_index.prices.inspection import reading_plan
from revenue_index.prices.read.plan import Origin
from tests.helpers import noise, write
from tests.prices.read.tables import HOURS, NEG, POS, assert_prices, codes, first_advice, grid, local, text

BY_DAY = grid(HOURS, range(1, 25))
PIVOT = [
    row for at, price in HOURS.items() for row in ([[at.date(), ""]] if at.hour == 0 else []) + [[f"{at:%R}", price]]
]
IN_PARTS = [[at.day, at.month, at.year, f"{at:%R}", price] for at, price in HOURS.items()]

# Each layout's table, with what the plan says of it.
LAYOUTS = {
    "times in columns": (
        [["fecha", *BY_DAY[0][1:], "Mean"], *([*row, 5] for row in BY_DAY[1:])],
        {
            "layout": "times_in_columns",
            "time_column": "fecha",
            "clock_column": "line 1",
            "column": "*",
            "first_period": 1,
        },
    ),
    "days in columns": (
        [["Report"], *zip(["Hora", *BY_DAY[0][1:]], *BY_DAY[1:], strict=True)],
        {"layout": "days_in_columns", "time_column": "line 2", "clock_column": "Hora", "column": "*"},
    ),
    "dates above times": ([["when", "price"], *PIVOT], {"layout": "dates_above_times", "time_column": "when"}),
    "a date in parts": (
        [["Tag", "Monat", "Jahr", "Zeit", "price"], *IN_PARTS],
        {"layout": "rows", "time_column": "Jahr + Monat + Tag", "clock_column": "Zeit"},
    ),
}


def decided(rows):
    return {key: decision.value for key, decision in rows.plan.decisions.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_plan_names_the_layout_and_only_what_the_file_has(tmp_path, read, layout):
    table, expected = LAYOUTS[layout]
    rows = read(text(table))
    assert_prices(rows, HOURS)
    assert decided(rows).items() >= expected.items()
    assert codes(rows) == ["timezone_assumed", "unit_assumed"]

    block = tomllib.loads(reading_plan(write(tmp_path / "x.csv", text(table)), "da").settings)["files"]["x.csv"]
    confirmed = read(text(table), **block)
    assert_prices(confirmed, HOURS)
    assert confirmed.notices == ()


def test_a_grid_reports_its_unused_column_and_its_corner(read):
    rows = read(text(LAYOUTS["times in columns"][0]).replace("fecha", "PUN"))
    assert rows.plan.unused_columns == ["Mean"]
    assert rows.notices[0].problem.startswith("the grid is taken for")
    assert rows.notices[0].advice.choices == (("*", ""),)


@pytest.mark.parametrize(
    ("layout", "settings"),
    [
        ("times in columns", {"column": "value fecha", "clock_column": "hour", "time_column": "fecha"}),
        ("days in columns", {"column": "value Hora", "clock_column": "hour", "time_column": "date Hora"}),
        ("a date in parts", {"time_column": "Tag Monat Jahr"}),
    ],
)
def test_the_names_that_earlier_releases_gave_for_the_settings_still_work(read, layout, settings):
    assert_prices(read(text(LAYOUTS[layout][0]), **settings), HOURS)


def test_a_setting_overrules_the_layout(read, refusal):
    grid_as_rows = read(text(BY_DAY[:2]), layout="rows", column="3", unit="EUR/MWh", stamps="start")
    assert grid_as_rows.values.tolist() == [[HOURS.iloc[2]]]
    one_day = text(zip(["Hora", *BY_DAY[0][1:]], BY_DAY[1], strict=True))
    assert_prices(read(one_day, layout="days_in_columns"), HOURS[:24])
    assert refusal(local(HOURS), layout="times_in_columns").code == "layout_misfit"


def test_a_grid_with_only_the_first_hours_of_a_day_is_read(read):
    assert_prices(read(text(grid(HOURS[:5], range(1, 25)))), HOURS[:5])


def test_any_three_columns_can_be_the_date(read):
    content = text([["dia", "mes", "año", "time", "price"], *IN_PARTS])
    assert_prices(read(content, time_column="año + mes + dia"), HOURS)


def test_a_closing_midnight_is_a_decision(read):
    ends = ([at.date(), f"{(at.hour + 1) % 24:02}:00", price] for at, price in HOURS.items())
    content = text([["date", "end", "EUR/MWh"], *ends])
    rows = read(content)
    assert_prices(rows, HOURS)
    assert rows.plan.decisions["closing_midnight"] == (True, Origin.FILE)
    assert read(content, closing_midnight=False).values[0, 0] == HOURS.iloc[23]


def test_the_numbering_of_periods_can_be_set_for_a_part_of_a_day(read, refusal):
    quarters = noise("2025-11-04")[4:12]
    content = text([["date", "hour", "EUR/MWh"], *(["2025-11-04", n, price] for n, price in enumerate(quarters, 5))])
    assert refusal(content).code == "bad_period"
    assert_prices(read(content, period_minutes=15, first_period=1), quarters)


def test_the_order_of_the_repeated_hour_is_assumed_and_can_be_set(read):
    prices = noise("2024-10-27", step="h")
    assert_prices(read(local(prices[::-1])), prices)
    assert codes(read(local(prices[::-1]))) == ["repeated_hour_assumed"]

    sorted_by_clock = prices.iloc[[*range(24, 3, -1), 2, 3, 1, 0]]
    rows = read(local(sorted_by_clock), repeated_hour="upper_first")
    assert_prices(rows, prices)
    assert rows.notices == ()


def test_repeated_blocks_are_a_decision(read, refusal):
    hours = pd.date_range(POS.index[0], periods=24, freq="h")
    content = text([["start", "pos EUR/MW/h", "neg EUR/MW/h"], *([at, POS.asof(at), NEG.asof(at)] for at in hours)])
    assert decided(read(content, market="afrr"))["repeated_blocks"] is True
    assert read(content, market="afrr", repeated_blocks=True).notices == ()
    assert refusal(content, market="afrr", repeated_blocks=False).code == "not_a_block"


def test_the_separator_is_a_decision(read, refusal):
    content = text([["start", "EUR/MWh"], *([at.isoformat(), price] for at, price in HOURS.items())], "~")
    assert decided(read(content.replace("~", ";")))["separator"] == ";"
    assert refusal(content)
    assert_prices(read(content, separator="~"), HOURS)


@pytest.mark.parametrize("is_formatted", [False, True])
def test_a_workbook_may_count_its_days_from_1904(read, is_formatted):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["start (Europe/Berlin)", "EUR/MWh"])
    for at, price in HOURS.items():
        serial = (at.date() - date(1904, 1, 1)).days + at.hour / 24
        book.active.append([at.tz_localize(None).to_pydatetime() if is_formatted else serial, price])
    book.save(buffer := io.BytesIO())
    rows = read(buffer.getvalue())
    assert_prices(rows, HOURS)
    assert decided(rows)["date_system"] == 1904


@pytest.mark.parametrize("sheet", ["Serial", "Formatted"])
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_kinds_of_workbook_may_count_their_days_from_1904(read, suffix, sheet):
    # LibreOffice saved these made-up prices. In the sheet Serial, the first time is the number 44209.
    rows = read(Path(__file__).with_name(f"days_from_1904.{suffix}").read_bytes(), sheet=sheet)
    hours = pd.date_range("2025-01-14", periods=24, freq="h", tz="Europe/Berlin")
    assert_prices(rows, pd.Series(range(50, 74), hours, dtype=float))
    assert decided(rows)["date_system"] == 1904


def test_the_date_system_can_be_set_for_a_text_file(read):
    rows = ([(at.date() - date(1904, 1, 1)).days + at.hour / 24, price] for at, price in HOURS.items())
    assert_prices(read(text([["start", "EUR/MWh"], *rows]), date_system=1904), HOURS)


def test_the_encoding_is_assumed_and_can_be_set(read, refusal):
    table = [["start", "price_eur_per_mwh", "source"], *([at.isoformat(), p, "Giełda"] for at, p in HOURS.items())]
    content = text(table).encode("cp1250")
    assert read(content).plan.decisions["encoding"] == ("cp1252", Origin.ASSUMED)

    rows = read(content, encoding="cp1250")
    assert_prices(rows, HOURS)
    assert rows.publisher == "Giełda"
    assert refusal(content, encoding="utf-8").code == "setting_misfit"
    assert read(text(table).encode("utf-16")).plan.decisions["encoding"] == ("utf-16", Origin.FILE)


def records(prices, time):
    return [{time: at.isoformat(), "EUR/MWh": price} for at, price in prices.items()]


def test_the_longest_series_in_json_is_assumed_and_another_can_be_set(read, refusal):
    longer = noise("2025-02-03", "2025-02-12", "h")
    content = json.dumps({"a": records(HOURS, "start"), "b": records(longer, "from")})
    rows = read(content)
    assert_prices(rows, longer)
    assert rows.plan.decisions["series"] == ("EUR/MWh, from", Origin.ASSUMED)
    assert read(content, **first_advice(*rows.notices)).notices == ()

    assert_prices(read(content, series="EUR/MWh, start"), HOURS)
    assert refusal(content, series="start").code == "unknown_series"


def test_daily_means_beside_a_series_in_json_raise_no_doubt(read):
    means = noise("2025-02-03", "2025-02-12", "h").resample("D").mean()
    rows = read(json.dumps({"a": records(HOURS, "start"), "b": records(means, "day")}))
    assert_prices(rows, HOURS)
    assert rows.plan.decisions["series"] == ("EUR/MWh, start", Origin.FILE)
    assert rows.notices == ()


def test_series_in_json_that_are_equally_long_are_read_together(read):
    rival = records(HOURS[:24], "from")
    with_notes = [{"start": at.isoformat(), "EUR/MWh": price, "note": ""} for at, price in HOURS.items()]
    content = json.dumps({"a": records(HOURS, "start"), "b": with_notes, "c": rival})
    rows = read(content)
    assert_prices(rows, HOURS)
    assert first_advice(*rows.notices) == {"series": ["EUR/MWh, start", "EUR/MWh, note, start"]}
