"""What an asset sees while it writes itself into the program."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, Ints, Values
from revenue_index.config.base import Model, Number
from revenue_index.errors import InputError, unknown_name
from revenue_index.optimise.program import Builder, Program, Term, row_count


class Scaled(Model):
    """A series times a factor."""

    series: str
    factor: Number = 1.0


@dataclass(eq=False)
class Ledger:
    """What one asset has added to the program."""

    name: str
    is_green: bool = False
    feeds: dict[str, list[Term]] = field(default_factory=lambda: defaultdict(list))  # MW into each node, by step
    gains: list[Term] = field(default_factory=list)  # EUR
    shown: dict[str, Ints] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    rows_by_setting: dict[str, list[int]] = field(default_factory=dict)  # those that a diagnosis can name
    size: int | None = None  # its variable
    fixed_eur_per_unit: float = 0.0


@dataclass(frozen=True)
class Nodes:
    """One portfolio's node names: those that lead outside, and the prefix that keeps the others its own."""

    outside: dict[str, str] = field(default_factory=dict)
    prefix: str = ""
    used: set[str] = field(default_factory=set)


class Case:
    """One scenario's share of the program."""

    def __init__(self, program: Program, series: pd.DataFrame, step_hours: float, left_out: str = "") -> None:
        self.program, self.series, self.step_hours = program, series, step_hours
        self.left_out = left_out  # the full name of an asset that is not built
        self.ledgers: list[Ledger] = []
        self.green_nodes: dict[str, str] = {}  # with the asset that demands it
        self.balances: dict[str, Ints] = {}
        self.day: Ints = pd.factorize(series.index.tz_localize(None).normalize())[0]
        self.blocks: list[Ints] = []

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        self.blocks.append(self.program.variables(count, lower, upper))
        return self.blocks[-1]

    def binaries(self, count: int) -> Ints:
        self.blocks.append(self.program.binaries(count))
        return self.blocks[-1]

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        return self.program.constrain(terms, lower, upper)

    def balance(self) -> None:
        """Require the flows into each node to sum to zero in every step. Assets meet nowhere else."""
        for node in dict.fromkeys(node for ledger in self.ledgers for node in ledger.feeds):
            terms = [term for ledger in self.ledgers for term in ledger.feeds.get(node, [])]
            self.balances[node] = self.constrain(terms, 0.0, 0.0)


class Sized:
    """Multiplies every bound written through it by a size variable, which is how any asset can be sized."""

    def __init__(self, outer: Builder, size: int, max_units: float) -> None:
        self._outer, self._size, self._max_units = outer, size, max_units

    def _times(self, count: int, factor: Values) -> Term:
        """Return the size times the factor, as a term for so many rows."""
        return Term(np.full(count, self._size), factor)

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        variables = self._outer.variables(
            count, np.minimum(lower, 0) * self._max_units, np.maximum(upper, 0) * self._max_units
        )
        # A bound of zero is the same at any size.
        self.constrain(
            [Term(variables)], np.where(np.equal(lower, 0), -np.inf, lower), np.where(np.equal(upper, 0), np.inf, upper)
        )
        return variables

    def binaries(self, count: int) -> Ints:
        """Return new variables that are either zero or the size."""
        switch, most = self._outer.binaries(count), self._max_units
        scaled = self.variables(count, upper=1.0)
        self._outer.constrain([Term(scaled), Term(switch, -most)], upper=0.0)
        self._outer.constrain([Term(scaled), self._times(count, -1.0), Term(switch, -most)], lower=-most)
        return scaled

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        count = row_count(terms)
        if np.array_equal(lower, upper):
            return self._outer.constrain([*terms, self._times(count, np.negative(lower))], 0.0, 0.0)
        rows: Ints = np.empty(0, np.int64)
        for bound, is_lower in ((lower, True), (upper, False)):
            if (finite := np.isfinite(bound)).any():
                limit = np.where(finite, 0.0, bound)
                sized = [*terms, self._times(count, np.where(finite, np.negative(bound), 0.0))]
                rows = (
                    self._outer.constrain(sized, lower=limit) if is_lower else self._outer.constrain(sized, upper=limit)
                )
        return rows


class Scope:
    """An asset's view of the program. Flows are in MW, with one variable for each of the `steps`."""

    def __init__(self, case: Case, builder: Builder, ledger: Ledger, nodes: Nodes) -> None:
        self._case, self._builder, self._ledger, self._nodes = case, builder, ledger, nodes
        self.steps = len(case.series)
        self.step_hours = case.step_hours
        self.day = case.day  # each step's calendar day, counted from 0

    def series(self, value: float | str | Scaled) -> Floats:
        """Return the value in each step, from a number or a series' name. A missing value is refused."""
        if isinstance(value, int | float):
            return np.full(self.steps, float(value))
        name, factor = (value, 1.0) if isinstance(value, str) else (value.series, value.factor)
        if name not in self._case.series:
            raise InputError(unknown_name("series", name, map(str, self._case.series.columns)))
        values: Floats = self._case.series[name].to_numpy(dtype=float) * factor
        if (missing := ~np.isfinite(values)).any():
            raise InputError(
                f"the series {name!r} has no value at {self.time_of(missing.argmax())}.",
                "Fill it, or shorten the span.",
            )
        return values

    def time_of(self, step: int | np.integer) -> str:
        """Return the step's start as text."""
        return f"{self._case.series.index[step]:%Y-%m-%d %H:%M}"

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        """Return so many new variables, each between the bounds."""
        if (crossed := np.broadcast_to(np.greater(lower, upper), count)).any():
            when = f" at {self.time_of(crossed.argmax())}" if count == self.steps else ""
            raise InputError(f"its lowest flow is above its highest{when}.", "Check its limits and their signs.")
        return self._record_rows(lambda: self._builder.variables(count, lower, upper))

    def binaries(self, count: int) -> Ints:
        """Return so many new on-off variables."""
        return self._record_rows(lambda: self._builder.binaries(count))

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        """Add the rows `lower <= sum of the terms <= upper`, and return their numbers."""
        return self._record_rows(lambda: self._builder.constrain(terms, lower, upper))

    @contextmanager
    def named(self, setting: str) -> Iterator[None]:
        """Name the limits added within after a setting, for the message if they make the portfolio infeasible."""
        first = len(self._ledger.rows)
        yield
        self._ledger.rows_by_setting[setting] = self._ledger.rows[first:]

    def _record_rows(self, add: Callable[[], Ints]) -> Ints:
        """Return what `add` returns, and record its new rows as this asset's, so that a diagnosis can name it."""
        first, added = len(self._case.program.row_lower), add()
        self._ledger.rows += range(first, len(self._case.program.row_lower))
        return added

    def _node(self, node: str) -> str:
        """Return the node's name in the outermost portfolio."""
        self._nodes.used.add(node)
        return self._nodes.outside.get(node, self._nodes.prefix + node)

    def feed(self, node: str, flow: Ints, factor: Values = 1.0) -> None:
        """Feed `factor` times the flow into the node. A negative factor draws from it."""
        self._ledger.feeds[self._node(node)].append(Term(flow, factor))

    def pay(self, flow: Ints, eur_per_mwh: Values) -> None:
        """Pay a price for each MWh of the flow. A negative price is earned."""
        self.pay_each(flow, eur_per_mwh * self.step_hours)

    def pay_each(self, variables: Ints, eur: Values) -> None:
        """Pay for each unit of a variable that is not a flow, such as a start."""
        self._ledger.gains.append(Term(variables, -eur))

    def show(self, name: str, variables: Ints) -> None:
        """Add a column to the dispatch."""
        self._ledger.shown[name] = variables

    def require_green(self, node: str) -> None:
        """Have the portfolio refused if grey power can reach the node."""
        self._case.green_nodes[self._node(node)] = self._ledger.name

    def within(self, connect: dict[str, str]) -> "Scope":
        """Return the scope of a portfolio inside this asset. It shares only the nodes in `connect`."""
        outside = {inner: self._node(outer) for inner, outer in connect.items()}
        return Scope(
            self._case,
            self._builder,
            self._ledger,
            Nodes(outside, f"{self._ledger.name}." if self._ledger.name else ""),
        )

    def check_connections(self) -> None:
        """Refuse a connection to an inner node that no asset uses."""
        for inner in self._nodes.outside:
            if inner not in self._nodes.used and not self._case.left_out:
                raise InputError(f"connect: {unknown_name('node', inner, sorted(self._nodes.used))}")

    def leaves_out(self, name: str) -> bool:
        """Return whether the portfolio is being solved without this asset of it."""
        return self._nodes.prefix + name == self._case.left_out

    def child(self, name: str, is_green: bool) -> "Scope":
        """Return the scope of one asset in this portfolio."""
        self._case.ledgers.append(Ledger(self._nodes.prefix + name, is_green))
        return Scope(self._case, self._builder, self._case.ledgers[-1], self._nodes)

    def sized(self, min_units: float, max_units: float, eur_per_unit_hour: float) -> "Scope":
        """Add a size and its fixed cost, and return a scope in which every limit is multiplied by that size."""
        ledger, size = self._ledger, self.variables(1, min_units, max_units)
        ledger.size, ledger.fixed_eur_per_unit = (int(size[0]), eur_per_unit_hour * self.steps * self.step_hours)
        self.pay_each(size, ledger.fixed_eur_per_unit)
        return Scope(self._case, Sized(self._builder, ledger.size, max_units), ledger, self._nodes)
