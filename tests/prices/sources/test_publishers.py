"""Each publisher's layouts, with made-up prices."""

import io
import json
import zipfile

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import assert_same, noise, read_back, starts, value, write
from tests.prices.read.tables import LAYOUTS, epex_table, rows, utc
from tests.stand_in import a44, a44_series, afrr_rows, fcr_rows, workbook

DAY = "2026-01-15"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "span", [("2024-03-30", "2024-04-01"), ("2024-10-26", "2024-10-28"), ("2024-02-01", "2024-02-01")]
)
def test_day_ahead_layouts(tmp_path, layout, span):
    series = noise(*span, step="h")
    series.iloc[5] = 1080.5
    found, warnings = read_back(write(tmp_path / "file", LAYOUTS[layout](series)))
    assert_same(found, series)
    assert warnings == ()


def test_the_continuous_index_gives_the_quarters_of_id1(tmp_path):
    series = noise("2025-10-26")
    text = (
        "# made 27/10/2025\n"
        "IndexName,TimeResolution,DeliveryStart,DeliveryEnd,IndexPrice,Currency,IndexVolume,VolumeUnit\n"
        + rows(
            series,
            lambda at, p: "\n".join(
                f"{name},{minutes}min,{utc(at):%Y-%m-%dT%H:%M:%SZ},"
                f"{utc(at) + pd.Timedelta(minutes=minutes):%Y-%m-%dT%H:%M:%SZ},{price},EUR,250.0,MWH"
                for name, minutes, price in (("ID3", 15, 1), ("ID1", 60, 2), ("ID1_upper", 15, 3), ("ID1", 15, p))
            ),
        )
    )
    assert_same(read_back(write(tmp_path / "file", text), "id1")[0], series)


def test_fault_1_and_4_only_sequence_1_of_the_day_ahead_auction(tmp_path):
    text = a44(
        a44_series(DAY, [999] * 96, sequence=2), a44_series(DAY, [777] * 96, contract="A07"), a44_series(DAY, [50] * 96)
    )
    assert list(read_back(write(tmp_path / "file", text))[0]) == [50] * 96


def test_fault_3_omitted_points_repeat_only_under_a03(tmp_path):
    points = {1: 10, 2: 20, 90: 30}
    assert list(read_back(write(tmp_path / "a", a44(a44_series(DAY, points))))[0]) == [10] + [20] * 88 + [30] * 7
    assert list(read_back(write(tmp_path / "b", a44(a44_series(DAY, points, curve="A01"))))[0]) == [10, 20, 30]


def test_an_archive_of_documents(tmp_path):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for day in ("2026-01-15", "2026-01-16"):
            archive.writestr(f"{day}.xml", a44(a44_series(day, {1: 5})))
    assert len(read_back(write(tmp_path / "file", buffer.getvalue()))[0]) == 192


def test_zeros_and_nulls_are_missing_and_odd_days_are_flagged(tmp_path, cli):
    week = noise("2026-01-12", "2026-01-18").astype(object)
    week.loc["2026-01-13"], week.loc["2026-01-17 12:00":] = 0, None
    week.loc["2026-01-15"] = week.loc["2026-01-14"].to_numpy()
    week.loc["2026-01-16"] /= 1000
    write(tmp_path / "da/week.json", LAYOUTS["smard json"](week))
    result = ri.compute(ri.load_prices(tmp_path), "2h2c", "da", last_day="2026-01-18")
    assert list(result.daily["da_eur_per_mw"].isna()) == [False, True, False, False, False, True, True]
    assert "all prices are zero on 2026-01-13" in result.warnings[0]
    lines = [" ".join(line.split()) for line in cli("data", "--data", tmp_path, "--details").out.splitlines()]
    assert "2026-01-13 2026-01-13 1 missing all prices are zero in da/week.json" in lines
    assert "2026-01-15 2026-01-15 1 doubtful the same prices as the day before" in lines
    assert any(line.startswith("2026-01-16 2026-01-16 1 doubtful implausibly low") for line in lines)
    assert any(line.startswith("2026-01-17 2026-01-17 1 missing no price for 48 of 96") for line in lines)


def test_fault_12_units_come_from_the_heading_and_tenders_are_not_mixed(tmp_path):
    ones = pd.Series(1.0, starts(DAY, step="4h"))
    write(tmp_path / "a/afrr/x.xlsx", workbook(afrr_rows(40 * ones, 40 * ones, "EUR/MW")))
    write(tmp_path / "b/afrr/x.xlsx", workbook(afrr_rows(10 * ones, 10 * ones)))
    assert [value(ri.load_prices(tmp_path / name), "afrr") for name in "ab"] == approx([240, 240])
    for tenders in ([(60, 1, 580), (0, 2, 0)], [(0, 1, 0), (60, 2, 580)], [(70, 2, 5), (60, 1, 580)]):
        table = [row for price, *more in tenders for row in fcr_rows(price * ones, *more)[1:]]
        assert list(read_back(write(tmp_path / "fcr.xlsx", workbook(fcr_rows(ones)[:1] + table)), "fcr")[0]) == [60] * 6


def test_a_price_per_block_is_paid_once_when_the_clocks_change(tmp_path):
    ones = pd.Series(1.0, starts("2021-10-31", step="4h"))
    write(tmp_path / "afrr/x.xlsx", workbook(afrr_rows(40 * ones, 0 * ones, "EUR/MW")))
    assert value(ri.load_prices(tmp_path), "afrr", ri.Battery(energy_mwh=4)) == approx(240)


HOURS = noise("2024-02-01", step="h")
QUARTER_PRODUCTS = afrr_rows(HOURS[:1], HOURS[:1])
QUARTER_PRODUCTS[1][3] = "POS_001"


@pytest.mark.parametrize(
    ("content", "market", "words"),
    [
        (a44(a44_series(DAY, [999] * 96, sequence=2)), "da", "not sequence 1"),
        (a44(a44_series(DAY, [1] * 96, zone="10YFR-RTE------C")), "da", "France"),
        (a44(a44_series(DAY, {97: 1})), "da", "position"),
        (a44(a44_series("2024-02-01", list(range(96)), sequence=None)), "da", "EXAA"),
        (
            '<!DOCTYPE a [<!ENTITY b "c">]><Publication_MarketDocument>&b;</Publication_MarketDocument>',
            "da",
            "entities",
        ),
        ("<html><body>Maintenance<br></body></html>", "da", "web page"),
        (LAYOUTS["entsoe old"](HOURS).replace("DE-LU", "AT"), "da", "BZN|AT"),
        (LAYOUTS["ember"](HOURS).replace("Germany,DEU", "Spain,ESP"), "da", "France"),
        (LAYOUTS["energy-charts"](HOURS).replace("DE-LU", "NL"), "da", "NL"),
        (LAYOUTS["energy-charts"](HOURS), "id1", "Move it to the folder da"),
        (LAYOUTS["energy-charts v2"](HOURS).replace("DE-LU", "CH"), "da", "CH"),
        (epex_table(HOURS, "# Volumes - EPEX Spot market auction - Germany\n"), "da", "volumes"),
        (epex_table(HOURS, "# Prices - IDA2 - Currency: EUR\n"), "ida1", "IDA2"),
        (epex_table(HOURS, "# Prices - EPEX Spot market auction - France\n"), "da", "FRANCE"),
        (workbook(QUARTER_PRODUCTS), "afrr", "line 2: unknown product 'POS_001'"),
        ('{"hello": 1}', "da", "no prices"),
    ],
    ids=lambda each: each[:25] if isinstance(each, str) else "workbook",
)
def test_the_wrong_file_is_refused_by_name(tmp_path, content, market, words):
    with pytest.raises(ri.InputError) as refusal:
        read_back(write(tmp_path / "file", content), market)
    assert words in str(refusal.value)


def test_ida1_continues_the_auction_that_it_replaced(tmp_path):
    series = noise("2024-06-13", "2024-06-14")
    old, new = [*series[:96], *[None] * 96], [*[None] * 96, *series[96:]]
    names = ["Intraday Auktion, 15 Minuten Preis", "Gekoppelte Intraday Auktion, 15 Minuten IDA1-Preis"]
    table = pd.DataFrame(dict(zip(names, (old, new), strict=True)), series.index).to_csv(index_label="Datum (MEZ)")
    chart = [{"name": name, "data": data} for name, data in zip(names, (old, new), strict=True)]
    chart[0]["xAxisValues"] = [int(at.timestamp()) * 1000 for at in series.index]
    for content in (table, json.dumps(chart)):
        assert_same(read_back(write(tmp_path / "file", content), "ida1")[0], series)
