"""Both ends of what a connection costs, in a benchmark and in a sweep."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import revenue_index as ri
from revenue_index.report.benchmark import benchmark_caveats
from revenue_index.report.charts.sweep import sweep_chart
from revenue_index.studies.sweeps.run import COST_COLUMNS
from tests.helpers import write, write_market_data
from tests.markets.test_directions import BANNED, DAY, SEPARATE, by_hand

ACTUAL = pd.DataFrame({"day": [DAY], "revenue_eur": [800]})
# Without its connection, the battery sells 3 MW each way all day. It has 4 MW.
FREE_EUR = 3 * 24 * 18
COSTS_EUR_PER_MW = [(FREE_EUR - 2.5 * 20 * 18) / 4, (FREE_EUR - 3 * 20 * 7 - 2.5 * 24 * 11) / 4]


@pytest.mark.parametrize(("settings", "exact"), [(None, False), (None, True), (SEPARATE, True)])
def test_a_benchmark_gives_both_ends_whichever_it_uses(settings, exact):
    result = ri.benchmark(by_hand(), ACTUAL, BANNED, settings=settings, exact=exact)
    assert result.connection_cost == approx([*COSTS_EUR_PER_MW, 0])
    assert result.total["connection_eur_per_mw"] == approx(COSTS_EUR_PER_MW[1 if settings else 0])
    assert str(result.connection_cost.notice()) in benchmark_caveats(result)


def test_there_is_no_range_without_a_connection_or_without_afrr():
    assert ri.benchmark(by_hand(), ACTUAL, "2h2c").connection_cost is None
    assert ri.benchmark(by_hand(), ACTUAL, BANNED, "da").connection_cost is None


def test_an_exact_sweep_has_both_ends_and_a_greedy_one_says_how_to_get_them(tmp_path):
    arguments = (by_hand(), {"connection.max_import_mw": [2.5, 4]}, {"b": BANNED}, "mix")
    exact = ri.sweep(*arguments, exact=True, journal=tmp_path / "journal")
    only_the_ban = [3 * 4 * 18 / 4, 3 * 4 * 7 / 4]
    assert (exact[COST_COLUMNS] / 365).to_numpy().tolist() == [approx(COSTS_EUR_PER_MW), approx(only_the_ban)]
    assert exact.equals(ri.sweep(*arguments, exact=True, journal=tmp_path / "journal"))
    assert not exact.attrs["connection_note"]

    greedy = ri.sweep(*arguments)
    assert COST_COLUMNS[0] not in greedy
    assert "--exact" in greedy.attrs["connection_note"]


def test_a_comparison_of_such_a_result_sells_both_ways():
    table = ri.compare(ri.compute(by_hand(), {"b": BANNED}, "mix", settings=SEPARATE, exact=True))
    assert table.set_index("model").at["optimum, mix", "eur_per_mw_year"] == approx(365 * 2.5 * 20 * 18 / 4)
    assert any("mix.afrr.directions" in note for note in table.attrs["notes"])


def test_the_chart_of_two_offers_shows_both_with_their_costs():
    offers = {"banned": BANNED, "free": BANNED.model_copy(update={"connection": None})}
    table = ri.sweep(by_hand(), {"ageing_eur_per_mwh": [30]}, offers, "mix", exact=True)
    revenue, costs = sweep_chart(table, generated=False, where="").axes

    assert [label.get_text() for label in revenue.get_xticklabels()] == ["banned", "free"]
    assert [bar.get_height() for bar in revenue.patches] == approx(list(table["eur_per_mw_year"] / 1000))
    assert [bar.get_height() for bar in costs.patches] == approx([0.365 * eur for eur in COSTS_EUR_PER_MW])
    assert len(ri.plot_sweep(table, ax=Figure().subplots()).patches) == 2


@pytest.mark.parametrize("exact", [False, True])
def test_a_sweep_that_gives_both_ends_does_not_send_for_the_other(cli, generated, tmp_path, exact):
    data = write_market_data(tmp_path / "data", generated, "2025-01-10", "2025-01-11")
    config = write(tmp_path / "a.toml", "batteries.a.connection.max_import_mw = 0.3")
    arguments = ["--data", data, "--config", config, "--out", tmp_path / "out", "--market", "mix"]
    printed = cli("sweep", *arguments, "--vary", "ageing_eur_per_mwh=30", *(["--exact"] if exact else [])).out
    assert ("up and down apart" in printed, "mix.afrr.directions" in printed) == (exact, not exact)
