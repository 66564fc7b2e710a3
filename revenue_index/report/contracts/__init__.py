"""A replay of contracts as a table, a workbook and a chart."""

from functools import partial
from os import PathLike
from pathlib import Path

from revenue_index.errors import expect
from revenue_index.output import csv_bytes, write_files
from revenue_index.report.charts.pictures import picture_files
from revenue_index.report.contracts.chart import contracts_chart
from revenue_index.report.contracts.workbook import contracts_workbook
from revenue_index.results.layout import check_is_outside_sites
from revenue_index.studies.contracts.run import ContractReplay


def write_contracts(replay: ContractReplay, folder: str | PathLike[str]) -> None:
    """Write `contracts.csv`, `contracts.xlsx`, and the chart as `contracts.png` and `contracts.svg`.

    Parameters
    ----------
    replay : ContractReplay
        From `contracts`.
    folder : path
        It is made if it is not there. A publication's site is refused, as the terms are private.

    Examples
    --------
    >>> ri.write_contracts(ri.contracts(ri.generate_prices(), "2h2c", last_day="2025-01-31"), "results/contracts")
    """
    expect(replay, ContractReplay, "contracts(prices)")
    check_is_outside_sites(Path(folder))

    files = picture_files("contracts", partial(contracts_chart, replay))
    files["contracts.xlsx"] = contracts_workbook(replay)
    files["contracts.csv"] = csv_bytes(replay.monthly, replay.prices.generated, replay.exact)
    write_files(Path(folder), files)
