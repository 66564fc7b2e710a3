"""Building a portfolio's program, for one future or several, and reading its solution."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.optimise.decomposition import solve_with_prices
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import SolverError
from revenue_index.portfolio.assets import Storage
from revenue_index.portfolio.diagnosis import check_wiring, explain_failure
from revenue_index.portfolio.limits import check_size
from revenue_index.portfolio.nesting import Portfolio, all_assets
from revenue_index.portfolio.scope import Case, Ledger, Nodes, Scope

Mode = Literal["two_stage", "max_min"]
AssetNames = Iterable[str] | str | None
_LEAST_MW = 1e-6  # a smaller size is the solver's rounding
_ADDED_COLUMNS = ["asset", "with_eur", "without_eur", "added_eur", "power_mw", "added_eur_per_mw"]


@dataclass(frozen=True, eq=False)
class PortfolioResult:
    """The best schedule and its money.

    With scenarios, `dispatch` and `nodal_prices` have rows for each. `values` is their mean, or the worst one's.
    """

    objective_eur: float
    values: pd.DataFrame  # by asset: its own cash flow, and its value with its energy at nodal prices
    sizes: pd.DataFrame
    dispatch: pd.DataFrame  # `<asset>: <node>_mw` into each node, and storage levels at each step's end
    nodal_prices: pd.DataFrame  # `<node>_eur_per_mwh`: the cost of one more MWh of load
    scenario_eur: dict[str, float]
    # For each asset named in `without`: the cash flow with and without it, and their difference.
    added: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_ADDED_COLUMNS))


def solve_portfolio(
    portfolio: Portfolio,
    series: pd.DataFrame,
    *,
    scenarios: Mapping[str, pd.DataFrame] | None = None,
    mode: Mode = "two_stage",
    first_stage_hours: float = 0.0,
    without: AssetNames = None,
) -> PortfolioResult:
    """Return the schedule and the sizes that give the portfolio the most cash flow, undiscounted.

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
    `added`. An asset's `value_eur` is its worth at nodal prices, which is not what it adds.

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
    step_hours = _step_hours(series)
    check_size(portfolio, len(series), len(scenarios or {}))
    choose("mode", mode, ("two_stage", "max_min"))
    if portfolio.sizing or portfolio.connect:
        raise InputError("sizing and connect only apply to a portfolio inside another.", "Remove them, or wrap it.")
    shared_steps = len(series) if mode == "max_min" else first_stage_hours / step_hours
    if not 0 <= shared_steps <= len(series) or shared_steps % 1:
        raise InputError(
            f"first_stage_hours is {first_stage_hours:g}, but should be a whole number of steps within the span."
        )
    left_out = choose("asset", without, [name for name, _, _ in all_assets(portfolio)]) if without else []

    tables = _scenario_series(series, scenarios or {}, int(shared_steps) if mode == "two_stage" else 0)
    solve = partial(_solve, portfolio, tables, step_hours, mode, int(shared_steps))
    result, rows = solve(), []
    for name in left_out:
        try:
            without_eur = solve(left_out=name).objective_eur
        except InputError as error:
            raise InputError(error.notice.within(f"without {name!r}")) from None
        added_eur, power_mw = result.objective_eur - without_eur, _storage_power_mw(portfolio, name, result.sizes)
        per_mw = added_eur / power_mw if power_mw > _LEAST_MW else np.nan
        rows.append((name, result.objective_eur, without_eur, added_eur, power_mw, per_mw))
    return replace(result, added=pd.DataFrame(rows, columns=_ADDED_COLUMNS))


def _storage_power_mw(portfolio: Portfolio, name: str, sizes: pd.DataFrame) -> float:
    """Return a storage's discharging power at its chosen size, or NaN for any other asset."""
    asset, sized_with = next((asset, size) for own, asset, size in all_assets(portfolio) if own == name)
    units = float(sizes.set_index("asset").at[sized_with, "units"]) if sized_with else 1.0
    return units * asset.discharge_mw if isinstance(asset, Storage) else np.nan


def _solve(
    portfolio: Portfolio,
    tables: dict[str, pd.DataFrame],
    step_hours: float,
    mode: Mode,
    shared_steps: int,
    left_out: str = "",
) -> PortfolioResult:
    """Build one program for all scenarios, and return its optimum."""
    program, cases = Program(), {}
    for name, table in tables.items():
        cases[name] = case = Case(program, table, step_hours, left_out)
        portfolio.build(Scope(case, case, Ledger(""), Nodes()))
        case.balance()
        if not left_out:  # a node that an asset leaves idle by its absence is no fault
            check_wiring(case)
    _share_decisions(program, list(cases.values()), shared_steps)
    gains = [[term for ledger in case.ledgers for term in ledger.gains] for case in cases.values()]
    if mode == "max_min":
        worst = program.variables(1, -np.inf)
        program.gain[worst] = 1.0
        for terms in gains:
            program.constrain([Term(worst, -1.0), *(term.total() for term in terms)], lower=0.0)
    else:
        for term in (term for terms in gains for term in terms):
            np.add.at(program.gain, term.variables, term.factor / len(cases))
    try:
        values, row_prices = solve_with_prices(program) if len(program.gain) else (np.empty(0), np.empty(0))
    except SolverError as error:
        raise explain_failure(program, cases, error) from None
    return _read_solution(cases, values + 0.0, row_prices, mode, shared_steps)


def _step_hours(series: pd.DataFrame) -> float:
    """Return the length of the series' steps, which must all be equal."""
    if not isinstance(series, pd.DataFrame) or not isinstance(series.index, pd.DatetimeIndex) or len(series) < 2:
        raise InputError("give the series as a DataFrame indexed by time, with at least two steps.")
    apart_s = np.diff(series.index.as_unit("s").asi8)
    if (uneven := (apart_s != apart_s[0]) | (apart_s <= 0)).any():
        raise InputError(
            f"the series' times are not evenly spaced at {series.index[uneven.argmax() + 1]}.", "Sort and fill them."
        )
    return float(apart_s[0] / 3600)


def _scenario_series(
    series: pd.DataFrame, scenarios: Mapping[str, pd.DataFrame], first_stage_steps: int
) -> dict[str, pd.DataFrame]:
    """Return all series for each scenario. In the first stage, they are those of the first scenario."""
    tables: dict[str, pd.DataFrame] = {}
    for name, changes in scenarios.items():
        if len(changes) != len(series):
            raise InputError(f"scenario {name!r} has {len(changes)} rows, but the series have {len(series)}.")
        table = series.astype(float)
        for column in changes.columns:
            choose("series", column, series.columns)
            table[column] = changes[column].to_numpy(dtype=float)
        if tables and first_stage_steps:
            first = next(iter(tables.values()))
            table.iloc[:first_stage_steps] = first.iloc[:first_stage_steps]
        tables[name] = table
    return tables or {"": series}


def _share_decisions(program: Program, cases: list[Case], shared_steps: int) -> None:
    """Make the variables of the shared steps equal in all scenarios, and also those without a step, such as sizes."""
    steps = len(cases[0].series)
    for case in cases[1:]:
        for first, own in zip(cases[0].blocks, case.blocks, strict=True):
            is_by_step = len(own) in (steps, steps + 1)  # levels have one more, for the start
            count = len(own) - (steps - shared_steps) if is_by_step else len(own)
            program.constrain([Term(first[:count]), Term(own[:count], -1.0)], 0.0, 0.0)


def _read_solution(
    cases: dict[str, Case], values: Floats, row_prices: Floats, mode: Mode, shared_steps: int
) -> PortfolioResult:
    """Return the result's tables from the variables' values and the rows' dual prices."""
    first = next(iter(cases.values()))
    prices = {}
    for node in first.balances:
        duals = -np.array([row_prices[case.balances[node]] for case in cases.values()]) / first.step_hours
        # In a shared step, one more MWh is one more in every scenario. Later, each has its own price.
        is_shared = np.arange(duals.shape[1]) < shared_steps
        prices[node] = np.where(is_shared, duals.sum(axis=0), duals * len(cases)) + 0.0

    accounts, dispatch, nodal = {}, [], []
    for position, (scenario, case) in enumerate(cases.items()):
        keys = {"start": case.series.index, **({"scenario": scenario} if scenario else {})}
        columns: dict[str, object] = {}
        rows = {}
        for ledger in case.ledgers:
            fed_mw = {node: sum(values[t.variables] * t.factor for t in terms) for node, terms in ledger.feeds.items()}
            cash_eur = sum(float(np.sum(values[term.variables] * term.factor)) for term in ledger.gains)
            energy_eur = sum(
                case.step_hours * float(np.sum(mw * prices[node][position])) for node, mw in fed_mw.items()
            )
            rows[ledger.name] = (cash_eur, energy_eur, cash_eur + energy_eur)
            columns |= {f"{ledger.name}: {node}_mw": mw for node, mw in fed_mw.items()}
            columns |= {f"{ledger.name}: {name}": values[variables] for name, variables in ledger.shown.items()}
        accounts[scenario] = pd.DataFrame(
            rows.values(), list(rows), ["cash_eur", "energy_eur", "value_eur"], dtype=float
        )
        dispatch.append(pd.DataFrame(keys | columns))
        nodal.append(pd.DataFrame(keys | {f"{node}_eur_per_mwh": price[position] for node, price in prices.items()}))

    totals = {scenario: float(table["cash_eur"].sum()) for scenario, table in accounts.items()}
    counted = [accounts[min(totals, key=totals.__getitem__)]] if mode == "max_min" else list(accounts.values())
    by_asset: pd.DataFrame = sum(counted) / len(counted)
    sizes = [
        (ledger.name, values[ledger.size], values[ledger.size] * ledger.fixed_eur_per_unit)
        for ledger in first.ledgers
        if ledger.size is not None
    ]
    return PortfolioResult(
        float(by_asset["cash_eur"].sum()),
        by_asset.rename_axis("asset").reset_index(),
        pd.DataFrame(sizes, columns=["asset", "units", "fixed_cost_eur"]),
        pd.concat(dispatch, ignore_index=True),
        pd.concat(nodal, ignore_index=True),
        totals if len(totals) > 1 or "" not in totals else {},
    )
