"""The top-bottom spread."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.verification.audit import audit
from tests.helpers import day_of, value


def test_the_check_values(real):
    result = ri.compute(real, ["1h1c", "2h2c", "4h1c"], "tb")
    assert list(result.yearly.query("year == 2025")["eur_per_mw"]) == approx(
        [45308.34, 84737.51, 146594.47], abs=0.0051
    )
    days = result.daily.query("battery == '2h2c'").set_index("day")["tb_eur_per_mw"]
    expected = {"2025-01-20": 826.820, "2025-05-11": 723.270, "2025-10-14": 613.775, "2025-10-26": 78.030}
    assert [days[day] for day in expected] == approx(list(expected.values()), abs=1e-4)
    assert audit(result).empty


def test_a_fraction_weights_the_last_pair_and_nothing_else_of_the_battery_counts():
    prices = ri.make_prices(da=day_of({1: 10, 2: 20, 3: 30, 18: 200, 19: 150, 20: 100}))
    battery = ri.Battery(energy_mwh=7.2, power_mw=3, efficiency=0.8, soc_max=0.6, cycles_per_day=0.1)
    assert value(prices, "tb", battery, markets={"tb": {"capture_rate": 0.5}}) == approx(0.5 * (190 + 130 + 0.4 * 70))


def test_quarter_hours_are_averaged_to_hours():
    prices = ri.make_prices(da=day_of({4: 450, 41: 10}, "2025-11-05", "15min"))
    assert value(prices, "tb", ri.Battery(energy_mwh=3, power_mw=3)) == approx(150 - 40)


@pytest.mark.parametrize(("day", "hours", "spread"), [("2025-03-30", 23, 11 * 12), ("2024-10-27", 25, 12 * 13)])
def test_it_takes_at_most_half_the_day(day, hours, spread):
    result = ri.compute(ri.make_prices(da=day_of(range(1, hours + 1), day)), {"b": ri.Battery(energy_mwh=99)}, "tb")
    assert (result.daily["tb_eur_per_mw"].item(), audit(result).empty) == (approx(spread), True)
    result.daily["tb_eur_per_mw"] += 0.001
    assert list(audit(result)["check"]) == ["revenue"]
