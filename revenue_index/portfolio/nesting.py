"""Assets by name and kind. A portfolio is itself an asset, so one can lie inside another."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from revenue_index.config.base import Name, SettingError
from revenue_index.errors import InputError, unknown_name
from revenue_index.portfolio.assets import Asset
from revenue_index.portfolio.scope import Scope


def _kinds(base: type[Asset] = Asset) -> dict[str, type[Asset]]:
    """Return every class of asset by its name in a file, users' own among them."""
    kinds = {}
    for kind in base.__subclasses__():
        if not kind.__name__.startswith("_"):
            kinds[re.sub(r"(?<=.)([A-Z])", r"_\1", kind.__name__).lower()] = kind
        kinds |= _kinds(kind)
    return kinds


def _asset(value: Any) -> Asset:
    """Return the asset that a table of settings describes."""
    if isinstance(value, Asset):
        return value
    kinds = _kinds()
    if not isinstance(value, dict) or "kind" not in value:
        raise SettingError(f"an asset is a table with a kind, one of: {', '.join(kinds)}.")
    if (kind := str(value["kind"])) not in kinds:
        raise SettingError(unknown_name("kind", kind, kinds))
    return kinds[kind](**{key: each for key, each in value.items() if key != "kind"})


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

    assets: Annotated[dict[Name, Annotated[Asset, BeforeValidator(_asset)]], Field(min_length=1)]
    connect: dict[Name, Name] = Field(default_factory=dict)

    def build(self, scope: Scope) -> None:
        inside = scope.within(self.connect)
        for name, asset in self.assets.items():
            if inside.leaves_out(name):
                continue
            own = inside.child(name, asset.is_green)
            if sizing := asset.sizing:
                own = own.sized(sizing.min_units, sizing.max_units, sizing.eur_per_unit_hour)
            try:
                asset.build(own)
            except InputError as error:
                raise InputError(error.notice.within(f"asset {name!r}")) from None
        inside.check_connections()


def all_assets(portfolio: Portfolio, prefix: str = "", sized_with: str = "") -> Iterator[tuple[str, Asset, str]]:
    """Yield each asset's full name, such as "park.battery", the asset, and the name whose size counts its units.

    That is its own name if it has a sizing, or else that of the nearest portfolio around it that has one, or "".
    """
    for own_name, asset in portfolio.assets.items():
        name = prefix + own_name
        size = name if asset.sizing else sized_with
        yield name, asset, size
        if isinstance(asset, Portfolio):
            yield from all_assets(asset, f"{name}.", size)
