"""Short tables and plots for notebooks. The plots use the report's chart code, on the caller's own axes."""

from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, Markets, colour, headline_market
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.names import choose
from revenue_index.prices.model import Prices, local_times
from revenue_index.results.summary import ZoneSummary
from revenue_index.studies.benchmark.run import Benchmark
from revenue_index.studies.explanation import Explanation

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}


@singledispatch
def plot(subject: object, ax: Axes | None, **choices: object) -> Axes:
    """Plot prices or a result. Each kind of subject registers its own function below."""
    raise TypeError(f"{type(subject).__name__} has no plot")


def _axes(ax: Axes | None) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if ax is not None:
        expect(ax, Axes, "matplotlib.pyplot.subplots()")
        return ax
    from matplotlib import pyplot

    panel: Axes = pyplot.subplots(figsize=(9, 3.6), layout="constrained")[1]
    panel.spines[["top", "right"]].set_visible(False)
    return panel


def _label(ax: Axes, title: str, unit: str, generated: bool, keys: Iterable[tuple[str, str]] = ()) -> Axes:
    """Give the axes their title, their unit and a legend of colours with labels, and return them."""
    from matplotlib.patches import Patch

    ax.set_title("")
    # Without `parse_math`, a battery may be called $x$.
    ax.set_title(title + " (generated prices)" * generated, loc="left", parse_math=False, fontsize="medium")
    ax.set_ylabel(unit)
    if handles := [Patch(color=shade, label=label) for shade, label in keys]:
        ax.legend(handles=handles, **_LEGEND)
    return ax


@plot.register
def plot_result(result: Result, ax: Axes | None, kind: str, battery: str | None, markets: Markets) -> Axes:
    """Draw what `Result.plot` describes."""
    from revenue_index.report.charts import index as charts
    from revenue_index.report.charts.canvas import DatePanel

    summary = ZoneSummary.from_result(result)
    choose("kind", kind, ("monthly", "daily", "stages"))
    (battery,) = choose("battery", battery or summary.lead_battery, summary.batteries)
    offered = [market.name for market in summary.staged] if kind == "stages" else summary.markets
    if not offered:
        raise InputError("no market of this result has stages.", "Compute the mix, or plot another kind.")
    usual = offered if kind == "monthly" else summary.headline.name if summary.headline.name in offered else offered[0]
    series, ax = choose("market", markets or usual, offered), _axes(ax)
    if kind == "daily":
        for market in series:
            values = summary.values(battery, market)
            charts.draw_days(DatePanel(ax, values.index), values.to_numpy(), charts.rolling_mean(values), market)
        title, unit = "Daily revenue, with the 30-day mean", "EUR/MW a day"
    elif kind == "monthly":
        months, is_thin = summary.months(battery)[series] / 1000, summary.months(battery, "is_thin")
        charts.draw_months(DatePanel(ax, months.index), months, is_thin, summary.headline.name)
        title, unit = "Revenue by month", "kEUR/MW a year"
    elif len(series) > 1:
        raise InputError("stages are drawn for one market at a time.", f"Choose one of {', '.join(series)}.")
    else:
        months, is_thin = charts.stage_months(summary, battery, MARKETS[series[0]])
        charts.draw_stages(DatePanel(ax, months.index), months, is_thin, series[0])
        title, unit, series = f"{LABELS[series[0]]} by stage", "kEUR/MW a year", list(months.columns)
    title = f"{title}: {summary.zone}, {battery}" + ", exact" * summary.exact
    return _label(ax, title, unit, summary.generated, [(colour(name), LABELS[name]) for name in series])


@plot.register
def plot_prices(
    prices: Prices, ax: Axes | None, market: str | None, first_day: DayLike | None, last_day: DayLike | None
) -> Axes:
    """Draw what `Prices.plot` describes."""
    from revenue_index.report.charts.canvas import GREY, DatePanel

    offered = [name for name in QUOTES if len(prices[name].days)]
    (market,) = choose("market", market or offered[:1], offered)
    days, (first, last) = prices[market].days, calendar.to_bounds(first_day, last_day)
    own = prices[market].on(days[(days >= (first or days[0])) & (days <= (last or days[-1]))])
    if not len(own.days):
        raise InputError(f"{market} has no prices on those days.", f"Choose among {calendar.describe_days(days)}.")
    # Each product is a level step from its start to its end, and the line breaks where days are missing.
    end_s = own.start_s + (own.hours * calendar.HOUR_S).astype(int)
    steps = pd.concat([pd.DataFrame(own.values, each) for each in (own.start_s, end_s - 1)])
    breaks = end_s[:-1][end_s[:-1] < own.start_s[1:]]
    steps = steps.reindex(np.union1d(steps.index, breaks))
    ax = _axes(ax)
    panel = DatePanel(ax, local_times(steps.index.to_numpy()).tz_localize(None))
    shades = [colour(market), GREY][: steps.shape[1]]
    for column, shade in zip(steps.columns, shades, strict=True):
        panel.line(range(len(steps)), steps[column], color=shade, lw=1.2 if len(own.days) < 15 else 0.5)
    keys = zip(shades, ["positive", "negative"], strict=True) if len(shades) > 1 else ()
    return _label(ax, f"{LABELS[market]} prices: {prices.zone}", QUOTES[market].unit, prices.generated, keys)


@plot.register
def plot_explanation(
    explained: Explanation, ax: Axes | None, kind: str, battery: str | None, market: str | None
) -> Axes:
    """Draw what `Explanation.plot` describes."""
    from revenue_index.report.charts import studies as charts

    result, summary = explained.result, ZoneSummary.from_result(explained.result)
    choose("kind", kind, ("trades", "soc"))
    (battery,) = choose("battery", battery or summary.lead_battery, summary.batteries)
    # A market with stages stands for the first of them that trades.
    offered = {SERIES[name].name: name for name in reversed(charts.charted_series(result))}
    offered |= {name: name for name in charts.charted_series(result)}
    if not offered:
        raise InputError("no market of this explanation trades.", "Explain a wholesale market or the mix.")
    usual = summary.headline.name if summary.headline.name in offered else charts.charted_series(result)[0]
    series, ax = offered[choose("market", market or usual, offered)[0]], _axes(ax)
    title = f"{LABELS[series]}: {result.days[0]}, {battery}" + ", exact" * summary.exact
    if kind == "trades":
        charts.draw_prices(ax, result, battery, series)
        return _label(ax, f"{title}; △ buys, ▼ sells", "EUR/MWh", summary.generated)
    charts.draw_state_of_charge(ax, result, battery, series)
    ax = _label(ax, title, "State of charge, %", summary.generated)
    ax.set_title(
        ax.get_title("left"), loc="left", parse_math=False, fontsize="medium", pad=22
    )  # above the blocks' uses
    return ax


@plot.register
def plot_benchmark(benchmark: Benchmark, ax: Axes | None, kind: str) -> Axes:
    """Draw what `Benchmark.plot` describes."""
    from revenue_index.report import benchmark as charts

    choose("kind", kind, ("monthly", "total"))
    ax = _axes(ax)
    if kind == "total":
        charts.draw_waterfall(ax, benchmark.total)
    else:
        charts.draw_months(ax, benchmark)
        ax.legend(**_LEGEND)
    return _label(ax, charts.benchmark_title(benchmark), "kEUR/MW", benchmark.prices.generated)


def plot_sweep(table: pd.DataFrame, markets: Markets = None, *, ax: Axes | None = None) -> Axes:
    """Plot a sweep: a curve for each market over one varied setting, or one market's heat map over two.

    Parameters
    ----------
    table : DataFrame
        From `sweep`, or some of its rows. Any third setting, and the battery, stay at their first value.
    markets : name or names, optional
        By default all for curves, and the headline for a heat map.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> table = ri.sweep(ri.generate_prices(), {"energy_mwh": [1, 2, 4]}, markets="da", last_day="2025-01-07")
    >>> ri.plot_sweep(table).get_xlabel()
    'energy_mwh'
    """
    from revenue_index.report.charts import studies as charts

    expect(table, pd.DataFrame, "sweep(prices, vary)")
    if not {"battery", "market", "eur_per_mw_year"} <= set(table.columns) or not table["eur_per_mw_year"].count():
        raise InputError("this table has no values of a sweep.", "Give what `sweep` returns, or some of its rows.")
    chosen = choose("market", markets, table["market"].unique())
    rows, varied, held = charts.shown_rows(table[table["market"].isin(chosen)])
    generated, ax = bool(table.attrs.get("generated")), _axes(ax)
    title = f"Annualised kEUR/MW{', exact' * bool(table.attrs.get('exact'))}.{held}"
    if len(varied) == 1:
        charts.draw_curves(ax, rows, varied[0])
        return _label(ax, title, "kEUR/MW a year", generated, [(colour(name), LABELS[name]) for name in chosen])
    market = headline_market(chosen).name
    charts.draw_heat_map(ax, rows[rows["market"] == market], *varied)
    ax.set_xlabel(varied[0])
    return _label(ax, f"{LABELS[market]}: {title}", varied[1], generated)
