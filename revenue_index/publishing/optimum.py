"""The share of the optimum that the last days' published values reach."""

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.config import Settings
from revenue_index.errors import RevenueIndexError
from revenue_index.index.compute import compute_days
from revenue_index.notices import Notice
from revenue_index.publishing.changes import failure_notices
from revenue_index.results.findings import MEASURED_COLUMNS, recent_values
from revenue_index.results.provenance import InputHashes
from revenue_index.results.store import Definition, Measurement, Measurements, Store
from revenue_index.results.summary import ZoneSummary
from revenue_index.versions import METHOD_VERSION


def measure_optimum(
    store: Store, summary: ZoneSummary, known: Measurements, hashes: InputHashes
) -> tuple[Measurements, list[Notice]]:
    """Measure the last days' values against their optimum, with a notice where that fails or gives only a bound.

    Each value is computed again under its own stored settings. One that has passed already is left out, and so is one
    whose prices are no longer there. Only the measurements that are not `known` are returned.
    """
    recent = recent_values(store, summary)
    passed = [entry_id for entry_id, measurement in known.items() if measurement.passed]
    to_measure = recent[~recent["id"].isin(passed)]

    measured: Measurements = {}
    notices = []
    for definition_id, values in to_measure.groupby("definition_id"):
        definition = store.definitions()[definition_id]
        try:
            new_measurements, new_notices = _measure(values, definition, hashes)
        except RevenueIndexError as error:  # the values are stored, so the site must still follow them
            notices.append(error.notice.within(f"no share of the optimum for {definition.battery}"))
            continue
        measured |= new_measurements
        notices += new_notices

    news = {entry_id: new for entry_id, new in measured.items() if new != known.get(entry_id)}
    return news, notices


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

    table = verified.daily[MEASURED_COLUMNS].assign(day=verified.daily["day"].dt.strftime("%Y-%m-%d"))
    failed_days = calendar.iso_days(calendar.as_days(verified.failures["day"]))
    measured = {}
    for entry_id, day in zip(values["id"].tolist(), map(str, days), strict=True):
        rows = table[table["day"] == day].to_numpy().tolist()
        measured[entry_id] = Measurement(day not in failed_days, rows)
    failures = failure_notices(verified.failures, "It is published; use --withdraw, and report this fault.")
    return measured, [*failures, *verified.notices]
