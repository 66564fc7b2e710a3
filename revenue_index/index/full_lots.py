"""What trading in full lots leaves behind."""

from collections.abc import Mapping
from dataclasses import replace

from revenue_index.catalogue import SERIES, STAGES
from revenue_index.markets import wholesale
from revenue_index.markets.shapes import Pass
from revenue_index.notices import Notice

# Less than this share of the revenue is not worth a warning.
_NOTICEABLE = 0.001


def share_left_behind(done: Pass) -> float:
    """Return the share of its revenue that a pass loses to full lots, or 0 if that is negligible."""
    if done.limits.partial_trades:
        return 0.0
    partial = wholesale.trade(done.products, replace(done.limits, partial_trades=True), done.base_mwh)
    possible_eur = float(partial.revenue_eur().sum())
    share = 1 - float(done.revenue_eur().sum()) / possible_eur if possible_eur > 0 else 0.0
    return share if share >= _NOTICEABLE else 0.0


def partial_trades_key(series: str) -> str:
    """Return the setting that allows partial trades in the series."""
    stage = [STAGES[series].key] if series in STAGES else []
    return ".".join([*SERIES[series].settings_path, *stage, "partial_trades"])


def full_lot_notices(passes: Mapping[tuple[str, str], Pass]) -> list[Notice]:
    """Return a notice for each pass that loses revenue to full lots."""
    return [
        Notice(
            "full_lots",
            f"{series}, {battery}: full lots leave {share:.1%} of the revenue behind.",
            f"Set {partial_trades_key(series)} = true.",
        )
        for (battery, series), done in passes.items()
        if (share := share_left_behind(done))
    ]
