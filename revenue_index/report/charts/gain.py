"""The chart of a user's gain over the backtest, as it adds up."""

from dataclasses import replace
from typing import Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from revenue_index.report.charts import scales
from revenue_index.report.charts.frame import Frame
from revenue_index.studies.own_backtest.run import OwnBacktest
from revenue_index.studies.own_backtest.tables import daily_gain

# Okabe and Ito's palette. Beyond it, the dashes differ.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES: tuple[Literal["-", "--", ":"], ...] = ("-", "--", ":")


def gain_chart(tested: OwnBacktest, frame: Frame) -> Figure:
    """Chart the gain within a frame that has the words."""
    figure, ax = replace(frame, legend=gain_keys(tested)).axes()
    draw_gain(ax, tested)
    scales.set_amount_ticks(ax)
    scales.set_day_ticks(ax)
    ax.set_ylabel("Gain so far, kEUR/MW")
    return figure


def gain_keys(tested: OwnBacktest) -> list[Line2D]:
    """Make the legend's key for each battery."""
    keys = []
    for number, battery in enumerate(tested.settings.batteries):
        round_number, position = divmod(number, len(_COLOURS))
        dashes = _DASHES[round_number % len(_DASHES)]
        keys.append(Line2D([], [], color=_COLOURS[position], linestyle=dashes, label=battery))
    return keys


def draw_gain(ax: Axes, tested: OwnBacktest) -> None:
    """Draw each battery's gain up to the end of each day [kEUR/MW]. The line breaks where days are left out."""
    for battery, key in zip(tested.settings.batteries, gain_keys(tested), strict=True):
        gain_keur = daily_gain(tested.daily, battery) / 1000
        at_end_of_day = gain_keur.cumsum().shift(1, freq="D")
        at_start_of_day = gain_keur.cumsum() - gain_keur
        at_midnight = at_end_of_day.combine_first(at_start_of_day)

        midnights = pd.date_range(at_midnight.index[0], at_midnight.index[-1])
        positions = scales.date_positions(ax, midnights)
        ax.plot(positions, at_midnight.reindex(midnights), color=key.get_color(), linestyle=key.get_linestyle())
    scales.scale_from_zero(ax)
