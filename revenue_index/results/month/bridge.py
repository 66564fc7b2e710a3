"""Splitting the change between two months into price and volume effects that add up to it exactly.

Source: this project's own rule. See "Why a month differs from another" in docs/method.md.
"""

from collections.abc import Mapping
from typing import NamedTuple

PRICE = "price"
VOLUME = "volume"
TOTAL = "total"  # the whole change of a stage whose volumes are not known


class Sale(NamedTuple):
    """One stream in one month, annualised and per MW installed."""

    eur_per_mw_year: float
    volume_per_mw_year: float

    @property
    def price(self) -> float:
        """Compute the achieved price. There must be some volume."""
        return self.eur_per_mw_year / self.volume_per_mw_year


class Effect(NamedTuple):
    """One step of a bridge, with the price, the volume or the revenue that moved."""

    stream: str  # or a stage's series, for a total
    kind: str
    eur_per_mw_year: float
    before: float | None  # a stream without volume has no price
    after: float | None


_NO_SALE = Sale(0.0, 0.0)


def stream_effects(before: Mapping[str, Sale], after: Mapping[str, Sale]) -> list[Effect]:
    """Split each stream's change into the effects of its price and its volume."""
    effects = []
    for stream in {**before, **after}:
        old = before.get(stream, _NO_SALE)
        new = after.get(stream, _NO_SALE)
        old_price = old.price if old.volume_per_mw_year else None
        new_price = new.price if new.volume_per_mw_year else None

        price_effect = 0.0
        if old_price is not None and new_price is not None:
            price_effect = (new_price - old_price) * (old.volume_per_mw_year + new.volume_per_mw_year) / 2
        volume_effect = new.eur_per_mw_year - old.eur_per_mw_year - price_effect

        effects.append(Effect(stream, PRICE, price_effect, old_price, new_price))
        effects.append(Effect(stream, VOLUME, volume_effect, old.volume_per_mw_year, new.volume_per_mw_year))
    return effects


def stage_effects(before: Mapping[str, float], after: Mapping[str, float]) -> list[Effect]:
    """Give each stage's whole change. Both months have every stage, in EUR/MW a year."""
    return [Effect(stage, TOTAL, after[stage] - before[stage], before[stage], after[stage]) for stage in after]
