"""Opening what was stored: a result folder, a folder of zones, or a publication as it stands or stood."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.errors import InputError, shown
from revenue_index.output import check_folder
from revenue_index.results.folder import ResultFolder, listed_zones
from revenue_index.results.layout import (
    MANIFEST,
    STORE_FILE,
    Layout,
    check_is_no_site,
    find_publication,
    has_zone_table,
)
from revenue_index.results.published import PublishedZone, daily_table, restatement_table
from revenue_index.results.store import has_values, standing
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ALL, Zones, zone_names

StoredZone = ResultFolder | PublishedZone


@dataclass(frozen=True)
class StoredResults:
    """The zones that a folder holds. Each gives its `summary()`, its `provenance()` and one `day(...)` in detail."""

    layout: Layout
    zones: Mapping[str, StoredZone]

    def summaries(self) -> dict[str, ZoneSummary]:
        """Return each zone's summary. Result folders that are not of one run are refused."""
        summaries = {name: stored.summary() for name, stored in self.zones.items()}
        # The result at the top of a folder of zones may go deeper than theirs.
        ranked = [each for name, each in summaries.items() if self.layout.link(name) and not self.layout.is_publication]
        for each in ranked[1:]:
            if any(getattr(each, key) != getattr(ranked[0], key) for key in ("settings", "generated", "exact")):
                raise InputError(
                    f"{self.layout.folder(each.zone)}: its settings or kind of prices are not those of "
                    f"{ranked[0].zone}, so the two cannot be ranked.",
                    "Write all zones again with one `revenue-index run`.",
                )
        return summaries

    def report_layout(self, out: Path | None = None) -> Layout:
        """Return the layout of a report in `out`: by default beside the results, or in a publication's `report`.

        A folder that holds another result is refused, and so is a publication's site.
        """
        root, top_zone = self.layout.root, self.layout.top_zone
        if self.layout.is_publication:
            root, top_zone = root / "report", next(iter(self.zones)) if len(self.zones) == 1 else top_zone
        layout = Layout(out or root, top_zone if top_zone in self.zones else None)
        for link in dict.fromkeys(["", *map(layout.link, self.zones)]):
            target = layout.site / link
            check_folder(target)
            check_is_no_site(target)
            has_zones = has_zone_table(target) and any(target.glob(f"*/{MANIFEST}"))
            source = self.layout.root / link
            if (has_zones or (target / MANIFEST).exists()) and not (source.exists() and target.samefile(source)):
                raise InputError(f"{target}: this holds another result.", "Choose another --out.")
        return layout


def open_results(folder: Path, zones: Zones = None) -> StoredResults:
    """Return the wanted zones of a result folder, a folder of zones, a publication or its site; by default all."""
    if find_publication(folder) and not (folder / MANIFEST).exists():
        layout, published = _open_publication(folder, zones)
        return StoredResults(layout, published)
    top = ResultFolder(folder)
    layout = Layout(folder, None if has_zone_table(folder) and not (folder / MANIFEST).exists() else top.zone)
    listed = listed_zones(folder) if has_zone_table(folder) else []
    held = list(dict.fromkeys([*filter(None, [layout.top_zone]), *listed]))
    names = zone_names(ALL if zones is None else zones)
    if lacking := [name for name in names if name not in (ALL, *held)]:
        raise InputError(f"{folder}: it has no result for {', '.join(lacking)}.", f"Choose from: {', '.join(held)}.")
    wanted = [name for name in zone_names(held) if ALL in names or name in names]
    found = {name: ResultFolder(layout.folder(name)) if layout.link(name) else top for name in wanted}
    for name, result in found.items():
        if result.zone != name:
            raise InputError(f"{result.path}: this is the result of {result.zone}.", "Put each zone's own folder back.")
    if len(names) == 1 and ALL not in names:
        layout = Layout(layout.folder(names[0]), names[0])
    return StoredResults(layout, found)


def _open_publication(folder: Path, zones: Zones) -> tuple[Layout, dict[str, PublishedZone]]:
    """Return a publication's layout and its wanted zones: by default all, or the one whose pages the folder holds."""
    if not (found := find_publication(folder)):
        problem = f"{folder}: this is no publication, as it has no {STORE_FILE}."
        raise InputError(problem, "Name one that `publish` wrote.")
    layout, own_zone = found
    names, stores = zone_names((own_zone or ALL) if zones is None else zones), layout.zones_with_stores()
    published = [name for name in stores if {ALL, name} & set(names) and has_values(layout, name)]
    if lacking := [name for name in names if name not in (ALL, *published)]:
        raise InputError(
            f"{layout.root}: nothing has been published yet for {', '.join(lacking)}.",
            f"Run `revenue-index publish`, or choose among its stores: {', '.join(stores)}.",
        )
    if not published:
        raise InputError(f"{layout.root}: nothing has been published yet.", "Run `revenue-index publish`.")
    return layout, {name: PublishedZone(layout, name) for name in published}


def read_published(folder: str | PathLike[str], as_of: DayLike | None = None, *, zone: Zones = None) -> pd.DataFrame:
    """Return a publication's daily values, as they stand or as they stood.

    Parameters
    ----------
    folder : path
        The folder that `publish` writes.
    as_of : day or time, optional
        Give the values as they stood at that time, or at the end of that day. A time without a time zone is
        Central European.
    zone : names, optional
        By default Germany, or the only zone that is published. Several, or "all", add a last column `zone`.

    Returns
    -------
    DataFrame
        The values in EUR/MW, with the columns of daily.csv.

    Examples
    --------
    >>> Path("prices/fcr").mkdir(parents=True)
    >>> ri.generate_prices().table("fcr").head(12).to_csv("prices/fcr/generated.csv", index=False)
    >>> _ = ri.publish("prices", "publication", "2h2c", "fcr", last_day="2025-01-02", fetch=False)
    >>> list(ri.read_published("publication"))
    ['day', 'battery', 'fcr_eur_per_mw']
    """
    return _read_history(Path(folder), as_of, zone, lambda entries: daily_table(standing(entries)))


def read_restatements(folder: str | PathLike[str], as_of: DayLike | None = None, *, zone: Zones = None) -> pd.DataFrame:
    """Return every published value that later changed.

    Parameters
    ----------
    folder : path
        The folder that `publish` writes.
    as_of : day or time, optional
        Give only the changes that were made by that time, or by the end of that day.
    zone : names, optional
        By default Germany, or the only zone that is published. Several, or "all", add a last column `zone`.

    Returns
    -------
    DataFrame
        The old and the new value in EUR/MW, the time and the reason. A withdrawal has no new value, and a withdrawn
        day that returns has no old one.

    Examples
    --------
    >>> Path("prices/fcr").mkdir(parents=True)
    >>> ri.generate_prices().table("fcr").head(12).to_csv("prices/fcr/generated.csv", index=False)
    >>> night = {"batteries": "2h2c", "markets": "fcr", "last_day": "2025-01-02", "fetch": False}
    >>> _ = ri.publish("prices", "publication", **night)
    >>> _ = ri.publish("prices", "publication", withdraw="2025-01-01", reason="a placeholder", **night)
    >>> ri.read_restatements("publication")["reason"].tolist()
    ['withdrawn: a placeholder']
    """
    return _read_history(Path(folder), as_of, zone, restatement_table)


def _read_history(
    folder: Path, as_of: DayLike | None, zones: Zones, tabulate: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """Return a table of the entries that were stored by that time. A zone that came later has no rows."""
    names = (_default_zone(folder),) if zones is None else zone_names(zones)
    tables, beginnings = {}, []
    for name, published in _open_publication(folder, names)[1].items():
        with published.open() as store:
            entries = store.entries()
        beginnings.append(entries["recorded_at"].min())
        if len(known := entries if as_of is None else entries[entries["recorded_at"] <= _last_moment(as_of)]):
            tables[name] = tabulate(known)
    if not tables:
        raise InputError(
            f"{folder}: nothing had been published by {as_of}.",
            f"The first publication was at {min(beginnings):%Y-%m-%d %H:%M} UTC.",
        )
    if len(names) == 1 and ALL not in names:
        return tables[names[0]]
    joined = pd.concat([table.assign(zone=name) for name, table in tables.items()], ignore_index=True)
    return joined[[*joined.columns.drop("zone"), "zone"]]


def _default_zone(folder: Path) -> str:
    """Return the zone that is meant if none is named: that of `site/<zone>`, or the top zone, or the only one."""
    layout, own_zone = find_publication(folder) or (Layout(folder), None)
    if not own_zone and layout.top_zone and has_values(layout, layout.top_zone):
        return layout.top_zone
    zone, *more = _open_publication(folder, None)[1]
    if more:
        raise InputError(f"{folder}: it holds {', '.join([zone, *more])}.", "Choose with --zone.")
    return zone


def _last_moment(as_of: DayLike) -> pd.Timestamp:
    """Return the last moment that counts. A day counts to its end, in Central European time."""
    if isinstance(as_of, str) and len(as_of.strip()) > len("2025-01-31"):
        try:
            as_of = datetime.fromisoformat(as_of.strip())
        except ValueError:
            remedy = "Write it like 2025-01-31 or 2025-01-31T06:00."
            raise InputError(f"{shown(as_of)} is not a time.", remedy) from None
    if isinstance(as_of, np.datetime64) and np.datetime_data(as_of.dtype)[0] not in ("Y", "M", "W", "D"):
        calendar.to_day(as_of)  # refuses what is no time, or out of range
        as_of = as_of.astype("datetime64[us]").item()
    if isinstance(as_of, datetime):
        return pd.Timestamp(as_of if as_of.tzinfo else as_of.replace(tzinfo=calendar.TIMEZONE))
    end_s = calendar.clock_moment_s(np.array([calendar.to_day(as_of) + ONE_DAY]))[0]
    return pd.Timestamp(end_s, unit="s", tz="UTC") - pd.Timedelta(microseconds=1)
