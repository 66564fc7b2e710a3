"""A refused file is read once its message is followed."""

import io
import zipfile

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.read.file import read_file
from revenue_index.zones import ZONES
from tests.helpers import assert_same, noise, read_back, write
from tests.stand_in import workbook

MAY = noise("2025-05-06", "2025-05-07", "h")  # a Tuesday and a Wednesday


def advice_for(path, market="da", **settings):
    with pytest.raises(ri.InputError) as error:
        read_back(path, market, **settings)
    advice = error.value.notice.advice
    return advice and (advice.key, [value for value, _ in advice.choices])


def table(series, form):
    return [["time", "EUR/MWh"], *([form(at), price] for at, price in series.items())]


@pytest.mark.parametrize(
    "form",
    [
        lambda at: f"{['martes', 'miércoles'][at.day - 6]} {at.day} de mayo de 2025 a las {at:%H:%M}",
        lambda at: f"{['mardi', 'mercredi'][at.day - 6]} {at.day} mai 2025 à {at:%Hh%M}",
        lambda at: f"{at.day} maggio 2025 ore {at:%H.%M}",
        lambda at: f"{at:%a %b %d %Y %H:%M:%S GMT%z} (Central European Summer Time)",
        lambda at: f"{at.tz_convert('Europe/London'):%a %b %d %Y %H:%M:%S GMT%z} (British Summer Time)",
    ],
    ids=["spanish", "french", "italian", "javascript", "another offset"],
)
def test_the_advised_time_format_reads_names_and_offsets(tmp_path, form):
    path = write(tmp_path / "x.xlsx", workbook(table(MAY, form)))
    key, (time_format, *_) = advice_for(path)
    assert key == "time_format"
    assert_same(read_back(path, time_format=time_format)[0], MAY)


def test_finnish_november_is_not_march(tmp_path):
    rows = table(noise("2025-11-04", step="h"), lambda at: f"4. marrask. 2025 {at:%H:%M}")
    with pytest.raises(ri.InputError, match="no table"):
        read_back(write(tmp_path / "x.xlsx", workbook(rows)))


def test_a_grid_may_have_a_margin_and_days_in_a_stated_format(tmp_path):
    hours = ([None, hour + 1, *MAY.iloc[hour::24]] for hour in range(24))
    rows = [[None, "€/MWh"], [None, "Hora", "martes 6 de mayo de 2025", "miércoles 7 de mayo de 2025"], *hours]
    path = write(tmp_path / "x.xlsx", workbook(rows))
    assert advice_for(path) == ("time_format", ["* %d de %B de %Y"])
    assert_same(read_back(path, time_format="* %d de %B de %Y")[0], MAY)


def test_sheets_that_continue_each_other_can_be_joined(tmp_path):
    first, second = (table(day, pd.Timestamp.isoformat) for day in (MAY[:24], MAY[24:]))
    path = write(tmp_path / "x.xlsx", workbook(first, Wednesday=second))
    assert advice_for(path) == ("sheet", ["*", "Sheet", "Wednesday"])
    assert_same(read_back(path, sheet="*")[0], MAY)


@pytest.mark.parametrize(
    "second",
    [
        table(MAY + 1, pd.Timestamp.isoformat),
        [["time", "ct/kWh"], *table(noise("2025-05-08", step="h"), pd.Timestamp.isoformat)[1:]],
    ],
    ids=["other prices for the same times", "another unit"],
)
def test_sheets_that_do_not_belong_together_are_not_joined(tmp_path, second):
    path = write(tmp_path / "x.xlsx", workbook(table(MAY, pd.Timestamp.isoformat), Other=second))
    assert advice_for(path) == ("sheet", ["Sheet", "Other"])
    with pytest.raises(ri.InputError):
        read_back(path, sheet="*")


def test_a_grid_may_have_a_group_of_blocks_for_each_direction(tmp_path):
    blocks = [f"{hour:02}-{hour + 4:02}" for hour in range(0, 24, 4)]
    rows = [["EUR/MW/h"], ["Datum", "negativ", *[None] * 5, "positiv"], [None, *blocks, *blocks]]
    rows += [["2025-05-06", *range(1, 13)], ["2025-05-07", *range(21, 33)]]
    found = read_file(write(tmp_path / "x.xlsx", workbook(rows)), "afrr", FileSettings(), ZONES["DE-LU"])
    assert found.values.T.tolist() == [[*range(7, 13), *range(27, 33)], [*range(1, 7), *range(21, 27)]]


def test_zones_with_units_under_a_merged_heading_tell_the_columns_apart(tmp_path):
    rows = [["Start", "Day-ahead"], ["(UTC)", "GB (£/MWh)", "DE (€/MWh)"]]
    rows += [[f"{at.tz_convert('UTC'):%Y-%m-%d %H:%M}", 1, price] for at, price in MAY.items()]
    assert_same(read_back(write(tmp_path / "x.xlsx", workbook(rows)))[0], MAY)


def test_a_choice_that_only_leads_to_a_dead_end_is_not_advised(tmp_path):
    content = "day,price a,price b\n" + "".join(f"{at:%Y-%m-%d},{price},{price + 1}\n" for at, price in MAY.items())
    with pytest.raises(ri.InputError, match=r"Setting column is not enough.*Add a column with each product's start"):
        read_back(write(tmp_path / "x.csv", content))


def test_a_lettered_hour_is_told_how_to_count(tmp_path):
    def content(hours):
        return "date,hour,EUR/MWh\n" + "".join(f"2024-10-27,{hour},{50 + i}\n" for i, hour in enumerate(hours))

    with pytest.raises(ri.InputError, match=r"line 4: '2A' does not tell the hour.*straight through a clock change"):
        read_back(write(tmp_path / "x.csv", content([1, 2, "2A", *range(3, 25)])))
    assert read_back(write(tmp_path / "x.csv", content(range(1, 26))))[0].tolist() == list(range(50, 75))


def test_a_zones_own_name_is_understood_in_a_heading(tmp_path):
    content = "start,NO2 Price (EUR/MWh)\n" + "".join(f"{at.isoformat()},{price}\n" for at, price in MAY.items())
    assert read_file(write(tmp_path / "x.csv", content), "da", FileSettings(), ZONES["NO2"]).notices == ()


def text(headings, form=lambda price: price, timezone="Europe/Berlin"):
    rows = (f"{at.tz_convert(timezone):%Y-%m-%d %H:%M},{form(price)}\n" for at, price in MAY.items())
    return f"{headings}\n{''.join(rows)}"


def notices_of(path):
    return read_file(path, "da", FileSettings(stamps="start"), ZONES["DE-LU"]).notices


@pytest.mark.parametrize("heading", ["Time (UK local)", "local time London", "Ortszeit Lissabon"])
def test_someone_elses_local_time_is_reported(tmp_path, heading):
    path = write(tmp_path / "x.csv", text(f"{heading},EUR/MWh", timezone="Europe/London"))
    assert [notice.code for notice in notices_of(path)] == ["timezone_assumed"]
    assert_same(read_back(path, timezone="Europe/London")[0], MAY)


@pytest.mark.parametrize("heading", ["Local time", "delivery_start_local", "Zeitstempel (Ortszeit)", "local (Berlin)"])
def test_plain_local_time_needs_no_report(tmp_path, heading):
    assert notices_of(write(tmp_path / "x.csv", text(f"{heading},EUR/MWh"))) == ()


@pytest.mark.parametrize("unit", ["0.01 EUR/MWh", "0.1 €/MWh", "1000 EUR/MWh", "1/100 ct/kWh", "10^-2 EUR/MWh"])
def test_a_factor_before_the_unit_is_not_ignored(tmp_path, unit):
    with pytest.raises(ri.InputError, match="Multiply them out"):
        read_back(write(tmp_path / "x.csv", text(f"Local time,Price [{unit}]")))


def test_a_unit_in_the_cells_is_named(tmp_path):
    path = write(tmp_path / "x.csv", text("Local time,EPEX Day-Ahead", lambda price: f"{abs(price):.0f} ct/kWh"))
    with pytest.raises(ri.InputError, match=r"line 2: '\d+ ct/kWh' is not a number. Write the number alone"):
        read_back(path)


def test_a_volume_is_not_taken_for_the_missing_date(tmp_path):
    rows = [["Stunde", "EUR/MWh", "Volumen (MWh)"], *([f"{h:02}-{h + 1:02}", 50 + h, 36_078.1 + h] for h in range(24))]
    with pytest.raises(ri.InputError, match=r"none of its columns .* holds a date"):
        read_back(write(tmp_path / "x.xlsx", workbook(rows)))


def test_one_quarter_of_each_hour_is_not_advised_as_the_price(tmp_path):
    path = write(tmp_path / "x.csv", text("Local time,:00,:15,:30,:45", lambda price: f"{price},1,2,3"))
    assert advice_for(path) is None


def test_a_grid_may_letter_the_repeated_hour(tmp_path):
    hours = [f"{hour:02}-{hour + 1:02}" for hour in range(24)]
    hours[2:3] = ["02-03 A", "02-03 B"]
    rows = [["EUR/MWh", "2024-10-26", "2024-10-27"]]
    rows += [[hour, "-" if place == 3 else 100 + place, 200 + place] for place, hour in enumerate(hours)]
    prices = read_back(write(tmp_path / "x.xlsx", workbook(rows)))[0]
    assert prices.tolist() == [100, 101, 102, *range(104, 125), *range(200, 225)]


def test_an_archive_of_several_zones_is_to_be_unpacked(tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("a.csv", text("Local time,EUR/MWh"))
        archive.writestr("b.csv", text("Local time,EUR/MWh", lambda price: price + 1))
    with pytest.raises(ri.InputError, match=r"the files in this archive disagree.*Unpack only"):
        read_back(write(tmp_path / "x.zip", content.getvalue()))


def test_a_line_about_the_time_zone_is_no_column_of_time_zones(tmp_path):
    path = write(tmp_path / "x.csv", "Unit,EUR/MWh\n" + text("Time zone,UTC+01:00", timezone="Etc/GMT-1"))
    key, choices = advice_for(path)
    assert key == "timezone"
    assert "Etc/GMT-1" in choices
    assert_same(read_back(path, timezone="Etc/GMT-1")[0], MAY)
