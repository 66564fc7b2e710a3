"""Withdrawn prices stay out, whatever arrives later, until they really change or are reinstated."""

import re
import shutil

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import ROOT, plain_text, write, write_market_data
from tests.publishing.helpers import (
    DAYS,
    SPIKE,
    codes_of,
    figures_of,
    format_of,
    history,
    made_up_prices,
    markets_on,
    thaw,
    values_on,
    write_day,
)

DAY = DAYS[2]
ALL = ["da", "fcr", "afrr", "mix"]
WRONG = {"withdraw": DAY, "reason": "a false spike"}


@pytest.fixture
def data(plain_night, tmp_path):
    """Return the data folder, in which one day has a false day-ahead price."""
    write_day(tmp_path / "data", "da", DAY, SPIKE)
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def computed(data, market, day=DAY):
    daily = ri.compute(ri.load_prices(data), "2h2c", market, first_day=day, last_day=day).daily
    return approx(daily[f"{market}_eur_per_mw"].item(), abs=1e-9)


@pytest.mark.usefixtures("no_site")
class TestInTheStore:
    def test_the_mix_stays_out_while_any_input_is_withdrawn(self, plain_night, data, out):
        plain_night()
        plain_night(**WRONG)
        write_day(data, "fcr", DAY, 0.01)
        status = plain_night()
        assert markets_on(out, DAY) == ["fcr"]
        assert status.state == "ok"
        assert status.warnings[-1].startswith(
            f"{DAY}: the Day-ahead and aFRR prices show no correction since they were withdrawn, "
            "so they give no value for da, afrr, mix."
        )

    def test_the_command_in_the_status_brings_the_value_back(self, plain_night, data, out, cli):
        plain_night()
        plain_night(**WRONG)
        write_day(data, "da", DAY)
        (command,) = re.findall("`revenue-index (publish .*)`", plain_night().warnings[-1])
        assert markets_on(out, DAY) == ["da"]
        usual = ["--data", data, "--out", out, "--no-fetch", "--battery", "2h2c", "--to", DAYS[-1]]
        assert cli(*command.split(), *usual).code == 0
        assert values_on(out, DAY)["mix"] == computed(data, "mix")
        assert plain_night().warnings == []

    def test_a_source_that_goes_back_to_the_withdrawn_prices_changes_nothing(self, plain_night, data, out):
        plain_night()
        plain_night(**WRONG)
        write_day(data, "da", DAY)
        plain_night(reinstate=DAY)  # this vouches for the corrected prices, and not for the spike
        before = history(out)
        write_day(data, "da", DAY, SPIKE)
        assert "give no value for da, mix" in plain_night().warnings[-1]
        assert history(out) == before

    @pytest.mark.parametrize(("published", "arrives"), [(None, "h"), ("h", None)], ids=["means", "quarters"])
    def test_the_same_prices_in_other_products_stay_out(self, plain_night, data, out, published, arrives):
        write_day(data, "da", DAY, SPIKE, published)
        plain_night()
        plain_night(**WRONG, markets="da")
        write_day(data, "da", DAY, SPIKE, arrives)
        plain_night()
        assert markets_on(out, DAY) == ["fcr", "afrr"]
        write_day(data, "da", DAY, 0, arrives)
        plain_night()
        assert markets_on(out, DAY) == ALL

    def test_the_same_prices_with_more_decimals_stay_out(self, plain_night, data, out):
        plain_night()
        plain_night(**WRONG, markets="da")
        write(data / f"da/{DAY}.csv", plain_text(made_up_prices("da", DAY, SPIKE) + 0.004))
        plain_night()
        assert markets_on(out, DAY) == ["fcr", "afrr"]

    def test_other_products_stay_out_if_the_withdrawn_prices_were_gone(self, plain_night, data, out):
        plain_night()
        write_day(data, "da", DAY, SPIKE, "h")
        plain_night(**WRONG, markets="da")
        assert markets_on(out, DAY) == ["fcr", "afrr"]

    @pytest.mark.parametrize("named_by", ["markets", "settings"])
    def test_markets_that_are_added_to_the_mix_alone_stay_out(self, plain_night, data, out, named_by):
        settings = ri.Settings(publish={"markets": ["mix"]})
        alone = {"markets": "mix"} if named_by == "markets" else {"settings": settings, "batteries": "2h2c"}
        plain_night(**alone)
        plain_night(**alone, **WRONG)
        status = plain_night(markets=["mix", "da", "tb"])
        assert markets_on(out, DAY) == []
        assert markets_on(out, DAYS[1]) == ["da", "mix", "tb"]
        assert status.late == {}

    def test_a_correction_in_the_run_that_withdraws_is_published(self, plain_night, data, out):
        plain_night()
        write_day(data, "da", DAY)
        status = plain_night(**WRONG, markets="da")
        assert values_on(out, DAY)["mix"] == computed(data, "mix")
        assert status.withdrawn_values == 5
        reasons = list(ri.read_restatements(out).query("market == 'da'")["reason"])
        assert reasons == ["withdrawn: a false spike", "published again: Day-ahead prices were corrected"]
        write_day(data, "da", DAY, SPIKE)
        assert plain_night().replaced_values == 0

    def test_reinstating_one_market_brings_back_what_went_with_it(self, plain_night, data, out):
        plain_night()
        before = ri.read_published(out)
        plain_night(**WRONG, markets="fcr")
        assert markets_on(out, DAY) == ["da", "afrr"]
        plain_night(reinstate=DAY, markets="fcr", first_day=DAYS[-1])
        pd.testing.assert_frame_equal(ri.read_published(out), before)

    def test_reinstating_one_market_vouches_for_no_other(self, plain_night, data, out):
        plain_night()
        plain_night(**WRONG)
        plain_night(reinstate=DAY, markets=["fcr", "afrr"])
        assert markets_on(out, DAY) == ["fcr", "afrr"]

    def test_an_ended_battery_is_withdrawn_too(self, plain_night, data, out):
        plain_night(batteries=["2h2c", "1h1c"])
        plain_night(**WRONG)
        assert markets_on(out, DAY, "1h1c") == []

    def test_a_request_publishes_no_day_beyond_the_span(self, plain_night, data, out):
        plain_night(last_day=DAY)
        assert plain_night(**WRONG, last_day=DAY).new_values == 0

    def test_the_only_day_can_be_withdrawn_when_another_arrives(self, plain_night, data, out):
        plain_night(first_day=DAY, last_day=DAY)
        assert plain_night(**WRONG, first_day=DAY).errors == []
        assert markets_on(out, DAY) == []


def test_a_market_that_is_added_later_gives_the_withdrawal_as_its_gap(plain_night, data, out):
    plain_night(markets="da")
    plain_night(**WRONG, markets="da")
    plain_night(markets=["da", "tb"])
    assert f"{DAY},tb,withdrawn: a false spike" in (out / "site/gaps.csv").read_text()


def test_a_backup_from_before_a_withdrawal_is_warned_of(plain_night, data, out, tmp_path):
    plain_night()
    backup = shutil.copy(out / "index.sqlite", tmp_path)
    plain_night(**WRONG)
    assert "withdrawal_lost" not in codes_of(plain_night(), "warning")
    shutil.copy(backup, out)
    warning = plain_night().warnings[-1]
    assert warning.startswith(f"{DAY}: the site showed values as 'withdrawn: a false spike', but the store has no")
    assert "repeat the --withdraw" in warning


def test_a_day_that_returns_by_a_correction_is_not_taken_for_a_restored_backup(plain_night, data):
    plain_night(markets="da")
    plain_night(**WRONG, markets="da")
    write_day(data, "da", DAY)
    assert plain_night(markets="da").warnings == []


def test_a_market_that_is_left_out_of_a_correction_is_noted(plain_night, data, out, cli):
    plain_night()
    write_day(data, "da", DAY)
    status = plain_night(markets=["da", "fcr", "afrr"])
    note = f"mix, {DAY}: the published values rest on Day-ahead prices that have since been corrected."
    assert status.warnings[-1].startswith(f"{note} To restate them")
    assert note in figures_of(out)["notes"]
    assert ri.rerun(out).differences == [
        f"mix on {DAY} was published from other Day-ahead prices than the files hold now"
    ]
    assert "stored files were changed" not in cli("rerun", out).out
    assert plain_night().warnings == []
    assert figures_of(out)["notes"] == []


class TestFromFormat2:
    """Release 0.2.0 made this store from the made-up days, of which the first has hourly means.

    It withdrew the second and third day for a spike, and then let the third day's mix back in, as FCR moved by a cent.
    It withdrew and reinstated FCR on the fourth day, which left the mix out, and withdrew aFRR on the fifth.
    """

    @pytest.fixture(autouse=True)
    def _frozen(self, data, out):
        write_day(data, "da", DAYS[0], step="h")
        write_day(data, "da", DAYS[1], SPIKE)
        write_day(data, "fcr", DAYS[2], 0.01)
        thaw(ROOT / "tests/formats/2/withdrawals.sql", out)

    def test_the_first_night_adds_only_what_was_reinstated(self, plain_night, out):
        before = history(out)
        assert plain_night().exit_code == 0
        assert format_of(out) == 4
        assert history(out)[: len(before)] == before
        assert [markets_on(out, day) for day in DAYS] == [ALL, [], ["fcr", "mix"], ALL, ["da", "fcr"]]

    def test_a_value_that_it_let_back_in_is_named_and_can_be_withdrawn(self, plain_night, out):
        note = f"mix, {DAY}: the published values rest on Day-ahead and aFRR prices that were withdrawn."
        assert any(warning.startswith(note) for warning in plain_night().warnings)
        assert note in figures_of(out)["notes"]
        plain_night(withdraw=DAY, reason="once more", markets=["da", "tb"])
        assert markets_on(out, DAY) == ["fcr"]
        assert f"{DAY},tb,withdrawn: a false spike" in (out / "site/gaps.csv").read_text()

    @pytest.mark.usefixtures("no_site")
    def test_a_withdrawal_holds_although_its_prices_are_away_during_the_upgrade(self, plain_night, data, out):
        (data / f"da/{DAYS[1]}.csv").unlink()
        plain_night()
        write_day(data, "da", DAYS[1], SPIKE)
        plain_night()
        assert markets_on(out, DAYS[1]) == []

    @pytest.mark.usefixtures("no_site")
    @pytest.mark.parametrize("is_migrated", [False, True])
    def test_its_withdrawals_hold(self, plain_night, data, out, is_migrated):
        if is_migrated:
            plain_night()
        write_day(data, "fcr", DAYS[1], 0.01)
        write_day(data, "da", DAYS[1], SPIKE, "h")
        write_day(data, "da", DAYS[4], 5)
        plain_night(markets=[*ALL, "tb"])
        assert markets_on(out, DAYS[1]) == ["fcr"]
        assert markets_on(out, DAYS[4]) == ["da", "fcr", "tb"]

    @pytest.mark.usefixtures("no_site")
    def test_its_withdrawals_end_with_a_correction(self, plain_night, data, out):
        plain_night()
        write_day(data, "da", DAYS[1], step="h")
        write_day(data, "afrr", DAYS[4], 1)
        plain_night()
        assert markets_on(out, DAYS[1]) == ["da"]
        assert markets_on(out, DAYS[4]) == ALL


@pytest.mark.usefixtures("no_site")
@pytest.mark.parametrize("on_id1", ["1h1c", "2h2c"])
class TestBatteriesThatArePublishedOnOtherPrices:
    """One battery's mix trades ID1, and the other's IDA1. The runs that withdraw do not name the mix."""

    @pytest.fixture
    def night(self, on_id1, generated, tmp_path):
        def run(markets, batteries=("1h1c", "2h2c"), **options):
            return ri.publish(data, tmp_path / "out", batteries, markets, last_day="2025-10-26", fetch=False, **options)

        data = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26")
        run(["fcr", "id1", "mix"], settings=ri.Settings(mix={"trading": {"market": "ida1"}}))
        run("mix", [on_id1], settings=ri.Settings(mix={"trading": {"market": "id1"}}), restate=True)
        return run

    def mix_values(self, tmp_path):
        daily = ri.read_published(tmp_path / "out")
        return daily[daily["day"] == "2025-10-25"].set_index("battery")["mix_eur_per_mw"].dropna().to_dict()

    def test_only_the_value_on_the_withdrawn_prices_goes(self, night, on_id1, tmp_path):
        expected = self.mix_values(tmp_path)
        del expected[on_id1]
        night("ida1")  # so that the withdrawal reaches it, and the run reads the other battery's prices in any case
        night("id1", withdraw="2025-10-25", reason="a false spike")
        assert self.mix_values(tmp_path) == expected

    def test_each_returns_on_its_own_prices(self, night, tmp_path):
        before = self.mix_values(tmp_path)
        night("fcr", withdraw="2025-10-25", reason="a false spike")
        assert self.mix_values(tmp_path) == {}
        night("fcr", reinstate="2025-10-25")
        assert self.mix_values(tmp_path) == before

    def test_one_whose_prices_are_gone_does_not_stop_the_other(self, night, on_id1, tmp_path):
        expected = self.mix_values(tmp_path)
        del expected[on_id1]
        night("fcr", withdraw="2025-10-25", reason="a false spike")
        shutil.rmtree(tmp_path / "data/id1")
        night("fcr", reinstate="2025-10-25")
        assert self.mix_values(tmp_path) == expected
