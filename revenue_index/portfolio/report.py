"""A portfolio's result as CSV, a workbook and a chart."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from revenue_index.catalogue import COLOURS
from revenue_index.errors import counted
from revenue_index.output import csv_bytes, write_files
from revenue_index.portfolio.solve import PortfolioResult
from revenue_index.report import sheets
from revenue_index.report.charts.canvas import Canvas, picture_files, styled
from revenue_index.report.sheets import FINE, MINUTE, MONEY, TEXT, Column

_PALETTE = [f"#{COLOURS[name]}" for name in ("da", "fcr", "id1", "afrr", "cross_financial", "ida1", "cross")]
_UNITS = {"_eur_per_mwh": "EUR/MWh", "_eur_per_mw": "EUR/MW", "_eur": "EUR", "_mwh": "MWh", "_mw": "MW"}
_CHART_DAYS = 14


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
    """Return the content of each file that `write_portfolio` writes, by name."""
    tables = {
        "values": result.values,
        "sizes": result.sizes,
        "dispatch": result.dispatch,
        "nodal_prices": result.nodal_prices,
    }
    if result.scenario_eur:
        tables["scenarios"] = pd.DataFrame(result.scenario_eur.items(), columns=["scenario", "cash_eur"])
    if len(result.added):
        tables["added"] = result.added
    book, files = sheets.new_book("Portfolio"), {}
    for name, table in tables.items():
        stamped = (
            table.assign(start=[time.isoformat(timespec="minutes") for time in table["start"]])
            if "start" in table
            else table
        )
        files[f"{name}.csv"] = csv_bytes(stamped, generated)
        sheets.data_sheet(
            book, name.replace("_", " ").capitalize(), [_column(*item) for item in table.items()], generated
        )
    notes = sheets.new_sheet(book, "Notes", generated, [110])
    for row, note in enumerate([*added_sentences(result), *value_notes(result)], 1):
        sheets.put_paragraph(notes, row, note, 1)
    if len(result.added):
        book.active = notes  # so that nobody takes the first sheet's values for the answer
    with styled():
        files |= picture_files("portfolio", _chart(result, generated))
    return files | {"portfolio.xlsx": sheets.book_bytes(book)}


def added_sentences(result: PortfolioResult) -> list[str]:
    """Return a sentence on what each asset named in `without` adds."""
    starts = result.dispatch["start"].drop_duplicates()
    hours = len(starts) * (starts.iloc[1] - starts.iloc[0]) / pd.Timedelta(hours=1)
    days = round(hours / 24)
    is_whole_days = days > 0 and abs(hours - 24 * days) <= 1  # the clocks may change
    span = counted(days, "day") if is_whole_days else f"{hours:,g} hour{'s' * (hours != 1)}"
    sized = set(result.sizes.loc[result.sizes["fixed_cost_eur"] > 0, "asset"])
    return [
        f"{row.asset!r} adds {round(row.added_eur):,} EUR in {span}"
        + ("" if np.isnan(row.added_eur_per_mw) else f", or {round(row.added_eur_per_mw):,} EUR per MW")
        + (", after its fixed cost." if row.asset in sized else ".")
        for row in result.added.itertuples()
    ]


def value_notes(result: PortfolioResult) -> list[str]:
    """Return the sentences that keep an asset's value at nodal prices apart from what it adds."""
    return [
        "An asset's value (value_eur) is not what it adds. The values only share out the total at nodal prices, "
        "which the asset itself may move.",
        *["To see what an asset adds, solve with --without ASSET."] * result.added.empty,
    ]


def _column(name: str, values: pd.Series) -> Column:
    """Return a table's column as the workbook shows it, with its unit in the heading."""
    if name == "start":
        return Column(f"Start\n({values.dt.tz or 'as given'})", values.dt.tz_localize(None), MINUTE)
    if values.dtype.kind != "f":
        return Column(name.capitalize(), values, TEXT)
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    heading = f"{name.removesuffix(ending)}\n({_UNITS[ending]})" if ending else name
    return Column(heading, values.round(6), MONEY if "eur" in ending else FINE)


def _chart(result: PortfolioResult, generated: bool) -> Figure:
    """Return a chart of the first scenario's first days: the flows at each node, storage levels and nodal prices."""
    dispatch, prices = result.dispatch, result.nodal_prices
    shown = ~dispatch["start"].duplicated() & (
        dispatch["start"] < dispatch["start"].iloc[0] + pd.Timedelta(days=_CHART_DAYS)
    )
    dispatch, prices = dispatch[shown], prices[shown]
    nodes = [name.removesuffix("_eur_per_mwh") for name in prices.columns if name.endswith("_eur_per_mwh")]
    panels = {f"Flows into {node}, MW": f": {node}_mw" for node in nodes} | {"Storage levels, MWh": ": level_mwh"}
    lines = {
        title: {name.removesuffix(ending): dispatch[name] for name in dispatch.columns if name.endswith(ending)}
        for title, ending in panels.items()
    }
    lines = {title: each for title, each in lines.items() if each}
    lines["Nodal prices, EUR/MWh"] = {node: prices[f"{node}_eur_per_mwh"] for node in nodes}
    part = (
        ""
        if shown.all()
        else f" Shown: up to {_CHART_DAYS} days" + " of the first scenario" * bool(result.scenario_eur) + "."
    )
    subtitle = " ".join([f"Cash flow: {result.objective_eur:,.0f} EUR.", *added_sentences(result)]) + part
    canvas = Canvas("Portfolio dispatch", subtitle, generated, 1.6 * len(lines))
    axes = canvas.axes(len(lines), right_inches=1.6, share_x=True)
    times = dispatch["start"].dt.tz_localize(None)
    assets = list(result.values["asset"])
    for panel, (title, each) in zip(axes, lines.items(), strict=True):
        _draw(panel, times, each, nodes if title.startswith("Nodal") else assets)
        panel.set_title(title)
    canvas.date_axis(axes[0], (times.max() - times.min()) / np.timedelta64(1, "D"))
    return canvas.figure


def _draw(panel: Axes, times: pd.Series, lines: dict[str, pd.Series], names: list[str]) -> None:
    """Draw the lines as steps. A name's place in `names` gives its colour in every panel."""
    handles = []
    for name, values in lines.items():
        turn, shade = divmod(names.index(name) if name in names else 0, len(_PALETTE))
        handles += panel.step(times, values, "--" if turn else "-", where="post", color=_PALETTE[shade], linewidth=1.1)
    panel.legend(
        handles,
        list(lines),
        loc="upper left",
        bbox_to_anchor=(1.005, 1.05),
        frameon=False,
        fontsize=9,
        handlelength=1.2,
    )
