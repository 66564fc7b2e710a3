"""Ramp limits that a portfolio's steps are too long to show."""

import pandas as pd

from revenue_index.notices import Notice
from revenue_index.portfolio.assets import Asset, Link, Storage
from revenue_index.portfolio.nesting import Portfolio, all_assets


def hidden_ramp_notices(portfolio: Portfolio, series: pd.DataFrame, step_minutes: float) -> list[Notice]:
    """Warn of each ramp limit under which an asset gets from rest to full power within one step."""
    assets = list(all_assets(portfolio))
    # A link without a capacity of its own usually stands for the connection of a battery.
    storages = [nested.asset for nested in assets if isinstance(nested.asset, Storage)]
    largest_storage_mw = max((_full_power_mw(storage, series) for storage in storages), default=0.0)

    notices = []
    for nested in assets:
        ramp_mw_per_minute = getattr(nested.asset, "max_ramp_mw_per_minute", None)
        if not ramp_mw_per_minute:
            continue

        power_mw = _full_power_mw(nested.asset, series) or largest_storage_mw
        ramp_minutes = power_mw / ramp_mw_per_minute
        if 0 < ramp_minutes <= step_minutes:
            problem = (
                f"it ramps by {power_mw:g} MW in {ramp_minutes:.3g} minutes, so steps of {step_minutes:g} minutes "
                "hide most or all of what max_ramp_mw_per_minute costs."
            )
            remedy = "Take steps shorter than that. A file sets them with step_minutes under [time], down to 5."
            notices.append(Notice("hidden_ramp", problem, remedy).within(f"asset {nested.name!r}"))
    return notices


def _full_power_mw(asset: Asset, series: pd.DataFrame) -> float:
    """Find the most that a storage or a link can carry. Where that is not stated, it is 0."""
    if isinstance(asset, Storage):
        return max(asset.charge_mw, asset.discharge_mw)

    capacity = asset.max_mw if isinstance(asset, Link) else None
    if isinstance(capacity, str) and capacity in series:
        return float(series[capacity].max())
    return capacity if isinstance(capacity, float) else 0.0
