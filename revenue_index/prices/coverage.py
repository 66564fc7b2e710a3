"""Which days the prices cover, from which files, and which days are missing or doubtful."""

from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.errors import expect
from revenue_index.prices.model import Prices
from revenue_index.prices.quality import doubtful_days

# More files than this in a row, each for a few days, are shown as one span.
_MANY_FILES = 12


def coverage(prices: Prices, first_day: DayLike | None = None, last_day: DayLike | None = None) -> pd.DataFrame:
    """Return which days the prices cover, as spans of days by market.

    Parameters
    ----------
    prices : Prices
        From `load_prices`, `make_prices` or `generate_prices`.
    first_day, last_day : day, optional
        Delivery days, both included. By default, each market's own first and last.

    Returns
    -------
    DataFrame
        With the columns `market`, `first_day`, `last_day`, `days`, `state` and `detail`. A span is complete (the
        detail names its files) or missing (it gives the reason). Doubtful days are complete, and listed once more.

    Examples
    --------
    >>> spans = ri.coverage(ri.load_prices("market_data", markets="da"), last_day="2025-11-03")
    >>> spans[["days", "state"]].to_numpy().tolist()
    [[31, 'complete'], [3, 'missing']]
    """
    expect(prices, Prices, "load_prices(folder)")
    rows = [row for market in prices.markets for row in _spans(prices, market, first_day, last_day)]
    return pd.DataFrame(rows, columns=["market", "first_day", "last_day", "days", "state", "detail"])


def _spans(
    prices: Prices, market: str, first_day: DayLike | None, last_day: DayLike | None
) -> list[tuple[str, np.datetime64, np.datetime64, int, str, str]]:
    """Return one market's rows of the table."""
    own = prices[market]
    known = [*own.days, *own.incomplete]
    if not known:
        return []
    first = min(known) if first_day is None else calendar.to_day(first_day)
    last = max(known) if last_day is None else calendar.to_day(last_day)
    if first > last and None in (first_day, last_day):
        return []
    span = calendar.day_range(first, last)
    files = defaultdict(list)
    for file in prices.files:
        for day in file.days if file.market == market else ():
            files[day].append(file.name)
    complete = set(own.days)

    def state(day: np.datetime64) -> tuple[str, str]:
        if day in complete:
            return "complete", ", ".join(files[day]) or ("generated" if prices.generated else "")
        return "missing", own.incomplete.get(day, "no prices") + "".join(f" in {name}" for name in files[day][:1])

    spans = [(*key, list(days)) for key, days in groupby(span, state)]
    merged = []
    for is_short, group in groupby(spans, lambda span: span[0] == "complete" and len(span[2]) <= 31):
        run = list(group)
        if is_short and len(run) > _MANY_FILES:
            detail = f"{len(run)} files, {run[0][1]} to {run[-1][1]}"
            run = [("complete", detail, [day for span in run for day in span[2]])]
        merged += run
    for doubt, days in doubtful_days(own).items():
        merged += [("doubtful", doubt, list(run)) for run in calendar.consecutive_runs(np.intersect1d(days, span))]
    return [(market, days[0], days[-1], len(days), kind, detail) for kind, detail, days in merged]
