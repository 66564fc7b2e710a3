"""Taking published days back."""

import openpyxl
import pandas as pd
import pytest

import revenue_index as ri
from revenue_index import calendar
from tests.helpers import noise, plain_text, write
from tests.publishing.helpers import codes_of, correct, figures_of, history, markets_on, notice_in, published

DAY = "2025-10-25"


@pytest.mark.usefixtures("real_workbook")
def test_a_withdrawn_day_leaves_the_site_and_stays_on_the_record(night, cli, tmp_path):
    out, reason = tmp_path / "out", "=1+1 <b>wrong</b>"
    night()
    before, moment = ri.read_published(out), calendar.now()
    options = ["--data", tmp_path / "data", "--out", out, "--no-fetch", "--battery", "2h2c", "--to", "2025-10-26"]
    assert cli("publish", *options, "--withdraw", DAY, "--withdraw", "2025-10-26", "--reason", reason).code == 0

    assert list(pd.read_csv(out / "site/daily.csv")["day"]) == ["2025-10-24"]
    figures = figures_of(out)
    assert figures["latest_day"]["mix"] == "2025-10-24"
    assert figures["late"] == {}
    assert figures["restatements"] == 14
    assert figures["batteries"]["2h2c"]["da"]["all_days"]["days"] == 1
    restated = ri.read_restatements(out)
    assert set(restated["reason"]) == {f"withdrawn: {reason}"}
    assert restated["new_eur_per_mw"].count() == 0
    assert list(restated.query("market == 'da'")["old_eur_per_mw"]) == list(before["da_eur_per_mw"][1:])
    assert "withdrawn: =1+1 &lt;b&gt;wrong" in (out / "site/index.html").read_text(encoding="utf-8")
    sheet = openpyxl.load_workbook(out / "site/revenue-index.xlsx")["Restatements"]
    assert sheet["E2"].value is None
    assert sheet["G2"].value == f"withdrawn: {reason}"
    pd.testing.assert_frame_equal(ri.read_published(out, moment), before)
    assert ri.rerun(out).identical


def test_a_withdrawn_day_stays_out_until_its_prices_change(night, tmp_path):
    out = tmp_path / "out"
    night()
    assert night(withdraw=DAY, reason="wrong").withdrawn_values == 7
    assert f"{DAY},da,withdrawn: wrong" in (out / "site/gaps.csv").read_text()
    before = published(out)
    assert night().exit_code == 0
    assert published(out) == before
    again = night(withdraw=DAY, reason="twice")
    assert again.exit_code == 0
    assert notice_in(again, "already_withdrawn").days == [DAY]
    assert published(out) == before

    assert night(batteries=["2h2c", "1h1c"], restate=True).exit_code == 0
    assert markets_on(out, DAY) == markets_on(out, DAY, "1h1c") == []
    correct(tmp_path / "data/da/prices.csv", DAY)
    night(batteries=["2h2c", "1h1c"])
    assert markets_on(out, DAY) == markets_on(out, DAY, "1h1c") == ["da"]
    last = ri.read_restatements(out).iloc[-1]
    assert pd.isna(last.old_eur_per_mw)
    assert last.reason == "published again: Day-ahead prices were corrected"


def test_a_market_takes_along_those_that_rest_on_its_prices(night, tmp_path):
    out = tmp_path / "out"
    night()
    night(markets="fcr", withdraw=DAY, reason="wrong")
    correct(tmp_path / "data/da/prices.csv", DAY)
    assert night().exit_code == 0
    assert markets_on(out, DAY) == ["da", "afrr"]
    correct(tmp_path / "data/fcr/prices.csv", DAY)
    night()
    assert markets_on(out, DAY) == ["da", "fcr", "afrr", "mix"]


def test_a_market_that_is_added_later_does_not_use_withdrawn_prices(night, tmp_path):
    night(markets="da")
    night(markets="da", withdraw=DAY, reason="wrong")
    assert night().exit_code == 0
    assert markets_on(tmp_path / "out", DAY) == ["fcr", "afrr"]


def test_a_mistaken_withdrawal_is_undone(night, tmp_path):
    night()
    before = ri.read_published(tmp_path / "out")
    night(withdraw=DAY, reason="mistyped")
    assert night(reinstate=DAY).warnings == []
    pd.testing.assert_frame_equal(ri.read_published(tmp_path / "out"), before)
    assert notice_in(night(reinstate=DAY), "not_reinstated").days == [DAY]


def test_a_misdated_day_waits_and_can_be_withdrawn_after_its_file_is_gone(night, tmp_path, monkeypatch):
    monkeypatch.setattr(calendar, "now", lambda: pd.Timestamp("2025-10-25T04:00Z").to_pydatetime())
    misdated = write(tmp_path / "data/da/more.csv", plain_text(noise("2025-10-27")))
    status = night(markets="da", last_day=None)
    assert status.exit_code == 0
    assert status.latest_day == {"da": "2025-10-26"}
    future = notice_in(status, "future_prices")
    assert (future.market, future.days) == ("da", ["2025-10-27"])
    assert night(markets="da", last_day="2025-10-27").latest_day == {"da": "2025-10-27"}
    misdated.unlink()
    assert codes_of(night(markets="da", last_day=None), "warning") == ["future_values"]
    status = night(markets="da", last_day=None, withdraw="2025-10-27", reason="misdated")
    assert status.latest_day == {"da": "2025-10-26"}
    assert figures_of(tmp_path / "out")["last_day"] == "2025-10-26"
    assert night(markets="da", last_day=None).warnings == []


def test_a_withdrawn_day_takes_its_doubt_off_the_page(night, tmp_path):
    write(tmp_path / "data/da/more.csv", plain_text(noise("2025-10-23") / 1000))
    night(markets="da")
    assert "implausibly low" in str(figures_of(tmp_path / "out")["notes"])
    night(markets="da", withdraw="2025-10-23", reason="another unit")
    assert figures_of(tmp_path / "out")["notes"] == []


def test_what_cannot_be_withdrawn_changes_nothing(night, tmp_path):
    night(markets="da")
    before = history(tmp_path / "out")
    for options, code in [
        ({"withdraw": DAY}, "reason_missing"),
        ({"withdraw": DAY, "reason": " \n"}, "reason_missing"),
        ({"reason": "why"}, "reason_without_day"),
        ({"withdraw": DAY, "reason": "x" * 501}, "bad_reason"),
        ({"withdraw": DAY, "reinstate": DAY, "reason": "why"}, "withdrawn_and_reinstated"),
        ({"withdraw": [DAY, "2024-10-25"], "reason": "why"}, "never_published"),
        ({"withdraw": DAY, "reason": "why", "markets": "fcr"}, "never_published"),
    ]:
        with pytest.raises(ri.InputError) as refusal:
            night(**options)
        assert refusal.value.notice.code == code
        if code == "never_published":
            assert refusal.value.notice.days == ((DAY,) if "markets" in options else ("2024-10-25",))
    with pytest.raises(ri.InputError, match="is not a day"):
        night(withdraw="25.10.", reason="why")
    status = night(markets="da", withdraw=["2025-10-24", DAY, "2025-10-26"], reason="all")
    assert status.exit_code == 2
    assert codes_of(status, "error") == ["nothing_left"]
    assert history(tmp_path / "out") == before


def test_the_log_names_the_days_and_a_command_that_does_no_more_than_this_run(night):
    lines = []
    night(log=lines.append)
    (waiting,) = night(withdraw=DAY, reason="a placeholder", markets="fcr").warnings
    assert f"`revenue-index publish --zone DE-LU --no-fetch --to 2025-10-26 --reinstate {DAY}`" in waiting
    night(reinstate=DAY, log=lines.append)
    assert any(line.endswith("new or changed, on 2025-10-24 to 2025-10-26") for line in lines)
    assert f"reinstate: {DAY}" in lines


def test_the_page_lists_a_withdrawal_by_market_and_not_by_stage(night, tmp_path):
    night()
    night(withdraw=DAY, reason="a placeholder", markets="da")
    page = (tmp_path / "out/site/index.html").read_text(encoding="utf-8")
    _, restatements = page.split("<h3>Restatements and withdrawals</h3>")  # the missing days give the reason too
    assert restatements.count("withdrawn: a placeholder") == 2  # day-ahead and the mix
    assert "restatements.csv has all 5" in page
