"""The plots of prices and results in a notebook: the reports' drawings, on the caller's axes and in their style."""

from collections.abc import Sequence
from functools import singledispatch

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, Markets, colour, headline_market
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.names import choose
from revenue_index.prices.model import Prices
from revenue_index.report.benchmark import benchmark_title
from revenue_index.report.charts import day, series, sweep
from revenue_index.report.charts.benchmark import benchmark_keys, draw_gap_by_month, draw_gap_in_total
from revenue_index.report.charts.frame import series_keys
from revenue_index.report.charts.gain import draw_gain, gain_keys
from revenue_index.report.charts.pictures import GREY
from revenue_index.report.charts.scales import set_time_ticks
from revenue_index.report.contracts.chart import contract_keys, draw_years
from revenue_index.report.contracts.wording import title as replay_title
from revenue_index.report.own_backtest import backtest_title
from revenue_index.results.summary import ZoneSummary
from revenue_index.studies.benchmark.run import Benchmark
from revenue_index.studies.contracts.run import ContractReplay
from revenue_index.studies.explanation import Explanation
from revenue_index.studies.own_backtest.run import OwnBacktest

_TITLE_PAD_ABOVE_USES = 22  # points, which leave room for the names of the blocks' uses


@singledispatch
def plot(subject: object, ax: Axes | None, **choices: object) -> Axes:
    """Plot prices or a result. Each kind of subject registers its own function below."""
    raise TypeError(f"{type(subject).__name__} has no plot")


@plot.register
def _plot_result(result: Result, ax: Axes | None, kind: str, battery: str | None, markets: Markets) -> Axes:
    """Draw what `Result.plot` describes."""
    plots = {"monthly": _plot_months, "daily": _plot_days, "stages": _plot_stages}
    choose("kind", kind, tuple(plots))
    summary = ZoneSummary.from_result(result)
    (battery,) = choose("battery", battery or summary.lead_battery, summary.batteries)

    ax = plots[kind](summary, ax, battery, markets)
    set_time_ticks(ax)
    return ax


def _plot_months(summary: ZoneSummary, ax: Axes | None, battery: str, markets: Markets) -> Axes:
    chosen = choose("market", markets or summary.markets, summary.markets)
    months = summary.months(battery)[chosen] / 1000
    is_thin = summary.months(battery, "is_thin")

    ax = _given_or_new(ax)
    series.draw_months(ax, months, is_thin, summary.headline.name)
    _label_revenue(ax, summary, battery, "Revenue by month", "kEUR/MW a year", chosen)
    return ax


def _plot_days(summary: ZoneSummary, ax: Axes | None, battery: str, markets: Markets) -> Axes:
    chosen = choose("market", markets or _headline_or_first(summary, summary.markets), summary.markets)

    ax = _given_or_new(ax)
    for market in chosen:
        series.draw_days(ax, summary.values(battery, market), market)
    _label_revenue(ax, summary, battery, f"Daily revenue, with the {series.MEAN_DAYS}-day mean", "EUR/MW a day", chosen)
    return ax


def _plot_stages(summary: ZoneSummary, ax: Axes | None, battery: str, markets: Markets) -> Axes:
    offered = [market.name for market in summary.staged]
    if not offered:
        raise InputError(
            "no market of this result has stages.", "Compute the mix, or plot another kind.", code="no_stages"
        )
    chosen = choose("market", markets or _headline_or_first(summary, offered), offered)
    if len(chosen) > 1:
        remedy = f"Choose one of {', '.join(chosen)}."
        raise InputError("stages are drawn for one market at a time.", remedy, code="several_markets")
    market = MARKETS[chosen[0]]
    months, is_thin = series.stage_months(summary, battery, market)

    ax = _given_or_new(ax)
    series.draw_stages(ax, months, is_thin, market.name)
    _label_revenue(ax, summary, battery, f"{market.label} by stage", "kEUR/MW a year", list(months.columns))
    return ax


@plot.register
def _plot_prices(
    prices: Prices, ax: Axes | None, market: str | None, first_day: DayLike | None, last_day: DayLike | None
) -> Axes:
    """Draw what `Prices.plot` describes."""
    offered = [name for name in QUOTES if len(prices[name].days)]
    (market,) = choose("market", market or offered[:1], offered)

    all_days = prices[market].days
    first, last = calendar.to_bounds(first_day, last_day)
    days = all_days
    if first is not None:
        days = days[days >= first]
    if last is not None:
        days = days[days <= last]
    if not len(days):
        remedy = f"Choose among {calendar.describe_days(all_days)}."
        raise InputError(f"{market} has no prices on those days.", remedy, code="no_prices_to_plot")

    ax = _given_or_new(ax)
    lines = series.draw_price_steps(ax, prices[market].on(days), market)
    set_time_ticks(ax)
    _label(ax, f"{LABELS[market]} prices: {prices.zone}", QUOTES[market].unit, prices.generated)
    if len(lines) > 1:
        _add_legend(ax, [Patch(color=colour(market), label="positive"), Patch(color=GREY, label="negative")])
    return ax


@plot.register
def _plot_explanation(
    explanation: Explanation, ax: Axes | None, kind: str, battery: str | None, market: str | None
) -> Axes:
    """Draw what `Explanation.plot` describes."""
    result = explanation.result
    summary = ZoneSummary.from_result(result)
    choose("kind", kind, ("trades", "soc"))
    (battery,) = choose("battery", battery or summary.lead_battery, summary.batteries)
    traded = _choose_traded_series(result, summary, market)

    title = f"{LABELS[traded]}: {result.days[0]}, {battery}"
    if summary.exact:
        title += ", exact"

    ax = _given_or_new(ax)
    if kind == "trades":
        day.draw_trades(ax, result, battery, traded)
        _label(ax, f"{title}; △ buys, ▼ sells", "EUR/MWh", summary.generated)
    else:
        day.draw_state_of_charge(ax, result, battery, traded)
        _label(ax, title, "State of charge, %", summary.generated, _TITLE_PAD_ABOVE_USES)
    return ax


def _choose_traded_series(result: Result, summary: ZoneSummary, market: str | None) -> str:
    """Find the series to draw. A market with stages stands for the first of them that trades."""
    charted = day.charted_series(result)
    if not charted:
        remedy = "Explain a wholesale market or the mix."
        raise InputError("no market of this explanation trades.", remedy, code="no_trades")

    series_by_name: dict[str, str] = {}
    for name in charted:
        series_by_name.setdefault(SERIES[name].name, name)
        series_by_name[name] = name
    offered = list(series_by_name)
    chosen = choose("market", market or _headline_or_first(summary, offered), offered)
    return series_by_name[chosen[0]]


@plot.register
def _plot_benchmark(benchmark: Benchmark, ax: Axes | None, kind: str) -> Axes:
    """Draw what `Benchmark.plot` describes."""
    choose("kind", kind, ("monthly", "total"))

    ax = _given_or_new(ax)
    if kind == "total":
        draw_gap_in_total(ax, benchmark)
    else:
        draw_gap_by_month(ax, benchmark)
        _add_legend(ax, benchmark_keys(benchmark))
    _label(ax, benchmark_title(benchmark), "kEUR/MW", benchmark.prices.generated)
    return ax


@plot.register
def _plot_own_backtest(tested: OwnBacktest, ax: Axes | None) -> Axes:
    """Draw what `OwnBacktest.plot` describes."""
    ax = _given_or_new(ax)
    draw_gain(ax, tested)
    set_time_ticks(ax)
    _add_legend(ax, gain_keys(tested))
    _label(ax, f"{backtest_title(tested)}: the gain so far", "kEUR/MW", tested.prices.generated)
    return ax


@plot.register
def _plot_contracts(replay: ContractReplay, ax: Axes | None, battery: str | None) -> Axes:
    """Draw what `ContractReplay.plot` describes."""
    (battery,) = choose("battery", battery or next(iter(replay.histories)), replay.histories)

    ax = _given_or_new(ax)
    draw_years(ax, replay, battery)
    _add_legend(ax, contract_keys(replay))
    _label(ax, f"{replay_title(replay)}, {battery}", "kEUR/MW", replay.prices.generated)
    return ax


def plot_sweep(table: pd.DataFrame, markets: Markets = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot a sweep: a curve for each market over one varied setting, or one market's heat map over two.

    Parameters
    ----------
    table : DataFrame
        From `sweep`, or some of its rows. Any third setting, and the battery, stay at their first value. If only
        the battery differs, each gets a bar.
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
    expect(table, pd.DataFrame, "sweep(prices, vary)")
    has_columns = {"battery", "market", "eur_per_mw_year"} <= set(table.columns)
    if not has_columns or table["eur_per_mw_year"].isna().all():
        remedy = "Give what `sweep` returns, or some of its rows."
        raise InputError("this table has no values of a sweep.", remedy, code="not_a_sweep")

    chosen = choose("market", markets, table["market"].unique())
    shown = sweep.slice_sweep(table[table["market"].isin(chosen)])
    generated = bool(table.attrs.get("generated"))
    unit = "Annualised kEUR/MW, exact." if table.attrs.get("exact") else "Annualised kEUR/MW."
    title = " ".join([unit, *shown.held])

    ax = _given_or_new(ax)
    if shown.is_by_battery:
        sweep.draw_batteries(ax, shown.rows)
        _label(ax, title, "kEUR/MW a year", generated)
        _add_legend(ax, series_keys(chosen))
    elif len(shown.varied) == 1:
        sweep.draw_curves(ax, shown.rows, shown.varied[0])
        _label(ax, title, "kEUR/MW a year", generated)
        _add_legend(ax, series_keys(chosen))
    else:
        across, up = shown.varied
        market = headline_market(chosen).name
        sweep.draw_heat_map(ax, shown.rows_of(market), across, up)
        _label(ax, f"{LABELS[market]}: {title}", up, generated)
    return ax


def _headline_or_first(summary: ZoneSummary, offered: Sequence[str]) -> str:
    """Choose the market to draw when the caller names none."""
    headline = summary.headline.name
    return headline if headline in offered else offered[0]


def _given_or_new(ax: Axes | None) -> Axes:
    """Check the caller's axes, or make a new figure that the notebook will show."""
    if ax is not None:
        expect(ax, Axes, "matplotlib.pyplot.subplots()")
        return ax

    from matplotlib import pyplot  # a caller with axes of their own never needs pyplot

    new_axes = pyplot.figure(figsize=(9, 3.6), layout="constrained").add_subplot()
    new_axes.spines[["top", "right"]].set_visible(False)
    return new_axes


def _label_revenue(ax: Axes, summary: ZoneSummary, battery: str, subject: str, unit: str, shown: list[str]) -> None:
    """Label a plot of a battery's revenue, with a legend of the series that it shows."""
    title = f"{subject}: {summary.zone}, {battery}"
    if summary.exact:
        title += ", exact"
    _label(ax, title, unit, summary.generated)
    _add_legend(ax, series_keys(shown))


def _label(ax: Axes, title: str, unit: str, generated: bool, title_pad: float | None = None) -> None:
    """Give the axes their title and their unit. A battery may be called $x$, so no text is read as a formula."""
    if generated:
        title += " (generated prices)"
    ax.set_title(title, loc="left", fontsize="medium", pad=title_pad, parse_math=False)
    ax.set_ylabel(unit, parse_math=False)


def _add_legend(ax: Axes, keys: Sequence[Artist]) -> None:
    """Put a legend to the right of the axes."""
    ax.legend(handles=keys, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
