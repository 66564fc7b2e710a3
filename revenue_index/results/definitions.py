"""The settings and method under which each battery is published in each market."""

from collections.abc import Iterable
from typing import Any

from revenue_index.catalogue import MARKETS, with_stages
from revenue_index.config import Settings
from revenue_index.config.base import differences, flatten
from revenue_index.config.settings import changed, series_settings, stored_form
from revenue_index.errors import InputError
from revenue_index.index.full_lots import partial_trades_key
from revenue_index.results.store import Definition, Store
from revenue_index.versions import METHOD_VERSION

# By battery and market, the settings in force, which name that battery alone.
Terms = dict[tuple[str, str], Settings]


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
    if old == new:
        return ""
    # By way of Settings, so that a setting that a later release adds counts with its default.
    found = differences(definition_of(Settings(**old.settings), old.battery, old.market).settings, new.settings)
    if old.method_version != new.method_version:
        found.insert(0, f"the method version was {old.method_version} and is {new.method_version}")
    return "; ".join(found)


def terms_in_force(store: Store, settings: Settings, markets: list[str], restate: bool) -> Terms:
    """The operator's settings. Where they leave `partial_trades` open, a published series keeps its own."""
    current, terms = {} if restate else store.current_definitions(), {}
    for name, battery in settings.batteries.items():
        alone = changed(settings, batteries={name: battery})
        for market in markets:
            known = current.get((name, market))
            terms[name, market] = _with_recorded_lots(alone, known[1]) if known else alone
    return terms


def _with_recorded_lots(settings: Settings, definition: Definition) -> Settings:
    recorded = flatten(definition.settings)
    for series in with_stages([definition.market]):
        key = partial_trades_key(series)
        if key in recorded and not states_lots(settings, series):
            settings = _with_value(settings, key.split("."), recorded[key])
    return settings


def states_lots(settings: Settings, series: str) -> bool:
    return "partial_trades" in series_settings(settings, series).model_fields_set


def _with_value(model: Any, keys: list[str], value: object) -> Any:
    key, *deeper = keys
    return model.model_copy(update={key: _with_value(getattr(model, key), deeper, value) if deeper else value})


def new_definitions(store: Store, terms: Terms, restate: bool) -> list[Definition]:
    """Those that the store lacks. One that replaces another needs the operator's word."""
    current, found = store.current_definitions(), []
    for (battery, market), settings in terms.items():
        new, old = definition_of(settings, battery, market), current.get((battery, market))
        difference = how_it_differs(old[1], new) if old else ""
        if difference and not restate:
            raise InputError(
                f"the published history has other settings: {difference}.",
                "Nothing was changed. Put them back, "
                "publish to another folder, or add --restate to restate the history.",
            )
        if difference or not old:
            found.append(new)
    return found


def joined_settings(definitions: Iterable[Definition]) -> dict[str, Any]:
    """In the form of a settings file. Where they disagree, the later one counts."""
    settings: dict[str, Any] = {}
    for definition in definitions:
        for key, value in definition.settings.items():
            settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return settings


def newest_definitions(store: Store) -> list[Definition]:
    """One for each battery and market, in the order in which they were stored."""
    return [definition for _, definition in sorted(store.current_definitions().values(), key=lambda pair: pair[0])]
