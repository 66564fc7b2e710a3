"""A download is believed only if it is plausible."""

import numpy as np
import pytest

import revenue_index as ri
from tests.helpers import plain_text, snapshot, write
from tests.stand_in import afrr_rows, workbook

DAY = "2025-11-05"
SPAN = ("2025-11-04", DAY)
QUARTER = np.arange(96)
# Each makes the day's false prices from its true ones and those of the day before.
PLACEHOLDERS = {
    "flat": lambda day, _: 55.0,
    "zeros": lambda day, _: 0.0,
    "tail of zeros": lambda day, _: np.where(QUARTER < 4, day, 0),
    "hours repeated": lambda day, _: np.repeat(day[::4], 4),
    "block of zeros": lambda day, _: np.where(QUARTER < 8, 0, day + 120),
    "last price carried on": lambda day, _: np.where(QUARTER < 50, day, day[49]),
    "copy": lambda _, before: before,
    "per kWh": lambda day, _: day / 1000,
    "9999": lambda day, _: np.where(QUARTER == 70, 9999, day),
}


def spoiled(prices, kind):
    changed = prices.copy()
    changed.loc[DAY] = PLACEHOLDERS[kind](prices.loc[DAY].to_numpy(), prices.loc["2025-11-04"].to_numpy())
    return changed


def held(tmp_path, market):
    return ri.load_prices(tmp_path / "data", markets=market).table(market).set_index("start").loc[DAY].iloc[:, 0]


@pytest.mark.parametrize("kind", PLACEHOLDERS)
def test_a_placeholder_sends_the_request_on_and_replaces_no_sound_day(fetch, server, has, tmp_path, kind):
    server.own_prices["smard"] = spoiled(server.prices["da"], kind)
    report = fetch(*SPAN, da_sources=["smard"])
    assert (list(map(str, report.missing)), report.failed, has("da", 1)) == ([DAY], False, True)
    notice = report.notices[0]
    assert (notice.code, notice.market, notice.days) == ("not_kept", "da", (DAY,))
    assert notice.places == ("Bundesnetzagentur | SMARD.de",)

    assert list(map(str, fetch(*SPAN).new)) == [DAY]
    assert has("da", 2)

    before = snapshot(tmp_path)
    server.own_prices["energy_charts"] = server.own_prices["smard"]
    report = fetch(*SPAN)
    assert (snapshot(tmp_path), len(report.problems), len(report.missing)) == (before, 2, 0)


@pytest.mark.usefixtures("token")
@pytest.mark.parametrize(
    ("name", "day"), [("flat_day", "2025-06-04"), ("zero_tail", DAY), ("hourly_repeated_in_quarters", DAY)]
)
def test_placeholder_documents_give_way_to_the_next_source(fetch, server, shared, has, name, day):
    server.script["entsoe"] = (200, (shared / f"faults/mended/{name}.xml").read_bytes())
    report = fetch(day, day, da_sources=["entsoe", "smard"])
    assert (report.notices[0].code, report.failed, has("da", 1)) == ("not_kept", False, True)


def test_a_copy_shows_against_the_day_before_in_the_folder(fetch, server):
    fetch("2025-11-04", "2025-11-04")
    server.prices["da"] = spoiled(server.prices["da"], "copy")
    assert "the same prices as the day before" in fetch(DAY, DAY, da_sources=["energy_charts"]).problems[0]


@pytest.mark.parametrize("kind", PLACEHOLDERS)
def test_a_placeholder_that_was_kept_long_ago_gives_way_to_a_sound_day(fetch, server, has, tmp_path, kind):
    kept = spoiled(server.prices["da"], kind).loc[slice(*SPAN)]
    write(tmp_path / "data/da/fetched-2025-11.csv", plain_text(kept))
    server.withheld = {("smard", DAY)}
    report = fetch(*SPAN, recent_days=0)
    assert (list(map(str, [*report.new, *report.corrected])), has("da", 2)) == ([DAY], True)


def test_a_doubtful_day_in_a_users_file_is_left_alone(fetch, server, tmp_path):
    write(tmp_path / "data/da/own.csv", plain_text(spoiled(server.prices["da"], "flat").loc[DAY]))
    fetch(DAY, DAY)
    assert not server.requests


def test_a_price_spike_is_believed_even_as_a_correction(fetch, server, tmp_path):
    fetch(*SPAN)
    server.prices["da"].loc[f"{DAY} 17:00" : f"{DAY} 19:45"] = 4000
    assert not fetch(*SPAN).problems
    assert held(tmp_path, "da").max() == 4000


def test_a_day_that_the_user_calls_true_gets_through_and_is_left_in_peace(fetch, server, tmp_path):
    fetch(*SPAN)
    server.prices["da"] = spoiled(server.prices["da"], "block of zeros")
    assert "[fetch.true_days]" in fetch(*SPAN, true_days={"fcr": [DAY]}).problems[0]
    assert list(map(str, fetch(*SPAN, true_days={"da": [DAY]}).corrected)) == [DAY]
    assert held(tmp_path, "da").iloc[0] == 0
    server.requests.clear()
    fetch(*SPAN, true_days={"da": [DAY]}, recent_days=0)
    assert not server.requests


@pytest.mark.parametrize(("market", "products", "price"), [("fcr", 6, 33382), ("fcr", 6, 60), ("ida1", 1, 9999)])
def test_an_unusual_day_is_kept_until_a_likelier_one_comes(fetch, server, has, tmp_path, market, products, price):
    sound = server.prices[market]
    unusual = sound.copy()
    unusual[sound.loc[DAY].index[:products]] = price
    server.prices[market] = unusual
    assert fetch(*SPAN, market, intraday=True).notices[0].code == "unusual"
    assert held(tmp_path, market).iloc[0] == price

    server.prices[market] = sound
    assert list(map(str, fetch(*SPAN, market, intraday=True, recent_days=0).corrected)) == [DAY]

    server.prices[market] = unusual
    assert fetch(*SPAN, market, intraday=True).notices[0].code == "not_kept"
    assert has(market, 2)


def test_another_auctions_quarters_give_way_to_the_next_sources_hours(fetch, server, has):
    server.own_prices["smard"] = server.prices["ida1"]
    report = fetch("2025-06-04", "2025-06-04")
    assert (len(report.new), len(report.corrected), has("da", 1)) == (1, 0, True)


def test_a_reserve_day_with_one_side_of_zeros_is_not_kept(fetch, server):
    positive = server.prices["afrr"].loc[DAY]
    server.script["regelleistung"] = (200, workbook(afrr_rows(positive, 0 * positive)))
    assert list(map(str, fetch(DAY, DAY, "afrr").missing)) == [DAY]


@pytest.mark.parametrize("rows", [1, 96], ids=["a fragment", "only zeros"])
def test_a_users_unusable_day_shields_no_placeholder(fetch, server, tmp_path, has, rows):
    write(tmp_path / "data/da/own.csv", plain_text(0 * server.prices["da"].loc[DAY][:rows]))
    write(tmp_path / "data/da/fetched-2025-11.csv", plain_text(spoiled(server.prices["da"], "flat").loc[DAY]))
    assert (len(fetch(DAY, DAY).corrected), has("da", 1)) == (1, True)


@pytest.mark.parametrize(("hours", "corrected"), [(11, 1), (12, 0), (23, 0)])
def test_a_day_with_many_hours_repeated_replaces_no_sound_one(fetch, server, hours, corrected):
    fetch(*SPAN)
    served = server.prices["da"].copy()
    day = served.loc[DAY].to_numpy()
    served.loc[DAY] = np.where(4 * hours > QUARTER, np.repeat(day[::4], 4), day)
    server.own_prices["smard"] = served
    assert len(fetch(*SPAN).corrected) == corrected
