"""All settings together, from TOML or Python."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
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
from revenue_index.config.owner import AssetTerms, ContractName, ContractTerms
from revenue_index.config.publish import PublishSettings
from revenue_index.config.site import SiteSettings
from revenue_index.errors import InputError, expect
from revenue_index.names import choose
from revenue_index.text import read_toml
from revenue_index.zones import DEFAULT_ZONE, Zone, zone_names

Batteries = Mapping[str, Battery] | Iterable[str] | str | None

# The keys that move a value of the index, in the order in which they are stored. No other is ever stored with results,
# so any other may change freely, and stays private.
_STORED_KEYS = ("ageing", "batteries", *MarketTables.model_fields, "files")
_OWNER_TABLES = ("asset", "contracts")


def _parse_zones(wanted: object) -> tuple[str, ...]:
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
    zone: Annotated[tuple[str, ...], BeforeValidator(_parse_zones)] = (DEFAULT_ZONE.name,)  # one name, or several
    ageing: StrictBool = True
    batteries: dict[Name, Battery] = Field(default_factory=standard_batteries)
    files: dict[str, FileSettings] = Field(default_factory=dict)
    fetch: FetchSettings = Field(default_factory=FetchSettings)
    publish: PublishSettings = Field(default_factory=PublishSettings)
    asset: AssetTerms = Field(default_factory=AssetTerms)
    contracts: dict[ContractName, ContractTerms] = Field(default_factory=dict)
    site: SiteSettings = Field(default_factory=SiteSettings)

    @field_validator("batteries")
    @classmethod
    def _check_not_empty(cls, batteries: dict[str, Battery]) -> dict[str, Battery]:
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
    return _settings_from(read_toml(Path(path)), path)


def load_public_settings(path: Path) -> Settings:
    """Read a settings file without an owner's tables, so that not even a slip in those stops a publication."""
    content = {key: value for key, value in read_toml(path).items() if key not in _OWNER_TABLES}
    return _settings_from(content, path)


def _settings_from(content: dict[str, Any], path: str | PathLike[str]) -> Settings:
    try:
        return Settings(**content)
    except InputError as error:
        raise InputError(error.notice.in_file(path, Path(path).name)) from None


def changed(settings: Settings, **changes: Any) -> Settings:
    """Copy the settings with some top-level keys replaced, and check the copy like any other settings."""
    return Settings(**(dict(settings) | changes))


def with_afrr_directions(settings: Settings, directions: str) -> Settings:
    """Copy the settings with this rule for how the mix sells aFRR: "both" or "separate"."""
    mix = settings.mix.model_dump()
    mix["afrr"]["directions"] = directions
    return changed(settings, mix=mix)


def with_batteries(settings: Settings | None, batteries: Batteries) -> Settings:
    """Return the settings with just the wanted batteries."""
    if settings is None:
        settings = Settings()
    expect(settings, Settings, "Settings(...) or load_settings(path)")
    if batteries is None:
        return settings
    if isinstance(batteries, Mapping):
        return changed(settings, batteries=dict(batteries))

    given = batteries if isinstance(batteries, list | tuple) else [batteries]
    if any(isinstance(battery, Battery) for battery in given):
        raise InputError("a battery needs a name.", 'Write batteries={"site": battery}.', code="unnamed_battery")

    # The user's own batteries come first, and win over standard ones of the same name.
    known = dict(settings.batteries)
    for name, battery in batteries_known_by_name().items():
        known.setdefault(name, battery)
    chosen = {name: known[name] for name in choose("battery", batteries, known)}
    return changed(settings, batteries=chosen)


def stored_form(settings: Settings) -> dict[str, Any]:
    """Dump every setting that affects the numbers, ready for JSON."""
    tree = settings.model_dump(mode="json", include=set(_STORED_KEYS))
    return {key: tree[key] for key in _STORED_KEYS}


def series_settings(settings: Settings, series: str) -> Any:
    """Return the settings of one market or stage. A stage without a table of its own has its market's."""
    table: Any = settings
    for key in SERIES[series].settings_path:
        table = getattr(table, key)
    if series in STAGES:
        return getattr(table, STAGES[series].key, table)
    return table


def _same_day_inputs(market: str, settings: Settings, zone: Zone) -> set[str]:
    """Find the prices of a day that its value in this market depends on."""
    if market not in MARKETS:  # an input has no value, and stands for its own prices
        return {market}

    entry = MARKETS[market]
    if entry.plans_like:
        planned = _same_day_inputs(entry.plans_like, settings, zone)
        marginal = {MARKETS[name].marginal for name in planned if MARKETS[name].marginal}
        return planned | marginal

    # A market's settings may name other prices than the catalogue does.
    market_settings = series_settings(settings, market)
    inputs = set(getattr(market_settings, "needs", entry.needs))
    if entry.quote:
        inputs.add(market)

    # Of the prices that the settings only want, those that the zone has are enough, but there must be one.
    wanted = getattr(market_settings, "wants", ())
    available = [name for name in wanted if zone.has_prices(name)]
    inputs.update(available or wanted)
    return inputs


def _day_before_inputs(market: str, settings: Settings, zone: Zone) -> set[str]:
    """Find the prices of the day before that a day is planned on. Only a market without hindsight has any."""
    if market in MARKETS and MARKETS[market].plans_like:
        return _same_day_inputs(MARKETS[market].plans_like, settings, zone)
    return set()


def inputs_with_lags(market: str, settings: Settings, zone: Zone) -> list[tuple[str, int]]:
    """List the inputs that a day's value depends on, each with 0 for that day's prices or 1 for the day before's."""
    same_day = _same_day_inputs(market, settings, zone)
    day_before = _day_before_inputs(market, settings, zone)
    inputs = [(name, 0) for name in QUOTES if name in same_day]
    inputs += [(name, 1) for name in QUOTES if name in day_before]
    return inputs


def required_inputs(markets: Iterable[str], settings: Settings, zone: Zone) -> list[str]:
    """List the names of the prices that the markets need, in the catalogue's order."""
    needed: set[str] = set()
    for market in markets:
        needed |= _same_day_inputs(market, settings, zone)
    return [name for name in QUOTES if name in needed]


def markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Return those of the wanted markets, or of the default ones, that the zone has. There may be none."""
    available = []
    for market in choose_prices(markets):
        inputs = _same_day_inputs(market, settings, zone)
        if all(zone.has_prices(name) for name in inputs):
            available.append(market)
    return available


def choose_markets_in(zone: Zone, markets: Markets, settings: Settings) -> list[str]:
    """Choose the markets as `markets_in` does, but refuse a choice that leaves none."""
    if chosen := markets_in(zone, markets, settings):
        return chosen
    raise InputError(
        f"{zone.title} has no prices for {', '.join(choose_prices(markets))}.",
        f"Choose from: {', '.join(markets_in(zone, MARKETS, settings))}.",
        code="no_such_market",
        zone=zone.name,
    )


def ageing_cost_eur_per_mwh(settings: Settings, battery: Battery) -> float:
    """Return the hurdle for the battery's trades, which is zero without ageing."""
    return battery.ageing_eur_per_mwh if settings.ageing else 0.0


def file_settings(settings: Settings, name: str) -> FileSettings:
    """Collect the settings for a file such as `id1/2024.csv`. Of two matching patterns, the later wins."""
    values: dict[str, Any] = {}
    for pattern, table in settings.files.items():
        if _matches_file(pattern, name):
            values |= table.model_dump(exclude_none=True)
    return FileSettings(**values)


def _matches_file(pattern: str, name: str) -> bool:
    """Check a pattern against a file's name, with and without its folder, and regardless of letter case."""
    pattern = pattern.lower().replace("\\", "/")
    with_folder = name.lower()
    _, _, without_folder = with_folder.rpartition("/")
    # A name with square brackets does not match itself as a pattern, so it is also compared as it is.
    return any(candidate == pattern or fnmatchcase(candidate, pattern) for candidate in (with_folder, without_folder))
