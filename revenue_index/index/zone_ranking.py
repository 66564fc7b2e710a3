"""Earlier ways to `dominant_days`, `results.ranking` and `results.summary`."""

from revenue_index.catalogue import market_caveats
from revenue_index.config import Settings
from revenue_index.zones import Zone


def zone_caveats(zone: Zone, markets: list[str], settings: Settings, generated: bool) -> list[str]:
    from revenue_index.results.summary import caveats

    return caveats(zone.name, markets, settings, generated)[len(market_caveats(markets)) :]
