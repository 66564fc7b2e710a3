"""The basic kinds of asset. A new kind is a subclass of `Asset` with its settings and a `build` method."""

import math
from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, model_validator

from revenue_index.arrays import Floats, Ints
from revenue_index.config.base import Fraction, Model, Name, NotNegative, Number, Positive
from revenue_index.errors import shown
from revenue_index.optimise.program import Term
from revenue_index.optimise.storage import add_storage, forbid_both, limit_charging
from revenue_index.portfolio.scope import Scaled, Scope


def _profile(value: object) -> object:
    """Read a setting as a number, a series' name or a scaled series, or refuse it."""
    if isinstance(value, dict):
        return Scaled(**value)
    if isinstance(value, str | Scaled):
        return value
    if isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ValueError(
        f'is {shown(value)}, but should be a number, the name of a series, or {{ series = "name", factor = 2 }}.'
    )


# A number, the name of a series, or a series times a factor.
Profile = Annotated[float | str | Scaled, PlainValidator(_profile)]
OneWayEfficiency = Annotated[Fraction, Field(gt=0)]


class Sizing(Model):
    """Lets the optimiser choose a number of units, which multiplies all of the asset's limits.

    Parameters
    ----------
    max_units, min_units : the range to choose from. Fractions are allowed.
    eur_per_unit_hour : the fixed cost of one unit, for each hour of the span [EUR/h].

    Examples
    --------
    >>> sizing = Sizing(max_units=50, eur_per_unit_hour=80_000 / 8760)
    """

    max_units: Positive
    min_units: NotNegative = 0.0
    eur_per_unit_hour: NotNegative = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_units > self.max_units:
            raise ValueError("min_units should not be above max_units.")
        return self


class Asset(Model):
    """The base of all assets. In a file, `kind` is the class's name in lower case with underscores.

    Every asset takes a `Sizing` as `sizing`. An argument marked * is a `Profile`: a number, the name of a series,
    or `{"series": "sun", "factor": 20}`. The manual's reference on portfolios shows a new kind.
    """

    sizing: Sizing | None = None

    @abstractmethod
    def build(self, scope: Scope) -> None:
        """Add the asset's variables, limits, flows into nodes, and costs."""

    @property
    def is_green(self) -> bool:
        """Return whether energy that starts at this asset may count as green."""
        return False


class _AssetWithTotals(Asset):
    """An asset whose energy over the whole span may be limited."""

    min_total_mwh: Number | None = None
    max_total_mwh: Number | None = None

    def _limit_total(self, scope: Scope, flow: Ints) -> None:
        """Keep the flow's sum over the whole span within the totals."""
        if self.min_total_mwh is not None:
            scope.constrain([Term(flow, scope.step_hours).total()], lower=self.min_total_mwh)
        if self.max_total_mwh is not None:
            scope.constrain([Term(flow, scope.step_hours).total()], upper=self.max_total_mwh)


def _limit_ramp(scope: Scope, flow: list[Term], max_mw_per_minute: float | None) -> None:
    """Limit the flow's change from each step to the next to the ramp times a step's minutes."""
    if max_mw_per_minute is None:
        return

    later = [Term(term.variables[1:], term.factor) for term in flow]
    earlier = [Term(term.variables[:-1], -term.factor) for term in flow]
    max_change_mw = max_mw_per_minute * 60 * scope.step_hours
    with scope.named("max_ramp_mw_per_minute"):
        scope.constrain([*later, *earlier], -max_change_mw, max_change_mw)


def _upper_bound_mw(scope: Scope, max_mw: Profile | None) -> Floats | float:
    """Look up the limit in each step, which is infinite if none is given."""
    return np.inf if max_mw is None else scope.series(max_mw)


class Contract(_AssetWithTotals):
    """A market, a load or a renewable profile: a flow into the node at a price. A negative flow is a sale or a load.

    Parameters
    ----------
    node : where it delivers.
    min_mw*, max_mw* : the range of the flow [MW]. By default from zero, without limit.
    fixed_mw* : a flow that must be taken [MW], in place of a range.
    price_eur_per_mwh* : paid for a flow into the node, and earned for one out of it [EUR/MWh].
    fee_eur_per_mwh : paid in both directions [EUR/MWh].
    green : its energy counts for a `GreenSupply`.
    min_total_mwh, max_total_mwh : limits on the flow summed over the whole span [MWh].

    Examples
    --------
    >>> market = Contract(node="grid", min_mw=-10, max_mw=10, price_eur_per_mwh="price")
    """

    node: Name
    min_mw: Profile = 0.0
    max_mw: Profile | None = None
    fixed_mw: Profile | None = None
    price_eur_per_mwh: Profile = 0.0
    fee_eur_per_mwh: NotNegative = 0.0
    green: StrictBool = False

    @model_validator(mode="after")
    def _fixed_or_free(self) -> Self:
        if self.fixed_mw is not None and (self.min_mw != 0 or self.max_mw is not None):
            raise ValueError("fixed_mw is given beside min_mw or max_mw. Keep one or the other.")
        return self

    @property
    def is_green(self) -> bool:
        return self.green

    def build(self, scope: Scope) -> None:
        lowest = self.min_mw if self.fixed_mw is None else self.fixed_mw
        highest = self.max_mw if self.fixed_mw is None else self.fixed_mw
        flow = scope.variables(scope.steps, scope.series(lowest), _upper_bound_mw(scope, highest))
        scope.feed(self.node, flow)
        scope.pay(flow, scope.series(self.price_eur_per_mwh))

        if self.fee_eur_per_mwh:
            absolute_flow = scope.variables(scope.steps)
            scope.constrain([Term(absolute_flow), Term(flow)], lower=0.0)
            scope.constrain([Term(absolute_flow), Term(flow, -1.0)], lower=0.0)
            scope.pay(absolute_flow, self.fee_eur_per_mwh)
        self._limit_total(scope, flow)


class Storage(Asset):
    """A battery or another store. Power and costs are measured at the node.

    Parameters
    ----------
    node : where it charges and discharges.
    energy_mwh : its capacity [MWh].
    charge_mw, discharge_mw : the most that it takes and gives [MW].
    charge_efficiency, discharge_efficiency : each one way [0 to 1].
    start_mwh, end_mwh : its first and last level [MWh]. By default it starts empty, and ends as it began.
    charge_cost_eur_per_mwh*, discharge_cost_eur_per_mwh* : such as fees or wear [EUR/MWh].
    cycles_per_day : limits the energy that reaches the cells on each day, in multiples of `energy_mwh`.
    exclusive : it never charges and discharges in one step.
    daily : it is at `end_mwh` every midnight.
    max_ramp_mw_per_minute : how far its net flow may change from one step to the next, for each minute of a
        step [MW/min]. The first step is free. By default no limit.

    Examples
    --------
    >>> battery = Storage(node="site", energy_mwh=20, charge_mw=10, discharge_mw=10, max_ramp_mw_per_minute=0.5)
    """

    node: Name
    energy_mwh: Positive
    charge_mw: NotNegative
    discharge_mw: NotNegative
    charge_efficiency: OneWayEfficiency = 1.0
    discharge_efficiency: OneWayEfficiency = 1.0
    start_mwh: NotNegative = 0.0
    end_mwh: NotNegative | None = None
    charge_cost_eur_per_mwh: Profile = 0.0
    discharge_cost_eur_per_mwh: Profile = 0.0
    cycles_per_day: Positive | None = None
    exclusive: StrictBool = False
    daily: StrictBool = False
    max_ramp_mw_per_minute: NotNegative | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if max(self.start_mwh, self.end_mwh or 0) > self.energy_mwh:
            raise ValueError("start_mwh and end_mwh should not be above energy_mwh.")
        return self

    @property
    def is_green(self) -> bool:
        return True  # it only gives back what its node gave it

    def build(self, scope: Scope) -> None:
        end_mwh = self.start_mwh if self.end_mwh is None else self.end_mwh
        ends_a_day = np.diff(scope.day, append=-1) != 0
        is_pinned = ends_a_day & self.daily
        model = add_storage(
            scope,
            np.full(scope.steps, scope.step_hours),
            charge_mw=self.charge_mw,
            discharge_mw=self.discharge_mw,
            low_mwh=np.where(is_pinned, end_mwh, 0.0),
            high_mwh=np.where(is_pinned, end_mwh, self.energy_mwh),
            start_mwh=self.start_mwh,
            end_mwh=(end_mwh, end_mwh),
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
        )

        if self.cycles_per_day:
            limit_charging(scope, model, self.cycles_per_day * self.energy_mwh, scope.day)
        if self.exclusive:
            forbid_both(scope, model)
        _limit_ramp(scope, [Term(model.discharge), Term(model.charge, -1.0)], self.max_ramp_mw_per_minute)

        scope.feed(self.node, model.charge, -1.0)
        scope.feed(self.node, model.discharge)
        scope.pay(model.charge, scope.series(self.charge_cost_eur_per_mwh))
        scope.pay(model.discharge, scope.series(self.discharge_cost_eur_per_mwh))
        scope.show("level_mwh", model.level[1:])


class Link(_AssetWithTotals):
    """A one-way connection. Its limits and cost apply to what leaves the source.

    Parameters
    ----------
    source, sink : the nodes that it leads from and to.
    max_mw* : its capacity [MW]. By default no limit.
    efficiency : the share that arrives [0 to 1].
    cost_eur_per_mwh* : such as a grid fee [EUR/MWh].
    max_ramp_mw_per_minute : how far its flow may change from one step to the next, for each minute of a
        step [MW/min]. The first step is free. By default no limit.
    min_total_mwh, max_total_mwh : limits on the flow summed over the whole span [MWh].

    Examples
    --------
    >>> export = Link(source="site", sink="grid", max_mw=10, efficiency=0.99)
    """

    source: Name
    sink: Name
    max_mw: Profile | None = None
    efficiency: OneWayEfficiency = 1.0
    cost_eur_per_mwh: Profile = 0.0
    max_ramp_mw_per_minute: NotNegative | None = None

    def build(self, scope: Scope) -> None:
        flow = scope.variables(scope.steps, upper=_upper_bound_mw(scope, self.max_mw))
        _limit_ramp(scope, [Term(flow)], self.max_ramp_mw_per_minute)
        scope.feed(self.source, flow, -1.0)
        scope.feed(self.sink, flow, self.efficiency)
        scope.pay(flow, scope.series(self.cost_eur_per_mwh))
        self._limit_total(scope, flow)


class Converter(_AssetWithTotals):
    """Turns commodities into others at fixed ratios: each node receives `mwh_per_unit` times the flow.

    Parameters
    ----------
    mwh_per_unit* : by node [MWh/MWh]. A negative ratio draws from the node.
    max_mw* : the highest flow [MW]. By default no limit.
    cost_eur_per_mwh* : on the flow [EUR/MWh].
    min_total_mwh, max_total_mwh : limits on the flow summed over the whole span [MWh].

    Examples
    --------
    >>> boiler = Converter(mwh_per_unit={"gas": -1, "heat": 0.9}, max_mw=5)
    """

    mwh_per_unit: Annotated[dict[Name, Profile], Field(min_length=1)]
    max_mw: Profile | None = None
    cost_eur_per_mwh: Profile = 0.0

    def build(self, scope: Scope) -> None:
        flow = scope.variables(scope.steps, upper=_upper_bound_mw(scope, self.max_mw))
        for node, ratio in self.mwh_per_unit.items():
            scope.feed(node, flow, scope.series(ratio))
        scope.pay(flow, scope.series(self.cost_eur_per_mwh))
        self._limit_total(scope, flow)
