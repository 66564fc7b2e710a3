"""Recomputing a result folder or a publication, and saying what differs."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import choose_markets, column_of, series_in
from revenue_index.config import Settings
from revenue_index.config.base import differences
from revenue_index.config.settings import changed, stored_form
from revenue_index.errors import InputError
from revenue_index.index.compute import compute_days
from revenue_index.names import SITE_FOLDER
from revenue_index.output import DECIMALS
from revenue_index.prices.generated import generate_prices
from revenue_index.prices.load import about_file, load_prices
from revenue_index.prices.model import Prices
from revenue_index.publishing.definitions import current_settings
from revenue_index.publishing.history import contents_of, latest_reads, standing
from revenue_index.publishing.store import has_store, open_store
from revenue_index.report.contents import Contents
from revenue_index.report.folder import MANIFEST, read_manifest
from revenue_index.report.read_folder import read_contents, read_daily
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

Data = Prices | str | PathLike[str] | None
_KEY = ["day", "battery", "market"]


@dataclass(frozen=True, eq=False)
class Rerun:
    """`moved` has a row for each value that came out differently. `differences` names inputs, settings and versions."""

    moved: pd.DataFrame
    differences: list[str]
    values: int  # how many were compared
    generated: bool = False

    @property
    def identical(self) -> bool:
        return bool(self.moved.empty)


@dataclass(frozen=True)
class Origin:
    """What a stored result says of how it was made."""

    settings: Settings
    markets: list[str]
    inputs: dict[str, str]
    data_folder: str | None
    seed: int | None
    package_version: str
    method_versions: set[int]

    def prices(self, data: Data, settings: Settings | None = None) -> Prices:
        if isinstance(data, Prices):
            return data
        if data is None and self.seed is not None:
            return generate_prices(self.seed)
        folder = data or self.data_folder
        if folder is None or (data is None and not Path(folder).is_dir()):
            where = f"are no longer in {folder}" if folder else "were given in Python"
            raise InputError(f"the result's prices {where}. Name their folder with --data.")
        return load_prices(folder, settings=settings or self.settings, markets=self.markets)


def publication_of(folder: Path) -> Path | None:
    """The folder with the store, if this is a publication or its site."""
    home = folder.resolve().parent if folder.resolve().name == SITE_FOLDER else folder
    return home if has_store(home) and not (folder / MANIFEST).exists() else None


def stored_contents(folder: Path) -> Contents:
    if home := publication_of(folder):
        with open_store(home) as store:
            return contents_of(store)
    return read_contents(folder)


def origin_of(folder: Path) -> Origin:
    if home := publication_of(folder):
        with open_store(home) as store:
            runs, definitions = store.runs(), [each for _, each in store.current_definitions().values()]
            if not runs:
                raise InputError(f"{home}: nothing has been published yet. Run `revenue-index publish`.")
            last = runs[-1]
            settings = Settings(**current_settings(store), files=last["settings"]["files"])
        markets = choose_markets({each.market for each in definitions})
        versions = {each.method_version for each in definitions}
        return Origin(
            settings,
            markets,
            {name: digest for run in latest_reads(runs) for name, digest in run["inputs"].items()},
            last["data_folder"],
            None,
            last["package_version"],
            versions,
        )
    manifest = read_manifest(folder)
    with about_file(folder / MANIFEST, MANIFEST):
        settings, markets = Settings(**manifest.settings), choose_markets(manifest.markets)
    return Origin(
        settings,
        markets,
        manifest.inputs,
        manifest.data_folder,
        manifest.seed,
        manifest.package_version,
        {manifest.method_version},
    )


def rerun(folder: str | PathLike[str], data: Data = None, *, settings: Settings | None = None) -> Rerun:
    """Recompute a result folder or a publication, and compare every value to the six decimals that are stored.

    Parameters
    ----------
    data : the prices, if they are no longer where they were.
    settings : to use in place of the stored ones, to see what they would move.
    """
    folder = Path(folder)
    origin = origin_of(folder)
    prices = origin.prices(data, settings)
    if home := publication_of(folder):
        both = _rerun_publication(home, prices, settings)
    else:
        manifest = read_manifest(folder)
        days = calendar.day_range(calendar.to_day(manifest.first_day), calendar.to_day(manifest.last_day))
        stored = _long(read_daily(folder, manifest), "stored_eur_per_mw")
        again = compute_days(prices, _for_batteries(settings, origin.settings), origin.markets, days).daily
        both = stored.merge(_long(again, "rerun_eur_per_mw"), on=_KEY, how="outer")
    old, new = both["stored_eur_per_mw"], both["rerun_eur_per_mw"]
    both["change_eur_per_mw"] = new - old
    same = (both["change_eur_per_mw"].abs() <= 0.51 * 10**-DECIMALS) | (old.isna() & new.isna())
    moved = both[~same].sort_values(_KEY, ignore_index=True)
    return Rerun(moved, _differences(origin, prices, settings), int(old.notna().sum()), prices.generated)


def _for_batteries(given: Settings | None, stored: Settings) -> Settings:
    """The given settings for the stored batteries. One that they do not name stays as it was."""
    if given is None:
        return stored
    return changed(given, batteries={name: given.batteries.get(name, each) for name, each in stored.batteries.items()})


def _long(daily: pd.DataFrame, name: str) -> pd.DataFrame:
    table = daily.rename(columns={column_of(series): series for series in series_in(daily.columns)})
    return table.melt(["day", "battery"], var_name="market", value_name=name)


def _rerun_publication(folder: Path, prices: Prices, given: Settings | None) -> pd.DataFrame:
    """Each published value under its own settings. Days that were never published are not compared."""
    with open_store(folder) as store:
        entries, definitions = standing(store.entries()), store.definitions()
    parts = []
    for key, group in entries.groupby("definition_id"):
        definition = definitions[key]
        settings = _for_batteries(given, Settings(**definition.settings))
        days = np.unique(calendar.as_days(group["day"]))
        again = _long(compute_days(prices, settings, [definition.market], days).daily, "rerun_eur_per_mw")
        stored = group.rename(columns={"series": "market", "eur_per_mw": "stored_eur_per_mw"})
        parts.append(stored[[*_KEY, "stored_eur_per_mw"]].merge(again, on=_KEY, how="left"))
    return pd.concat(parts, ignore_index=True)


def _differences(origin: Origin, prices: Prices, given: Settings | None) -> list[str]:
    found = [
        f"the method version was {old} and is {METHOD_VERSION}"
        for old in sorted(origin.method_versions - {METHOD_VERSION})
    ]
    if origin.package_version != PACKAGE_VERSION:
        found.append(f"revenue-index was {origin.package_version} and is {PACKAGE_VERSION}")
    if given is not None:
        found += differences(stored_form(origin.settings), stored_form(_for_batteries(given, origin.settings)))
    if origin.seed != prices.seed:
        found.append("the prices were generated, or are now, and not from the same seed")
    now = {file.name: file.sha256 for file in prices.files}
    for name in sorted(origin.inputs | now):
        if origin.inputs.get(name) != now.get(name):
            fate = "is gone" if name not in now else "has changed" if name in origin.inputs else "is new"
            found.append(f"the input {name} {fate}")
    return found
