"""The index and its optimum beside the field's other models, on the same days and battery."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats, containing, offsets_of
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import BY_GATE, LABELS, MARKETS, column_of, of_kind
from revenue_index.config.settings import ageing_cost_eur_per_mwh, inputs_of
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets import reserves
from revenue_index.markets.connection import Grid
from revenue_index.markets.shapes import Pass
from revenue_index.markets.valuation import capture_rate, priced_days
from revenue_index.models.common import GridBattery
from revenue_index.models.cooptimised import PRICE_COLUMNS, ReserveRules, Strategy, solve_cooptimised
from revenue_index.models.rolling import Lifetime, Market, roll
from revenue_index.models.sequential import SequentialModel
from revenue_index.parallel import Progress, map_threads
from revenue_index.prices.doubts import ALL_ZERO, doubtful_days
from revenue_index.prices.model import NO_DAYS, local_times
from revenue_index.verification.mix_optimum import optimal_mix
from revenue_index.verification.optimum import optimal_pass

FIXED_STACK = "stack, physical"
FREE_STACK = "cooptimised, no FCR"
ALL_RESERVES = "cooptimised, both"
_QUARTER_HOURS = 0.25
_HORIZON_DAYS = 3


@dataclass(frozen=True)
class _Row:
    model: str
    revenue_eur: float
    charged_mwh: float
    assumptions: str


def compare(result: Result, *, threads: int | None = None, progress: Progress | None = None) -> pd.DataFrame:
    """A row for each battery and model, over the result's days on which all of its markets have prices.

    `eur_per_mw_year` is revenue, and `net_eur_per_mw_year` is that less the index's ageing cost on the energy
    charged. A market without any prices in the span is left out, and with it the models that need it. So is a
    day on which an auction shows only zeros, since the other models would close their positions there for free.
    """
    expect(result, Result, "compute(prices)")
    spans = {
        market: np.intersect1d(result.days, priced_days(result.prices, market, result.settings))
        for market in result.markets
    }
    markets = [market for market, days in spans.items() if len(days)]
    days: Days = reduce(np.intersect1d, (spans[market] for market in markets))
    for market in set(inputs_of(markets, result.settings)) & set(of_kind("wholesale")):
        days = np.setdiff1d(days, doubtful_days(result.prices[market]).get(ALL_ZERO, NO_DAYS))
    if not len(days):
        covered = "; ".join(f"{market}: {calendar.describe_days(spans[market], 2)}" for market in markets)
        raise InputError(f"no day has prices for all markets ({covered}). Choose fewer with --market.")
    common = compute_days(result.prices, result.settings, markets, days, threads)
    tasks = [(name, job) for name in common.settings.batteries for job in _Models(common, name).jobs()]
    rows = []
    for (name, _), found in zip(tasks, map_threads(lambda task: task[1](), tasks, threads, progress), strict=True):
        battery = common.settings.batteries[name]
        per_mw_year = DAYS_PER_YEAR / len(days) / battery.power_mw
        ageing_eur_per_mwh = ageing_cost_eur_per_mwh(common.settings, battery)
        rows += [
            {
                "battery": name,
                "model": row.model,
                "days": len(days),
                "eur_per_mw_year": row.revenue_eur * per_mw_year,
                "net_eur_per_mw_year": (row.revenue_eur - ageing_eur_per_mwh * row.charged_mwh) * per_mw_year,
                "cycles_used_per_day": row.charged_mwh / battery.energy_mwh / len(days),
                "assumptions": row.assumptions,
            }
            for row in found
        ]
    return pd.DataFrame(rows)


def left_behind(comparison: pd.DataFrame) -> pd.DataFrame:
    """By battery: revenue less ageing with the stack's fixed shares, with free ones, and with FCR as well."""
    net = comparison.pivot(index="battery", columns="model", values="net_eur_per_mw_year")
    return net.reindex(comparison["battery"].unique(), columns=[FIXED_STACK, FREE_STACK, ALL_RESERVES]).dropna(
        subset=[FIXED_STACK, FREE_STACK]
    )


class _Models:
    """Each job runs one model for one battery."""

    def __init__(self, result: Result, name: str) -> None:
        self.result, self.name, self.settings = result, name, result.settings
        self.battery = result.settings.batteries[name]
        self.grid_battery = GridBattery.from_battery(self.battery)
        self.ageing_eur_per_mwh = ageing_cost_eur_per_mwh(result.settings, self.battery)
        self.prices = {
            market: result.prices[market].on(result.days) for market in inputs_of(result.markets, result.settings)
        }
        self.wholesale = [market for market in BY_GATE if market in self.prices]
        self.start_s, self.offsets = calendar.quarter_grid(result.days)

    def jobs(self) -> list[Callable[[], list[_Row]]]:
        jobs: list[Callable[[], list[_Row]]] = [partial(self._index, market) for market in self.result.markets]
        if not self.wholesale:
            return jobs
        held: list[str] = [market for market in ("fcr", "afrr") if market in self.prices]
        jobs += [self._sequential, self._rolling, partial(self._cooptimised, "cooptimised, arbitrage", "arbitrage", [])]
        if held:
            jobs.append(partial(self._cooptimised, "cooptimised, reserve", "reserve", held))
            jobs.append(partial(self._cooptimised, ALL_RESERVES, "both", held))
        if "cross" in self.result.markets:
            jobs.append(partial(self._cooptimised, FREE_STACK, "both", ["afrr"]))
        return jobs

    def _stated_eur(self, series: str) -> float:
        daily = self.result.daily
        return float(daily.loc[daily["battery"] == self.name, column_of(series)].sum()) * self.battery.power_mw

    def _index(self, market: str) -> list[_Row]:
        entry, valuation, stated_eur = (
            MARKETS[market],
            self.result.valuations[self.name, market],
            self._stated_eur(market),
        )
        charged_mwh = valuation.charged_mwh()
        rows = [_Row(f"index, {market}", stated_eur, charged_mwh, entry.about)]
        if valuation.uses:
            net_eur, best_mwh = (
                float(each.sum()) for each in optimal_mix(self.result, self.name, market, self.result.days)
            )
            assumptions = "the same limits, with free amounts of each reserve in each block"
            rows.append(_Row(f"optimum, {market}", net_eur + self.ageing_eur_per_mwh * best_mwh, best_mwh, assumptions))
        elif valuation.passes:
            series, greedy = list(valuation.passes.items())[-1]
            best = optimal_pass(greedy)
            gain_eur = capture_rate(self.settings, series) * (_revenue(best) - _revenue(greedy))
            assumptions = f"the same limits, with the best schedule for {LABELS[greedy.products.market]}"
            rows.append(
                _Row(
                    f"optimum, {market}",
                    stated_eur + gain_eur,
                    charged_mwh + _charged(best) - _charged(greedy),
                    assumptions,
                )
            )
        if market == "cross":
            physical_eur = sum(float(stage.revenue_eur().sum()) for stage in valuation.chosen.values())
            rows.append(
                _Row(FIXED_STACK, physical_eur, charged_mwh, "the stack without financial trading and capture rates")
            )
        return rows

    def _energy_market(self) -> str:
        """The one that the co-optimised model trades: the last to close. Naming one more market does not move it."""
        return ([market for market in self.wholesale if MARKETS[market].is_default] or self.wholesale)[-1]

    def _markets_named(self) -> str:
        return ", ".join(LABELS[market] for market in self.wholesale)

    def _sequential(self) -> list[_Row]:
        model = SequentialModel(self.grid_battery, self.ageing_eur_per_mwh)
        by_day = {name: np.split(self.prices[name].price, self.prices[name].offsets[1:-1]) for name in self.wholesale}
        revenue_eur = charged_mwh = 0.0
        for day, quarters in enumerate(np.diff(self.offsets)):
            prices = {name: days[day] for name, days in by_day.items()}
            solved = model.solve(prices, _QUARTER_HOURS * quarters / max(map(len, prices.values())))
            revenue_eur, charged_mwh = revenue_eur + solved.total_eur, charged_mwh + solved.charged_mwh
        assumptions = f"{self._markets_named()} in turn, each with the whole battery and free to close the one before"
        return [_Row("sequential", revenue_eur, charged_mwh, assumptions)]

    def _by_quarter(self, market: str, values: Floats) -> Floats:
        return values[containing(self.prices[market].start_s, self.start_s)]

    def _rolling(self) -> list[_Row]:
        battery, offsets, days = self.battery, self.offsets, self.result.days
        markets = {}
        for name in self.wholesale:
            product = containing(self.prices[name].start_s, self.start_s)
            markets[name] = Market(self.prices[name].price[product], product)
        # A horizon stops at a missing day.
        runs = offsets_of(np.array([len(run) for run in calendar.runs_of(days)]))
        ends = np.minimum(np.arange(len(days)) + _HORIZON_DAYS, np.repeat(runs[1:], np.diff(runs)))
        spans = [(int(offsets[day]), int(offsets[day + 1]), int(offsets[end])) for day, end in enumerate(ends)]
        lifetime = Lifetime(
            cost_eur=1000 * battery.cost_eur_per_kwh * battery.energy_mwh if self.settings.ageing else 0.0,
            cycles=battery.service_life_years * battery.cycles_per_day * DAYS_PER_YEAR,
            years=battery.service_life_years,
        )
        day = np.repeat(np.arange(len(days)), np.diff(offsets))
        solved = roll(markets, self.grid_battery, lifetime, _QUARTER_HOURS, spans, day)
        assumptions = (
            f"{self._markets_named()} at once, 72 h ahead; wear from the remaining value, fade, and any final SOC"
        )
        return [
            _Row("rolling", solved.revenue_eur, solved.windows["bought_mwh"].sum() * battery.efficiency, assumptions)
        ]

    def _cooptimised(self, model: str, strategy: Strategy, held: list[str]) -> list[_Row]:
        battery, markets, energy = self.battery, self.settings.markets, self._energy_market()
        columns = {PRICE_COLUMNS[0]: self._by_quarter(energy, self.prices[energy].price)}
        if "fcr" in held:
            columns[PRICE_COLUMNS[1]] = self._by_quarter("fcr", self.prices["fcr"].price / self.prices["fcr"].hours)
        if "afrr" in held:
            columns |= dict(zip(PRICE_COLUMNS[2:], self._by_quarter("afrr", self.prices["afrr"].values).T, strict=True))
        whole_battery = markets.afrr.model_copy(update={"power_share": 1.0, "capacity_share": 1.0})
        rules = ReserveRules(
            afrr_buffer_hours=self.settings.cross.afrr.reserve_hours,
            fcr_power_factor=markets.fcr.power_factor,
            block_hours=4,
            headroom_mw=battery.power_mw,
            max_fcr_mw=None if "fcr" in held else 0,
            max_afrr_mw=float(reserves.power_sold_mw(battery, whole_battery, Grid())) if "afrr" in held else 0,
        )
        # Buying and selling one MWh at the cells costs the ageing; never nothing, or idle trades would tie.
        throughput = max(self.ageing_eur_per_mwh, 1e-3) / (battery.efficiency + 1 / battery.efficiency)
        prices = pd.DataFrame(columns, index=local_times(self.start_s))
        daily = solve_cooptimised(
            prices, self.grid_battery, rules, strategy=strategy, throughput_eur_per_mwh=throughput
        ).daily
        traded = ([] if strategy == "reserve" else [energy]) + held
        assumptions = ", ".join(LABELS[market] for market in traded) + (
            " in free shares for each 4 h block, with the index's prequalification and no activation"
            if held
            else " alone, with the whole battery; a day may end fuller than it began"
        )
        return [
            _Row(model, (daily["energy_eur"] + daily["capacity_eur"]).sum(), daily["charged_mwh"].sum(), assumptions)
        ]


def _revenue(done: Pass) -> float:
    return float(done.revenue_eur().sum())


def _charged(done: Pass) -> float:
    return float(done.charged_mwh().sum())
