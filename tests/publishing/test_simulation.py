"""After any run of troubled nights, the store equals one fresh run on the true prices."""

import os
from collections import Counter
from datetime import date
from itertools import pairwise

import pytest

import revenue_index as ri
from revenue_index.publishing import zone
from revenue_index.results import published
from tests.helpers import plain_text, write
from tests.publishing.simulation import (
    CALM_NIGHTS,
    NEVER,
    PATIENCE_DAYS,
    RECENT_DAYS,
    SOURCES,
    Simulation,
    days,
    values_by_day,
)

NIGHTS = int(os.environ.get("REVENUE_INDEX_TEST_NIGHTS", "30"))
SEED = int(os.environ.get("REVENUE_INDEX_TEST_SEED", "1"))


@pytest.fixture
def no_month_tables(monkeypatch):
    """Leave out the volumes and the price statistics, which only the site shows."""
    monkeypatch.setattr(zone, "add_missing_measures", lambda *_: None)
    for name in ("stored_streams", "stored_price_statistics"):
        monkeypatch.setattr(published, name, lambda *_: None)


@pytest.mark.usefixtures("no_charts", "no_site", "no_month_tables")
def test_troubled_nights_end_with_the_true_values(server, tmp_path, monkeypatch):
    simulation = Simulation(SEED, NIGHTS, server, tmp_path, monkeypatch)
    for night in simulation.nights:
        simulation.run(night)

    write(tmp_path / "true/da/prices.csv", plain_text(simulation.true_prices))
    ri.publish(tmp_path / "true", tmp_path / "fresh", "2h2c", "da", fetch=False)
    true_values = values_by_day(ri.read_published(tmp_path / "fresh"))
    final_values = simulation.values[-1]
    empty_days = [day for day in true_values if day not in final_values]
    false_days = [day for day, value in final_values.items() if value != true_values[day]]
    events = count_events(simulation, true_values)
    print(f"Of {len(true_values)} days, {len(empty_days)} are empty and {len(false_days)} false. {dict(events)}")

    for day in empty_days:
        check_empty_day(simulation, day)
    for day in false_days:
        check_false_day(simulation, day)
    check_no_false_value_returns(simulation, true_values)
    check_history(simulation)
    assert [status.errors for status in simulation.statuses if status.errors] == []
    assert [kind for kind, count in events.items() if not count] == []

    assert simulation.values_after_asking_again(empty_days + false_days) == true_values


def days_named(status, code):
    notices = [notice for notice in status.notices if (notice.level, notice.code) == ("warning", code)]
    return {date.fromisoformat(day) for notice in notices for day in notice.days}


def night_of_giving_up(simulation, day):
    """Find the date on which a warning said that the day is given up, if any did."""
    for night, status in zip(simulation.nights, simulation.statuses, strict=True):
        if day in days_named(status, "given_up"):
            assert night.today > day + days(PATIENCE_DAYS), f"{day} was given up early"
            return night.today
    return NEVER


def check_empty_day(simulation, day):
    """Check that the operator was told of a day without a value, and that no source offered it in time."""
    given_up_on = night_of_giving_up(simulation, day)
    if day in simulation.withdrawn_on:
        assert day in days_named(simulation.statuses[-1], "waits_for_correction")
        asked_since = simulation.withdrawn_on[day] + days(1)  # a withdrawal is made after its night's downloads
    else:
        was_late = any(str(day) in status.late.get("da", []) for status in simulation.statuses[-CALM_NIGHTS:])
        assert given_up_on != NEVER or was_late, f"{day} is missing without a warning"
        asked_since = day
    check_was_not_offered(simulation, day, SOURCES, asked_since, given_up_on)


def check_false_day(simulation, day):
    """Check that a warning gave the day up, and that the first source had been down ever since its correction."""
    given_up_on = night_of_giving_up(simulation, day)
    assert given_up_on != NEVER, f"{day} is false without a warning"
    check_was_not_offered(simulation, day, SOURCES[:1], day, given_up_on)


def check_was_not_offered(simulation, day, sources, first_date, last_date):
    """Check that none of the sources could be asked for the day's true prices between these dates."""
    true_from = simulation.mishaps[day].true_from
    for night in simulation.nights:
        knows_the_day = night.today + night.clock_error >= day
        if first_date <= night.today <= last_date and knows_the_day:
            offering = {source for source in sources if true_from[source] <= night.today}
            assert offering <= night.sources_down, f"{day} was on offer on {night.today}"


def check_no_false_value_returns(simulation, true_values):
    """Check that no night undoes a withdrawal, or a correction by the first source."""
    for night, (before, after) in zip(simulation.nights[1:], pairwise(simulation.values), strict=True):
        for day, mishap in simulation.mishaps.items():
            is_withdrawn = simulation.withdrawn_on.get(day, NEVER) <= night.today
            is_corrected = before.get(day) == true_values[day] and mishap.true_from[SOURCES[0]] <= night.today
            if is_withdrawn or is_corrected:
                assert after.get(day) != simulation.false_values[day], f"{day} is false on {night.today}"


def check_history(simulation):
    """Check that the history tells what stood after each night whose clock was right."""
    for night, values in zip(simulation.nights, simulation.values, strict=True):
        if not night.clock_error:
            assert values_by_day(ri.read_published(simulation.out, night.true_time)) == values, night.today


def count_events(simulation, true_values):
    """Count each kind of event by its effect on the publication."""
    events = Counter()
    steps = zip(pairwise(simulation.nights), pairwise(simulation.values), simulation.statuses[1:], strict=True)
    for (last_night, night), (before, after), status in steps:
        mended = [day for day in simulation.mishaps if before.get(day) != after.get(day) == true_values[day]]
        corrected = [day for day in mended if day in before]
        codes = {notice.code for notice in status.notices}

        events["nights with an outage"] += bool(night.sources_down and days_named(status, "source_failed"))
        events["downtimes"] += night.today - last_night.today > days(RECENT_DAYS)
        events["corrections"] += len(corrected)
        events["corrections of old days"] += sum(night.today - day > days(RECENT_DAYS) for day in corrected)
        events["stale days refused"] += len(days_named(status, "sources_disagree"))
        events["withdrawals"] += status.withdrawn_values
        events["returns after a withdrawal"] += sum(day in simulation.withdrawn_on for day in mended)
        events["warnings of the clock"] += "clock_went_back" in codes
    return events
