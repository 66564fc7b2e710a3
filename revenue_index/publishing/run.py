"""One run over all zones: their nights, and then the site. No zone's failure holds back another."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from revenue_index.catalogue import of_kind
from revenue_index.errors import RevenueIndexError
from revenue_index.index.result import Result
from revenue_index.prices.folders import choose_zones
from revenue_index.prices.load import load_folder
from revenue_index.prices.model import Prices
from revenue_index.prices.quality import repeat_notices
from revenue_index.publishing.advice import unlike_settings
from revenue_index.publishing.idle import idle_contents, stale_notes, tell_left_out
from revenue_index.publishing.night import Night
from revenue_index.publishing.order import Order
from revenue_index.publishing.site import Site, open_site
from revenue_index.publishing.status import PublishStatus, finish, timestamp
from revenue_index.publishing.zone_log import ZoneLog
from revenue_index.results.layout import is_on_site, pages_folder, zones_in
from revenue_index.results.summary import ZoneSummary, stored_notices
from revenue_index.zones import ALL, GERMANY, ZONES, Zone


class Run:
    """For a caller that holds the publication's lock."""

    def __init__(self, order: Order, chosen: list[Zone], write: Callable[[str], None]) -> None:
        self._order, self._started_at = order, timestamp()
        known = [zone for zone in ZONES.values() if zone in {*chosen, *zones_in(order.out)}]
        self._logs = {
            zone.name: ZoneLog(write, "" if known == [GERMANY] else f"{zone.name} ", raises=chosen == [zone])
            for zone in known
        }
        self._whole = ZoneLog(write, raises=len(chosen) == 1)  # for what concerns no single zone
        self._nights = {zone.name: Night(order, zone, self._logs[zone.name]) for zone in chosen}
        self._contents: dict[str, ZoneSummary] = {}
        self._sheets: dict[str, Result | None] = {}

    def complete(self) -> PublishStatus:
        """The status is saved in any case. What stops a run of only one zone is raised."""
        try:
            self._download()
            self._store(self._read())
            has_news = bool(self._contents)
            self._add_idle_zones(has_news)
            if has_news:
                self._update_site()
        except BaseException as error:
            self._whole.raises = True
            self._whole.stop(error)
        for log in (self._whole, *self._logs.values()):
            if log.failure and log.raises:
                with suppress(RevenueIndexError):
                    self._finish()
                raise log.failure
        return self._finish()

    def _finish(self) -> PublishStatus:
        status = PublishStatus(self._started_at, zones={name: log.status for name, log in self._logs.items()})
        finish(status, self._whole.status, self._order.out)
        return status

    def _going(self) -> Iterator[Night]:
        return (night for night in self._nights.values() if not night.log.failure)

    def _download(self) -> None:
        if not self._order.fetches:
            return
        from revenue_index.publishing.downloads import download  # a run without it never loads the HTTP client

        for night in self._going():
            with night.log.on_its_own():
                night.check()
        if logs := {night.zone.name: night.log for night in self._going()}:
            download(self._order, logs)

    def _read(self) -> dict[str, Prices]:
        by_zone = {}
        for night in self._going():
            with night.log.on_its_own():
                by_zone[night.zone.name] = night.read()
        repeats = repeat_notices(by_zone | self._other_prices()) if by_zone.keys() - {GERMANY.name} else {}
        for name, prices in by_zone.items():
            self._logs[name].warn(repeats.get(name, ()))
            by_zone[name] = replace(prices, notices=(*prices.notices, *repeats.get(name, ())))
        return by_zone

    def _other_prices(self) -> dict[str, Prices]:
        """Of the zones that are not published tonight, but whose prices another's folder may repeat."""
        order, going, found = self._order, [night.zone for night in self._going()], {}
        for zone in choose_zones(order.data, (ALL,)):
            if zone not in going:
                with suppress(Exception):  # that zone's own night tells of it
                    found[zone.name] = load_folder(order.data, order.settings, of_kind("wholesale"), [], zone)
        return found

    def _store(self, by_zone: dict[str, Prices]) -> None:
        for night in self._going():
            with night.log.on_its_own():
                name = night.zone.name
                if shown := night.run(by_zone.pop(name)):
                    self._contents[name], self._sheets[name] = shown

    def _add_idle_zones(self, has_news: bool) -> None:
        for name, log in list(self._logs.items()):
            if name not in self._nights:
                with log.on_its_own():
                    if contents := idle_contents(self._order, ZONES[name]):
                        self._contents[name] = contents
                        tell_left_out(self._order, contents, log)
                    else:
                        del self._logs[name]
            elif has_news and name not in self._contents:
                with suppress(Exception):  # its night has told why its store is of no use
                    if contents := idle_contents(self._order, ZONES[name]):
                        self._contents[name] = contents

    def _update_site(self) -> None:
        zones = {name: self._contents[name] for name in ZONES if name in self._contents}
        for name, notes in unlike_settings(zones).items():
            self._logs[name].warn(notes)
            zones[name] = replace(zones[name], notices=[*zones[name].notices, *stored_notices(notes)])
        with open_site(self._order.out) as site:
            for name in [name for name in zones if name != GERMANY.name]:
                log = self._logs[name]
                with log.on_its_own():
                    self._tell_site(log, ZONES[name], site.update_zone(zones[name], self._sheets.get(name)))
                if not (site.folder / name / "index.html").exists():
                    del zones[name]  # the root links to no page that is not there
            if zones:
                self._update_root(site, zones)

    def _update_root(self, site: Site, zones: dict[str, ZoneSummary]) -> None:
        """It comes last, as it links to the zones' pages."""
        out = self._order.out
        unreadable = [zone for zone in zones_in(out) if zone.name not in zones and is_on_site(out, zone)]
        if GERMANY in unreadable:
            self._whole.warn(["the site's first page is Germany's, and stays as it is until that store can be read."])
            return
        first, *others = zones
        notes = [
            f"{zone.title} is stale, and is left out of the comparison. Its last values are in {zone.name}/."
            for zone in unreadable
        ]
        for name in others:
            if name not in self._sheets:  # it had no complete night
                notes += stale_notes(self._order, zones[name])
        zones = zones | {first: replace(zones[first], notices=[*zones[first].notices, *stored_notices(notes)])}
        log = self._logs[first] if first == GERMANY.name else self._whole
        log.raises = self._whole.raises
        with log.on_its_own():
            self._tell_site(log, GERMANY, site.update_root(zones, self._sheets.get(GERMANY.name)))

    def _tell_site(self, log: ZoneLog, zone: Zone, is_rebuilt: bool) -> None:
        log.status.site_rebuilt = is_rebuilt
        log.step("site", f"{pages_folder(self._order.out, zone)} {'rebuilt' if is_rebuilt else 'is up to date'}")
