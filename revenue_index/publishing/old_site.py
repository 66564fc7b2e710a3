"""Taking over the findings that formats 1 to 3 kept with the site, and not in the store."""

import json
from typing import Any

import pandas as pd

from revenue_index.output import unguard_text
from revenue_index.publishing.site import DAMAGE, read_site_table
from revenue_index.results.layout import GAPS, Layout
from revenue_index.results.published import NOT_PUBLISHED
from revenue_index.results.store import WITHDRAWN, Findings, GapCause, GapCauses, Measurement, Measurements, Store


def findings_on_old_site(layout: Layout, store: Store) -> Findings:
    """Read the findings for a store of an earlier format. What is missing or damaged is left out."""
    gap_causes = _shown_gap_causes(layout, store.zone.name)
    try:
        state = json.loads(layout.site_state(store.zone.name).read_bytes())
        optimum = _by_entry(state["optimum"], store.standing())
        return Findings(gap_causes, optimum, dict(state["late"]))
    except DAMAGE:
        return Findings(gap_causes)


def _shown_gap_causes(layout: Layout, zone: str) -> GapCauses:
    """Read those reasons in gaps.csv that came from the prices."""
    causes = {}
    try:
        for gap in read_site_table(layout.folder(zone) / GAPS).itertuples():
            reason = unguard_text(gap.reason)
            if reason != NOT_PUBLISHED and not reason.startswith(WITHDRAWN):
                # Any prices of that day in the folder are a better witness.
                causes[gap.market, gap.day] = GapCause(reason, inputs_seen=1)
    except DAMAGE:
        return {}
    return causes


def _by_entry(by_name: dict[str, Any], entries: pd.DataFrame) -> Measurements:
    """Key the measurements by their entry's id. Their names have its time too, as a restored store uses ids again."""
    times = entries.set_index("id")["recorded_at"]
    measured = {}
    for name, measurement in by_name.items():
        entry_id, _, time = name.partition(" ")
        if str(times.get(int(entry_id))) == time:
            measured[int(entry_id)] = Measurement(bool(measurement["passed"]), list(measurement["rows"]))
    return measured
