"""Recomputing a result folder or a publication, and saying what differs."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import column_name, series_in
from revenue_index.config import Settings
from revenue_index.config.base import differences
from revenue_index.config.settings import changed, stored_form
from revenue_index.index.compute import compute_days
from revenue_index.output import DECIMALS
from revenue_index.prices.model import Prices
from revenue_index.results.folder import read_manifest
from revenue_index.results.history import with_values
from revenue_index.results.read_folder import read_daily
from revenue_index.results.record import market_of
from revenue_index.results.store import open_store
from revenue_index.results.stored import Data, Origin, origin_of
from revenue_index.results.stored_zones import find_publication, stored_folders
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import Zone, Zones

_KEY = ["day", "battery", "market"]


@dataclass(frozen=True, eq=False)
class Rerun:
    """`moved` has a row for each value that came out differently. `differences` names inputs, settings and versions."""

    moved: pd.DataFrame
    differences: list[str]
    values: int  # how many were compared
    generated: bool = False
    zones: list[str] = field(default_factory=list)  # with several, `moved` has a last column `zone`

    @property
    def identical(self) -> bool:
        return bool(self.moved.empty)


def rerun(
    folder: str | PathLike[str], data: Data = None, *, settings: Settings | None = None, zone: Zones = None
) -> Rerun:
    """Recompute a result folder or a publication, and compare every value to the six decimals that are stored.

    Parameters
    ----------
    folder : path
        A result folder, the output of a run of several zones, a publication or its site.
    data : path or Prices, optional
        The prices, if they are no longer where they were. `Prices` are of one zone, and choose it.
    settings : Settings, optional
        To use in place of the stored ones, to see what they would move. Their `zone` is not used.
    zone : names, optional
        By default, every zone that the folder holds.

    Returns
    -------
    Rerun
        With the stored and the recomputed values in EUR/MW.

    Examples
    --------
    ``rerun("results").identical``
    """
    folders = stored_folders(Path(folder), zone)
    if isinstance(data, Prices) and zone is None and data.bidding_zone in folders:
        folders = {data.bidding_zone: folders[data.bidding_zone]}
    by_zone = {each.name: _rerun_zone(own, each, data, settings) for each, own in folders.items()}
    if len(by_zone) == 1:
        return next(iter(by_zone.values()))
    return Rerun(
        pd.concat([each.moved.assign(zone=name) for name, each in by_zone.items()], ignore_index=True),
        _joined_differences({name: each.differences for name, each in by_zone.items()}),
        sum(each.values for each in by_zone.values()),
        any(each.generated for each in by_zone.values()),
        list(by_zone),
    )


def _joined_differences(by_zone: dict[str, list[str]]) -> list[str]:
    """One that does not hold for every zone names those that it is about."""
    lines = dict.fromkeys(line for own in by_zone.values() for line in own)
    about = {line: [name for name, own in by_zone.items() if line in own] for line in lines}
    return [line if len(names) == len(by_zone) else f"{line} ({', '.join(names)})" for line, names in about.items()]


def _rerun_zone(folder: Path, zone: Zone, data: Data, settings: Settings | None) -> Rerun:
    origin = origin_of(folder, zone)
    prices = origin.prices(data, settings)
    if find_publication(folder):
        both = _rerun_publication(folder, prices, settings)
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
    found = _differences(origin, prices, settings)
    found += [f"{name} has ended, and takes no corrections" for name in origin.ended if name in set(moved["battery"])]
    return Rerun(moved, found, int(old.notna().sum()), prices.generated, [zone.name])


def _for_batteries(given: Settings | None, stored: Settings) -> Settings:
    """The given settings for the stored batteries. One that they do not name stays as it was."""
    if given is None:
        return stored
    return changed(given, batteries={name: given.batteries.get(name, each) for name, each in stored.batteries.items()})


def _long(daily: pd.DataFrame, name: str) -> pd.DataFrame:
    table = daily.rename(columns={column_name(series): series for series in series_in(daily.columns)})
    return table.melt(["day", "battery"], var_name="market", value_name=name)


def _rerun_publication(folder: Path, prices: Prices, given: Settings | None) -> pd.DataFrame:
    """Each published value under its own settings. Days that were never published are not compared."""
    with open_store(folder, prices.bidding_zone) as store:
        entries, definitions = with_values(store.standing()), store.definitions()
    entries = entries.astype({"battery": str, "series": str})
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
    # Files of markets that the result does not use have no bearing on it, though it may list them.
    then = {name: digest for name, digest in origin.inputs.items() if market_of(name) in origin.needs}
    now = {file.name: file.sha256 for file in prices.files if file.market in origin.needs}
    for name in sorted(then | now):
        if then.get(name) != now.get(name):
            fate = "is gone" if name not in now else "has changed" if name in then else "is new"
            found.append(f"the input {name} {fate}")
    return found
