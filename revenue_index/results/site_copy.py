"""Opening a copy of a site: its manifests, checked for damage, and its daily values."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import MARKETS, QUOTES, SERIES, column_name, series_in, with_stages
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.index.result import daily_frame
from revenue_index.prices.read.file import about_file
from revenue_index.results.folder import read_manifest, wrong_field
from revenue_index.results.layout import LONG_TABLE, MANIFEST, ZONE_TABLE, Layout
from revenue_index.results.site_manifest import FORMAT_VERSION, PublishedSeries, SiteManifest
from revenue_index.results.site_tables import COPY_AGAIN, DAILY_FORM, check_is_copied, read_site_file
from revenue_index.zones import ALL, ZONES, Zones, zone_names

_LAGS = (0, 1)  # a value rests on the prices of its day, or of the day before


@dataclass(frozen=True, eq=False)
class ZoneCopy:
    """One zone of a copy of a site."""

    root: Path  # the top of the copy
    link: str  # the path from there to the zone's files
    manifest: SiteManifest
    settings: list[Settings]  # of each of the manifest's series

    @cached_property
    def days(self) -> Days:
        """List every day from the first with a value to the last."""
        days = np.concatenate([series.all_days() for series in self.manifest.series])
        return calendar.day_range(days.min(), days.max())

    @cached_property
    def batteries(self) -> list[str]:
        """List the batteries that have values."""
        return list(dict.fromkeys(series.battery for series in self.manifest.series))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Read daily.csv as it is."""
        return read_site_file(self.root / self.link, DAILY_FORM)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Put daily.csv into the rows that the manifest calls for, with at least its columns. Gaps stay empty."""
        names = set(series_in(self.table.columns))
        for series in self.manifest.series:
            names.update(series.columns)

        keys = list(DAILY_FORM.keys)
        rows = daily_frame(self.days, self.batteries, {}).merge(self.table.drop_duplicates(keys), how="left", on=keys)
        return rows.reindex(columns=[*keys, *(column_name(name) for name in SERIES if name in names)])


@dataclass(frozen=True)
class SiteCopy:
    """The wanted zones of a copy of a site."""

    layout: Layout
    zones: dict[str, ZoneCopy]
    joint_tables: list[str]  # those that hold all zones, if all are wanted


def open_site_copy(folder: Path, zones: Zones) -> SiteCopy:
    """Open the wanted zones of a copy of a site, or of one zone's folder; by default all."""
    top = _read_site_manifest(folder / MANIFEST)
    layout = Layout(folder, top.zone)

    names = zone_names(ALL if zones is None else zones)
    lacking = [name for name in names if name not in (ALL, *top.zones)]
    if lacking:
        problem = f"the site has no values for {', '.join(lacking)}."
        raise InputError(problem, f"Choose from: {', '.join(top.zones)}.", code="zone_not_stored", file=str(folder))

    wanted = [zone for zone in top.zones if ALL in names or zone in names]
    copies = {zone: _open_zone(layout, zone, top) for zone in wanted}
    joint_tables = [name for name in (ZONE_TABLE, LONG_TABLE) if name in top.files]
    return SiteCopy(layout, copies, joint_tables if wanted == top.zones else [])


def _open_zone(layout: Layout, zone: str, top: SiteManifest) -> ZoneCopy:
    path = layout.folder(zone) / MANIFEST
    check_is_copied(path)
    manifest = top if zone == top.zone else _read_site_manifest(path)
    if manifest.zone != zone:
        raise InputError(
            f"this is not the manifest of {zone}.", COPY_AGAIN, code="result_of_other_zone", file=str(path)
        )
    if not manifest.series:
        raise wrong_field(path, "series", COPY_AGAIN)

    with about_file(path):
        settings = [Settings(**series.settings) for series in manifest.series]
        for position, series in enumerate(manifest.series):
            if list(settings[position].batteries) != [series.battery] or not _is_sound(series, manifest):
                raise wrong_field(path, f"series.{position}", COPY_AGAIN)
    return ZoneCopy(layout.root, layout.link(zone), manifest, settings)


def _read_site_manifest(path: Path) -> SiteManifest:
    manifest = read_manifest(path, SiteManifest, FORMAT_VERSION, COPY_AGAIN)
    if not manifest.zones or not set(manifest.zones) <= set(ZONES) or manifest.zone not in (None, *manifest.zones):
        raise wrong_field(path, "zones", COPY_AGAIN)
    if not set(manifest.prices) <= set(QUOTES):
        raise wrong_field(path, "prices", COPY_AGAIN)
    return manifest


def _is_sound(series: PublishedSeries, manifest: SiteManifest) -> bool:
    """Tell whether the series names a market and its own stages, and has a fingerprint for each of its prices."""
    if series.market not in MARKETS or not series.days or not series.inputs:
        return False
    if series.market not in series.columns or not set(series.columns) <= set(with_stages([series.market])):
        return False
    if any(len(fingerprints) != len(series.inputs) for fingerprints in series.other_prices.values()):
        return False

    days = series.all_days()
    for market, days_before in series.inputs:
        if market not in manifest.prices or days_before not in _LAGS:
            return False
        if not manifest.prices[market].keys() >= set((days - days_before).astype(str).tolist()):
            return False
    return True
