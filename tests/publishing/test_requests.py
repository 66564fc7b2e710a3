"""What a withdrawal reaches, what it leaves alone, and what is said when it is undone."""

import shutil

import pytest

import revenue_index as ri
from tests.publishing.helpers import (
    DAYS,
    SPIKE,
    codes_of,
    figures_of,
    markets_on,
    notice_in,
    values_on,
    write_day,
    write_days,
)

DAY, NEXT = DAYS[2:4]
WRONG = {"withdraw": DAY, "reason": "a false spike"}


@pytest.fixture
def data(plain_night, tmp_path):
    write_days(tmp_path / "data", ["afrr_marginal"])
    write_day(tmp_path / "data", "da", DAY, SPIKE)
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def add_a_cent_at_three(data):
    path = data / f"da/{DAY}.csv"
    lines = path.read_text().splitlines()
    (row,) = [number for number, line in enumerate(lines) if "T03:00" in line]
    start, price = lines[row].split(",")
    lines[row] = f"{start},{float(price) + 0.01:.2f}"
    path.write_text("\n".join(lines) + "\n")


@pytest.mark.usefixtures("no_site")
@pytest.mark.parametrize("way_back", ["correction", "reinstatement", "early reinstatement"])
def test_a_whole_day_stays_out_of_a_market_that_is_added_later(plain_night, data, out, way_back):
    write_day(data, "fcr", DAY, SPIKE)
    plain_night(markets="da")
    plain_night(**WRONG)
    assert markets_on(out, NEXT) == ["da"]

    if way_back == "early reinstatement":
        plain_night(reinstate=DAY)
    else:
        assert notice_in(plain_night(markets=["da", "fcr"]), "waits_for_correction").days == [DAY]
        assert (markets_on(out, DAY), markets_on(out, NEXT)) == ([], ["da", "fcr"])
    if way_back == "correction":
        write_day(data, "fcr", DAY)
    plain_night(markets=["da", "fcr"], reinstate=DAY if way_back == "reinstatement" else None)
    assert "fcr" in markets_on(out, DAY)


@pytest.mark.usefixtures("no_site")
def test_a_withdrawal_of_one_market_marks_no_other(plain_night, data, out):
    plain_night(markets="da")
    plain_night(**WRONG, markets="da")
    plain_night(markets=["da", "fcr"])
    assert markets_on(out, DAY) == ["fcr"]


@pytest.mark.parametrize("named", ["da", ["da", "fcr"], None])
def test_a_request_starts_no_market(plain_night, data, out, named):
    late = {"last_day": "2025-10-25"}
    plain_night(markets="mix", **late)
    columns = list(ri.read_published(out))

    status = plain_night(**WRONG, markets=named, **late)
    assert (status.new_values, status.withdrawn_values) == (0, 4)
    assert markets_on(out, DAY) == []
    assert figures_of(out)["late"] == {"mix": "2025-10-25"}

    assert plain_night(reinstate=DAY, markets=named, **late).replaced_values == 4
    assert list(ri.read_published(out)) == columns


@pytest.mark.usefixtures("no_site")
@pytest.mark.parametrize("in_one_run", [False, True])
def test_a_value_that_returns_nearly_unchanged_is_warned_of(plain_night, data, out, in_one_run):
    plain_night()
    spiked = values_on(out, DAY)
    if not in_one_run:
        plain_night(**WRONG, markets="da")
    add_a_cent_at_three(data)
    status = plain_night(**WRONG, markets=["da"]) if in_one_run else plain_night()

    assert values_on(out, DAY)["da"] == pytest.approx(spiked["da"], rel=0.01)
    warned = {notice.market: notice.days for notice in status.notices if notice.code == "barely_moved"}
    assert warned == {"da": [DAY], "mix": [DAY], "backtest": [DAY]}
    assert plain_night().warnings == []


@pytest.mark.usefixtures("no_site")
@pytest.mark.parametrize(("spike", "is_warned_of"), [(SPIKE * 0.995, True), (SPIKE * 0.98, False)])
def test_the_bound_is_one_percent(plain_night, data, spike, is_warned_of):
    plain_night(markets="da")
    plain_night(**WRONG, markets="da")
    write_day(data, "da", DAY, spike)
    assert ("barely_moved" in codes_of(plain_night(markets="da"), "warning")) == is_warned_of


@pytest.mark.usefixtures("no_site")
def test_a_reinstated_value_is_not_warned_of(plain_night, data):
    plain_night(markets="da")
    plain_night(**WRONG, markets="da")
    add_a_cent_at_three(data)
    assert plain_night(markets="da", reinstate=DAY).warnings == []


@pytest.mark.parametrize(
    ("published", "named", "days"),
    [
        (None, None, [DAY]),
        (None, "da", [DAYS[1], DAYS[3]]),
        (None, "afrr_marginal", [DAY, NEXT]),
        ("backtest", None, [DAYS[1], DAY]),
    ],
)
def test_a_restored_backup_names_only_the_withdrawn_days(plain_night, data, out, tmp_path, published, named, days):
    plain_night(markets=published)
    backup = shutil.copy(out / "index.sqlite", tmp_path)
    plain_night(withdraw=days, reason="wrong", markets=named)
    shutil.copy(backup, out)
    assert notice_in(plain_night(markets=published), "withdrawal_lost").days == days


def test_a_second_withdrawal_of_a_day_is_missed_too(plain_night, data, out, tmp_path):
    plain_night(markets="da")
    plain_night(**WRONG)
    plain_night(reinstate=DAY)
    backup = shutil.copy(out / "index.sqlite", tmp_path)
    plain_night(**WRONG)
    shutil.copy(backup, out)
    assert notice_in(plain_night(markets="da"), "withdrawal_lost").days == [DAY]
