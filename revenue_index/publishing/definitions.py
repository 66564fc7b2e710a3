"""The settings and method under which each battery is published in each market."""

from typing import Any

from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.config.base import differences
from revenue_index.config.settings import stored_form
from revenue_index.errors import InputError
from revenue_index.publishing.store import Definition, Store
from revenue_index.versions import METHOD_VERSION


def definition_of(settings: Settings, battery: str, market: str, method_version: int | None = None) -> Definition:
    """Just the settings that bear on this battery in this market, so that others may change freely."""
    every = stored_form(settings)
    table, *keys = MARKETS[market].settings_path
    own = {table: {key: every[table][key] for key in keys} or every[table]}
    return Definition(
        battery,
        market,
        {"ageing": every["ageing"], "batteries": {battery: every["batteries"][battery]}, **own},
        method_version or METHOD_VERSION,
    )


def how_it_differs(old: Definition, new: Definition) -> str:
    # By way of Settings, so that a setting that a later release adds counts with its default.
    found = differences(definition_of(Settings(**old.settings), old.battery, old.market).settings, new.settings)
    if old.method_version != new.method_version:
        found.insert(0, f"the method version was {old.method_version} and is {new.method_version}")
    return "; ".join(found)


def new_definitions(store: Store, settings: Settings, markets: list[str], restate: bool) -> list[Definition]:
    """Those that the store lacks. One that replaces another needs the operator's word."""
    current, found = store.current_definitions(), []
    for battery in settings.batteries:
        for market in markets:
            new, old = definition_of(settings, battery, market), current.get((battery, market))
            difference = how_it_differs(old[1], new) if old else ""
            if difference and not restate:
                raise InputError(
                    f"the published history has other settings: {difference}. Nothing was changed. Put them back, "
                    "publish to another folder, or add --restate to restate the history."
                )
            if difference or not old:
                found.append(new)
    return found


def current_settings(store: Store) -> dict[str, Any]:
    """The newest definitions, joined into the form of a settings file."""
    settings: dict[str, Any] = {}
    for _, definition in sorted(store.current_definitions().values(), key=lambda pair: pair[0]):
        for key, value in definition.settings.items():
            settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings
