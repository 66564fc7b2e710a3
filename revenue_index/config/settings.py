"""All settings together, from TOML or Python."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from revenue_index.catalogue import MARKETS, QUOTES, SERIES, STAGES, Markets, choose_prices
from revenue_index.config.base import FormatVersion, Name
from revenue_index.config.battery import Battery, batteries_known_by_name, standard_batteries
from revenue_index.config.fetch import FetchSettings
from revenue_index.config.files import FileSettings
from revenue_index.config.markets import MarketTables
from revenue_index.config.publish import PublishSettings
from revenue_index.errors import InputError, expect
from revenue_index.names import choose
from revenue_index.text import read_toml
from revenue_index.zones import DEFAULT_ZONE, Zone, zone_names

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
    zone: Annotated[tuple[str, ...], BeforeValidator(_zones)] = (DEFAULT_ZONE.name,)  # one name, or several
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
    """Return a copy with some top-level keys replaced, checked like any other settings."""
    return Settings(**(dict(settings) | changes))


def with_batteries(settings: Settings | None, batteries: Batteries) -> Settings:
    """Return the settings with just the wanted batteries."""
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
    """Return everything that bears on the numbers, as JSON. The operator's addresses stay out of results."""
    tree = settings.model_dump(mode="json", exclude={"format_version", "zone", "fetch", "publish"})
    return {"ageing": None, "batteries": None} | tree  # these two come first


def series_settings(settings: Settings, series: str) -> Any:
    """Return the settings of one market or stage. A stage without a table of its own has its market's."""
    own = reduce(getattr, SERIES[series].settings_path, settings)
    return getattr(own, STAGES[series].key, own) if series in STAGES else own


def _needs(market: str, settings: Settings, zone: Zone) -> list[tuple[str, int]]:
    """Return each input that a day's value rests on, with how many days earlier its prices are taken."""
    if market not in MARKETS:
        return [(market, 0)]
    entry, terms = MARKETS[market], series_settings(settings, market)
    if entry.plans_like:
        planned = [name for name, _ in _needs(entry.plans_like, settings, zone)]
        marginal = [MARKETS[name].marginal for name in planned if MARKETS[name].marginal]
        return [*((name, 0) for name in (*planned, *marginal)), *((name, 1) for name in planned)]
    # Settings may name other prices than the catalogue. Of those that they merely want, one is enough.
    wanted = getattr(terms, "wants", ())
    available = [name for name in wanted if zone.has_prices(name)] or wanted
    names = (*([market] if entry.quote else []), *getattr(terms, "needs", entry.needs), *available)
    return [(name, 0) for name in names]


def inputs_with_lags(market: str, settings: Settings, zone: Zone) -> list[tuple[str, int]]:
    """Return the inputs that a day's value rests on, each with 0 for that day's prices or 1 for the day before's."""
    needed = _needs(market, settings, zone)
    return [(name, days_before) for days_before in (0, 1) for name in QUOTES if (name, days_before) in needed]


def required_inputs(markets: Iterable[str], settings: Settings, zone: Zone) -> list[str]:
    """Return the names of the prices that the markets need, in the catalogue's order."""
    needed = {name for market in markets for name, _ in _needs(market, settings, zone)}
    return [name for name in QUOTES if name in needed]


def markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Return those of the wanted markets, or of the default ones, that the zone has. There may be none."""
    wanted = choose_prices(markets)
    return [market for market in wanted if all(zone.has_prices(name) for name, _ in _needs(market, settings, zone))]


def choose_markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Return the markets as `markets_in` does, but refuse a choice that leaves none."""
    if chosen := markets_in(zone, markets, settings):
        return chosen
    raise InputError(
        f"{zone.title} has no prices for {', '.join(choose_prices(markets))}.",
        f"Choose from: {', '.join(markets_in(zone, MARKETS, settings))}.",
    )


def ageing_cost_eur_per_mwh(settings: Settings, battery: Battery) -> float:
    """Return the hurdle for the battery's trades, which is zero without ageing."""
    return battery.ageing_eur_per_mwh if settings.ageing else 0.0


def file_settings(settings: Settings, name: str) -> FileSettings:
    """Return the settings for a file such as `id1/2024.csv`. Of two matching patterns, the later wins."""
    values: dict[str, Any] = {}
    names = (name.lower(), name.lower().rpartition("/")[2])
    for pattern, chosen in settings.files.items():
        wanted = pattern.lower().replace("\\", "/")
        if any(candidate == wanted or fnmatchcase(candidate, wanted) for candidate in names):
            values |= chosen.model_dump(exclude_none=True)
    return FileSettings(**values)
