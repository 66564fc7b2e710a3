"""One day's explanation as terminal tables."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.catalogue import QUOTES, SERIES, STAGES
from revenue_index.cli.result_tables import print_caveats
from revenue_index.cli.terminal import Row, figure, print_table
from revenue_index.markets.shapes import Bids, Capacity, Pass, Positions, Shape, block_pay_eur_per_mw
from revenue_index.prices.model import local_times
from revenue_index.studies.explanation import Explanation


def _clock(time: pd.Timestamp) -> str:
    """Return the times on the local clock. The hour that autumn repeats also names its time zone."""
    hour = pd.Timedelta(hours=1)
    is_repeated = time.hour in ((time + hour).hour, (time - hour).hour)
    return str(time.strftime("%H:%M %Z" if is_repeated else "%H:%M"))


def _pair(row: Any) -> list[object]:
    """Return when a pair buys and sells, at what prices, and its spread."""
    buy, sell = _clock(row.buy_start), _clock(row.sell_start)
    return [buy, row.buy_eur_per_mwh, sell, row.sell_eur_per_mwh, row.spread_eur_per_mwh]


def print_explanation(explanation: Explanation, battery: str, in_full: bool) -> None:
    """Print the totals and the blocks' uses, and with `in_full` every stage."""
    result = explanation.result
    totals = explanation.totals[explanation.totals["battery"] == battery]

    def part(table: pd.DataFrame, series: str) -> list[Any]:
        return list(table[(table["battery"] == battery) & (table["market"] == series)].itertuples())

    rows = []
    for row in totals.itertuples():
        label, eur_per_mw = "  " * (row.market in STAGES) + row.market, f"{row.eur_per_mw:.4f}"
        rows.append([label, row.revenue_eur, row.capture_rate, eur_per_mw, row.greedy_eur, row.optimum_eur])
    own, kind = result.settings.batteries[battery], "exact totals" if result.exact else "totals"
    title = f"{battery} ({own.energy_mwh:g} MWh, {own.power_mw:g} MW) on {result.days[0]}: {kind}"
    print_table(title, ["market", "EUR", "capture rate", "EUR/MW", "EUR less ageing", "optimum"], rows)
    print_caveats(result.prices, [series for series in totals["market"] if series not in STAGES], result.settings)
    for series in totals["market"]:
        name = f"{battery}, {series}"
        if series in STAGES:
            name += f" (stage {SERIES[series].stage_names.index(series) + 1} of {SERIES[series].name})"
        if uses := part(explanation.uses, series):
            _print_uses(name, uses, is_expected=bool(SERIES[series].plans_like))
        if not in_full:
            continue
        match stage := result.stages.get((battery, series)):
            case Pass():
                _print_trades(name, stage, part(explanation.trades, series), part(explanation.blocked, series))
            case Capacity(bids=Bids()):
                _print_bids(name, stage, part(explanation.bids, series))
            case Capacity():
                _print_blocks(name, stage)
            case Positions():
                _print_positions(name, stage)


def _print_uses(name: str, blocks: list[Any], *, is_expected: bool) -> None:
    amounts = [column for column in blocks[0]._fields if column.endswith("_mw")]
    values = [column for column in blocks[0]._fields if column.startswith("if_")]
    rows = []
    for block in blocks:
        sold = [figure(getattr(block, column), 4) for column in amounts]
        marks = {f"if_{block.use}_eur": "*"}
        worths = [figure(getattr(block, column), 2) + marks.get(column, " ") for column in values]
        rows.append([_clock(block.start), block.use, *sold, *worths])
    headings = [column.removesuffix("_eur").replace("_mw", " MW").replace("_", " ") for column in amounts + values]
    worth = f"the day's {'expected ' * is_expected}EUR less ageing"
    title = f"{name}: each block's use, and {worth} if that block alone had another"
    print_table(title, ["block", "use", *headings], rows, (0, 1))


def _print_with_sum(title: str, headings: list[str], rows: Iterable[Row], stage: Shape) -> None:
    footer = ["sum", *[""] * (len(headings) - 1), stage.revenue_eur()[0]]
    print_table(title, [*headings, "EUR"], [*rows, footer])


def _print_trades(name: str, stage: Pass, trades: list[Any], blocked: list[Any]) -> None:
    pair = ["buy", "EUR/MWh", "sell", "EUR/MWh", "spread"]
    rows = [[number, *_pair(row), figure(row.volume_mwh, 4), row.profit_eur] for number, row in enumerate(trades, 1)]
    title = f"{name}: trades in the order taken, hurdle {stage.limits.ageing_eur_per_mwh:.2f} EUR/MWh"
    if stage.planned_on:
        title = f"{name}: trades planned on the day before's prices, at the real prices"
    if stage.is_exact:
        title = f"{name}: the optimum's flows, with the cheapest purchases set against the dearest sales"
    _print_with_sum(title, ["#", *pair, "MWh"], rows, stage)
    if not stage.is_exact:
        title = f"{name}: the best pairs not taken{', at expected prices' * bool(stage.planned_on)}"
        print_table(title, [*pair, "blocked by"], [[*_pair(row), row.blocked_by] for row in blocked], (5,))


def _print_blocks(name: str, stage: Capacity) -> None:
    blocks, rows = stage.products, []
    pay_eur_per_mw, cash_eur = block_pay_eur_per_mw(blocks), stage.cash_eur()
    for row, start in enumerate(local_times(blocks.start_s)):
        pay = figure(pay_eur_per_mw[row], 2)
        if QUOTES[blocks.market].is_per_hour:
            pay = f"({' + '.join(f'{price:g}' for price in blocks.values[row])}) x {blocks.hours[row]:g} h = {pay}"
        rows.append([_clock(start), pay, figure(stage.power_mw[row], 4), cash_eur[row]])
    _print_with_sum(f"{name}: capacity", ["block", "EUR/MW", "x MW"], rows, stage)


def _print_bids(name: str, stage: Capacity, bids: list[Any]) -> None:
    rows = []
    for bid in bids:
        prices = bid.bid_eur_per_mw_h, bid.marginal_eur_per_mw_h
        outcome = "accepted" if bid.accepted else "rejected"
        offered = f"{bid.power_mw:.4f} MW x {bid.hours:g} h"
        rows.append([_clock(bid.start), bid.direction, *prices, outcome, offered, bid.revenue_eur])
    headings = ["block", "direction", "bid", "marginal", "outcome", "offered"]
    _print_with_sum(f"{name}: each bid against the marginal price, in EUR/MW for each hour", headings, rows, stage)


def _print_positions(name: str, stage: Positions) -> None:
    columns: list[tuple[str, Floats, int]] = []  # heading, values and decimals
    for leg in stage.legs:
        columns += [(leg.label, leg.price, 2), *([] if leg.bid is None else [("bid", leg.bid, 2)])]
        columns.append(("MWh sold", leg.sold_mwh, 4))
    if (stored_mwh := stage.stored_mwh()) is not None:
        columns.append(("MWh stored", stored_mwh, 3))
    cash_eur = stage.cash_eur()
    rows = [
        [_clock(start), *(figure(values[row], decimals) for _, values, decimals in columns), cash_eur[row]]
        for row, start in enumerate(local_times(stage.products.start_s))
        if any(leg.sold_mwh[row] for leg in stage.legs)
    ]
    headings = ["product", *(heading for heading, _, _ in columns)]
    _print_with_sum(f"{name}: positions, with prices in EUR/MWh", headings, rows, stage)
