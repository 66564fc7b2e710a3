"""Energy, FCR and aFRR in one linear program.

After the write-up of thibault-charbonnier/arbitrage-reserve-cooptimization.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.config.base import Fraction, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.models.common import GridBattery, add_battery, check_range, price_array, product_hours, whole_steps
from revenue_index.names import choose
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import burning_pays, limit_charging, solve_one_way

RESERVES = ("fcr", "afrr_up", "afrr_down")
PRICE_COLUMNS = ("energy_eur_per_mwh", *(f"{reserve}_eur_per_mw_h" for reserve in RESERVES))
Strategy = Literal["arbitrage", "reserve", "both"]


class ReserveRules(Model):
    """How reserves use the battery.

    Parameters
    ----------
    fcr_buffer_hours, afrr_buffer_hours : the energy and the free room that each MW sold keeps [h].
    fcr_power_factor : the headroom that each MW of FCR takes [MW/MW].
    activation_ratio : the share of the aFRR that is called [0 to 1].
    activation : "step" calls that share in every step, and "day" at freely chosen steps of the day.
    block_hours : how long a bid is held [h], 4 in Germany. By default it may change every step.
    holding_eur_per_mw_h : a cost on all reserves sold [EUR/MW/h].
    headroom_mw : the reserve that would take all of the battery's power [MW]. By default its power at the grid.
    max_fcr_mw, max_afrr_mw : the most that is sold, for aFRR in each direction [MW]. By default no limit.

    Examples
    --------
    >>> ReserveRules(block_hours=4, fcr_power_factor=1.25, afrr_buffer_hours=1).fcr_buffer_hours
    0.25
    """

    fcr_buffer_hours: NotNegative = 0.25
    afrr_buffer_hours: NotNegative = 0.25
    fcr_power_factor: Positive = 1.0
    activation_ratio: Fraction = 0.0
    activation: Literal["step", "day"] = "step"
    block_hours: Positive | None = None
    holding_eur_per_mw_h: NotNegative = 0.0
    headroom_mw: Positive | None = None
    max_fcr_mw: NotNegative | None = None
    max_afrr_mw: NotNegative | None = None


@dataclass(frozen=True, eq=False)
class CooptimisedResult:
    daily: pd.DataFrame  # the objective, and the schedule's revenue and costs at the true prices
    schedule: pd.DataFrame  # by step, in MW, with the level at the step's end

    @property
    def objective_eur(self) -> float:
        """Return the optimised value of all days together."""
        return float(self.daily["objective_eur"].sum())


class _Day:
    """The program for all days with the same steps, blocks and energy products."""

    def __init__(
        self,
        battery: GridBattery,
        rules: ReserveRules,
        block: Ints,
        step_hours: float,
        product: Ints,
        trading: GridBattery,
    ) -> None:
        steps, eta = len(block), battery.efficiency
        program = Program()
        highest = (rules.max_fcr_mw, rules.max_afrr_mw, rules.max_afrr_mw)
        fcr, up, down = (program.variables(block[-1] + 1, upper=np.inf if mw is None else mw)[block] for mw in highest)
        called_up, called_down = _calls(program, rules, up, down)
        stored = Term(called_down.variables, called_down.factor * step_hours * eta)
        drawn = Term(called_up.variables, -called_up.factor * step_hours / eta)
        hours, traded_hours = np.full(steps, step_hours), product_hours(product, step_hours)[product]
        end_mwh = (battery.start_mwh, trading.top_mwh)
        model = add_battery(program, trading, hours, end_mwh, [stored, drawn], traded_hours)
        if battery.cycles_per_day:
            limit_charging(program, model, battery.cycles_per_day * battery.energy_mwh, also=[stored])

        goes_on = np.flatnonzero(np.diff(product) == 0)  # the next step is in the same product
        for flow, flow_mw, afrr in ((model.discharge, battery.delivery_mw, up), (model.charge, battery.power_mw, down)):
            headroom_mw = rules.headroom_mw or flow_mw
            terms = [Term(flow, headroom_mw / flow_mw), Term(afrr), Term(fcr, rules.fcr_power_factor)]
            program.constrain(terms, upper=headroom_mw)
            program.constrain([Term(flow[goes_on]), Term(flow[goes_on + 1], -1.0)], 0.0, 0.0)

        # Buffers hold at each step's start. A bid held over a block needs them at the block's end too.
        step = np.arange(steps)
        block_ends = step[np.diff(block, append=-1) != 0] if rules.block_hours else step[:0]
        level, holder = model.level[np.append(step, block_ends + 1)], np.append(step, block_ends)
        for afrr, sign, bound_mwh in ((up, -1.0, -battery.min_mwh), (down, 1.0, battery.top_mwh)):
            buffers = [Term(fcr[holder], rules.fcr_buffer_hours), Term(afrr[holder], rules.afrr_buffer_hours)]
            program.constrain([Term(level, sign), *buffers], upper=bound_mwh)

        self.model, self.solver = model, Solver(program, presolve="off")
        flows = (Term(model.charge), Term(model.discharge), called_up, called_down, Term(fcr), Term(up), Term(down))
        self.flows = dict(zip(("charge", "discharge", "called_up", "called_down", *RESERVES), flows, strict=True))

    def solve(self, gains: dict[str, Floats], start_mwh: float, round_trip: float) -> dict[str, Floats]:
        """Return the best MW of each flow, given what one MW of it gains in each step."""
        program, model = self.solver.program, self.model
        program.lower[model.level[0]] = program.upper[model.level[0]] = start_mwh
        program.gain[:] = 0.0
        for name, term in self.flows.items():
            np.add.at(program.gain, term.variables, term.factor * gains[name])
        tempting = burning_pays(-gains["charge"], gains["discharge"], round_trip, 0.0)
        values = solve_one_way(self.solver, model, tempting).values
        flows_mw = {name: values[term.variables] * term.factor + 0.0 for name, term in self.flows.items()}
        return flows_mw | {"level": values[model.level[1:]]}


def _calls(program: Program, rules: ReserveRules, up: Ints, down: Ints) -> tuple[Term, Term]:
    """Return the MW of aFRR that are called in each step, up and down."""
    if rules.activation == "step":
        return Term(up, rules.activation_ratio), Term(down, rules.activation_ratio)
    called_up, called_down = Term(program.variables(len(up))), Term(program.variables(len(down)))
    for called, held in ((called_up, up), (called_down, down)):
        program.constrain([called, Term(held, -1.0)], upper=0.0)
        program.constrain([called.total(), Term(held, -rules.activation_ratio).total()], 0.0, 0.0)
    return called_up, called_down


def _numbered(labels: Ints) -> Ints:
    """Return a number for each run of equal labels, counted from 0."""
    return np.cumsum(np.append(False, labels[1:] != labels[:-1]))


def _gains(prices: Floats, rules: ReserveRules, throughput_eur_per_mwh: float, step_hours: float) -> dict[str, Floats]:
    energy = prices[:, 0]
    per_hour = {
        "charge": -energy - throughput_eur_per_mwh,
        "discharge": energy - throughput_eur_per_mwh,
        "called_up": energy,
        "called_down": -energy,
        **{reserve: prices[:, column] - rules.holding_eur_per_mw_h for column, reserve in enumerate(RESERVES, 1)},
    }
    return {name: step_hours * gain for name, gain in per_hour.items()}


def _checked(prices: pd.DataFrame, step_hours: float) -> tuple[Floats, Ints]:
    """Return the price columns, with zero for a missing reserve, and each step's time on the local clock."""
    if not isinstance(prices, pd.DataFrame) or not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError(
            f"give the prices as a DataFrame indexed by time, with columns from {', '.join(PRICE_COLUMNS)}."
        )
    choose("price column", list(prices.columns), PRICE_COLUMNS)
    if PRICE_COLUMNS[0] not in prices:
        raise InputError(f"the prices need the column {PRICE_COLUMNS[0]}.")
    table = np.column_stack([price_array(name, prices.get(name, np.zeros(len(prices)))) for name in PRICE_COLUMNS])
    wall_s = prices.index.tz_localize(None).as_unit("s").asi8
    apart_s = np.diff(prices.index.as_unit("s").asi8)
    uneven = np.where(np.diff(wall_s // calendar.DAY_S) == 0, apart_s != round(step_hours * 3600), apart_s <= 0)
    if uneven.any():
        raise InputError(
            f"{prices.index[uneven.argmax() + 1]} is not step_hours ({step_hours:g}) after the row before it.",
            "Sort the rows, and give every step of a day.",
        )
    return table, wall_s


def solve_cooptimised(
    prices: pd.DataFrame,
    battery: GridBattery,
    rules: ReserveRules | None = None,
    *,
    strategy: Strategy = "both",
    step_hours: float = 0.25,
    throughput_eur_per_mwh: float = 0.0,
    link_days: bool = False,
    products: ArrayLike | None = None,
    trading: GridBattery | None = None,
) -> CooptimisedResult:
    """Share the battery among energy, FCR and aFRR up and down, one calendar day at a time.

    Each day ends at or above `battery.start_mwh`. Activated energy is settled at the energy price.

    Parameters
    ----------
    prices : indexed by each step's start, in the zone whose days and blocks count. Columns are
        `energy_eur_per_mwh` and any of `fcr_eur_per_mw_h`, `afrr_up_eur_per_mw_h` and `afrr_down_eur_per_mw_h`.
    battery : a `GridBattery`.
    rules : how reserves use it. By default `ReserveRules()`.
    strategy : "arbitrage" optimises as if reserves paid nothing, and "reserve" as if energy cost nothing.
    step_hours : the length of a row [h].
    throughput_eur_per_mwh : a cost on each MWh bought or sold in the energy market [EUR/MWh].
    link_days : start each day at the level where the day before ended.
    products : a label for each row. Neighbours with the same label are one energy product, and trade the same
        power. By default each row is a product.
    trading : the same battery with less power or a narrower range of levels, if trading may use only that part.

    Returns
    -------
    `objective_eur`, and the tables `daily` and `schedule`.

    Examples
    --------
    >>> times = pd.date_range("2025-01-15", periods=2, freq="2h")
    >>> prices = pd.DataFrame({"energy_eur_per_mwh": [50, 52], "fcr_eur_per_mw_h": 10}, times)
    >>> solve_cooptimised(prices, GridBattery(energy_mwh=8, power_mw=3, start_mwh=4), step_hours=2).objective_eur
    120.0
    """
    rules = rules or ReserveRules()
    choose("strategy", strategy, ("arbitrage", "reserve", "both"))
    check_range("throughput_eur_per_mwh", throughput_eur_per_mwh, 0)
    whole_steps("block_hours", rules.block_hours or step_hours, step_hours)
    table, wall_s = _checked(prices, step_hours)
    labels = np.arange(len(table)) if products is None else np.asarray(products)
    if labels.shape != (len(table),):
        raise InputError(
            f"products has {labels.size} labels, but the prices have {len(table)} rows.", "Give one for each."
        )
    seen = table * {"arbitrage": [1, 0, 0, 0], "reserve": [0, 1, 1, 1], "both": [1, 1, 1, 1]}[strategy]
    gains = _gains(seen, rules, throughput_eur_per_mwh, step_hours)

    day = wall_s // calendar.DAY_S
    firsts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    programs: dict[bytes, _Day] = {}
    solved: list[dict[str, Floats]] = []
    starts_mwh = []
    for first, end in zip(firsts, [*firsts[1:], len(day)], strict=True):
        block = np.arange(end - first)
        if rules.block_hours:
            block = _numbered(wall_s[first:end] % calendar.DAY_S // round(rules.block_hours * calendar.HOUR_S))
        product = _numbered(labels[first:end])
        layout = block.tobytes() + product.tobytes()
        if layout not in programs:
            programs[layout] = _Day(battery, rules, block, step_hours, product, trading or battery)
        linked = link_days and solved and day[first] == day[first - 1] + 1
        starts_mwh.append(float(solved[-1]["level"][-1]) if linked else battery.start_mwh)
        day_gains = {name: gain[first:end] for name, gain in gains.items()}
        solved.append(programs[layout].solve(day_gains, starts_mwh[-1], battery.efficiency**2))

    mw = {name: np.concatenate([each[name] for each in solved]) for name in solved[0]}
    delivered_mw = mw["discharge"] - mw["charge"] + mw["called_up"] - mw["called_down"]
    held_mw = np.column_stack([mw[reserve] for reserve in RESERVES])
    traded_mw = mw["charge"] + mw["discharge"]
    cost_eur_per_h = throughput_eur_per_mwh * traded_mw + rules.holding_eur_per_mw_h * held_mw.sum(axis=1)
    by_step = {
        "objective_eur": sum(gain * mw[name] for name, gain in gains.items()),
        "energy_eur": step_hours * table[:, 0] * delivered_mw,
        "capacity_eur": step_hours * (table[:, 1:] * held_mw).sum(axis=1),
        "cost_eur": step_hours * cost_eur_per_h,
        "charged_mwh": step_hours * battery.efficiency * (mw["charge"] + mw["called_down"]),
    }
    daily = {"day": (day[firsts] * calendar.DAY_S).astype("datetime64[s]"), "start_mwh": starts_mwh}
    return CooptimisedResult(
        pd.DataFrame(daily | {name: np.add.reduceat(values, firsts) for name, values in by_step.items()}),
        pd.DataFrame({f"{name}_mwh" if name == "level" else f"{name}_mw": mw[name] for name in mw}, index=prices.index),
    )
