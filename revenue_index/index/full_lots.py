"""What trading in full lots leaves behind."""

from collections.abc import Mapping
from dataclasses import replace

from revenue_index.catalogue import SERIES, STAGES
from revenue_index.markets import wholesale
from revenue_index.markets.shapes import Pass
from revenue_index.notices import Notice

# Less than this share of the revenue is not worth a warning.
_NOTICEABLE = 0.001


def share_left_behind(schedule: Pass) -> float:
    """Measure the share of its revenue that a pass loses to full lots. It is 0 if that is negligible."""
    if schedule.limits.partial_trades:
        return 0.0

    partial_limits = replace(schedule.limits, partial_trades=True)
    with_partial_trades = wholesale.trade(schedule.products, partial_limits, schedule.base_mwh)
    possible_eur = float(with_partial_trades.revenue_eur().sum())
    if possible_eur <= 0:
        return 0.0

    share = 1 - float(schedule.revenue_eur().sum()) / possible_eur
    return share if share >= _NOTICEABLE else 0.0


def partial_trades_key(series: str) -> str:
    """Name the setting that allows partial trades in the series."""
    path = list(SERIES[series].settings_path)
    if series in STAGES:
        path.append(STAGES[series].key)
    return ".".join([*path, "partial_trades"])


def full_lot_notices(passes: Mapping[tuple[str, str], Pass]) -> list[Notice]:
    """Warn of each pass that loses revenue to full lots."""
    notices = []
    for (battery, series), schedule in passes.items():
        share = share_left_behind(schedule)
        if share:
            problem = f"{series}, {battery}: full lots leave {share:.1%} of the revenue behind."
            notices.append(Notice("full_lots", problem, f"Set {partial_trades_key(series)} = true."))
    return notices
