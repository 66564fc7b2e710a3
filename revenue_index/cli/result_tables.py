"""The results of the commands, as tables on the terminal."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import typer

from revenue_index.catalogue import MARKETS, STAGES, with_stages
from revenue_index.cli.terminal import Row, figure, percent, print_notes, print_table, say, sentence, thousands, titled
from revenue_index.errors import counted
from revenue_index.zones import ZONES

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.results.ranking import Ranking
    from revenue_index.results.summary import ZoneSummary
    from revenue_index.verification.verify import Verification

_MOST_FAILURES = 10
_MOST_SWEEP_ROWS = 30


def print_caveats(prices: Prices, markets: list[str], settings: Settings, exact: bool = False) -> None:
    """Print the assumptions behind the figures of these markets."""
    from revenue_index.results.caveats import caveats

    print_notes(caveats(prices, markets, settings, exact))


def _starred_if_thin(eur: float | None, is_thin: bool) -> str:
    """Format an amount in thousands, with a star if it rests on few days. A space keeps the others aligned."""
    return thousands(eur) + ("*" if is_thin else " ")


def print_ranking(ranking: Ranking) -> None:
    """Print how the zones rank in each market for the lead battery, and where they are not comparable."""
    battery = ranking.lead_battery
    _print_ranked_markets(ranking, battery)

    markets = [market for market in MARKETS if ranking.zones_with(battery, market)]
    ranked_markets = ranking.ranked(battery)
    for market in markets:
        if market not in ranked_markets:
            _print_market_of_one_zone(ranking, battery, market)

    print_notes(ranking.caveats(markets))
    print_notes(ranking.unlike_notes(battery, markets))


def _print_ranked_markets(ranking: Ranking, battery: str) -> None:
    from revenue_index.report import ranking_words

    by_market = ranking.ranked(battery)
    rows = []
    for zone in ranking.order(battery):
        row = [zone, ZONES[zone].label]
        for ranked in by_market.values():
            eur = ranked.eur_per_mw_year.get(zone)
            marks = "" if eur is None else ranking_words.marks(ranked, zone)
            row.append(thousands(eur) + marks.ljust(1))  # a space keeps unmarked figures aligned
        rows.append(row)
    shared_days = [f"{ranked.days:,} " for ranked in by_market.values()]
    rows.append(["days", "in common", *shared_days])

    title = f"Zones ranked, {battery}: annualised kEUR/MW over {ranking.period.words}"
    print_table(titled(title, ranking.generated), ["zone", "area", *by_market], rows, left=(0, 1))
    typer.echo()
    print_notes(ranking_words.table_notes(ranking, by_market))


def _print_market_of_one_zone(ranking: Ranking, battery: str, market: str) -> None:
    from revenue_index.results.summary import annualised

    (zone,) = ranking.zones_with(battery, market)
    days, eur_per_mw = ranking.period.select(*ranking.zones[zone].known[battery, market])
    if len(days):
        amount = thousands(annualised(eur_per_mw))
        print_notes([f"Only {zone} has {market}: {amount} over {counted(len(days), 'day')} of this period."])
    else:
        print_notes([f"Only {zone} has {market}, but not in this period."])


def print_index(result: Result) -> None:
    """Print the headline with the backtest and the caveats, and then each market's annualised revenue."""
    from revenue_index.config.battery import standard_batteries
    from revenue_index.index.assumptions import between_batteries
    from revenue_index.results.summary import ZoneSummary

    summary = ZoneSummary.from_result(result)
    _print_headline(summary)
    print_notes(summary.caveats)
    _print_annualised_revenue(summary, result)
    if result.settings.batteries != standard_batteries():  # whoever chooses batteries means to compare them
        print_notes(map(str, between_batteries(result)))


def _print_headline(summary: ZoneSummary) -> None:
    from revenue_index.report.wording import backtest_line

    battery = summary.lead_battery
    revenue = summary.figure(battery, summary.headline.name)
    days = counted(revenue.days, "day")
    if revenue.is_thin:
        days += f" of {summary.span_days:,}"

    subject = f"{ZONES[summary.zone].label}, {summary.headline.label}, {battery}"
    headline = f"{subject}: {thousands(revenue.eur_per_mw_year)} kEUR/MW a year, from {days}"
    typer.secho(sentence(headline, summary.generated), bold=True)
    if backtest := summary.backtest(battery):
        typer.secho(backtest_line(backtest), bold=True)


def _print_annualised_revenue(summary: ZoneSummary, result: Result) -> None:
    from revenue_index.report.wording import thin_words

    rows: list[Row] = []
    has_thin_row = False
    for series in with_stages(result.markets):
        revenues = [summary.figure(battery, series) for battery in summary.batteries]
        cells = [_starred_if_thin(revenue.eur_per_mw_year, revenue.is_thin) for revenue in revenues]
        days = revenues[0].days
        has_thin_row |= revenues[0].is_thin
        if series not in STAGES:
            span = _covered_span(summary, series) if days else "no prices"
            rows.append([series, *cells, days, span])
        elif days:
            rows.append([f"  {series}", *cells, days, ""])

    title = "Annualised revenue in kEUR/MW"
    if summary.exact:
        title += ", exact"
    if not result.settings.ageing:
        title += ", without the ageing hurdle"
    headings = ["market", *summary.batteries, "days", "span"]
    print_table(titled(title, summary.generated), headings, rows, left=(0, len(headings) - 1))
    if has_thin_row:
        print_notes([f"* {thin_words(summary.span_days)}, so it may not compare with the rest."])


def _covered_span(summary: ZoneSummary, series: str) -> str:
    first_day, last_day = summary.covered(series)
    return f"{first_day:%Y-%m-%d} to {last_day:%Y-%m-%d}"


def print_shares_of_optimum(verification: Verification, generated: bool = False) -> None:
    """Print how much of the optimum each battery reaches in each market."""
    summary = verification.summary
    if summary.empty:
        return

    rows = []
    for market, batteries in summary.groupby("market", sort=False):
        shares = [percent(share) for share in batteries["share_of_optimum"]]
        rows.append([market, *shares, batteries["days"].max()])
    title = titled("Share of the optimum, in revenue less ageing", generated)
    print_table(title, ["market", *summary["battery"].unique(), "days"], rows)


def print_worst_days(verification: Verification) -> None:
    """Print the days on which the greedy result falls furthest short of the optimum."""
    days = verification.worst_days()
    if not days.empty:
        headings = ["day", "battery", "market", "greedy", "optimum", "short by"]
        print_table("The worst days, in EUR", headings, days.to_numpy(), left=(0, 1, 2))


def print_audit(verification: Verification) -> None:
    """Print that the audit passed, or else the first checks that failed."""
    if verification.passed:
        say("\nEvery schedule and value passed the audit, and none beats the optimum.")
        return

    failures = verification.failures
    rows = [[*names, f"{excess:.6g}"] for *names, excess in failures.head(_MOST_FAILURES).to_numpy()]
    print_table("Failed checks", list(failures.columns), rows, left=(0, 1, 2, 3))
    say(f"error: {counted(len(failures), 'check')} failed. Do not use these values, and report the fault.")


def print_capture(capture: pd.DataFrame) -> None:
    """Print the capture rates by market and year."""
    rows = [
        [market, str(year), *batteries["capture_rate"], batteries["days"].max()]
        for (market, year), batteries in capture.groupby(["market", "year"], sort=False)
    ]
    title = "Capture rate: the share of the index that is earned without hindsight"
    print_table(title, ["market", "year", *capture["battery"].unique(), "days"], rows, left=(0, 1))


def print_sweep(table: pd.DataFrame) -> None:
    """Print a sweep's first combinations, and those that are impossible."""
    setting_names = list(table.columns[: table.columns.get_loc("market")])
    _print_first_combinations(table, setting_names)
    print_notes(table.attrs["notes"])
    _print_connection_costs(table, setting_names)
    _print_impossible_combinations(table, setting_names)


def _print_first_combinations(table: pd.DataFrame, setting_names: list[str]) -> None:
    from revenue_index.studies.sweeps.run import HURDLE_COLUMN

    hurdle_moves = table[HURDLE_COLUMN].nunique() > 1 and "ageing_eur_per_mwh" not in setting_names
    hurdle_headings = ["hurdle in EUR/MWh"] if hurdle_moves else []

    # Each combination has one row for each market, and those rows follow each other.
    markets = list(table["market"].unique())
    combination_count = len(table) // len(markets)

    rows = []
    for number in range(min(combination_count, _MOST_SWEEP_ROWS)):
        combination = table.iloc[number * len(markets) : (number + 1) * len(markets)]
        revenues = [thousands(eur) for eur in combination["eur_per_mw_year"].to_numpy()]
        hurdles = [figure(combination[HURDLE_COLUMN].max(), 2) for _ in hurdle_headings]
        rows.append([*_setting_cells(combination.iloc[0], setting_names), *revenues, *hurdles])
    blanks = [""] * (len(setting_names) - 1)
    days_by_market = table.groupby("market", sort=False)["days"].max()
    rows.append(["days", *blanks, *days_by_market, *("" for _ in hurdle_headings)])

    title = "Annualised revenue in kEUR/MW"
    if combination_count > _MOST_SWEEP_ROWS:
        title += f", the first {_MOST_SWEEP_ROWS} of {combination_count:,} combinations"
    print_table(title, [*setting_names, *markets, *hurdle_headings], rows)


def _print_connection_costs(table: pd.DataFrame, setting_names: list[str]) -> None:
    """Print both ends of what the first combinations' connections cost, or else how to get them."""
    from revenue_index.studies.sweeps.run import COST_COLUMNS

    if note := table.attrs.get("connection_note"):
        print_notes(["", note])
    if COST_COLUMNS[0] not in table:
        return

    with_costs = table.dropna(subset=COST_COLUMNS).head(_MOST_SWEEP_ROWS)
    rows = [
        [*_setting_cells(row, setting_names), *map(thousands, row[COST_COLUMNS])] for _, row in with_costs.iterrows()
    ]
    title = "What the connection costs the mix after ageing, in kEUR/MW a year"
    print_table(title, [*setting_names, "aFRR both ways", "up and down apart"], rows)


def _print_impossible_combinations(table: pd.DataFrame, setting_names: list[str]) -> None:
    impossible = table[table["problem"] != ""].drop_duplicates(setting_names)
    if impossible.empty:
        return

    first_ones = impossible.head(_MOST_FAILURES)
    rows = [[*_setting_cells(row, setting_names), row["problem"]] for _, row in first_ones.iterrows()]
    title = f"Impossible: {counted(len(impossible), 'combination')}"
    print_table(title, [*setting_names, "why"], rows, left=(0, len(setting_names)))


def _setting_cells(row: pd.Series, setting_names: list[str]) -> list[str]:
    return [f"{value:g}" if isinstance(value, float) else str(value) for value in row[setting_names]]


def print_comparison(comparison: pd.DataFrame) -> None:
    """Print each battery's table of models, what they assume, and what the stack leaves behind."""
    days = counted(comparison["days"].iloc[0], "day")
    for battery, models in comparison.groupby("battery", sort=False):
        figures = models[["model", "eur_per_mw_year", "net_eur_per_mw_year", "cycles_used_per_day"]].to_numpy()
        rows = [[model, thousands(revenue), thousands(net), cycles] for model, revenue, net, cycles in figures]
        title = f"{battery}: annualised kEUR/MW over the same {days}"
        print_table(title, ["model", "revenue", "less ageing", "cycles a day"], rows)
        if reasons := comparison.attrs["left_out"].get(battery):
            print_table(f"Left out for {battery}", ["model", "why"], reasons.items(), left=(0, 1))

    if notes := comparison.attrs["notes"]:
        print_notes(["", *notes])
    print_table("Assumptions", ["model", "assumes"], comparison.attrs["assumptions"].items(), left=(0, 1))
    _print_left_behind(comparison)


def _print_left_behind(comparison: pd.DataFrame) -> None:
    from revenue_index.studies.comparison import left_behind

    rows = []
    for battery, (fixed_eur, free_eur, with_fcr_eur) in left_behind(comparison).iterrows():
        amounts = [thousands(eur) for eur in (fixed_eur, free_eur, free_eur - fixed_eur)]
        share = 1 - fixed_eur / free_eur if free_eur > 0 else math.nan
        rows.append([battery, *amounts, percent(share), thousands(with_fcr_eur)])
    if rows:
        headings = ["battery", "fixed shares", "free shares", "left behind", "share", "free, with FCR"]
        print_table("What the stack's fixed shares leave behind, in kEUR/MW a year less ageing", headings, rows)
