import pytest

import revenue_index as ri
from revenue_index.publishing import publish as publishing
from revenue_index.publishing import zone
from revenue_index.report import site as report_files
from tests.helpers import write_market_data
from tests.publishing.helpers import DAYS, write_days


@pytest.fixture
def real_workbook():
    """Mark a test that opens the workbook."""


@pytest.fixture
def real_optimum():
    """Mark a test that looks at the share of the optimum."""


@pytest.fixture
def no_charts(monkeypatch, request):
    """Leave out the charts, the workbook and the optimum. They take most of a night, and other tests look at them."""
    if "real_workbook" not in request.fixturenames:
        monkeypatch.setattr(report_files, "workbook_bytes", lambda *_, **__: b"")
    if "real_optimum" not in request.fixturenames:
        monkeypatch.setattr(zone, "measure_optimum", lambda *_: ({}, []))
    for name in ("zone_charts", "zones_chart_files"):
        monkeypatch.setattr(report_files, name, lambda *_, **__: {})


@pytest.fixture
def no_site(monkeypatch):
    """Leave out the site, for a test of many nights that looks at the store alone."""
    monkeypatch.setattr(publishing, "update_site", lambda *_: None)


@pytest.fixture
def publish(cli, tmp_path, generated, no_charts):
    """Return a function that runs the command on three days of generated prices."""
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26")
    options = ["--data", tmp_path / "data", "--out", tmp_path / "out", "--no-fetch", "--to", "2025-10-26"]
    return lambda *more: cli("publish", *options, *more)


def _night_up_to(last_day, tmp_path):
    def run(**options):
        usual = {"batteries": None if "settings" in options else "2h2c", "last_day": last_day, "fetch": False}
        return ri.publish(tmp_path / "data", tmp_path / "out", **(usual | options))

    return run


@pytest.fixture
def night(tmp_path, generated, no_charts):
    """Return a function that publishes one battery from three days of the free markets' generated prices."""
    write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["da", "fcr", "afrr"])
    return _night_up_to("2025-10-26", tmp_path)


@pytest.fixture
def plain_night(tmp_path, no_charts):
    """Return a function that publishes one battery from five made-up days, each in a file of its own."""
    write_days(tmp_path / "data")
    return _night_up_to(DAYS[-1], tmp_path)
