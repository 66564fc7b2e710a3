"""Recomputing a result folder or a publication, and saying what differs."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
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
from revenue_index.prices.model import Prices
from revenue_index.results.folder import ResultFolder
from revenue_index.results.layout import find_publication, has_site_manifest
from revenue_index.results.provenance import Data, InputHashes, Provenance, input_files
from revenue_index.results.published import PublishedZone, daily_table, ended_batteries, name_prices
from revenue_index.results.rerun_outcome import (
    KEY,
    MOVED_COLUMNS,
    RERUN,
    ROUNDING_EUR_PER_MW,
    STORED,
    Rerun,
    combine,
    join_rows,
    version_differences,
)
from revenue_index.results.site_check import check_site
from revenue_index.results.site_tables import DAILY_FORM, changed_in_file, changed_totals
from revenue_index.results.store import Store, prices_behind, with_values
from revenue_index.results.stored import StoredZone, open_results
from revenue_index.zones import Zones

_OTHER_SOLVER = "the values are exact, and another version of the solver may take other, equally good schedules"


def rerun(
    folder: str | PathLike[str], data: Data = None, *, settings: Settings | None = None, zone: Zones = None
) -> Rerun:
    """Recompute a result, a publication or a copy of a site, and compare every value to its six stored decimals.

    A result of exact values is recomputed exactly.

    Parameters
    ----------
    folder : path
        A result folder, the output of a run of several zones, a publication, or a site with or without its stores.
    data : path or Prices, optional
        The prices, if they are no longer where they were. `Prices` are of one zone, and choose it.
        A copy of a site needs them.
    settings : Settings, optional
        Use these in place of the stored ones, to see what they would move. Their `zone` is not used.
        For a copy of a site, only their `files` are used, to read your prices.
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
    folder = Path(folder)
    is_site = has_site_manifest(folder)
    if is_site and not find_publication(folder):
        return check_site(folder, data, settings, zone)

    zones = open_results(folder, zone).zones
    if isinstance(data, Prices) and zone is None and data.zone in zones:
        zones = {data.zone: zones[data.zone]}

    by_zone = {}
    for name, stored in zones.items():
        by_zone[name] = _rerun_zone(stored, data, settings)
        if is_site and isinstance(stored, PublishedZone):
            by_zone[name] = replace(by_zone[name], changed_rows=_changed_on_site(stored))
    return combine(by_zone)


def _changed_on_site(published: PublishedZone) -> pd.DataFrame:
    """Find the rows in which the zone's tables on the site are not what its store gives."""
    with published.open() as store:
        daily = daily_table(store.standing())
    site = published.layout.site
    link = published.layout.link(published.zone)
    return join_rows([changed_in_file(site, link, DAILY_FORM, daily), changed_totals(site, link, daily)])


def _rerun_zone(stored: StoredZone, data: Data, given: Settings | None) -> Rerun:
    """Recompute one zone, and look for the reasons why values have moved."""
    provenance = stored.provenance()
    prices = provenance.prices(data, given)
    reasons = list(_differences(provenance, prices, given))

    if isinstance(stored, ResultFolder):
        compared = _recompute_folder(stored, provenance, prices, given)
        moved = _moved(compared)
        if stored.manifest.exact and len(moved) and not reasons:
            reasons.append(_OTHER_SOLVER)
    else:
        with stored.open() as store:
            compared = _recompute_store(store, prices, given)
            ended = ended_batteries(store)
        moved = _moved(compared)
        moved_batteries = set(moved["battery"])
        reasons += _other_prices(moved[~moved["battery"].isin(ended)], provenance, prices)
        reasons += [f"{name} has ended, and takes no corrections" for name in ended if name in moved_batteries]

    return Rerun(
        moved=moved[MOVED_COLUMNS],
        differences=reasons,
        values=int(compared[STORED].count()),
        generated=prices.generated,
        zones=[stored.zone],
    )


def _for_batteries(given: Settings | None, stored: Settings) -> Settings:
    """Apply the given settings to the stored batteries. A battery that they do not name stays as it was."""
    if given is None:
        return stored
    batteries = {name: given.batteries.get(name, battery) for name, battery in stored.batteries.items()}
    return changed(given, batteries=batteries)


def _long(daily: pd.DataFrame, value_name: str) -> pd.DataFrame:
    """Reshape a daily table to a row for each day, battery and series."""
    table = daily.rename(columns={column_name(series): series for series in series_in(daily.columns)})
    return table.melt(["day", "battery"], var_name="market", value_name=value_name)


def _moved(compared: pd.DataFrame) -> pd.DataFrame:
    """Select the rows whose stored and recomputed values differ, and add their change."""
    change = compared[RERUN] - compared[STORED]
    are_equal = change.abs() <= ROUNDING_EUR_PER_MW
    are_both_missing = compared[STORED].isna() & compared[RERUN].isna()
    moved = compared.assign(change_eur_per_mw=change)[~(are_equal | are_both_missing)]
    return moved.sort_values(KEY, ignore_index=True)


def _recompute_folder(
    folder: ResultFolder, provenance: Provenance, prices: Prices, given: Settings | None
) -> pd.DataFrame:
    """Set each value of a result folder beside what the settings give now."""
    settings = _for_batteries(given, provenance.settings)
    result = compute_days(prices, settings, provenance.markets, folder.days, exact=folder.manifest.exact)
    return _long(folder.daily(), STORED).merge(_long(result.daily, RERUN), on=KEY, how="outer")


def _recompute_store(store: Store, prices: Prices, given: Settings | None) -> pd.DataFrame:
    """Set each published value, with its input hash, beside what its own settings give now."""
    entries = with_values(store.standing()).astype({"battery": str, "series": str})
    entries = entries.rename(columns={"series": "market", "eur_per_mw": STORED})

    parts = []
    for definition_id, rows in entries.groupby("definition_id"):
        definition = store.definitions()[definition_id]
        settings = _for_batteries(given, Settings(**definition.settings))
        days = np.unique(calendar.as_days(rows["day"]))
        result = compute_days(prices, settings, [definition.market], days)

        published = rows[[*KEY, STORED, "input_hash"]]
        parts.append(published.merge(_long(result.daily, RERUN), on=KEY, how="left"))
    return pd.concat(parts, ignore_index=True)


def _other_prices(moved: pd.DataFrame, provenance: Provenance, prices: Prices) -> Iterator[str]:
    """Name each market whose moved values came from other prices, although the files are as recorded.

    The record is of the last run, which need not have updated every value. So each value's own input hash decides.
    """
    fingerprints = _fingerprints_of_unchanged_files(provenance, prices)
    markets = moved["market"].map(lambda series: SERIES[series].name)

    for market, rows in moved.groupby(markets, sort=False):
        row_days = calendar.as_days(rows["day"]).tolist()
        days = set()
        inputs = set()
        for day, input_hash in set(zip(row_days, rows["input_hash"], strict=True)):
            for used in prices_behind(day, input_hash):
                if used.market in fingerprints and fingerprints[used.market].get(used.day) != used.fingerprint:
                    days.add(day)
                    inputs.add(used.market)

        if days:
            when = calendar.describe_days(calendar.as_days(sorted(days)))
            yield f"{market} on {when} was published from other {name_prices(inputs)} than the files hold now"


def _fingerprints_of_unchanged_files(provenance: Provenance, prices: Prices) -> dict[str, dict[date, str]]:
    """Fingerprint each day's prices, in the markets whose files are as recorded."""
    hashes = InputHashes(prices)
    fingerprints = {}
    for market, files in input_files(prices, provenance.inputs).items():
        if files == provenance.inputs[market]:
            days = prices[market].days.tolist()
            fingerprints[market] = dict(zip(days, hashes.fingerprints(market), strict=True))
    return fingerprints


def _differences(provenance: Provenance, prices: Prices, given: Settings | None) -> Iterator[str]:
    """Name each version, setting and input file that is not as recorded."""
    yield from version_differences(provenance.method_versions, provenance.package_version)

    settings = _for_batteries(given, provenance.settings)
    yield from differences(stored_form(provenance.settings), stored_form(settings))

    if provenance.seed != prices.seed:
        yield "the prices were generated, or are now, and not from the same seed"
    yield from _changed_files(provenance, prices)


def _changed_files(provenance: Provenance, prices: Prices) -> Iterator[str]:
    """Name each input file that is gone, new or changed."""
    recorded: dict[str, str] = {}
    for files in provenance.inputs.values():
        recorded.update(files)
    present = {file.name: file.sha256 for file in prices.files if file.market in provenance.inputs}

    for name in sorted(recorded | present):
        if name not in present:
            yield f"the input {name} is gone"
        elif name not in recorded:
            yield f"the input {name} is new"
        elif recorded[name] != present[name]:
            yield f"the input {name} has changed"
