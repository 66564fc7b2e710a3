"""What one month's report says, put together once for its page, its workbook and its slides."""

from collections.abc import Mapping
from dataclasses import dataclass

from revenue_index.config.site import SiteSettings
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice, texts
from revenue_index.prices.publishers import licence_notices
from revenue_index.report import wording
from revenue_index.report.month import words
from revenue_index.report.month.notes import MonthNote, assumption_notices, data_notices, distinct_notices, month_notes
from revenue_index.results.month.dates import Month, whole_months
from revenue_index.results.month.figures import MonthFigures, month_figures, month_headline
from revenue_index.results.month.history import ZoneHistory
from revenue_index.results.month.zones import MonthZones, compare_zones
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES


@dataclass(frozen=True)
class MonthReport:
    """The figures and the words of one zone's month. Its `repr` holds all of them, and so tells if any has changed."""

    zone: str
    figures: MonthFigures
    zones: MonthZones | None
    headline: str
    sentences: list[str]
    notes: list[MonthNote]
    data_notices: list[Notice]
    caveats: list[Notice]
    battery_words: dict[str, str]  # by battery
    battery_line: str
    price_credit: str
    zones_price_credit: str  # of all zones that are shown
    zones_licence_notices: list[Notice]  # of the other zones that are shown
    versions: str
    generated: bool
    exact: bool
    index_name: str
    publisher: str  # empty if none is named

    @property
    def title(self) -> str:
        """Return the report's title."""
        return f"{self.index_name}, {ZONES[self.zone].label}: {self.figures.month.words}"

    @property
    def notices(self) -> list[Notice]:
        """List what a reader must know before comparing the months."""
        return distinct_notices(self.notes)

    @property
    def all_caveats(self) -> list[str]:
        """Word the caveats on the zone's figures, and on passing on those of the other zones."""
        return list(texts([*self.caveats, *self.zones_licence_notices]))

    @property
    def has_closed_prices(self) -> bool:
        """Tell whether the terms of the zone's own prices may forbid passing its figures on."""
        return any(notice.code in ("no_open_licence", "restricted") for notice in self.caveats)


@dataclass(frozen=True)
class PageLinks:
    """What lies around a month's page."""

    has_site: bool = False  # the zone's own page is two folders up
    earlier: Month | None = None
    later: Month | None = None


class MonthReporter:
    """Puts the reports of some zones together. What they share is worked out once."""

    def __init__(self, summaries: Mapping[str, ZoneSummary], site: SiteSettings | None = None) -> None:
        self._site = site or SiteSettings()
        self._histories = {zone: ZoneHistory(summary) for zone, summary in summaries.items()}
        self._zones: dict[tuple[str, Month], MonthZones | None] = {}

    def has_values(self, zone: str, month: Month, battery: str | None = None, market: str | None = None) -> bool:
        """Tell whether the zone has a report for the month, with the arguments of `report`."""
        history = self._histories[zone]
        markets = history.markets(battery or history.summary.lead_battery, month)
        return market in markets if market else bool(markets)

    def report(self, zone: str, month: Month, battery: str | None = None, market: str | None = None) -> MonthReport:
        """Report a zone's month, by default for its lead battery and for the month's headline."""
        history = self._histories[zone]
        summary = history.summary
        battery = battery or summary.lead_battery
        self._check_choice(zone, month, battery, market)

        figures = month_figures(history, month, battery, market or month_headline(history, battery, month))
        zones = self._compared_zones(battery, month)
        others = [self._histories[name].summary for name in (zones.zones if zones else []) if name != zone]
        others.sort(key=lambda other: other.zone)
        return MonthReport(
            zone=zone,
            figures=figures,
            zones=zones,
            headline=words.headline(history, battery, figures.market, month),
            sentences=words.sentences(figures),
            notes=month_notes(history, figures),
            data_notices=data_notices(history, figures),
            caveats=assumption_notices(history, figures),
            battery_words={name: wording.battery_words(summary, name) for name in figures.results},
            battery_line=wording.battery_line(summary, battery),
            price_credit=wording.price_credit([summary]),
            zones_price_credit=wording.price_credit([summary, *others]),
            zones_licence_notices=_licence_notices(others),
            versions=wording.versions(summary),
            generated=summary.generated,
            exact=summary.exact,
            index_name=self._site.title or wording.INDEX_NAME,
            publisher=self._site.publisher,
        )

    def _compared_zones(self, battery: str, month: Month) -> MonthZones | None:
        if len(self._histories) == 1:
            return None
        if (battery, month) not in self._zones:
            self._zones[battery, month] = compare_zones(self._histories, battery, month)
        return self._zones[battery, month]

    def _check_choice(self, zone: str, month: Month, battery: str, market: str | None) -> None:
        """Refuse a battery, a market or a month for which the zone has no value."""
        history = self._histories[zone]
        summary = history.summary
        choose("battery", battery, summary.batteries)
        markets = choose("market", market, summary.markets)
        if self.has_values(zone, month, battery, market):
            return

        months = [other for name in markets for other in history.figures(battery, name)]
        where = f" in {market}" if market else ""
        remedy = f"It has values from {min(months)} to {max(months)}." if months else "Choose another battery."
        raise InputError(f"{battery} has no value{where} for {month} in {zone}.", remedy, code="no_month", zone=zone)


def _licence_notices(summaries: list[ZoneSummary]) -> list[Notice]:
    """Warn of those of the zones whose figures may not be passed on freely."""
    notices = []
    for summary in summaries:
        if not summary.generated:
            notices += licence_notices(ZONES[summary.zone], summary.publishers)
        notices += summary.restrictions
    return notices


def month_headlines(summary: ZoneSummary) -> dict[str, str]:
    """Word the headline of each month that a publication reports for the zone, by month and the oldest first."""
    history = ZoneHistory(summary)
    battery = summary.lead_battery

    headlines = {}
    for month in whole_months(summary):
        headlines[str(month)] = words.headline(history, battery, month_headline(history, battery, month), month)
    return headlines
