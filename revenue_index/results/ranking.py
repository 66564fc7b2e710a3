"""Several zones side by side, as the page and its chart show them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import market_caveats
from revenue_index.config import Settings
from revenue_index.config.battery import choose_lead_battery
from revenue_index.index.periods import is_thin
from revenue_index.index.zone_ranking import ranking, unlike_notes, zone_table
from revenue_index.report import wording
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES


@dataclass(frozen=True)
class Ranked:
    """One battery in one market, over the days that the zones have in common."""

    days: int
    eur_per_mw_year: dict[str, float]  # by zone, the highest first; empty if no day is common

    @property
    def is_thin(self) -> bool:
        """An annualised figure stands for a year."""
        return is_thin(self.days, DAYS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class Ranking:
    zones: Mapping[str, ZoneSummary]

    @property
    def generated(self) -> bool:
        return any(contents.generated for contents in self.zones.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of zones.csv."""
        return zone_table({zone: contents.current for zone, contents in self.zones.items()})

    @cached_property
    def batteries(self) -> dict[str, str]:
        """Each one's name in words."""
        return {name: wording.battery_words(each, name) for each in self.zones.values() for name in each.batteries}

    @property
    def lead_battery(self) -> str:
        return choose_lead_battery(list(self.batteries))

    @cached_property
    def ranked(self) -> dict[str, dict[str, Ranked]]:
        """By battery, and then by each market that several zones have, the most widespread first."""
        days = self.table.groupby(["battery", "market"])["common_days"].max()
        return {
            battery: {
                market: Ranked(int(days[battery, market]), column.dropna().sort_values(ascending=False).to_dict())
                for market, column in ranking(self.table, battery).items()
            }
            for battery in self.batteries
        }

    @cached_property
    def notes(self) -> dict[str, list[str]]:
        """By battery, what the figures rest on and what is not alike."""
        settings = Settings(**next(iter(self.zones.values())).settings)
        warnings, found = {zone: contents.notices for zone, contents in self.zones.items()}, {}
        for battery, markets in self.ranked.items():
            dailies = {
                zone: contents.by_battery[battery].reset_index()
                for zone, contents in self.zones.items()
                if battery in contents.batteries
            }
            found[battery] = [
                *market_caveats(markets),
                *unlike_notes(dailies, battery, settings, self.generated, warnings),
            ]
        return found

    @property
    def headline_caveats(self) -> list[str]:
        """What each zone's own headline rests on."""
        markets = dict.fromkeys(contents.headline.name for contents in self.zones.values())
        licences = [ZONES[zone].licence_warning for zone in self.zones if not self.generated]
        return [*market_caveats(markets), *filter(None, licences)]

    @property
    def credits(self) -> list[str]:
        """Each source of prices, with the zones that rest on it."""
        zones: dict[str, list[str]] = {}
        for zone, contents in self.zones.items():
            zones.setdefault(wording.price_credit(contents), []).append(zone)
        return [f"{credit.removesuffix('.')}, for {', '.join(names)}." for credit, names in zones.items()]
