"""Reading a portfolio's schedule, nodal prices and money from the solution of its program."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.notices import Notice, texts
from revenue_index.portfolio.scope import Ledger, ScenarioModel

Mode = Literal["two_stage", "max_min"]
ADDED_COLUMNS = ["asset", "with_eur", "without_eur", "added_eur", "power_mw", "added_eur_per_mw"]
ONLY_SCENARIO = ""  # the name of the one scenario of a portfolio that has none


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
    added: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ADDED_COLUMNS))
    notices: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return a warning for each search that stopped at its limit, with its gap."""
        return texts(self.notices)


def read_solution(
    scenarios: dict[str, ScenarioModel], values: Floats, row_prices: Floats, mode: Mode, shared_steps: int
) -> PortfolioResult:
    """Make the result's tables from the variables' values and the rows' dual prices."""
    prices = _nodal_prices(scenarios, row_prices, shared_steps)

    accounts = {}
    dispatch_tables = []
    price_tables = []
    for name, scenario in scenarios.items():
        labels = {"start": scenario.series.index}
        if name != ONLY_SCENARIO:
            labels["scenario"] = name
        price_columns = {f"{node}_eur_per_mwh": price for node, price in prices[name].items()}
        accounts[name] = _accounts(scenario, values, prices[name])
        dispatch_tables.append(pd.DataFrame(labels | _dispatch_columns(scenario, values)))
        price_tables.append(pd.DataFrame(labels | price_columns))

    scenario_eur = {name: float(table["cash_eur"].sum()) for name, table in accounts.items()}
    by_asset: pd.DataFrame
    if mode == "max_min":
        by_asset = accounts[min(scenario_eur, key=lambda name: scenario_eur[name])]
    else:
        by_asset = sum(accounts.values()) / len(accounts)

    first_scenario = next(iter(scenarios.values()))
    return PortfolioResult(
        objective_eur=float(by_asset["cash_eur"].sum()),
        values=by_asset.rename_axis("asset").reset_index(),
        sizes=_sizes(first_scenario, values),
        dispatch=pd.concat(dispatch_tables, ignore_index=True),
        nodal_prices=pd.concat(price_tables, ignore_index=True),
        scenario_eur={} if list(scenarios) == [ONLY_SCENARIO] else scenario_eur,
    )


def _nodal_prices(
    scenarios: dict[str, ScenarioModel], row_prices: Floats, shared_steps: int
) -> dict[str, dict[str, Floats]]:
    """Compute the cost of one more MWh of load in each step [EUR/MWh], by scenario and node."""
    first = next(iter(scenarios.values()))
    is_shared = np.arange(len(first.series)) < shared_steps
    prices: dict[str, dict[str, Floats]] = {name: {} for name in scenarios}
    for node in first.balances:
        duals = -np.array([row_prices[scenario.balances[node]] for scenario in scenarios.values()]) / first.step_hours
        # In a shared step, one more MWh is one more in every scenario. Later, each has its own price.
        by_scenario = np.where(is_shared, duals.sum(axis=0), duals * len(scenarios))
        for name, price in zip(scenarios, by_scenario, strict=True):
            prices[name][node] = price + 0.0  # turns -0.0 into 0.0
    return prices


def _fed_mw(ledger: Ledger, values: Floats) -> dict[str, Floats]:
    """Sum what the asset feeds into each of its nodes, by step."""
    fed_mw = {}
    for node, terms in ledger.feeds.items():
        fed_mw[node] = np.zeros(len(terms[0].variables))
        for term in terms:
            fed_mw[node] += values[term.variables] * term.factor
    return fed_mw


def _accounts(scenario: ScenarioModel, values: Floats, prices: dict[str, Floats]) -> pd.DataFrame:
    """Tabulate each asset's own cash flow, the worth of its energy at nodal prices, and their sum."""
    rows = []
    for ledger in scenario.ledgers:
        fed_mw = _fed_mw(ledger, values)
        cash_eur = sum(float(np.sum(values[term.variables] * term.factor)) for term in ledger.gains)
        energy_eur = sum(scenario.step_hours * float(np.sum(fed_mw[node] * prices[node])) for node in fed_mw)
        rows.append((cash_eur, energy_eur, cash_eur + energy_eur))

    names = [ledger.name for ledger in scenario.ledgers]
    return pd.DataFrame(rows, index=names, columns=["cash_eur", "energy_eur", "value_eur"], dtype=float)


def _dispatch_columns(scenario: ScenarioModel, values: Floats) -> dict[str, Floats]:
    """Collect each asset's flows into its nodes, and whatever else it shows, such as a level."""
    columns = {}
    for ledger in scenario.ledgers:
        for node, flow_mw in _fed_mw(ledger, values).items():
            columns[f"{ledger.name}: {node}_mw"] = flow_mw
        for name, variables in ledger.shown.items():
            columns[f"{ledger.name}: {name}"] = values[variables]
    return columns


def _sizes(scenario: ScenarioModel, values: Floats) -> pd.DataFrame:
    """Tabulate the chosen sizes with their fixed costs."""
    rows = []
    for ledger in scenario.ledgers:
        if ledger.size is not None:
            units = values[ledger.size]
            rows.append((ledger.name, units, units * ledger.fixed_eur_per_unit))
    return pd.DataFrame(rows, columns=["asset", "units", "fixed_cost_eur"])
