"""Where and how prices are downloaded."""

from datetime import date
from typing import Annotated, Literal, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StrictBool, StrictInt

from revenue_index.catalogue import QUOTES
from revenue_index.config.base import Model, NotNegative, Positive
from revenue_index.errors import unknown_name
from revenue_index.zones import DEFAULT_ZONE, Zone, zone_named


def _check_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.username:
        raise ValueError("should be an http:// or https:// address, without a query or a password.")
    return url.rstrip("/")


def _parse_market_key(key: str) -> str:
    """Check a key such as `da` or `nl/da`, and bring it into its standard spelling."""
    zone_name, _, market = key.rpartition("/")
    if market not in QUOTES:
        raise ValueError(unknown_name("market", market, QUOTES))
    zone = zone_named(zone_name) if zone_name else DEFAULT_ZONE
    return market_key(market, zone)


def market_key(market: str, zone: Zone) -> str:
    """Name a zone's market like its folder, such as `da` or `NL/da`."""
    return f"{zone.folder}/{market}" if zone.folder else market


Address = Annotated[str, AfterValidator(_check_address)]
MarketKey = Annotated[str, AfterValidator(_parse_market_key)]
# In the default order. The first two have no reservation on their terms, and Energy-Charts is the slowest.
DaSource = Literal["energinet", "omie", "smard", "energy_charts", "entsoe"]


class FetchSettings(Model):
    """The table `[fetch]` of the settings."""

    first_day: date | None = None
    recent_days: Annotated[StrictInt, Field(ge=0, le=366)] = 7
    da_sources: Annotated[tuple[DaSource, ...], Field(min_length=1)] = get_args(DaSource)
    intraday: StrictBool = False
    timeout_s: Annotated[Positive, Field(le=3600)] = 30.0
    retries: Annotated[StrictInt, Field(ge=0, le=10)] = 3
    # Multiplies the pauses between requests and before retries. Zero suits a local mirror.
    pause_factor: Annotated[NotNegative, Field(le=100)] = 1.0
    smard_url: Address = "https://www.smard.de"
    energy_charts_url: Address = "https://api.energy-charts.info"
    energy_charts_files_url: Address = "https://www.energy-charts.info"
    entsoe_url: Address = "https://web-api.tp.entsoe.eu"
    regelleistung_url: Address = "https://www.regelleistung.net"
    # By market, such as `da` or "NL/da", the days whose downloads are believed in spite of any doubt.
    true_days: dict[MarketKey, tuple[date, ...]] = Field(default_factory=dict)
    # Also download what Energy-Charts offers for private use only.
    private_use: StrictBool = False
    energinet_url: Address = "https://api.energidataservice.dk"
    omie_url: Address = "https://www.omie.es"
