"""One day's explanation as terminal tables."""

from typing import Any

import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.catalogue import QUOTES, SERIES, STAGES
from revenue_index.cli.terminal import figure, print_caveats, print_table
from revenue_index.markets.shapes import Bids, Capacity, Pass, Positions, Shape, block_pay_eur_per_mw
from revenue_index.prices.model import local_times
from revenue_index.studies.explanation import Explanation


def _clock(time: pd.Timestamp) -> str:
    """Return the times on the local clock. The hour that autumn repeats also names its time zone."""
    hour = pd.Timedelta(hours=1)
    is_repeated = time.hour in ((time + hour).hour, (time - hour).hour)
    return str(time.strftime("%H:%M %Z" if is_repeated else "%H:%M"))


def _pair(row: Any) -> list[str]:
    buy, sell = figure(row.buy_eur_per_mwh, 2), figure(row.sell_eur_per_mwh, 2)
    return [_clock(row.buy_start), buy, _clock(row.sell_start), sell, figure(row.spread_eur_per_mwh, 2)]


def print_explanation(explanation: Explanation, battery: str, in_full: bool) -> None:
    """Print the totals and the blocks' uses, and with `in_full` every stage."""
    result = explanation.result
    totals = explanation.totals[explanation.totals["battery"] == battery]

    def part(table: pd.DataFrame, series: str) -> list[Any]:
        return list(table[(table["battery"] == battery) & (table["market"] == series)].itertuples())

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
    own = result.settings.batteries[battery]
    title = (
        f"{battery} ({own.energy_mwh:g} MWh, {own.power_mw:g} MW) on {result.days[0]}: {'exact ' * result.exact}totals"
    )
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
    rows = [
        [
            _clock(block.start),
            block.use,
            *(figure(getattr(block, column), 4) for column in amounts),
            *(
                figure(getattr(block, column), 2) + ("*" if column == f"if_{block.use}_eur" else " ")
                for column in values
            ),
        ]
        for block in blocks
    ]
    headings = [column.removesuffix("_eur").replace("_mw", " MW").replace("_", " ") for column in amounts + values]
    worth = f"the day's {'expected ' * is_expected}EUR less ageing"
    title = f"{name}: each block's use, and {worth} if that block alone had another"
    print_table(title, ["block", "use", *headings], rows, (0, 1))


def _print_with_sum(title: str, headings: list[str], rows: list[list[str]], stage: Shape) -> None:
    footer = ["sum", *[""] * (len(headings) - 1), figure(stage.revenue_eur()[0], 2)]
    print_table(title, [*headings, "EUR"], [*rows, footer])


def _print_trades(name: str, stage: Pass, trades: list[Any], blocked: list[Any]) -> None:
    pair = ["buy", "EUR/MWh", "sell", "EUR/MWh", "spread"]
    rows = [
        [str(number), *_pair(row), figure(row.volume_mwh, 4), figure(row.profit_eur, 2)]
        for number, row in enumerate(trades, 1)
    ]
    title = f"{name}: trades in the order taken, hurdle {stage.limits.ageing_eur_per_mwh:.2f} EUR/MWh"
    if stage.planned_on:
        title = f"{name}: trades planned on the day before's prices, at the real prices"
    if stage.is_exact:
        title = f"{name}: the optimum's flows, with the cheapest purchases set against the dearest sales"
    _print_with_sum(title, ["#", *pair, "MWh"], rows, stage)
    if stage.is_exact:
        return
    rows = [[*_pair(row), row.blocked_by] for row in blocked]
    print_table(
        f"{name}: the best pairs not taken{', at expected prices' * bool(stage.planned_on)}",
        [*pair, "blocked by"],
        rows,
        (5,),
    )


def _print_blocks(name: str, stage: Capacity) -> None:
    blocks, rows = stage.products, []
    pay_eur_per_mw, cash_eur = block_pay_eur_per_mw(blocks), stage.cash_eur()
    for row, start in enumerate(local_times(blocks.start_s)):
        pay = figure(pay_eur_per_mw[row], 2)
        if QUOTES[blocks.market].is_per_hour:
            pay = f"({' + '.join(f'{price:g}' for price in blocks.values[row])}) x {blocks.hours[row]:g} h = {pay}"
        rows.append([_clock(start), pay, figure(stage.power_mw[row], 4), figure(cash_eur[row], 2)])
    _print_with_sum(f"{name}: capacity", ["block", "EUR/MW", "x MW"], rows, stage)


def _print_bids(name: str, stage: Capacity, bids: list[Any]) -> None:
    rows = [
        [
            _clock(bid.start),
            bid.direction,
            figure(bid.bid_eur_per_mw_h, 2),
            figure(bid.marginal_eur_per_mw_h, 2),
            "accepted" if bid.accepted else "rejected",
            f"{bid.power_mw:.4f} MW x {bid.hours:g} h",
            figure(bid.revenue_eur, 2),
        ]
        for bid in bids
    ]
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
        [_clock(start), *(figure(values[row], decimals) for _, values, decimals in columns), figure(cash_eur[row], 2)]
        for row, start in enumerate(local_times(stage.products.start_s))
        if any(leg.sold_mwh[row] for leg in stage.legs)
    ]
    headings = ["product", *(heading for heading, _, _ in columns)]
    _print_with_sum(f"{name}: positions, with prices in EUR/MWh", headings, rows, stage)
