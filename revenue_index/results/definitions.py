"""The settings and the method version under which each battery is published in each market."""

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

# By battery and market, the settings in force. They name that battery alone.
SeriesSettings = dict[tuple[str, str], Settings]


def define(settings: Settings, battery: str, market: str, method_version: int | None = None) -> Definition:
    """Return just the settings that bear on this battery in this market, so that all others may change freely."""
    every = stored_form(settings)
    table, *keys = MARKETS[market].settings_path
    own = {table: {key: every[table][key] for key in keys} or every[table]}
    if plan := MARKETS[market].plans_like:
        own[plan] = _without_capture_rates(every[plan])
    return Definition(
        battery,
        market,
        {"ageing": every["ageing"], "batteries": {battery: every["batteries"][battery]}, **own},
        method_version or METHOD_VERSION,
    )


def _without_capture_rates(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: _without_capture_rates(value) for key, value in table.items() if key != "capture_rate"}


def describe_difference(old: Definition, new: Definition) -> str:
    """Return in words how two definitions differ, or "" if they mean the same."""
    if old == new:
        return ""
    # By way of Settings, so that a setting that a later release adds counts with its default.
    found = differences(define(Settings(**old.settings), old.battery, old.market).settings, new.settings)
    if old.method_version != new.method_version:
        found.insert(0, f"the method version was {old.method_version} and is {new.method_version}")
    return "; ".join(found)


def settings_in_force(store: Store, settings: Settings, markets: list[str], restate: bool) -> SeriesSettings:
    """Return the operator's settings. Where they leave `partial_trades` open, a published series keeps its own."""
    current, in_force = {} if restate else store.current_definitions(), {}
    for name, battery in settings.batteries.items():
        alone = changed(settings, batteries={name: battery})
        for market in markets:
            known = current.get((name, market))
            in_force[name, market] = _with_recorded_lots(alone, known[1]) if known else alone
    return in_force


def _with_recorded_lots(settings: Settings, definition: Definition) -> Settings:
    recorded = flatten(definition.settings)
    for series in with_stages([definition.market]):
        key = partial_trades_key(series)
        if key in recorded and not sets_partial_trades(settings, series):
            settings = _with_value(settings, key.split("."), recorded[key])
    return settings


def sets_partial_trades(settings: Settings, series: str) -> bool:
    """Return whether the operator has set `partial_trades` for the series, to either value."""
    return "partial_trades" in series_settings(settings, series).model_fields_set


def _with_value(model: Any, keys: list[str], value: object) -> Any:
    """Return a copy of nested settings in which the keys lead to the value."""
    key, *deeper = keys
    return model.model_copy(update={key: _with_value(getattr(model, key), deeper, value) if deeper else value})


def new_definitions(store: Store, in_force: SeriesSettings, restate: bool) -> list[Definition]:
    """Return the definitions that the store lacks. One that would replace another is refused without `restate`."""
    current, found = store.current_definitions(), []
    for (battery, market), settings in in_force.items():
        new, old = define(settings, battery, market), current.get((battery, market))
        difference = describe_difference(old[1], new) if old else ""
        if difference and not restate:
            raise InputError(
                f"the published history has other settings: {difference}. Nothing was changed.",
                "Put them back, publish to another folder, or add --restate to restate the history.",
            )
        if difference or not old:
            found.append(new)
    return found


def joined_settings(definitions: Iterable[Definition]) -> dict[str, Any]:
    """Return the definitions' settings in the form of one settings file. Where they disagree, the later one counts."""
    settings: dict[str, Any] = {}
    for definition in definitions:
        # A battery is replaced whole, since it may have lost its connection.
        batteries = settings.get("batteries", {}) | definition.settings["batteries"]
        settings = _merged(settings, definition.settings) | {"batteries": batteries}
    return settings


def _merged(old: Any, new: Any) -> Any:
    """Return nested tables with the keys of both, and the new values."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def newest_definitions(store: Store) -> list[Definition]:
    """Return one definition for each battery and market, in the order in which they were stored."""
    return [definition for _, definition in sorted(store.current_definitions().values(), key=lambda pair: pair[0])]
