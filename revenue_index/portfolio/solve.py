"""Building and solving a portfolio's program, for one future or several."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from revenue_index.calendar import HOUR_S
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.optimise.decomposition import solve_with_prices
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.search_limit import limit_notice
from revenue_index.optimise.solver import SolverError
from revenue_index.portfolio.assets import Storage
from revenue_index.portfolio.diagnosis import check_wiring, explain_failure
from revenue_index.portfolio.limits import check_size
from revenue_index.portfolio.nesting import NestedAsset, Portfolio, all_assets
from revenue_index.portfolio.ramps import hidden_ramp_notices
from revenue_index.portfolio.result import ADDED_COLUMNS, ONLY_SCENARIO, Mode, PortfolioResult, read_solution
from revenue_index.portfolio.scope import Ledger, Nodes, ScenarioModel, Scope

AssetNames = Iterable[str] | str | None
_MINUTES_PER_HOUR = 60
_LEAST_MW = 1e-6  # a smaller size is the solver's rounding


def solve_portfolio(
    portfolio: Portfolio,
    series: pd.DataFrame,
    *,
    scenarios: Mapping[str, pd.DataFrame] | None = None,
    mode: Mode = "two_stage",
    first_stage_hours: float = 0.0,
    without: AssetNames = None,
) -> PortfolioResult:
    """Find the schedule and the sizes that give the portfolio the most cash flow, undiscounted.

    Parameters
    ----------
    portfolio : the assets.
    series : a column for each series that assets name [MW or EUR/MWh], indexed by evenly spaced starts.
    scenarios : by name, the columns that replace those of `series`, row by row. All are equally likely.
    mode : "two_stage" maximises the mean. Sizes and the first `first_stage_hours` are decided once, on the
        first scenario's series, and the rest for each scenario. "max_min" maximises the worst scenario with
        one schedule for all.
    first_stage_hours : a whole number of steps [h].
    without : an asset's name, or several. The portfolio is solved again without each of them in turn, to find what
        it adds. An asset inside another portfolio is named like "park.battery".

    Returns
    -------
    `objective_eur`, `scenario_eur`, and the tables `values`, `sizes`, `dispatch`, `nodal_prices` and
    `added`. An asset's `value_eur` is its worth at nodal prices, which is not what it adds. `warnings` gives
    the gap if a search over on-off decisions stopped at its limit, and names each ramp limit that the steps hide.

    Examples
    --------
    >>> from revenue_index.portfolio import Contract, Storage
    >>> series = pd.DataFrame({"price": [20, 100]}, pd.date_range("2025-01-15", periods=2, freq="30min"))
    >>> market = Contract(node="grid", min_mw=-9, price_eur_per_mwh="price")
    >>> battery = Storage(node="grid", energy_mwh=6, charge_mw=3, discharge_mw=3)
    >>> result = solve_portfolio(Portfolio(assets={"market": market, "battery": battery}), series, without="battery")
    >>> result.objective_eur, result.added["added_eur_per_mw"].item()
    (120.0, 40.0)
    """
    scenarios = scenarios or {}
    step_hours = _step_hours(series)
    check_size(portfolio, len(series), len(scenarios))
    choose("mode", mode, ("two_stage", "max_min"))
    if portfolio.sizing or portfolio.connect:
        raise InputError(
            "sizing and connect only apply to a portfolio inside another.",
            "Remove them, or wrap it.",
            code="not_nested",
        )

    first_stage_steps = _first_stage_steps(first_stage_hours, step_hours, len(series)) if mode == "two_stage" else 0
    shared_steps = first_stage_steps if mode == "two_stage" else len(series)
    assets = {nested.name: nested for nested in all_assets(portfolio)}
    left_out = choose("asset", without, list(assets)) if without else []
    tables = _scenario_series(series, scenarios, first_stage_steps)

    solve = partial(_solve, portfolio, tables, step_hours, mode, shared_steps)
    result = solve()

    added = []
    notices = (*hidden_ramp_notices(portfolio, series, step_hours * _MINUTES_PER_HOUR), *result.notices)
    for name in left_out:
        try:
            reduced = solve(left_out=name)
        except InputError as error:
            raise InputError(error.notice.within(f"without {name!r}")) from None
        notices += reduced.notices
        without_eur = reduced.objective_eur
        added_eur = result.objective_eur - without_eur
        power_mw = _storage_power_mw(assets[name], result.sizes)
        added_eur_per_mw = added_eur / power_mw if power_mw > _LEAST_MW else np.nan
        added.append((name, result.objective_eur, without_eur, added_eur, power_mw, added_eur_per_mw))
    return replace(result, added=pd.DataFrame(added, columns=ADDED_COLUMNS), notices=notices)


def _storage_power_mw(nested: NestedAsset, sizes: pd.DataFrame) -> float:
    """Compute a storage's discharging power at its chosen size. Any other asset gets NaN."""
    if not isinstance(nested.asset, Storage):
        return np.nan
    units = float(sizes.set_index("asset").at[nested.sized_with, "units"]) if nested.sized_with else 1.0
    return units * nested.asset.discharge_mw


def _solve(
    portfolio: Portfolio,
    tables: dict[str, pd.DataFrame],
    step_hours: float,
    mode: Mode,
    shared_steps: int,
    left_out: str = "",
) -> PortfolioResult:
    """Build one program for all scenarios, and solve it."""
    program = Program()
    scenarios = {}
    for name, table in tables.items():
        scenario = ScenarioModel(program, table, step_hours, left_out)
        portfolio.build(Scope(scenario, builder=scenario, ledger=Ledger(""), nodes=Nodes()))
        scenario.balance()
        if not left_out:  # leaving an asset out may leave a node idle, which is no fault
            check_wiring(scenario)
        scenarios[name] = scenario

    models = list(scenarios.values())
    _share_decisions(program, models, shared_steps)
    if mode == "max_min":
        _maximise_worst(program, models)
    else:
        _maximise_mean(program, models)

    if not len(program.gain):  # the only asset was left out
        return read_solution(scenarios, np.empty(0), np.empty(0), mode, shared_steps)
    try:
        values, row_prices, gap_eur = solve_with_prices(program)
    except SolverError as error:
        raise explain_failure(program, scenarios, error) from None
    values = values + 0.0  # turns -0.0 into 0.0
    result = read_solution(scenarios, values, row_prices, mode, shared_steps)
    if not gap_eur:
        return result

    subject = f"the optimum without {left_out!r}" if left_out else "the portfolio's optimum"
    return replace(result, notices=(limit_notice(subject, gap_eur, result.objective_eur),))


def _share_decisions(program: Program, scenarios: list[ScenarioModel], shared_steps: int) -> None:
    """Make the variables of the shared steps equal in all scenarios, and also those without a step, such as sizes."""
    first, *others = scenarios
    steps = len(first.series)
    free_steps = steps - shared_steps
    for other in others:
        for first_block, other_block in zip(first.variable_blocks, other.variable_blocks, strict=True):
            count = len(other_block)
            if count in (steps, steps + 1):  # by step; levels have one more, for the start
                count -= free_steps
            program.constrain([Term(first_block[:count]), Term(other_block[:count], -1.0)], 0.0, 0.0)


def _gains(scenario: ScenarioModel) -> list[Term]:
    """List the cash flows of all the scenario's assets."""
    return [term for ledger in scenario.ledgers for term in ledger.gains]


def _maximise_mean(program: Program, scenarios: list[ScenarioModel]) -> None:
    """Set the objective to the scenarios' mean cash flow."""
    for scenario in scenarios:
        for term in _gains(scenario):
            np.add.at(program.gain, term.variables, term.factor / len(scenarios))


def _maximise_worst(program: Program, scenarios: list[ScenarioModel]) -> None:
    """Set the objective to a new variable that no scenario's cash flow may fall below."""
    worst = program.variables(1, -np.inf)
    program.gain[worst] = 1.0
    for scenario in scenarios:
        cash_flow = [term.total() for term in _gains(scenario)]
        program.constrain([Term(worst, -1.0), *cash_flow], lower=0.0)


def _step_hours(series: pd.DataFrame) -> float:
    """Measure the series' steps, or refuse series whose steps are not all equal."""
    if not isinstance(series, pd.DataFrame) or not isinstance(series.index, pd.DatetimeIndex) or len(series) < 2:
        raise InputError(
            "give the series as a DataFrame indexed by time, with at least two steps.", code="not_indexed_by_time"
        )

    apart_s = np.diff(series.index.as_unit("s").asi8)
    is_uneven = (apart_s != apart_s[0]) | (apart_s <= 0)
    if is_uneven.any():
        raise InputError(
            f"the series' times are not evenly spaced at {series.index[is_uneven.argmax() + 1]}.",
            "Sort and fill them.",
            code="uneven_steps",
        )
    return float(apart_s[0] / HOUR_S)


def _first_stage_steps(first_stage_hours: float, step_hours: float, steps: int) -> int:
    """Count the steps of the first stage, or refuse one that is not a whole number of the span's steps."""
    count = first_stage_hours / step_hours
    if not 0 <= count <= steps or count % 1:
        raise InputError(
            f"first_stage_hours is {first_stage_hours:g}, but should be a whole number of steps within the span.",
            code="not_whole_steps",
        )
    return int(count)


def _scenario_series(
    series: pd.DataFrame, scenarios: Mapping[str, pd.DataFrame], first_stage_steps: int
) -> dict[str, pd.DataFrame]:
    """Make a table of all series for each scenario. In the first stage, they are those of the first scenario."""
    if not scenarios:
        return {ONLY_SCENARIO: series}

    tables = {}
    for name, changes in scenarios.items():
        if len(changes) != len(series):
            raise InputError(
                f"scenario {name!r} has {len(changes)} rows, but the series have {len(series)}.", code="scenario_length"
            )
        table = series.astype(float)
        for column in changes.columns:
            choose("series", column, series.columns)
            table[column] = changes[column].to_numpy(dtype=float)
        tables[name] = table

    if first_stage_steps:
        first, *others = tables.values()
        for table in others:
            table.iloc[:first_stage_steps] = first.iloc[:first_stage_steps]
    return tables
