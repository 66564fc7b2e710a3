"""Both ends of what a connection costs, in a benchmark and in a sweep."""

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.benchmark import benchmark_caveats
from revenue_index.studies.sweeps.run import COST_COLUMNS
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
