"""What is due, what gets through, and what one file's or program's trouble costs."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index import calendar
from revenue_index.report import workbook
from tests.helpers import noise, plain_text, write, write_market_data
from tests.publishing.helpers import correct, figures_of, history, notice_in, status_of


def test_a_bare_night_on_the_free_prices_ends_well(night, server, tmp_path):
    shutil.rmtree(tmp_path / "data")
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-25"))
    status = night(settings=settings, batteries="2h2c", fetch=True)
    assert status.exit_code == 0
    assert status.latest_day["mix"] == "2025-10-26"
    assert status.latest_day["cross"] is None


def test_a_market_with_a_source_is_due_before_its_first_price(night, server, tmp_path):
    shutil.rmtree(tmp_path / "data/fcr")
    server.script = {"regelleistung": (404, "")}
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-25"))
    assert list(night(settings=settings, batteries="2h2c", fetch=True).late) == ["fcr", "mix"]


def test_a_market_is_due_if_it_is_named_or_has_files_or_a_past(night, generated, tmp_path):
    assert night().late == {}
    assert list(night(markets=["da", "cross"]).late) == ["cross"]
    assert list(night(settings=ri.Settings(publish={"markets": ["ida1"]}), batteries="2h2c").late) == ["ida1"]
    write_market_data(tmp_path / "data", generated, "2025-10-25", "2025-10-25", ["id1"])
    assert night(last_day="2025-10-24").late == {"id1": ["2025-10-24"], "cross": ["2025-10-24"]}
    night()
    shutil.rmtree(tmp_path / "data/id1")
    assert night().late == {"id1": ["2025-10-26"], "cross": ["2025-10-26"]}


def test_the_true_hourly_file_replaces_a_wrong_quarter_hourly_one(night, tmp_path):
    for step in ("15min", "h"):
        write(tmp_path / "data/da/prices.csv", plain_text(noise("2024-05-12", step=step)))
        status = night(markets="da", last_day="2024-05-12")
    clean = ri.compute(ri.make_prices(da=noise("2024-05-12", step="h")), "2h2c", "da").daily["da_eur_per_mw"]
    assert status.replaced_values == 1
    assert list(ri.read_published(tmp_path / "out")["da_eur_per_mw"]) == list(clean)


def test_a_restatement_can_change_the_prices_that_the_mix_needs(night, tmp_path):
    night(markets="mix")
    settings = ri.Settings(mix={"reserves": ["afrr"]})
    options = {"settings": settings, "batteries": "2h2c", "markets": "mix"}
    assert night(**options, restate=True, first_day="2025-10-26").replaced_values == 4
    assert night(**options).warnings == []
    assert not any("corrected" in reason for reason in ri.read_restatements(tmp_path / "out")["reason"])
    assert ri.rerun(tmp_path / "out").identical
    assert ri.rerun(tmp_path / "out").differences == []


def test_restating_back_leaves_no_note(night, tmp_path):
    night(markets="fcr")
    halved = ri.Settings(markets={"fcr": {"capture_rate": 0.5}})
    night(settings=halved, batteries="2h2c", markets="fcr", restate=True, first_day="2025-10-26")
    assert "earlier settings" in figures_of(tmp_path / "out")["notes"][0]
    night(markets="fcr", restate=True)
    assert figures_of(tmp_path / "out")["notes"] == []


@pytest.mark.usefixtures("real_workbook")
def test_a_renamed_battery_has_ended_and_is_out_of_the_headline(night, cli, tmp_path):
    out, renamed = tmp_path / "out", ri.Settings(batteries={"site": ri.Battery()})
    night(markets="fcr", last_day="2025-10-25")
    correct(tmp_path / "data/fcr/prices.csv", "2025-10-25")
    night(settings=renamed, markets="fcr")
    figures = figures_of(out)
    assert list(figures["batteries"]) == ["site"]
    assert figures["ended"] == {"2h2c": "2025-10-25"}
    assert "The battery 2h2c has ended" in (out / "site/index.html").read_text(encoding="utf-8")
    assert (out / "site/gaps.csv").read_text() == "day,market,reason\n"
    assert pd.read_csv(out / "site/daily.csv").query("battery == '2h2c'")["fcr_eur_per_mw"].count() == 2
    summary = openpyxl.load_workbook(out / "site/revenue-index.xlsx")["Summary"]
    assert [cell.value for cell in summary[5][:3]] == ["Market", "site", "Days"]
    assert ri.rerun(out).differences == ["2h2c has ended, and takes no corrections"]

    assert night(settings=renamed, batteries=["site", "2h2c"], markets="fcr").replaced_values == 1
    assert figures_of(out)["ended"] == {}
    night(markets="fcr")  # a removal shows even on a night without new values
    assert figures_of(out)["ended"] == {"site": "2025-10-26"}


def test_an_open_reader_is_named_as_the_cause(night, tmp_path, monkeypatch):
    monkeypatch.setattr("revenue_index.results.database._PATIENCE_S", 0.05)
    night(markets="fcr", last_day="2025-10-25")
    before = history(tmp_path / "out")
    with closing(sqlite3.connect(tmp_path / "out/index.sqlite")) as reader:
        rows = reader.execute("SELECT * FROM entries")
        next(rows)
        with pytest.raises(ri.RevenueIndexError) as error:
            night(markets="fcr")
        assert error.value.notice.code == "store_locked"
        rows.close()
    assert history(tmp_path / "out") == before
    assert night(markets="fcr").new_values == 1


@pytest.mark.parametrize("day", ["2025-10-24", "2020-01-01"], ids=["its file is gone", "never published"])
@pytest.mark.usefixtures("real_workbook")
def test_a_day_sheet_without_prices_costs_only_the_sheet(night, generated, tmp_path, day):
    night(markets="da", last_day="2025-10-25")
    write_market_data(tmp_path / "data", generated, "2025-10-25", "2025-10-26", ["da"])
    status = night(markets="da", day_sheet=day)
    assert status.exit_code == 0
    assert figures_of(tmp_path / "out")["last_day"] == "2025-10-26"
    code = "day_not_published" if day == "2020-01-01" else "day_prices_changed"
    assert notice_in(status, code).days == [day]
    assert "no sheet" in status.warnings[-1]
    assert "Day" not in openpyxl.load_workbook(tmp_path / "out/site/revenue-index.xlsx").sheetnames


@pytest.mark.parametrize("fetches", [False, True])
@pytest.mark.parametrize(("owner", "call", "name"), [(Path, "open", "fcr/fetched-2025.csv"), (os, "scandir", "fcr")])
def test_what_may_not_be_read_costs_its_market_only(night, server, tmp_path, monkeypatch, owner, call, name, fetches):
    def refusing(path, *arguments, **options):
        if str(path) == str(tmp_path / "data" / name):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return original(path, *arguments, **options)

    original = getattr(owner, call)
    (tmp_path / "data/fcr/prices.csv").rename(tmp_path / "data/fcr/fetched-2025.csv")
    settings = ri.load_settings(server.config(tmp_path / "s.toml", first_day="2025-10-24"))
    monkeypatch.setattr(owner, call, refusing)
    status = night(settings=settings, batteries="2h2c", markets=["da", "fcr"], fetch=fetches)
    assert status.exit_code == 2
    assert status.latest_day["da"] == "2025-10-26"
    assert str(tmp_path / "data" / name) in status.errors[-1]


def test_as_of_a_numpy_time_is_that_moment(night, tmp_path, monkeypatch):
    for moment, last in (("2025-10-25T22:30Z", "2025-10-24"), ("2025-10-26T09:00Z", "2025-10-25")):
        monkeypatch.setattr(calendar, "now", lambda moment=moment: pd.Timestamp(moment).to_pydatetime())
        night(markets="fcr", last_day=last)
    times = ["2025-10-26T01:00", "2025-10-26T09:59:59.000000000", "2025-10-26T10", "2025-10-26"]
    assert [len(ri.read_published(tmp_path / "out", np.datetime64(time))) for time in times] == [1, 1, 2, 2]
    with pytest.raises(ri.InputError, match="not a day"):
        ri.read_published(tmp_path / "out", np.datetime64("NaT", "s"))


@pytest.mark.usefixtures("real_workbook")
def test_the_workbook_has_the_newest_restatements_with_a_note(night, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_RESTATEMENTS", 2)
    night(markets="fcr")
    for day in ("2025-10-24", "2025-10-25", "2025-10-26"):
        correct(tmp_path / "data/fcr/prices.csv", day)
    night(markets="fcr")
    sheet = pd.read_excel(tmp_path / "out/site/revenue-index.xlsx", "Restatements", engine="openpyxl")
    assert list(sheet["Day"].dt.day) == [25, 26]
    assert "newest 2 of 3" in sheet["Note"][0]
    every = pd.read_csv(tmp_path / "out/site/restatements.csv")
    assert list(every["new_eur_per_mw"] - every["old_eur_per_mw"]) == approx([7 / 1.25] * 3)


@pytest.mark.parametrize(("due", "is_named"), [("2025-10-28", False), ("2025-12-28", True)])
def test_a_market_that_has_long_been_missing_is_logged_with_its_latest_day(night, due, is_named):
    lines = []
    night(markets="da", last_day=due, log=lines.append)
    (late,) = [line for line in lines if line.startswith("late: ")]
    assert ("Its latest day is 2025-10-26. If it has no source" in late) == is_named


def test_a_correction_by_a_cent_is_a_restatement(night, tmp_path):
    night(markets="fcr")
    correct(tmp_path / "data/fcr/prices.csv", "2025-10-25", by=0.01)
    night(markets="fcr")
    restated = ri.read_restatements(tmp_path / "out")
    assert list(restated["new_eur_per_mw"] - restated["old_eur_per_mw"]) == approx([0.01 / 1.25])


@pytest.mark.parametrize("mistake", [["--config", "settings.toml"], ["--market", "fcrr"], ["--zone", "XX"]])
def test_a_wrong_setting_or_option_shows_in_the_status(publish, tmp_path, monkeypatch, mistake):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "settings.toml").write_text("[publish]\nlate_day = 30\n")
    assert publish(*mistake).code == 2
    assert not (tmp_path / "out").exists()
    assert publish("--market", "fcr").code == 0
    assert publish(*mistake).code == 2
    status = status_of(tmp_path / "out")
    assert (status["state"], status["exit_code"]) == ("bad input", 2)
    assert "unknown" in status["errors"][0]
