"""Zones' summaries from daily values that a test chooses."""

import numpy as np
import pandas as pd

import revenue_index as ri
from revenue_index.catalogue import column_name
from revenue_index.config.settings import stored_form
from revenue_index.results.summary import ZoneSummary


def published_summary(first_day, batteries=None, fields=None, **values):
    """Each series is a list of EUR/MW by day. The second battery earns 1.5 times that, the third twice."""
    settings = ri.Settings(batteries=batteries or {"2h2c": ri.Battery()})
    days = pd.date_range(first_day, periods=len(next(iter(values.values()))), unit="s")
    tables = [
        pd.DataFrame(
            {"day": days, "battery": name} | {column_name(s): np.multiply(v, 1 + i / 2) for s, v in values.items()}
        )
        for i, name in enumerate(settings.batteries)
    ]
    daily = pd.concat(tables).sort_values("day", kind="stable", ignore_index=True)
    gaps = pd.DataFrame({"day": days[:0], "market": [], "reason": []})
    return ZoneSummary(daily, gaps, stored_form(settings), **({"zone": "DE-LU"} | (fields or {})))
