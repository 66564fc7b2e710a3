"""Where a publication keeps each zone's store and pages."""

import re
from pathlib import Path

from revenue_index.catalogue import Market
from revenue_index.names import SITE_FOLDER, STORE_FILE
from revenue_index.zones import GERMANY, ZONES, Zone


def store_path(folder: Path, zone: Zone) -> Path:
    """`index.sqlite` for Germany, and else `index-NL.sqlite`."""
    path = folder / STORE_FILE
    return path if zone is GERMANY else path.with_stem(f"{path.stem}-{zone.name}")


def pages_folder(folder: Path, zone: Zone) -> Path:
    """`site` for Germany, and else `site/NL`."""
    return folder / SITE_FOLDER if zone is GERMANY else folder / SITE_FOLDER / zone.name


def is_on_site(folder: Path, zone: Zone) -> bool:
    return (pages_folder(folder, zone) / "daily.csv").exists()


def zones_with_stores(folder: Path) -> list[Zone]:
    """A store may be empty, if its zone never had prices."""
    return [zone for zone in ZONES.values() if store_path(folder, zone).is_file()]


def zones_in(folder: Path) -> list[Zone]:
    """Those that have a store, or pages whose store is lost."""
    return [zone for zone in ZONES.values() if store_path(folder, zone).is_file() or is_on_site(folder, zone)]


def home_of(folder: Path) -> tuple[Path, Zone | None]:
    """The publication that the folder would belong to, and the zone if the folder is `site/<zone>`."""
    if zones_with_stores(folder):
        return folder, None
    full = folder.resolve()
    if full.parent.name == SITE_FOLDER and full.name in ZONES:
        return full.parents[1], ZONES[full.name]
    return (full.parent if full.name == SITE_FOLDER else folder), None


def file_part(batteries: list[str], battery: str) -> str:
    """A piece of a file name for the battery, safe on any system and unlike any other's."""
    is_alone = sum(name.lower() == battery.lower() for name in batteries) == 1
    is_safe = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", battery)
    return (
        battery
        if is_alone and is_safe
        else "_".join(["", str(batteries.index(battery) + 1), *re.findall("[A-Za-z0-9]+", battery)])
    )


def stages_kind(market: Market) -> str:
    return market.stages_title.lower()
