"""One day's prices and schedules, with live formulas that recompute the SOC and each market's revenue."""

from collections.abc import Sequence

import numpy as np
from openpyxl import Workbook

from revenue_index import calendar
from revenue_index.arrays import containing
from revenue_index.catalogue import LABELS, MARKETS, QUOTES, SERIES, column_of, series_of
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Capacity, Pass, Positions
from revenue_index.markets.valuation import capture_rate
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets
from revenue_index.report.sheets import FINE, MONEY, PERCENT, Column

_ENERGY, _POWER, _EFFICIENCY, _START = (f"$B${row}" for row in range(5, 9))
_CHECK_ROW = 10
_FORMS = ("hh:mm", "0.00", MONEY, FINE, FINE, FINE, FINE)
_Table = tuple[list[str], list[list[object]]]  # headings and rows


class _Formula(str):
    """Only text of this type is written as a formula."""


def add_day_sheet(book: Workbook, result: Result) -> None:
    """`result` has one day and one battery."""
    _DaySheet(book, result).write()


class _DaySheet:
    def __init__(self, book: Workbook, result: Result) -> None:
        self.result = result
        ((self.name, self.battery),) = result.settings.batteries.items()
        self.sheet = sheets.new_sheet(book, "Day", result.prices.generated, [22, *[16] * 6])
        self.stated = {series: result.daily[column_of(series)].iloc[0] for series in series_of(result.markets)}
        self.series = [series for series, value in self.stated.items() if not np.isnan(value)]
        self.first_rows: dict[str, int] = {}
        self.row = _CHECK_ROW + len(self.series) + 2

    def write(self) -> None:
        sheet, battery = self.sheet, self.battery
        sheet.page_setup.orientation = "portrait"
        sheets.put(sheet, 1, 1, f"{self.result.days[0]}, battery {self.name}", font=sheets.TITLE_FONT)
        note = "Change a price or a flow, and the formulas follow. If they show nothing, enable editing."
        sheets.put(sheet, 2, 1, note, font=sheets.NOTE_FONT)
        alert = (
            GENERATED_NOTICE
            if self.result.prices.generated
            else "Raw prices: check their licence before passing them on."
        )
        sheets.put(sheet, 3, 1, alert, font=sheets.ALERT_FONT)
        names = ["Energy (MWh)", "Power (MW)", "Efficiency, one way", "SOC at the start"]
        values = [battery.energy_mwh, battery.power_mw, battery.efficiency, battery.soc_start]
        sheets.put_table(sheet, 4, [Column("Battery", names), Column("Value", values, FINE)])

        headings = [
            "Market",
            "Revenue\n(EUR)",
            "Capture\nrate",
            "Recomputed\n(EUR/MW)",
            "Index\n(EUR/MW)",
            "Difference\n(EUR/MW)",
        ]
        sheets.put_headings(sheet, _CHECK_ROW, headings)
        rows = {series: row for row, series in enumerate(self.series, start=_CHECK_ROW + 1)}
        for series, row in rows.items():
            cells: list[object]
            if (self.name, series) not in self.result.stages:
                parts = MARKETS[series].stage_names if series in MARKETS else []
                cells = [None, None, _Formula("=" + ("+".join(f"D{rows[stage]}" for stage in parts) or "0"))]
            else:
                cells = [
                    self._block(series),
                    capture_rate(self.result.settings, series),
                    _Formula(f"=B{row}*C{row}/{_POWER}"),
                ]
            cells = [LABELS[series], *cells, self.stated[series], _Formula(f"=ROUND(D{row}-E{row},6)")]
            self._put_row(row, cells, (sheets.TEXT, FINE, PERCENT, FINE, FINE, FINE))

    def _put_row(self, row: int, cells: Sequence[object], forms: Sequence[str]) -> None:
        for column, (value, form) in enumerate(zip(cells, forms, strict=True), start=1):
            if isinstance(value, _Formula):
                self.sheet.cell(row, column, str(value)).number_format = form
            else:
                sheets.put(self.sheet, row, column, value, form)

    def _block(self, series: str) -> _Formula:
        """Write the series' table, and return the formula for its revenue."""
        first = self.first_rows[series] = self.row + 2
        match stage := self.result.stages[self.name, series]:
            case Pass():
                headings, rows = self._schedule(series, stage, first)
            case Capacity():
                headings, rows = _blocks(stage, first)
            case Positions():
                headings, rows = _positions(stage, first)
        products, forms = stage.products, (*_FORMS[:5], PERCENT, FINE) if isinstance(stage, Pass) else _FORMS
        sheets.put(self.sheet, self.row, 1, LABELS[series], font=sheets.SECTION_FONT)
        sheets.put_headings(
            self.sheet, self.row + 1, ["Start\n(German time)", "Hours", *headings, "Revenue\n(EUR)"], left=()
        )
        starts = calendar.wall_s(products.start_s).astype("datetime64[s]").tolist()
        for row, (start, hours, cells) in enumerate(zip(starts, products.hours, rows, strict=True), start=first):
            self._put_row(row, [start, hours, *cells], forms)
        self.row = first + len(rows) + 1
        return _Formula(f"=SUM(G{first}:G{first + len(rows) - 1})")

    def _schedule(self, series: str, done: Pass, first: int) -> _Table:
        earlier: list[object] = [0.0] * len(done.flow_mwh)
        if done.base_mwh is not None:
            passes = self.result.valuations[self.name, SERIES[series].name].passes
            below = list(passes)[list(passes).index(series) - 1]
            rows_below = self.first_rows[below] + containing(passes[below].products.start_s, done.products.start_s)
            earlier = [_Formula(f"=D{other}*B{row}/B{other}") for row, other in enumerate(rows_below, start=first)]

        def bought(flow: str) -> str:
            return f"IF({flow}>0,({flow})/{_EFFICIENCY},({flow})*{_EFFICIENCY})"

        rows = [
            [
                price,
                flow_mwh,
                base,
                _Formula(f"={_START if row == first else f'F{row - 1}'}+(D{row}+E{row})/{_ENERGY}"),
                _Formula(f"=C{row}*({bought(f'E{row}')}-{bought(f'D{row}+E{row}')})"),
            ]
            for row, (price, flow_mwh, base) in enumerate(
                zip(done.products.price, done.flow_mwh, earlier, strict=True), first
            )
        ]
        return ["Price\n(EUR/MWh)", "Flow into the\ncells (MWh)", "Earlier flow\n(MWh)", "SOC at\nthe end"], rows


def _blocks(stage: Capacity, first: int) -> _Table:
    numbered = enumerate(zip(stage.products.values.tolist(), stage.power_mw, strict=True), start=first)
    if not QUOTES[stage.products.market].is_per_hour:
        rows = [[*price, None, sold_mw, None, _Formula(f"=C{row}*E{row}")] for row, (price, sold_mw) in numbered]
        return ["Price\n(EUR/MW)", "", "Sold\n(MW)", ""], rows
    rows = [[*price, sold_mw, None, _Formula(f"=(C{row}+D{row})*B{row}*E{row}")] for row, (price, sold_mw) in numbered]
    return ["Positive\n(EUR/MW/h)", "Negative\n(EUR/MW/h)", "Sold\n(MW)", ""], rows


def _positions(stage: Positions, first: int) -> _Table:
    """Up to two legs: their prices, then their amounts."""
    none = [None] * (2 - len(stage.legs))
    rows: list[list[object]] = [
        [
            *(leg.price[product] for leg in stage.legs),
            *none,
            *(leg.sold_mwh[product] for leg in stage.legs),
            *none,
            _Formula("=C{0}*E{0}+D{0}*F{0}".format(first + product)),
        ]
        for product in range(len(stage.products.hours))
    ]
    prices, amounts = (
        [f"{leg.label}\n{unit}" for leg in stage.legs] + [""] * len(none) for unit in ("(EUR/MWh)", "sold (MWh)")
    )
    return [*prices, *amounts], rows
