"""Files as users have really kept them: each is read right, or refused for its true cause."""

import pandas as pd
import pytest

from tests.helpers import noise
from tests.prices.read.tables import HOURS, assert_prices, codes, complete_days, first_advice, local, text
from tests.stand_in import workbook

AUTUMN = noise("2024-10-27", step="h")


def fcr(*starts, heading="FCR [EUR/MW/h]"):
    return text([["start", heading], *([pd.Timestamp(start, tz="Europe/Berlin").isoformat(), 10] for start in starts)])


def test_a_daily_fcr_product_lasts_its_day_also_beside_blocks(read):
    blocks = [f"2020-07-01 {hour:02}:00" for hour in range(0, 24, 4)]
    rows = read(fcr("2019-10-27", "2020-03-29", "2020-06-30", *blocks), market="fcr")
    assert rows.values[:, 0].tolist() == [250, 230, 240, *[40] * 6]


def test_blocks_before_july_2020_still_last_four_hours(read):
    blocks = [f"2020-06-30 {hour:02}:00" for hour in range(0, 24, 4)]
    assert read(fcr("2020-06-29", *blocks), market="fcr").values[:, 0].tolist() == [240, *[40] * 6]


@pytest.mark.parametrize("unit", [None, "EUR/MW"])
@pytest.mark.parametrize("first", ["2017-03-06", "2020-03-02"])
def test_weekly_fcr_prices_are_refused_before_any_question(refusal, first, unit):
    content = fcr(*pd.date_range(first, periods=5, freq="7D").astype(str), heading="price")
    notice = refusal(content, market="fcr", unit=unit)
    assert (notice.code, notice.advice) == ("weekly_prices", None)


def test_the_weeks_before_daily_fcr_products_are_left_out(read):
    rows = read(fcr("2019-06-17", "2019-06-24", "2019-07-01", "2019-07-02"), market="fcr")
    assert list(map(str, rows.days())) == ["2019-07-01", "2019-07-02"]
    assert "weekly_prices" in codes(rows)


def with_derived_times(prices, step, heading):
    """Number each day's periods, and add a time that is just that many steps after midnight."""
    counts = prices.groupby(prices.index.date).cumcount()
    rows = [
        [at.year, at.month, at.day, count + 1, prices[at], pd.Timestamp(at.date()) + count * pd.Timedelta(step)]
        for at, count in counts.items()
    ]
    return text([["Year", "Month", "Day", heading, "EUR/MWh", "Datetime"], *rows])


@pytest.mark.parametrize("first_day", ["2026-03-28", "2026-03-29"])
def test_periods_are_advised_over_a_derived_time_in_spring(read, refusal, first_day):
    prices = noise(first_day, "2026-03-29")
    content = with_derived_times(prices, "15min", "Period")
    assert_prices(read(content, "ES", **first_advice(refusal(content, "ES"))), prices)
    for timezone in ("Europe/Berlin", "Europe/Madrid"):
        assert first_advice(refusal(content, "ES", timezone=timezone)) == {"clock_column": "Period"}


@pytest.mark.parametrize(("step", "heading"), [("1h", "Hour"), ("15min", "Periodo")])
def test_the_25th_hour_stays_on_its_day(read, step, heading):
    prices = noise("2025-10-25", "2025-10-27", step)
    assert_prices(read(with_derived_times(prices, step, heading), "ES"), prices)


def test_a_true_time_beside_periods_stays_in_use(read):
    table = [["time", "Period", "EUR/MWh"], *([f"{at:%F %R}", n, p] for n, (at, p) in enumerate(AUTUMN.items(), 1))]
    rows = read(text(table))
    assert_prices(rows, AUTUMN)
    assert rows.plan.settings.clock_column is None


@pytest.mark.parametrize(
    "labels",
    [
        ["01 - 02", "02a - 02b", "02b - 03"],
        ["01-02a", "02a-02b", "02b-03"],
        ["01:00 - 02:00a", "02:00a - 02:00b", "02:00b - 03:00"],
    ],
)
def test_letters_in_the_repeated_hour(read, labels):
    hours = ["00 - 01", *labels, *(f"{hour:02} - {hour + 1:02}" for hour in range(3, 24))]
    content = text([["Date", "Hours", "EUR/MWh"], *zip(["2024-10-27"] * 25, hours, AUTUMN, strict=True)])
    assert_prices(read(content), AUTUMN)


def omie_workbook(*title):
    rows = [["OMIE - Mercado de electricidad", *title], [None, "Precio del mercado diario (EUR/MWh)"], []]
    rows += [[None, *range(1, 25)], ["Precio marginal en el sistema español", *HOURS[:24]]]
    return workbook([*rows, ["Energía total (MWh)", *range(31_000, 31_024)]])


def test_omies_report_as_a_workbook_needs_its_date(read, refusal):
    assert refusal(omie_workbook(), "ES").code == "no_date"
    assert_prices(read(omie_workbook("13/02/2025"), "ES"), HOURS[:24])


def test_dates_without_a_year_are_named_and_not_the_fuels_beside_them(refusal):
    power = [["Hour", "14-jan", "15-jan"], *([f"{hour:02} - {hour + 1:02}", 70, 60] for hour in range(24))]
    fuel = [["Date", "Last Price"], ["2025-01-14", 41.2], ["2025-01-15", 41.5]]
    notice = refusal(workbook([["Notes"]], Power=power, Gas=fuel, CO2=fuel), "FR")
    assert notice.code == "no_year"
    assert "'Power'" in notice.problem
    assert refusal(text(power), "FR").code == "no_year"


@pytest.mark.parametrize(("zone", "label"), [("NO2", "NO_2"), ("DK1", "dk_1"), ("SE4", "SE_4")])
def test_a_zone_may_be_written_with_an_underscore(read, refusal, zone, label):
    rows = [[at.isoformat(), area, p + shift] for at, p in HOURS.items() for area, shift in (("SE_1", 5), (label, 0))]
    content = text([["start", "country_code", "EUR/MWh"], *rows])
    assert_prices(read(content, zone), HOURS)
    assert refusal(content, "NL").code == "wrong_zone"


@pytest.mark.parametrize("columns", [(0, 1, 2), (1, 0, 2)])
@pytest.mark.parametrize("order", [1, -1])
def test_starts_and_ends_need_no_headings(read, columns, order):
    rows = [[at.isoformat(), (at + pd.Timedelta("1h")).isoformat(), price] for at, price in HOURS.items()]
    assert_prices(read(text([row[column] for column in columns] for row in rows[::order])), HOURS)


def test_two_times_that_are_not_start_and_end_are_still_asked_about(refusal):
    rows = ([at.isoformat(), (at + pd.Timedelta("2h")).isoformat(), price] for at, price in HOURS.items())
    assert refusal(text(rows)).advice.key == "time_column"


def test_a_finding_of_several_years_is_given_once(read):
    years = pd.concat([noise("2023-10-29", step="h"), AUTUMN])
    once_each = years[~years.index.tz_localize(None).duplicated()]
    (notice,) = read(local(once_each), timezone="Europe/Berlin").notices
    assert (notice.code, notice.days) == ("repeated_hour_dropped", ("2023-10-29", "2024-10-27"))


@pytest.mark.parametrize(
    ("name", "zone", "market", "settings", "days"),
    [
        ("serial_dates_1904.xlsx", "DE-LU", "da", {}, {"2025-01-14": 24}),
        (
            "period_beside_derived_time.csv",
            "ES",
            "da",
            {"clock_column": "Period"},
            {"2026-03-28": 96, "2026-03-29": 92},
        ),
        ("hour_beside_derived_time.csv", "ES", "da", {}, {"2024-10-27": 25}),
        ("row_without_date.csv", "SI", "da", {}, {"2024-10-26": 24}),
        ("autumn_hours_02a_02b.csv", "DE-LU", "da", {}, {"2024-10-27": 25}),
        ("zone_with_underscore.csv", "NO2", "da", {}, {"2025-01-14": 24}),
        ("start_end_without_heading.csv", "NL", "da", {}, {"2025-01-14": 24}),
        ("fcr_daily_then_blocks.csv", "DE-LU", "fcr", {}, {"2020-06-29": 1, "2020-06-30": 1, "2020-07-01": 6}),
    ],
)
def test_sample_files_give_their_days(shared, read, name, zone, market, settings, days):
    rows = read((shared / "faults" / name).read_bytes(), zone, market, **settings)
    assert complete_days(rows, market, zone) == days


@pytest.mark.parametrize(
    ("name", "zone", "market", "code"),
    [
        ("weekly_fcr.csv", "DE-LU", "fcr", "weekly_prices"),
        ("INT_PBC_EV_H_1_14_01_2025_14_01_2025.XLS", "ES", "da", "no_date"),
        ("power_beside_gas_and_co2.xlsx", "FR", "da", "no_year"),
    ],
)
def test_sample_files_are_refused_for_their_true_cause(shared, refusal, name, zone, market, code):
    assert refusal((shared / "faults" / name).read_bytes(), zone, market).code == code
