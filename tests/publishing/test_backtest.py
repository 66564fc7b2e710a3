"""The backtest in a publication: the only market that rests on the day before."""

import shutil

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import revenue_index as ri
from tests.helpers import write_market_data
from tests.publishing.helpers import (
    DAYS,
    figures_of,
    history,
    markets_on,
    notice_in,
    to_format_1,
    write_day,
    write_days,
)

DAY, NEXT = DAYS[2:4]


@pytest.fixture
def data(plain_night, tmp_path):
    write_days(tmp_path / "data", ["afrr_marginal"])
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def assert_is_as_computed(out, data, settings=None):
    computed = ri.compute(ri.load_prices(data), "2h2c", "backtest", settings=settings, first_day=DAYS[0])
    pd.testing.assert_frame_equal(ri.read_published(out)[computed.daily.columns], computed.daily, check_dtype=False)
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "site/bids.csv", parse_dates=["day"]), computed.bids, check_dtype=False
    )


def test_it_is_stored_with_its_bids_and_its_first_day_is_not_late(plain_night, data, out):
    assert plain_night(first_day=DAYS[0]).late == {}
    assert_is_as_computed(out, data)
    assert ri.rerun(out).identical
    figures, bids = figures_of(out), pd.read_csv(out / "site/bids.csv")
    assert figures["headline"] == "mix"
    assert 0 < bids["accepted"].sum() < bids["bids"].sum()
    own = figures["batteries"]["2h2c"]["backtest"]["last_30_days"]
    assert own["share_of_bids_accepted"] == approx(bids["accepted"].sum() / bids["bids"].sum(), abs=1e-6)


def test_a_correction_reaches_the_next_day(plain_night, data, out):
    plain_night()
    write_day(data, "afrr", DAY, 30)
    plain_night()
    assert_is_as_computed(out, data)
    reasons = ri.read_restatements(out).query("market == 'backtest'").set_index("day")["reason"]
    assert reasons[NEXT] == "the day before's aFRR prices were corrected"


def test_a_withdrawal_reaches_the_next_day_and_not_the_one_before(plain_night, data, out):
    plain_night()
    plain_night(withdraw=DAY, reason="wrong", markets="fcr")
    assert [day for day in DAYS if "backtest" in markets_on(out, day)] == [DAYS[1], DAYS[4]]
    assert list(pd.read_csv(out / "site/bids.csv")["day"]) == [DAYS[1], DAYS[4]]
    assert "mix" in markets_on(out, NEXT)
    assert plain_night().late == {}
    plain_night(reinstate=DAY, markets="fcr")
    assert_is_as_computed(out, data)


@pytest.mark.usefixtures("no_site")
def test_marginal_prices_can_be_withdrawn_alone(plain_night, data, out):
    plain_night()
    plain_night(withdraw=DAY, reason="wrong", markets="afrr_marginal")
    assert markets_on(out, DAY) == ["da", "fcr", "afrr", "mix"]
    assert "backtest" in markets_on(out, NEXT)


def test_without_marginal_prices_it_is_left_out_with_a_note_and_is_gained_later(plain_night, tmp_path, out):
    status = plain_night()
    assert status.state == "ok"
    assert status.warnings == []
    assert "there are no marginal aFRR prices. To get them" in status.notes[0]
    to_format_1(out)
    before = history(out)
    write_days(tmp_path / "data", ["afrr_marginal"])
    assert plain_night().replaced_values == 0
    assert history(out)[: len(before)] == before
    assert_is_as_computed(out, tmp_path / "data")


@pytest.mark.usefixtures("no_site")
def test_days_without_marginal_prices_are_late_once_it_is_published(plain_night, data):
    (data / f"afrr_marginal/{DAYS[-1]}.csv").unlink()
    status = plain_night()
    assert (status.state, status.late) == ("late", {"backtest": [DAYS[-1]]})
    shutil.rmtree(data / "afrr_marginal")
    assert plain_night().late == {"backtest": [DAYS[-1]]}


@pytest.mark.usefixtures("no_site")
def test_days_before_the_first_marginal_prices_are_late_only_if_it_is_named(plain_night, data):
    for day in DAYS[:2]:
        (data / f"afrr_marginal/{day}.csv").unlink()
    status = plain_night(first_day=DAYS[0])
    assert status.late == {}
    note = notice_in(status, "no_marginal_prices")
    assert (note.level, note.market, note.days) == ("note", "backtest", [DAYS[1]])
    assert plain_night(markets="backtest", first_day=DAYS[0]).late == {"backtest": [DAYS[1]]}


@pytest.mark.usefixtures("no_site")
def test_the_first_day_does_not_become_late_when_its_prices_are_gone(plain_night, data):
    assert plain_night(first_day=DAYS[0]).late == {}
    shutil.rmtree(data / "da")
    assert plain_night(first_day=DAYS[0]).late == {}


def test_it_is_published_under_the_mixs_settings_but_not_its_capture_rates(plain_night, data, out):
    settings = ri.Settings(mix={"fcr": {"power_factor": 1.6}, "trading": {"capture_rate": 0.7}})
    plain_night(settings=settings, batteries="2h2c")
    assert_is_as_computed(out, data, settings)
    assert ri.rerun(out).identical
    assert figures_of(out)["settings"]["mix"]["trading"]["capture_rate"] == 0.7
    other_rate = ri.Settings(mix={"fcr": {"power_factor": 1.6}})
    assert plain_night(settings=other_rate, batteries="2h2c", markets="backtest").state == "ok"
    with pytest.raises(ri.InputError, match=r"mix\.fcr\.power_factor was 1\.6"):
        plain_night(markets="backtest")


@pytest.mark.parametrize(("traded", "words"), [("ida1", "without hindsight"), ("id1", "with some hindsight")])
def test_the_site_says_whether_the_backtest_uses_hindsight(
    traded, words, generated, no_charts, real_workbook, tmp_path
):
    data = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26")
    settings = ri.Settings(mix={"trading": {"market": traded}})
    ri.publish(
        data, tmp_path / "out", "2h2c", ["mix", "backtest"], settings=settings, last_day="2025-10-26", fetch=False
    )
    assert f"over those days, {words}" in (tmp_path / "out/site/index.html").read_text(encoding="utf-8")
    assert f"Backtest, {words}:" in load_workbook(tmp_path / "out/site/revenue-index.xlsx")["Summary"]["A2"].value


def test_left_out_of_a_correction_it_is_noted_on_the_next_day_too(plain_night, data, out):
    plain_night()
    write_day(data, "da", DAY, 30)
    plain_night(markets=["da", "mix"])
    note = f"backtest, {DAY} to {NEXT}: the published values rest on Day-ahead prices that have since been corrected."
    assert figures_of(out)["notes"] == [note]


def test_a_correction_that_only_the_next_days_backtest_has_taken_is_noted(plain_night, data, out):
    plain_night(markets=["fcr", "backtest"])
    write_day(data, "fcr", DAY, 30)
    plain_night(markets="backtest", first_day=NEXT)
    note = f"fcr, {DAY}: the published values rest on FCR prices that have since been corrected."
    assert note in figures_of(out)["notes"]
