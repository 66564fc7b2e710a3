"""The charts and the page."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.report.charts import index as charts
from revenue_index.report.contents import Contents
from tests.helpers import noise, snapshot, write, write_market_data

NAMES = ["=1+1", "<script>alert(1)</script> $\\x$ {{7}}"]
SETTINGS = f"""
[batteries.'{NAMES[0]}']
energy_mwh = 3.7
power_mw = 1.3
[batteries.'{NAMES[1]}']
[markets.id1]
capture_rate = 0.8
"""


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        pytest.skip(f"needs {names[0]}")
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory, generated):
    home = tmp_path_factory.mktemp("report")
    data = write_market_data(home / "data", generated, "2025-10-20", "2025-11-03")
    write_market_data(data, generated, "2025-10-20", "2025-11-01", ["ida1"])
    result = ri.compute(ri.load_prices(data), settings=ri.load_settings(write(home / "s.toml", SETTINGS)))
    ri.write_report(result, home / "out", day="2025-10-26")
    return home / "out"


def test_a_name_stays_text_everywhere(folder):
    assert "\n2025-10-20,'=1+1," in (folder / "daily.csv").read_text()
    for name, content in snapshot(folder).items():
        assert not name.endswith((".html", ".svg")) or b"<script>alert" not in content


DRIVER = """<script>
const shown = () => [...document.querySelectorAll("section")]
  .filter((each) => each.offsetHeight).map((each) => each.dataset.battery);
addEventListener("load", () => {
  const before = shown(), choice = document.getElementById("battery");
  choice.selectedIndex = 1;
  choice.dispatchEvent(new Event("change"));
  const broken = [...document.images].filter((image) => !image.naturalWidth).length;
  const overflows = document.documentElement.scrollWidth > innerWidth;
  document.title = JSON.stringify({ before, after: shown(), broken, overflows });
});
</script>"""


def test_chromium_switches_the_battery_without_a_console_error(folder, tmp_path):
    site = shutil.copytree(folder, tmp_path / "site")
    write(site / "index.html", (site / "index.html").read_bytes() + DRIVER.encode())
    quiet = [
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    command = [program("chromium", "chromium-browser", "google-chrome"), "--headless", "--disable-gpu", *quiet]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += [
        f"--user-data-dir={tmp_path / 'profile'}",
        "--enable-logging=stderr",
        "--window-size=400,800",
        "--dump-dom",
    ]
    done = subprocess.run([*command, (site / "index.html").as_uri()], capture_output=True, text=True, timeout=200)
    state = json.loads(re.search("<title>(.*?)</title>", done.stdout)[1])
    assert state == {"before": ["_1_1_1"], "after": ["_2_script_alert_1_script_x_7"], "broken": 0, "overflows": False}
    assert "CONSOLE" not in done.stderr


def test_the_page_is_self_contained_and_its_figures_are_right(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    for target in re.findall(r'(?:href|src|srcset)="([^"]+)"', page):
        assert target == "data:," or (folder / target).is_file()
    assert "http" not in page
    ida1 = pd.read_csv(folder / "daily.csv")["ida1_eur_per_mw"][::2].dropna()
    figures = json.loads((folder / "index.json").read_text())["batteries"]["=1+1"]["ida1"]
    assert figures["latest"] == {"day": "2025-11-01", "eur_per_mw": ida1.iloc[-1]}
    assert figures["last_30_days"] == {"days": 13, "eur_per_mw_year": approx(ida1.mean() * 365)}
    assert f"<b>{ida1.mean() * 0.365:.1f}</b><small>13 days</small>" in page


def test_gaps_show_as_gaps():
    series = noise("2025-01-01", "2025-04-30", "h")
    contents = Contents.of(ri.compute(ri.make_prices(da=series.drop(series.loc["2025-03"].index)), "2h2c"))
    daily, mean = charts.daily_chart(contents, "2h2c").axes[0].lines
    assert np.isnan(daily.get_ydata()).sum() == 31
    assert np.isnan(mean.get_ydata()[59:90]).all()
    assert list(np.isnan(charts.monthly_chart(contents, "2h2c").axes[0].lines[0].get_ydata())) == [
        False,
        False,
        True,
        False,
    ]


def test_report_from_a_result_folder(cli, generated, tmp_path):
    data, out = write_market_data(tmp_path / "data", generated, "2025-03-30", "2025-03-30", ["da"]), tmp_path / "out"
    cli("verify", "--data", data, "--out", out, "--battery", "1h1c")
    assert cli("report", out).code == 0
    names = openpyxl.load_workbook(out / "revenue-index.xlsx").sheetnames
    assert ("Verification" in names, "Day" in names) == (True, False)
    assert cli("report", out, "--day", "2025-03-30").code == 0
    assert (out / "charts/day.svg").exists()

    # Saved again by a German Excel, it is the same result; with a value changed, it is not.
    table = pd.read_csv(out / "daily.csv", parse_dates=["day"])
    table.to_csv(out / "daily.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-8-sig")
    assert cli("report", out).code == 0
    write_market_data(data, ri.generate_prices(2), "2025-03-30", "2025-03-30", ["da"])
    assert "do not give the result's value" in cli("report", out, "--day", "2025-03-30").err
    table.assign(da_eur_per_mw=1).to_csv(out / "daily.csv", index=False)
    assert "not those that manifest.json vouches for" in cli("report", out).err
    write(out / "manifest.json", '{"format_version": 99}')
    assert "newer than this release" in cli("report", out).err
    assert cli("report", data).code == 2
