"""An asset's actual revenue against the index."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.benchmark import notes_of
from tests.helpers import blocks, plain_text, starts, write

# FCR pays 10 EUR/MW in each block. Without limits the site sells 4 MW, and behind its connection 2.4 MW.
SITE = {"site": ri.Battery(energy_mwh=9, power_mw=5, connection={"max_import_mw": 3})}
FCR = pd.Series(10.0, starts("2025-01-01", "2025-03-20", "4h"))
OUTAGE = """start,max_import_mw,max_export_mw
2025-02-03T03:50+01:00,0,
2025-02-03T08:00+01:00,,1
2025-02-03T12:00+01:00,,
"""


def months(*revenue_eur):
    return pd.DataFrame(
        {"month": [f"2025-{month:02}" for month in range(1, len(revenue_eur) + 1)], "revenue_eur": revenue_eur}
    )


def test_by_hand(tmp_path):
    found = ri.benchmark(
        ri.make_prices(fcr=FCR), months(3100, 2000, 999), SITE, "fcr", limits=write(tmp_path / "l.csv", OUTAGE)
    )
    outage = (2 * 2.4 + 1.6) * 10 / 5  # two blocks without imports, and one at 1 MW
    assert found.monthly.to_dict("list") == {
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
    assert found.warnings[:2] == (
        "left out, as there is no actual revenue: 2025-03-18 to 2025-03-19.",
        "left out, as the index lacks 2025-03-21.",
    )
    assert (
        ri.benchmark(ri.make_prices(fcr=FCR), months(1, 2), SITE, "fcr", first_day="2025-01-02")
        .warnings[0]
        .endswith("only a part: 2025-01.")
    )
    assert (
        "no actual revenue: 2025-01-01 to 2025-01-31"
        in ri.benchmark(ri.make_prices(fcr=FCR), months(None, 2), SITE, "fcr").warnings[0]
    )
    with pytest.raises(ri.InputError, match="no chosen whole month has both"):
        ri.benchmark(ri.make_prices(fcr=blocks("2025-01-05", 3)), months(1), SITE, "fcr")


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
    warnings = ri.benchmark(prices, months(9000), market="fcr").warnings
    assert ("taken as 2h2c" in warnings[0], "605% is hard to believe" in warnings[-1]) == (True, True)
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
    assert (code, "left out: 2025-03" in err) == (0, True)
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
    ]
    book = openpyxl.load_workbook(out / "benchmark.xlsx")
    assert (book["Summary"]["A1"].data_type, book["Summary"]["C9"].value) == ("s", approx(5100))
    assert [cell.value for cell in book["Monthly"][3][1:6]] == approx(list(table.iloc[1, 1:]), abs=1e-6)
    assert (out / "benchmark.png").read_bytes()[:4] == b"\x89PNG"


def test_terms_that_move_the_index_are_named():
    settings = ri.Settings(markets={"fcr": {"capture_rate": 0.5}})
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100), SITE["site"], "fcr", settings=settings)
    assert "the index is not on its usual terms: fcr.capture_rate = 0.5." in found.warnings
    assert "The index here has fcr.capture_rate = 0.5." in notes_of(found)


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
    assert any("Check their dates, and that they are in MW" in line for line in found.warnings) == warns


def test_a_month_of_zero_may_only_be_unsettled():
    found = ri.benchmark(ri.make_prices(fcr=FCR), months(3100, 0), SITE, "fcr")
    assert "a revenue of exactly 0 counts in 2025-02. If it is not known yet, leave its cell empty." in found.warnings
