"""One chunk of a sweep, which is the same wherever it runs."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError
from revenue_index.index.assumptions import ASSUMPTIONS, ValuedBattery
from revenue_index.index.dominant_days import find_dominant_days
from revenue_index.index.full_lots import full_lot_notices
from revenue_index.markets.valuation import eur_per_mw, valuation_notices, value
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices
from revenue_index.studies.connection_cost import ConnectionCosts
from revenue_index.studies.sweeps.grid import SweepGrid
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

# Combinations in a chunk: few enough that an interruption or a lost worker costs little, enough to hide the overhead.
CHUNK = 20
_NO_COST = (math.nan, math.nan)


class Outcome(NamedTuple):
    """The result of one combination in one market."""

    days: int
    eur_per_mw_year: float | None
    cycles_used_per_day: float | None
    problems: Sequence[Notice] = ()  # what makes the combination impossible
    warnings: Sequence[Notice] = ()
    assumptions: Sequence[float] = (math.nan,) * len(ASSUMPTIONS)  # the measure of each
    # In an exact sweep, what the connection costs a year after ageing: with aFRR's directions together, and apart.
    connection_cost: Sequence[float] = _NO_COST

    @classmethod
    def impossible(cls, error: InputError) -> "Outcome":
        """Record that a combination cannot be valued."""
        return cls(days=0, eur_per_mw_year=None, cycles_used_per_day=None, problems=[error.notice])


@dataclass(frozen=True, eq=False)
class SweepJob:
    """All that a worker needs to compute any chunk of the sweep."""

    grid: SweepGrid
    inputs: dict[str, dict[str, MarketPrices]]  # the prices that each market needs
    exact: bool = False
    method_version: int = METHOD_VERSION

    @property
    def chunks(self) -> range:
        """List the numbers of all chunks."""
        return range(math.ceil(self.grid.size / CHUNK))

    def numbers(self, chunk: int) -> range:
        """List the numbers of a chunk's combinations."""
        first = chunk * CHUNK
        return range(first, min(first + CHUNK, self.grid.size))

    def fingerprint(self) -> str:
        """Hash all that the outcomes depend on."""
        price_hashes = {}
        for market, inputs in self.inputs.items():
            price_hashes[market] = [prices.day_hashes() for prices in inputs.values()]
        settings = stored_form(self.grid.settings)
        everything = (PACKAGE_VERSION, METHOD_VERSION, CHUNK, self.exact, settings, self.grid.values, price_hashes)
        return hashlib.sha256(repr(everything).encode()).hexdigest()


def run_chunk(job: SweepJob, chunk: int) -> list[Outcome]:
    """Compute an outcome for each of the chunk's combinations and each market."""
    if job.method_version != METHOD_VERSION:
        raise InputError(
            f"a worker has method version {METHOD_VERSION}, not {job.method_version}.",
            "Install the same release.",
            code="worker_version",
        )

    costs = {market: ConnectionCosts(market, inputs) for market, inputs in job.inputs.items()}
    outcomes = []
    for number in job.numbers(chunk):
        try:
            battery, settings = job.grid.combination_settings(number)
        except InputError as error:
            outcomes += [Outcome.impossible(error) for _ in job.inputs]
        else:
            outcomes += [_market_outcome(job, market, battery, settings, costs[market]) for market in job.inputs]
    return outcomes


def _market_outcome(
    job: SweepJob, market: str, battery: Battery, settings: Settings, costs: ConnectionCosts
) -> Outcome:
    """Value one combination in one market."""
    inputs = job.inputs[market]
    try:
        valuation = value(market, inputs, battery, settings, exact=job.exact)
    except InputError as error:
        return Outcome.impossible(error)
    by_series = eur_per_mw(valuation, market, battery, settings)

    (battery_name,) = settings.batteries
    zone = next(iter(inputs.values())).zone
    passes = {(battery_name, series): trading_pass for series, trading_pass in valuation.passes.items()}
    notices = [*valuation_notices(valuation, battery, by_series), *full_lot_notices(passes)]
    notices += [day.notice() for day in find_dominant_days(valuation.days, by_series[market], market, zone)]

    days = len(valuation.days)
    cost_eur_per_mw_year = _NO_COST
    cost = costs.find(battery, settings) if job.exact else None
    if cost:
        per_year = DAYS_PER_YEAR / days
        cost_eur_per_mw_year = (cost.both_eur_per_mw * per_year, cost.separate_eur_per_mw * per_year)
        if cost.gap_eur_per_mw:
            notices.append(cost.notice())

    valued = ValuedBattery(market, battery, settings, valuation)
    return Outcome(
        days=days,
        eur_per_mw_year=float(by_series[market].mean()) * DAYS_PER_YEAR,
        cycles_used_per_day=valuation.charged_mwh() / battery.energy_mwh / days,
        warnings=notices,
        assumptions=[assumption.measure(valued) for assumption in ASSUMPTIONS],
        connection_cost=cost_eur_per_mw_year,
    )
