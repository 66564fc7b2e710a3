"""Why a portfolio cannot work, in the user's own names."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Bools
from revenue_index.errors import InputError
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver, SolverError
from revenue_index.portfolio.scope import Case, Ledger

# Far beyond any real flow, and still small enough for the solver.
_HUGE_MW = 1e8


def _can_flow(case: Case, ledger: Ledger, node: str, sign: int) -> bool:
    """Return whether the asset's bounds let it feed the node (sign +1) or draw from it (sign -1)."""
    lower, upper = case.program.lower, case.program.upper
    return any(
        (
            ((sign * term.factor > 0) & (upper[term.variables] > 0))
            | ((sign * term.factor < 0) & (lower[term.variables] < 0))
        ).any()
        for term in ledger.feeds.get(node, [])
    )


def _quoted_names(ledgers: list[Ledger]) -> str:
    return ", ".join(repr(ledger.name) for ledger in ledgers)


def check_wiring(case: Case) -> None:
    """Refuse a node that nothing feeds, a node with one asset, and grey power at a green node."""
    unfed, lonely = [], []
    for node in case.balances:
        there = [ledger for ledger in case.ledgers if node in ledger.feeds]
        # A solar park cannot feed at night either, but that is no fault in the wiring.
        if not any(_can_flow(case, each, node, 1) or not _can_flow(case, each, node, -1) for each in there):
            unfed.append(f"nothing feeds the node {node!r}, which {_quoted_names(there)} would draw from")
        elif len(there) == 1:
            lonely.append(f"only {_quoted_names(there)} is at the node {node!r}, so nothing can flow there")
    if faults := unfed or lonely:
        nodes = ", ".join(map(repr, case.balances))
        raise InputError(f"{'; '.join(faults[:3])}.", f"Check the spelling of the nodes ({nodes}), or add an asset.")
    for node, name in case.green_nodes.items():
        if grey := next(_grey_sources(case, node, {node}), None):
            raise InputError(
                f"grey power from {grey.name!r} can reach the node {node!r}, which {name!r} counts as green.",
                "Move that asset, let it only sell (max_mw = 0), or mark it green = true.",
            )


def _grey_sources(case: Case, node: str, seen: set[str]) -> Iterator[Ledger]:
    """Yield the assets whose grey power can reach the node, directly or through other assets."""
    for ledger in case.ledgers:
        if _can_flow(case, ledger, node, 1) and not ledger.is_green:
            upstream = [other for other in ledger.feeds if other != node and _can_flow(case, ledger, other, -1)]
            if not upstream:
                yield ledger
            for other in upstream:
                if other not in seen:
                    seen.add(other)
                    yield from _grey_sources(case, other, seen)


def explain_failure(program: Program, cases: dict[str, Case], error: SolverError) -> Exception:
    """Return an error that says why the solver failed, or the solver's own if no cause is found."""
    if "nfeasible" not in error.status and "nbounded" not in error.status:
        return error
    if infeasible := _explain_imbalance(program, cases):
        return InputError(infeasible.notice.followed_by(_setting_at_fault(program, cases)))
    return _explain_unbounded_profit(program, cases) or error


def _is_feasible(program: Program, without_rows: list[int] | Bools) -> bool:
    """Return whether the program has a solution once these rows are dropped."""
    relaxed = program.copy()
    relaxed.gain[:] = 0.0
    relaxed.row_lower[without_rows], relaxed.row_upper[without_rows] = -np.inf, np.inf
    try:
        Solver(relaxed).solve()
    except SolverError:
        return False
    return True


def _setting_at_fault(program: Program, cases: dict[str, Case]) -> str:
    """Return a sentence that names the limits, such as ramps, without which a schedule would exist, or ""."""
    rows: dict[str, list[int]] = defaultdict(list)
    for case in cases.values():
        for ledger in case.ledgers:
            for setting, own in ledger.rows_by_setting.items():
                rows[f"{setting} of {ledger.name!r}"] += own

    def works_without(limits: list[str]) -> bool:
        return _is_feasible(program, [row for limit in limits for row in rows[limit]])

    at_fault = list(rows)
    if not at_fault or not works_without(at_fault):
        return ""
    for limit in rows:
        others = [other for other in at_fault if other != limit]
        if others and works_without(others):
            at_fault = others
    return f"It would be feasible with a higher {' and '.join(at_fault)}."


def _explain_imbalance(program: Program, cases: dict[str, Case]) -> InputError | None:
    """Return an error that names the nodes which lack energy or have too much, or None if all can balance."""
    # Let every node take or dump energy at a cost, and see where that is needed.
    relaxed, slacks = program.copy(), []
    relaxed.gain[:] = 0.0
    for scenario, case in cases.items():
        for node, rows in case.balances.items():
            for sign in (1.0, -1.0):
                slack = relaxed.variables(len(rows))
                relaxed.gain[slack] = -1.0
                relaxed.extend(rows, Term(slack, sign))
                slacks.append((scenario, case, node, sign, slack))
    try:
        values = Solver(relaxed, mip_rel_gap=0.05).solve().values
    except SolverError:
        return _explain_contradiction(relaxed, cases)
    findings = []
    for scenario, case, node, sign, slack in slacks:
        if (steps := np.flatnonzero(values[slack] > 1e-6)).size:
            findings.append(
                f"the node {node!r} {'lacks' if sign > 0 else 'cannot get rid of'} "
                f"{values[slack].sum() * case.step_hours:,.6g} MWh "
                f"in {len(steps):,} of {len(slack):,} steps, first at {case.series.index[steps[0]]:%Y-%m-%d %H:%M}"
                f"{f' in scenario {scenario!r}' if scenario else ''} (its assets are "
                f"{_quoted_names([ledger for ledger in case.ledgers if node in ledger.feeds])})"
            )
    if not findings:
        return None
    return InputError(
        f"no schedule is feasible: {'; '.join(findings[:3])}.", "Raise a limit there, or lower what must be delivered."
    )


def _explain_contradiction(relaxed: Program, cases: dict[str, Case]) -> InputError:
    """Return an error that names the asset whose own limits contradict each other. It tries each one alone."""
    for case in cases.values():
        for ledger in reversed(case.ledgers):  # a portfolio's own assets before the portfolio
            of_others = np.ones(len(relaxed.row_lower), np.bool_)
            of_others[ledger.rows] = False
            if not _is_feasible(relaxed, of_others):
                return InputError(
                    f"no schedule is feasible: the limits of {ledger.name!r} contradict each other.",
                    "Check that its power can reach its total or its end level in the time.",
                )
    return InputError(
        "no schedule is feasible for all scenarios at once, as they fix different flows.",
        "Let them differ in prices only, or use two_stage.",
    )


def _explain_unbounded_profit(program: Program, cases: dict[str, Case]) -> InputError | None:
    """Return an error that names the assets which trade without end. It caps every flow to find them."""
    capped, case = program.copy(), next(iter(cases.values()))
    flows = [
        term.variables
        for each in cases.values()
        for ledger in each.ledgers
        for terms in ledger.feeds.values()
        for term in terms
    ]
    for variables in flows:
        capped.lower[variables] = np.maximum(capped.lower[variables], -_HUGE_MW)
        capped.upper[variables] = np.minimum(capped.upper[variables], _HUGE_MW)
    try:
        values = np.abs(Solver(capped, mip_rel_gap=0.05).solve().values)
    except SolverError:
        return None
    endless = [
        ledger
        for position, ledger in enumerate(case.ledgers)
        if any(
            values[term.variables].max() > _HUGE_MW / 100
            for each in cases.values()
            for terms in each.ledgers[position].feeds.values()
            for term in terms
        )
    ]
    return InputError(
        f"the profit is unbounded: {_quoted_names(endless)} can trade without end.", "Give one of them a max_mw."
    )
