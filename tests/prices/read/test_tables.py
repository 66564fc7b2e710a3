"""Anyone's own table, however it was saved."""

import csv
import io
import random
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import revenue_index as ri
from revenue_index import text as text_limits
from revenue_index.prices.read import file as price_file
from revenue_index.prices.read.units import named_unit
from tests.helpers import assert_same, noise, plain_text, read_back, starts, write
from tests.prices.read.tables import LAYOUTS, SPANS, german, local
from tests.stand_in import afrr_rows, workbook


def serial(at):
    return (at.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


TIMES = {
    "iso": (["start"], lambda at: [at.isoformat()]),
    "zulu": (["timestamp"], lambda at: [f"{at.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S.000Z}"]),
    "utc": (["Time (UTC)"], lambda at: [f"{at.tz_convert('UTC'):%Y-%m-%d %H:%M}"]),
    "german": (["Zeit"], lambda at: [f"{at:%d.%m.%Y %H:%M}"]),
    "short year": (["Zeit"], lambda at: [f"{at:%d.%m.%y %H:%M:%S}"]),
    "british": (["Time"], lambda at: [f"{at:%d/%m/%Y %H:%M}"]),
    "american": (["Time"], lambda at: [f"{at.month}/{at.day}/{at:%Y %I:%M %p}"]),
    "words": (["When"], lambda at: [f"{at:%a, %d %B %Y %H:%M}"]),
    "split": (["Datum", "Uhrzeit"], lambda at: [f"{at:%d.%m.%Y}", f"{at:%H:%M}"]),
    "ranges": (
        ["Date", "Product"],
        lambda at: [f"{at:%Y-%m-%d}", f"{at:%H:%M}-{at.tz_localize(None) + pd.Timedelta('15min'):%H:%M}"],
    ),
    "serial": (["Date"], lambda at: [f"{serial(at):.6f}"]),
    "unix": (["unix"], lambda at: [str(int(at.timestamp()))]),
    "ends": (["Period end"], lambda at: [f"{at + pd.Timedelta('15min'):%Y-%m-%d %H:%M}"]),
    "ends by the clock": (["Zeit bis"], lambda at: [f"{at.tz_localize(None) + pd.Timedelta('15min'):%Y-%m-%d %H:%M}"]),
}
NUMBERS = {
    "point": ("Price [EUR/MWh]", str),
    "comma": ("Preis in €/MWh", german),
    "thousands": ("price_eur_per_mwh", lambda price: f"{price:,.2f}"),
    "spaces": ("EUR / MWh", lambda price: f"{price:,.2f} €".replace(",", "\xa0")),
    "cents": ("Preis (ct/kWh)", lambda price: f"{price / 10:.4f}"),
    "euros": ("EUR/kWh", lambda price: f"{price / 1000:.5f}"),
}


@settings(max_examples=300)
@given(
    span=st.sampled_from(SPANS),
    times=st.sampled_from(list(TIMES)),
    numbers=st.sampled_from(list(NUMBERS)),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    quirks=st.sets(
        st.sampled_from(["title", "blank", "upper", "padded", "quoted", "reversed", "price first", "total"])
    ),
)
def test_many_forms_read_back_the_same(tmp_path_factory, span, times, numbers, separator, line_end, encoding, quirks):
    series = noise(*span)
    series.iloc[20] = -1234.56
    (headings, stamp), (heading, number) = TIMES[times], NUMBERS[numbers]
    head, body = [*headings, heading], [[*stamp(at), number(price)] for at, price in series.items()]
    table = [
        [cell.upper() for cell in head] if "upper" in quirks else head,
        *body[:: -1 if "reversed" in quirks else 1],
    ]
    if "total" in quirks:
        table.append(["Total", *[""] * (len(headings) - 1), number(1.5)])
    if "price first" in quirks:
        table = [row[-1:] + row[:-1] for row in table]
    if "padded" in quirks:
        table = [[f" {cell} " for cell in row] for row in table]
    if "blank" in quirks:
        table[30:30] = [[], [""] * len(head)]
    if "title" in quirks:
        table[:0] = [["Börsenpreise"], ["Exported", "2025-12-01"], []]
    quoting = csv.QUOTE_ALL if "quoted" in quirks else csv.QUOTE_MINIMAL
    csv.writer(buffer := io.StringIO(), delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(table)
    path = write(tmp_path_factory.getbasetemp() / "form.csv", buffer.getvalue().encode(encoding))
    assert_same(read_back(path, "id1")[0], series)


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("form", ["datetime", "drifting serial", "date and time"])
def test_workbooks(tmp_path, span, form):
    series = noise(*span)
    stamp = {
        "datetime": lambda at: [at.tz_localize(None).to_pydatetime()],
        "drifting serial": lambda at: [serial(at) - 3e-7],
        "date and time": lambda at: [at.date(), at.time()],
    }[form]
    head = ["Date", "Time"][: len(stamp(series.index[0]))]
    table = [["Prices"], [], [None, *head, "ID1"], [None, *[None] * len(head), "EUR/MWh"]]
    table += [[None, *stamp(at), price] for at, price in series.items()]
    content = workbook([["Read me"], ["Made", "2025-12-01"]], Data=table)
    assert_same(read_back(write(tmp_path / "x.xlsx", content), "id1")[0], series)


def test_parquet_and_pandas(tmp_path):
    series = noise("2025-10-26")
    series.astype("float32").to_frame("price_eur_per_mwh").to_parquet(tmp_path / "x")
    assert_same(read_back(tmp_path / "x", "id1")[0], series)
    for prices in (
        ri.make_prices(id1=series.tz_convert("UTC")),
        ri.make_prices(id1=series.tz_localize(None), timezone="Europe/Berlin"),
    ):
        assert list(ri.make_prices(id1=prices.table("id1"))["id1"].price) == list(series)
    with pytest.raises(ri.InputError, match="no zone"):
        ri.make_prices(id1=series.tz_localize(None))


def test_shuffled_rows_need_offsets_for_the_repeated_hour(tmp_path):
    series = noise("2025-10-26")
    shuffled = series.sample(frac=1, random_state=1)
    assert_same(read_back(write(tmp_path / "a", plain_text(shuffled)))[0], series)
    found, warnings = read_back(write(tmp_path / "b", local(shuffled)))
    assert_same(found, series[series.index.hour != 2])
    assert "left out" in warnings[0]


DAY = noise("2025-02-03")
WHOLE = pd.Series(1000.0 + pd.RangeIndex(96), DAY.index)


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        (local(DAY, "%d/%m/%Y %H:%M"), {"day_first": True}, DAY),
        (local(DAY, "%m/%d/%Y %H:%M"), {"day_first": False}, DAY),
        (local(DAY.tz_convert("UTC")), {"timezone": "UTC"}, DAY),
        (local(noise("2025-03-30").tz_convert("Etc/GMT-1")), {"timezone": "Etc/GMT-1"}, noise("2025-03-30")),
        (
            local(noise("2025-10-25", "2025-10-26").tz_convert("Etc/GMT-2")),
            {"timezone": "Etc/GMT-2"},
            noise("2025-10-25", "2025-10-26"),
        ),
        (local(noise("2025-07-01"), "%Y-%m-%d %H:%M CET"), {"timezone": "Europe/Berlin"}, noise("2025-07-01")),
        (local(DAY.shift(freq="15min")), {"stamps": "end"}, DAY),
        (local(DAY.shift(freq="15min").tz_convert("UTC"), "%Y-%m-%dT%H:%MZ"), {"stamps": "end"}, DAY),
        (local(DAY, head="time,a,b", number=lambda price: f"1.5,{price}"), {"column": "B"}, DAY),
        (local(DAY, "2025-02-01 %H:%M,%Y-%m-%d %H:%M", "t1,t2,price"), {"time_column": "t2"}, DAY),
        (local(DAY / 10, head="time,price per kWh"), {"unit": "ct/kWh"}, DAY),
        (local(DAY / 1000, head="time,price"), {"unit": "EUR/kWh"}, DAY),
        (local(WHOLE, head="time;EUR/MWh", number=lambda price: f"{price / 1000:.3f}"), {"decimal": ","}, WHOLE),
        (
            workbook(table := [line.split(",") for line in plain_text(DAY).split()], Other=table[:9]),
            {"sheet": "Sheet"},
            DAY,
        ),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else "",
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(tmp_path, content, settings, expected):
    write(tmp_path / "id1/own.csv", content)
    with pytest.raises(ri.InputError, match=rf'set {next(iter(settings))} = .* under \[files."id1/own.csv"\]'):
        ri.load_prices(tmp_path)
    table = ri.load_prices(tmp_path, settings=ri.Settings(files={"id1/*.csv": settings})).table("id1")
    assert_same(table.set_index("start")["price_eur_per_mwh"], expected)


def test_assumptions_are_never_silent(tmp_path):
    path = write(tmp_path / "x", local(DAY, head="time,price"))
    about_time, about_unit = read_back(path, "id1")[1]
    assert "read as German time" in about_time
    assert "read as EUR/MWh" in about_unit
    assert not read_back(path, "id1", timezone="Europe/Berlin", unit="EUR/MWh")[1]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2025-02-03T00:45+01:00,abc", "line 5: 'abc' is not a number"),
        ("2025-02-03T00:45+01:00,inf", "line 5: 'inf' is not a number"),
        ("2025-02-03T00:45+01:00,1e400", "line 5: the price at 2025-02-03T00:45+01:00 is beyond the limit"),
        ("2025-02-03T00:45+01:00,12,5", "line 5: there are 3 cells under 2 headings"),
        ("2025-02-30T00:45+01:00,1", "line 5: '2025-02-30T00:45+01:00' is not a valid time"),
        ("2025-02-03T25:45+01:00,1", "line 5: '2025-02-03T25:45+01:00' is not a valid time"),
        ("2925-02-03T00:45+01:00,1", "line 5: the time is outside the years"),
        (",1", "line 5: the date is empty"),
        ("2025-02-03T00:47+01:00,1", "line 5: 2025-02-03T00:47+01:00 is not the start"),
        ("2025-02-03T00:00+01:00,1", "lines 2 and 5: 2025-02-03T00:00+01:00 has two prices"),
    ],
)
def test_a_broken_row_is_named_where_none_may_be_left_out(tmp_path, cli, row, words):
    lines = plain_text(DAY).splitlines()
    lines[4] = row
    path = write(tmp_path / "x.csv", "\n".join(lines))
    code, out, err = cli("convert", path, "--market", "id1", "--max-bad-rows", "0")
    assert (code, out) == (2, "")
    assert f"x.csv: {words}" in err


@pytest.mark.parametrize(
    ("content", "market", "words"),
    [
        (plain_text(DAY[::4]), "id1", "hourly prices, but ID1 products are quarter-hours"),
        (plain_text(DAY[::2]), "da", "30-minute"),
        (plain_text(DAY), "fcr", "EUR/MWh, but FCR"),
        (plain_text(DAY, "price_eur_per_mw"), "fcr", "four-hour"),
        (plain_text(DAY[::16], "price_eur_per_mw"), "da", "EUR/MW, but"),
        (plain_text(DAY[::16], "price"), "fcr", "per block or per hour"),
        (plain_text(DAY), "afrr", "positive and one of negative"),
        (plain_text(DAY, "Price (GBP/MWh)"), "da", "GBP"),
        (plain_text(DAY, "ID3 price"), "id1", "ID3"),
        (plain_text(DAY, "Load (MW)"), "da", "holds a price"),
        ("", "da", "empty"),
        ("some notes\non the data\n", "da", "no table"),
    ],
    ids=lambda each: each[:30],
)
def test_the_wrong_table_is_refused(tmp_path, content, market, words):
    with pytest.raises(ri.InputError, match=words):
        read_back(write(tmp_path / "x", content), market)


def test_one_fcr_product_is_a_whole_day_only_while_there_was_one():
    fcr = ri.make_prices(fcr=pd.Series(100.0, starts("2020-06-29", "2020-07-02", "D")))["fcr"]
    assert (list(map(str, fcr.days)), list(fcr.hours)) == (["2020-06-29", "2020-06-30"], [24, 24])


def test_input_past_the_limits_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(text_limits.MAX_FILE_MB * 10**6 + 1)
    with pytest.raises(ri.InputError, match="limit of 256 MB"):
        read_back(tmp_path / "big")
    with pytest.raises(ri.InputError, match="limit of 1,000,000 rows"):
        read_back(write(tmp_path / "long", "a,b\n" * (text_limits.MAX_ROWS + 1)))

    with (
        zipfile.ZipFile(io.BytesIO(workbook([["a", 1]]))) as source,
        zipfile.ZipFile(tmp_path / "far.xlsx", "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'r="B1"', b'r="XFD1048576"'))
    with pytest.raises(ri.InputError, match="limit of 15,000,000 cells"):
        read_back(tmp_path / "far.xlsx")
    monkeypatch.setattr(text_limits, "MAX_UNPACKED_MB", 0.001)
    with pytest.raises(ri.InputError, match="unpacks to more"):
        read_back(write(tmp_path / "x.xlsx", workbook([["a"]])))


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 3, 10])):
        at = chance.randrange(min(len(content), chance.choice([300, 10**6])) + 1)
        junk = chance.choice(
            [b"", b'"', b"\n", b",", b";", b"-", b"9" * 12, b"null", b"[]", b"\xff", chance.randbytes(2)]
        )
        content[at : at + chance.choice([0, 1, 1, 5, 40, 10**6])] = junk
    return bytes(content)


def test_damaged_files_give_a_message_or_prices_and_never_a_traceback(tmp_path):
    series, chance, refused = noise("2024-10-27", step="h"), random.Random(1), 0
    samples = [("da", make(series).encode()) for make in (*LAYOUTS.values(), plain_text, local)]
    reserve = afrr_rows(*[noise("2024-10-27", step="4h")] * 2)
    samples += [("afrr", workbook(reserve)), ("afrr", "\n".join(";".join(map(str, row)) for row in reserve).encode())]
    for market, content in samples * 60:
        path = write(tmp_path / market / market / "x", damaged(content, chance))
        try:
            ri.load_prices(path.parents[1])
        except ri.InputError as error:
            refused += str(path.parents[1]) in str(error)
    assert refused > len(samples) * 30


def test_a_file_is_parsed_once_until_it_or_its_settings_change(tmp_path, monkeypatch):
    monkeypatch.setenv("REVENUE_INDEX_CACHE", str(tmp_path / "cache"))
    parsed = []
    parse = price_file._parse
    monkeypatch.setattr(price_file, "_parse", lambda *arguments: parsed.append(1) or parse(*arguments))
    path = write(tmp_path / "x.csv", local(DAY))
    first, second = read_back(path, "id1"), read_back(path, "id1")
    assert (len(parsed), first[1]) == (1, second[1])
    assert_same(second[0], DAY)
    assert_same(read_back(path, "id1", timezone="UTC")[0], DAY.shift(freq="h"))
    assert_same(read_back(write(path, local(DAY + 1)), "id1")[0], DAY + 1)
    write(next((tmp_path / "cache").iterdir()), "damaged" * 1000)
    assert_same(read_back(path, "id1")[0], DAY + 1)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *(
            (text, "EUR/MW/h")
            for text in ("[(EUR/MW)/h]", "[（EUR/MW）/h]", "[EUR/MW]/h", "€/(MW*h)", "EUR per MW and hour")
        ),
        *((text, "EUR/MW") for text in ("price_eur_per_mw", "Preis [€/MW]", "EUR/MW per 4h block")),
        *((text, "ct/kWh") for text in ("Preis In Ct/K Wh", "PreisCtKwh", "Cent pro kWh", "EUR-Cent/kWh")),
        *((text, None) for text in ("EUR/MW/15min", "EUR/MW/day", "price per kWh", "Load (MW)")),
    ],
)
def test_units_in_headings(heading, unit):
    assert named_unit(heading) == unit


def test_an_offset_west_of_greenwich_is_no_range(tmp_path):
    assert_same(read_back(write(tmp_path / "x", plain_text(DAY.tz_convert("Etc/GMT+4"))), "id1")[0], DAY)


def by_hour(series, first):
    numbers = series.groupby(series.index.date).cumcount() + first
    rows = (
        f"{at:%d.%m.%Y};{number};{german(price)}\n" for (at, price), number in zip(series.items(), numbers, strict=True)
    )
    return "Datum;Stunde;Preis [€/MWh]\n" + "".join(rows)


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_hours(tmp_path, span, first):
    series = noise(*span, step="h")
    assert_same(read_back(write(tmp_path / "x", by_hour(series, first)))[0], series)


def test_blocks_by_name_and_a_unit_for_each_column(tmp_path):
    rows = "".join(f"03.02.2025;{hour:02}-{hour + 4:02};10;40\n" for hour in range(0, 24, 4))
    write(tmp_path / "afrr/x", "Datum;Block;pos [€/MW je Stunde];neg [€/MW]\n" + rows)
    assert ri.load_prices(tmp_path)["afrr"].values.tolist() == [[10, 10]] * 6


def test_an_end_of_00_00_closes_its_own_date(tmp_path):
    series = noise("2025-02-03", "2025-02-05", "h")
    rows = "".join(f"{at:%d.%m.%Y};{(at.hour + 1) % 24:02}:00;{price}\n" for at, price in series.items())
    for heading in ("bis", "PeriodEnd"):
        assert_same(read_back(write(tmp_path / "x", f"Datum;{heading};EUR/MWh\n{rows}"))[0], series)
    with pytest.raises(ri.InputError, match="stamps"):
        read_back(write(tmp_path / "x", f"Datum;Uhrzeit;EUR/MWh\n{rows}"))
    with pytest.raises(ri.InputError, match="holds starts"):
        read_back(write(tmp_path / "x", plain_text(series)), stamps="end")


@pytest.mark.parametrize(
    ("content", "market", "words"),
    [
        (plain_text(DAY, "Day Ahead Auction (PT)"), "da", "for PT"),
        (plain_text(DAY, "AT_price_day_ahead"), "da", "for AT"),
        (plain_text(DAY, "price_nl_eur_per_mwh"), "da", "for NL"),
        (plain_text(DAY, "DK1 price EUR/MWh"), "da", "for DK1"),
        (plain_text(DAY, "Preis (ct)"), "da", "is unclear"),
        (plain_text(DAY, "Intraday Continuous 60 minutes ID1-Price"), "id1", "hourly products"),
        ("EPEX ID3 index\n" + plain_text(DAY), "id1", "ID3"),
        (local(DAY, head="time,auction,price", number=lambda price: f"IDA2,{price}"), "ida1", "IDA2"),
        (
            local(DAY[::16], head="time,mfrr_pos_eur_per_mw_h,mfrr_neg_eur_per_mw_h", number=lambda _: "1,2"),
            "afrr",
            "mFRR",
        ),
    ],
    ids=lambda each: each[:45],
)
def test_a_label_anywhere_gives_the_wrong_table_away(tmp_path, content, market, words):
    with pytest.raises(ri.InputError, match=words):
        read_back(write(tmp_path / "x", content), market)


@pytest.mark.parametrize(
    ("market", "series", "words"),
    [
        ("id1", DAY.where(DAY.index.hour != 3, -99999), "placeholder"),
        ("id1", DAY.where(DAY.index.hour < 12, 0), "half of the prices"),
        ("id1", DAY[::4].reindex(DAY.index).ffill(), "hourly prices repeated"),
        ("da", noise("2025-11-03", step="h").reindex(starts("2025-11-03")).ffill(), "hourly means"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_prices_that_are_hard_to_believe_are_flagged(market, series, words):
    assert words in " ".join(ri.compute(ri.make_prices(**{market: series})).warnings)
