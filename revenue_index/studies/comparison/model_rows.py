"""The rows of the field's other models."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats, containing, to_offsets
from revenue_index.catalogue import QUOTES
from revenue_index.config.settings import ageing_cost_eur_per_mwh
from revenue_index.index.result import Result
from revenue_index.markets.connection import grid_over
from revenue_index.models.common import GridBattery
from revenue_index.models.cooptimised import PRICE_COLUMNS, ReserveRules, Strategy, solve_cooptimised
from revenue_index.models.rolling import Lifetime, roll
from revenue_index.models.sequential import SequentialModel
from revenue_index.prices.model import local_times
from revenue_index.studies.comparison.offers import Offer, Reserve, Trading, build_offer, find_stack, usual_offer
from revenue_index.studies.comparison.rows import ALL_RESERVES, FREE_STACK, LeftOutError, Row

_STEP_HOURS = 0.25
_BLOCK_HOURS = 4
_HORIZON_DAYS = 3
_LEAST_AGEING_EUR_PER_MWH = 1e-3  # or idle trades would tie


def model_jobs(result: Result, name: str) -> dict[str, Callable[[], Row]]:
    """Return the jobs for the other models' rows, by model. All of them need a wholesale market."""
    offer, models = usual_offer(result, name), _Models(result, name)
    if not offer.wholesale:
        return {}
    jobs: dict[str, Callable[[], Row]] = {
        "sequential": partial(models.sequential, offer.wholesale),
        "rolling": partial(models.rolling, offer.wholesale),
        "cooptimised, arbitrage": partial(models.cooptimised, replace(offer, fcr=None, afrr=None), "arbitrage"),
    }
    if offer.reserves:
        jobs["cooptimised, reserve"] = partial(models.cooptimised, offer, "reserve")
        jobs[ALL_RESERVES] = partial(models.cooptimised, offer, "both")
    if stack := find_stack(result):
        jobs[FREE_STACK] = partial(models.cooptimised, build_offer(result, name, [stack]), "both")
    return jobs


class _Models:
    """For one battery, in steps of a quarter-hour."""

    def __init__(self, result: Result, name: str) -> None:
        self.days, self.ageing = result.days, result.settings.ageing
        self.battery = result.settings.batteries[name]
        self.ageing_eur_per_mwh = ageing_cost_eur_per_mwh(result.settings, self.battery)
        self.start_s, self.offsets = calendar.quarter_grid(result.days)

    def _common_part(self, wholesale: list[Trading]) -> GridBattery:
        if len({(each.terms.power_share, each.terms.capacity_share) for each in wholesale}) > 1:
            raise LeftOutError(f"it keeps one schedule for {_labels(wholesale)}, but their shares differ")
        finest = max(wholesale, key=lambda each: len(each.products.hours))  # it sees most of the connection's limits
        return finest.battery_share(self.battery)

    def sequential(self, wholesale: list[Trading]) -> Row:
        model = SequentialModel(self._common_part(wholesale), self.ageing_eur_per_mwh)
        markets = {each.label: each.by_step(self.start_s) for each in wholesale}
        for (early, earlier), (late, later) in pairwise(markets.items()):
            if not later.can_close(earlier):
                raise LeftOutError(f"the products of {late} are too long to close those of {early}")
        revenue_eur = charged_mwh = 0.0
        for first, end in pairwise(self.offsets):
            day = model.solve({label: market.cut(first, end) for label, market in markets.items()}, _STEP_HOURS)
            revenue_eur += sum(each.terms.capture_rate * day.revenue_eur[each.label] for each in wholesale)
            charged_mwh += day.charged_mwh
        return Row(revenue_eur, charged_mwh, f"{_labels(wholesale)} in turn, each free to close the one before")

    def rolling(self, wholesale: list[Trading]) -> Row:
        battery, offsets, part = self.battery, self.offsets, self._common_part(wholesale)
        if len({each.terms.capture_rate for each in wholesale}) > 1:
            raise LeftOutError(
                f"it buys in one of {_labels(wholesale)} to sell in another, but their capture rates differ"
            )
        day = np.arange(len(self.days))
        run_lengths = np.array([len(run) for run in calendar.consecutive_runs(self.days)])
        next_gap = np.repeat(to_offsets(run_lengths)[1:], run_lengths)
        horizon_end = np.minimum(day + _HORIZON_DAYS, next_gap)
        spans = list(zip(offsets[day], offsets[day + 1], offsets[horizon_end], strict=True))
        lifetime = Lifetime(
            cost_eur=1000 * battery.cost_eur_per_kwh * battery.energy_mwh if self.ageing else 0.0,
            cycles=battery.service_life_years * battery.cycles_per_day * calendar.DAYS_PER_YEAR,
            years=battery.service_life_years,
        )
        markets = {each.label: each.by_step(self.start_s) for each in wholesale}
        solved = roll(markets, part, lifetime, _STEP_HOURS, spans, np.repeat(day, np.diff(offsets)))
        return Row(
            wholesale[0].terms.capture_rate * solved.revenue_eur,
            solved.windows["bought_mwh"].sum() * battery.efficiency,
            f"{_labels(wholesale)} at once, 72 h ahead; wear from the remaining value, fade, and any final SOC",
        )

    def cooptimised(self, offer: Offer, strategy: Strategy) -> Row:
        battery, energy = self.battery, offer.wholesale[-1]
        market, rules = energy.by_step(self.start_s), self._rules(offer)
        pay: dict[str, tuple[Reserve, Floats]] = {}  # by price column
        for reserve, columns in ((offer.fcr, PRICE_COLUMNS[1:2]), (offer.afrr, PRICE_COLUMNS[2:])):
            if reserve:
                pay |= {column: (reserve, price) for column, price in zip(columns, self._hourly(reserve), strict=True)}
        prices = {PRICE_COLUMNS[0]: market.price} | {column: price for column, (_, price) in pay.items()}
        # Buying and selling one MWh at the cells costs the ageing.
        traded_mwh = battery.efficiency + 1 / battery.efficiency
        solved = solve_cooptimised(
            pd.DataFrame(prices, index=local_times(self.start_s)),
            GridBattery.from_battery(battery),
            rules,
            strategy=strategy,
            step_hours=_STEP_HOURS,
            throughput_eur_per_mwh=max(self.ageing_eur_per_mwh, _LEAST_AGEING_EUR_PER_MWH) / traded_mwh,
            products=market.product,
            trading=energy.battery_share(battery),
        )
        revenue_eur = energy.terms.capture_rate * solved.daily["energy_eur"].sum()
        for column, (reserve, price) in pay.items():
            sold_mw = solved.schedule[column.replace("_eur_per_mw_h", "_mw")].to_numpy()
            revenue_eur += reserve.terms.capture_rate * _STEP_HOURS * float(sold_mw @ price)
        used = _labels(offer.reserves) if strategy == "reserve" else _labels([energy, *offer.reserves])
        how = (
            "in free shares for each 4 h block, with the index's prequalification and no activation"
            if offer.reserves
            else "alone; a day may end fuller than it began"
        )
        return Row(revenue_eur, solved.daily["charged_mwh"].sum(), f"{used} {how}")

    def _hourly(self, reserve: Reserve) -> Floats:
        """Return EUR/MW/h, with a row for each direction and a column for each step."""
        blocks = reserve.blocks
        if (blocks.counts != 24 // _BLOCK_HOURS).any():
            raise LeftOutError(f"it bids for 4 h blocks, but on some days {reserve.label} is one product")
        hourly = blocks.values.T if QUOTES[blocks.market].is_per_hour else blocks.values.T / blocks.hours
        return hourly[:, containing(blocks.start_s, self.start_s)]

    def _rules(self, offer: Offer) -> ReserveRules:
        battery, fcr, afrr = self.battery, offer.fcr, offer.afrr
        rules = ReserveRules(
            block_hours=_BLOCK_HOURS,
            headroom_mw=battery.power_mw,
            fcr_power_factor=getattr(fcr and fcr.terms, "power_factor", 1.0),
            fcr_buffer_hours=fcr.buffer_hours if fcr else 0,
            afrr_buffer_hours=afrr.buffer_hours if afrr else 0,
            max_fcr_mw=fcr.most_mw(battery) if fcr else 0,
            max_afrr_mw=afrr.most_mw(battery) if afrr else 0,
        )
        if offer.reserves:
            grid = grid_over(battery, offer.reserves[0].blocks)
            lowest_mw = min(np.min(mw) for mw in (grid.reserve_power_mw(battery), *grid.trading_power_mw(battery)))
            afrr_mw = rules.max_afrr_mw or 0.0
            fcr_beside_mw = min(rules.max_fcr_mw or 0.0, (battery.power_mw - afrr_mw) / rules.fcr_power_factor)
            if lowest_mw < battery.power_mw or grid.reserve_mw < afrr_mw + fcr_beside_mw:
                raise LeftOutError("it cannot sell reserves behind a limited connection")
        return rules


def _labels(markets: Iterable[Trading | Reserve]) -> str:
    return ", ".join(market.label for market in markets)
