"""One day's prices and schedules, with live formulas that recompute the SOC and each market's revenue."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, containing
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, column_name, with_stages
from revenue_index.index.result import Result
from revenue_index.markets.products import nesting
from revenue_index.markets.shapes import Capacity, Leg, Pass, Positions, Shape, Valuation
from revenue_index.markets.valuation import capture_rate
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets
from revenue_index.report.sheets import FINE, MONEY, PERCENT, Column, Formula
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary

_ENERGY, _POWER, _EFFICIENCY, _START = (f"$B${row}" for row in range(5, 9))
_CHECK_ROW = 10
_CHECKS = ("Revenue\n(EUR)", "Capture\nrate", "Recomputed\n(EUR/MW)", "Index\n(EUR/MW)", "Difference\n(EUR/MW)")
# A stage's table has its start in A and its hours in B. Its revenue is in G, or further right if it needs the room.
_FIRST_COLUMN, _FEWEST_COLUMNS = 3, 4
_BLANK = Column("", [])
_RAW_PRICES = "Raw prices: check their licence before passing them on."


def add_day_sheet(book: Book, result: Result) -> None:
    """Add the sheet for a result of one day and one battery."""
    _DaySheet(book, result).write()


def _formulas(template: str, first: int, values: Floats) -> list[Formula]:
    """Return a formula for each value, with `{0}` standing for its row."""
    return [Formula(template.format(row), value) for row, value in enumerate(values.tolist(), start=first)]


def _revenue(template: str, first: int, stage: Shape) -> Column:
    return Column("Revenue\n(EUR)", _formulas(template, first, stage.cash_eur()), FINE)


class _DaySheet:
    def __init__(self, book: Book, result: Result) -> None:
        self.result = result
        ((self.name, self.battery),) = result.settings.batteries.items()
        self.sheet = sheets.new_sheet(book, "Day", result.prices.generated, [24, *[15] * 11])
        self.stated = {series: result.daily[column_name(series)].iloc[0] for series in with_stages(result.markets)}
        self.series = [series for series, value in self.stated.items() if not np.isnan(value)]
        self.first_rows: dict[str, int] = {}
        self.row = _CHECK_ROW + len(self.series) + 2

    def write(self) -> None:
        """Write each series' table, and above them the check of its revenue against the index."""
        self._introduce()
        sheets.put_headings(self.sheet, _CHECK_ROW, ["Market", *_CHECKS])
        rows = {series: row for row, series in enumerate(self.series, start=_CHECK_ROW + 1)}
        for series, row in rows.items():
            stated = self.stated[series]
            cells: list[Any]
            if stage := self.result.stages.get((self.name, series)):
                revenue, rate = self._stage(series, stage), capture_rate(self.result.settings, series)
                eur_per_mw = revenue.value * rate / self.battery.power_mw
                cells = [revenue, rate, Formula(f"B{row}*C{row}/{_POWER}", eur_per_mw)]
            else:
                parts = MARKETS[series].stage_names if series in MARKETS else []
                cells = [None, None, Formula("+".join(f"D{rows[part]}" for part in parts) or "0", stated)]
            difference = Formula(f"ROUND(D{row}-E{row},6)", round(cells[-1].value - stated, 6))
            forms = (sheets.TEXT, FINE, PERCENT, FINE, FINE, FINE)
            for column, cell in enumerate(zip([LABELS[series], *cells, stated, difference], forms, strict=True), 1):
                sheets.put(self.sheet, row, column, *cell)
            market = SERIES[series]
            if series == with_stages([market.name])[-1]:
                self._uses(market.label, self.result.valuations[self.name, market.name])

    def _introduce(self) -> None:
        sheet, battery, prices = self.sheet, self.battery, self.result.prices
        sheet.page_setup.orientation = "portrait"
        title = f"{self.result.days[0]}, {prices.bidding_zone.title}, battery {self.name}"
        sheets.put(sheet, 1, 1, title, font=sheets.TITLE_FONT)
        note = "Change a price or an amount, and the formulas follow. The schedules are not planned again."
        sheets.put(sheet, 2, 1, note, font=sheets.NOTE_FONT)
        alerts = [GENERATED_NOTICE if prices.generated else _RAW_PRICES, *ZoneSummary.from_result(self.result).caveats]
        sheets.put_paragraph(sheet, 3, "\n".join(alerts), 7, sheets.CAVEAT_FONT)
        names = ["Energy (MWh)", "Power (MW)", "Efficiency, one way", "SOC at the start"]
        values = [battery.energy_mwh, battery.power_mw, battery.efficiency, battery.soc_start]
        sheets.put_table(sheet, 4, [Column("Battery", names), Column("Value", values, FINE)])

    def _table(self, title: str, start_s: Ints, hours: Floats, columns: Sequence[Column]) -> None:
        clock = self.result.prices.bidding_zone.clock_label
        starts = calendar.wall_s(start_s).astype("datetime64[s]").tolist()
        columns = [Column(f"Start\n({clock})", starts, "hh:mm"), Column("Hours", hours, "0.00"), *columns]
        sheets.put(self.sheet, self.row, 1, title, font=sheets.SECTION_FONT)
        self.row = sheets.put_table(self.sheet, self.row + 1, columns) + 2

    def _stage(self, series: str, stage: Shape) -> Formula:
        """Write the series' table, and return the formula for its revenue."""
        first = self.first_rows[series] = self.row + 2
        match stage:
            case Pass():
                *columns, revenue = self._schedule(series, stage, first)
            case Capacity():
                *columns, revenue = _blocks(stage, first)
            case Positions(either_way_mw=None):
                *columns, revenue = self._positions(stage, first)
            case Positions():
                *columns, revenue = self._either_way(stage, first)
        columns += [_BLANK] * (_FEWEST_COLUMNS - len(columns))
        self._table(LABELS[series], stage.products.start_s, stage.products.hours, [*columns, revenue])
        letter = get_column_letter(_FIRST_COLUMN + len(columns))
        return Formula(f"SUM({letter}{first}:{letter}{self.row - 2})", stage.cash_eur().sum())

    def _soc(self, letter: str, flow: str, first: int, stored_mwh: Floats) -> Column:
        """Return the state of charge for the column `letter`, from a template for the flow into the cells."""
        formulas = [
            Formula(f"{_START if row == first else f'{letter}{row - 1}'}+({flow.format(row)})/{_ENERGY}", soc)
            for row, soc in enumerate(stored_mwh / self.battery.energy_mwh, start=first)
        ]
        return Column("SOC at\nthe end", formulas, PERCENT)

    def _schedule(self, series: str, done: Pass, first: int) -> list[Column]:
        earlier: list[object] = [0.0] * len(done.flow_mwh)
        if done.base_mwh is not None:
            passes = self.result.valuations[self.name, SERIES[series].name].passes
            below = list(passes)[list(passes).index(series) - 1]
            rows_below = self.first_rows[below] + containing(passes[below].products.start_s, done.products.start_s)
            earlier = [
                Formula(f"D{other}*B{row}/B{other}", base_mwh)
                for row, (other, base_mwh) in enumerate(zip(rows_below, done.base_mwh, strict=True), start=first)
            ]

        def bought(flow: str) -> str:
            return f"IF({flow}>0,({flow})/{_EFFICIENCY},({flow})*{_EFFICIENCY})"

        return [
            Column("Price\n(EUR/MWh)", done.products.price, MONEY),
            Column("Flow into the\ncells (MWh)", done.flow_mwh, FINE),
            Column("Earlier flow\n(MWh)", earlier, FINE),
            self._soc("F", "D{0}+E{0}", first, done.stored_mwh()),
            _revenue("C{0}*(" + bought("E{0}") + "-" + bought("D{0}+E{0}") + ")", first, done),
        ]

    def _prices(self, stage: Positions, leg: Leg) -> Column:
        """Return the leg's prices, as formulas on another stage's table if they are that one's."""
        heading = f"{leg.label}\n(EUR/MWh)"
        if leg.priced_like is None:
            return Column(heading, leg.price, MONEY)
        other = self.result.stages[self.name, leg.priced_like].products
        bounds = self.first_rows[leg.priced_like] + nesting(stage.products, other)
        means = (
            f"C{top}" if end == top + 1 else f"SUMPRODUCT(B{top}:B{end - 1},C{top}:C{end - 1})/SUM(B{top}:B{end - 1})"
            for top, end in pairwise(bounds)
        )
        return Column(heading, list(map(Formula, means, leg.price)), MONEY)

    def _positions(self, stage: Positions, first: int) -> list[Column]:
        """Return the legs' prices, their amounts and their bids. A leg without a price trades nothing."""
        legs, count = stage.legs, len(stage.legs)
        columns = [self._prices(stage, leg) for leg in legs]
        columns += [Column(f"{leg.label}\nsold (MWh)", leg.sold_mwh + 0.0, FINE) for leg in legs]
        cells = [get_column_letter(_FIRST_COLUMN + position) + "{0}" for position in range(len(columns))]
        cash = "+".join(f"{price}*{sold}" for price, sold in zip(cells[:count], cells[count:], strict=True))
        columns += [Column(f"{leg.label}, bid\n(EUR/MWh)", leg.bid, MONEY) for leg in legs if leg.bid is not None]
        if (stored_mwh := stage.stored_mwh()) is not None:
            flow = "".join(f"-IF({sold}>0,{sold}/{_EFFICIENCY},{sold}*{_EFFICIENCY})" for sold in cells[count:])
            columns.append(self._soc(get_column_letter(_FIRST_COLUMN + len(columns)), flow, first, stored_mwh))
        return [*columns, _revenue(cash, first, stage)]

    def _either_way(self, stage: Positions, first: int) -> list[Column]:
        """Return the columns of a gap between two prices, earned in either direction at the power that it allows."""
        assert stage.either_way_mw is not None
        opening, closing = stage.legs
        both_mw = np.broadcast(*stage.either_way_mw, opening.price < closing.price)
        traded = []
        for row, (buy_mw, sell_mw, buys) in enumerate(both_mw, start=first):
            chosen = Formula(f"IF(C{row}<D{row},{buy_mw},{sell_mw})", buy_mw if buys else sell_mw)
            traded.append(buy_mw if buy_mw == sell_mw else chosen)
        prices = [self._prices(stage, leg) for leg in stage.legs]
        return [*prices, Column("Traded\n(MW)", traded, FINE), _revenue("ABS(C{0}-D{0})*B{0}*E{0}", first, stage)]

    def _uses(self, label: str, valuation: Valuation) -> None:
        """Write each block's use, where the market chooses one, with the MW of its reserves' tables."""
        if not (uses := valuation.uses):
            return
        names = [LABELS.get(name, name.capitalize()) for name in uses.names]
        columns = [Column("Use", [names[use] for use in uses.chosen], "@")]
        for series, stage in valuation.stages.items():
            if isinstance(stage, Capacity):
                blocks = containing(stage.products.start_s, uses.start_s)
                sold = [Formula(f"E{self.first_rows[series] + block}", stage.power_mw[block]) for block in blocks]
                columns.append(Column(f"{LABELS[stage.products.market]} sold\n(MW)", sold, FINE))
        first = self.row + 2
        self._table(f"{label}: uses by block", uses.start_s, uses.hours, columns)
        for row in range(first, self.row - 1):
            self.sheet.cell(row, _FIRST_COLUMN).alignment = Alignment(horizontal="right")


def _blocks(stage: Capacity, first: int) -> list[Column]:
    """Return a reserve's columns. A bid is paid as bid if it is at most the marginal price, and else not at all."""
    sold = Column("Sold\n(MW)", stage.power_mw, FINE)
    if stage.bids:
        paid = "(IF(C{0}<=F{0}+0.000001,C{0},0)+IF(D{0}<=G{0}+0.000001,D{0},0))*B{0}*E{0}"
        bids, marginal = _sides("{} bid", stage.bids.price, FINE), _sides("{}\nmarginal", stage.bids.marginal, MONEY)
        return [*bids, sold, *marginal, _revenue(paid, first, stage)]
    if not QUOTES[stage.products.market].is_per_hour:
        return [
            Column("Price\n(EUR/MW)", stage.products.price, MONEY),
            _BLANK,
            sold,
            _revenue("C{0}*E{0}", first, stage),
        ]
    return [*_sides("{}", stage.products.values, MONEY), sold, _revenue("(C{0}+D{0})*B{0}*E{0}", first, stage)]


def _sides(heading: str, prices: Floats, form: str) -> list[Column]:
    """Return a column of capacity prices for each direction, which takes the place of `{}` in the heading."""
    sides = zip(("Positive", "Negative"), prices.T, strict=True)
    return [Column(f"{heading.format(side)}\n(EUR/MW/h)", own, form) for side, own in sides]
