"""A portfolio's result as CSV, a workbook and a chart."""

from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.errors import counted
from revenue_index.output import csv_bytes, write_files
from revenue_index.portfolio.chart import portfolio_chart
from revenue_index.portfolio.result import PortfolioResult
from revenue_index.report import sheets
from revenue_index.report.charts.pictures import picture_files
from revenue_index.report.sheets import FINE, MINUTE, MONEY, TEXT, Column

_UNITS = {"_eur_per_mwh": "EUR/MWh", "_eur_per_mw": "EUR/MW", "_eur": "EUR", "_mwh": "MWh", "_mw": "MW"}


def write_portfolio(result: PortfolioResult, folder: str | PathLike[str], *, generated: bool = False) -> None:
    """Write the result as CSV, a workbook and a chart, whole or not at all.

    Parameters
    ----------
    result : from `solve_portfolio`.
    folder : made if it is not there.
    generated : every file then says that its series are generated.

    Examples
    --------
    >>> from revenue_index.portfolio import Contract, Portfolio, solve_portfolio
    >>> assets = {"grid": Contract(node="site", price_eur_per_mwh=80), "load": Contract(node="site", fixed_mw=-2)}
    >>> series = pd.DataFrame(index=pd.date_range("2025-01-15", periods=24, freq="h"))
    >>> write_portfolio(solve_portfolio(Portfolio(assets=assets), series), "results/site")
    """
    write_files(Path(folder), portfolio_files(result, generated), remove=["scenarios.csv", "added.csv"])


def portfolio_files(result: PortfolioResult, generated: bool) -> dict[str, bytes]:
    """Make the content of each file that `write_portfolio` writes, by name."""
    tables = _tables(result)
    files = {f"{name}.csv": csv_bytes(_with_iso_times(table), generated) for name, table in tables.items()}
    files |= picture_files(
        "portfolio", partial(portfolio_chart, result, [*added_sentences(result), *_warning_lines(result)], generated)
    )
    files["portfolio.xlsx"] = _workbook(result, tables, generated)
    return files


def added_sentences(result: PortfolioResult) -> list[str]:
    """Say in a sentence what each asset named in `without` adds."""
    span = _span_words(result)
    with_fixed_cost = set(result.sizes.loc[result.sizes["fixed_cost_eur"] > 0, "asset"])

    sentences = []
    for row in result.added.itertuples():
        clauses = [f"{row.asset!r} adds {round(row.added_eur):,} EUR in {span}"]
        if not np.isnan(row.added_eur_per_mw):
            clauses.append(f"or {round(row.added_eur_per_mw):,} EUR per MW")
        if row.asset in with_fixed_cost:
            clauses.append("after its fixed cost")
        sentences.append(", ".join(clauses) + ".")
    return sentences


def _warning_lines(result: PortfolioResult) -> list[str]:
    return [f"Warning: {warning}" for warning in result.warnings]


def _span_words(result: PortfolioResult) -> str:
    """Word the time that the result spans, in days if it is whole days and otherwise in hours."""
    starts = result.dispatch["start"].drop_duplicates()
    step = starts.iloc[1] - starts.iloc[0]
    hours = len(starts) * step / pd.Timedelta(hours=1)

    days = round(hours / 24)
    is_whole_days = days > 0 and abs(hours - 24 * days) <= 1  # the clocks may change
    if is_whole_days:
        return counted(days, "day")
    return "1 hour" if hours == 1 else f"{hours:,g} hours"


def value_notes(result: PortfolioResult) -> list[str]:
    """Explain that an asset's value at nodal prices differs from what it adds."""
    notes = [
        "An asset's value (value_eur) is not what it adds. The values only share out the total at nodal prices, "
        "which the asset itself may move."
    ]
    if result.added.empty:
        notes.append("To see what an asset adds, solve with --without ASSET.")
    return notes


def _tables(result: PortfolioResult) -> dict[str, pd.DataFrame]:
    """Collect the tables that each become a CSV file and a sheet."""
    tables = {
        "values": result.values,
        "sizes": result.sizes,
        "dispatch": result.dispatch,
        "nodal_prices": result.nodal_prices,
    }
    if result.scenario_eur:
        tables["scenarios"] = pd.DataFrame(result.scenario_eur.items(), columns=["scenario", "cash_eur"])
    if not result.added.empty:
        tables["added"] = result.added
    return tables


def _with_iso_times(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the start times, if the table has any, into ISO 8601 text."""
    if "start" not in table:
        return table
    return table.assign(start=[time.isoformat(timespec="minutes") for time in table["start"]])


def _workbook(result: PortfolioResult, tables: dict[str, pd.DataFrame], generated: bool) -> bytes:
    book = sheets.new_book("Portfolio")
    for name, table in tables.items():
        columns = [_column(heading, values) for heading, values in table.items()]
        sheets.data_sheet(book, name.replace("_", " ").capitalize(), columns, generated)

    notes_sheet = sheets.new_sheet(book, "Notes", generated, [110])
    for row, note in enumerate([*added_sentences(result), *_warning_lines(result), *value_notes(result)], start=1):
        sheets.put_paragraph(notes_sheet, row, note, 1)
    if not result.added.empty:
        book.active = notes_sheet  # so that nobody takes the first sheet's values for the answer
    return sheets.book_bytes(book)


def _column(name: str, values: pd.Series) -> Column:
    """Prepare a table's column for the workbook, with its unit in the heading."""
    if name == "start":
        clock = values.dt.tz or "as given"
        return Column(f"Start\n({clock})", values.dt.tz_localize(None), MINUTE)
    if values.dtype.kind != "f":
        return Column(name.capitalize(), values, TEXT)

    for ending, unit in _UNITS.items():
        if name.endswith(ending):
            number_format = MONEY if "EUR" in unit else FINE
            return Column(f"{name.removesuffix(ending)}\n({unit})", values.round(6), number_format)
    return Column(name, values.round(6), FINE)
