"""Running the commands and code of a manual's page: today's, or a release's."""

import re
import shlex
from datetime import UTC, datetime

import revenue_index as ri
from revenue_index import calendar
from revenue_index.config import FetchSettings
from revenue_index.prices.fetch import check, sources
from revenue_index.prices.fetch import folder as download_folder
from revenue_index.report.charts import drawer
from revenue_index.report.month import slides
from tests.helpers import ROOT, write

# These draw a site and a monthly report in full. The other pages would only draw the same charts again.
PAGES_WITH_PICTURES = {ROOT / "README.md", ROOT / "docs/monthly-report.md"}


def blocks_of(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def use_stand_in(server, monkeypatch):
    """Send every download to the stand-in, whatever its settings say, and expect the stand-in's prices."""
    open_clients, settings = sources.open_clients, FetchSettings(**server.fetch_settings())
    monkeypatch.setattr(sources, "open_clients", lambda _: open_clients(settings))
    monkeypatch.setattr(check, "KNOWN_SUMS", server.known_sums())


def leave_pictures_empty(monkeypatch):
    """Write the pictures of sites and monthly reports as empty files, since drawing takes most of a night."""

    def empty_files(name, chart, formats=("png", "svg"), dpi=None):
        return {f"{name}.{file_format}": b"" for file_format in formats}

    for module in (drawer, slides):
        monkeypatch.setattr(module, "picture_files", empty_files)


def run_blocks(page, cli, server, folder, monkeypatch):
    """In the folder, on the morning of 2025-10-29, with the stand-in for every source."""
    monkeypatch.chdir(folder)
    if page not in PAGES_WITH_PICTURES:
        leave_pictures_empty(monkeypatch)
    monkeypatch.setattr(calendar, "now", lambda: datetime(2025, 10, 29, 3, tzinfo=UTC))
    use_stand_in(server, monkeypatch)
    monkeypatch.setattr(download_folder, "DAYS_PER_YEAR", 35)  # a first download of a year would take most of the time
    server.last_day = "2025-10-28"
    names = {}
    for language, block in blocks_of(page):
        if language == "python":
            exec(block, names)
        elif language == "toml" and "[time]" in block:
            assert cli("portfolio", write(folder / "portfolio.toml", block)).code == 0
        elif language == "toml":
            assert ri.load_settings(write(folder / "site.toml", block)) != ri.Settings()
        else:
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                code, _, err = cli(*arguments)
                assert (program, code) == ("revenue-index", 0), f"{line}\n{err}"
