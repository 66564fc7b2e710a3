"""Which markets and days a night waits for."""

from functools import reduce

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.prices.model import Prices


def can_have_prices(market: str, settings: Settings, prices: Prices, fetches: bool) -> bool:
    """Whether each of the market's inputs has files, or a source that the run asks."""
    zone, with_files = prices.bidding_zone, {file.market for file in prices.files}
    lacking = [name for name in required_inputs([market], settings, zone) if name not in with_files]
    if not lacking or not fetches:
        return not lacking

    from revenue_index.prices.fetch.sources import has_source  # a run without downloads never loads the HTTP client

    return all(has_source(name, settings, zone) for name in lacking)


def late_days(published: list[Days], first: np.datetime64 | None, due: np.datetime64, most: int) -> Days:
    """The recent days that some battery lacks, since the first chosen or published day, or else the due day."""
    since = min((days[0] for days in published if len(days)), default=due) if first is None else first
    days = calendar.day_range(due - (most - 1) * ONE_DAY, due)
    days = days[days >= since]
    return np.setdiff1d(days, reduce(calendar.common_days, published, days))
