"""Short tables and plots for notebooks. The plots use the report's chart code, on the caller's own axes."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, Markets, colour, column_name, headline_market
from revenue_index.errors import InputError, counted, expect
from revenue_index.index.result import Result
from revenue_index.names import GENERATED_NOTICE, choose
from revenue_index.prices.model import Prices, local_times
from revenue_index.report import wording
from revenue_index.results.summary import ZoneSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from revenue_index.results.ranking import Ranking
    from revenue_index.studies.benchmark.run import Benchmark
    from revenue_index.studies.explanation import Explanation

_MOST_NOTES, _MOST_COLUMNS, _MOST_ROWS = 5, 10, 30
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}


def _html(title: str, generated: bool, table: pd.DataFrame, notes: Iterable[str], decimals: int = 1) -> str:
    """Return a title, a table and a few notes as HTML, in which all text is escaped."""
    notes = list(notes)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"And {len(notes) - _MOST_NOTES} more; see `warnings`."]
    cells = table.rename_axis(index=None, columns=None).to_html(
        float_format=f"{{:,.{decimals}f}}".format, na_rep="–", max_cols=_MOST_COLUMNS, max_rows=_MOST_ROWS, border=0
    )
    heading = escape(f"{title}. {GENERATED_NOTICE}" if generated else title)
    return f"<div><b>{heading}</b>{cells}{'<br>'.join(f'<small>{escape(note)}</small>' for note in notes)}</div>"


def result_html(result: Result) -> str:
    """Return each market's annualised revenue by battery, with its days."""
    summary = ZoneSummary.from_result(result)
    figures = {
        LABELS[market]: [summary.figure(name, market) for name in summary.batteries] for market in summary.markets
    }
    rows = [[*(each.eur_per_mw_year / 1000 for each in own), own[0].days] for own in figures.values()]
    backtest = summary.backtest(summary.lead_battery)
    notes = [*([f"{summary.lead_battery}: {wording.backtest_line(backtest)}"] if backtest else []), *summary.caveats]
    if backtest and backtest.figure.is_thin:
        notes.insert(1, f"* {wording.thin_words(summary.span_days)}.")
    title = f"{result.prices.bidding_zone.title}, {summary.span}: kEUR/MW a year"
    title += "" if result.settings.ageing else ", without the ageing hurdle"
    table = pd.DataFrame(rows, list(figures), [*summary.batteries, "days"])
    return _html(title, summary.generated, table, dict.fromkeys([*notes, *result.warnings]))


def ranking_html(ranking: "Ranking") -> str:
    """Return the lead battery's annualised revenue by zone, over the days that the zones have in common."""
    battery = ranking.lead_battery
    ranked = ranking.ranked(battery)
    columns = {
        f"{LABELS[name]}, {counted(each.days, 'day')}{'*' * each.is_thin}": each.eur_per_mw_year
        for name, each in ranked.items()
    }
    notes = [wording.THIN_RANKING] * any(each.is_thin for each in ranked.values())
    notes += [*ranking.caveats(list(ranked)), *ranking.unlike_notes(battery, list(ranked))]
    table = pd.DataFrame(columns, ranking.order(battery), dtype=float) / 1000
    return _html(f"Zones ranked, {battery}: kEUR/MW a year over their common days", ranking.generated, table, notes)


def prices_html(prices: Prices) -> str:
    """Return each market's complete days, its span and its mean price."""
    rows = {
        f"{LABELS[name]} ({name})": {
            "days": len(each.days),
            "first day": str(each.days[0]),
            "last day": str(each.days[-1]),
            "missing days": int((each.days[-1] - each.days[0]).astype(int)) + 1 - len(each.days),
            "mean": float(np.ma.average(np.ma.masked_invalid(each.values), axis=0, weights=each.hours).mean()),
            "unit": QUOTES[name].unit,
        }
        for name, each in prices.markets.items()
        if len(each.days)
    }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return _html(f"Prices of {prices.bidding_zone.title}", prices.generated, table, prices.warnings)


def explanation_html(explained: "Explanation") -> str:
    """Return the day's value in each series, by battery."""
    summary = ZoneSummary.from_result(explained.result)
    values = summary.daily.drop(columns="day").set_index("battery").T.dropna(how="all")
    table = values.rename(index={column_name(series): label for series, label in LABELS.items()})
    tables = [name for name, value in vars(explained).items() if isinstance(value, pd.DataFrame) and len(value)]
    title = f"{explained.result.prices.bidding_zone.title}, {explained.result.days[0]}: EUR/MW"
    return _html(title, summary.generated, table, [*summary.caveats, f"Its tables are {', '.join(tables)}."], 2)


def benchmark_html(benchmark: "Benchmark") -> str:
    """Return the months and their total."""
    from revenue_index.report.benchmark import benchmark_caveats, benchmark_title, verdict

    months = benchmark.monthly.set_index("month")
    table = pd.concat([months, benchmark.total[months.columns].to_frame("total").T]).astype({"days": int})
    table = table.assign(capture=100 * table["capture"]).rename(columns={"capture": "capture, %"})
    table = table.rename(columns=lambda name: name.removesuffix("_eur_per_mw").replace("_", " "))
    notes = [verdict(benchmark), *benchmark_caveats(benchmark), *benchmark.warnings]
    return _html(f"{benchmark_title(benchmark)}, in EUR/MW", benchmark.prices.generated, table, notes, 0)


def _axes(ax: "Axes | None") -> "Axes":
    """Return the caller's axes, or those of a new figure."""
    from matplotlib.axes import Axes

    if ax is not None:
        expect(ax, Axes, "matplotlib.pyplot.subplots()")
        return ax
    from matplotlib import pyplot

    panel: Axes = pyplot.subplots(figsize=(9, 3.6), layout="constrained")[1]
    panel.spines[["top", "right"]].set_visible(False)
    return panel


def _label(ax: "Axes", title: str, unit: str, generated: bool, keys: Iterable[tuple[str, str]] = ()) -> "Axes":
    """Give the axes their title, their unit and a legend of colours with labels, and return them."""
    from matplotlib.patches import Patch

    ax.set_title("")
    # Without `parse_math`, a battery may be called $x$.
    ax.set_title(title + " (generated prices)" * generated, loc="left", parse_math=False, fontsize="medium")
    ax.set_ylabel(unit)
    if handles := [Patch(color=shade, label=label) for shade, label in keys]:
        ax.legend(handles=handles, **_LEGEND)
    return ax


def plot_result(result: Result, kind: str, battery: str | None, markets: Markets, ax: "Axes | None") -> "Axes":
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


def plot_prices(
    prices: Prices, market: str | None, first_day: DayLike | None, last_day: DayLike | None, ax: "Axes | None"
) -> "Axes":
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


def plot_explanation(
    explained: "Explanation", kind: str, battery: str | None, market: str | None, ax: "Axes | None"
) -> "Axes":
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


def plot_benchmark(benchmark: "Benchmark", kind: str, ax: "Axes | None") -> "Axes":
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


def plot_sweep(table: pd.DataFrame, markets: Markets = None, *, ax: "Axes | None" = None) -> "Axes":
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
