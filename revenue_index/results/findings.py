"""What a night finds out from the prices beside the values: why days are missing, and how near the optimum they come.

The store keeps it, so that the site can be built again when those prices are gone.
"""

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Ints
from revenue_index.catalogue import MARKETS
from revenue_index.config.settings import inputs_with_lags
from revenue_index.index.result import gap_reasons
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices
from revenue_index.results.store import Findings, GapCause, GapCauses, Measurements, Store, with_values
from revenue_index.results.summary import ZoneSummary

MEASURED_DAYS = 30
MEASURED_COLUMNS = ["day", "battery", "market", "greedy_eur", "optimum_eur"]


def recent_values(store: Store, summary: ZoneSummary) -> pd.DataFrame:
    """Select the values whose share of the optimum the site shows."""
    values = with_values(store.standing())
    values = values[values["day"] > summary.last_day - pd.Timedelta(days=MEASURED_DAYS)]
    return values[values["series"].isin(MARKETS) & values["battery"].isin(summary.batteries)]


def stored_findings(store: Store, summary: ZoneSummary) -> Findings:
    """Read the findings that bear on the summary."""
    return store.findings(recent_values(store, summary)["id"].tolist())


def new_gap_causes(summary: ZoneSummary, prices: Prices, known: GapCauses) -> GapCauses:
    """Find the causes of the gaps, where they are not the known ones.

    A cause stays once the folder has fewer of that day's inputs than it had, since prices that are gone explain
    nothing.
    """
    settings = summary.listed_settings
    causes = {}
    for market, gaps in summary.gaps.groupby("market"):
        inputs = inputs_with_lags(market, settings, prices.bidding_zone)
        # A market that tonight leaves out has no prices loaded, which says nothing about its files.
        if any(name not in prices.markets for name, _ in inputs):
            continue

        days = calendar.as_days(gaps["day"])
        reasons = gap_reasons(prices, market, settings, days)
        counts = np.sum([_has_rows(prices[name], days - days_before) for name, days_before in inputs], axis=0)
        for day, reason, count in zip(calendar.iso_days(days), reasons, counts.tolist(), strict=True):
            cause = GapCause(reason, count)
            earlier = known.get((market, day))
            if earlier is None or (cause != earlier and cause.inputs_seen >= earlier.inputs_seen):
                causes[market, day] = cause
    return causes


def _has_rows(prices: MarketPrices, days: Days) -> Ints:
    """Give 1 for each day of which the folder has any prices, even if not all, and 0 for the others."""
    incomplete = np.array(list(prices.incomplete), NO_DAYS.dtype)
    return np.isin(days, np.concatenate([prices.days, incomplete])).astype(np.int64)


def verification_table(measured: Measurements) -> pd.DataFrame | None:
    """Put the measurements into the columns of verification.csv, or return None if no value has an optimum."""
    rows = sorted(row for measurement in measured.values() for row in measurement.rows)
    if not rows:
        return None
    return pd.DataFrame(rows, columns=MEASURED_COLUMNS).astype({"day": "datetime64[s]"})


def all_passed(measured: Measurements) -> bool | None:
    """Tell whether every measured value passed, or return None if none was measured."""
    if not measured:
        return None
    return all(measurement.passed for measurement in measured.values())
