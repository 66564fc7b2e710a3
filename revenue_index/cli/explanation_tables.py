"""One day's explanation as terminal tables."""

from typing import Any

import pandas as pd

from revenue_index.cli.terminal import figure, print_table
from revenue_index.config.settings import ageing_cost_eur_per_mwh
from revenue_index.names import STAGES
from revenue_index.studies.explanation import Explanation


def _clock(time: pd.Timestamp) -> str:
    """The repeated autumn hour carries its zone."""
    hour = pd.Timedelta(hours=1)
    is_repeated = time.hour in ((time + hour).hour, (time - hour).hour)
    return str(time.strftime("%H:%M %Z" if is_repeated else "%H:%M"))


def _pair(row: Any) -> list[str]:
    buy, sell = figure(row.buy_eur_per_mwh, 2), figure(row.sell_eur_per_mwh, 2)
    return [_clock(row.buy_start), buy, _clock(row.sell_start), sell, figure(row.spread_eur_per_mwh, 2)]


def print_explanation(explanation: Explanation, battery: str) -> None:
    result = explanation.result
    own = result.settings.batteries[battery]

    def part(table: pd.DataFrame, series: str) -> list[Any]:
        return list(table[(table["battery"] == battery) & (table["market"] == series)].itertuples())

    totals = explanation.totals[explanation.totals["battery"] == battery]
    hurdle = f"hurdle {ageing_cost_eur_per_mwh(result.settings, own):.2f} EUR/MWh"
    pair = ["buy", "EUR/MWh", "sell", "EUR/MWh", "spread"]
    for total in totals.itertuples():
        series = total.market
        name = f"{battery}, {series}" + (
            f" (stage {STAGES.index(series) + 1} of the stack)" if series in STAGES else ""
        )
        footer = figure(total.revenue_eur, 2)
        if (battery, series) in result.passes:
            trades = part(explanation.trades, series)
            rows = [
                [number, *_pair(row), figure(row.volume_mwh, 4), figure(row.profit_eur, 2)]
                for number, row in enumerate(trades, 1)
            ]
            print_table(
                f"{name}: trades in the order taken, {hurdle}",
                ["#", *pair, "MWh", "EUR"],
                [*rows, ["sum", *[""] * 6, footer]],
            )
            blocked = [[*_pair(row), row.blocked_by] for row in part(explanation.blocked, series)]
            print_table(f"{name}: the best pairs not taken", [*pair, "blocked by"], blocked, (5,))
        elif blocks := part(explanation.reserves, series):
            rows = [
                [_clock(row.start), _pay(row), figure(row.power_mw, 4), figure(row.revenue_eur, 2)] for row in blocks
            ]
            print_table(f"{name}: capacity", ["block", "EUR/MW", "x MW", "EUR"], [*rows, ["sum", "", "", footer]])
        elif products := part(explanation.financial, series):
            rows = [
                [
                    _clock(row.start),
                    figure(row.da_eur_per_mwh, 2),
                    figure(row.id1_eur_per_mwh, 2),
                    figure(row.power_mw * row.hours, 4),
                    figure(row.revenue_eur, 2),
                ]
                for row in products
            ]
            print_table(
                f"{name}: the gap between the prices",
                ["product", "day-ahead", "mean ID1", "MWh", "EUR"],
                [*rows, ["sum", "", "", "", footer]],
            )

    rows = [
        [
            ("  " if row.market in STAGES else "") + row.market,
            figure(row.revenue_eur, 2),
            figure(row.capture_rate, 2),
            f"{row.eur_per_mw:.4f}",
            figure(row.greedy_eur, 2),
            figure(row.optimum_eur, 2),
        ]
        for row in totals.itertuples()
    ]
    title = f"{battery} ({own.energy_mwh:g} MWh, {own.power_mw:g} MW) on {result.days[0]}: totals"
    print_table(title, ["market", "EUR", "capture rate", "EUR/MW", "EUR less ageing", "optimum"], rows)


def _pay(block: Any) -> str:
    total = figure(block.block_eur_per_mw, 2)
    if block.market == "fcr":
        return total
    return f"({block.pos_eur_per_mw_h:g} + {block.neg_eur_per_mw_h:g}) x {block.hours:g} h = {total}"
