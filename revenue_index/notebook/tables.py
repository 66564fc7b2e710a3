"""The short HTML tables with which prices and results show themselves in a notebook."""

from collections.abc import Iterable
from functools import singledispatch
from html import escape

import numpy as np
import pandas as pd

from revenue_index.catalogue import LABELS, QUOTES, column_name
from revenue_index.errors import counted
from revenue_index.index.result import Result
from revenue_index.names import GENERATED_NOTICE
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.report import ranking_words, wording
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from revenue_index.studies.benchmark.run import Benchmark
from revenue_index.studies.contracts.run import ContractReplay
from revenue_index.studies.explanation import Explanation
from revenue_index.studies.own_backtest.run import OwnBacktest
from revenue_index.studies.own_backtest.tables import ALL_YEARS

_MOST_NOTES = 5
_MOST_COLUMNS = 10
_MOST_ROWS = 30


@singledispatch
def to_html(subject: object) -> str:
    """Describe prices or a result in a short table. Each kind of subject registers its own function below."""
    raise TypeError(f"{type(subject).__name__} has no table")


@to_html.register
def _result_html(result: Result) -> str:
    """Show each market's annualised revenue by battery, with its days."""
    summary = ZoneSummary.from_result(result)

    rows = {}
    for market in summary.markets:
        figures = [summary.figure(battery, market) for battery in summary.batteries]
        keur_per_mw_year = [figure.eur_per_mw_year / 1000 for figure in figures]
        rows[LABELS[market]] = [*keur_per_mw_year, figures[0].days]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*summary.batteries, "days"])

    title = f"{result.prices.bidding_zone.title}, {summary.span}: kEUR/MW a year"
    if not result.settings.ageing:
        title += ", without the ageing hurdle"

    notes = [*_backtest_notes(summary), *summary.caveats, *result.warnings]
    distinct_notes = dict.fromkeys(notes)
    return _html(title, summary.generated, table, distinct_notes)


def _backtest_notes(summary: ZoneSummary) -> list[str]:
    """Say what the lead battery earned in the backtest, if there is one."""
    backtest = summary.backtest(summary.lead_battery)
    if backtest is None:
        return []

    notes = [f"{summary.lead_battery}: {wording.backtest_line(backtest)}"]
    if backtest.figure.is_thin:
        notes.append(f"* {wording.thin_words(summary.span_days)}.")
    return notes


@to_html.register
def _ranking_html(ranking: Ranking) -> str:
    """Show the lead battery's annualised revenue by zone, over the ranking's period."""
    battery = ranking.lead_battery
    by_market = ranking.ranked(battery)
    markets = list(by_market)

    columns = {}
    for market, ranked in by_market.items():
        heading = f"{LABELS[market]}, {counted(ranked.days, 'day')}"
        columns[heading] = {
            zone: f"{eur / 1000:,.1f}{ranking_words.marks(ranked, zone)}"
            for zone, eur in ranked.eur_per_mw_year.items()
        }
    table = pd.DataFrame(columns, index=ranking.order(battery))

    notes = ranking_words.table_notes(ranking, by_market)
    notes += [*ranking.caveats(markets), *ranking.unlike_notes(battery, markets)]
    title = f"Zones ranked, {battery}: kEUR/MW a year over {ranking.period.words}"
    return _html(title, ranking.generated, table, notes, most_notes=len(notes))


@to_html.register
def _prices_html(prices: Prices) -> str:
    """Show each market's complete days, its span and its mean price."""
    rows = {}
    for market, market_prices in prices.markets.items():
        if len(market_prices.days):
            rows[f"{LABELS[market]} ({market})"] = _prices_row(market, market_prices)
    table = pd.DataFrame.from_dict(rows, orient="index")
    return _html(f"Prices of {prices.bidding_zone.title}", prices.generated, table, prices.warnings)


def _prices_row(market: str, prices: MarketPrices) -> dict[str, object]:
    """Describe one market's prices. The mean weighs each product by its length."""
    first_day = prices.days[0]
    last_day = prices.days[-1]
    span_days = int((last_day - first_day).astype(int)) + 1
    mean_by_direction = np.ma.average(np.ma.masked_invalid(prices.values), axis=0, weights=prices.hours)
    return {
        "days": len(prices.days),
        "first day": str(first_day),
        "last day": str(last_day),
        "missing days": span_days - len(prices.days),
        "mean": float(mean_by_direction.mean()),
        "unit": QUOTES[market].unit,
    }


@to_html.register
def _explanation_html(explanation: Explanation) -> str:
    """Show the day's value in each series, by battery."""
    result = explanation.result
    summary = ZoneSummary.from_result(result)

    by_battery = summary.daily.drop(columns="day").set_index("battery")
    labels = {column_name(series): label for series, label in LABELS.items()}
    table = by_battery.T.dropna(how="all").rename(index=labels)

    filled = [name for name, value in vars(explanation).items() if isinstance(value, pd.DataFrame) and len(value)]
    notes = [*summary.caveats, f"Its tables are {', '.join(filled)}."]
    title = f"{result.prices.bidding_zone.title}, {result.days[0]}: EUR/MW"
    return _html(title, summary.generated, table, notes, decimals=2)


@to_html.register
def _benchmark_html(benchmark: Benchmark) -> str:
    """Show the months and their total."""
    # Imported here, so that the other tables do not wait for matplotlib.
    from revenue_index.report.benchmark import benchmark_caveats, benchmark_title, verdict

    months = benchmark.monthly.set_index("month")
    total = benchmark.total[months.columns].to_frame("total").T
    table = pd.concat([months, total]).astype({"days": int})
    table["capture"] = 100 * table["capture"]
    table = table.rename(columns={"capture": "capture, %"})
    table = table.rename(columns=lambda name: name.removesuffix("_eur_per_mw").replace("_", " "))

    title = f"{benchmark_title(benchmark)}, in EUR/MW"
    notes = [verdict(benchmark), *benchmark_caveats(benchmark), *benchmark.warnings]
    return _html(title, benchmark.prices.generated, table, notes, decimals=0)


@to_html.register
def _contracts_html(replay: ContractReplay) -> str:
    """Show each contract's annualised mean and its worst periods."""
    # Imported here, so that the other tables do not wait for matplotlib.
    from revenue_index.report.contracts import wording as replay_wording

    headings = {
        "eur_per_mw_year": "annualised mean",
        "worst_quarter_eur_per_mw": "worst quarter",
        "worst_twelve_months_eur_per_mw": "worst twelve months",
    }
    summary = replay.summary.set_index(replay.summary["battery"] + ", " + replay.summary["contract"])
    table = summary[list(headings)].rename(columns=headings) / 1000

    notes = [replay_wording.history_sentence(replay), replay_wording.asset_sentence(replay), *replay.warnings]
    return _html(f"{replay_wording.title(replay)}, in kEUR/MW", replay.prices.generated, table, notes)


@to_html.register
def _own_backtest_html(tested: OwnBacktest) -> str:
    """Show each battery's annualised revenue under the three strategies, with the verdicts."""
    # Imported here, so that the other tables do not wait for matplotlib.
    from revenue_index.report.own_backtest import backtest_caveats, backtest_title, doubt_notes, verdicts

    all_years = tested.yearly[tested.yearly["year"] == ALL_YEARS]
    table = all_years.pivot_table("eur_per_mw_year", "battery", "strategy", sort=False) / 1000
    table["days"] = all_years["days"].iloc[0]

    title = f"{backtest_title(tested)}: kEUR/MW a year"
    notes = [*doubt_notes(tested), *verdicts(tested).values(), *tested.warnings, *backtest_caveats(tested)]
    return _html(title, tested.prices.generated, table, notes)


def _html(
    title: str,
    generated: bool,
    table: pd.DataFrame,
    notes: Iterable[str],
    decimals: int = 1,
    most_notes: int = _MOST_NOTES,
) -> str:
    """Join a title, a table and the first few notes into HTML, in which all text is escaped."""
    if generated:
        title = f"{title}. {GENERATED_NOTICE}"

    cells = table.rename_axis(index=None, columns=None).to_html(
        float_format=lambda number: f"{number:,.{decimals}f}",
        na_rep="–",
        max_cols=_MOST_COLUMNS,
        max_rows=_MOST_ROWS,
        border=0,
    )

    notes = list(notes)
    shown_notes = notes[:most_notes]
    if len(notes) > most_notes:
        shown_notes.append(f"And {len(notes) - most_notes} more; see `warnings`.")
    small_print = "<br>".join(f"<small>{escape(note)}</small>" for note in shown_notes)

    return f"<div><b>{escape(title)}</b>{cells}{small_print}</div>"
