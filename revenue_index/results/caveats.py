"""The caveats that go with a zone's figures wherever they are shown."""

from collections.abc import Mapping

from revenue_index.catalogue import LABELS, QUOTES, market_caveats, of_kind
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import required_inputs
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices
from revenue_index.prices.publishers import licence_notices, list_publishers
from revenue_index.zones import ZONES

EXACT_CAVEAT = "These are exact values: each day's optimum, in place of the greedy result that the index publishes."
# The caveats that say which end of its range a connection's cost stands at.
_DIRECTION_CODES = ("directions_apart", "directions_together")

# By market and then by zone, the reserves that the market sells there, such as "FCR and aFRR".
ReservesSold = Mapping[str, Mapping[str, str]]


def caveats(
    prices: Prices, markets: list[str], settings: Settings, exact: bool = False, *, has_range: bool = False
) -> list[str]:
    """Word the caveats on the figures that these prices give in these markets, for printing.

    With `has_range`, the figures give both ends of a connection's cost, so no caveat sends the reader for the other.
    """
    publishers = list_publishers(prices.files)
    notices = caveat_notices(prices.zone, markets, settings, prices.generated, exact, publishers)
    if has_range:
        notices = [notice for notice in notices if notice.code not in _DIRECTION_CODES]
    return list(texts(notices))


def caveat_notices(
    zone: str, markets: list[str], settings: Settings, generated: bool, exact: bool, publishers: list[str]
) -> list[Notice]:
    """List the caveats on a zone's figures in these markets."""
    notices = method_notices(markets, exact)
    notices += _direction_notices(zone, markets, settings)

    if not ZONES[zone].has_method_rules:
        sold = {market: reserves_by_zone(market, {zone: settings}) for market in markets}
        notices += reserves_sold_notices(sold)
        notices += foreign_rules_notices(sold)

    if not generated:
        notices += licence_notices(ZONES[zone], publishers)
    return notices


def method_notices(markets: list[str], exact: bool) -> list[Notice]:
    """List the caveats that come from the method, and so hold in every zone."""
    notices = [Notice("exact_values", EXACT_CAVEAT)] if exact else []
    return notices + [Notice("market_caveat", caveat) for caveat in market_caveats(markets)]


def _direction_notices(zone: str, markets: list[str], settings: Settings) -> list[Notice]:
    """Say at which end of its range a connection's cost stands, as the rule for aFRR's directions decides that."""
    mixes = [market for market in markets if market in of_kind("mix")]
    if "afrr" not in required_inputs(mixes, settings, ZONES[zone]):
        return []

    if settings.mix.afrr.directions == "separate":
        problem = (
            "The mix sells aFRR up and down apart. Behind a connection, that is the favourable end of a range: energy "
            "that is called during an export ban cannot be sold until the ban ends."
        )
        return [Notice("directions_apart", problem, 'For the other end, set mix.afrr.directions = "both".')]
    if any(_has_one_way_limit(battery) for battery in settings.batteries.values()):
        problem = (
            "The mix sells aFRR both ways or not at all, so a limit on one direction also costs the other. "
            "That is the costly end of a range."
        )
        remedy = 'For the other end, set mix.afrr.directions = "separate" and add --exact.'
        return [Notice("directions_together", problem, remedy)]
    return []


def _has_one_way_limit(battery: Battery) -> bool:
    """Tell whether the battery's connection ever limits imports and exports differently."""
    if battery.connection is None:
        return False
    limits = (battery.connection, *battery.connection.windows)
    return any(limit.max_import_mw != limit.max_export_mw for limit in limits)


def reserves_by_zone(market: str, settings_by_zone: Mapping[str, Settings]) -> dict[str, str]:
    """Name the reserves that the market sells in each zone. A zone in which it sells none is left out."""
    by_zone = {}
    for zone, settings in settings_by_zone.items():
        inputs = required_inputs([market], settings, ZONES[zone])
        labels = [LABELS[reserve] for reserve in of_kind("reserve") if reserve in inputs]
        if labels:
            by_zone[zone] = " and ".join(labels)
    return by_zone


def reserves_sold_notices(sold: ReservesSold) -> list[Notice]:
    """Say which reserves each combined market sells where. Markets that sell the same share a notice."""
    labels_by_sale: dict[str, list[str]] = {}
    for market, by_zone in sold.items():
        is_combined = market not in QUOTES
        if is_combined and by_zone:
            sale = ", but only ".join(values_with_zones(by_zone))
            labels_by_sale.setdefault(sale, []).append(LABELS[market].lower())

    notices = []
    for sale, labels in labels_by_sale.items():
        verb = "sells" if len(labels) == 1 else "sell"
        notices.append(Notice("reserves_sold", f"The {' and the '.join(labels)} {verb} {sale}."))
    return notices


def foreign_rules_notices(sold: ReservesSold) -> list[Notice]:
    """Name the zones whose reserves are valued under another country's rules, if there are any."""
    selling_zones = dict.fromkeys(zone for by_zone in sold.values() for zone in by_zone)
    abroad = [zone for zone in selling_zones if not ZONES[zone].has_method_rules]
    if not abroad:
        return []

    home = next(zone for zone in ZONES.values() if zone.has_method_rules)
    problem = (
        f"Reserves in {', '.join(abroad)} are valued at the country's own prices, but under "
        f"{home.label}'s rules for batteries, which may not be that country's."
    )
    return [Notice("foreign_reserve_rules", problem)]


def values_with_zones(value_by_zone: Mapping[str, str]) -> list[str]:
    """Word each different value with the zones that have it, such as "FCR in BE, NL"."""
    zones_by_value: dict[str, list[str]] = {}
    for zone, value in value_by_zone.items():
        zones_by_value.setdefault(value, []).append(zone)
    return [f"{value} in {', '.join(zones)}" for value, zones in zones_by_value.items()]
