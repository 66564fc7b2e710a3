"""What an owner keeps under a floor, a toll or a swap."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pytest import approx

import revenue_index as ri
from revenue_index.report.contracts.wording import method_notes
from tests.helpers import starts, write, write_market_data

ASSET = {"availability": 0.97, "optimiser_fee": 0.08}
OFFERS = {
    "floor": {"kind": "floor", "eur_per_mw_year": 130_000, "settle": "quarter", "upside_share": 0.1},
    "yearly": {"kind": "floor", "eur_per_mw_year": 130_000, "settle": "year", "upside_share": 0.1},
    "toll": {"kind": "toll", "eur_per_mw_year": 115_000},
    "swap": {"kind": "swap", "eur_per_mw_year": 80_000, "share": 0.5},
}
SITE = {"site": ri.Battery(energy_mwh=9, power_mw=5)}
FCR_PRICE_FOR_ONE_EUR_A_DAY = 1.25 / 6


def fcr_paying(eur_per_mw):
    """FCR prices under which the site earns this on each day."""
    blocks = starts(eur_per_mw.index[0], eur_per_mw.index[-1], "4h")
    by_block = eur_per_mw.reindex(blocks.tz_localize(None).normalize()).set_axis(blocks)
    return by_block.dropna() * FCR_PRICE_FOR_ONE_EUR_A_DAY


def replay(eur_per_mw, offers, asset=None, **prices):
    terms = ri.Settings(asset=asset or {"availability": 0.9, "optimiser_fee": 0.2}, contracts=offers)
    return ri.contracts(ri.make_prices(fcr=fcr_paying(eur_per_mw), **prices), SITE, "fcr", settings=terms)


def kept(found, contract):
    return found.monthly.loc[found.monthly["contract"] == contract, "eur_per_mw"].tolist()


def codes(found):
    return [notice.code for notice in found.notices]


def test_by_hand():
    # Two days of February, one of March and two of April. The owner nets 72 % of each, and 365,000 is 1,000 a day.
    days = pd.to_datetime(["2025-02-27", "2025-02-28", "2025-03-01", "2025-04-01", "2025-04-02"])
    amount = {"eur_per_mw_year": 365_000}
    offers = {
        "toll": amount | {"kind": "toll"},
        "floor": amount | {"kind": "floor", "settle": "quarter", "upside_share": 0.25},
        "swap": amount | {"kind": "swap", "share": 0.4, "index": "fcr"},
    }
    found = replay(pd.Series([500, 500, 2000, 2000, 1000], days), offers)

    assert kept(found, "merchant") == approx([720, 1440, 2160])
    assert kept(found, "toll") == approx([1800, 900, 1800])
    assert kept(found, "floor") == approx([720, 2700 - 720, 1800 + 0.75 * 360])
    assert kept(found, "swap") == approx([720 + 400, 1440 - 400, 2160 - 400])

    summary = found.summary.set_index("contract")
    assert summary.at["merchant", "eur_year"] == approx(5 * 4320 / 5 * 365)
    assert summary.at["merchant", "equal_toll_eur_per_mw_year"] == approx(4320 / 5 * 365 / 0.9)
    assert summary.loc["floor", ["floor_paid", "floor_periods"]].tolist() == [1, 2]
    assert summary["worst_quarter_eur_per_mw"].isna().all()
    assert found.reserve_share("site") == 1
    assert {"days_left_out", "short_history", "merchant_with_hindsight"} <= set(codes(found))


def test_a_period_that_lacks_a_day_or_a_month_is_never_the_worst():
    value = pd.Series(100.0, pd.date_range("2023-01-02", "2024-09-30"))
    value["2023-01":"2023-01"] = 1
    value["2023-07":"2023-07"] = 90
    value["2024-04":"2024-04"] = 1
    value = value.drop(value["2024-05":"2024-05"].index)

    merchant = replay(value, {}, {"availability": 1}).summary.iloc[0]
    assert (merchant["worst_quarter"], merchant["worst_quarter_eur"]) == ("2023Q3", approx(5 * (9200 - 310)))
    assert merchant["worst_twelve_months_to"] == "2024-04"
    assert merchant["worst_twelve_months_eur_per_mw"] == approx(36_600 - 310 - 30 * 99)


def test_all_contracts_are_compared_on_the_days_that_the_swap_has_too():
    value = pd.Series(100.0, pd.date_range("2025-01-01", "2025-01-04"))
    day_ahead = pd.Series(50.0, starts("2025-01-02", "2025-01-03", "h")) + np.tile([30] + [0] * 23, 2)
    found = replay(value, {"swap": OFFERS["swap"]}, da=day_ahead)
    assert kept(found, "merchant") == approx([144])
    assert kept(found, "swap") == approx([144 + 0.5 * 2 * (80_000 / 365 - 30)])


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(["month", "quarter", "year"]), st.floats(0, 0.5), st.integers(1, 300))
def test_a_floor_is_the_method_day_by_day(seed, settle, upside_share, keur):
    random = np.random.default_rng(seed)
    value = pd.Series(random.uniform(1, 900, 200), pd.date_range("2024-10-20", periods=200))
    value = value[random.random(200) < 0.3]
    floor = {"kind": "floor", "eur_per_mw_year": 1000 * keur, "settle": settle, "upside_share": upside_share}

    expected = 0.72 * value
    for _, net in (0.72 * value).groupby(value.index.to_period(settle[0].upper())):
        guaranteed = 0.9 * 1000 * keur * len(net) / 365
        expected[net.index[-1]] += guaranteed + (1 - upside_share) * max(net.sum() - guaranteed, 0) - net.sum()
    by_month = expected.groupby(value.index.to_period("M")).sum()
    assert kept(replay(value, {"floor": floor}), "floor") == approx(by_month.tolist())


@pytest.mark.parametrize(
    ("asset", "offer", "code"),
    [
        ({"availability": 0.03}, {}, "share_reversed"),
        ({"optimiser_fee": 0.92}, {}, "share_reversed"),
        (ASSET, {"upside_share": 0.9}, "share_reversed"),
        (ASSET, {"eur_per_mw_year": 1_300_000}, "amount_for_whole_asset"),
    ],
)
def test_a_likely_slip_in_the_terms_gets_a_warning(asset, offer, code):
    value = pd.Series(100.0, pd.date_range("2025-01-01", periods=2))
    assert code in codes(replay(value, {"floor": OFFERS["floor"] | offer}, asset))
    assert code not in codes(replay(value, {"floor": OFFERS["floor"]}, ASSET))


@pytest.mark.parametrize(
    ("markets", "series"),
    [(["da", "fcr", "afrr", "afrr_marginal"], "backtest"), (["da", "fcr", "afrr"], "mix"), (["da"], "da")],
)
def test_the_series_is_the_first_that_has_prices(generated, tmp_path, markets, series):
    prices = ri.load_prices(write_market_data(tmp_path, generated, "2025-01-01", "2025-01-03", markets))
    found = ri.contracts(prices)
    assert (found.market, found.names, list(found.histories)) == (series, ["merchant"], ["2h2c"])


def test_the_check_values(real):
    terms = ri.Settings(asset=ASSET, contracts=OFFERS)
    found = ri.contracts(real, "2h2c", settings=terms, first_day="2021-01-02", last_day="2025-12-31")
    expected = {
        "merchant": [165114.32, 123072.00, 140704.56, 139028.22, 121980.06],
        "floor": [161212.89, 142709.06, 153701.80, 150625.64, 136581.75],
        "yearly": [161212.89, 126445.48, 139244.10, 138342.62, 120612.19],
        "toll": [111550.00, 111855.62, 111550.00, 111550.00, 111550.00],
        "swap": [140453.21, 125189.82, 138335.81, 137819.68, 122657.40],
    }
    years = found.yearly.pivot(index="contract", columns="year", values="eur_per_mw")[[2022, 2024, 2025]]
    summary = found.summary.set_index("contract")
    figures = years.join(summary[["eur_per_mw_year", "worst_twelve_months_eur_per_mw"]])
    for contract, amounts in expected.items():
        assert figures.loc[contract].tolist() == approx(amounts, abs=0.0051), contract
    assert summary.at["merchant", "worst_twelve_months_to"] == "2024-07"


def test_a_notebook_shows_and_plots_it():
    found = replay(pd.Series(100.0, pd.date_range("2025-01-01", periods=2)), {"<toll>": OFFERS["toll"]})
    assert "&lt;toll&gt;" in found._repr_html_()
    bars = found.plot(ax=Figure().add_subplot()).patches
    assert [bar.get_height() for bar in bars] == approx([0.144, 0.9 * 115 * 2 / 365])


def test_the_command_writes_its_files_but_never_into_a_site(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-01-30", "2025-02-02")
    config = write(tmp_path / "site.toml", 'contracts."=1+1" = { kind = "swap", eur_per_mw_year = 80000 }')
    command = ["contracts", "--data", data, "--config", config, "--battery", "2h2c", "--battery", "4h2c", "--out"]

    code, out, _ = cli(*command, tmp_path / "out")
    assert (code, out.count("no forecast")) == (0, 1)
    table = pd.read_csv(tmp_path / "out/contracts.csv")
    assert list(table) == ["month", "battery", "contract", "days", "eur_per_mw"]
    assert table["contract"].tolist() == ["merchant", "'=1+1"] * 4
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv", ".xlsx", ".png", ".svg"}

    ri.publish(data, tmp_path / "pub", "2h2c", "fcr", last_day="2025-01-30", fetch=False)
    assert cli(*command, tmp_path / "pub/site/offers").code == 2
    assert not (tmp_path / "pub/site/offers").exists()


def test_separate_directions_reach_the_exact_mix_and_the_backtest_says_that_it_ignores_them(generated):
    def run(directions, market):
        terms = ri.Settings(mix={"afrr": {"directions": directions}})
        banned = ri.Battery(connection={"max_export_mw": 0})
        return ri.contracts(generated, banned, market, settings=terms, last_day="2025-01-03", exact=True)

    assert kept(run("separate", "mix"), "merchant") > kept(run("both", "mix"), "merchant")
    assert codes(run("separate", "backtest")).count("directions_ignored") == 1
    assert not {"directions_ignored", "unusual_settings"} & set(codes(run("both", "backtest")))


def test_a_gap_is_said_to_hide_the_periods_that_hold_it():
    # The worst twelve months are the first, but they lack a day.
    value = pd.Series(100.0, pd.date_range("2023-01-01", "2024-06-30"))
    value["2023-01":"2023-03"] = 1
    assert "periods_passed_over" not in codes(replay(value, {}))

    with_gap = replay(value.drop(pd.Timestamp("2023-03-10")), {})
    (notice,) = [notice for notice in with_gap.notices if notice.code == "periods_passed_over"]
    assert "only 4 of 7 runs of twelve months" in notice.problem
    assert "only 5 of 6 quarters" in notice.problem


@pytest.mark.parametrize(("market", "is_alone"), [("da", True), ("fcr", True), ("mix", False), ("backtest", False)])
def test_one_market_alone_is_said_to_be_less_than_a_merchant_has(generated, market, is_alone):
    found = ri.contracts(generated, SITE, market, first_day="2025-01-10", last_day="2025-01-11")
    assert any("other markets" in note for note in method_notes(found)) == is_alone
