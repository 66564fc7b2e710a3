"""Which zones a publication or the output of a run holds."""

from pathlib import Path

from revenue_index.errors import InputError
from revenue_index.names import STORE_FILE
from revenue_index.prices.read.file import about_file
from revenue_index.results.folder import MANIFEST, ZONE_TABLE, read_manifest
from revenue_index.results.layout import home_of, zones_with_stores
from revenue_index.results.store import has_values
from revenue_index.results.zone_folder import listed_zones
from revenue_index.zones import ALL, GERMANY, ZONES, Zone, Zones, zone_named, zone_names


def find_publication(folder: Path) -> Path | None:
    """The folder with the stores, if this is a publication, its site, or a zone's folder in that."""
    home, _ = home_of(folder)
    return home if zones_with_stores(home) and not (folder / MANIFEST).exists() else None


def published_zones(folder: Path, wanted: Zones = None) -> list[Zone]:
    """The wanted zones of a publication, by default all, or the one whose pages `folder` is."""
    home, own = home_of(folder)
    if not (stored := zones_with_stores(home)):
        raise InputError(
            f"{folder}: this is no publication, as it has no {STORE_FILE}.", "Name one that `publish` wrote."
        )
    names = zone_names((own.name if own else ALL) if wanted is None else wanted)
    zones = [zone for zone in stored if {ALL, zone.name} & set(names) and has_values(home, zone)]
    if lacking := [name for name in names if name != ALL and ZONES[name] not in zones]:
        raise InputError(
            f"{home}: nothing has been published yet for {', '.join(lacking)}.",
            f"Run `revenue-index publish`, or choose among its stores: {', '.join(zone.name for zone in stored)}.",
        )
    if not zones:
        raise InputError(f"{home}: nothing has been published yet.", "Run `revenue-index publish`.")
    return zones


def main_zone(folder: Path) -> Zone:
    """The zone that is meant if none is named: that of `site/<zone>`, or Germany, or the only one."""
    home, own = home_of(folder)
    if own is None and has_values(home, GERMANY):
        return GERMANY
    zone, *more = published_zones(folder)
    if more:
        raise InputError(f"{folder}: it holds {', '.join(each.name for each in (zone, *more))}.", "Choose with --zone.")
    return zone


def stored_folders(folder: Path, wanted: Zones = None) -> dict[Zone, Path]:
    """For each wanted zone, by default all, the publication or the result folder that holds its values."""
    if home := find_publication(folder):
        return dict.fromkeys(published_zones(folder, wanted), home)
    if (folder / ZONE_TABLE).is_file() and not (folder / MANIFEST).exists():
        found = {zone: folder / zone.name for zone in listed_zones(folder)}
        for zone, own in found.items():
            if (recorded := _zone_of_result(own)) is not zone:
                raise InputError(f"{own}: this is the result of {recorded.name}.", "Put each zone's own folder back.")
    else:
        found = {_zone_of_result(folder): folder}
    names = zone_names(ALL if wanted is None else wanted)
    if lacking := [name for name in names if name != ALL and ZONES[name] not in found]:
        held = ", ".join(zone.name for zone in found)
        raise InputError(f"{folder}: it has no result for {', '.join(lacking)}.", f"Choose from: {held}.")
    return {zone: own for zone, own in found.items() if {ALL, zone.name} & set(names)}


def _zone_of_result(folder: Path) -> Zone:
    name = read_manifest(folder).zone
    with about_file(folder / MANIFEST, MANIFEST):
        return zone_named(name)
