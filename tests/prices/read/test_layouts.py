"""Tables in other shapes than a time and a price in each row."""

import bz2
import gzip
import json
import lzma

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.convert import convert_file
from tests.helpers import assert_same, noise, plain_text, read_back, starts, write
from tests.prices.read.test_tables import SPANS, local
from tests.prices.sources.test_publishers import LAYOUTS, german
from tests.stand_in import a44, a44_series, workbook

HOURS = noise("2025-02-13", "2025-02-14", "h")
QUARTERS = noise("2025-02-13")
POS, NEG = (noise("2025-03-29", "2025-03-30", "4h", seed).abs() for seed in (1, 2))


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def columns(head, cells, series=HOURS):
    return text([["start", *head], *([at.isoformat(), *cells(price)] for at, price in series.items())])


def ms(at):
    return int(at.timestamp()) * 1000


def grid(series, labels):
    days = series.groupby(series.index.date)
    return [["", *labels], *([day, *prices, *[""] * (len(labels) - len(prices))] for day, prices in days)]


def records(form):
    return [form(at, price) for at, price in HOURS.items()]


FRAME = HOURS.to_frame("price")
SHAPES = {
    "hours from 0": text(grid(HOURS, range(24))),
    "hours from 1 in a workbook": workbook(grid(HOURS, range(1, 25))),
    "H1 to H24": text(grid(HOURS, [f"H{hour}" for hour in range(1, 25)])),
    "clock times": text(grid(HOURS, [f"{hour}:00" for hour in range(24)])),
    "days in columns": text(zip(*grid(HOURS, [f"{h:02}:00 - {h + 1:02}:00" for h in range(24)]), strict=True)),
    "days in columns, numbered hours": workbook(list(zip(*grid(HOURS, range(1, 25)), strict=True))),
    "zones above": workbook(
        [["From", "FR", "DE-LU"], [None, "Price (EUR)", "Price (EUR)"], *records(lambda at, p: [str(at), 1, p])]
    ),
    "merged zones above": ",NL,,GER,\n" + columns(["Volume", "Price"] * 2, lambda p: [9, 1, 9, p]),
    "sequences": columns(["Sequence 2", "Sequence 1"], lambda p: [1, p]),
    "beside reserves": columns(["aFRR pos price", "aFRR neg price", "DayAheadPrice"], lambda p: [1, 2, p]),
    "beside ID-AEP": columns(["ID-AEP", "Day-ahead"], lambda p: [1, p]),
    "beside kroner": columns(["PriceArea", "SpotPriceDKK", "SpotPriceEUR"], lambda p: ["DE", 7, p]),
    "euro in words": columns(["Euro per Mwh"], lambda p: [p]),
    "zones in rows": columns(["where", "price"], lambda p: ["DK1", 1])
    + columns(["where", "price"], lambda p: ["DE", p]),
    "a remark": columns(["price", "note"], lambda p: [p, "holiday in DE" if p == HOURS.iloc[3] else ""]),
    "no headings": text(records(lambda at, p: [ms(at), ms(at) + 3_600_000, p / 10, "ct/kWh"]), ";"),
    "own product column": text(
        [["Delivery date", "Product", "Price"], *records(lambda at, p: [at.date(), f"{at.hour}-{at.hour + 1}", p])]
    ),
    "json records": json.dumps({"data": records(lambda at, p: {"from": ms(at), "to": ms(at) + 3_600_000, "price": p})}),
    "json nested": json.dumps(
        {"version": 2, "entries": records(lambda at, p: {"start": at.isoformat(), "areas": {"AT": 1, "GER": p}})}
    ),
    "json by zone": json.dumps({"FR": records(lambda at, _: [ms(at), 1]), "DE": records(lambda at, p: [ms(at), p])}),
    "json lists": json.dumps({"time": [at.isoformat() for at in HOURS.index], "price": list(HOURS)}),
    "json lines": "\n".join(map(json.dumps, records(lambda at, p: {"time": at.isoformat(), "price": p}))),
    **{f"pandas {form}": FRAME.to_json(orient=form, date_format="iso") for form in ("columns", "split", "index")},
    **{packer.__name__: packer.compress(plain_text(HOURS).encode()) for packer in (gzip, bz2, lzma)},
}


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


def blocks(form):
    return [row for at, pos in POS.items() for row in form(at, pos, NEG[at])]


RESERVES = {
    "direction in rows": (
        [["start", "side", "price"], *blocks(lambda at, pos, neg: [[at, "down", neg], [at, "up", pos]])],
        {},
    ),
    "direction in the product": (
        [
            ["day", "product", "price"],
            *blocks(
                lambda at, *prices: [
                    [at.date(), f"{side}_{at.hour:02}_{at.hour + 4:02}", price]
                    for side, price in zip(("POS", "NEG"), prices, strict=True)
                ]
            ),
        ],
        {},
    ),
    "zones above": (
        [["", "AT", "", "DE", ""], ["start", *["Neg", "Pos"] * 2], *blocks(lambda at, p, n: [[at, 1, 2, n, p]])],
        {},
    ),
    "a stated column brings its counterpart": (
        [["start", "pos a", "pos b", "neg a", "neg b"], *blocks(lambda at, p, n: [[at, 1, p, 2, n]])],
        {"column": "pos b"},
    ),
    "repeated on quarters": (
        [["start", "pos", "neg"], *([at, POS.asof(at), NEG.asof(at)] for at in starts("2025-03-29", "2025-03-30"))],
        {},
    ),
}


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
    table, _ = convert_file(shared / "faults/mended" / name, market, FileSettings(**stated))
    prices = [line.partition(",")[2] for line in table.decode().split()[1:]]
    assert (len(prices), prices[0], prices[-1]) == (count, first, last)
