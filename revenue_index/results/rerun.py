"""Recomputing a result folder or a publication, and saying what differs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import SERIES, column_name, series_in
from revenue_index.config import Settings
from revenue_index.config.base import differences
from revenue_index.config.settings import changed, stored_form
from revenue_index.index.compute import compute_days
from revenue_index.output import DECIMALS
from revenue_index.prices.model import Prices
from revenue_index.results.folder import ResultFolder
from revenue_index.results.provenance import Data, InputHashes, Provenance, input_files
from revenue_index.results.published import ended_batteries, name_prices
from revenue_index.results.store import Store, prices_behind, with_values
from revenue_index.results.stored import StoredZone, open_results
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION
from revenue_index.zones import Zones

_KEY = ["day", "battery", "market"]
_STORED, _RERUN = "stored_eur_per_mw", "rerun_eur_per_mw"


@dataclass(frozen=True, eq=False)
class Rerun:
    """What `rerun` returns.

    Attributes
    ----------
    moved : DataFrame
        A row for each value that came out differently, with the stored and the recomputed value in EUR/MW.
        With several zones, it has a last column `zone`.
    differences : list of str
        The inputs, settings and versions that are not as they were recorded.
    values : int
        How many values were compared.
    generated : bool
        Whether the prices are generated.
    zones : list of str
        The zones that were recomputed.
    """

    moved: pd.DataFrame
    differences: list[str]
    values: int
    generated: bool = False
    zones: list[str] = field(default_factory=list)

    @property
    def identical(self) -> bool:
        """Return whether every value came out as it is stored."""
        return bool(self.moved.empty)


def rerun(
    folder: str | PathLike[str], data: Data = None, *, settings: Settings | None = None, zone: Zones = None
) -> Rerun:
    """Recompute a result folder or a publication, and compare every value to the six decimals that are stored.

    A result of exact values is recomputed exactly.

    Parameters
    ----------
    folder : path
        A result folder, the output of a run of several zones, a publication or its site.
    data : path or Prices, optional
        The prices, if they are no longer where they were. `Prices` are of one zone, and choose it.
    settings : Settings, optional
        Use these in place of the stored ones, to see what they would move. Their `zone` is not used.
    zone : names, optional
        By default, every zone that the folder holds.

    Returns
    -------
    Rerun

    Examples
    --------
    >>> ri.write_result(ri.compute(ri.generate_prices(), "2h2c", "fcr"), "results/fcr")
    >>> ri.rerun("results/fcr").identical
    True
    """
    zones = open_results(Path(folder), zone).zones
    if isinstance(data, Prices) and zone is None and data.zone in zones:
        zones = {data.zone: zones[data.zone]}
    by_zone = {name: _rerun_zone(stored, data, settings) for name, stored in zones.items()}
    if len(by_zone) == 1:
        return next(iter(by_zone.values()))
    lines = dict.fromkeys(line for each in by_zone.values() for line in each.differences)
    about = {line: [name for name, each in by_zone.items() if line in each.differences] for line in lines}
    return Rerun(
        pd.concat([each.moved.assign(zone=name) for name, each in by_zone.items()], ignore_index=True),
        [line if len(names) == len(by_zone) else f"{line} ({', '.join(names)})" for line, names in about.items()],
        sum(each.values for each in by_zone.values()),
        any(each.generated for each in by_zone.values()),
        list(by_zone),
    )


def _rerun_zone(stored: StoredZone, data: Data, given: Settings | None) -> Rerun:
    provenance = stored.provenance()
    prices = provenance.prices(data, given)
    found = list(_differences(provenance, prices, given))
    if isinstance(stored, ResultFolder):
        settings = _for_batteries(given, provenance.settings)
        again = compute_days(prices, settings, provenance.markets, stored.days, exact=stored.manifest.exact).daily
        both = _long(stored.daily(), _STORED).merge(_long(again, _RERUN), on=_KEY, how="outer")
        moved = _moved(both)
        if stored.manifest.exact and len(moved) and not found:
            found.append(
                "the values are exact, and another version of the solver may take other, equally good schedules"
            )
    else:
        with stored.open() as store:
            both, ended = _recompute_store(store, prices, given), ended_batteries(store)
        moved = _moved(both)
        found += _other_prices(moved[~moved["battery"].isin(ended)], provenance, prices)
        found += [f"{name} has ended, and takes no corrections" for name in ended if name in set(moved["battery"])]
    columns = [*_KEY, _STORED, _RERUN, "change_eur_per_mw"]
    return Rerun(moved[columns], found, int(both[_STORED].count()), prices.generated, [stored.zone])


def _for_batteries(given: Settings | None, stored: Settings) -> Settings:
    """Return the given settings for the stored batteries. A battery that they do not name stays as it was."""
    if given is None:
        return stored
    return changed(given, batteries={name: given.batteries.get(name, each) for name, each in stored.batteries.items()})


def _long(daily: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return a daily table with a row for each day, battery and series."""
    table = daily.rename(columns={column_name(series): series for series in series_in(daily.columns)})
    return table.melt(["day", "battery"], var_name="market", value_name=name)


def _moved(both: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose two values differ, with their change."""
    change = both[_RERUN] - both[_STORED]
    same = (change.abs() <= 0.51 * 10**-DECIMALS) | (both[_STORED].isna() & both[_RERUN].isna())
    return both.assign(change_eur_per_mw=change)[~same].sort_values(_KEY, ignore_index=True)


def _recompute_store(store: Store, prices: Prices, given: Settings | None) -> pd.DataFrame:
    """Return each published value with its input hash, beside what its own settings give now."""
    entries = with_values(store.standing()).astype({"battery": str, "series": str})
    parts = []
    for key, group in entries.rename(columns={"series": "market", "eur_per_mw": _STORED}).groupby("definition_id"):
        definition = store.definitions()[key]
        settings = _for_batteries(given, Settings(**definition.settings))
        again = compute_days(prices, settings, [definition.market], np.unique(calendar.as_days(group["day"]))).daily
        parts.append(group[[*_KEY, _STORED, "input_hash"]].merge(_long(again, _RERUN), on=_KEY, how="left"))
    return pd.concat(parts, ignore_index=True)


def _other_prices(moved: pd.DataFrame, provenance: Provenance, prices: Prices) -> Iterator[str]:
    """Yield a line for each market whose moved values rest on other prices, although the files are as recorded.

    The record is of the last run, which need not have updated every value. So each value's own input hash decides.
    """
    hashes, files = InputHashes(prices), input_files(prices, provenance.inputs)
    as_recorded = [name for name in files if files[name] == provenance.inputs[name]]
    now = {name: dict(zip(prices[name].days.tolist(), hashes.fingerprints(name), strict=True)) for name in as_recorded}
    for market, rows in moved.groupby(moved["market"].map(lambda series: SERIES[series].name), sort=False):
        differing = {
            (day, each.market)
            for day, input_hash in set(zip(calendar.as_days(rows["day"]).tolist(), rows["input_hash"], strict=True))
            for each in prices_behind(day, input_hash)
            if each.market in now and now[each.market].get(each.day) != each.fingerprint
        }
        if differing:
            days = calendar.describe_days(calendar.as_days([day for day, _ in differing]))
            inputs = name_prices({name for _, name in differing})
            yield f"{market} on {days} was published from other {inputs} than the files hold now"


def _differences(provenance: Provenance, prices: Prices, given: Settings | None) -> Iterator[str]:
    """Yield a line for each version, setting and input file that is not as recorded."""
    for old in sorted(provenance.method_versions - {METHOD_VERSION}):
        yield f"the method version was {old} and is {METHOD_VERSION}"
    if provenance.package_version != PACKAGE_VERSION:
        yield f"revenue-index was {provenance.package_version} and is {PACKAGE_VERSION}"
    yield from differences(stored_form(provenance.settings), stored_form(_for_batteries(given, provenance.settings)))
    if provenance.seed != prices.seed:
        yield "the prices were generated, or are now, and not from the same seed"
    then = {name: digest for files in provenance.inputs.values() for name, digest in files.items()}
    now = {file.name: file.sha256 for file in prices.files if file.market in provenance.inputs}
    for name in sorted(then | now):
        if then.get(name) != now.get(name):
            fate = "is gone" if name not in now else "has changed" if name in then else "is new"
            yield f"the input {name} {fate}"
