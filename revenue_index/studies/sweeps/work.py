"""One chunk of a sweep, which is the same wherever it runs."""

import hashlib
from dataclasses import dataclass

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError
from revenue_index.index.dominant_days import dominant_days
from revenue_index.index.full_lots import full_lot_notices
from revenue_index.markets.valuation import eur_per_mw, valuation_notices, value
from revenue_index.notices import texts
from revenue_index.prices.model import MarketPrices
from revenue_index.studies.sweeps.grid import Grid
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

# Small enough that an interruption or a lost worker costs little, large enough to hide the overhead.
CHUNK = 20

# Days, annualised EUR/MW, cycles used per day, what makes the combination impossible, and any warnings.
Outcome = tuple[int, float | None, float | None, str, str]


@dataclass(frozen=True, eq=False)
class Job:
    grid: Grid
    inputs: dict[str, dict[str, MarketPrices]]  # by market
    exact: bool = False
    method_version: int = METHOD_VERSION

    @property
    def chunks(self) -> range:
        """Return the numbers of all chunks."""
        return range(-(-self.grid.size // CHUNK))

    def numbers(self, chunk: int) -> range:
        """Return the numbers of a chunk's combinations."""
        return range(chunk * CHUNK, min((chunk + 1) * CHUNK, self.grid.size))

    def fingerprint(self) -> str:
        """Return a hash of all that the outcomes depend on."""
        prices = {market: [each.day_hashes() for each in inputs.values()] for market, inputs in self.inputs.items()}
        versions = (PACKAGE_VERSION, METHOD_VERSION, CHUNK, self.exact)
        everything = (*versions, stored_form(self.grid.settings), self.grid.values, prices)
        return hashlib.sha256(repr(everything).encode()).hexdigest()


def run_chunk(job: Job, chunk: int) -> list[Outcome]:
    """Return an outcome for each of the chunk's combinations and each market."""
    if job.method_version != METHOD_VERSION:
        raise InputError(
            f"a worker has method version {METHOD_VERSION}, not {job.method_version}.", "Install the same release."
        )
    return [outcome for number in job.numbers(chunk) for outcome in _outcomes(job, number)]


def _outcomes(job: Job, number: int) -> list[Outcome]:
    try:
        battery, settings = job.grid.combination_settings(number)
    except InputError as error:
        return [(0, None, None, str(error), "")] * len(job.inputs)
    (name,) = settings.batteries
    outcomes: list[Outcome] = []
    for market, inputs in job.inputs.items():
        try:
            valuation = value(market, inputs, battery, settings, exact=job.exact)
        except InputError as error:
            outcomes.append((0, None, None, str(error), ""))
            continue
        days = len(valuation.days)
        by_series = eur_per_mw(valuation, market, battery, settings)
        eur_per_mw_year = float(by_series[market].mean()) * DAYS_PER_YEAR
        warnings = valuation_notices(valuation, battery, by_series)
        warnings += full_lot_notices({(name, series): done for series, done in valuation.passes.items()})
        zone = next(iter(inputs.values())).zone
        dominant = dominant_days(valuation.days, by_series[market], market, zone).values()
        outcomes.append(
            (
                days,
                eur_per_mw_year,
                valuation.charged_mwh() / battery.energy_mwh / days,
                "",
                " ".join([*texts(warnings), *dominant]),
            )
        )
    return outcomes
