"""What an asset sees while it writes itself into the program."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    shown: dict[str, Ints] = field(default_factory=dict)  # further columns of the dispatch
    rows: list[int] = field(default_factory=list)
    rows_by_setting: dict[str, list[int]] = field(default_factory=dict)  # those that a diagnosis can name
    size: int | None = None  # the variable for its number of units
    fixed_eur_per_unit: float = 0.0

    @property
    def flows(self) -> list[Ints]:
        """List the variables of all its flows into nodes."""
        return [term.variables for terms in self.feeds.values() for term in terms]


@dataclass(frozen=True)
class Nodes:
    """One portfolio's node names: those that lead outside, and the prefix that keeps the others its own."""

    outside: dict[str, str] = field(default_factory=dict)
    prefix: str = ""
    used: set[str] = field(default_factory=set)


class ScenarioModel:
    """One scenario's part of the program: its series, its assets' ledgers and its nodes' balances."""

    def __init__(self, program: Program, series: pd.DataFrame, step_hours: float, left_out: str = "") -> None:
        self.program = program
        self.series = series
        self.step_hours = step_hours
        self.left_out = left_out  # the full name of an asset that is not built
        self.ledgers: list[Ledger] = []
        self.green_nodes: dict[str, str] = {}  # each with the asset that needs it to be green
        self.balances: dict[str, Ints] = {}  # each node's rows, by step
        self.variable_blocks: list[Ints] = []  # in the order of adding, which is the same in all scenarios

        local_dates = series.index.tz_localize(None).normalize()
        self.day: Ints = pd.factorize(local_dates)[0]

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        variables = self.program.variables(count, lower, upper)
        self.variable_blocks.append(variables)
        return variables

    def binaries(self, count: int) -> Ints:
        variables = self.program.binaries(count)
        self.variable_blocks.append(variables)
        return variables

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        return self.program.constrain(terms, lower, upper)

    def balance(self) -> None:
        """Require the flows into each node to sum to zero in every step. Assets meet nowhere else."""
        flows_by_node: dict[str, list[Term]] = defaultdict(list)
        for ledger in self.ledgers:
            for node, flows in ledger.feeds.items():
                flows_by_node[node] += flows

        for node, flows in flows_by_node.items():
            self.balances[node] = self.constrain(flows, 0.0, 0.0)

    def ledgers_at(self, node: str) -> list[Ledger]:
        """List the assets that are connected to the node."""
        return [ledger for ledger in self.ledgers if node in ledger.feeds]

    def time_of(self, step: int | np.integer) -> str:
        """Format the step's start for a message."""
        return f"{self.series.index[step]:%Y-%m-%d %H:%M}"


class SizedBuilder:
    """Multiplies every bound written through it by a size variable, which is how any asset can be sized."""

    def __init__(self, outer: Builder, size: int, max_units: float) -> None:
        self._outer = outer
        self._size = size
        self._max_units = max_units

    def _size_times(self, count: int, factor: Values) -> Term:
        """Make a term of the size times the factor, for so many rows."""
        return Term(np.full(count, self._size), factor)

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        """Add variables between the bounds times the size."""
        lowest = np.minimum(lower, 0) * self._max_units
        highest = np.maximum(upper, 0) * self._max_units
        variables = self._outer.variables(count, lowest, highest)

        # A bound of zero is the same at any size, so it needs no row.
        row_lower = np.where(np.equal(lower, 0), -np.inf, lower)
        row_upper = np.where(np.equal(upper, 0), np.inf, upper)
        self.constrain([Term(variables)], row_lower, row_upper)
        return variables

    def binaries(self, count: int) -> Ints:
        """Add variables that are either zero or the size."""
        switch = self._outer.binaries(count)
        scaled = self.variables(count, upper=1.0)
        minus_largest_if_on = Term(switch, -self._max_units)
        minus_size = self._size_times(count, -1.0)
        self._outer.constrain([Term(scaled), minus_largest_if_on], upper=0.0)  # off: zero
        self._outer.constrain([Term(scaled), minus_size, minus_largest_if_on], lower=-self._max_units)  # on: the size
        return scaled

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        """Keep the sum of the terms between the bounds times the size. Each side needs rows of its own."""
        if np.array_equal(lower, upper):
            return self._outer.constrain(self._less_bound(terms, lower), 0.0, 0.0)

        rows: Ints = np.empty(0, np.int64)
        has_lower = np.isfinite(lower)
        if has_lower.any():
            rows = self._outer.constrain(self._less_bound(terms, lower), lower=np.where(has_lower, 0.0, lower))
        has_upper = np.isfinite(upper)
        if has_upper.any():
            rows = self._outer.constrain(self._less_bound(terms, upper), upper=np.where(has_upper, 0.0, upper))
        return rows

    def _less_bound(self, terms: Sequence[Term], bound: Values) -> list[Term]:
        """Subtract the bound times the size from the terms, in the rows where the bound is finite."""
        factor = np.where(np.isfinite(bound), np.negative(bound), 0.0)
        return [*terms, self._size_times(row_count(terms), factor)]


class Scope:
    """An asset's view of the program. Flows are in MW, with one variable for each of the `steps`."""

    def __init__(self, scenario: ScenarioModel, builder: Builder, ledger: Ledger, nodes: Nodes) -> None:
        self._scenario = scenario
        self._builder = builder
        self._ledger = ledger
        self._nodes = nodes
        self.steps = len(scenario.series)
        self.step_hours = scenario.step_hours
        self.day = scenario.day  # each step's calendar day, counted from 0

    def series(self, value: float | str | Scaled) -> Floats:
        """Look up the value in each step, from a number or a series' name. A missing value is refused."""
        if isinstance(value, int | float):
            return np.full(self.steps, float(value))

        scaled = Scaled(series=value) if isinstance(value, str) else value
        table = self._scenario.series
        if scaled.series not in table:
            raise InputError(unknown_name("series", scaled.series, map(str, table.columns)), code="unknown_series")

        values: Floats = table[scaled.series].to_numpy(dtype=float) * scaled.factor
        is_missing = ~np.isfinite(values)
        if is_missing.any():
            raise InputError(
                f"the series {scaled.series!r} has no value at {self.time_of(is_missing.argmax())}.",
                "Fill it, or shorten the span.",
                code="gap_in_series",
            )
        return values

    def time_of(self, step: int | np.integer) -> str:
        """Format the step's start for a message."""
        return self._scenario.time_of(step)

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        """Add so many variables, each between the bounds, and return their numbers."""
        is_crossed = np.broadcast_to(np.greater(lower, upper), count)
        if is_crossed.any():
            when = f" at {self.time_of(is_crossed.argmax())}" if count == self.steps else ""
            raise InputError(
                f"its lowest flow is above its highest{when}.",
                "Check its limits and their signs.",
                code="crossed_limits",
            )
        with self._recording_rows():
            return self._builder.variables(count, lower, upper)

    def binaries(self, count: int) -> Ints:
        """Add so many on-off variables, and return their numbers."""
        with self._recording_rows():
            return self._builder.binaries(count)

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        """Add the rows `lower <= sum of the terms <= upper`, and return their numbers."""
        with self._recording_rows():
            return self._builder.constrain(terms, lower, upper)

    @contextmanager
    def named(self, setting: str) -> Iterator[None]:
        """Name the limits added within after a setting, for the message if they make the portfolio infeasible."""
        first = len(self._ledger.rows)
        yield
        self._ledger.rows_by_setting[setting] = self._ledger.rows[first:]

    @contextmanager
    def _recording_rows(self) -> Iterator[None]:
        """Record the rows added within as this asset's, so that a diagnosis can name it."""
        program = self._scenario.program
        first = len(program.row_lower)
        yield
        self._ledger.rows += range(first, len(program.row_lower))

    def _node(self, node: str) -> str:
        """Mark the node as used, and return its name in the outermost portfolio."""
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
        self._scenario.green_nodes[self._node(node)] = self._ledger.name

    def within(self, connect: dict[str, str]) -> "Scope":
        """Open the scope of a portfolio inside this asset. It shares only the nodes in `connect`."""
        outside = {inner: self._node(outer) for inner, outer in connect.items()}
        prefix = f"{self._ledger.name}." if self._ledger.name else ""
        return Scope(self._scenario, self._builder, self._ledger, Nodes(outside, prefix))

    def check_connections(self) -> None:
        """Refuse a connection to an inner node that no asset uses."""
        if self._scenario.left_out:  # the asset that is left out may be the one that uses it
            return
        for inner in self._nodes.outside:
            if inner not in self._nodes.used:
                problem = unknown_name("node", inner, sorted(self._nodes.used))
                raise InputError(problem, code="unknown_node", places=("connect",))

    def leaves_out(self, name: str) -> bool:
        """Check whether the portfolio is being solved without this asset of it."""
        return self._nodes.prefix + name == self._scenario.left_out

    def child(self, name: str, is_green: bool) -> "Scope":
        """Open the scope of one asset in this portfolio."""
        ledger = Ledger(self._nodes.prefix + name, is_green)
        self._scenario.ledgers.append(ledger)
        return Scope(self._scenario, self._builder, ledger, self._nodes)

    def sized(self, min_units: float, max_units: float, eur_per_unit_hour: float) -> "Scope":
        """Add a size and its fixed cost, and return a scope in which every limit is multiplied by that size."""
        size = self.variables(1, min_units, max_units)
        ledger = self._ledger
        ledger.size = int(size[0])
        ledger.fixed_eur_per_unit = eur_per_unit_hour * self.steps * self.step_hours
        self.pay_each(size, ledger.fixed_eur_per_unit)
        return Scope(self._scenario, SizedBuilder(self._builder, ledger.size, max_units), ledger, self._nodes)
