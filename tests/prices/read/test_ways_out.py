"""A refused file is read once its message is followed."""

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
    with pytest.raises(ri.InputError, match=r"No column setting helps.*Add a column with each product's start"):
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
