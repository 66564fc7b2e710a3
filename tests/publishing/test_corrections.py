"""Whole nights against the stand-in: a source's correction arrives, whatever came between."""

import re
import shlex
import shutil
from datetime import UTC, datetime

import pytest

import revenue_index as ri
from revenue_index import calendar
from tests.publishing.helpers import codes_of, notice_in, values_on
from tests.stand_in import DOWN

DAY = "2025-10-28"
SMARD = "Bundesnetzagentur | SMARD.de"
ENERGY_CHARTS = f"{SMARD} via Energy-Charts"

pytestmark = pytest.mark.usefixtures("no_charts", "no_site")


class Nights:
    """Publishes day-ahead at three in the morning. Both sources start with a false spike on `DAY`."""

    def __init__(self, server, folder, monkeypatch):
        self.server = server
        self.data = folder / "data"
        self.out = folder / "out"
        self.monkeypatch = monkeypatch
        self.config = server.config(
            folder / "s.toml", first_day="2025-10-27", da_sources=["smard", "energy_charts"], retries=0
        )

        true_prices = server.prices["da"]
        spiked = true_prices.copy()
        spiked.loc[f"{DAY} 18:00" : f"{DAY} 18:45"] = 2500
        server.own_prices = {"smard": spiked, "energy_charts": spiked}
        self.true_value = value_of(true_prices)
        self.false_value = value_of(spiked)

    def __call__(self, today, clock=None, **options):
        now = datetime.fromisoformat(clock or today).replace(hour=2, tzinfo=UTC)
        self.monkeypatch.setattr(calendar, "now", lambda: now)
        self.server.last_day = today
        self.server.requests.clear()
        return ri.publish(self.data, self.out, "2h2c", "da", settings=ri.load_settings(self.config), **options)

    def correct(self, source):
        del self.server.own_prices[source]

    @property
    def value(self):
        return values_on(self.out, DAY).get("da")

    @property
    def reasons(self):
        return list(ri.read_restatements(self.out)["reason"])


def value_of(prices):
    daily = ri.compute(ri.make_prices(da=prices.loc[DAY]), "2h2c", "da").daily
    return pytest.approx(daily["da_eur_per_mw"].item())


@pytest.fixture
def nights(server, tmp_path, monkeypatch):
    return Nights(server, tmp_path, monkeypatch)


@pytest.mark.parametrize("next_run", ["2025-11-04", "2025-12-15"])
def test_a_correction_during_downtime_arrives_and_names_its_source(nights, next_run):
    nights("2025-10-29")
    assert nights.value == nights.false_value != nights.true_value

    nights.correct("smard")
    status = nights(next_run)
    assert (status.state, status.warnings) == ("ok", [])
    assert nights.value == nights.true_value
    assert nights.reasons == [f"Day-ahead prices were corrected (source: {SMARD})"]


def test_a_confirmed_day_is_asked_for_no_more(nights):
    nights("2025-10-29")
    nights("2025-11-04")
    nights.correct("smard")
    nights("2025-11-05")
    assert nights.value == nights.false_value


def test_a_stale_fallback_undoes_no_correction(nights, server):
    nights("2025-10-29")
    nights.correct("smard")
    nights("2025-10-30")

    server.script["smard"] = DOWN
    status = nights("2025-10-31")
    assert (status.state, status.latest_day["da"]) == ("ok", "2025-10-31")
    assert notice_in(status, "sources_disagree").days == [DAY]
    assert (nights.value, len(nights.reasons)) == (nights.true_value, 1)


@pytest.mark.parametrize(("has_run_before", "month"), [(False, "2025-11"), (True, "2025-11"), (False, "2025-12")])
def test_a_stale_fallback_confirms_nothing_while_the_first_source_is_down(nights, server, has_run_before, month):
    if has_run_before:
        nights("2025-10-29")
    nights.correct("smard")
    server.script["smard"] = DOWN
    nights(f"{month}-10")
    assert nights.value == nights.false_value

    server.script = {}
    nights(f"{month}-11")
    assert nights.value == nights.true_value


def test_a_fallback_corrects_the_day_that_it_gave(nights, server):
    server.withheld = {("smard", DAY)}
    nights("2025-10-29")
    nights.correct("energy_charts")
    nights("2025-10-30")
    assert nights.reasons == [f"Day-ahead prices were corrected (source: {ENERGY_CHARTS})"]


def withdraw_the_confirmed_spike(nights):
    nights("2025-11-05")
    nights("2025-11-06", withdraw=DAY, reason="a false spike")
    assert nights.value is None


def test_a_withdrawn_day_is_asked_for_although_it_was_confirmed(nights):
    withdraw_the_confirmed_spike(nights)
    assert codes_of(nights("2025-11-07"), "warning") == ["waits_for_correction"]

    nights.correct("smard")
    assert nights("2025-11-08").warnings == []
    assert nights.value == nights.true_value


def test_a_later_source_corrects_a_withdrawn_day_for_good(nights):
    nights("2025-10-29")
    nights("2025-10-29", withdraw=DAY, reason="a false spike")
    nights.correct("energy_charts")
    for today in ("2025-10-30", "2025-10-31"):
        assert nights(today).warnings == []
        assert nights.value == nights.true_value


def test_reinstating_publishes_the_correction_that_the_source_has_by_then(nights):
    nights("2025-10-29")
    nights("2025-10-29", withdraw=DAY, reason="a false spike")
    nights.correct("smard")
    nights("2025-11-04", reinstate=DAY)
    assert nights.value == nights.true_value


def test_once_a_withdrawn_day_is_given_up_the_warning_names_the_command_that_asks(nights, cli):
    withdraw_the_confirmed_spike(nights)
    warnings = [codes_of(nights(f"2025-12-0{day}"), "warning") for day in (1, 2, 3)]
    assert ["given_up" in codes for codes in warnings] == [False, False, True]

    nights.correct("smard")
    message = notice_in(nights("2025-12-04"), "waits_for_correction").message
    command = re.search("`revenue-index (fetch.*?)`", message)[1]
    assert cli(*shlex.split(command), "--data", nights.data, "--config", nights.config).code == 0
    nights("2025-12-04")
    assert nights.value == nights.true_value


def test_a_clock_that_is_ahead_confirms_nothing_early(nights):
    nights("2025-10-29", clock="2025-11-20")
    nights.correct("smard")
    nights("2025-11-25")  # by now the wrong date has passed, and so no longer looks wrong
    assert nights.value == nights.true_value


def test_the_record_moves_with_the_data_folder(nights, server, tmp_path):
    nights("2025-10-29")
    server.script["smard"] = DOWN
    nights("2025-11-20")
    server.script = {}

    nights.data = shutil.copytree(nights.data, tmp_path / "elsewhere", copy_function=shutil.copyfile)
    nights.correct("smard")
    nights("2025-11-21")
    assert nights.value == nights.true_value


def test_equal_prices_from_another_source_restate_nothing(nights, server, tmp_path):
    server.own_prices = {}
    nights("2025-10-29")
    nights.config = server.config(tmp_path / "s.toml", first_day="2025-10-27")
    status = nights("2025-10-30")
    assert server.counts() == {"energinet": 1}
    assert (status.new_values, status.replaced_values, status.warnings) == (1, 0, [])
