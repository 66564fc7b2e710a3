"""All settings together, from TOML or Python."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from revenue_index.catalogue import MARKETS, QUOTES, SERIES, STAGES, Markets, choose_markets
from revenue_index.config.base import FormatVersion, Name
from revenue_index.config.battery import Battery, batteries_known_by_name, standard_batteries
from revenue_index.config.fetch import FetchSettings
from revenue_index.config.files import FileSettings
from revenue_index.config.markets import MarketTables
from revenue_index.config.publish import PublishSettings
from revenue_index.errors import InputError, expect
from revenue_index.names import choose
from revenue_index.text import read_toml
from revenue_index.zones import GERMANY, Zone, zone_names

Batteries = Mapping[str, Battery] | Iterable[str] | str | None


def _zones(wanted: object) -> tuple[str, ...]:
    return zone_names(wanted if isinstance(wanted, list | tuple) else str(wanted))


class Settings(MarketTables):
    """The keys and tables of the settings file, as keyword arguments. docs/settings.md gives each with its unit.

    Examples
    --------
    >>> settings = ri.Settings(zone="NL", mix={"trading": {"capture_rate": 0.8}})
    >>> settings.mix.trading.capture_rate, settings.mix.fcr.power_factor
    (0.8, 1.25)
    """

    format_version: FormatVersion = 1
    zone: Annotated[tuple[str, ...], BeforeValidator(_zones)] = (GERMANY.name,)  # one name, or several
    ageing: StrictBool = True
    batteries: dict[Name, Battery] = Field(default_factory=standard_batteries)
    files: dict[str, FileSettings] = Field(default_factory=dict)
    fetch: FetchSettings = Field(default_factory=FetchSettings)
    publish: PublishSettings = Field(default_factory=PublishSettings)

    @field_validator("batteries")
    @classmethod
    def _some(cls, batteries: dict[str, Battery]) -> dict[str, Battery]:
        if not batteries:
            raise ValueError("no battery is named. Add a table such as [batteries.site], or leave it out.")
        return batteries


def load_settings(path: str | PathLike[str]) -> Settings:
    """Read the TOML settings file at `path`. A misspelt or impossible key raises `InputError`.

    Examples
    --------
    >>> _ = Path("site.toml").write_text("batteries.site.energy_mwh = 3.7")
    >>> ri.load_settings("site.toml").batteries["site"].energy_mwh
    3.7
    """
    content = read_toml(Path(path))
    try:
        return Settings(**content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def changed(settings: Settings, **changes: Any) -> Settings:
    """A copy with some top-level keys replaced, checked like any other settings."""
    return Settings(**(dict(settings) | changes))


def with_batteries(settings: Settings | None, batteries: Batteries) -> Settings:
    """The settings with just the wanted batteries."""
    if settings is None:
        settings = Settings()
    expect(settings, Settings, "Settings(...) or load_settings(path)")
    if batteries is None:
        return settings
    if isinstance(batteries, Battery) or (isinstance(batteries, list | tuple) and Battery in map(type, batteries)):
        raise InputError("a battery needs a name.", 'Write batteries={"site": battery}.')
    if not isinstance(batteries, Mapping):
        known = (
            settings.batteries | batteries_known_by_name() | settings.batteries
        )  # the user's own come first, and win
        batteries = {name: known[name] for name in choose("battery", batteries, known)}
    return changed(settings, batteries=dict(batteries))


def stored_form(settings: Settings) -> dict[str, Any]:
    """Everything that bears on the numbers of given prices, as JSON. The operator's addresses stay out of results."""
    tree = settings.model_dump(mode="json", exclude={"format_version", "zone", "fetch", "publish"})
    return {"ageing": None, "batteries": None} | tree  # these two come first


def series_settings(settings: Settings, series: str) -> Any:
    """The settings of one market or stage."""
    keys = SERIES[series].settings_path + ((STAGES[series].key,) if series in STAGES else ())
    return reduce(getattr, keys, settings)


def _needs(market: str, settings: Settings, zone: Zone) -> tuple[str, ...]:
    """Settings may name other prices than the catalogue. Of those that they merely want, one is enough."""
    entry, terms = MARKETS[market], series_settings(settings, market)
    wanted = getattr(terms, "wants", ())
    available = [name for name in wanted if zone.has_prices(name)] or wanted
    return (*([market] if entry.quote else []), *getattr(terms, "needs", entry.needs), *available)


def required_inputs(markets: Iterable[str], settings: Settings, zone: Zone = GERMANY) -> list[str]:
    """The markets whose prices the given ones need."""
    needed = {name for market in markets for name in _needs(market, settings, zone)}
    return [name for name in QUOTES if name in needed]


def markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Those of the wanted markets, or of the default ones, that the zone has. There may be none."""
    return [market for market in choose_markets(markets) if all(map(zone.has_prices, _needs(market, settings, zone)))]


def choose_markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """As `markets_in`, but at least one."""
    if chosen := markets_in(zone, markets, settings):
        return chosen
    raise InputError(
        f"{zone.title} has no prices for {', '.join(choose_markets(markets))}.",
        f"Choose from: {', '.join(markets_in(zone, MARKETS, settings))}.",
    )


def ageing_cost_eur_per_mwh(settings: Settings, battery: Battery) -> float:
    return battery.ageing_eur_per_mwh if settings.ageing else 0.0


def file_settings(settings: Settings, name: str) -> FileSettings:
    """The settings for a file such as `id1/2024.csv`. Of two matching patterns, the later wins."""
    values: dict[str, Any] = {}
    names = (name.lower(), name.lower().rpartition("/")[2])
    for pattern, chosen in settings.files.items():
        wanted = pattern.lower().replace("\\", "/")
        if any(candidate == wanted or fnmatchcase(candidate, wanted) for candidate in names):
            values |= chosen.model_dump(exclude_none=True)
    return FileSettings(**values)
