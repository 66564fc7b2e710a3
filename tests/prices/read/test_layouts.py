"""Tables in other shapes than a time and a price in each row."""

import json

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.inspection import convert_file
from revenue_index.zones import GERMANY
from tests.helpers import assert_same, noise, plain_text, read_back, starts, write
from tests.prices.read.tables import (
    HOURS,
    LAYOUTS,
    NEG,
    POS,
    QUARTERS,
    RESERVES,
    SHAPES,
    SPANS,
    columns,
    german,
    grid,
    local,
    ms,
    text,
)
from tests.stand_in import a44, a44_series, workbook


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_gives_the_same_prices(tmp_path, shape):
    assert_same(read_back(write(tmp_path / "x", SHAPES[shape]))[0], HOURS)


@pytest.mark.parametrize("span", SPANS)
def test_a_grid_of_numbered_hours_across_a_clock_change(tmp_path, span):
    series = noise(*span, step="h")
    assert_same(read_back(write(tmp_path / "x", text(grid(series, range(1, 26)))))[0], series)


def test_a_day_that_lacks_its_last_hour_is_not_shifted(tmp_path):
    assert_same(read_back(write(tmp_path / "x", text(grid(HOURS[:-1], range(1, 25)))))[0], HOURS[:-1])


def test_a_grid_of_quarter_hours(tmp_path):
    assert_same(read_back(write(tmp_path / "x", text(grid(QUARTERS, range(1, 97)))), "id1")[0], QUARTERS)


def test_times_that_drift_by_seconds_are_their_quarter_hours(tmp_path):
    drift = [pd.Timedelta(seconds=0.4 * row) for row in range(96)]
    rows = [[at.tz_localize(None) - off, price] for (at, price), off in zip(QUARTERS.items(), drift, strict=True)]
    assert_same(read_back(write(tmp_path / "x", workbook([["time", "EUR/MWh"], *rows])), "id1")[0], QUARTERS)


@pytest.mark.parametrize(("day", "products"), [("2024-10-27", 25), ("2025-11-05", 0)])
def test_empty_quarters_beside_an_hourly_price_only_while_hours_were_traded(tmp_path, day, products):
    hours = noise(day, step="h")
    write(tmp_path / "da/x", LAYOUTS["smard"](hours.reindex(starts(day))).replace(german(float("nan")), "-"))
    assert list(ri.load_prices(tmp_path)["da"].price) == list(hours[:products])


@pytest.mark.parametrize("shape", RESERVES)
def test_any_shape_gives_both_directions(tmp_path, shape):
    table, stated = RESERVES[shape]
    write(tmp_path / "afrr/x", text(table))
    prices = ri.load_prices(tmp_path, settings=ri.Settings(files={"*": {"unit": "EUR/MW/h", **stated}}))
    assert prices["afrr"].values.T.tolist() == [list(POS), list(NEG)]


def test_fcr_by_the_hour_is_paid_for_each_blocks_true_length(tmp_path):
    hourly = pd.Series(7.0, starts("2025-03-30", step="h"))
    assert list(read_back(write(tmp_path / "x", plain_text(hourly, "EUR/MW/h")), "fcr")[0]) == [21] + [28] * 5


def test_a_days_one_fcr_price_is_never_paid_for_every_block(tmp_path):
    with pytest.raises(ri.InputError, match="four-hour"):
        read_back(write(tmp_path / "x", plain_text(pd.Series(150.0, starts("2020-03-02")), "EUR/MW")), "fcr")


def test_rows_with_a_direction_are_no_fcr(tmp_path):
    content = columns(["direction", "EUR/MW/h"], lambda price: ["pos", price], POS)
    with pytest.raises(ri.InputError, match="it holds aFRR, not FCR"):
        read_back(write(tmp_path / "x", content), "fcr")


def test_imports_and_exports_are_no_directions(tmp_path):
    content = columns(["IMPORT(-)_EXPORT(+)_[MW]", "PRICE_[EUR/MW]"], lambda price: [-20, price], POS)
    assert_same(read_back(write(tmp_path / "x", content), "fcr")[0], POS)


def epex_auction(name):
    head = ["Delivery day", *(f"Hour {hour} Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5))]
    return f"# Prices - {name} - Germany\n" + text([head, ["13/02/2025", *QUARTERS]])


def continuous_index(name):
    rows = ([name, at.isoformat(), (at + pd.Timedelta("15min")).isoformat(), p] for at, p in QUARTERS.items())
    return text([["IndexName", "DeliveryStart", "DeliveryEnd", "IndexPrice"], *rows])


def headed(name):
    times = [ms(at) for at in QUARTERS.index]
    return [
        plain_text(QUARTERS, f'"{name}"'),
        f"{name}\n{plain_text(QUARTERS)}",
        columns(["what", "price"], lambda price: [f'"{name}"', price], QUARTERS),
        local(QUARTERS, "%d/%m/%Y %H:%M", f'MTU (CET/CEST),"{name} (EUR/MWh)"'),
        json.dumps([{"name": name, "xAxisValues": times, "data": list(QUARTERS)}]),
        json.dumps({"market": name, "entries": [{"at": t, "price": p} for t, p in zip(times, QUARTERS, strict=True)]}),
    ]


IDA2 = ["IDA2", "IDA-2", "ida_2", "SIDC_IntradayAuction2", "Pan-European intraday auction, 15 minutes IDA2 price"]
ID3 = ["ID3", "ID3Price", "Intraday Continuous 15 minutes ID3-Price"]


@pytest.mark.parametrize(
    ("market", "other", "files"),
    [
        *(("ida2", "ida1", [*headed(name), epex_auction(name)]) for name in IDA2),
        *(("id3", "id1", [*headed(name), epex_auction(name)]) for name in ID3),
        ("ida2", "ida1", [a44(a44_series("2025-02-13", list(QUARTERS), sequence=2, contract="A07"))]),
        ("id3", "id1", [continuous_index("ID3")]),
    ],
)
def test_a_later_market_is_read_for_itself_and_refused_for_its_neighbour(tmp_path, market, other, files):
    for content in files:
        assert_same(read_back(write(tmp_path / "x", content), market)[0], QUARTERS)
        with pytest.raises(ri.InputError, match=f"not {other.upper()} prices|no {other} series"):
            read_back(tmp_path / "x", other)


@pytest.mark.parametrize(
    ("name", "market", "stated", "count", "first", "last"),
    [
        ("wall_clock_24_rows_every_day.csv", "da", {"timezone": "Europe/Berlin"}, 71, "80", "120"),
        ("ct_per_kwh_without_unit.csv", "da", {"unit": "ct/kWh"}, 336, "65", "147"),
        ("smard_quarter_rows_hourly_price.csv", "da", {}, 24, "65", "134"),
        ("excel_drift.xlsx", "da", {}, 96, "55", "127"),
        ("sequences_as_columns.xlsx", "da", {}, 24, "65", "134"),
        ("sequences_as_columns_mtu.xlsx", "da", {}, 24, "65", "134"),
        ("fcr_import_export_columns.csv", "fcr", {}, 6, "65", "125"),
        ("day_ahead_beside_afrr.csv", "da", {}, 24, "65", "134"),
        ("euro_per_mwh_heading.csv", "da", {}, 24, "65", "134"),
        ("suggests_area_column.csv", "da", {}, 24, "133", "131"),
        ("suggests_end_time_column.csv", "da", {}, 24, "65.5", "134.5"),
        ("afrr_direction_in_rows.csv", "afrr", {}, 6, "7,3", "7,3"),
        ("afrr_two_heading_rows.xlsx", "afrr", {"unit": "EUR/MW/h"}, 6, "7,3", "7,3"),
        ("fcr_repeated_on_quarters.csv", "fcr", {}, 6, "20", "40"),
        ("json_records.json", "da", {}, 24, "65", "134"),
        ("json_nordpool.json", "da", {}, 24, "65", "134"),
        ("zone_row_above_heading.xlsx", "da", {}, 24, "65", "134"),
        ("day_by_hour.csv", "da", {}, 72, "65.5", "136.5"),
    ],
)
def test_sample_files(shared, name, market, stated, count, first, last):
    table, _ = convert_file(shared / "faults/mended" / name, market, FileSettings(**stated), GERMANY)
    prices = [line.partition(",")[2] for line in table.decode().split()[1:]]
    assert (len(prices), prices[0], prices[-1]) == (count, first, last)
