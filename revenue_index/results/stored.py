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
    RELEASED_ZONE,
    RESTATEMENTS,
    STORE_FILE,
    WORKBOOK,
    Layout,
    check_is_no_site,
    find_publication,
    has_site_manifest,
    has_zone_table,
    holds_result,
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
        """Summarise each zone. Result folders that are not of one run are refused."""
        summaries = {name: stored.summary() for name, stored in self.zones.items()}
        if not self.layout.is_publication:
            # The result at the top of a folder of zones may have more markets and batteries than the others.
            in_folders = [summary for name, summary in summaries.items() if name != self.layout.top_zone]
            self._check_are_of_one_run(in_folders)
        return summaries

    def _check_are_of_one_run(self, summaries: list[ZoneSummary]) -> None:
        for summary in summaries[1:]:
            first = summaries[0]
            has_same_kind = summary.generated == first.generated and summary.exact == first.exact
            if summary.settings != first.settings or not has_same_kind:
                raise InputError(
                    f"its settings or kind of prices are not those of {first.zone}, so the two cannot be ranked.",
                    "Write all zones again with one `revenue-index run`.",
                    code="not_of_one_run",
                    file=str(self.layout.folder(summary.zone)),
                )

    def report_layout(self, out: Path | None = None) -> Layout:
        """Lay out a report in `out`: by default beside the results, or in a publication's `report`.

        A folder that holds another result is refused, and so is a publication's site.
        """
        default_root = self.layout.root / "report" if self.layout.is_publication else self.layout.root
        layout = Layout(out or default_root, self._top_zone_of_report())

        zone_links = [layout.link(zone) for zone in self.zones]
        for link in dict.fromkeys(["", *zone_links]):
            _check_report_folder(layout.site / link, source=self.layout.root / link)
        return layout

    def _top_zone_of_report(self) -> str | None:
        if self.layout.is_publication and len(self.zones) == 1:
            return next(iter(self.zones))
        return self.layout.top_zone if self.layout.top_zone in self.zones else None


def _check_report_folder(target: Path, source: Path) -> None:
    """Refuse a folder that a report on `source` must not be written to."""
    check_folder(target)
    check_is_no_site(target)
    if source.exists() and target.exists() and target.samefile(source):
        return

    holds_zones = has_zone_table(target) and any(holds_result(path) for path in target.glob("*/"))
    if holds_zones or holds_result(target):
        raise InputError("this holds another result.", "Choose another --out.", code="other_result", file=str(target))


def open_results(folder: Path, zones: Zones = None) -> StoredResults:
    """Open the wanted zones of a result folder, a folder of zones, a publication or its site; by default all."""
    if find_publication(folder) and not holds_result(folder):
        layout, published = _open_publication(folder, zones)
        return StoredResults(layout, published)

    _check_is_no_site_copy(folder)
    return _open_result_folders(folder, zones)


def _check_is_no_site_copy(folder: Path) -> None:
    """Refuse a site that lies apart from its stores. Only a publication's pages come with restatements."""
    zone_folders = list(folder.glob("*/")) if has_zone_table(folder) else []
    has_restatements = any((path / RESTATEMENTS).is_file() for path in (folder, *zone_folders))
    if has_site_manifest(folder) or (has_restatements and not holds_result(folder)):
        raise InputError(
            f"this is a publication's site without its store, {STORE_FILE}, from which reports are made.",
            "Run `revenue-index report` on the folder that `publish` writes. "
            f"The site's own report is index.html and {WORKBOOK}. To be checked with `rerun`, it needs its {MANIFEST}.",
            code="site_without_store",
            file=str(folder),
        )


def _open_result_folders(folder: Path, zones: Zones) -> StoredResults:
    """Open the wanted zones of a result folder or a folder of zones."""
    top = ResultFolder(folder)
    has_zones = has_zone_table(folder)
    is_only_overview = has_zones and not (folder / MANIFEST).exists()
    layout = Layout(folder, None if is_only_overview else top.zone)

    held = [layout.top_zone] if layout.top_zone else []
    if has_zones:
        held = list(dict.fromkeys([*held, *listed_zones(folder)]))

    names = zone_names(ALL if zones is None else zones)
    lacking = [name for name in names if name not in (ALL, *held)]
    if lacking:
        problem = f"it has no result for {', '.join(lacking)}."
        raise InputError(problem, f"Choose from: {', '.join(held)}.", code="zone_not_stored", file=str(folder))

    wanted = [name for name in zone_names(held) if ALL in names or name in names]
    results = {name: top if name == layout.top_zone else ResultFolder(layout.folder(name)) for name in wanted}
    for name, result in results.items():
        if result.zone != name:
            problem = f"this is the result of {result.zone}."
            remedy = "Put each zone's own folder back."
            raise InputError(problem, remedy, code="result_of_other_zone", file=str(result.path))

    if _is_one_zone(names):
        layout = Layout(layout.folder(names[0]), names[0])
    return StoredResults(layout, results)


def _is_one_zone(names: tuple[str, ...]) -> bool:
    return len(names) == 1 and ALL not in names


def _open_publication(folder: Path, zones: Zones) -> tuple[Layout, dict[str, PublishedZone]]:
    """Open a publication's wanted zones: by default all, or the one whose pages the folder holds."""
    publication = find_publication(folder)
    if publication is None:
        problem = f"this is no publication, as it has no {STORE_FILE}."
        raise InputError(problem, "Name one that `publish` wrote.", code="no_publication", file=str(folder))

    layout, folder_zone = publication
    if zones is None:
        zones = folder_zone or ALL
    names = zone_names(zones)
    with_stores = layout.zones_with_stores()
    wanted = [name for name in with_stores if ALL in names or name in names]
    published = [name for name in wanted if has_values(layout, name)]

    lacking = [name for name in names if name not in (ALL, *published)]
    if lacking:
        problem = f"nothing has been published yet for {', '.join(lacking)}."
        remedy = f"Run `revenue-index publish`, or choose among its stores: {', '.join(with_stores)}."
        raise InputError(problem, remedy, code="nothing_published", file=str(layout.root))
    if not published:
        problem = "nothing has been published yet."
        raise InputError(problem, "Run `revenue-index publish`.", code="nothing_published", file=str(layout.root))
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
    """Tabulate the entries that were stored by that time. A zone that came later has no rows."""
    names = (_default_zone(folder),) if zones is None else zone_names(zones)
    _, published_zones = _open_publication(folder, names)

    tables = {}
    first_times = []
    for name, published in published_zones.items():
        with published.open() as store:
            entries = store.entries()
        first_times.append(entries["recorded_at"].min())
        if as_of is not None:
            entries = entries[entries["recorded_at"] <= _last_moment(as_of)]
        if len(entries):
            tables[name] = tabulate(entries)

    if not tables:
        problem = f"nothing had been published by {as_of}."
        remedy = f"The first publication was at {min(first_times):%Y-%m-%d %H:%M} UTC."
        raise InputError(problem, remedy, code="nothing_published", file=str(folder))
    if _is_one_zone(names):
        return tables[names[0]]

    joined = pd.concat([table.assign(zone=name) for name, table in tables.items()], ignore_index=True)
    return joined[[*joined.columns.drop("zone"), "zone"]]


def _default_zone(folder: Path) -> str:
    """Find the zone that is meant if none is named: that of `site/<zone>`, or the top zone, or the only one."""
    publication = find_publication(folder)
    if publication is not None:
        layout, folder_zone = publication
        if folder_zone is None and has_values(layout, RELEASED_ZONE):
            return RELEASED_ZONE

    _, published = _open_publication(folder, None)
    if len(published) > 1:
        raise InputError(
            f"it holds {', '.join(published)}.", "Choose with --zone.", code="which_zone", file=str(folder)
        )
    return next(iter(published))


def _last_moment(as_of: DayLike) -> pd.Timestamp:
    """Find the last moment that counts. A day counts to its end, and the default time zone is Central European."""
    time = _as_time(as_of)
    if time is not None:
        return pd.Timestamp(time if time.tzinfo else time.replace(tzinfo=calendar.TIMEZONE))

    next_day = calendar.to_day(as_of) + ONE_DAY
    (next_day_start_s,) = calendar.clock_moment_s(np.array([next_day]))
    return pd.Timestamp(next_day_start_s, unit="s", tz="UTC") - pd.Timedelta(microseconds=1)


def _as_time(as_of: DayLike) -> datetime | None:
    """Read `as_of` as a time, or return None if it is a whole day."""
    if isinstance(as_of, datetime):
        return as_of

    if isinstance(as_of, str) and len(as_of.strip()) > len("2025-01-31"):
        try:
            return datetime.fromisoformat(as_of.strip())
        except ValueError:
            remedy = "Write it like 2025-01-31 or 2025-01-31T06:00."
            raise InputError(f"{shown(as_of)} is not a time.", remedy, code="not_a_time") from None

    if isinstance(as_of, np.datetime64):
        unit, _ = np.datetime_data(as_of.dtype)
        if unit not in ("Y", "M", "W", "D"):
            calendar.to_day(as_of)  # refuses what is no time, or out of range
            time: datetime = as_of.astype("datetime64[us]").item()
            return time
    return None
