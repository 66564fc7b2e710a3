"""Why a portfolio cannot work, in the user's own names."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import NothingFoundError, Solver, SolverError
from revenue_index.portfolio.scope import Ledger, ScenarioModel

_HUGE_MW = 1e8  # far beyond any real flow, and still small enough for the solver
_ENDLESS_MW = _HUGE_MW / 100  # a flow that only the cap holds back
_ROUNDING_MW = 1e-6
_ROUGH_GAP = 0.05  # a diagnosis needs no exact optimum
_MOST_FAULTS = 3  # in one message
# The directions of a flow, seen from the asset.
_FEED = 1
_DRAW = -1


def _can_flow(scenario: ScenarioModel, ledger: Ledger, node: str, direction: int) -> bool:
    """Check whether the asset's bounds ever let it feed the node, or draw from it."""
    for term in ledger.feeds.get(node, []):
        factor = direction * term.factor
        may_be_positive = scenario.program.upper[term.variables] > 0
        may_be_negative = scenario.program.lower[term.variables] < 0
        if (may_be_positive & (factor > 0)).any() or (may_be_negative & (factor < 0)).any():
            return True
    return False


def _only_draws(scenario: ScenarioModel, ledger: Ledger, node: str) -> bool:
    """Check whether the asset can draw from the node but never feed it. A solar park at night can do neither."""
    return _can_flow(scenario, ledger, node, _DRAW) and not _can_flow(scenario, ledger, node, _FEED)


def _quoted_names(ledgers: list[Ledger]) -> str:
    return ", ".join(repr(ledger.name) for ledger in ledgers)


def check_wiring(scenario: ScenarioModel) -> None:
    """Refuse a node that nothing feeds, a node with one asset, and grey power at a green node."""
    unfed = []
    lonely = []
    for node in scenario.balances:
        ledgers = scenario.ledgers_at(node)
        if all(_only_draws(scenario, ledger, node) for ledger in ledgers):
            unfed.append(f"nothing feeds the node {node!r}, which {_quoted_names(ledgers)} would draw from")
        elif len(ledgers) == 1:
            lonely.append(f"only {_quoted_names(ledgers)} is at the node {node!r}, so nothing can flow there")

    nodes = ", ".join(map(repr, scenario.balances))
    remedy = f"Check the spelling of the nodes ({nodes}), or add an asset."
    if unfed:
        raise InputError(f"{'; '.join(unfed[:_MOST_FAULTS])}.", remedy, code="unfed_node")
    if lonely:
        raise InputError(f"{'; '.join(lonely[:_MOST_FAULTS])}.", remedy, code="lonely_node")

    for node, customer in scenario.green_nodes.items():
        grey = _find_grey_source(scenario, node, seen={node})
        if grey:
            raise InputError(
                f"grey power from {grey.name!r} can reach the node {node!r}, which {customer!r} counts as green.",
                "Move that asset, let it only sell (max_mw = 0), or mark it green = true.",
                code="grey_power",
            )


def _find_grey_source(scenario: ScenarioModel, node: str, seen: set[str]) -> Ledger | None:
    """Find an asset whose grey power can reach the node, directly or through other assets."""
    for ledger in scenario.ledgers:
        if ledger.is_green or not _can_flow(scenario, ledger, node, _FEED):
            continue
        upstream = [other for other in ledger.feeds if other != node and _can_flow(scenario, ledger, other, _DRAW)]
        if not upstream:
            return ledger
        for other in upstream:
            if other in seen:
                continue
            seen.add(other)
            if source := _find_grey_source(scenario, other, seen):
                return source
    return None


def explain_failure(program: Program, scenarios: dict[str, ScenarioModel], error: SolverError) -> Exception:
    """Make an error that says why the solver failed. If no cause is found, it is the solver's own."""
    status = error.status.lower()
    if "infeasible" not in status and "unbounded" not in status:
        return error

    try:
        cause = _find_cause(program, scenarios)
    except NothingFoundError:  # a search that reached its limit proves nothing
        return error
    return InputError(cause) if cause else error


def _find_cause(program: Program, scenarios: dict[str, ScenarioModel]) -> Notice | None:
    """Find why no schedule is feasible, or else why the profit has no end."""
    infeasible = _explain_infeasibility(program, scenarios)
    if not infeasible:
        return _explain_unbounded_profit(program, scenarios)
    if settings := _settings_at_fault(program, scenarios):
        return infeasible.followed_by(f"It would be feasible with a higher {' and '.join(settings)}.")
    return infeasible


def _is_feasible(program: Program, without_rows: list[int] | Bools) -> bool:
    """Check whether the program has a solution once these rows are dropped."""
    relaxed = program.copy()
    relaxed.gain[:] = 0.0
    relaxed.row_lower[without_rows] = -np.inf
    relaxed.row_upper[without_rows] = np.inf
    try:
        Solver(relaxed).solve()
    except SolverError:
        return False
    return True


def _settings_at_fault(program: Program, scenarios: dict[str, ScenarioModel]) -> list[str]:
    """Find the named limits, such as ramps, without which a schedule would exist."""
    rows_by_limit: dict[str, list[int]] = defaultdict(list)
    for scenario in scenarios.values():
        for ledger in scenario.ledgers:
            for setting, rows in ledger.rows_by_setting.items():
                rows_by_limit[f"{setting} of {ledger.name!r}"] += rows

    def works_without(limits: list[str]) -> bool:
        return _is_feasible(program, [row for limit in limits for row in rows_by_limit[limit]])

    at_fault = list(rows_by_limit)
    if not at_fault or not works_without(at_fault):
        return []

    # Put each limit back in turn. If a schedule still exists, that limit is not at fault.
    for limit in rows_by_limit:
        others = [other for other in at_fault if other != limit]
        if others and works_without(others):
            at_fault = others
    return at_fault


class _Slack(NamedTuple):
    """Variables that feed a node from nowhere, or draw its surplus, in each step."""

    scenario_name: str
    node: str
    direction: int
    variables: Ints


def _explain_infeasibility(program: Program, scenarios: dict[str, ScenarioModel]) -> Notice | None:
    """Name the nodes that lack energy or have too much, if there are any.

    Every node may take or dump energy at a cost, and the cheapest solution shows where that is needed.
    """
    relaxed = program.copy()
    relaxed.gain[:] = 0.0
    slacks = []
    for name, scenario in scenarios.items():
        for node, rows in scenario.balances.items():
            for direction in (_FEED, _DRAW):
                variables = relaxed.variables(len(rows))
                relaxed.gain[variables] = -1.0
                relaxed.extend(rows, Term(variables, float(direction)))
                slacks.append(_Slack(name, node, direction, variables))

    try:
        values = Solver(relaxed, mip_rel_gap=_ROUGH_GAP).solve().values
    except SolverError:
        return _explain_contradiction(relaxed, scenarios)

    used = [slack for slack in slacks if (values[slack.variables] > _ROUNDING_MW).any()]
    if not used:
        return None
    findings = [_describe_imbalance(slack, scenarios[slack.scenario_name], values) for slack in used[:_MOST_FAULTS]]
    problem = f"no schedule is feasible: {'; '.join(findings)}."
    return Notice("node_imbalance", problem, "Raise a limit there, or lower what must be delivered.")


def _describe_imbalance(slack: _Slack, scenario: ScenarioModel, values: Floats) -> str:
    """Say how much energy a node lacks or has too much of, and when."""
    slack_mw = values[slack.variables]
    steps = np.flatnonzero(slack_mw > _ROUNDING_MW)
    verb = "lacks" if slack.direction == _FEED else "cannot get rid of"
    energy_mwh = slack_mw.sum() * scenario.step_hours
    when = f"in {len(steps):,} of {len(slack_mw):,} steps, first at {scenario.time_of(steps[0])}"
    if slack.scenario_name:
        when += f" in scenario {slack.scenario_name!r}"
    assets = _quoted_names(scenario.ledgers_at(slack.node))
    return f"the node {slack.node!r} {verb} {energy_mwh:,.6g} MWh {when} (its assets are {assets})"


def _explain_contradiction(relaxed: Program, scenarios: dict[str, ScenarioModel]) -> Notice:
    """Name the asset whose own limits contradict each other, by trying each one alone."""
    for scenario in scenarios.values():
        for ledger in reversed(scenario.ledgers):  # a portfolio's own assets before the portfolio
            rows_of_others = np.ones(len(relaxed.row_lower), np.bool_)
            rows_of_others[ledger.rows] = False
            if not _is_feasible(relaxed, rows_of_others):
                return Notice(
                    "contradictory_limits",
                    f"no schedule is feasible: the limits of {ledger.name!r} contradict each other.",
                    "Check that its power can reach its total or its end level in the time.",
                )
    return Notice(
        "contradictory_scenarios",
        "no schedule is feasible for all scenarios at once, as they fix different flows.",
        "Let them differ in prices only, or use two_stage.",
    )


def _explain_unbounded_profit(program: Program, scenarios: dict[str, ScenarioModel]) -> Notice | None:
    """Name the assets that trade without end. With a cap on every flow, they are those that come near it."""
    ledgers = [ledger for scenario in scenarios.values() for ledger in scenario.ledgers]
    capped = program.copy()
    for ledger in ledgers:
        for flow in ledger.flows:
            capped.lower[flow] = np.maximum(capped.lower[flow], -_HUGE_MW)
            capped.upper[flow] = np.minimum(capped.upper[flow], _HUGE_MW)

    try:
        amounts = np.abs(Solver(capped, mip_rel_gap=_ROUGH_GAP).solve().values)
    except SolverError:
        return None

    endless_names = set()
    for ledger in ledgers:
        if any(amounts[flow].max() > _ENDLESS_MW for flow in ledger.flows):
            endless_names.add(ledger.name)
    first_scenario = next(iter(scenarios.values()))
    endless = [ledger for ledger in first_scenario.ledgers if ledger.name in endless_names]
    problem = f"the profit is unbounded: {_quoted_names(endless)} can trade without end."
    return Notice("unbounded_profit", problem, "Give one of them a max_mw.")
