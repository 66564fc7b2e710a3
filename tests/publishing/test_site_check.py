"""Checking a copy of a site from a reader's own prices."""

import html
import json
import re
import shlex
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

import revenue_index as ri
from tests.helpers import noise, plain_text, snapshot, starts, write
from tests.publishing.helpers import DAYS, write_day, write_days


@pytest.fixture
def copy(tmp_path):
    """Return a function that copies the site away from its stores."""
    return lambda: shutil.copytree(tmp_path / "out/site", tmp_path / "copy", dirs_exist_ok=True)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def site(plain_night, copy, data):
    """Publish Germany and the Netherlands, and return a copy of the site."""
    for day in DAYS:
        write_day(data / "NL", "da", day, added=30)
    plain_night(zone=["DE-LU", "NL"], markets=["da", "fcr", "mix"])
    return copy()


def edit(path, change):
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    change(table).to_csv(path, index=False)


def with_cell(row, column, text):
    def change(table):
        table.loc[row, column] = text
        return table

    return change


def rows_of(table, *columns):
    return table[list(columns)].astype(str).to_numpy().tolist()


def value_count(path):
    return int(pd.read_csv(path).filter(like="eur_per_mw").count().sum())


def test_a_copy_reruns_identically_without_the_stores(site, data, cli, tmp_path):
    shutil.rmtree(tmp_path / "out")
    before = snapshot(site)

    outcome = ri.rerun(site, data)
    assert (outcome.identical, outcome.zones, outcome.differences) == (True, ["DE-LU", "NL"], [])
    assert outcome.values == value_count(site / "daily.csv") + value_count(site / "NL/daily.csv")
    assert cli("rerun", site, "--data", data).code == 0
    assert ri.rerun(site / "NL", data).zones == ["NL"]
    assert ri.rerun(site, ri.load_prices(data, zone="NL")).values == len(DAYS)
    assert snapshot(site) == before


def test_the_four_things_are_told_apart(site, data, cli):
    total = ri.rerun(site, data).values
    write_day(data / "NL", "da", DAYS[1], added=30.01)
    (data / f"NL/da/{DAYS[2]}.csv").unlink()

    code, text, _ = cli("rerun", site, "--data", data)
    assert code == 3
    assert f"differ from the publisher's: NL da on {DAYS[1]}." in text
    assert f"lack the prices: NL da on {DAYS[2]}." in text

    edit(site / "daily.csv", with_cell(3, "fcr_eur_per_mw", "1.5"))
    outcome = ri.rerun(site, data)
    assert rows_of(outcome.other_prices, "zone", "market", "day") == [["NL", "da", DAYS[1]]]
    assert rows_of(outcome.missing_prices, "zone", "market", "day") == [["NL", "da", DAYS[2]]]
    assert rows_of(outcome.moved, "zone", "day", "market", "stored_eur_per_mw") == [["DE-LU", DAYS[3], "fcr", "1.5"]]
    assert (outcome.values, outcome.unchecked_values, outcome.identical) == (total - 2, 2, False)

    code, text, _ = cli("rerun", site, "--data", data)
    assert code == 1
    assert re.search(rf"DE-LU +{DAYS[3]} +2h2c +fcr", text)
    assert f"Identical: {total - 3} values." in text


def test_a_zone_without_any_prices_is_lacking(site, data):
    shutil.rmtree(data / "NL")
    outcome = ri.rerun(site, data)
    assert rows_of(outcome.missing_prices, "zone", "day") == [["NL", day] for day in DAYS]
    assert outcome.moved.empty


def repeat_first_row(table):
    return pd.concat([table, table.head(1)])


def add_next_day(table):
    return pd.concat([table, table.tail(1).assign(day="2025-10-25")])


def test_no_changed_row_passes(site, data, cli):
    cases = [
        ("NL/daily.csv", lambda table: table.iloc[:-1], f"{DAYS[-1]}, 2h2c", "removed"),
        ("NL/daily.csv", repeat_first_row, f"{DAYS[0]}, 2h2c", "added"),
        ("NL/daily.csv", add_next_day, "2025-10-25, 2h2c", "added"),
        ("monthly.csv", with_cell(0, "eur_per_mw_year", "1"), "2025-10, 2h2c, da", "differs"),
        ("monthly.csv", with_cell(0, "days", "4"), "2025-10, 2h2c, da", "differs"),
        ("monthly.csv", lambda table: table.iloc[1:], "2025-10, 2h2c, da", "removed"),
        ("NL/yearly.csv", with_cell(0, "eur_per_mw", ""), "2025, 2h2c, da", "differs"),
        ("NL/yearly.csv", repeat_first_row, "2025, 2h2c, da", "added"),
        ("zones.csv", with_cell(0, "common_eur_per_mw_year", "1"), "DE-LU, 2h2c, da", "differs"),
        ("all-zones.csv", with_cell(0, "eur_per_mw", "1"), f"DE-LU, 2h2c, da, da, {DAYS[0]}", "differs"),
    ]
    for name, change, row, kind in cases:
        original = (site / name).read_bytes()
        edit(site / name, change)
        outcome = ri.rerun(site, data)
        assert outcome.changed_rows.to_numpy().tolist()[0] == [name, row, kind]
        assert not outcome.identical
        write(site / name, original)

    edit(site / "yearly.csv", repeat_first_row)
    code, text, _ = cli("rerun", site, "--data", data)
    assert (code, "yearly.csv" in text) == (1, True)


def test_a_removed_value_or_an_added_column_is_wrong_even_without_the_prices(site, data):
    shutil.rmtree(data / "NL")
    edit(site / "NL/daily.csv", with_cell(0, "da_eur_per_mw", ""))
    edit(site / "NL/daily.csv", with_cell(1, "fcr_eur_per_mw", "5"))
    assert rows_of(ri.rerun(site, data).moved, "day", "market") == [[DAYS[0], "da"], [DAYS[1], "fcr"]]


def test_tables_that_a_spreadsheet_has_sorted_and_saved_still_pass(site, data):
    for name in ("daily.csv", "monthly.csv", "yearly.csv", "zones.csv", "all-zones.csv"):
        pd.read_csv(site / name)[::-1].to_csv(site / name, index=False, sep=";", decimal=",", encoding="utf-16")
    assert ri.rerun(site, data).identical


def test_withdrawals_ended_batteries_and_mixed_settings(plain_night, copy, data):
    plain_night(batteries=["1h1c", "2h2c"], markets=["da", "mix"])
    plain_night(batteries=["1h1c", "2h2c"], markets=["da", "mix"], withdraw=DAYS[1], reason="wrong")
    first_prices = (data / f"da/{DAYS[3]}.csv").read_bytes()
    write_day(data, "da", DAYS[3], added=200)  # the battery that ends takes no correction
    settings = ri.Settings(ageing=False)
    plain_night(settings=settings, batteries="2h2c", markets=["da", "mix"], restate=True, first_day=DAYS[2])
    site = copy()

    manifest = json.loads((site / "manifest.json").read_text())
    day_ahead = [series for series in manifest["series"] if series["market"] == "da"]
    assert [(series["battery"], series["settings"]["ageing"], series["days"]) for series in day_ahead] == [
        ("1h1c", True, [[DAYS[0], DAYS[0]], [DAYS[2], DAYS[4]]]),
        ("2h2c", True, [[DAYS[0], DAYS[0]]]),
        ("2h2c", False, [[DAYS[2], DAYS[4]]]),
    ]

    # Either of that day's prices checks one battery, and says that the other rests on different ones.
    for prices in ((data / f"da/{DAYS[3]}.csv").read_bytes(), first_prices):
        write(data / f"da/{DAYS[3]}.csv", prices)
        outcome = ri.rerun(site, data)
        assert (len(outcome.moved), len(outcome.changed_rows), len(outcome.missing_prices)) == (0, 0, 0)
        assert rows_of(outcome.other_prices, "day", "market") == [[DAYS[3], "da"]]
        assert outcome.unchecked_values == len(pd.read_csv(site / "daily.csv").filter(like="eur_per_mw").columns)

    edit(site / "daily.csv", with_cell(2, "da_eur_per_mw", "7"))
    assert rows_of(ri.rerun(site, data).moved, "day", "battery") == [[DAYS[1], "1h1c"]]


def test_the_backtest_needs_the_prices_of_the_day_before(plain_night, copy, data):
    write_days(data, ["afrr_marginal"])
    plain_night(markets="backtest")
    assert ri.rerun(copy(), data).identical

    write_day(data, "da", DAYS[0], added=1)
    outcome = ri.rerun(copy(), data)
    assert rows_of(outcome.other_prices, "day", "market") == [[DAYS[0], "da"]]
    assert outcome.unchecked_values == outcome.values / 3  # one of the four days with a value


def test_the_same_prices_in_another_form_are_the_same(no_charts, copy, data, tmp_path):
    hourly = noise("2025-03-29", "2025-03-31", step="h").round(2)
    write(data / "da/hours.csv", plain_text(hourly))
    ri.publish(data, tmp_path / "out", "2h2c", "da", last_day="2025-03-31", fetch=False)

    quarters = hourly.reindex(starts("2025-03-29", "2025-03-31"), method="ffill")
    table = pd.DataFrame({"Zeit (UTC)": quarters.index.tz_convert("UTC").strftime("%d.%m.%Y %H:%M")})
    table["Preis [ct/kWh]"] = (quarters.to_numpy() / 10).round(3)
    write(tmp_path / "own/da/viertel.csv", table.to_csv(index=False, sep=";", decimal=","))

    # The reader's settings are not the publisher's, and must not count.
    outcome = ri.rerun(copy(), tmp_path / "own", settings=ri.Settings(ageing=False))
    assert (outcome.identical, outcome.values) == (True, 3)


def test_a_day_of_zeros_that_the_publisher_vouched_for_is_checked(plain_night, copy, data):
    write(data / f"da/{DAYS[1]}.csv", plain_text(pd.Series(0.0, starts(DAYS[1]))))
    plain_night(settings=ri.Settings(files={"*": {"zeros_are_real": True}}), batteries="2h2c", markets="da")
    outcome = ri.rerun(copy(), data)
    assert (outcome.identical, outcome.values) == (True, len(DAYS))


def test_a_site_beside_its_stores_is_held_against_them(site, tmp_path):
    assert ri.rerun(tmp_path / "out/site").identical
    edit(tmp_path / "out/site/NL/daily.csv", with_cell(1, "da_eur_per_mw", "1"))
    outcome = ri.rerun(tmp_path / "out/site")
    assert outcome.changed_rows.to_numpy().tolist() == [["NL/daily.csv", f"{DAYS[1]}, 2h2c", "differs"]]


def code_of_error(call):
    with pytest.raises(ri.InputError) as error:
        call()
    return error.value.notice.code


def test_a_copy_that_cannot_be_checked_is_refused(site, data, tmp_path):
    assert code_of_error(lambda: ri.rerun(site)) == "data_folder_unknown"
    assert code_of_error(lambda: ri.rerun(site, tmp_path / "nowhere")) == "no_prices"
    assert code_of_error(lambda: ri.rerun(site, data, zone="FR")) == "zone_not_stored"

    path = site / "NL/manifest.json"
    text = path.read_text()
    manifest = json.loads(text)
    (series,) = manifest["series"]
    damaged = [
        text[:200],
        json.dumps(manifest | {"prices": {"da": {}}}),
        json.dumps(manifest | {"series": []}),
        json.dumps(manifest | {"series": [series | {"battery": "other"}]}),
        json.dumps(manifest | {"series": [series | {"columns": ["fcr"]}]}),
        json.dumps(manifest | {"zones": ["../NL"]}),
    ]
    for content in damaged:
        write(path, content)
        assert code_of_error(lambda: ri.rerun(site, data)) == "damaged_manifest"

    write(path, json.dumps(manifest | {"format_version": 99}))
    assert code_of_error(lambda: ri.rerun(site, data)) == "newer_format"
    path.unlink()
    assert code_of_error(lambda: ri.rerun(site, data)) == "incomplete_copy"
    assert ri.rerun(site, data, zone="DE-LU").identical


def test_a_table_with_other_headings_is_refused_and_not_called_edited(site, data):
    edit(site / "monthly.csv", lambda table: table.rename(columns={"eur_per_mw": "EUR per MW"}))
    assert code_of_error(lambda: ri.rerun(site, data)) == "no_headings"


def test_batteries_keep_their_names_however_odd(plain_night, copy, data):
    names = ["007", "NA", "=1+1", 'Süd, "neu"; 2', "2025-01-01"]
    plain_night(batteries=dict.fromkeys(names, ri.Battery(energy_mwh=3.7, power_mw=1.3)), markets="da")
    outcome = ri.rerun(copy(), data)
    assert (outcome.identical, outcome.values) == (True, len(names) * len(DAYS))


def test_another_method_version_is_named(site, data):
    path = site / "NL/manifest.json"
    write(path, path.read_text().replace(f'"method_version": {ri.METHOD_VERSION}', '"method_version": 77'))
    assert ri.rerun(site, data).differences == [f"the method version was 77 and is {ri.METHOD_VERSION} (NL)"]


def test_a_site_is_not_taken_for_a_result_folder(site, data, cli, tmp_path):
    before = snapshot(site)
    for folder in (site, site / "NL"):
        assert code_of_error(partial(ri.run, data, folder, "2h2c", "da")) == "folder_is_site"
        assert cli("report", folder).code == 2
        assert cli("report", tmp_path / "out", "--out", folder).code == 2
    assert snapshot(site) == before


def test_the_manifest_holds_nothing_private_and_comes_from_the_store_alone(plain_night, data, tmp_path):
    write(data / "da/secret-name.csv", (data / f"da/{DAYS[0]}.csv").read_bytes())
    settings = ri.Settings(
        files={"da/secret-*": {"separator": ","}}, contracts={"secret": {"kind": "toll", "eur_per_mw_year": 98765}}
    )
    night = partial(plain_night, settings=settings, batteries="2h2c", markets="da")
    night()
    path = tmp_path / "out/site/manifest.json"
    text = path.read_text()

    assert not re.search(rf"secret|98765|{re.escape(tmp_path.name)}", text)
    prices = json.loads(text)["prices"]
    assert list(prices["da"]) == DAYS
    assert all(re.fullmatch("96:[0-9a-f]{16}", fingerprint) for fingerprint in prices["da"].values())

    shutil.rmtree(tmp_path / "out/site")
    shutil.rmtree(data / "da")
    night()
    assert path.read_text() == text


def test_a_correction_that_moves_no_value_reaches_the_manifest(plain_night, copy, data):
    plain_night(markets="da")
    before = (copy() / "daily.csv").read_bytes()
    path = data / f"da/{DAYS[0]}.csv"
    table = pd.read_csv(path)
    table.iloc[table.iloc[:60, 1].idxmax(), 1] += 0.01  # too dear to charge at, and too cheap to sell at
    table.to_csv(path, index=False)

    plain_night(markets="da")
    assert (copy() / "daily.csv").read_bytes() == before
    assert ri.rerun(copy(), data).identical


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def hosted(tmp_path):
    """Serve the publication's site on loopback, and return its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=tmp_path / "out/site")) as web:
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{web.server_port}"
        web.shutdown()


def commands_on(page):
    section = page.read_text(encoding="utf-8").partition('id="check"')[2]
    return [html.unescape(command) for command in re.findall("<li><code>(.*)</code></li>", section)]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize(
    ("zones", "link", "knows_address"), [(["DE-LU", "NL"], "", True), (["AT", "NL"], "", False), (["NL"], "NL/", True)]
)
def test_the_pages_three_commands_work(
    zones, link, knows_address, hosted, server, no_charts, cli, tmp_path, monkeypatch
):
    settings = ri.Settings(zone=zones, fetch=server.fetch_settings(), site={"url": hosted} if knows_address else {})
    ri.publish(tmp_path / "data", tmp_path / "out", "2h2c", settings=settings, first_day=DAYS[0], last_day=DAYS[1])
    config = server.config(tmp_path / "stand-in.toml")
    commands = commands_on(tmp_path / "out/site" / link / "index.html")
    copy, fetch, rerun = (shlex.split(command.replace("ADDRESS", hosted)) for command in commands)

    (tmp_path / "reader").mkdir()
    monkeypatch.chdir(tmp_path / "reader")
    subprocess.run([*copy, "--noproxy", "*"], check=True)
    copied = tmp_path / "reader/site-copy"
    assert set(snapshot(copied)) == set(json.loads((copied / "manifest.json").read_text())["files"])

    assert cli(*fetch[1:], "--config", config).code == 0
    code, text, _ = cli(*rerun[1:])
    assert (code, "identical" in text) == (0, True)


def test_an_address_cannot_add_to_the_commands(plain_night, tmp_path):
    settings = ri.Settings(site={"url": "https://example.org/$(date)`date`{a,b}!/"})
    plain_night(settings=settings, batteries="2h2c", markets="da")
    copy, _, _ = commands_on(tmp_path / "out/site/index.html")
    assert '"https://example.org/%24%28date%29%60date%60%7Ba%2Cb%7D%21/{manifest.json,' in copy
