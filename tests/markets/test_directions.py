"""The exact mix with aFRR sold up and down apart."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import LABELS
from revenue_index.config.settings import stored_form
from revenue_index.markets.streams import split_into_streams
from revenue_index.report.charts.day import day_chart
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.provenance import define
from revenue_index.results.summary import ZoneSummary
from revenue_index.verification.audit import audit
from tests.helpers import SITE, afrr, blocks, day_of, write_market_data
from tests.report.test_workbook_day import recomputed, table, values
from tests.report.workbooks import assert_stored_values, opened, recalculated
from tests.strategies import batteries

DAY = "2025-01-15"
SEPARATE = ri.Settings(mix={"afrr": {"directions": "separate"}})
# It may sell 12 / 2 / 2 h = 3 MW each way. From 08:00 to 12:00 it may not export, and it never imports above 2.5 MW.
BANNED = ri.Battery(
    energy_mwh=12,
    power_mw=4,
    efficiency=0.9,
    connection={"max_import_mw": 2.5, "windows": [{"start": "08:00", "end": "12:00", "max_export_mw": 0}]},
)


def by_hand():
    """aFRR pays 7 upward and 11 downward. Nothing else pays."""
    return ri.make_prices(da=day_of([]), fcr=blocks(DAY, 0), afrr=afrr(DAY, 7, 11))


@pytest.fixture(scope="module")
def banned():
    return ri.compute(by_hand(), {"b": BANNED}, "mix", settings=SEPARATE, exact=True)


def test_an_export_ban_leaves_downward_afrr(banned):
    uses = banned.uses("b")
    assert list(uses["afrr_up_mw"]) == approx([3, 3, 0, 3, 3, 3])
    assert list(uses["afrr_down_mw"]) == approx([2.5] * 6)
    assert list(uses["afrr_mw"]) == approx([3, 3, 2.5, 3, 3, 3])
    assert banned.daily["mix_afrr_eur_per_mw"].item() == approx((3 * 20 * 7 + 2.5 * 24 * 11) / 4)
    assert ri.verify(banned).passed

    together = ri.compute(by_hand(), {"b": BANNED}, "mix", exact=True)
    assert together.daily["mix_afrr_eur_per_mw"].item() == approx(2.5 * 20 * 18 / 4)


def test_each_direction_keeps_its_own_end_of_the_soc_range():
    # It starts with 1.2 MWh, and trading is too dear to change that. Each MW upward needs one of them.
    battery = ri.Battery(energy_mwh=12, power_mw=4, soc_start=0.1, cost_eur_per_kwh=5000)
    uses = ri.compute(by_hand(), {"b": battery}, "mix", settings=SEPARATE, exact=True).uses("b")
    assert uses[["afrr_up_mw", "afrr_down_mw"]].to_numpy().tolist() == [approx([1.2, 3])] * 6


def test_the_streams_have_each_directions_volume(banned):
    streams = split_into_streams(banned.valuations["b", "mix"], 4, SEPARATE)
    assert np.ravel(streams["afrr_up"]) == approx([3 * 20 * 7 / 4, 3 * 20 / 4])
    assert np.ravel(streams["afrr_down"]) == approx([2.5 * 24 * 11 / 4, 2.5 * 24 / 4])


def with_sold(result, block, direction, sold_mw):
    valuation = result.valuations["b", "mix"]
    stage = valuation.stages["mix_afrr"]
    apart_mw = stage.apart_mw.copy()
    apart_mw[block, direction] = sold_mw
    stages = valuation.stages | {"mix_afrr": replace(stage, apart_mw=apart_mw)}
    return replace(result, valuations={("b", "mix"): replace(valuation, stages=stages)})


@pytest.mark.parametrize(
    ("block", "direction", "sold_mw", "check"),
    [(2, 0, 0.1, "reservation"), (0, 1, 2.6, "reservation"), (0, 0, 3.1, "reserve size"), (0, 1, -0.1, "reserve size")],
)
def test_the_audit_holds_each_direction_to_its_limits(banned, block, direction, sold_mw, check):
    assert set(audit(with_sold(banned, block, direction, sold_mw))["check"]) == {check, "revenue"}


def test_the_audit_refuses_directions_that_differ_without_the_setting(banned):
    together = replace(banned, settings=ri.Settings(batteries={"b": BANNED}))
    assert list(audit(together)["check"]) == ["directions"]


@settings(max_examples=15)
@given(batteries(), st.integers(0, 362), st.floats(0, 1.2), st.floats(0, 1.2), st.floats(0.1, 1.2))
def test_separate_directions_never_earn_less_after_ageing(generated, battery, number, imports, exports, reserves):
    power_mw = battery.power_mw
    window = {"start": "10:00", "end": "19:30", "max_export_mw": exports * power_mw}
    connection = {"max_import_mw": imports * power_mw, "max_reserve_mw": reserves * power_mw, "windows": [window]}
    cases = {"free": battery, "connected": ri.Battery(**battery.model_dump() | {"connection": connection})}
    first, last = generated["da"].days[[number, number + 1]]
    span = {"first_day": first, "last_day": last, "exact": True}

    both = ri.compute(generated, cases, "mix", **span)
    separate = ri.compute(generated, cases, "mix", settings=SEPARATE, **span)
    assert audit(separate).empty
    for key, valuation in separate.valuations.items():
        most_eur = valuation.net_eur() + valuation.gap_eur()
        assert (most_eur - both.valuations[key].net_eur()).min() >= -1e-5 * battery.energy_mwh


@pytest.mark.parametrize(
    ("settings", "year", "day"),
    [(None, [209871.32, 116797.81], [585.3227, 260.4946]), (SEPARATE, [210754.15, 157540.53], [585.3227, 454.9119])],
)
def test_the_check_values(real, settings, year, day):
    cases = {"2h2c": ri.Battery(), "site": SITE}
    span = {"first_day": "2025-01-01", "last_day": "2025-12-31"}
    result = ri.compute(real, cases, "mix", settings=settings, exact=True, **span)
    net = np.array([result.valuations[name, "mix"].net_eur() / battery.power_mw for name, battery in cases.items()])
    assert net.sum(axis=1) == approx(year, abs=0.005)
    assert net[:, result.days == np.datetime64("2025-06-15")].ravel() == approx(day, abs=5e-5)
    assert audit(result).empty


def test_the_greedy_mix_refuses_the_setting():
    with pytest.raises(ri.InputError) as refusal:
        ri.compute(by_hand(), "2h2c", "mix", settings=SEPARATE)
    assert refusal.value.notice.code == "needs_exact"
    with pytest.raises(ri.InputError) as refusal:
        ri.sweep(by_hand(), {"energy_mwh": [1, 2]}, markets="mix", settings=SEPARATE)
    assert refusal.value.notice.code == "needs_exact"


@pytest.mark.parametrize("exact", [False, True])
def test_the_backtest_ignores_the_setting(generated, exact):
    span = {"first_day": "2025-06-02", "last_day": "2025-06-04", "exact": exact}
    separate = ri.compute(generated, {"site": SITE}, "backtest", settings=SEPARATE, **span)
    assert separate.daily.equals(ri.compute(generated, {"site": SITE}, "backtest", **span).daily)
    assert audit(separate).empty
    assert define(SEPARATE, "2h2c", "backtest") == define(ri.Settings(), "2h2c", "backtest")


def test_the_setting_is_stored_only_where_it_is_not_the_default():
    assert "directions" not in stored_form(ri.Settings(mix={"afrr": {"directions": "both"}}))["mix"]["afrr"]
    assert stored_form(SEPARATE)["mix"]["afrr"]["directions"] == "separate"


def test_a_zone_without_afrr_is_not_affected():
    prices = ri.generate_prices(zone="FR")
    both, separate = (
        ri.compute(prices, "2h2c", "mix", settings=settings, first_day=DAY, last_day=DAY, exact=True)
        for settings in (None, SEPARATE)
    )
    assert separate.valuations["2h2c", "mix"].net_eur() == approx(both.valuations["2h2c", "mix"].net_eur())


def test_the_explanation_shows_each_direction(cli, tmp_path):
    explained = ri.explain(by_hand(), DAY, {"b": BANNED}, "mix", settings=SEPARATE, exact=True)
    in_the_ban = explained.reserves[explained.reserves["market"] == "mix_afrr"].iloc[2]
    assert list(in_the_ban[["up_mw", "down_mw", "revenue_eur"]]) == approx([0, 2.5, 110])
    assert explained.uses["if_afrr_eur"][2] - explained.uses["if_trade_eur"][2] == approx(110)

    data = write_market_data(tmp_path / "data", by_hand(), DAY, DAY, ["da", "fcr", "afrr"])
    config = tmp_path / "settings.toml"
    config.write_text('mix.afrr.directions = "separate"\nbatteries.b.connection.max_export_mw = 0.2')
    printed = cli("explain", DAY, "--data", data, "--config", config, "--market", "mix", "--exact").out
    assert "0.2000 MW x 7" in printed
    assert "0.5000 MW x 11" in printed


def test_the_day_chart_marks_a_block_with_one_direction(banned):
    labels = [text.get_text() for text in day_chart(banned, "b").axes[-1].texts]
    assert [label.endswith("\N{DOWNWARDS ARROW}") for label in labels] == [False, False, True, False, False, False]


def test_the_day_sheet_pays_each_direction_its_own_price(banned, tmp_path):
    content = workbook_bytes(ZoneSummary.from_result(banned), banned)
    upward_prices = table(opened(content)["Day"], LABELS["mix_afrr"])["Positive\n(EUR/MW/h)"]
    changes = {"as it opens": {}, "dearer upward": {cell.coordinate: 9 for cell in upward_prices}}
    sheets = recalculated(content, "Day", changes, tmp_path)

    assert_stored_values(content, sheets["as it opens"])
    assert recomputed(sheets["dearer upward"])["Mix"] == approx((3 * 20 * 9 + 2.5 * 24 * 11) / 4)
    uses = table(sheets["as it opens"], "Mix: uses by block")
    assert values(uses["aFRR sold up\n(MW)"]) == approx([3, 3, 0, 3, 3, 3])
    assert values(uses["aFRR sold down\n(MW)"]) == approx([2.5] * 6)


def test_the_caveats_say_which_end_of_the_range_the_figures_are(banned):
    def codes(result):
        return {notice.code for notice in ZoneSummary.from_result(result).caveat_notices(["mix"])}

    assert "directions_apart" in codes(banned)
    assert "directions_together" in codes(ri.compute(by_hand(), {"b": BANNED}, "mix"))
    assert "directions_together" not in codes(ri.compute(by_hand(), "2h2c", "mix"))
