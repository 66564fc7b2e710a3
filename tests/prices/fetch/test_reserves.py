"""Reserve results from regelleistung.net, over real HTTP against the loopback stand-in."""

import re
from datetime import UTC, datetime

import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch import folder
from tests.helpers import write, write_market_data
from tests.stand_in import DOWN, afrr_rows, fcr_rows, workbook


def with_quarters(rows, product_column, name):
    """The same table, with a row of a quarter-hour product before each block."""
    quarters = [
        [*row[:product_column], f"{name}_{number:03}", *row[product_column + 1 : -1], 777]
        for number, row in enumerate(rows[1:], start=1)
    ]
    return [rows[0], *(row for pair in zip(quarters, rows[1:], strict=True) for row in pair)]


@pytest.mark.parametrize("market", ["fcr", "afrr"])
def test_blocks_count_beside_quarter_hour_products(server, tmp_path, generated, market):
    day = {name: series.loc["2025-11-03"] for name, series in server.prices.items()}
    if market == "fcr":
        rows, words = with_quarters(fcr_rows(day["fcr"]), 4, "NEGPOS"), "6 rows of other products, such as 'NEGPOS_001'"
    else:
        rows, words = with_quarters(afrr_rows(day["afrr"], day["afrr_neg"]), 3, "POS"), "12 rows of other products"
    write(tmp_path / market / "results.xlsx", workbook(rows))
    prices = ri.load_prices(tmp_path)
    assert prices[market].values.tolist() == generated[market].on(prices[market].days).values.tolist()
    assert len(prices[market].values) == 6
    assert words in prices.warnings[0]


def test_a_readers_warning_reaches_the_report(fetch, server, has):
    rows = afrr_rows(*(server.prices[name].loc["2025-11-03"] for name in ("afrr", "afrr_neg")))
    server.script["regelleistung"] = (200, workbook(with_quarters(rows, 3, "POS")))
    report = fetch("2025-11-03", "2025-11-03", "afrr")
    assert (report.failed, has("afrr", 1)) == (False, True)
    notice = report.notices[0]
    assert (notice.code, notice.market, notice.days) == ("other_products", "afrr", ("2025-11-03",))


def on_days(days, reply):
    return lambda path: reply if any(f"deliveryDate=2025-11-{day:02}" in path for day in days) else None


def test_the_newest_days_come_first_and_the_running_months_file_is_not_asked_for(fetch, server, has, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 11, 9, 3, tzinfo=UTC))
    fetch("2025-09-01", "2025-11-09", "fcr")
    asked = [re.search(r"2025-([\d-]{5})", path)[1] for path in server.asked("regelleistung")]
    assert asked == [*(f"11-0{day}" for day in range(9, 0, -1)), "10-01", "09-01"]
    assert has("fcr", 70)


@pytest.mark.parametrize(
    "reply", [DOWN, (500, ""), (403, ""), (200, ""), (200, "PK"), (200, "PK", {"Content-Length": 99})], ids=str
)
def test_any_failure_of_a_months_file_falls_back_to_days(fetch, server, has, reply):
    server.script["regelleistung"] = lambda path: reply if "/files/" in path else None
    assert not fetch("2025-11-01", "2025-11-08", "fcr").failed
    assert has("fcr", 8)


def test_a_day_that_the_months_file_lacks_is_asked_for_alone(fetch, server, has):
    month = server.prices["fcr"].loc["2025-11"]
    server.script["regelleistung"] = [(200, workbook(fcr_rows(month[month.index.day != 4])))]
    assert not fetch("2025-11-01", "2025-11-08", "fcr").problems
    assert (has("fcr", 8), len(server.requests)) == (True, 2)


@pytest.mark.parametrize("reply", [(500, ""), DOWN, (400, ""), (200, "<html>")], ids=str)
@pytest.mark.parametrize("bad_days", [[1], [7], [3, 4, 5, 6, 7]], ids=str)
def test_a_days_failure_costs_only_that_day(fetch, server, has, reply, bad_days):
    server.script["regelleistung"] = on_days(bad_days, reply)
    report = fetch("2025-11-01", "2025-11-07", "fcr", retries=0)
    assert ([day.item().day for day in report.missing], report.failed) == (bad_days, True)
    assert (has("fcr", 7 - len(bad_days)), len(report.problems)) == (True, 1)


@pytest.mark.parametrize("reply", [(200, ""), (200, "\r\n"), (204, "")], ids=str)
def test_an_empty_reply_is_a_missing_day(fetch, server, has, reply):
    server.script["regelleistung"] = on_days(range(2, 8), reply)
    report = fetch("2025-11-01", "2025-11-07", "afrr")
    assert (len(report.missing), report.failed, has("afrr", 1)) == (6, False, True)
    assert report.problems == ["afrr, 2025-11-02 to 2025-11-07: regelleistung.net: the reply is empty."]


def test_marginal_prices_come_from_the_same_workbooks_without_a_second_request(fetch, server, has):
    fetch("2025-10-01", "2025-11-03", ["afrr", "afrr_marginal"])
    assert has("afrr", 34)
    assert has("afrr_marginal", 34)
    assert len(server.requests) == len({path for _, path, _ in server.requests}) == 1 + 3


def test_an_existing_folder_gets_its_marginal_prices_filled_in(fetch, has, generated, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "DAYS_PER_YEAR", 5)
    write_market_data(tmp_path / "data", generated, "2025-09-10", "2025-10-31", ["afrr"])
    fetch(None, "2025-10-31", "afrr_marginal")
    assert has("afrr_marginal", 52)


def test_workbooks_in_the_afrr_folder_supply_the_marginal_prices(server, has, tmp_path):
    query = {"productType": "aFRR", "deliveryDate": "2025-11-03"}
    write(tmp_path / "data/afrr/results.xlsx", server._regelleistung("", query)[1])
    without = afrr_rows(*(server.prices[name].loc["2025-11-04"] for name in ("afrr", "afrr_neg")))
    write(tmp_path / "data/afrr/only averages.xlsx", workbook(without))
    assert has("afrr", 2)
    assert has("afrr_marginal", 1)
    assert ri.load_prices(tmp_path / "data").warnings == ()
    assert len(ri.load_prices(tmp_path / "data", markets="afrr_marginal").table("afrr_marginal")) == 6


@pytest.mark.parametrize("markets", [["afrr", "afrr_marginal"], ["afrr_marginal", "afrr"]])
@pytest.mark.parametrize(("source", "credit"), [("regelleistung.net", None), (None, "My broker")])
def test_a_credited_table_of_averages_supplies_no_marginal_prices(tmp_path, source, credit, markets):
    rows = [f"2025-01-15T{hour:02}:00+01:00,10,20" + f",{source}" * bool(source) for hour in range(0, 24, 4)]
    heading = "start,pos_eur_per_mw_h,neg_eur_per_mw_h" + ",source" * bool(source)
    write(tmp_path / "afrr/own.csv", "\n".join([heading, *rows, ""]))
    settings = ri.Settings(files={"afrr/*": {"publisher": credit}} if credit else {})
    prices = ri.load_prices(tmp_path, settings=settings, markets=markets)
    assert [(file.market, file.publisher) for file in prices.files] == [("afrr", source or credit)]
    assert (len(prices["afrr"].days), len(prices["afrr_marginal"].days), prices.warnings) == (1, 0, ())
