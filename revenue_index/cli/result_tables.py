"""The results of the commands, as tables on the terminal."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import typer

from revenue_index.catalogue import MARKETS, STAGES, with_stages
from revenue_index.cli.terminal import Row, percent, print_notes, print_table, say, thousands, titled
from revenue_index.errors import counted
from revenue_index.zones import ZONES

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.results.ranking import Ranked, Ranking
    from revenue_index.verification.verify import Verification

_MOST_FAILURES = 10
_MOST_SWEEP_ROWS = 30


def print_caveats(prices: Prices, markets: list[str], settings: Settings, exact: bool = False) -> None:
    """Print what the figures of these markets rest on."""
    from revenue_index.results.summary import caveats

    print_notes(caveats(prices.zone, markets, settings, prices.generated, exact))


def print_ranking(ranking: Ranking) -> None:
    """Print the lead battery's ranking in each market, and what is not alike."""
    from revenue_index.report.wording import THIN_RANKING

    battery = ranking.lead_battery
    ranked = ranking.ranked(battery)

    def cell(zone: str, each: Ranked) -> str:
        eur = each.eur_per_mw_year.get(zone)
        return thousands(eur) + ("*" if each.is_thin and eur is not None else " ")

    order = ranking.order(battery)
    rows = [[zone, ZONES[zone].label, *(cell(zone, each) for each in ranked.values())] for zone in order]
    rows.append(["days", "in common", *(f"{each.days:,} " for each in ranked.values())])
    title = f"Zones ranked, {battery}: annualised kEUR/MW over the days that they have in common"
    print_table(titled(title, ranking.generated), ["zone", "area", *ranked], rows, (0, 1))
    print_notes(["", *[THIN_RANKING] * any(each.is_thin for each in ranked.values())])
    markets = [market for market in MARKETS if ranking.zones_with(battery, market)]
    for market in [market for market in markets if market not in ranked]:
        (zone,) = ranking.zones_with(battery, market)
        own = ranking.zones[zone].figure(battery, market)
        print_notes([f"Only {zone} has {market}: {thousands(own.eur_per_mw_year)} over {counted(own.days, 'day')}."])
    print_notes([*ranking.caveats(markets), *ranking.unlike_notes(battery, markets)])


def print_index(result: Result) -> None:
    """Print the headline with the backtest and the caveats, and then each market's annualised revenue."""
    from revenue_index.report import wording
    from revenue_index.results.summary import ZoneSummary

    summary = ZoneSummary.from_result(result)
    lead, batteries = summary.lead_battery, summary.batteries
    headline = summary.figure(lead, summary.headline.name)
    answer = f"{ZONES[summary.zone].label}, {summary.headline.label}, {lead}: "
    answer += f"{thousands(headline.eur_per_mw_year)} kEUR/MW a year, from {counted(headline.days, 'day')}"
    answer += f" of {summary.span_days:,}" * headline.is_thin
    typer.secho(titled(answer, summary.generated).rstrip(".") + ".", bold=True)
    if backtest := summary.backtest(lead):
        typer.secho(wording.backtest_line(backtest), bold=True)
    print_notes(summary.caveats)
    rows: list[Row] = []
    is_marked = False
    for series in with_stages(result.markets):
        first, *_ = figures = [summary.figure(name, series) for name in batteries]
        cells = [thousands(each.eur_per_mw_year) + ("*" if each.is_thin else " ") for each in figures]
        is_marked |= first.is_thin
        if series not in STAGES:
            span = "{:%Y-%m-%d} to {:%Y-%m-%d}".format(*summary.covered(series)) if first.days else "no prices"
            rows.append([series, *cells, first.days, span])
        elif first.days:
            rows.append([f"  {series}", *cells, first.days, ""])
    title = "Annualised revenue in kEUR/MW" + ", exact" * summary.exact
    title += "" if result.settings.ageing else ", without the ageing hurdle"
    print_table(titled(title, summary.generated), ["market", *batteries, "days", "span"], rows, (0, len(batteries) + 2))
    if is_marked:
        print_notes([f"* {wording.thin_words(summary.span_days)}, so it may not compare with the rest."])


def print_verification(verification: Verification, generated: bool = False, worst: bool = True) -> None:
    """Print the shares of the optimum, the worst days, and the audit's verdict."""
    if len(summary := verification.summary):
        groups = summary.groupby("market", sort=False)
        rows = [[market, *map(percent, own["share_of_optimum"]), own["days"].max()] for market, own in groups]
        title = titled("Share of the optimum, in revenue less ageing", generated)
        print_table(title, ["market", *summary["battery"].unique(), "days"], rows)
    if worst and len(days := verification.worst_days()):
        headings = ["day", "battery", "market", "greedy", "optimum", "short by"]
        print_table("The worst days, in EUR", headings, days.to_numpy(), (0, 1, 2))
    if verification.passed:
        say("\nEvery schedule and value passed the audit, and none beats the optimum.")
        return
    failures = verification.failures
    rows = [[*names, f"{excess:.6g}"] for *names, excess in failures.head(_MOST_FAILURES).to_numpy()]
    print_table("Failed checks", list(failures.columns), rows, (0, 1, 2, 3))
    say(f"error: {counted(len(failures), 'check')} failed. Do not use these values, and report the fault.")


def print_capture(capture: pd.DataFrame) -> None:
    """Print the capture rates by market and year."""
    groups = capture.groupby(["market", "year"], sort=False)
    rows = [[market, str(year), *own["capture_rate"], own["days"].max()] for (market, year), own in groups]
    title = "Capture rate: the share of the perfect-foresight revenue"
    print_table(title, ["market", "year", *capture["battery"].unique(), "days"], rows, (0, 1))


def print_sweep(table: pd.DataFrame) -> None:
    """Print a sweep's first combinations, and those that are impossible."""
    names = list(table.columns[: table.columns.get_loc("market")])
    markets = list(table["market"].unique())
    count = len(table) // len(markets)
    values = table["eur_per_mw_year"].to_numpy().reshape(count, len(markets))

    def settings(row: int) -> list[str]:
        return [f"{value:g}" if isinstance(value, float) else str(value) for value in table.iloc[row][names]]

    rows = [[*settings(i * len(markets)), *map(thousands, values[i])] for i in range(min(count, _MOST_SWEEP_ROWS))]
    rows.append(["days", *[""] * (len(names) - 1), *table.groupby("market", sort=False)["days"].max()])
    more = f", the first {_MOST_SWEEP_ROWS} of {count:,} combinations" if count > _MOST_SWEEP_ROWS else ""
    print_table(f"Annualised revenue in kEUR/MW{more}", [*names, *markets], rows)
    impossible = table[table["problem"] != ""].drop_duplicates(names)
    if len(impossible):
        rows = [[*settings(row), table["problem"].iloc[row]] for row in impossible.index[:_MOST_FAILURES]]
        print_table(f"Impossible: {counted(len(impossible), 'combination')}", [*names, "why"], rows, (0, len(names)))


def print_comparison(comparison: pd.DataFrame) -> None:
    """Print each battery's table of models, what they assume, and what the stack leaves behind."""
    from revenue_index.studies.comparison import left_behind

    days, notes = counted(comparison["days"].iloc[0], "day"), comparison.attrs["notes"]
    for battery, group in comparison.groupby("battery", sort=False):
        figures = group[["model", "eur_per_mw_year", "net_eur_per_mw_year", "cycles_used_per_day"]].to_numpy()
        rows = [[model, thousands(revenue), thousands(net), cycles] for model, revenue, net, cycles in figures]
        title = f"{battery}: annualised kEUR/MW over the same {days}"
        print_table(title, ["model", "revenue", "less ageing", "cycles a day"], rows)
        if reasons := comparison.attrs["left_out"].get(battery):
            print_table(f"Left out for {battery}", ["model", "why"], reasons.items(), (0, 1))
    print_notes(["", *notes] if notes else [])
    # In the file, a market's caveat stands in its row. Here it is among the notes.
    assumptions = dict(zip(comparison["model"], comparison["assumptions"], strict=True))
    rows = [[model, reduce(str.removesuffix, notes, text)] for model, text in assumptions.items()]
    print_table("Assumptions", ["model", "assumes"], rows, (0, 1))

    rows = []
    for battery, (fixed, free, both) in left_behind(comparison).iterrows():
        share = percent(1 - fixed / free if free > 0 else float("nan"))
        rows.append([battery, *map(thousands, (fixed, free, free - fixed)), share, thousands(both)])
    if rows:
        headings = ["battery", "fixed shares", "free shares", "left behind", "share", "free, with FCR"]
        print_table("What the stack's fixed shares leave behind, in kEUR/MW a year less ageing", headings, rows)
