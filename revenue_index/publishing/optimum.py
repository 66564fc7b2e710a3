"""The share of the optimum on a published page: the last days' values, each set against its linear program."""

from typing import Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.index.compute import compute_days
from revenue_index.notices import Notice
from revenue_index.publishing.changes import failure_notices
from revenue_index.results.provenance import InputHashes
from revenue_index.results.store import Store, with_values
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
    """Return the measurements of the last days' values, and a notice for each value that beats its optimum.

    Each value is computed again under its own stored settings. One whose prices are no longer there is left out.
    """
    values = with_values(store.standing())
    values = values[values["day"] > summary.last_day - pd.Timedelta(days=MEASURED_DAYS)]
    values = values[values["series"].isin(MARKETS) & values["battery"].isin(summary.batteries)]
    # The time tells an entry from one that had the same id before a backup was restored.
    values = values.assign(
        name=[f"{key} {time}" for key, time in zip(values["id"], values["recorded_at"], strict=True)]
    )
    measured, failures = {name: known[name] for name in values["name"] if name in known}, []
    unproven = values[~values["name"].isin([name for name, each in measured.items() if each["passed"]])]
    if hashes is None or unproven.empty:
        return measured, []

    from revenue_index.verification.verify import verify  # a night without news never loads the solver

    for key, group in unproven.groupby("definition_id"):
        definition = store.definitions()[key]
        settings = Settings(**definition.settings)
        present = hashes.for_market(definition.market, settings).reindex(group["day"])
        entries = group[present.to_numpy() == group["input_hash"].to_numpy()]
        if len(entries) and definition.method_version == METHOD_VERSION:
            days = np.sort(calendar.as_days(entries["day"]))
            verified = verify(compute_days(hashes.prices, settings, [definition.market], days), threads=1)
            failures += failure_notices(verified.failures, "It is published; use --withdraw, and report this fault.")
            rows = [[f"{day:%Y-%m-%d}", *rest] for day, *rest in verified.daily[_COLUMNS].to_numpy().tolist()]
            failed = calendar.iso_days(calendar.as_days(verified.failures["day"]))
            for name, day in zip(entries["name"], entries["day"].astype(str), strict=True):
                measured[name] = {"passed": day not in failed, "rows": [row for row in rows if row[0] == day]}
    return measured, failures


def verification_table(measured: Measurements) -> pd.DataFrame | None:
    """Return the measurements in the columns of verification.csv, or None if no value has an optimum."""
    rows = sorted(row for each in measured.values() for row in each["rows"])
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"day": "datetime64[s]"}) if rows else None
