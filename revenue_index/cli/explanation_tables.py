"""One day's explanation as terminal tables."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from revenue_index.arrays import Floats
from revenue_index.catalogue import QUOTES, SERIES, STAGES
from revenue_index.cli.result_tables import print_caveats
from revenue_index.cli.terminal import Row, figure, print_table
from revenue_index.markets.shapes import Bids, Capacity, Pass, Positions, Shape, block_pay_eur_per_mw
from revenue_index.prices.model import local_times
from revenue_index.studies.explanation import Explanation

_PAIR_HEADINGS = ("buy", "EUR/MWh", "sell", "EUR/MWh", "spread")


def print_explanation(explanation: Explanation, battery: str, in_full: bool) -> None:
    """Print a battery's totals and the use of each block. With `in_full`, also print every stage."""
    result = explanation.result
    totals = explanation.totals[explanation.totals["battery"] == battery]
    _print_totals(explanation, battery, totals)
    markets = [series for series in totals["market"] if series not in STAGES]
    print_caveats(result.prices, markets, result.settings)

    for series in totals["market"]:
        uses = _rows_of(explanation.uses, battery, series)
        if not uses.empty:
            _print_uses(_series_title(battery, series), uses, is_expected=bool(SERIES[series].plans_like))
        if in_full:
            _print_stage(explanation, battery, series)


def _print_totals(explanation: Explanation, battery: str, totals: pd.DataFrame) -> None:
    rows = []
    for row in totals.itertuples():
        label = f"  {row.market}" if row.market in STAGES else row.market
        eur_per_mw = f"{row.eur_per_mw:.4f}"
        rows.append([label, row.revenue_eur, row.capture_rate, eur_per_mw, row.greedy_eur, row.optimum_eur])

    result = explanation.result
    size = result.settings.batteries[battery]
    kind = "exact totals" if result.exact else "totals"
    title = f"{battery} ({size.energy_mwh:g} MWh, {size.power_mw:g} MW) on {result.days[0]}: {kind}"
    print_table(title, ["market", "EUR", "capture rate", "EUR/MW", "EUR less ageing", "optimum"], rows)


def _print_uses(name: str, uses: pd.DataFrame, *, is_expected: bool) -> None:
    """Print what each block was used for, and what each use would have been worth. A star marks the chosen one."""
    power_columns = [column for column in uses.columns if column.endswith("_mw") and uses[column].notna().all()]
    if "afrr_up_mw" in power_columns:
        power_columns.remove("afrr_mw")  # it only repeats the larger direction
    value_columns = [column for column in uses.columns if column.startswith("if_")]

    rows = []
    for block in uses.to_dict("records"):
        row = [_clock(block["start"]), block["use"]]
        row += [figure(block[column], 4) for column in power_columns]
        for column in value_columns:
            mark = "*" if column == f"if_{block['use']}_eur" else " "
            row.append(figure(block[column], 2) + mark)
        rows.append(row)

    headings = [_heading_of(column) for column in power_columns + value_columns]
    unit = "expected EUR" if is_expected else "EUR"
    title = f"{name}: each block's use, and the day's {unit} less ageing if that block alone had another"
    print_table(title, ["block", "use", *headings], rows, left=(0, 1))


def _print_stage(explanation: Explanation, battery: str, series: str) -> None:
    """Print the trades, bids, blocks or positions of a series, whichever its valuation gave."""
    name = _series_title(battery, series)
    stage = explanation.result.stages.get((battery, series))
    match stage:
        case Pass():
            _print_trades(name, stage, _rows_of(explanation.trades, battery, series))
            if not stage.is_exact:
                _print_blocked_pairs(name, stage, _rows_of(explanation.blocked, battery, series))
        case Capacity(bids=Bids()):
            _print_bids(name, stage, _rows_of(explanation.bids, battery, series))
        case Capacity(apart_mw=None):
            _print_blocks(name, stage)
        case Capacity():
            _print_blocks_apart(name, stage)
        case Positions():
            _print_positions(name, stage)


def _print_trades(name: str, stage: Pass, trades: pd.DataFrame) -> None:
    if stage.is_exact:
        title = f"{name}: the optimum's flows, with the cheapest purchases set against the dearest sales"
    elif stage.planned_on:
        title = f"{name}: trades planned on the day before's prices, at the real prices"
    else:
        title = f"{name}: trades in the order taken, hurdle {stage.limits.ageing_eur_per_mwh:.2f} EUR/MWh"

    rows = [
        [number, *_pair_cells(trade), figure(trade.volume_mwh, 4), trade.profit_eur]
        for number, trade in enumerate(trades.itertuples(), start=1)
    ]
    _print_with_sum(title, ["#", *_PAIR_HEADINGS, "MWh"], rows, stage)


def _print_blocked_pairs(name: str, stage: Pass, blocked: pd.DataFrame) -> None:
    title = f"{name}: the best pairs not taken"
    if stage.planned_on:
        title += ", at expected prices"
    rows = [[*_pair_cells(pair), pair.blocked_by] for pair in blocked.itertuples()]
    print_table(title, [*_PAIR_HEADINGS, "blocked by"], rows, left=(len(_PAIR_HEADINGS),))


def _print_blocks(name: str, stage: Capacity) -> None:
    blocks = stage.products
    pay_eur_per_mw = block_pay_eur_per_mw(blocks)
    cash_eur = stage.cash_eur()

    rows = []
    for block, start in enumerate(local_times(blocks.start_s)):
        pay = figure(pay_eur_per_mw[block], 2)
        if QUOTES[blocks.market].is_per_hour:
            hourly_prices = " + ".join(f"{price:g}" for price in blocks.values[block])
            pay = f"({hourly_prices}) x {blocks.hours[block]:g} h = {pay}"
        rows.append([_clock(start), pay, figure(stage.power_mw[block], 4), cash_eur[block]])
    _print_with_sum(f"{name}: capacity", ["block", "EUR/MW", "x MW"], rows, stage)


def _print_blocks_apart(name: str, stage: Capacity) -> None:
    blocks = stage.products
    cash_eur = stage.cash_eur()

    rows = []
    for block, start in enumerate(local_times(blocks.start_s)):
        sales = zip(stage.direction_mw[block], blocks.values[block], strict=True)
        cells = [f"{sold_mw:.4f} MW x {price:g}" for sold_mw, price in sales]
        rows.append([_clock(start), *cells, f"{blocks.hours[block]:g}", cash_eur[block]])
    title = f"{name}: capacity in each direction, with prices in EUR/MW for each hour"
    _print_with_sum(title, ["block", "up", "down", "hours"], rows, stage)


def _print_bids(name: str, stage: Capacity, bids: pd.DataFrame) -> None:
    rows = []
    for bid in bids.itertuples():
        prices = [bid.bid_eur_per_mw_h, bid.marginal_eur_per_mw_h]
        outcome = "accepted" if bid.accepted else "rejected"
        offered = f"{bid.power_mw:.4f} MW x {bid.hours:g} h"
        rows.append([_clock(bid.start), bid.direction, *prices, outcome, offered, bid.revenue_eur])

    headings = ["block", "direction", "bid", "marginal", "outcome", "offered"]
    _print_with_sum(f"{name}: each bid against the marginal price, in EUR/MW for each hour", headings, rows, stage)


class _PositionColumn(NamedTuple):
    heading: str
    values: Floats
    decimals: int


def _position_columns(stage: Positions) -> list[_PositionColumn]:
    columns = []
    for leg in stage.legs:
        columns.append(_PositionColumn(leg.label, leg.price, decimals=2))
        if leg.bid is not None:
            columns.append(_PositionColumn("bid", leg.bid, decimals=2))
        columns.append(_PositionColumn("MWh sold", leg.sold_mwh, decimals=4))

    stored_mwh = stage.stored_mwh()
    if stored_mwh is not None:
        columns.append(_PositionColumn("MWh stored", stored_mwh, decimals=3))
    return columns


def _print_positions(name: str, stage: Positions) -> None:
    columns = _position_columns(stage)
    cash_eur = stage.cash_eur()

    rows = []
    for product, start in enumerate(local_times(stage.products.start_s)):
        is_traded = any(leg.sold_mwh[product] for leg in stage.legs)
        if is_traded:
            cells = [figure(column.values[product], column.decimals) for column in columns]
            rows.append([_clock(start), *cells, cash_eur[product]])

    headings = ["product", *(column.heading for column in columns)]
    _print_with_sum(f"{name}: positions, with prices in EUR/MWh", headings, rows, stage)


def _print_with_sum(title: str, headings: list[str], rows: Iterable[Row], stage: Shape) -> None:
    """Print rows that end with an amount in EUR, and below them the stage's revenue for the day."""
    blanks = [""] * (len(headings) - 1)
    footer = ["sum", *blanks, stage.revenue_eur()[0]]
    print_table(title, [*headings, "EUR"], [*rows, footer])


def _rows_of(table: pd.DataFrame, battery: str, series: str) -> pd.DataFrame:
    return table[(table["battery"] == battery) & (table["market"] == series)]


def _series_title(battery: str, series: str) -> str:
    if series not in STAGES:
        return f"{battery}, {series}"
    market = SERIES[series]
    number = market.stage_names.index(series) + 1
    return f"{battery}, {series} (stage {number} of {market.name})"


def _heading_of(column: str) -> str:
    """Turn a column's name into a heading, such as "fcr MW" for `fcr_mw` and "if fcr" for `if_fcr_eur`."""
    return column.removesuffix("_eur").replace("_mw", " MW").replace("_", " ")


def _pair_cells(pair: Any) -> list[object]:
    """List when a pair buys and sells, at what prices, and its spread."""
    purchase = [_clock(pair.buy_start), pair.buy_eur_per_mwh]
    sale = [_clock(pair.sell_start), pair.sell_eur_per_mwh]
    return [*purchase, *sale, pair.spread_eur_per_mwh]


def _clock(time: pd.Timestamp) -> str:
    """Format a time on the local clock. The hour that autumn repeats also names its time zone."""
    hour = pd.Timedelta(hours=1)
    is_repeated = time.hour in ((time + hour).hour, (time - hour).hour)
    return str(time.strftime("%H:%M %Z" if is_repeated else "%H:%M"))
