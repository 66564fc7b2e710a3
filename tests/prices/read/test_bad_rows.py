"""A bad row or two cost their days, with a warning, and not the file."""

import random

import pytest

import revenue_index as ri
from tests.helpers import noise, plain_text
from tests.prices.read.tables import codes, complete_days, first_advice, grid, local, text

DAYS = noise("2025-02-03", "2025-02-05", "h")
LINE = 30  # at 04:00 on the second day
OTHER_DAYS = {"2025-02-03": 24, "2025-02-05": 24}


def with_lines(content, rows_by_line):
    lines = content.splitlines()
    for line, row in rows_by_line.items():
        lines[line - 1] = row
    return "\n".join(lines)


@pytest.mark.parametrize(
    "row",
    [
        ",50",
        "2025-02-30T04:00+01:00,50",
        "2025-02-04T04:07+01:00,50",
        "2925-02-04T04:00+01:00,50",
        "2025-02-04T04:00+01:00,#VALUE!",
        "2025-02-04T04:00+01:00,1e9",
        "2025-02-04T04:00+01:00,12,5",
    ],
)
def test_a_bad_row_costs_only_its_day(read, row):
    rows = read(with_lines(plain_text(DAYS), {LINE: row}))
    assert complete_days(rows) == OTHER_DAYS
    assert rows.values[:24, 0].tolist() == DAYS[:24].tolist()
    (notice,) = rows.notices
    assert (notice.code, notice.places) == ("bad_rows", (f"line {LINE}",))
    assert "remove" not in str(notice).lower()
    assert rows.plan.settings.max_bad_rows == 2


def test_a_bad_time_of_day_costs_only_its_day(read):
    content = local(DAYS, "%F,%R", "date,start (CET/CEST),EUR/MWh")
    assert complete_days(read(with_lines(content, {LINE: "2025-02-04,4 o'clock,50"}))) == OTHER_DAYS


@pytest.mark.parametrize("label", ["{}", "Hour {}"])
@pytest.mark.parametrize("column", [0, 5])
def test_a_bad_cell_of_a_grid_costs_only_its_day(read, label, column):
    table = grid(noise("2025-02-03", "2025-02-14", "h"), [label.format(hour) for hour in range(1, 25)])
    table[2][column] = "4x"
    rows = read(text(table))
    assert set(complete_days(rows)) == {f"2025-02-{day:02}" for day in range(3, 15) if day != 4}
    assert "bad_rows" in codes(rows)


def test_more_bad_rows_are_refused_with_the_setting_that_allows_them(read, refusal):
    content = with_lines(plain_text(DAYS), {LINE: ",1", LINE + 1: ",2", LINE + 2: "2025-02-04T06:00+01:00,x"})
    assert first_advice(refusal(content)) == {"max_bad_rows": 3}
    rows = read(content, max_bad_rows=3)
    assert complete_days(rows) == OTHER_DAYS
    assert set(codes(rows)) == {"bad_rows"}


def test_a_column_that_is_mostly_bad_is_refused_without_that_setting(refusal):
    notice = refusal(with_lines(plain_text(DAYS), dict.fromkeys(range(10, 40), ",1")))
    assert (notice.code, notice.advice) == ("no_date", None)


def test_another_currency_in_a_cell_is_no_mere_bad_row(refusal):
    assert refusal(with_lines(plain_text(DAYS), {LINE: "2025-02-04T04:00+01:00,50 CHF"})).code == "wrong_currency"


def test_prices_from_pandas_are_never_left_out():
    with pytest.raises(ri.InputError, match="beyond the limit"):
        ri.make_prices(da=DAYS.where(DAYS.index != DAYS.index[5], 1e9))


@pytest.mark.parametrize("row", [",50,60", "2025-02-04T04:00+01:00,x,60"])
def test_a_bad_row_of_activation_prices_is_not_taken_for_a_quarter_without_calls(read, row):
    calls = noise("2025-02-03", "2025-02-05")
    table = [["start", "pos_eur_per_mwh", "neg_eur_per_mwh"], *([at.isoformat(), p, p - 9] for at, p in calls.items())]
    rows = read(with_lines(text(table), {2 + 96 + 16: row}), market="afrr_energy")
    assert complete_days(rows, "afrr_energy") == {"2025-02-03": 96, "2025-02-05": 96}


@pytest.mark.parametrize("span", [("2025-03-29", "2025-03-31"), ("2024-10-26", "2024-10-28")])
def test_a_lost_row_moves_no_other_numbered_hour(read, span):
    prices = noise(*span, "h")
    table = [["date", "hour", "EUR/MWh"], *numbered(prices)]
    truth = {at.timestamp(): price for at, price in prices.items()}
    for row in random.Random(1).sample(range(30, 46), 4):
        damaged = [*table[:row], ["", *table[row][1:]], *table[row + 1 :]]
        rows = read(text(damaged), timezone="Europe/Berlin")
        assert complete_days(rows) == dict.fromkeys(span, 24)
        assert rows.values[:, 0].tolist() == [truth[start_s] for start_s in rows.start_s.tolist()]


SPRING = noise("2025-03-29", "2025-03-31", "h")
AUTUMN = noise("2024-10-26", "2024-10-28", "h")


def numbered(prices):
    numbers = prices.groupby(prices.index.date).cumcount() + 1
    return [[at.date(), numbers[at], price] for at, price in prices.items()]


def with_filler(rows):
    """Number the spring day up to 24, with its second hour's price again in the hour that it skips."""
    later = [[day, number + 1, price] for day, number, price in rows[25:47]]
    return [*rows[:26], *later, *rows[47:]]


@pytest.mark.parametrize("damage", [lambda row: ["", *row[1:]], lambda row: [*row, 5]], ids=["no date", "overfull"])
@pytest.mark.parametrize(
    ("prices", "rows", "lost"),
    [
        (SPRING, with_filler(numbered(SPRING)), 47),
        (SPRING, numbered(SPRING), 26),
        (SPRING, numbered(SPRING), 46),
        (AUTUMN, numbered(AUTUMN), 48),
    ],
    ids=["24th beside a filler", "3rd of 23", "23rd of 23", "25th of 25"],
)
def test_a_lost_row_that_tells_how_a_clock_change_is_numbered_costs_that_day(read, prices, rows, lost, damage):
    damaged = [*rows[:lost], damage(rows[lost]), *rows[lost + 1 :]]
    result = read(text([["date", "hour", "EUR/MWh"], *damaged]), timezone="Europe/Berlin")
    assert result.values[:, 0].tolist() == [*prices[:24], *prices[-24:]]
    assert codes(result) == ["bad_rows"]


def test_a_lost_row_of_another_day_leaves_the_clock_change_alone(read):
    rows = numbered(AUTUMN)
    rows[23][0] = ""
    result = read(text([["date", "hour", "EUR/MWh"], *rows]), timezone="Europe/Berlin")
    assert complete_days(result) == {"2024-10-27": 25, "2024-10-28": 24}


@pytest.mark.parametrize("line", [2, 73])
def test_a_lost_first_or_last_row_does_not_pass_ends_off_as_starts(read, refusal, line):
    content = with_lines(local(DAYS.shift(freq="h"), "%F %R", "time (CET/CEST),EUR/MWh"), {line: ",50"})
    assert first_advice(refusal(content)) == {"stamps": "end"}
    assert len(complete_days(read(content, stamps="end"))) == 2


@pytest.mark.parametrize("line", [2, 73])
def test_a_lost_first_or_last_start_raises_no_question(read, line):
    content = with_lines(local(DAYS, "%F %R", "time (CET/CEST),EUR/MWh"), {line: ",50"})
    assert len(complete_days(read(content))) == 2


def test_a_row_is_not_left_out_if_it_casts_doubt_on_the_decimal_mark(refusal):
    rows = [[at.isoformat(), f"{80 + at.hour},125"] for at in DAYS.index]
    rows[3][1] = "0,125"
    rows[30][1] = "12.5"
    content = "\n".join(";".join(row) for row in [["start", "EUR/MWh"], *rows])
    assert refusal(content).code == "bad_number"


@pytest.mark.parametrize("error", ["#VALUE!", "#BEZUG!", "#NAME?", "########"])
def test_a_spreadsheet_error_in_place_of_a_time_is_a_bad_row_and_no_comment(read, error):
    calls = noise("2025-02-03", "2025-02-05")
    table = [["start", "pos_eur_per_mwh", "neg_eur_per_mwh"], *([at.isoformat(), p, p - 9] for at, p in calls.items())]
    rows = read(with_lines(text(table), {2 + 96 + 16: f"{error},50,60"}), market="afrr_energy")
    assert complete_days(rows, "afrr_energy") == {"2025-02-03": 96, "2025-02-05": 96}
    assert codes(rows) == ["bad_rows"]
