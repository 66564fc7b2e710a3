"""The store holds all that the site shows, so a deleted site comes back the same without the prices."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import revenue_index as ri
from tests.publishing.helpers import DAYS, SPIKE, figures_of, format_of, published, to_format_1, write_day, write_days

ZONES = ["DE-LU", "NL"]
DUE = "2025-10-25"  # a day after the last prices


def cut_short(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


def delete_site(out):
    shutil.rmtree(out / "site")
    for state in out.glob(".site*.json"):
        state.unlink()


def gap_reasons(folder):
    return pd.read_csv(folder / "gaps.csv").set_index(["market", "day"])["reason"].to_dict()


def test_a_deleted_site_is_rebuilt_byte_for_byte_without_the_prices(tmp_path):
    """Both zones have an incomplete day, a late day and shares of the optimum. Germany has a withdrawal too."""

    def night(**options):
        return ri.publish(data, out, "2h2c", last_day=DUE, fetch=False, **options)

    data, out = tmp_path / "data", tmp_path / "out"
    write_days(data, ["da", "fcr", "afrr", "afrr_marginal"])
    write_days(data / "NL", ["da"])
    write_day(data / "NL", "da", DUE)
    for folder in (data, data / "NL"):
        cut_short(folder / f"da/{DAYS[1]}.csv")
    write_day(data, "da", DAYS[3], SPIKE)
    night(zone=ZONES)
    night(withdraw=DAYS[3], reason="a false spike")
    site = published(out / "site")
    assert "1 of 96" in gap_reasons(out / "site/NL")["da", DAYS[1]]
    assert figures_of(out)["share_of_optimum"]["passed_audit"] is True
    assert DUE in figures_of(out)["late"]["da"]

    # The Netherlands are left out, and Germany has no prices.
    shutil.rmtree(data)
    data.mkdir()
    delete_site(out)
    night()
    rebuilt = published(out / "site")
    assert rebuilt.keys() == site.keys()
    assert [name for name in site if rebuilt[name] != site[name]] == []


def test_a_gap_follows_its_prices_until_they_are_gone(plain_night, tmp_path):
    def reason():
        plain_night(markets="mix")
        return gap_reasons(tmp_path / "out/site")["mix", DAYS[2]]

    data = tmp_path / "data"
    (data / f"fcr/{DAYS[2]}.csv").unlink()
    assert reason() == "fcr: no prices"
    cut_short(write_day(data, "fcr", DAYS[2]))
    incomplete = reason()
    assert "1 of 6" in incomplete
    (data / f"fcr/{DAYS[2]}.csv").unlink()
    assert reason() == incomplete


@pytest.mark.usefixtures("real_optimum")
def test_a_report_on_a_publication_has_the_findings_of_its_site(plain_night, cli, tmp_path):
    out = tmp_path / "out"
    cut_short(tmp_path / f"data/da/{DAYS[1]}.csv")
    plain_night(markets="da")
    assert cli("report", out).code == 0
    reported = json.loads((out / "report/index.json").read_text())
    assert reported["share_of_optimum"] == figures_of(out)["share_of_optimum"] is not None


@pytest.mark.usefixtures("real_optimum")
def test_an_upgrade_takes_over_what_only_the_old_site_knew(plain_night, tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    cut_short(data / f"da/{DAYS[1]}.csv")
    plain_night(markets="da", last_day=DUE)
    site = published(out / "site")

    # Earlier releases kept the measurements in the site's state, under each entry's id and time.
    with closing(sqlite3.connect(out / "index.sqlite")) as database:
        rows = database.execute(
            "SELECT entry_id, recorded_at, figures FROM optima JOIN history ON history.id = entry_id"
        )
        optimum = {
            f"{entry_id} {pd.Timestamp(time)}": {"passed": True, "rows": json.loads(figures)}
            for entry_id, time, figures in rows
        }
    (out / ".site.json").write_text(json.dumps({"late": figures_of(out)["late"], "optimum": optimum}))
    to_format_1(out)
    shutil.rmtree(data / "da")
    shown = figures_of(out)

    # A zone that is left out is not migrated, and keeps its findings through any number of rebuilds.
    for day in DAYS[:2]:
        write_day(data / "NL", "da", day)
        plain_night(markets="da", zone="NL", last_day=day)
        assert format_of(out) == 1
        assert figures_of(out)["share_of_optimum"] == shown["share_of_optimum"] is not None
        assert figures_of(out)["late"] == shown["late"] != {}

    plain_night(markets="da", last_day=DUE)
    delete_site(out)
    plain_night(markets="da", last_day=DUE)
    assert (out / "site/gaps.csv").read_bytes() == site["gaps.csv"]
    assert figures_of(out)["share_of_optimum"] == shown["share_of_optimum"]
