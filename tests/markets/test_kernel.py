"""The compiled kernel against its plain twin, and its disk cache."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import revenue_index as ri
from revenue_index.calendar import ONE_DAY
from revenue_index.config.markets import Wholesale
from revenue_index.markets import wholesale
from revenue_index.markets.limits import battery_limits
from revenue_index.prices.model import MarketPrices
from revenue_index.verification.audit import audit
from revenue_index.verification.verify import optimal_pass
from tests import twin
from tests.helpers import ROOT
from tests.strategies import batteries

shares = st.sampled_from([1, 1, 0.5, 0.4, 0.77])
prices = st.one_of(
    st.lists(st.sampled_from([-20.0, 0.0, 40.0, 40.01, 100.0]), min_size=2, max_size=30),  # many ties
    st.lists(st.integers(-50_000, 90_000).map(lambda cents: cents / 100), min_size=2, max_size=40),
)


def one_day(values, hours):
    count = len(values)
    day = np.array(["2025-01-15"], "datetime64[D]")
    return MarketPrices(
        "id1",
        day,
        np.array([0, count]),
        np.arange(count) * 900,
        np.full(count, hours),
        np.array(values)[:, None],
        {},
        "DE-LU",
    )


def assert_equals_twin(done):
    base = None if done.base_mwh is None else done.base_mwh.tolist()
    flows, trades = twin.trade_day(done.products.price.tolist(), done.products.hours.tolist(), done.limits, base)
    close = {"rtol": 0, "atol": 1e-9 * done.limits.energy_mwh}
    np.testing.assert_allclose(done.flow_mwh, flows, **close)
    np.testing.assert_allclose(wholesale.list_trades(done), np.reshape(trades, (-1, 3)), **close)


@settings(max_examples=500)
@given(
    prices, batteries(), shares, shares, st.booleans(), st.sampled_from([0, 40, 34.25]), st.sampled_from([0.25, 1.0])
)
def test_kernel_equals_twin(values, battery, power_share, capacity_share, partial, ageing, hours):
    market = Wholesale(power_share=power_share, capacity_share=capacity_share, partial_trades=partial)
    done = wholesale.trade(one_day(values, hours), battery_limits(battery, market, ageing))
    assert_equals_twin(done)
    assert done.net_eur()[0] >= -1e-6 * battery.energy_mwh


@settings(max_examples=30)
@given(st.lists(st.sampled_from([-1e6, 1e6, 0.0]), min_size=100, max_size=100), batteries(), st.booleans())
def test_kernel_equals_twin_over_the_whole_range_of_its_keys(values, battery, partial):
    limits = battery_limits(battery, Wholesale(partial_trades=partial), 34.25)
    assert_equals_twin(wholesale.trade(one_day(values, 0.25), limits))


@settings(max_examples=700)
@given(st.data(), st.integers(3, 24), batteries(), shares, shares, st.booleans(), st.booleans())
def test_kernel_equals_twin_on_top_of_earlier_flows(data, count, battery, power, capacity, first_partial, partial):
    days = (
        one_day(data.draw(st.lists(st.integers(-5, 20).map(float), min_size=count, max_size=count)), 0.25)
        for _ in range(2)
    )
    first = Wholesale(power_share=power, capacity_share=capacity, partial_trades=first_partial)
    base_mwh = wholesale.trade(next(days), battery_limits(battery, first, 0)).flow_mwh
    done = wholesale.trade(next(days), battery_limits(battery, Wholesale(partial_trades=partial), 0), base_mwh)
    assert_equals_twin(done)
    assert done.net_eur()[0] <= optimal_pass(done).net_eur()[0] + 1e-5 * battery.energy_mwh


@settings(max_examples=400)
@given(st.data(), st.integers(3, 24), batteries(), st.booleans())
def test_kernel_equals_twin_under_limits_by_product_and_direction(data, count, battery, on_top):
    def each(values):
        return np.array(data.draw(st.lists(values, min_size=count, max_size=count)), dtype=float)

    whole, parts = battery_limits(battery, Wholesale(partial_trades=True), 0), st.sampled_from([1, 1, 0.6, 0.13, 0])
    limits = replace(
        whole,
        low_mwh=whole.start_mwh - each(parts) * (whole.start_mwh - whole.low_mwh),
        high_mwh=whole.start_mwh + each(parts) * (whole.high_mwh - whole.start_mwh),
        charge_mw=each(parts) * whole.power_mw,
        discharge_mw=each(parts) * whole.power_mw,
    )
    base_mwh = wholesale.trade(one_day(each(st.integers(-5, 20)), 0.25), limits).flow_mwh if on_top else None
    done = wholesale.trade(one_day(each(st.integers(-5, 20)), 0.25), limits, base_mwh)
    assert_equals_twin(done)
    assert done.net_eur()[0] <= optimal_pass(done).net_eur()[0] + 1e-5 * battery.energy_mwh


def test_kernel_equals_twin_on_real_days(real):
    result = ri.compute(real, ["1h1c", "2h2c"], ["da", "id1", "cross"], first_day="2024-10-25", last_day="2024-10-28")
    for done in result.passes.values():
        for day in result.days:
            assert_equals_twin(done.on(np.array([day])))


@settings(max_examples=60)
@given(batteries(), st.sampled_from([None, 0.5, 1, 2, 4]), st.booleans(), st.sampled_from(["2025-03-29", "2025-10-25"]))
def test_any_battery_passes_the_audit(generated, battery, delivery_hours, partial, day):
    stage = {"delivery_hours": delivery_hours, "partial_trades": partial}
    chosen = ri.Settings(
        markets={"da": stage, "id1": stage}, cross={"da": stage, "id1": stage, "afrr": {"reserve_hours": 0.3}}
    )
    markets = None if 0.3 < battery.soc_start < 0.6 else ["da", "id1", "fcr", "afrr"]
    result = ri.compute(
        generated, {"b": battery}, markets, settings=chosen, first_day=day, last_day=np.datetime64(day) + 2 * ONE_DAY
    )
    assert audit(result).empty


def test_days_side_by_side_trade_as_each_does_alone(generated):
    result = ri.compute(generated, "1h1c", ["da", "cross"], threads=1)
    for done in result.passes.values():
        days = [done.on(np.array([day])) for day in result.days]
        alone = [wholesale.trade(day.products, day.limits, day.base_mwh).flow_mwh for day in days]
        assert np.array_equal(np.concatenate(alone), done.flow_mwh)


def test_any_thread_count_gives_the_same_bits(generated, monkeypatch):
    monkeypatch.setattr(wholesale, "_DAYS_PER_THREAD", 40)  # or one year would be too short to share out
    one = ri.compute(generated, threads=1).daily
    for threads in (2, 7, 100):  # the last leaves several threads for each battery and market
        pd.testing.assert_frame_equal(ri.compute(generated, threads=threads).daily, one, check_exact=True)


# All kernels share the cache, and this market has the one that compiles fastest.
SCRIPT = """
import revenue_index as ri
from revenue_index.markets import compilation
total = ri.compute(ri.generate_prices(), "2h2c", "afrr_energy").daily["afrr_energy_eur_per_mw"].sum()
(kernel,) = compilation._compiled.values()
print(repr(float(total)), "cached" if kernel.stats.cache_hits else "compiled")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as Linux does")
def test_the_cache_survives_a_read_only_install_two_processes_and_damage(tmp_path, generated):
    package = shutil.copytree(
        ROOT / "revenue_index", tmp_path / "revenue_index", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "markets" / "__pycache__").touch()  # a file in the folder's place stops even root
    total = repr(float(ri.compute(generated, "2h2c", "afrr_energy").daily["afrr_energy_eur_per_mw"].sum()))

    def run(cache, processes=1):
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        options = {
            "cwd": tmp_path,
            "env": environment | {"XDG_CACHE_HOME": str(cache)},
            "text": True,
            "stdout": subprocess.PIPE,
        }
        started = [subprocess.Popen([sys.executable, "-c", SCRIPT], **options) for _ in range(processes)]
        return [process.communicate(timeout=200)[0].split() for process in started]

    assert [found for found, _ in run(tmp_path / "cache", processes=2)] == [total, total]
    assert run(tmp_path / "cache") == [[total, "cached"]]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:100])
    assert run(tmp_path / "cache") == [[total, "compiled"]]
    assert run(tmp_path / "cache") == [[total, "cached"]]
    assert run(package / "py.typed" / "nowhere") == [[total, "compiled"]]


def test_the_kernels_give_the_same_values_as_plain_python(generated):
    script = (
        "import revenue_index as ri; markets = ['da', 'cross', 'mix', 'afrr_energy'];"
        "result = ri.compute(ri.generate_prices(), '2h2c', markets, first_day='2025-06-15', last_day='2025-06-15');"
        "print(*result.daily.iloc[0, 2:])"
    )
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-W", "error", "-c", script], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    day = {"first_day": "2025-06-15", "last_day": "2025-06-15"}
    compiled = ri.compute(generated, "2h2c", ["da", "cross", "mix", "afrr_energy"], **day).daily.iloc[0, 2:]
    assert list(map(float, done.stdout.split())) == pytest.approx(list(compiled))
