"""The Day sheet, with its prices changed and LibreOffice working it out."""

import numpy as np
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import LABELS, MARKETS, column_name, series_in
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.summary import ZoneSummary
from tests.report.workbooks import ODD, assert_stored_values, opened, recalculated, text_of

DAY = "2025-10-26"  # of 25 hours
SHOWN = [name for name in MARKETS if name not in ("ida2", "id3")]


@pytest.fixture(scope="module")
def result(generated):
    battery = ODD | {"connection": {"max_import_mw": 0.9, "max_export_mw": 1.1}}
    cross = {"da": {"delivery_hours": 1}, "financial": {"power_share": 0.3, "capture_rate": 0.7}}
    settings = ri.Settings(batteries={"=1+1": battery}, markets={"id1": {"capture_rate": 0.8}}, cross=cross)
    return ri.compute(generated, None, SHOWN, settings=settings, first_day=DAY, last_day=DAY)


@pytest.fixture(scope="module")
def content(result):
    return workbook_bytes(ZoneSummary.from_result(result), result)


def table(sheet, title):
    """By heading, the cells of the table under this title."""
    top = max(cell.row for cell in sheet["A"] if cell.value == title) + 1
    end = next((cell.row for cell in sheet["A"][top:] if cell.value is None), sheet.max_row + 1)
    return {column[0].value: column[1:] for column in sheet.iter_cols(min_row=top, max_row=end - 1)}


def values(cells):
    return [cell.value for cell in cells]


@pytest.fixture(scope="module")
def sheets(content, tmp_path_factory):
    sheet = opened(content)["Day"]
    da, id1 = (table(sheet, LABELS[stage])["Price\n(EUR/MWh)"] for stage in ("cross_da", "cross_id1"))
    gaps = {da[0]: 100, da[1]: 10, **dict(zip(id1, [20, 40, 60, 80, 30, 30, 30, 70], strict=False))}
    calls = table(sheet, LABELS["afrr_energy"])
    called = next(n for n, cell in enumerate(calls["Up\nsold (MWh)"]) if cell.value > 0)
    price = calls["Up\n(EUR/MWh)"][called]
    changes = {
        "as it opens": {},
        "other gaps": {cell.coordinate: eur for cell, eur in gaps.items()},
        "a dearer call": {price.coordinate: price.value + 130},
        "no positive bid accepted": {
            cell.coordinate: 0 for cell in table(sheet, LABELS["backtest_afrr"])["Positive\nmarginal\n(EUR/MW/h)"]
        },
    }
    return recalculated(content, "Day", changes, tmp_path_factory.mktemp("day"))


def recomputed(sheet):
    return {row[0]: row[3] for row in sheet.iter_rows(min_row=11, max_row=30, values_only=True)}


def test_every_series_is_recomputed_and_the_stored_values_are_the_recalculated_ones(result, content, sheets):
    index = {LABELS[series]: result.daily[column_name(series)].item() for series in series_in(result.daily.columns)}
    assert recomputed(sheets["as it opens"]) == approx(index, abs=1e-6)
    assert assert_stored_values(content, sheets["as it opens"]) > 1400


def test_the_backtests_afrr_is_paid_as_bid_and_only_where_accepted(result, sheets):
    stage = result.stages["=1+1", "backtest_afrr"]
    positive, negative = (stage.bids.price * stage.bids.is_accepted).T @ (stage.products.hours * stage.power_mw) / 1.3
    assert positive > 0
    assert recomputed(sheets["no positive bid accepted"])[LABELS["backtest_afrr"]] == approx(negative)


def test_the_financial_stage_follows_its_prices_in_either_direction(sheets):
    financial = table(sheets["other gaps"], LABELS["cross_financial"])
    assert values(financial["Mean ID1\n(EUR/MWh)"][:2]) == [50, 40]
    selling_mw, buying_mw = 0.3 * 1.1 / 0.91, 0.3 * 0.9 * 0.91
    assert values(financial["Revenue\n(EUR)"][:2]) == approx([50 * selling_mw, 30 * buying_mw])


def test_calls_have_their_legs_and_soc_and_follow_their_prices(sheets):
    before, after = sheets["as it opens"], sheets["a dearer call"]
    calls, label = table(before, LABELS["afrr_energy"]), LABELS["afrr_energy"]
    sold_mwh = next(mwh for mwh in values(calls["Up\nsold (MWh)"]) if mwh > 0)
    assert recomputed(after)[label] - recomputed(before)[label] == approx(130 * sold_mwh / 1.3)
    assert None in values(calls["Down\n(EUR/MWh)"])
    soc = np.array(values(calls["SOC at\nthe end"]))
    assert len(soc) == 100
    assert soc[-1] == approx(0.45)
    assert np.ptp(soc) > 0.05
    assert "aFRR energy is an estimate" in text_of(before)


def test_the_mix_shows_each_blocks_use_and_power(result, sheets):
    uses, shown = result.valuations["=1+1", "mix"].uses, table(sheets["as it opens"], "Mix: uses by block")
    assert [use.lower() for use in values(shown["Use"])] == [uses.names[use] for use in uses.chosen]
    assert values(shown["Hours"]) == [5, 4, 4, 4, 4, 4]
    for reserve, sold_mw in uses.sold_mw.items():
        assert values(shown[f"{LABELS[reserve]} sold\n(MW)"]) == approx(list(sold_mw))


@pytest.mark.parametrize("zone", ["FR", "ES"])
def test_a_zone_shows_the_reserves_that_it_has(zone):
    result = ri.compute(ri.generate_prices(zone=zone), "2h2c", first_day=DAY, last_day=DAY)
    text = text_of(opened(workbook_bytes(ZoneSummary.from_result(result), result))["Day"])
    assert f"({zone})" in text
    assert ("FCR sold" in text) == (zone == "FR")
    assert "aFRR sold" not in text
