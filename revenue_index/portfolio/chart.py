"""The chart of a portfolio's first days: the flows at each node, the storage levels and the nodal prices."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from revenue_index.catalogue import colour
from revenue_index.portfolio.result import PortfolioResult
from revenue_index.report.charts import scales
from revenue_index.report.charts.frame import Frame, Margins

_PALETTE = [colour(name) for name in ("da", "fcr", "id1", "afrr", "cross_financial", "ida1", "cross")]
_SHOWN_DAYS = 14
_LONGEST_LABELLED_BY_HOUR = pd.Timedelta(days=2)
_MARGINS = Margins(right=1.6, top=0.35, bottom=0.5)  # the legends are on the right


@dataclass(frozen=True)
class _Subplot:
    """What one pair of axes shows."""

    title: str
    lines: pd.DataFrame  # a column for each asset or node
    colour_order: list[str]  # a name's place here gives its colour, so an asset looks the same in all subplots


def portfolio_chart(result: PortfolioResult, findings: list[str], generated: bool) -> Figure:
    """Chart the first scenario's first days. The subtitle gives the cash flow, and then the sentences in `findings`."""
    starts = result.dispatch["start"]
    is_first_scenario = ~starts.duplicated()
    is_shown = is_first_scenario & (starts < starts.iloc[0] + pd.Timedelta(days=_SHOWN_DAYS))

    sentences = [f"Cash flow: {result.objective_eur:,.0f} EUR.", *findings]
    if not is_shown.all():
        scenario = " of the first scenario" if result.scenario_eur else ""
        sentences.append(f"Shown: up to {_SHOWN_DAYS} days{scenario}.")
    frame = Frame("Portfolio dispatch", " ".join(sentences), generated=generated)

    subplots = _subplots(result, is_shown)
    figure, grid = frame.grid(len(subplots), 1, 1.25, _MARGINS)
    grid.subplots(sharex=True)
    times = starts[is_shown].dt.tz_localize(None)
    for ax, subplot in zip(figure.axes, subplots, strict=True):
        _draw_steps(ax, times, subplot)

    if times.max() - times.min() < _LONGEST_LABELLED_BY_HOUR:
        scales.set_time_ticks(figure.axes[-1])
    else:
        scales.set_day_ticks(figure.axes[-1])
    return figure


def _subplots(result: PortfolioResult, is_shown: pd.Series) -> list[_Subplot]:
    """Sort the shown rows' columns into subplots, and leave out those that would be empty."""
    dispatch = result.dispatch[is_shown]
    prices = _columns_ending(result.nodal_prices[is_shown], "_eur_per_mwh")
    nodes = list(prices.columns)
    assets = list(result.values["asset"])

    subplots = [_Subplot(f"Flows into {node}, MW", _columns_ending(dispatch, f": {node}_mw"), assets) for node in nodes]
    subplots.append(_Subplot("Storage levels, MWh", _columns_ending(dispatch, ": level_mwh"), assets))
    subplots.append(_Subplot("Nodal prices, EUR/MWh", prices, nodes))
    return [subplot for subplot in subplots if not subplot.lines.empty]


def _columns_ending(table: pd.DataFrame, ending: str) -> pd.DataFrame:
    """Select the columns whose names have this ending, and drop it from them."""
    return pd.DataFrame({name.removesuffix(ending): table[name] for name in table.columns if name.endswith(ending)})


def _draw_steps(ax: Axes, times: pd.Series, subplot: _Subplot) -> None:
    """Draw the lines as steps, with their legend. Once the colours run out, lines are dashed."""
    positions = scales.date_positions(ax, times)
    for name, values in subplot.lines.items():
        place = subplot.colour_order.index(name) if name in subplot.colour_order else 0
        line_style = "-" if place < len(_PALETTE) else "--"
        shade = _PALETTE[place % len(_PALETTE)]
        ax.step(positions, values.to_numpy(), line_style, where="post", color=shade, linewidth=1.1)

    ax.legend(list(ax.lines), list(subplot.lines.columns), loc="upper left", bbox_to_anchor=(1.005, 1.05), fontsize=9)
    ax.set_title(subplot.title)
    scales.set_amount_ticks(ax)
