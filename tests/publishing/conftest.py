import pytest

import revenue_index as ri
from revenue_index.report import site as report_files
from tests.helpers import write_market_data


@pytest.fixture
def real_workbook():
    """For a test that opens the workbook."""


@pytest.fixture
def no_charts(monkeypatch, request):
    """Most of a night's time goes into the charts and the workbook, which other tests look at."""
    if "real_workbook" not in request.fixturenames:
        monkeypatch.setattr(report_files, "workbook_bytes", lambda *_, **__: b"")
    for name in ("chart_files", "few_chart_files", "zones_chart_files"):
        monkeypatch.setattr(report_files, name, lambda _: {})


@pytest.fixture
def publish(cli, tmp_path, generated, no_charts):
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26")
    options = ["--data", tmp_path / "data", "--out", tmp_path / "out", "--no-fetch", "--to", "2025-10-26"]
    return lambda *more: cli("publish", *options, *more)


@pytest.fixture
def night(tmp_path, generated, no_charts):
    """A bare night from Python, for one battery, on three days of the free markets' generated prices."""
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["da", "fcr", "afrr"])

    def run(**options):
        usual = {"batteries": None if "settings" in options else "2h2c", "last_day": "2025-10-26", "fetch": False}
        return ri.publish(tmp_path / "data", tmp_path / "out", **(usual | options))

    return run
