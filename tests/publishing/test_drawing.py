"""A night draws only the charts that have changed, and its files are the same whichever process makes them."""

from datetime import datetime
from pathlib import Path

import pytest

import revenue_index as ri
from revenue_index import calendar
from revenue_index.report import second_process
from revenue_index.report import site as report_files
from revenue_index.report.charts import drawer
from revenue_index.report.second_process import Jobs
from tests.helpers import write_market_data


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_changed_or_damaged_charts_are_drawn_again(tmp_path, generated, monkeypatch):
    drawn = []

    def draw(name, chart):
        drawn.append(name)
        return {f"charts/{name}.{ending}": repr(chart.__self__).encode() for ending in ("png", "svg", "narrow.svg")}

    def night(out, last_day):
        drawn.clear()
        ri.publish(tmp_path / "data", tmp_path / out, "2h2c", ["fcr", "cross"], last_day=last_day, fetch=False)
        return sorted(drawn)

    monkeypatch.setattr(drawer, "page_chart_files", draw)
    write_market_data(tmp_path / "data", generated, "2025-03-30", "2025-03-31", ["da", "id1", "afrr"])
    write_market_data(tmp_path / "data", generated, "2025-03-30", "2025-04-02", ["fcr"])

    assert night("out", "2025-04-01") == ["batteries", "daily-2h2c", "monthly-2h2c", "stack-2h2c"]
    assert night("out", "2025-04-02") == ["batteries", "daily-2h2c", "monthly-2h2c"]
    (tmp_path / "out/site/charts/daily-2h2c.svg").write_text("damaged")
    (tmp_path / "out/site/charts/batteries.png").unlink()
    assert night("out", "2025-04-02") == ["batteries", "daily-2h2c"]

    night("fresh", "2025-04-02")
    assert files_in(tmp_path / "out/site/charts") == files_in(tmp_path / "fresh/site/charts")


def test_the_second_process_makes_the_same_files_and_a_small_site_starts_none(tmp_path, generated, monkeypatch):
    for zone_folder in ("data", "data/NL"):
        write_market_data(tmp_path / zone_folder, generated, "2025-03-03", "2025-03-04", ["da"])

    def publish(out):
        ri.publish(tmp_path / "data", tmp_path / out, "2h2c", "da", last_day="2025-03-04", fetch=False, zone="all")
        return files_in(tmp_path / out / "site")

    monkeypatch.setattr(calendar, "now", lambda: datetime.fromisoformat("2025-03-05T02:00Z"))
    monkeypatch.setattr(second_process, "thread_count", lambda _: 2)
    with monkeypatch.context() as small:
        small.setattr(second_process, "_launch", lambda _: pytest.fail("a small site started a process"))
        made_here = publish("alone")

    # This process only waits, so the second one must do every job.
    monkeypatch.setattr(report_files, "_FEWEST_ROWS_FOR_SECOND_PROCESS", 0)
    monkeypatch.setattr(Jobs, "outcome", lambda _, job: job.outcome.result(timeout=60))
    made_there = publish("helped")

    assert Path("NL/charts/monthly-2h2c.png") in made_there
    assert [name for name in made_here | made_there if made_here.get(name) != made_there.get(name)] == []
