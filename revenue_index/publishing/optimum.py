"""The share of the optimum that the last days' published values reach."""

from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.errors import RevenueIndexError
from revenue_index.index.compute import compute_days
from revenue_index.notices import Notice
from revenue_index.publishing.changes import failure_notices
from revenue_index.results.provenance import InputHashes
from revenue_index.results.store import Definition, Store, with_values
from revenue_index.results.summary import ZoneSummary
from revenue_index.versions import METHOD_VERSION

MEASURED_DAYS = 30
_COLUMNS = ["day", "battery", "market", "greedy_eur", "optimum_eur"]
# For each measured entry, whether it `passed`, and its `rows` of verification.csv. The site's state keeps them, so a
# night solves only its new values, and a run that reads no prices for a zone or market still shows their share.
Measurements = dict[str, dict[str, Any]]


def measure_optimum(
    store: Store, summary: ZoneSummary, known: Measurements, hashes: InputHashes | None
) -> tuple[Measurements, list[Notice]]:
    """Measure the last days' values against their optimum, with a notice where a value beats it or has none.

    Each value is computed again under its own stored settings. One whose prices are no longer there is left out.
    Without `hashes`, nothing is computed, and only the `known` measurements that still apply are returned.
    """
    recent = _recent_values(store, summary)
    measured = {name: known[name] for name in recent["name"] if name in known}
    if hashes is None:
        return measured, []

    passed = [name for name, measurement in measured.items() if measurement["passed"]]
    to_measure = recent[~recent["name"].isin(passed)]
    failures = []
    for definition_id, values in to_measure.groupby("definition_id"):
        definition = store.definitions()[definition_id]
        try:
            new_measurements, new_failures = _measure(values, definition, hashes)
        except RevenueIndexError as error:  # the values are stored, so the site must still follow them
            failures.append(error.notice.within(f"no share of the optimum for {definition.battery}"))
            continue
        measured |= new_measurements
        failures += new_failures
    return measured, failures


def _recent_values(store: Store, summary: ZoneSummary) -> pd.DataFrame:
    """Select the values to measure, each with the `name` under which its measurement is kept."""
    values = with_values(store.standing())
    values = values[values["day"] > summary.last_day - pd.Timedelta(days=MEASURED_DAYS)]
    values = values[values["series"].isin(MARKETS) & values["battery"].isin(summary.batteries)]

    # The id is not enough, since ids are used again after a backup is restored.
    names = [f"{entry_id} {time}" for entry_id, time in zip(values["id"], values["recorded_at"], strict=True)]
    return values.assign(name=names)


def _measure(values: pd.DataFrame, definition: Definition, hashes: InputHashes) -> tuple[Measurements, list[Notice]]:
    """Solve the linear programs of one definition's values, as far as their prices are still the same."""
    settings = Settings(**definition.settings)
    present_hashes = hashes.for_market(definition.market, settings).reindex(values["day"])
    values = values[present_hashes.to_numpy() == values["input_hash"].to_numpy()]
    if values.empty or definition.method_version != METHOD_VERSION:
        return {}, []

    from revenue_index.verification.verify import verify  # a night without news never loads the solver

    days = calendar.as_days(values["day"])
    result = compute_days(hashes.prices, settings, [definition.market], np.sort(days))
    verified = verify(result, threads=1)

    table = verified.daily[_COLUMNS].assign(day=verified.daily["day"].dt.strftime("%Y-%m-%d"))
    failed_days = calendar.iso_days(calendar.as_days(verified.failures["day"]))
    measured = {}
    for name, day in zip(values["name"], map(str, days), strict=True):
        rows = table[table["day"] == day].to_numpy().tolist()
        measured[name] = {"passed": day not in failed_days, "rows": rows}
    return measured, failure_notices(verified.failures, "It is published; use --withdraw, and report this fault.")


def verification_table(measured: Measurements) -> pd.DataFrame | None:
    """Put the measurements into the columns of verification.csv, or return None if no value has an optimum."""
    rows = sorted(row for measurement in measured.values() for row in measurement["rows"])
    if not rows:
        return None
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"day": "datetime64[s]"})


def all_passed(measured: Measurements) -> bool | None:
    """Tell whether every measured value passed, or return None if none was measured."""
    if not measured:
        return None
    return all(measurement["passed"] for measurement in measured.values())
