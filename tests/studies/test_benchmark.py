"""An asset's actual revenue against the index."""

import re

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.benchmark import verdict
from tests.helpers import blocks, plain_text, starts, write, write_market_data

# FCR pays 10 EUR/MW in each block. Without limits the site sells 4 MW, and behind its connection 2.4 MW.
SITE = {"site": ri.Battery(energy_mwh=9, power_mw=5, connection={"max_import_mw": 3})}
FCR = pd.Series(10.0, starts("2025-01-01", "2025-03-20", "4h"))
OUTAGE = """start,max_import_mw,max_export_mw
2025-02-03T03:50+01:00,0,
2025-02-03T08:00+01:00,,1
2025-02-03T12:00+01:00,,
"""


def codes(benchmark):
    return [notice.code for notice in benchmark.notices]


def only_notice(benchmark, code):
    (notice,) = (notice for notice in benchmark.notices if notice.code == code)
    return notice


def months(*revenue_eur):
    return pd.DataFrame(
        {"month": [f"2025-{month:02}" for month in range(1, len(revenue_eur) + 1)], "revenue_eur": revenue_eur}
    )


def test_by_hand(tmp_path):
    found = ri.benchmark(
        ri.make_prices(fcr=FCR), months(3100, 2000, 999), SITE, "fcr", limits=write(tmp_path / "l.csv", OUTAGE)
    )
    outage = (2 * 2.4 + 1.6) * 10 / 5  # two blocks without imports, and one at 1 MW
    assert found.monthly.dropna(axis=1).to_dict("list") == {
        "month": ["2025-01", "2025-02"],
        "days": [31, 28],
        "actual_eur_per_mw": approx([620, 400]),
        "index_eur_per_mw": approx([31 * 48, 28 * 48]),
        "achievable_eur_per_mw": approx([31 * 28.8, 28 * 28.8 - outage]),
        "capture": approx([620 / (31 * 28.8), 400 / (28 * 28.8 - outage)]),
    }
    gaps = [found.total[f"{gap}_eur_per_mw"] for gap in ("connection", "outages", "rest")]
    assert gaps == approx([59 * 19.2, outage, 59 * 28.8 - outage - 1020])
    assert found.total["capture"] == approx(1020 / (59 * 28.8 - outage))
    assert "left out: 2025-03, as the index lacks 2025-03-21 to 2025-03-31." in found.warnings


def test_only_days_that_both_sides_have_count():
    actual = pd.DataFrame(
        {
            "day": pd.to_datetime(["2025-03-21", "2025-03-17", "2025-03-19", "2025-03-20"]),
            "revenue_eur": [9, 50, None, -5],
        }
    )
    found = ri.benchmark(ri.make_prices(fcr=FCR), actual, SITE, "fcr")
    assert found.monthly.iloc[0, 1:4].tolist() == approx([2, 9, 96])
    assert [(notice.code, notice.days) for notice in found.notices[:2]] == [
        ("no_actual_revenue", ("2025-03-18", "2025-03-19")),
        ("no_index_value", ("2025-03-21",)),
    ]
    assert (
        "no actual revenue: 2025-01-01 to 2025-01-31"
        in ri.benchmark(ri.make_prices(fcr=FCR), months(None, 2), SITE, "fcr").warnings[0]
    )
    with pytest.raises(ri.InputError) as refusal:
        ri.benchmark(ri.make_prices(fcr=blocks("2025-01-05", 3)), months(1), SITE, "fcr")
    assert refusal.value.notice.code == "nothing_to_compare"


def test_outages_hold_in_the_mix(generated):
    actual = pd.DataFrame({"day": ["2025-06-02", "2025-06-03"], "revenue_eur": [0, 900]})
    outage = pd.DataFrame(
        {"start": ["2025-06-02", "2025-06-03"], "max_import_mw": [0, None], "max_export_mw": [0, None]}
    )
    found = ri.benchmark(generated, actual, SITE, limits=outage)
    daily = ri.compute(generated, SITE, "mix", first_day="2025-06-02", last_day="2025-06-03").daily["mix_eur_per_mw"]
    assert [found.total["outages_eur_per_mw"], found.total["achievable_eur_per_mw"]] == approx(list(daily))


def test_the_battery_is_never_assumed_silently():
    prices = ri.make_prices(fcr=FCR)
    found = ri.benchmark(prices, months(9000), market="fcr")
    assert (codes(found)[0], found.name) == ("battery_assumed", "2h2c")
    assert codes(found)[-1] == "odd_capture"
    assert "605%" in found.warnings[-1]
    with pytest.raises(ri.InputError, match="Choose one of site, other"):
        ri.benchmark(prices, months(9), settings=ri.Settings(batteries=SITE | {"other": ri.Battery()}), market="fcr")


def test_the_command(cli, tmp_path):
    write(tmp_path / "data/fcr/a.csv", plain_text(FCR, "price_eur_per_mw"))
    config = write(tmp_path / "s.toml", "[batteries.'=site']\npower_mw = 5\nconnection = { max_import_mw = 3 }")
    actual, out = write(tmp_path / "a.csv", months(3100, 2000, 999).to_csv(index=False)), tmp_path / "out"
    options = [
        "--data",
        tmp_path / "data",
        "--out",
        out,
        "--config",
        config,
        "--limits",
        write(tmp_path / "l.csv", OUTAGE),
    ]
    assert cli("benchmark", actual, *options).code == 2
    assert not out.exists()
    code, text, err = cli("benchmark", actual, *options, "--market", "fcr")
    assert code == 0
    assert "left out: 2025-03" in err
    assert text.splitlines()[6].split() == ["total", "59", "1,020", "2,832", "1,686", "60.5", "%"]
    assert "The whole asset earned 5,100 EUR" in text
    table = pd.read_csv(out / "benchmark.csv")
    assert list(table.columns) == [
        "month",
        "days",
        "actual_eur_per_mw",
        "index_eur_per_mw",
        "achievable_eur_per_mw",
        "capture",
        "backtest_eur_per_mw",
    ]
    book = openpyxl.load_workbook(out / "benchmark.xlsx")
    assert book["Summary"]["A1"].data_type == "s"
    assert book["Summary"]["C9"].value == approx(5100)
    assert [cell.value for cell in book["Monthly"][3][1:6]] == approx(list(table.iloc[1, 1:6]), abs=1e-6)
    assert (out / "benchmark.png").read_bytes()[:4] == b"\x89PNG"


def test_terms_that_move_the_index_are_named():
    settings = ri.Settings(markets={"fcr": {"capture_rate": 0.5}})
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100), SITE["site"], "fcr", settings=settings)
    assert only_notice(found, "unusual_settings").problem.endswith(": fcr.capture_rate = 0.5.")


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        (OUTAGE, False),
        (OUTAGE.replace("2025", "2024"), True),
        (OUTAGE.replace(",0,", ",900,").replace(",1\n", ",900\n"), True),
    ],
)
def test_limits_that_cost_nothing_get_a_warning(tmp_path, text, warns):
    limits = write(tmp_path / "l.csv", text)
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100, 2000), SITE, "fcr", limits=limits)
    assert ("free_outages" in codes(found)) == warns


def test_a_month_of_zero_may_only_be_unsettled():
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100, 0), SITE, "fcr")
    assert "2025-02" in only_notice(found, "zero_revenue").problem


def test_a_month_that_is_hard_to_believe_is_named_though_the_total_is_not():
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(20, 2.1 * 5 * 28 * 28.8), SITE, "fcr")
    assert found.total["capture"] == approx(1, abs=0.01)
    assert "0% in 2025-01, 210% in 2025-02" in only_notice(found, "odd_month").problem


def test_revenue_during_a_whole_month_of_outage_is_named():
    outage = pd.DataFrame({"start": ["2025-02-01T00:00+01:00"], "max_import_mw": [0], "max_export_mw": [0]})
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100, 900), SITE, "fcr", limits=outage)
    assert "2025-02" in only_notice(found, "revenue_in_outage").problem


def test_the_revenue_is_divided_by_the_installed_power_and_by_no_limit():
    site = ri.Battery(
        energy_mwh=9, power_mw=5, connection={"max_import_mw": 3, "max_export_mw": 2, "max_reserve_mw": 4}
    )
    assert ri.benchmark(ri.make_prices(fcr=FCR), months(3100), site, "fcr").total["actual_eur_per_mw"] == approx(620)


@pytest.mark.parametrize("earlier_eur", [None, 0])
def test_an_asset_that_began_within_a_month_is_set_against_the_days_from_there(earlier_eur):
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(earlier_eur, 900), SITE, "fcr", first_day="2025-02-20")
    assert found.monthly.iloc[0, :5].tolist() == ["2025-02", 9, approx(180), approx(9 * 48), approx(9 * 28.8)]
    assert "begun on 2025-02-20, so the revenue of 2025-02 is set against 9 days" in found.warnings[0]


def test_a_month_that_the_asset_ran_whole_is_never_set_against_a_part():
    prices = ri.make_prices(fcr=pd.Series(10.0, starts("2025-01-01", "2025-04-30", "4h")))
    found = ri.benchmark(
        prices, months(3100, 2800, 3100, 3000), SITE, "fcr", first_day="2025-02-20", last_day="2025-04-09"
    )
    assert found.monthly["month"].tolist() == ["2025-03"]
    assert only_notice(found, "partly_chosen_month").problem.endswith(": 2025-02, 2025-04.")


@pytest.mark.parametrize(
    ("battery", "has_outage", "warns"), [(SITE, False, True), ("2h2c", True, True), ("2h2c", False, False)]
)
def test_the_spread_says_that_it_ignores_limits(generated, tmp_path, battery, has_outage, warns):
    limits = write(tmp_path / "l.csv", OUTAGE) if has_outage else None
    found = ri.benchmark(generated, months(None, 9000), battery, "tb", limits=limits)
    assert ("limits_ignored" in codes(found)) == warns
    assert "free_outages" not in codes(found)


# Only aFRR pays: 10 EUR/MW an hour up and 6 down. Of the backtest's bids, 8.5 is accepted and 5.1 is not.
# The site sells 2.25 MW without limits, and 1.5 MW behind its connection.
CAPPED = {"site": ri.Battery(energy_mwh=9, power_mw=5, connection={"max_reserve_mw": 1.5, "max_export_mw": 3.5})}
MIX_DAY, BACKTEST_DAY = 1.5 * 16 * 24 / 5, 1.5 * 8.5 * 24 / 5
HALF_A_DAY_OUT = "start,max_import_mw,max_export_mw\n2025-02-03T04:00+01:00,0,0\n2025-02-03T16:00+01:00,,\n"


def afrr_prices(first="2025-01-01", marginal=True):
    def table(positive, negative):
        start = starts(first, "2025-02-28", "4h")
        return pd.DataFrame({"start": start, "pos_eur_per_mw_h": positive, "neg_eur_per_mw_h": negative})

    return ri.make_prices(
        da=pd.Series(50.0, starts(first, "2025-02-28", "h")),
        fcr=pd.Series(0.0, starts(first, "2025-02-28", "4h")),
        afrr=table(10.0, 6.0),
        **({"afrr_marginal": table(20.0, 4.0)} if marginal else {}),
    )


def test_the_backtest_has_the_assets_connection_and_outages(tmp_path):
    limits = write(tmp_path / "l.csv", HALF_A_DAY_OUT)
    found = ri.benchmark(afrr_prices("2024-12-31"), months(9000, 12_000), CAPPED, limits=limits)
    assert list(found.monthly["backtest_eur_per_mw"]) == approx([31 * BACKTEST_DAY, 27.5 * BACKTEST_DAY])
    assert list(found.gaps["above_backtest_eur_per_mw"]) == approx([1800 - 1897.2, 2400 - 1683])
    assert list(found.gaps["progress"]) == approx([-97.2 / (31 * 54), 717 / (27.5 * 54)])
    assert found.total["progress"] == approx(619.8 / (58.5 * 54))
    assert verdict(found) == (
        "The asset beat the backtest's simple rule by 620 EUR/MW, "
        "and got 20% of the way from there to perfect foresight."
    )


def test_a_month_in_which_one_day_lacks_the_backtest_is_compared_with_none():
    found = ri.benchmark(afrr_prices(), months(90_000, 8000), CAPPED)
    assert found.monthly["backtest_eur_per_mw"].isna().tolist() == [True, False]
    assert pd.isna(found.total["backtest_eur_per_mw"])
    amounts = [f"{amount}_eur_per_mw" for amount in ("actual", "backtest", "achievable")]
    assert list(found.against_backtest[amounts]) == approx([1600, 28 * BACKTEST_DAY, 28 * MIX_DAY])
    assert "there is no backtest for 2025-01, as it has no value on 2025-01-01." in " ".join(found.warnings)
    assert verdict(found) == (
        "On the 28 days with a backtest, the asset did not beat the simple rule: "
        "it earned 114 EUR/MW less than the backtest."
    )


def test_without_marginal_prices_it_says_how_to_get_the_backtest():
    found = ri.benchmark(afrr_prices(marginal=False), months(9000), CAPPED)
    assert verdict(found) == ""
    assert found.against_backtest.dropna().to_dict() == {"days": 0}
    assert "there are no marginal aFRR prices" in " ".join(found.warnings)


def test_only_the_mix_stands_for_perfect_foresight(tmp_path):
    found = ri.benchmark(afrr_prices(), months(None, 12_000), CAPPED, "afrr")
    assert found.total["backtest_eur_per_mw"] == approx(28 * BACKTEST_DAY)
    assert pd.isna(found.total["progress"])
    ri.write_benchmark(found, tmp_path)
    assert "foresight" not in (tmp_path / "benchmark.svg").read_text()


def test_another_bid_share_is_used_and_named():
    found = ri.benchmark(afrr_prices(), months(None, 12_000), CAPPED, settings=ri.Settings(backtest={"bid_share": 0.5}))
    assert found.total["backtest_eur_per_mw"] == approx(28 * MIX_DAY / 2)
    assert only_notice(found, "unusual_settings").problem.endswith(": backtest.bid_share = 0.5.")


def test_every_output_sets_the_asset_against_the_backtest(cli, tmp_path):
    write_market_data(
        tmp_path / "data", afrr_prices(), "2025-01-01", "2025-02-28", ("da", "fcr", "afrr", "afrr_marginal")
    )
    config = write(
        tmp_path / "s.toml", "[batteries.site]\nenergy_mwh = 9\npower_mw = 5\nconnection.max_reserve_mw = 1.5"
    )
    actual, out = write(tmp_path / "a.csv", months(9000, 12_000).to_csv(index=False)), tmp_path / "out"
    text = cli("benchmark", actual, "--data", tmp_path / "data", "--out", out, "--config", config, "--exact").out
    assert text.splitlines()[7].split()[3:] == ["28", "2,400", "4,838", "3,226", "74.4", "%", "1,714", "45.4", "%"]
    table = pd.read_csv(out / "benchmark.csv")
    assert table.loc[1, "backtest_eur_per_mw"] == approx(28 * BACKTEST_DAY)
    book = openpyxl.load_workbook(out / "benchmark.xlsx")
    summary = [[cell.value for cell in row[:3]] for row in book["Summary"]["A13:C17"]]
    assert summary[0] == ["Backtest", approx(1713.6), approx(5 * 1713.6)]
    assert summary[4][:2] == ["Progress to perfect foresight", approx(686.4 / 1512)]
    assert [cell.value for cell in book["Monthly"][3][-4:]] == [
        approx(1713.6),
        approx(686.4),
        approx(686.4 / 1512),
        "exact",
    ]
    assert set(table["values"]) == {"exact"}
    for output in (text, book["Summary"]["A1"].value, chart := (out / "benchmark.svg").read_text()):
        assert "exact values" in output
    assert "by 686 EUR/MW" in chart
    labels = re.findall(r">([-+]?\d+\.\d)</text>", chart)
    assert "1.7 2.4 3.2" in " ".join(labels)  # the backtest, the actual and the achievable revenue
    assert "10.2 -3.4 +0.0 -2.6 4.2" in " ".join(labels)  # from the index down to the actual revenue


def test_a_bad_file_that_only_the_backtest_needs_does_not_stop_the_benchmark(cli, tmp_path):
    write(tmp_path / "data/fcr/a.csv", plain_text(FCR, "price_eur_per_mw"))
    write(tmp_path / "data/afrr_marginal/a.csv", "no,prices\nat,all\n")
    actual = write(tmp_path / "a.csv", months(900).to_csv(index=False))
    code, _, err = cli("benchmark", actual, "--data", tmp_path / "data", "--out", tmp_path / "out", "--market", "fcr")
    assert code == 0
    assert "The backtest is left out." in err


def test_a_cap_on_reserves_that_comes_out_as_a_gain_is_explained_and_exact_values_lose_it(real):
    site = ri.Battery(energy_mwh=20, power_mw=10, connection={"max_reserve_mw": 8})
    actual = pd.DataFrame({"month": ["2025-05"], "revenue_eur": [200_000]})
    settings = ri.Settings(ageing=False)
    greedy, exact = (ri.benchmark(real, actual, site, settings=settings, exact=each) for each in (False, True))
    assert greedy.total["connection_eur_per_mw"] < -10
    (warning,) = (line for line in greedy.warnings if "the connection comes out as a gain in 2025-05." in line)
    assert "Use --exact" in warning
    assert exact.total["connection_eur_per_mw"] > 0
    assert exact.total["index_eur_per_mw"] > greedy.total["achievable_eur_per_mw"]
    assert exact.total["backtest_eur_per_mw"] == greedy.total["backtest_eur_per_mw"]


def test_an_outage_that_spares_the_backtest_a_loss_is_explained():
    # The spread of the day before is reversed, so the rule's trade loses money unless the asset is out.
    day, nothing = [20.0] * 12 + [200.0] * 12, starts("2025-01-14", "2025-01-15", "4h")
    prices = ri.make_prices(
        da=pd.Series(day + day[::-1], starts("2025-01-14", "2025-01-15", "h")), fcr=pd.Series(0.0, nothing), zone="NL"
    )
    outage = pd.DataFrame({"start": ["2025-01-15T00:00+01:00"], "max_import_mw": [0], "max_export_mw": [0]})
    found = ri.benchmark(
        prices, pd.DataFrame({"day": ["2025-01-15"], "revenue_eur": [0]}), SITE, "backtest", limits=outage
    )
    assert found.total["outages_eur_per_mw"] < 0
    assert "outages come out as a gain in 2025-01. A tighter limit earns more here by chance" in " ".join(
        found.warnings
    )


TERMS = ri.Settings(asset={"availability": 0.9, "optimiser_fee": 0.2})


def test_availability_and_the_fee_come_off_the_achievable_revenue(tmp_path):
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100), SITE, "fcr", settings=TERMS)
    amounts = [found.total[f"{name}_eur_per_mw"] / 31 for name in ("index", "outages", "fee", "achievable", "rest")]
    assert amounts == approx([48, 2.88, 25.92 * 0.2, 25.92 * 0.8, 25.92 * 0.8 - 20])
    assert {"after_fee", "availability_for_outages"} <= set(codes(found))

    ri.write_benchmark(found, tmp_path)
    assert pd.read_excel(tmp_path / "benchmark.xlsx", "Monthly", engine="openpyxl").iloc[0, -1] == approx(
        31 * 25.92 * 0.2
    )


def test_real_outages_count_in_place_of_the_availability(tmp_path):
    limits = write(tmp_path / "l.csv", OUTAGE)
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100, 2000), SITE, "fcr", limits=limits, settings=TERMS)
    assert found.total["achievable_eur_per_mw"] == approx(0.8 * (59 * 28.8 - 12.8))
    assert "availability_unused" in codes(found)


@pytest.mark.parametrize(
    ("share", "words"), [(0.9995, "level"), (1.009, "level"), (0.98, "not beat"), (1.02, " beat the b")]
)
def test_revenue_after_the_fee_is_set_against_the_backtest_after_the_fee(generated, share, words):
    gross = ri.compute(generated, "2h2c", "backtest", first_day="2025-02-03", last_day="2025-02-06").daily
    actual = gross[["day"]].assign(revenue_eur=gross["backtest_eur_per_mw"] * 0.9 * 0.8 * share)
    assert words in verdict(ri.benchmark(generated, actual, "2h2c", settings=TERMS))
