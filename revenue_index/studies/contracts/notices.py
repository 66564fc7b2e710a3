"""Warnings about a comparison of contracts that could mislead, or that more likely comes from a slip in the terms."""

from collections.abc import Iterator

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import LABELS, MARKETS, choose_markets
from revenue_index.config import Settings
from revenue_index.config.owner import ContractTerms
from revenue_index.config.settings import with_afrr_directions
from revenue_index.errors import counted
from revenue_index.notices import Notice, listed
from revenue_index.studies.benchmark.notices import settings_notices
from revenue_index.studies.contracts.settlement import ReplayedMonths

_HIGHEST_EUR_PER_MW_YEAR = 600_000  # well above what any year has paid
_HALF = 0.5


def terms_notices(settings: Settings) -> Iterator[Notice]:
    """Warn of each term that is possible, but was more likely meant the other way round or in another unit."""
    asset = settings.asset
    if asset.availability < _HALF:
        problem = f"the asset is taken to run only {asset.availability:.0%} of the time."
        yield Notice("share_reversed", problem, "Check that availability is not its downtime.")
    if asset.optimiser_fee > _HALF:
        problem = f"the optimiser is taken to keep {asset.optimiser_fee:.0%} of the revenue."
        yield Notice("share_reversed", problem, "Check that optimiser_fee is its share, and not yours.")

    for name, contract in settings.contracts.items():
        for notice in _contract_notices(contract):
            yield notice.within(f"contract {name!r}")


def _contract_notices(contract: ContractTerms) -> Iterator[Notice]:
    if contract.upside_share > _HALF:
        problem = f"you are taken to give away {contract.upside_share:.0%} of the revenue above the floor."
        yield Notice("share_reversed", problem, "Check that upside_share is the other party's share, and not yours.")
    if contract.eur_per_mw_year > _HIGHEST_EUR_PER_MW_YEAR:
        problem = f"{contract.eur_per_mw_year:,.0f} EUR a year is a lot for each MW."
        yield Notice("amount_for_whole_asset", problem, "If that is for the whole asset, divide it by its power.")


def hindsight_notices(market: str, settings: Settings) -> Iterator[Notice]:
    """Warn if the merchant revenue rests on hindsight, since a contract's fixed amount does not."""
    if settings.contracts and not MARKETS[market].plans_like:
        problem = (
            f"the series {LABELS[market]} knows every price in advance, so it overstates what a merchant "
            "would have earned in those markets."
        )
        yield Notice("merchant_with_hindsight", problem, "Take the backtest where there is one, or set a capture_rate.")


def series_notices(market: str, markets: list[str], settings: Settings) -> Iterator[Notice]:
    """Name the unusual settings of the valued markets, and one that the series for the revenue cannot follow."""
    planned = MARKETS[market].plans_like
    together = with_afrr_directions(settings, "both")
    if planned and together != settings:
        problem = f"{market} sells aFRR both ways or not at all, whatever {planned}.afrr.directions says."
        yield Notice("directions_ignored", problem, f"To sell them apart, add --market {planned} --exact.")
        settings = together
    yield from settings_notices(settings, choose_markets([*markets, planned or market]))


def span_notices(span: Days, kept: Days, replayed: ReplayedMonths) -> Iterator[Notice]:
    """Name the days of the span that are left out, and warn if the rest cannot show a bad year."""
    left_out = np.setdiff1d(span, kept)
    if len(left_out):
        problem = f"left out for every contract, as prices are missing: {calendar.describe_days(left_out)}."
        yield Notice("days_left_out", problem, days=calendar.iso_days(left_out))
        yield from _passed_over_notices(replayed, ReplayedMonths.of(span))

    if not replayed.whole_twelve_months():
        problem = (
            f"the {counted(len(kept), 'day')} hold no twelve whole months on end, "
            "so there is no worst year, and the annualised figures may depend on the season."
        )
        yield Notice("short_history", problem, "Add the prices of more days.")


def _passed_over_notices(replayed: ReplayedMonths, spanned: ReplayedMonths) -> Iterator[Notice]:
    """Warn if missing days keep periods out of the search for the worst, which may then look too good."""
    searches = {
        "quarters": (replayed.whole_quarters(), spanned.whole_quarters()),
        "runs of twelve months": (replayed.whole_twelve_months(), spanned.whole_twelve_months()),
    }
    shortened = []
    for periods, (whole, possible) in searches.items():
        if 0 < len(whole) < len(possible):
            shortened.append(f"only {len(whole)} of {len(possible)} {periods}")

    if shortened:
        problem = f"the worst is sought among {listed(shortened)}, as the others lack days. One of those may be worse."
        yield Notice("periods_passed_over", problem)
