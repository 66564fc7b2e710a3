"""A plant for heat and power, with on-off decisions."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from revenue_index.arrays import Ints
from revenue_index.config.base import Name, NotNegative, Positive
from revenue_index.optimise.program import Term
from revenue_index.portfolio.assets import Asset, OneWayEfficiency
from revenue_index.portfolio.scope import Scope

_ROUNDING_STEPS = 1e-9  # so that a float's error does not round a whole number of steps up


class Chp(Asset):
    """Combined heat and power. Its load is power plus `power_loss_per_heat` times heat. It is off before the start.

    Parameters
    ----------
    power_node, heat_node, fuel_node : where it delivers and draws.
    min_mw, max_mw : the range of its load while it runs [MW].
    fuel_efficiency : load for each MW of fuel [0 to 1].
    max_heat_per_power : the most heat for each MW of power [MW/MW].
    power_loss_per_heat : the power that each MW of heat costs [MW/MW].
    start_cost_eur : for each start [EUR].
    min_run_hours : how long it runs once started [h], rounded up to whole steps.

    Examples
    --------
    >>> nodes = {"power_node": "grid", "heat_node": "town", "fuel_node": "gas"}
    >>> plant = Chp(**nodes, min_mw=4, max_mw=10, fuel_efficiency=0.4, max_heat_per_power=1.2, min_run_hours=3)
    """

    power_node: Name
    heat_node: Name
    fuel_node: Name
    max_mw: Positive
    fuel_efficiency: OneWayEfficiency
    max_heat_per_power: NotNegative
    min_mw: NotNegative = 0.0
    power_loss_per_heat: NotNegative = 0.0
    start_cost_eur: NotNegative = 0.0
    min_run_hours: NotNegative = 0.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError("min_mw should not be above max_mw.")
        return self

    def build(self, scope: Scope) -> None:
        power = scope.variables(scope.steps)
        heat = scope.variables(scope.steps)
        starts = scope.variables(scope.steps)
        running = scope.binaries(scope.steps)

        load = [Term(power), Term(heat, self.power_loss_per_heat)]
        scope.constrain([*load, Term(running, -self.max_mw)], upper=0.0)
        scope.constrain([*load, Term(running, -self.min_mw)], lower=0.0)
        scope.constrain([Term(heat), Term(power, -self.max_heat_per_power)], upper=0.0)
        self._link_starts(scope, starts, running)

        scope.feed(self.power_node, power)
        scope.feed(self.heat_node, heat)
        for term in load:
            scope.feed(self.fuel_node, term.variables, -term.factor / self.fuel_efficiency)
        scope.pay_each(starts, self.start_cost_eur)
        scope.show("running", running)

    def _link_starts(self, scope: Scope, starts: Ints, running: Ints) -> None:
        """Count a start wherever it begins to run, and keep it running for `min_run_hours` after each."""
        step = np.arange(scope.steps)
        ran_before = Term(running[:-1], rows=step[1:])
        scope.constrain([Term(starts), Term(running, -1.0), ran_before], lower=0.0)

        min_run_steps = math.ceil(self.min_run_hours / scope.step_hours - _ROUNDING_STEPS)
        run_steps = min(max(1, min_run_steps), scope.steps)
        recent_starts = [Term(starts[: scope.steps - ago], rows=step[ago:]) for ago in range(run_steps)]
        scope.constrain([*recent_starts, Term(running, -1.0)], upper=0.0)
