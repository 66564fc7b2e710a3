"""What stands around a table's prices: numbered products, notes, time zones, and settings meant for other files."""

import json

import pandas as pd
import pytest

from tests.helpers import assert_same, noise, plain_text, read_back, write
from tests.prices.read.tables import HOURS, NEG, POS, columns, grid, local, records, refusal, text

SPRING, AUTUMN = ("2026-03-28", "2026-03-30"), ("2025-10-25", "2025-10-27")


def numbered(series, heading):
    days = series.groupby(series.index.date)
    rows = ([day, count, price] for day, prices in days for count, price in enumerate(prices, start=1))
    return text([["Data", heading, "EUR/MWh"], *rows])


@pytest.mark.parametrize("span", [SPRING, AUTUMN])
@pytest.mark.parametrize(("step", "most"), [("h", 25), ("15min", 100)])
def test_numbered_products_run_through_a_clock_change(tmp_path, span, step, most):
    prices = noise(*span, step)
    for content in (numbered(prices, "Ora"), text(grid(prices, range(1, most + 1)))):
        assert_same(read_back(write(tmp_path / "x", content))[0], prices)


def test_other_numberings_are_refused(tmp_path):
    assert "does not tell the hour" in refusal(tmp_path, numbered(noise("2025-11-14", step="30min"), "Period"))
    mixed = pd.concat([noise("2025-09-30", step="h"), noise("2025-10-01")])
    assert "two files" in refusal(tmp_path, numbered(mixed, "Period"))


def test_a_price_that_counts_up_beside_a_time_is_a_price(tmp_path):
    prices = pd.Series(HOURS.index.hour + 1.0, HOURS.index)
    content = text([["date", "time", "EUR/MWh"], *([at.date(), f"{at:%H:%M}", price] for at, price in prices.items())])
    assert_same(read_back(write(tmp_path / "x", content))[0], prices)


@pytest.mark.parametrize("form", ["%d/%m/%Y %Hh%M", "%Y.%m.%d. %H:%M", "%Y-%m-%dT%H:%M%z[Europe/Berlin]"])
def test_french_hungarian_and_java_times(tmp_path, form):
    content = text([["time", "EUR/MWh"], *([at.strftime(form), price] for at, price in HOURS.items())])
    assert_same(read_back(write(tmp_path / "x", content))[0], HOURS)


@pytest.mark.parametrize(
    ("head", "zone"),
    [
        ("Timestamps are UTC\ntime", "UTC"),
        ("Day-ahead prices (UTC)\ntime", "UTC"),
        ("Timestamp: 2025-08-01 10:00 UTC\ntime", "Europe/Berlin"),
        ("UTCtime", "UTC"),
        ("time (Europe/London)", "Europe/London"),
        ("time Europe/Helsinki", "Europe/Helsinki"),
        ("time (UTC+01:00) Amsterdam", "Europe/Berlin"),
        ("time UTC+01:00 Amsterdam", "Europe/Berlin"),
    ],
)
def test_a_time_zone_in_other_words(tmp_path, head, zone):
    prices = noise("2025-07-14", "2025-07-15", "h")[3:-3]
    content = local(prices.tz_convert(zone), head=f"{head},EUR/MWh")
    assert_same(read_back(write(tmp_path / "x", content))[0], prices)


def test_a_setting_that_overrules_a_time_zone_is_reported(tmp_path):
    path = write(tmp_path / "x", local(HOURS.tz_convert("UTC"), head="time UTC,EUR/MWh"))
    assert "its times are in UTC" in read_back(path, timezone="Europe/Berlin")[1][-1]
    assert read_back(path, timezone="Etc/UTC")[1] == ()


def test_a_note_under_the_rows_names_the_unit(tmp_path):
    assert_same(read_back(write(tmp_path / "x", plain_text(HOURS / 10, "price") + "Preise in ct/kWh\n"))[0], HOURS)
    assert_same(read_back(write(tmp_path / "x", plain_text(HOURS, "price") + "Subscribe for $20\n"))[0], HOURS)
    assert "in DKK" in refusal(tmp_path, plain_text(HOURS, "price") + "All prices in DKK/MWh\n")


def test_what_json_says_beside_its_series_applies_to_it(tmp_path):
    def reply(**meta):
        series = records(lambda at, price: {"time": at.isoformat(), "price": price / 10})
        return json.dumps({"meta": meta, "homes": [{"info": {"today": series}}]})

    assert_same(read_back(write(tmp_path / "x", reply(unit="ct/kWh", area="DE")))[0], HOURS)
    assert "in DKK" in refusal(tmp_path, reply(currency="DKK"))
    assert "not for Germany" in refusal(tmp_path, reply(area="FR"))


def test_a_city_that_names_an_area_is_no_time_zone(tmp_path):
    assert "not for Germany" in refusal(tmp_path, columns(["area", "price"], lambda price: ["Riga", price]))


def test_a_column_meant_for_other_markets_does_not_stop_a_pair(tmp_path):
    rows = ([at.isoformat(), POS[at], NEG[at]] for at in POS.index)
    path = write(tmp_path / "x", text([["start", "pos EUR/MW/h", "neg EUR/MW/h"], *rows]))
    assert_same(read_back(path, "afrr", column="price")[0], POS)


def test_euros_per_mw_on_every_hour_are_told_to_be_taken_per_block(tmp_path):
    blocks = noise("2025-02-13", step="4h").abs()
    path = write(tmp_path / "x", plain_text(blocks.reindex(HOURS.index[:24], method="ffill"), "FCR EUR/MW"))
    assert 'for each hour, set unit = "EUR/MW/h"' in read_back(path, "fcr")[1][0]
    assert_same(read_back(path, "fcr", unit="EUR/MW/h")[0], blocks * 4)
