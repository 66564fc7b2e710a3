"""A seeded world of day-ahead sources that fail and err, and an operator who publishes from them night after night.

The whole plot is drawn before the first night, so nothing in it reacts to a fault of the product.
"""

import random
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import accumulate

import pandas as pd

import revenue_index as ri
from revenue_index import calendar
from tests.helpers import noise
from tests.stand_in import DOWN

SOURCES = ["energinet", "smard", "energy_charts"]  # in the order in which they are asked
FIRST_DAY = date(2025, 10, 20)
RECENT_DAYS = 7
PATIENCE_DAYS = 30
LONG_DOWNTIME_DAYS = 40
MOST_DAYS_TO_WITHDRAW = 15
NEVER = date.max
CALM_NIGHTS = 4  # at the end: every source answers, and no more days go wrong
SPIKE_EUR_PER_MWH = 2500.0


def days(count):
    return timedelta(days=count)


@dataclass
class Night:
    """One run of `publish`, at two in the morning."""

    today: date
    sources_down: set[str] = field(default_factory=set)
    clock_error: timedelta = timedelta(0)

    @property
    def true_time(self):
        return datetime.combine(self.today, time(2), UTC)


@dataclass
class Mishap:
    """What goes wrong with one day's prices. Until a source has the true ones, it has a false spike or nothing."""

    is_gap: bool
    true_from: dict[str, date]  # by source
    withdraw_from: date = NEVER  # from then on, the operator withdraws the false value on seeing it


def draw_nights(chance, count):
    """Draw the nights on which the job runs, with downtime between them, outages, and one wrong clock."""
    intervals = chance.choices([1, 3, 12, LONG_DOWNTIME_DAYS], weights=[930, 40, 25, 5], k=count - CALM_NIGHTS)
    comeback = chance.randrange(3, len(intervals))
    intervals[comeback] = LONG_DOWNTIME_DAYS
    nights = [Night(FIRST_DAY + days(1 + elapsed)) for elapsed in accumulate(intervals)]

    # Every plot has the hardest case: the job comes back to old days, and only the fallbacks answer.
    nights[comeback].sources_down.add(SOURCES[0])
    for position in range(1, len(nights)):
        if chance.random() < 0.15:
            sources_down = SOURCES[: chance.choice([1, 1, 1, 2, 3])]
            for night in nights[position : position + chance.choice([1, 1, 2, 5])]:
                night.sources_down.update(sources_down)

    chance.choice(nights[3:]).clock_error = days(chance.choice([365, 20, -365]))
    calm_begins = nights[-1].today + days(MOST_DAYS_TO_WITHDRAW)
    return nights + [Night(calm_begins + days(calm)) for calm in range(CALM_NIGHTS)]


def draw_mishap(chance, day):
    """Draw what goes wrong with a day, and when each source mends it."""
    kind = chance.choices(["corrected", "lasting", "gap"], weights=[6, 2, 1])[0]
    if kind == "gap":
        return Mishap(True, {source: draw_date(chance, day, 20) for source in SOURCES})

    true_from = {source: draw_date(chance, day, 45) for source in SOURCES}
    if kind == "corrected":
        # The first source corrects it while the day is recent, and the others stay stale for long or for ever.
        return Mishap(False, true_from | {SOURCES[0]: day + days(chance.randint(1, RECENT_DAYS))})

    # A day is not asked for once it is confirmed, so such a late correction arrives only after a withdrawal.
    return Mishap(False, true_from, withdraw_from=day + days(chance.randint(1, MOST_DAYS_TO_WITHDRAW)))


def draw_date(chance, day, most_days):
    return chance.choice([NEVER, day + days(chance.randint(1, most_days))])


class Simulation:
    """Runs the nights of one seed, and keeps each night's status and values."""

    def __init__(self, seed, night_count, server, folder, monkeypatch):
        chance = random.Random(seed)
        self.nights = draw_nights(chance, night_count)
        last_troubled_day = self.nights[-CALM_NIGHTS - 1].today
        troubled_days = pd.date_range(FIRST_DAY + days(1), last_troubled_day).date
        self.mishaps = {day: draw_mishap(chance, day) for day in troubled_days if chance.random() < 0.4}

        self.true_prices = noise(FIRST_DAY, self.nights[-1].today, seed=seed)
        self._evenings = self.true_prices.at_time("18:00").index
        self.statuses = []
        self.values = []  # after each night, by day
        self.withdrawn_on = {}  # by day

        self.server = server
        self.data = folder / "data"
        self.out = folder / "out"
        self.monkeypatch = monkeypatch
        config = server.config(folder / "s.toml", first_day=str(FIRST_DAY), da_sources=SOURCES, retries=0)
        self.settings = ri.load_settings(config)

        false_prices = self._with_spikes(self.mishaps)
        self.false_values = values_by_day(ri.compute(ri.make_prices(da=false_prices), "2h2c", "da").daily)

    def run(self, night):
        """Set the clock and the sources, and publish."""
        self.monkeypatch.setattr(calendar, "now", lambda: night.true_time + night.clock_error)
        self._set_sources(night)

        withdraw = self._days_to_withdraw(night.today)
        request = {"withdraw": withdraw, "reason": "a false spike"} if withdraw else {}
        self.withdrawn_on |= dict.fromkeys(withdraw, night.today)

        self.statuses.append(ri.publish(self.data, self.out, "2h2c", "da", settings=self.settings, **request))
        self.values.append(values_by_day(ri.read_published(self.out)))

    def values_after_asking_again(self, named_days):
        """Mend every source, do as the warnings advise for these days, and publish once more."""
        self.server.own_prices = dict.fromkeys(SOURCES, self.true_prices)
        self.server.withheld = set()
        if named_days:
            span = {"first_day": min(named_days), "last_day": max(named_days)}
            ri.fetch(self.data, "da", settings=self.settings, again=True, **span)
        ri.publish(self.data, self.out, "2h2c", "da", settings=self.settings, fetch=False)
        return values_by_day(ri.read_published(self.out))

    def _set_sources(self, night):
        self.server.last_day = str(night.today)
        self.server.script = dict.fromkeys(night.sources_down, DOWN)
        self.server.withheld = set()
        for source in SOURCES:
            unmended = [day for day, mishap in self.mishaps.items() if night.today < mishap.true_from[source]]
            self.server.own_prices[source] = self._with_spikes(unmended)
            self.server.withheld |= {(source, str(day)) for day in unmended if self.mishaps[day].is_gap}

    def _with_spikes(self, false_days):
        prices = self.true_prices.copy()
        prices[self._evenings[[(day - FIRST_DAY).days for day in false_days]]] = SPIKE_EUR_PER_MWH
        return prices

    def _days_to_withdraw(self, today):
        shown = self.values[-1] if self.values else {}
        known_as_false = [day for day, mishap in self.mishaps.items() if mishap.withdraw_from <= today]
        return [day for day in known_as_false if shown.get(day) == self.false_values[day]]


def values_by_day(daily):
    values = daily.dropna(subset="da_eur_per_mw")
    return dict(zip(values["day"].dt.date, values["da_eur_per_mw"].round(6), strict=True))
