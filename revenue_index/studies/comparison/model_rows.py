"""The rows of the field's other models."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats, containing
from revenue_index.catalogue import QUOTES
from revenue_index.config.markets import Fcr
from revenue_index.config.settings import ageing_cost_eur_per_mwh
from revenue_index.index.result import Result
from revenue_index.markets.connection import grid_over
from revenue_index.models.common import GridBattery, StepPrices
from revenue_index.models.cooptimised import ENERGY_COLUMN, RESERVE_COLUMNS, ReserveRules, Strategy, solve_cooptimised
from revenue_index.models.rolling import HorizonSteps, Lifetime, roll
from revenue_index.models.sequential import SequentialModel
from revenue_index.prices.model import local_times
from revenue_index.studies.comparison.offers import (
    OfferedMarkets,
    ReserveOffer,
    WholesaleOffer,
    build_offer,
    find_stack,
    usual_offer,
)
from revenue_index.studies.comparison.rows import ALL_RESERVES, FREE_STACK, LeftOutError, Row, RowJob, Search

_STEP_HOURS = 0.25
_BLOCK_HOURS = 4
_BLOCKS_PER_DAY = 24 // _BLOCK_HOURS
_HORIZON_DAYS = 3
_LEAST_AGEING_EUR_PER_MWH = 1e-3  # without any cost, a trade that earns nothing would tie with no trade


def model_jobs(result: Result, battery_name: str) -> dict[str, RowJob]:
    """List the jobs that compute the other models' rows, by model. All of them need a wholesale market."""
    offer = usual_offer(result, battery_name)
    if not offer.wholesale:
        return {}

    models = _ModelRunner(result, battery_name)
    without_reserves = replace(offer, fcr=None, afrr=None)
    jobs: dict[str, RowJob] = {
        "sequential": partial(models.sequential, offer.wholesale),
        "rolling": partial(models.rolling, offer.wholesale),
        "cooptimised, arbitrage": partial(models.cooptimised, without_reserves, "arbitrage"),
    }
    if offer.reserves:
        jobs["cooptimised, reserve"] = partial(models.cooptimised, offer, "reserve")
        jobs[ALL_RESERVES] = partial(models.cooptimised, offer, "both")
    if stack := find_stack(result):
        jobs[FREE_STACK] = partial(models.cooptimised, build_offer(result, battery_name, [stack]), "both")
    return jobs


class _ReservePrice(NamedTuple):
    """What one direction of a reserve pays in each step."""

    eur_per_mw_h: Floats
    capture_rate: float


class _ModelRunner:
    """Runs the other models for one battery of a result, in steps of a quarter-hour."""

    def __init__(self, result: Result, battery_name: str) -> None:
        self.days = result.days
        self.battery = result.settings.batteries[battery_name]
        self.ageing_eur_per_mwh = ageing_cost_eur_per_mwh(result.settings, self.battery)
        self.start_s, self.offsets = calendar.quarter_grid(result.days)

    def sequential(self, wholesale: list[WholesaleOffer]) -> Row:
        """Trade the markets one after another, day by day."""
        model = SequentialModel(self._trading_share(wholesale), self.ageing_eur_per_mwh)
        markets = self._step_prices(wholesale)
        for earlier, later in pairwise(markets):
            if not markets[later].can_close(markets[earlier]):
                raise LeftOutError(f"the products of {later} are too long to close those of {earlier}")

        revenue_eur = 0.0
        charged_mwh = 0.0
        gaps_eur = []
        found_eur = []
        for first, end in pairwise(self.offsets):
            day = model.solve({label: market.cut(first, end) for label, market in markets.items()}, _STEP_HOURS)
            revenue_eur += sum(market.settings.capture_rate * day.revenue_eur[market.label] for market in wholesale)
            charged_mwh += day.charged_mwh
            gaps_eur.append(day.gap_eur)
            found_eur.append(day.total_eur)

        assumptions = f"{_labels(wholesale)} in turn, each free to close the one before"
        return Row(revenue_eur, charged_mwh, assumptions, search=Search(np.array(gaps_eur), np.array(found_eur)))

    def rolling(self, wholesale: list[WholesaleOffer]) -> Row:
        """Trade all markets at once, on a rolling horizon."""
        trading_share = self._trading_share(wholesale)
        capture_rates = {market.settings.capture_rate for market in wholesale}
        if len(capture_rates) > 1:
            raise LeftOutError(
                f"it buys in one of {_labels(wholesale)} to sell in another, but their capture rates differ"
            )

        day_of_step = np.repeat(np.arange(len(self.days)), np.diff(self.offsets))
        markets = self._step_prices(wholesale)
        solved = roll(markets, trading_share, self._lifetime(), _STEP_HOURS, self._horizons(), day_of_step)
        return Row(
            wholesale[0].settings.capture_rate * solved.revenue_eur,
            solved.windows["bought_mwh"].sum() * self.battery.efficiency,
            f"{_labels(wholesale)} at once, 72 h ahead; wear from the remaining value, fade, and any final SOC",
            search=_search_of(solved.windows),
        )

    def cooptimised(self, offer: OfferedMarkets, strategy: Strategy) -> Row:
        """Share the battery between the reserves and the wholesale market that closes last."""
        battery = self.battery
        energy = offer.wholesale[-1]
        energy_prices = energy.by_step(self.start_s)
        rules = self._reserve_rules(offer)
        reserve_prices = self._reserve_prices(offer)

        prices = pd.DataFrame({ENERGY_COLUMN: energy_prices.price}, index=local_times(self.start_s))
        for reserve, price in reserve_prices.items():
            prices[RESERVE_COLUMNS[reserve]] = price.eur_per_mw_h

        # The ageing cost of one MWh at the cells is spread over the energy that is bought and sold for it.
        traded_mwh = battery.efficiency + 1 / battery.efficiency
        solved = solve_cooptimised(
            prices,
            GridBattery.from_battery(battery),
            rules,
            strategy=strategy,
            step_hours=_STEP_HOURS,
            throughput_eur_per_mwh=max(self.ageing_eur_per_mwh, _LEAST_AGEING_EUR_PER_MWH) / traded_mwh,
            products=energy_prices.product,
            trading=energy.battery_share(battery),
        )

        revenue_eur = energy.settings.capture_rate * solved.daily["energy_eur"].sum()
        for reserve, price in reserve_prices.items():
            sold_mw = solved.schedule[f"{reserve}_mw"].to_numpy()
            revenue_eur += price.capture_rate * _STEP_HOURS * float(sold_mw @ price.eur_per_mw_h)
        assumptions = _cooptimised_assumptions(offer, strategy)
        return Row(revenue_eur, solved.daily["charged_mwh"].sum(), assumptions, search=_search_of(solved.daily))

    def _step_prices(self, wholesale: list[WholesaleOffer]) -> dict[str, StepPrices]:
        return {market.label: market.by_step(self.start_s) for market in wholesale}

    def _trading_share(self, wholesale: list[WholesaleOffer]) -> GridBattery:
        """Work out the part of the battery that trades, which must be the same in all markets."""
        shares = {(market.settings.power_share, market.settings.capacity_share) for market in wholesale}
        if len(shares) > 1:
            raise LeftOutError(f"it keeps one schedule for {_labels(wholesale)}, but their shares differ")
        # The market with the shortest products sees most of the changes in the connection's limits.
        finest = max(wholesale, key=lambda market: len(market.products.hours))
        return finest.battery_share(self.battery)

    def _horizons(self) -> list[HorizonSteps]:
        """List a horizon for each day. None reaches across a gap in the days."""
        horizons: list[HorizonSteps] = []
        for run in calendar.consecutive_runs(self.days):
            run_start = len(horizons)
            run_end = run_start + len(run)
            for day in range(run_start, run_end):
                end_day = min(day + _HORIZON_DAYS, run_end)
                horizons.append(HorizonSteps(self.offsets[day], self.offsets[day + 1], self.offsets[end_day]))
        return horizons

    def _lifetime(self) -> Lifetime:
        """Describe the battery's cost and service life as the rolling model takes them."""
        battery = self.battery
        return Lifetime(
            cost_eur=self.ageing_eur_per_mwh * battery.lifetime_cycles * battery.energy_mwh,
            cycles=battery.lifetime_cycles,
            years=battery.service_life_years,
        )

    def _reserve_prices(self, offer: OfferedMarkets) -> dict[str, _ReservePrice]:
        """Collect the prices of the offered reserves, by the co-optimised model's names for them."""
        prices = {}
        if offer.fcr:
            (prices["fcr"],) = self._prices_by_direction(offer.fcr)
        if offer.afrr:
            prices["afrr_up"], prices["afrr_down"] = self._prices_by_direction(offer.afrr)
        return prices

    def _prices_by_direction(self, reserve: ReserveOffer) -> list[_ReservePrice]:
        """Spread a reserve's block prices over the steps, for each direction that has its own price."""
        blocks = reserve.blocks
        if (blocks.counts != _BLOCKS_PER_DAY).any():
            raise LeftOutError(f"it bids for 4 h blocks, but on some days {reserve.label} is one product")

        hourly = blocks.values.T if QUOTES[blocks.market].is_per_hour else blocks.values.T / blocks.hours
        by_step = hourly[:, containing(blocks.start_s, self.start_s)]
        return [_ReservePrice(price, reserve.settings.capture_rate) for price in by_step]

    def _reserve_rules(self, offer: OfferedMarkets) -> ReserveRules:
        """Translate the index's prequalification into the co-optimised model's rules."""
        battery = self.battery
        fcr = offer.fcr
        afrr = offer.afrr
        rules = ReserveRules(
            block_hours=_BLOCK_HOURS,
            headroom_mw=battery.power_mw,
            fcr_power_factor=fcr.settings.power_factor if fcr and isinstance(fcr.settings, Fcr) else 1.0,
            fcr_buffer_hours=fcr.buffer_hours if fcr else 0,
            afrr_buffer_hours=afrr.buffer_hours if afrr else 0,
            max_fcr_mw=fcr.most_mw(battery) if fcr else 0,
            max_afrr_mw=afrr.most_mw(battery) if afrr else 0,
        )
        if offer.reserves:
            self._check_connection(rules, offer.reserves[0])
        return rules

    def _check_connection(self, rules: ReserveRules, reserve: ReserveOffer) -> None:
        """Leave the model out if the connection could limit its reserves, since it knows no connection."""
        battery = self.battery
        grid = grid_over(battery, reserve.blocks)
        limits_mw = [grid.reserve_power_mw(battery), *grid.trading_power_mw(battery)]
        lowest_mw = min(np.min(limit_mw) for limit_mw in limits_mw)

        afrr_mw = rules.max_afrr_mw or 0.0
        fcr_beside_afrr_mw = min(rules.max_fcr_mw or 0.0, (battery.power_mw - afrr_mw) / rules.fcr_power_factor)
        if lowest_mw < battery.power_mw or grid.reserve_mw < afrr_mw + fcr_beside_afrr_mw:
            raise LeftOutError("it cannot sell reserves behind a limited connection")


def _search_of(by_day: pd.DataFrame) -> Search:
    return Search(by_day["gap_eur"].to_numpy(), by_day["objective_eur"].to_numpy())


def _cooptimised_assumptions(offer: OfferedMarkets, strategy: Strategy) -> str:
    energy = offer.wholesale[-1]
    if not offer.reserves:
        return f"{energy.label} alone; a day may end fuller than it began"
    used = _labels(offer.reserves) if strategy == "reserve" else _labels([energy, *offer.reserves])
    return f"{used} in free shares for each 4 h block, with the index's prequalification and no activation"


def _labels(markets: Iterable[WholesaleOffer | ReserveOffer]) -> str:
    return ", ".join(market.label for market in markets)
