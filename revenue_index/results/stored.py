"""What a result folder or a publication says of how it was made."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import InputError
from revenue_index.index.compute import compute
from revenue_index.index.result import Result
from revenue_index.names import choose
from revenue_index.prices.generated import generate_prices
from revenue_index.prices.load import load_zone, no_prices_message
from revenue_index.prices.model import Prices
from revenue_index.prices.read.file import about_file
from revenue_index.results.day_sheet import published_day
from revenue_index.results.definitions import joined_settings, newest_definitions
from revenue_index.results.folder import MANIFEST, read_manifest
from revenue_index.results.published import published_summary
from revenue_index.results.read_folder import read_contents
from revenue_index.results.record import ended_batteries, latest_record
from revenue_index.results.store import Store, open_store
from revenue_index.results.stored_zones import find_publication, main_zone, stored_folders
from revenue_index.results.summary import ZoneSummary
from revenue_index.results.zero_days import with_zero_days
from revenue_index.zones import GERMANY, Zone, Zones

__all__ = [
    "Data",
    "Origin",
    "find_publication",
    "origin_of",
    "stored_contents",
    "stored_contents_by_zone",
    "stored_day",
]

Data = Prices | str | PathLike[str] | None


@dataclass(frozen=True)
class Origin:
    settings: Settings
    markets: list[str]
    needs: list[str]  # the markets whose prices its values rest on
    inputs: dict[str, str]
    data_folder: str | None
    seed: int | None
    package_version: str
    method_versions: set[int]
    format_version: int  # of a publication, that of its first run
    ended: list[str] = field(default_factory=list)
    zone: Zone = GERMANY

    def prices(self, data: Data, settings: Settings | None = None) -> Prices:
        """Format 1 implies `zeros_are_real`, unless the settings say otherwise."""
        settings = settings or self.settings
        prices = data if isinstance(data, Prices) else self._load(data, settings)
        if prices.zone != self.zone.name:
            raise InputError(
                f"the result is for {self.zone.name}, but these prices are for {prices.zone}.", "Give its own."
            )
        is_denied = any(each.zeros_are_real is False for each in settings.files.values())
        return with_zero_days(prices) if self.format_version == 1 and not is_denied else prices

    def _load(self, data: str | PathLike[str] | None, settings: Settings) -> Prices:
        if data is None and self.seed is not None:
            return generate_prices(self.seed, self.zone.name)
        folder = data or self.data_folder
        if folder is None or (data is None and not Path(folder).is_dir()):
            where = f"are no longer in {folder}" if folder else "were given in Python"
            raise InputError(f"the result's prices {where}.", "Name their folder with --data.")
        prices = load_zone(Path(folder), self.zone, settings, choose_markets({*self.markets, *self.needs}))
        if not prices.files:
            raise InputError(no_prices_message(Path(folder), list(prices.markets), self.zone))
        return prices


def stored_contents_by_zone(folder: Path, zones: Zones = None) -> dict[str, ZoneSummary]:
    """What a publication, a run of several zones or a result folder holds for the zones, by default for all."""
    return {zone.name: stored_contents(own, zone) for zone, own in stored_folders(folder, zones).items()}


def stored_contents(folder: Path, zone: Zone | None = None) -> ZoneSummary:
    if home := find_publication(folder):
        with open_store(home, zone or main_zone(folder)) as store:
            return published_summary(store)
    return read_contents(folder)


def stored_day(
    folder: Path, day: DayLike, battery: str, markets: Markets, data: Data, zone: str | None = None
) -> Result:
    """One zone's day and battery, computed again under the settings that it was stored with."""
    if zone is None and find_publication(folder):
        zone = main_zone(folder).name
    (area, own), *more = stored_folders(folder, zone).items()
    if more:
        raise InputError(f"{folder}: it holds several zones.", f"Name the folder of one, such as {own}.")
    origin = origin_of(own, area)
    prices, chosen = origin.prices(data), choose_markets(markets or origin.markets)
    if find_publication(own):
        (battery,) = choose("battery", battery, origin.settings.batteries)
        with open_store(own, area) as store:
            return published_day(store, prices, calendar.to_day(day), battery, chosen)
    return compute(prices, [battery], chosen, settings=origin.settings, first_day=day, last_day=day)


def origin_of(folder: Path, zone: Zone) -> Origin:
    """Of a pair from `stored_folders`."""
    if find_publication(folder):
        with open_store(folder, zone) as store:
            return _origin_of_store(store)
    manifest = read_manifest(folder)
    with about_file(folder / MANIFEST, MANIFEST):
        settings, markets = Settings(**manifest.settings), choose_markets(manifest.markets)
    return Origin(
        settings,
        markets,
        required_inputs(markets, settings, zone),
        manifest.inputs,
        manifest.data_folder,
        manifest.seed,
        manifest.package_version,
        {manifest.method_version},
        manifest.format_version,
        zone=zone,
    )


def _origin_of_store(store: Store) -> Origin:
    record, newest = latest_record(store), newest_definitions(store)
    in_use = [store.definitions()[key] for key in store.standing()["definition_id"].unique()]
    needs = {name for each in in_use for name in required_inputs([each.market], Settings(**each.settings), store.zone)}
    return Origin(
        Settings(**joined_settings(newest), files=record["settings"]["files"]),
        choose_markets({each.market for each in newest}),
        choose_markets(needs),
        record["inputs"],
        record["data_folder"],
        None,
        record["package_version"],
        {each.method_version for each in newest},
        next(store.runs())["format_version"],
        ended_batteries(store, record),
        store.zone,
    )
