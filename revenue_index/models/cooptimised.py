"""Energy, FCR and aFRR in one linear program.

After the write-up of thibault-charbonnier/arbitrage-reserve-cooptimization.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.config.base import Fraction, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.models.common import (
    GridBattery,
    add_battery,
    check_not_negative,
    price_array,
    product_hours,
    whole_steps,
)
from revenue_index.names import choose
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.search_limit import limit_warnings
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import StorageModel, burning_pays, limit_charging, solve_one_way

RESERVES = ("fcr", "afrr_up", "afrr_down")
ENERGY_COLUMN = "energy_eur_per_mwh"
RESERVE_COLUMNS = {reserve: f"{reserve}_eur_per_mw_h" for reserve in RESERVES}
PRICE_COLUMNS = (ENERGY_COLUMN, *RESERVE_COLUMNS.values())
Strategy = Literal["arbitrage", "reserve", "both"]
# For each strategy, which of the price columns the optimiser sees (1), and which it takes as zero (0).
_PRICES_SEEN = {"arbitrage": [1, 0, 0, 0], "reserve": [0, 1, 1, 1], "both": [1, 1, 1, 1]}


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

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return a warning if the search stopped at its limit on any day."""
        stopped = self.daily[self.daily["gap_eur"] > 0]
        return limit_warnings(stopped["gap_eur"].sum(), stopped["objective_eur"].sum())


class _DayProgram:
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
        self._battery = battery
        self._rules = rules
        self._program = Program()

        self._fcr = self._add_reserve(block, rules.max_fcr_mw)
        self._afrr_up = self._add_reserve(block, rules.max_afrr_mw)
        self._afrr_down = self._add_reserve(block, rules.max_afrr_mw)
        self._called_up = self._add_calls(self._afrr_up)
        self._called_down = self._add_calls(self._afrr_down)
        self._model = self._add_storage(trading, product, step_hours)

        self._share_power(self._model.discharge, battery.delivery_mw, self._afrr_up)
        self._hold_through_products(self._model.discharge, product)
        self._share_power(self._model.charge, battery.power_mw, self._afrr_down)
        self._hold_through_products(self._model.charge, product)
        self._keep_buffers(block)

        self._solver = Solver(self._program, presolve="off")
        self._flows = {
            "charge": Term(self._model.charge),
            "discharge": Term(self._model.discharge),
            "called_up": self._called_up,
            "called_down": self._called_down,
            "fcr": Term(self._fcr),
            "afrr_up": Term(self._afrr_up),
            "afrr_down": Term(self._afrr_down),
        }

    def _add_reserve(self, block: Ints, max_mw: float | None) -> Ints:
        """Add a variable for the MW sold in each block, and return the one that applies in each step."""
        by_block = self._program.variables(block[-1] + 1, upper=np.inf if max_mw is None else max_mw)
        return by_block[block]

    def _add_calls(self, afrr: Ints) -> Term:
        """Add the MW that are called in each step, of the aFRR sold in one direction."""
        ratio = self._rules.activation_ratio
        if self._rules.activation == "step":
            return Term(afrr, ratio)

        # The optimiser chooses the steps, and only the day's sum must be the given share.
        called = Term(self._program.variables(len(afrr)))
        self._program.constrain([called, Term(afrr, -1.0)], upper=0.0)
        self._program.constrain([called.total(), Term(afrr, -ratio).total()], 0.0, 0.0)
        return called

    def _add_storage(self, trading: GridBattery, product: Ints, step_hours: float) -> StorageModel:
        """Add the battery, whose level moves with its trades and with the calls of aFRR."""
        battery = self._battery
        stored = Term(self._called_down.variables, self._called_down.factor * step_hours * battery.efficiency)
        drawn = Term(self._called_up.variables, -self._called_up.factor * step_hours / battery.efficiency)
        model = add_battery(
            self._program,
            trading,
            hours=np.full(len(product), step_hours),
            end_mwh=(battery.start_mwh, trading.top_mwh),
            inflows=[stored, drawn],
            traded_hours=product_hours(product, step_hours)[product],
        )
        if battery.cycles_per_day:
            limit_charging(self._program, model, battery.cycles_per_day * battery.energy_mwh, also=[stored])
        return model

    def _share_power(self, flow: Ints, max_flow_mw: float, afrr: Ints) -> None:
        """Make trading, aFRR and FCR share the battery's power in one direction."""
        headroom_mw = self._rules.headroom_mw or max_flow_mw
        uses = [Term(flow, headroom_mw / max_flow_mw), Term(afrr), Term(self._fcr, self._rules.fcr_power_factor)]
        self._program.constrain(uses, upper=headroom_mw)

    def _hold_through_products(self, flow: Ints, product: Ints) -> None:
        """Keep the traded power the same in all steps of an energy product."""
        continued = np.flatnonzero(np.diff(product) == 0)  # the steps whose product goes on in the next step
        self._program.constrain([Term(flow[continued]), Term(flow[continued + 1], -1.0)], 0.0, 0.0)

    def _keep_buffers(self, block: Ints) -> None:
        """Keep energy and free room for the reserves at each step's start, and at the end of each block."""
        rules = self._rules
        steps = np.arange(len(block))
        level = self._model.level[steps]
        if rules.block_hours:
            last_steps = np.flatnonzero(np.diff(block, append=-1))
            level = np.append(level, self._model.level[last_steps + 1])
            steps = np.append(steps, last_steps)

        fcr_buffer = Term(self._fcr[steps], rules.fcr_buffer_hours)
        up_buffer = Term(self._afrr_up[steps], rules.afrr_buffer_hours)
        down_buffer = Term(self._afrr_down[steps], rules.afrr_buffer_hours)
        self._program.constrain([Term(level, -1.0), fcr_buffer, up_buffer], upper=-self._battery.min_mwh)
        self._program.constrain([Term(level), fcr_buffer, down_buffer], upper=self._battery.top_mwh)

    def solve(self, gains: dict[str, Floats], start_mwh: float) -> tuple[dict[str, Floats], float]:
        """Find the day's best schedule, by column, and its gap, given what one MW of each flow gains in each step."""
        program = self._solver.program
        first_level = self._model.level[0]
        program.lower[first_level] = start_mwh
        program.upper[first_level] = start_mwh
        program.gain[:] = 0.0
        for name, term in self._flows.items():
            np.add.at(program.gain, term.variables, term.factor * gains[name])

        tempting = burning_pays(-gains["charge"], gains["discharge"], self._battery.efficiency**2, 0.0)
        solution = solve_one_way(self._solver, self._model, tempting)
        values = solution.values

        # Adding zero turns -0.0 into 0.0.
        schedule = {f"{name}_mw": values[term.variables] * term.factor + 0.0 for name, term in self._flows.items()}
        schedule["level_mwh"] = values[self._model.level[1:]]
        return schedule, solution.gap


def _number_runs(labels: Ints) -> Ints:
    """Number the runs of equal labels from 0, and give each step its run's number."""
    starts_new_run = np.append(False, labels[1:] != labels[:-1])
    return np.cumsum(starts_new_run)


def _blocks(wall_s: Ints, block_hours: float | None) -> Ints:
    """Number the reserve blocks of one day's steps, by the local clock. Without blocks, each step is one."""
    if not block_hours:
        return np.arange(len(wall_s))
    since_midnight_s = wall_s % calendar.DAY_S
    return _number_runs(since_midnight_s // round(block_hours * calendar.HOUR_S))


def _gains(prices: Floats, rules: ReserveRules, throughput_eur_per_mwh: float, step_hours: float) -> dict[str, Floats]:
    """Compute the EUR that one MW of each flow gains in each step. `prices` has the `PRICE_COLUMNS`."""
    energy, fcr, afrr_up, afrr_down = prices.T
    per_hour = {
        "charge": -energy - throughput_eur_per_mwh,
        "discharge": energy - throughput_eur_per_mwh,
        "called_up": energy,
        "called_down": -energy,
        "fcr": fcr - rules.holding_eur_per_mw_h,
        "afrr_up": afrr_up - rules.holding_eur_per_mw_h,
        "afrr_down": afrr_down - rules.holding_eur_per_mw_h,
    }
    return {name: step_hours * gain for name, gain in per_hour.items()}


def _price_table(prices: pd.DataFrame) -> Floats:
    """Check the prices, and put them into an array with the `PRICE_COLUMNS`. A missing reserve pays zero."""
    if not isinstance(prices, pd.DataFrame) or not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError(
            f"give the prices as a DataFrame indexed by time, with columns from {', '.join(PRICE_COLUMNS)}.",
            code="not_indexed_by_time",
        )
    choose("price column", list(prices.columns), PRICE_COLUMNS)
    if ENERGY_COLUMN not in prices:
        raise InputError(f"the prices need the column {ENERGY_COLUMN}.", code="no_energy_prices")

    zeros = np.zeros(len(prices))
    return np.column_stack([price_array(name, prices.get(name, zeros)) for name in PRICE_COLUMNS])


def _check_spacing(times: pd.DatetimeIndex, day: Ints, step_hours: float) -> None:
    """Refuse rows that are out of order, and gaps within a day. Whole days may be missing."""
    apart_s = np.diff(times.as_unit("s").asi8)
    is_same_day = np.diff(day) == 0
    is_uneven = np.where(is_same_day, apart_s != round(step_hours * calendar.HOUR_S), apart_s <= 0)
    if is_uneven.any():
        raise InputError(
            f"{times[is_uneven.argmax() + 1]} is not step_hours ({step_hours:g}) after the row before it.",
            "Sort the rows, and give every step of a day.",
            code="uneven_steps",
        )


def _product_labels(products: ArrayLike | None, rows: int) -> Ints:
    """Check that each row has one product label. By default, each row is a product."""
    labels = np.arange(rows) if products is None else np.asarray(products)
    if labels.shape != (rows,):
        raise InputError(
            f"products has {labels.size} labels, but the prices have {rows} rows.",
            "Give one for each.",
            code="wrong_label_count",
        )
    return labels


def _money_by_step(
    schedule: dict[str, Floats], prices: Floats, rules: ReserveRules, throughput_eur_per_mwh: float, step_hours: float
) -> dict[str, Floats]:
    """Compute the schedule's revenue and costs at the true prices, whichever of them the strategy saw."""
    energy_price = prices[:, 0]
    reserve_prices = prices[:, 1:]
    delivered_mw = (
        schedule["discharge_mw"] - schedule["charge_mw"] + schedule["called_up_mw"] - schedule["called_down_mw"]
    )
    traded_mw = schedule["charge_mw"] + schedule["discharge_mw"]
    held_mw = np.column_stack([schedule[f"{reserve}_mw"] for reserve in RESERVES])
    cost_eur_per_h = throughput_eur_per_mwh * traded_mw + rules.holding_eur_per_mw_h * held_mw.sum(axis=1)
    return {
        "energy_eur": step_hours * energy_price * delivered_mw,
        "capacity_eur": step_hours * (reserve_prices * held_mw).sum(axis=1),
        "cost_eur": step_hours * cost_eur_per_h,
    }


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
    `objective_eur`, the tables `daily` and `schedule`, and `warnings`.

    Examples
    --------
    >>> times = pd.date_range("2025-01-15", periods=2, freq="2h")
    >>> prices = pd.DataFrame({"energy_eur_per_mwh": [50, 52], "fcr_eur_per_mw_h": 10}, times)
    >>> solve_cooptimised(prices, GridBattery(energy_mwh=8, power_mw=3, start_mwh=4), step_hours=2).objective_eur
    120.0
    """
    rules = rules or ReserveRules()
    choose("strategy", strategy, tuple(_PRICES_SEEN))
    check_not_negative("throughput_eur_per_mwh", throughput_eur_per_mwh)
    whole_steps("block_hours", rules.block_hours or step_hours, step_hours)
    table = _price_table(prices)
    wall_s = prices.index.tz_localize(None).as_unit("s").asi8  # on the local clock
    day = wall_s // calendar.DAY_S
    _check_spacing(prices.index, day, step_hours)
    labels = _product_labels(products, len(table))

    gains = _gains(table * _PRICES_SEEN[strategy], rules, throughput_eur_per_mwh, step_hours)
    first_steps = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    programs: dict[bytes, _DayProgram] = {}
    day_schedules: list[dict[str, Floats]] = []
    starts_mwh = []
    gaps_eur = []
    for first, end in pairwise([*first_steps, len(day)]):
        block = _blocks(wall_s[first:end], rules.block_hours)
        product = _number_runs(labels[first:end])
        layout = block.tobytes() + product.tobytes()
        if layout not in programs:
            programs[layout] = _DayProgram(battery, rules, block, step_hours, product, trading or battery)

        start_mwh = battery.start_mwh
        follows_last_day = first > 0 and day[first] == day[first - 1] + 1
        if link_days and follows_last_day:
            start_mwh = float(day_schedules[-1]["level_mwh"][-1])
        starts_mwh.append(start_mwh)

        day_gains = {name: gain[first:end] for name, gain in gains.items()}
        day_schedule, gap_eur = programs[layout].solve(day_gains, start_mwh)
        day_schedules.append(day_schedule)
        gaps_eur.append(gap_eur)

    schedule = {column: np.concatenate([part[column] for part in day_schedules]) for column in day_schedules[0]}
    by_step = {
        "objective_eur": sum(gain * schedule[f"{name}_mw"] for name, gain in gains.items()),
        **_money_by_step(schedule, table, rules, throughput_eur_per_mwh, step_hours),
        "charged_mwh": step_hours * battery.efficiency * (schedule["charge_mw"] + schedule["called_down_mw"]),
    }
    daily = pd.DataFrame({"day": (day[first_steps] * calendar.DAY_S).astype("datetime64[s]"), "start_mwh": starts_mwh})
    for column, values in by_step.items():
        daily[column] = np.add.reduceat(values, first_steps)
    daily["gap_eur"] = gaps_eur
    return CooptimisedResult(daily, pd.DataFrame(schedule, index=prices.index))
