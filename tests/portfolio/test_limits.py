"""What is too large is refused before anything is read or built."""

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.portfolio import Contract, Portfolio, Storage, load_portfolio, solve_portfolio
from tests.helpers import write

# Building it would fail for its series, so a message about size shows that nothing was built.
UNBUILDABLE = Contract(node="grid", max_mw="absent")


STORAGE = Storage(node="grid", energy_mwh=1, charge_mw=1, discharge_mw=1)


@pytest.mark.parametrize(
    ("steps", "scenarios", "assets", "asset", "words"),
    [
        (110_000, 1, 4, UNBUILDABLE, "unknown series"),
        (35_136, 1, 12, UNBUILDABLE, "unknown series"),
        (110_001, 1, 1, UNBUILDABLE, "steps come to 110,001, which is more than the limit of 110,000"),
        (60_000, 2, 1, UNBUILDABLE, "steps times scenarios come to 120,000"),
        (400_000, 20_000, 1, UNBUILDABLE, "scenarios come to 20,000"),
        (2, 1, 121, UNBUILDABLE, "assets come to 121"),
        (2100, 1, 50, UNBUILDABLE, "assets squared times steps come to 5,250,000"),
        (2, 1000, 5, UNBUILDABLE, "assets times scenarios come to 5,000"),
        (35_000, 2, 7, UNBUILDABLE, "assets times steps times scenarios come to 490,000"),
        (35_000, 1, 7, STORAGE, "other than contracts, times steps, come to 210,000"),
    ],
)
def test_limits_count_the_assets_within_portfolios(steps, scenarios, assets, asset, words):
    series = pd.DataFrame(index=pd.date_range("2025-01-01", periods=steps, freq="15min"))
    inner = {f"a{number}": asset for number in range(assets - 1)}
    portfolio = Portfolio(assets={"site": Portfolio(assets=inner) if inner else asset})
    with pytest.raises(ri.InputError, match=words):
        solve_portfolio(portfolio, series, scenarios=dict.fromkeys(map(str, range(scenarios)), series))


@pytest.mark.parametrize(("step_minutes", "warnings"), [(60, 0), (15, 1)])
def test_a_long_search_for_a_size_is_warned_of(tmp_path, step_minutes, warnings):
    text = f"time = {{ start = 2025-01-01, days = 365, step_minutes = {step_minutes} }}\n"
    text += "assets.a = { kind = 'contract', node = 'n', max_mw = 1, sizing = { max_units = 2 } }"
    assert [notice.code for notice in load_portfolio(write(tmp_path / "p.toml", text)).notices].count(
        "slow_sizing"
    ) == warnings


@pytest.mark.parametrize(
    ("days", "scenarios", "series", "words"),
    [
        (20_000, 1, 1, "steps come to 5,7"),
        (1388, 20_000, 1, "scenarios come to 20,000"),
        (1, 1, 1001, "series come to 1,001"),
        (20, 1, 200, "series times steps come to 1,152,000"),
    ],
)
def test_a_file_is_refused_before_its_series_are_read(tmp_path, days, scenarios, series, words):
    lines = [
        f"time = {{ start = 2025-01-01, days = {days}, step_minutes = 5 }}",
        "assets.a = { kind = 'contract', node = 'n' }",
        "uncertainty.mode = 'max_min'",
        *(f"uncertainty.scenarios.s{number} = {{}}" for number in range(scenarios)),
        *(f"series.s{number}.file = 'absent.csv'" for number in range(series)),
    ]
    with pytest.raises(ri.InputError, match=f"p.toml: {words}"):
        load_portfolio(write(tmp_path / "p.toml", "\n".join(lines)))
