"""What is too large is refused before anything is read or built."""

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.portfolio import Contract, Portfolio, Sizing, load_portfolio, solve_portfolio
from tests.helpers import write

# Building it would fail for its series, so a message about size shows that nothing was built.
UNBUILDABLE = Contract(node="grid", max_mw="absent")


@pytest.mark.parametrize(
    ("steps", "scenarios", "assets", "sizing", "words"),
    [
        (72_000, 1, 2, None, "unknown series"),
        (72_001, 1, 1, None, "steps come to 72,001, which is more than the limit of 72,000"),
        (60_000, 2, 1, None, "steps times scenarios come to 120,000"),
        (400_000, 20_000, 1, None, "scenarios come to 20,000"),
        (2, 1, 51, None, "assets come to 51"),
        (2, 500, 6, None, "assets times scenarios come to 3,000"),
        (35_000, 2, 6, None, "assets times steps times scenarios come to 420,000"),
        (35_136, 1, 2, Sizing(max_units=2), "with sizing, steps come to 35,136"),
        (16_000, 1, 6, Sizing(max_units=2), "with sizing, assets times steps come to 96,000"),
        (10_000, 1, 3, Sizing(max_units=2), "sized assets times steps come to 30,000"),
    ],
)
def test_limits_count_the_assets_within_portfolios(steps, scenarios, assets, sizing, words):
    series = pd.DataFrame(index=pd.date_range("2025-01-01", periods=steps, freq="15min"))
    inner = {f"a{number}": UNBUILDABLE.model_copy(update={"sizing": sizing}) for number in range(assets - 1)}
    portfolio = Portfolio(assets={"site": Portfolio(assets=inner, sizing=sizing) if inner else UNBUILDABLE})
    with pytest.raises(ri.InputError, match=words):
        solve_portfolio(portfolio, series, scenarios=dict.fromkeys(map(str, range(scenarios)), series))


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
