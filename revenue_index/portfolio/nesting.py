"""Assets by name and kind. A portfolio is itself an asset, so one can lie inside another."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from revenue_index.config.base import Name, SettingError
from revenue_index.errors import InputError, unknown_name
from revenue_index.portfolio.assets import Asset
from revenue_index.portfolio.scope import Scope


def _asset_classes(base: type[Asset] = Asset) -> dict[str, type[Asset]]:
    """Find every class of asset, also those that users define, by its kind in a file, such as "green_supply"."""
    classes = {}
    for subclass in base.__subclasses__():
        if not subclass.__name__.startswith("_"):
            kind = re.sub(r"(?<=.)([A-Z])", r"_\1", subclass.__name__).lower()
            classes[kind] = subclass
        classes |= _asset_classes(subclass)
    return classes


def _to_asset(value: Any) -> Asset:
    """Make the asset that a table of settings describes."""
    if isinstance(value, Asset):
        return value

    classes = _asset_classes()
    if not isinstance(value, dict) or "kind" not in value:
        raise SettingError(f"an asset is a table with a kind, one of: {', '.join(classes)}.")
    settings = dict(value)
    kind = str(settings.pop("kind"))
    if kind not in classes:
        raise SettingError(unknown_name("kind", kind, classes))
    return classes[kind](**settings)


class Portfolio(Asset):
    """Assets by name. Inside another portfolio its nodes are its own, but for those `connect` maps outside.

    Parameters
    ----------
    assets : by name, each an `Asset` or a table with its `kind`.
    connect : the outer node for each inner one that leads outside.

    Examples
    --------
    >>> solar = {"kind": "contract", "node": "site", "max_mw": "sun"}
    >>> park = Portfolio(assets={"solar": solar}, connect={"site": "grid"})
    """

    assets: Annotated[dict[Name, Annotated[Asset, BeforeValidator(_to_asset)]], Field(min_length=1)]
    connect: dict[Name, Name] = Field(default_factory=dict)

    def build(self, scope: Scope) -> None:
        inside = scope.within(self.connect)
        for name, asset in self.assets.items():
            if inside.leaves_out(name):
                continue
            asset_scope = inside.child(name, asset.is_green)
            if sizing := asset.sizing:
                asset_scope = asset_scope.sized(sizing.min_units, sizing.max_units, sizing.eur_per_unit_hour)
            try:
                asset.build(asset_scope)
            except InputError as error:
                raise InputError(error.notice.within(f"asset {name!r}")) from None
        inside.check_connections()


class NestedAsset(NamedTuple):
    """An asset at any depth of a portfolio."""

    name: str  # in full, such as "park.battery"
    asset: Asset
    sized_with: str  # its own name if it has a sizing, or else that of the nearest sized portfolio around it, or ""


def all_assets(portfolio: Portfolio, prefix: str = "", sized_with: str = "") -> Iterator[NestedAsset]:
    """Walk through the portfolio's assets, and through those of the portfolios inside it."""
    for short_name, asset in portfolio.assets.items():
        name = prefix + short_name
        nested = NestedAsset(name, asset, name if asset.sizing else sized_with)
        yield nested
        if isinstance(asset, Portfolio):
            yield from all_assets(asset, f"{name}.", nested.sized_with)
