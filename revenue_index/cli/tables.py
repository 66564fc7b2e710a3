"""Results as terminal tables."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING

import typer

from revenue_index.catalogue import MARKETS, STAGES, headline_market, market_caveats, with_stages
from revenue_index.cli.terminal import figure, percent, print_notes, print_table, say
from revenue_index.errors import counted
from revenue_index.names import GENERATED_NOTICE
from revenue_index.zones import ZONES

if TYPE_CHECKING:
    import pandas as pd

    from revenue_index.config import Settings
    from revenue_index.index.result import Result
    from revenue_index.prices.model import Prices
    from revenue_index.verification.verify import Verification

_MOST_FAILURES = 10
_MOST_SWEEP_ROWS = 30


def titled(title: str, generated: bool) -> str:
    return f"{title}. {GENERATED_NOTICE}" if generated else title


def print_caveats(prices: Prices, markets: list[str], settings: Settings) -> None:
    from revenue_index.index.zone_ranking import zone_caveats

    print_notes([*market_caveats(markets), *zone_caveats(prices.bidding_zone, markets, settings, prices.generated)])


def print_zones(results: list[Result], table: pd.DataFrame | None = None) -> None:
    """`table` is the zones' table, if it is at hand."""
    from revenue_index.calendar import DAYS_PER_YEAR
    from revenue_index.config.battery import choose_lead_battery
    from revenue_index.index.periods import ENOUGH_DAYS, is_thin
    from revenue_index.index.zone_ranking import ranking, unlike_notes, zone_table

    settings, generated = results[0].settings, results[0].prices.generated
    dailies = {result.prices.zone: result.daily for result in results}
    warnings = {result.prices.zone: result.prices.notices for result in results}
    table = zone_table(dailies) if table is None else table
    battery = choose_lead_battery(list(settings.batteries))
    ranked, days = ranking(table, battery), table[table["battery"] == battery].groupby("market")["common_days"].max()
    marks = {market: "*" if is_thin(days[market], DAYS_PER_YEAR) else " " for market in ranked.columns}
    rows = [
        [
            zone,
            ZONES[zone].label,
            *(figure(eur, 1, 1000) + (" " if isnan(eur) else marks[market]) for market, eur in row.items()),
        ]
        for zone, row in ranked.iterrows()
    ]
    rows.append(["days", "in common", *(f"{days[market]:,} " for market in ranked.columns)])
    title = f"Zones ranked, {battery}: annualised kEUR/MW over the days that they have in common"
    print_table(titled(title, generated), ["zone", "area", *ranked.columns], rows, (0, 1))
    alone = table[table["market"].isin(MARKETS.keys() - set(ranked.columns)) & (table["battery"] == battery)]
    print_notes([""])
    if "*" in marks.values():
        print_notes([f"* Rests on less than {100 * ENOUGH_DAYS:.0f} % of a year, so a year may differ much."])
    print_notes(
        f"Only {row.zone} has {row.market}: {figure(row.eur_per_mw_year, 1, 1000)} over {counted(row.days, 'day')}."
        for row in alone.itertuples()
    )
    print_notes(
        [
            *market_caveats(table.loc[table["market"].isin(MARKETS), "market"].unique()),
            *unlike_notes(dailies, battery, settings, generated, warnings),
        ]
    )


def print_index(result: Result) -> None:
    from revenue_index.config.battery import choose_lead_battery
    from revenue_index.index.periods import ENOUGH_DAYS, is_thin
    from revenue_index.markets.valuation import priced_days

    summary, batteries = result.summary.set_index(["battery", "market"]), list(result.settings.batteries)
    rows, is_marked = [], False
    for series in with_stages(result.markets):
        figures = [figure(summary.loc[(name, series), "eur_per_mw_year"], scale=1000) for name in batteries]
        count = summary.loc[(batteries[0], series), "days"]
        mark = "*" if is_thin(count, len(result.days)) else " "
        figures = [text + mark for text in figures]
        is_marked |= mark == "*"
        if series not in STAGES:
            days = priced_days(result.prices, series, result.settings)
            days = days[(days >= result.days[0]) & (days <= result.days[-1])]
            rows.append([series, *figures, f"{count:,}", f"{days[0]} to {days[-1]}" if count else "no prices"])
        elif count:
            rows.append([f"  {series}", *figures, f"{count:,}", ""])
    valued = [market for market in result.markets if summary.loc[(batteries[0], market), "days"]]
    headline, lead = headline_market(valued), choose_lead_battery(batteries)
    days, eur_per_mw_year = (summary.loc[(lead, headline.name), column] for column in ("days", "eur_per_mw_year"))
    answer = f"{result.prices.bidding_zone.label}, {headline.label}, {lead}: "
    answer += f"{figure(eur_per_mw_year, 1, 1000)} kEUR/MW a year, from {counted(days, 'day')}"
    answer += f" of {len(result.days):,}" * is_thin(days, len(result.days))
    typer.secho(titled(answer, result.prices.generated).rstrip(".") + ".", bold=True)
    print_caveats(result.prices, valued, result.settings)
    title = "Annualised revenue in kEUR/MW" + ("" if result.settings.ageing else ", without the ageing hurdle")
    print_table(
        titled(title, result.prices.generated), ["market", *batteries, "days", "span"], rows, (0, len(batteries) + 2)
    )
    if is_marked:
        share = f"{100 * ENOUGH_DAYS:.0f} % of the {len(result.days):,} days"
        print_notes([f"* Rests on less than {share}, so it may not compare with the rest."])


def print_verification(verification: Verification, generated: bool = False, worst: bool = True) -> None:
    summary = verification.summary
    if len(summary):
        batteries = list(summary["battery"].unique())
        rows = [
            [market, *map(percent, group["share_of_optimum"]), f"{group['days'].max():,}"]
            for market, group in summary.groupby("market", sort=False)
        ]
        print_table(
            titled("Share of the optimum, in revenue less ageing", generated), ["market", *batteries, "days"], rows
        )
    if worst and len(days := verification.worst_days()):
        rows = [
            [f"{day:%Y-%m-%d}", battery, market, *(figure(eur, 2) for eur in money)]
            for day, battery, market, *money in days.to_numpy()
        ]
        print_table(
            "The worst days, in EUR", ["day", "battery", "market", "greedy", "optimum", "short by"], rows, (0, 1, 2)
        )
    if verification.passed:
        say("\nEvery schedule and value passed the audit, and none beats the optimum.")
        return
    failures = verification.failures
    rows = [
        [f"{day:%Y-%m-%d}", *names, f"{excess:.6g}"] for day, *names, excess in failures.head(_MOST_FAILURES).to_numpy()
    ]
    print_table("Failed checks", list(failures.columns), rows, (0, 1, 2, 3))
    say(f"error: {counted(len(failures), 'check')} failed. Do not use these values, and report the fault.")


def print_capture(capture: pd.DataFrame, generated: bool = False) -> None:
    rows = [
        [market, year, *(figure(rate, 2) for rate in group["capture_rate"]), f"{group['days'].max():,}"]
        for (market, year), group in capture.groupby(["market", "year"], sort=False)
    ]
    title = titled("Capture rate: the share of the perfect-foresight revenue", generated)
    print_table(title, ["market", "year", *capture["battery"].unique(), "days"], rows, (0, 1))


def print_sweep(table: pd.DataFrame) -> None:
    names = list(table.columns[: table.columns.get_loc("market")])
    markets = list(table["market"].unique())
    count = len(table) // len(markets)
    values = table["eur_per_mw_year"].to_numpy().reshape(count, len(markets))

    def settings(row: int) -> list[str]:
        return [f"{value:g}" if isinstance(value, float) else str(value) for value in table.iloc[row][names]]

    rows = [
        [*settings(i * len(markets)), *(figure(eur, 1, 1000) for eur in values[i])]
        for i in range(min(count, _MOST_SWEEP_ROWS))
    ]
    rows.append(
        ["days", *[""] * (len(names) - 1), *(f"{days:,}" for days in table.groupby("market", sort=False)["days"].max())]
    )
    more = f", the first {_MOST_SWEEP_ROWS} of {count:,} combinations" if count > _MOST_SWEEP_ROWS else ""
    print_table(f"Annualised revenue in kEUR/MW{more}", [*names, *markets], rows)
    impossible = table[table["problem"] != ""].drop_duplicates(names)
    if len(impossible):
        rows = [[*settings(row), table["problem"].iloc[row]] for row in impossible.index[:_MOST_FAILURES]]
        print_table(f"Impossible: {counted(len(impossible), 'combination')}", [*names, "why"], rows, (0, len(names)))
