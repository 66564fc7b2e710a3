"""The limit on every integer search, and the warning that it was reached. This module does not load the solver.

Hours on end at one very negative price give countless schedules that are almost equally good. The search finds one
of them at once, but would never finish proving that none is better.
"""

from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.notices import Notice, describe_days

# Counted in nodes and not in seconds, so that the result does not depend on the machine or its load.
MOST_NODES = 1000
SEARCH_LIMIT = "search_limit"  # the warning's code


def limit_notice(subject: str, gap_eur: float, found_eur: float, **fields: Any) -> Notice:
    """Warn that the search for `subject` stopped at its limit, with a schedule that may be `gap_eur` short."""
    gap = f"{gap_eur:,.2f} EUR"
    if found_eur > 0:
        gap += f" ({100 * gap_eur / found_eur:.2f} %)"
    problem = f"the search for {subject} reached its limit. The optimum is at most {gap} above the best schedule found."
    return Notice(SEARCH_LIMIT, problem, **fields)


def limit_warnings(gap_eur: float, found_eur: float) -> tuple[str, ...]:
    """Word the warning for a model's result, if it has a gap."""
    return (str(limit_notice("the optimum", gap_eur, found_eur)),) if gap_eur else ()


def daily_limit_notices(subject: str, days: Days, gap_eur: Floats, found_eur: Floats, **fields: Any) -> list[Notice]:
    """Give one warning for all days on which the search stopped at its limit, if there are any."""
    stopped = np.flatnonzero(gap_eur)
    if not len(stopped):
        return []

    stopped_days = calendar.iso_days(days[stopped])
    if "market" not in fields:  # a notice shows its days only beside a market
        subject += f" on {describe_days(stopped_days)}"
    return [limit_notice(subject, gap_eur[stopped].sum(), found_eur[stopped].sum(), days=stopped_days, **fields)]
