"""A wrong clock must not spoil the history once it is right again."""

import random
import shutil
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.results.run_times import StatedRun, settle_times
from tests.publishing.helpers import DAYS, codes_of, notice_in, write_day

YEAR = timedelta(days=365)
FIRST_NIGHT = datetime(2025, 10, 21, 3, tzinfo=UTC)


def true_time(night):
    return FIRST_NIGHT + timedelta(days=night)


def stated_runs(errors):
    """Make a run for each night, which publishes the day before with its clock off by that night's error."""
    return [StatedRun(true_time(n) + error, true_time(n - 1).date()) for n, error in enumerate(errors)]


@pytest.mark.parametrize("error", [YEAR, -YEAR], ids=["ahead", "behind"])
@pytest.mark.parametrize(("before", "wrong", "after"), [(1, 1, 1), (5, 1, 1), (2, 20, 1), (3, 2, 400)])
def test_wrong_runs_get_the_time_of_the_next_right_one(error, before, wrong, after):
    """The wrong runs may outnumber the right ones, and the calendar may catch up with them."""
    errors = [timedelta(0)] * before + [error] * wrong + [timedelta(0)] * after
    nights = [*range(before), *[before + wrong] * wrong, *range(before + wrong, len(errors))]
    assert settle_times(stated_runs(errors)) == [true_time(night) for night in nights]


def test_a_clock_that_is_still_behind_moves_no_earlier_run():
    runs = stated_runs([timedelta(0)] * 3 + [-YEAR] * 2)
    assert settle_times(runs) == [true_time(night) for night in (0, 1, 2, 2, 2)]


def test_days_that_a_clock_ahead_let_through_do_not_discredit_the_right_clock():
    first, second, third = stated_runs([timedelta(0), YEAR, timedelta(0)])
    second = second._replace(last_day=true_time(60).date())
    assert settle_times([first, second, third]) == [true_time(0), true_time(2), true_time(2)]


def test_a_history_of_old_days_survives_a_clock_behind():
    runs = [run._replace(last_day=None) for run in stated_runs([timedelta(0), -YEAR, timedelta(0)])]
    assert settle_times(runs) == [true_time(0), true_time(2), true_time(2)]


def test_any_clocks_give_times_in_order_and_right_ones_stay():
    chance = random.Random(4)
    for _ in range(200):
        errors = [chance.choice([0, 0, 0, 0, -1, 1]) * chance.uniform(40, 4000) for _ in range(chance.randrange(30))]
        errors = [0, *errors, 0]
        times = settle_times(stated_runs([timedelta(days=error) for error in errors]))
        assert times == sorted(times)
        assert all(times[night] == true_time(night) for night, error in enumerate(errors) if not error), errors


@pytest.fixture
def night_at(plain_night, monkeypatch):
    """Return a function that publishes day-ahead on that night, up to the day before, with the clock so far off."""

    def run(night, error=timedelta(0), **options):
        monkeypatch.setattr(calendar, "now", lambda: true_time(night) + error)
        return plain_night(markets="da", **({"last_day": DAYS[night]} | options))

    return run


@pytest.mark.parametrize("error", [YEAR, -YEAR], ids=["ahead", "behind"])
def test_the_history_is_right_once_the_clock_is(night_at, tmp_path, error):
    out = tmp_path / "out"
    night_at(0)
    night_at(1)
    write_day(tmp_path / "data", "da", DAYS[0], 50)
    wrong_night = night_at(2, error)
    right_night = night_at(3, last_day=DAYS[2])  # with nothing new
    assert codes_of(wrong_night, "warning") + codes_of(right_night, "warning") == ["clock_went_back"]
    shown = pd.read_csv(out / "site/restatements.csv")["restated_at"]
    assert pd.to_datetime(shown).tolist() == [true_time(3)]

    assert night_at(4).warnings == []
    assert [len(ri.read_published(out, true_time(night))) for night in range(5)] == [1, 2, 2, 3, 5]


def test_a_clock_behind_does_not_advise_withdrawing_true_days(night_at):
    night_at(0)
    night_at(1)
    assert codes_of(night_at(2, -YEAR, last_day=None), "warning") == ["clock_went_back"]


def test_a_lost_withdrawal_is_noticed_after_a_clock_ahead(night_at, tmp_path):
    out = tmp_path / "out"
    night_at(0)
    night_at(1, YEAR)
    backup = shutil.copy(out / "index.sqlite", tmp_path)
    night_at(2, withdraw=DAYS[1], reason="wrong")
    shutil.copy(backup, out)
    assert notice_in(night_at(3), "withdrawal_lost").days == [DAYS[1]]


def test_a_withdrawal_under_a_wrong_clock_is_not_taken_for_a_lost_one(night_at, tmp_path):
    night_at(1)
    night_at(2, YEAR, withdraw=DAYS[1], reason="wrong")
    write_day(tmp_path / "data", "da", DAYS[1], 500)
    assert codes_of(night_at(3), "warning") == ["clock_went_back"]
