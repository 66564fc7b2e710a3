"""A month's figures: its bridges, its rank, its notes and its sentences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from pytest import approx

import revenue_index as ri
from revenue_index.notices import Notice
from revenue_index.report.month import slides, words
from revenue_index.report.month.content import MonthReporter, month_headlines
from revenue_index.report.month.steps import WaterfallStep, axis_limits
from revenue_index.report.month.tables import bridge_table
from revenue_index.report.month.workbook import bar_parts
from revenue_index.results.month.bridge import Sale, stream_effects
from revenue_index.results.month.dates import Month, whole_months
from revenue_index.results.summary import ZoneSummary
from tests.helpers import SITE, noise, starts


def report_of(result, month, **choice):
    summary = ZoneSummary.from_result(result)
    return MonthReporter({summary.zone: summary}).report(summary.zone, Month.parse(month), **choice)


def fcr_prices(price_by_month, without=()):
    """Give every block of a month the same price. One MW then earns 4.8 times that price a day."""
    parts = []
    for text, price in price_by_month.items():
        month = Month.parse(text)
        parts.append(pd.Series(float(price), starts(month.first_day, month.last_day, "4h")))
    prices = pd.concat(parts)
    return prices[~prices.index.strftime("%Y-%m-%d").isin(without)]


def fcr_result(prices, zone="DE-LU"):
    return ri.compute(ri.make_prices(fcr=prices, zone=zone), "2h2c", "fcr")


def slide_words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def codes(report):
    return [notice.code for notice in report.notices]


def test_the_bridges_meet_the_methods_check_values(real):
    result = ri.compute(real, "2h2c", ["mix", "backtest"], first_day="2025-07-01", last_day="2026-07-31")
    report = report_of(result, "2026-07")
    effects = bridge_table(report.figures).groupby(["market", "against"])["eur_per_mw_year"].agg(list)

    expected = {
        ("mix", "2026-06"): [-3540.99, 760.63, -16583.53, -1128.27, 277.31, -1625.01, -20296.39, 4074.37],
        ("mix", "2025-07"): [19896.04, -7049.50, -13344.88, -2405.45, 11149.75, -3329.57, -6746.01, 22391.81],
        ("backtest", "2026-06"): [-8389.61, 5255.24, -6227.28, -4365.41, 6994.16, -5494.36, -6816.67, 6838.74],
    }
    for key, values in expected.items():
        assert effects[key] == approx(values, abs=0.005)
    assert [shown.result.figure.eur_per_mw_year for shown in report.figures.shown] == approx(
        [215697.32, 181725.38], abs=0.005
    )
    assert codes(report) == ["unlike_products"]
    assert "a lower trading margin (−20.3) and a lower price for upward aFRR (−16.6)" in report.sentences[0]


def test_effects_worked_by_hand():
    before = {"fcr": Sale(600, 30), "trading": Sale(0, 0), "afrr_up": Sale(70, 7)}
    after = {"fcr": Sale(1250, 50), "trading": Sale(90, 3)}
    effects = [effect.eur_per_mw_year for effect in stream_effects(before, after)]
    assert effects == approx([(25 - 20) * 40, 650 - 200, 0, 90, 0, -70])


@settings(max_examples=12, phases=[Phase.generate])  # shrinking a failure would take minutes
@given(
    change=st.sampled_from(["2025-03-30", "2025-10-26"]),
    seed=st.integers(0, 1000),
    rates=st.lists(st.sampled_from([0.0, 0.37, 0.9]), min_size=4, max_size=4),
    flat=st.sets(st.sampled_from(["da", "fcr", "afrr", "afrr_marginal"]), max_size=2),
    gaps=st.sets(st.tuples(st.sampled_from(["da", "fcr", "afrr"]), st.integers(0, 11)), max_size=4),
)
def test_every_bridge_adds_up(change, seed, rates, flat, gaps):
    """Days around a clock change and a month's end. In the later month, `flat` markets pay nothing or reject all."""
    days = pd.date_range(change, periods=12).strftime("%Y-%m-%d")
    month = days[-1][:7]

    def prices(market, step, number):
        series = noise(days[0], days[-1], step, seed + number)
        series = series if market == "da" else series.abs() / 6
        dates = series.index.strftime("%Y-%m-%d")
        series[dates.str.startswith(month) & (market in flat)] = 0.01
        return series[~dates.isin([days[day] for name, day in gaps if name == market and 1 < day < 10])]

    def both_ways(market, number):
        up = prices(market, "4h", number)
        return pd.DataFrame({"pos_eur_per_mw_h": up, "neg_eur_per_mw_h": prices(market, "4h", number + 1)})

    made_up = ri.make_prices(
        da=prices("da", "h", 0),
        fcr=prices("fcr", "4h", 1),
        afrr=both_ways("afrr", 2),
        afrr_marginal=both_ways("afrr_marginal", 4),
    )
    captures = [{"capture_rate": rate} for rate in rates]
    chosen = ri.Settings(mix=dict(zip(("fcr", "afrr", "trading"), captures, strict=False)), markets={"da": captures[3]})
    result = ri.compute(made_up, {"site": SITE}, ["da", "fcr", "afrr", "mix", "backtest", "tb"], settings=chosen)

    table = bridge_table(report_of(result, month).figures)
    sums = table.groupby("market")["eur_per_mw_year"].sum()
    assert set(sums.index) == set(result.markets)
    assert set(table.loc[table["effect"] == "total", "market"]) == {"tb"}
    for market, total in sums.items():
        before, after = 365 * result.daily.groupby(result.daily["day"].dt.month)[f"{market}_eur_per_mw"].mean()
        assert total == approx(after - before, abs=0.002)


def test_the_stack_is_split_by_stage(generated):
    result = ri.compute(generated, "2h2c", "cross", first_day="2025-01-30", last_day="2025-02-02")
    table = bridge_table(report_of(result, "2025-02").figures)
    assert table["stream"].tolist() == ["afrr", "da", "id1", "financial"]
    assert set(table["effect"]) == {"total"}
    by_month = result.monthly.set_index(["market", "month"])["eur_per_mw_year"]
    assert table["eur_per_mw_year"][1] == approx(by_month["cross_da", "2025-02"] - by_month["cross_da", "2025-01"])


@pytest.mark.parametrize(
    ("month", "place", "record"),
    [
        ("2024-01", "–", ""),
        ("2024-03", "3rd of 3", "the lowest in 3 months of data"),
        ("2024-04", "3rd of 4", ""),
        ("2024-05", "2nd of 5", "the highest since January 2024"),
        ("2024-06", "–", ""),  # it is thin
        ("2024-07", "1st of 6", ""),  # thin June was higher still
        ("2024-08", "6th of 7", "the lowest since March 2024"),
    ],
)
def test_a_month_is_ranked_among_the_sound_months_up_to_it(month, place, record):
    by_month = dict(zip([f"2024-0{number}" for number in range(1, 9)], [50, 30, 10, 20, 40, 90, 60, 15], strict=True))
    prices = fcr_prices(by_month, without=[f"2024-06-1{day}" for day in range(10)])
    rank = report_of(fcr_result(prices), month).figures.headline.rank
    assert (words.place_words(rank), words.record_words(rank, Month.parse(month))) == (place, record)


def test_the_headline_and_the_days_worked_by_hand():
    prices = fcr_prices({"2024-01": 25, "2024-12": 100, "2025-01": 50})
    prices["2025-01-09"] = 500
    prices["2025-01-20"] = 35
    result = fcr_result(prices)
    report = report_of(result, "2025-01")

    assert report.headline.replace("\N{NO-BREAK SPACE}", " ") == (
        "In January 2025, FCR came to 9,528 EUR/MW, or 112.2 kEUR/MW a year. "
        "That is 36 % below December 2024 and 156 % above January 2024. One day brought 25 % of it."
    )
    assert month_headlines(ZoneSummary.from_result(result))["2025-01"] == report.headline
    days = {place: (day.day.day, day.eur_per_mw) for place, day in report.figures.best_and_worst_days.items()}
    assert (days["Best"], days["Worst"]) == ((9, approx(2400)), (20, approx(168)))
    assert [(notice.code, notice.days) for notice in report.notices] == [("dominant_day", ("2025-01-09",))]
    assert "The other days come to 86.7 kEUR/MW a year." in report.notices[0].problem
    assert 3 <= len(report.sentences) <= 4


def test_missing_days_are_named_and_a_compared_month_only_if_it_is_thin():
    without = ["2024-03-05", "2025-03-31", *(f"2025-02-0{day}" for day in range(1, 5))]
    report = report_of(fcr_result(fcr_prices({"2024-03": 9, "2025-02": 8, "2025-03": 7}, without)), "2025-03")
    assert [(notice.code, len(notice.days)) for notice in report.notices] == [("missing_days", 1), ("thin_month", 4)]
    assert "the 24-day figure for February" in report.headline


def test_mean_megawatts_count_true_hours_and_cycles_count_the_batterys_energy(generated):
    battery = ri.Battery(energy_mwh=30, power_mw=10, cycles_per_day=0.5)
    span = {"first_day": "2025-03-30", "last_day": "2025-03-30"}
    result = ri.compute(generated, {"b": battery}, ["da", "fcr"], **span, settings=ri.Settings(ageing=False))
    for market, expected in (("fcr", 0.8), ("da", 0.5)):
        (indicator,) = report_of(result, "2025-03", market=market).figures.headline.activity
        assert indicator.values == [approx(expected), None, None]


@pytest.mark.parametrize(("delivery_hours", "is_unlike"), [(None, True), (1, False)])
def test_unlike_products_are_named_unless_the_battery_trades_hours_anyway(delivery_hours, is_unlike):
    prices = ri.make_prices(da=pd.concat([noise("2025-09-30", step="h"), noise("2025-10-01")]))
    chosen = ri.Settings(markets={"da": {"delivery_hours": delivery_hours}})
    report = report_of(ri.compute(prices, "2h2c", "da", settings=chosen), "2025-10")
    assert ("unlike_products" in codes(report)) == is_unlike


def test_zones_are_ranked_over_the_days_that_they_share():
    gaps = {"DE-LU": [], "NL": ["2025-01-09"], "BE": [f"2025-01-1{day}" for day in range(5)]}
    summaries = {}
    for level, (zone, without) in enumerate(gaps.items(), start=1):
        prices = fcr_prices({"2025-01": 10 * level}, without)
        prices[prices.index.day == 9] = 900
        summaries[zone] = ZoneSummary.from_result(fcr_result(prices, zone))

    (ranked,) = MonthReporter(summaries).report("BE", Month(2025, 1)).zones.markets
    assert list(ranked.eur_per_mw_year.items()) == [("NL", approx(365 * 96)), ("DE-LU", approx(365 * 48))]
    assert (ranked.shared_days, ranked.unranked) == (30, {"BE": 26})


def zones_with_a_mix(last_fcr_days):
    """Report February for zones that have day-ahead prices throughout, and FCR prices up to these days."""
    summaries = {}
    for zone, last_day in last_fcr_days.items():
        reserves = {"fcr": noise("2025-01-31", last_day, "4h").abs()}
        if zone == "DE-LU":
            reserves["afrr"] = pd.DataFrame({"pos_eur_per_mw_h": reserves["fcr"], "neg_eur_per_mw_h": reserves["fcr"]})
        prices = ri.make_prices(da=noise("2025-01-31", "2025-02-28", "h"), **reserves, zone=zone)
        summaries[zone] = ZoneSummary.from_result(ri.compute(prices, "2h2c", ["da", "mix"]))
    return MonthReporter(summaries).report("DE-LU", Month(2025, 2))


def test_the_zones_slide_names_unlike_reserves_and_a_zone_whose_values_have_stopped():
    report = zones_with_a_mix({"DE-LU": "2025-02-28", "NL": "2025-02-28", "FR": "2025-01-31"})
    assert [ranked.unranked for ranked in report.zones.markets] == [{}, {"FR": 0}]

    shown = slide_words(slides._zones_slide(report, report.zones))
    assert "but only FCR in NL" in shown
    assert "FR (0 days)" in shown


def test_a_report_says_why_the_mix_has_no_ranking():
    zones = zones_with_a_mix({"DE-LU": "2025-02-28", "NL": "2025-01-31"}).zones
    assert [ranked.market for ranked in zones.markets] == ["da"]
    assert [notice.problem for notice in zones.all_notices] == ["Mix: too few days to rank NL (0 days)."]


def test_a_slide_says_that_another_countrys_reserves_follow_germanys_rules():
    for zone, is_abroad in (("NL", True), ("DE-LU", False)):
        report = report_of(fcr_result(fcr_prices({"2025-01": 9}), zone), "2025-01")
        assert ("Germany's rules" in slide_words(slides._days_slide(report))) == is_abroad


@pytest.mark.parametrize(("month", "is_mixed"), [("2025-02", False), ("2025-03", True), ("2025-04", False)])
def test_a_change_of_settings_between_the_months_is_named_beside_the_change(month, is_mixed):
    summary = ZoneSummary.from_result(fcr_result(fcr_prices({f"2025-0{number}": 9 for number in range(1, 5)})))
    days = tuple(pd.date_range("2025-01-01", "2025-02-28").strftime("%Y-%m-%d"))
    summary = replace(summary, notices=[Notice("earlier_settings", "They stand under earlier settings.", days=days)])
    report = MonthReporter({summary.zone: summary}).report(summary.zone, Month.parse(month))
    assert codes(report) == (["mixed_settings"] if is_mixed else [])


def test_only_months_within_the_span_are_whole():
    prices = fcr_prices({"2025-01": 9, "2025-02": 9, "2025-04": 9, "2025-05": 9}, ["2025-01-01", "2025-05-31"])
    assert whole_months(ZoneSummary.from_result(fcr_result(prices))) == [Month(2025, 2), Month(2025, 4)]


@given(
    st.floats(-500, 500).map(lambda amount: round(amount, 6)), st.floats(-500, 500).map(lambda amount: round(amount, 6))
)
def test_a_stacked_bar_shows_just_its_step_and_the_axis_holds_it(start, end):
    step = WaterfallStep("step", "", start, end)
    parts = bar_parts(step)
    base = parts.pop("Base")
    top = sum(amount for amount in (base, *parts.values()) if amount > 0)
    bottom = sum(amount for amount in (base, *parts.values()) if amount < 0)
    assert sum(np.abs(list(parts.values()))) == approx(abs(end - start))
    assert (bottom, top) == approx((min(start, end, 0), max(start, end, 0)))

    low, high = axis_limits([WaterfallStep("total", "", 0, start, is_total=True), step])
    assert low <= min(start, end)
    assert max(start, end) <= high
