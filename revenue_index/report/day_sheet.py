"""One day's prices and schedules, with live formulas that recompute the SOC and each market's revenue."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from openpyxl import Workbook

from revenue_index import calendar
from revenue_index.arrays import containing
from revenue_index.index.result import Result
from revenue_index.markets.products import nesting
from revenue_index.markets.valuation import capture_rate, reserve_power_mw
from revenue_index.names import GENERATED_NOTICE, LABELS, STAGES, column_of, series_of
from revenue_index.prices.model import MarketPrices
from revenue_index.report import sheets
from revenue_index.report.sheets import FINE, MONEY, PERCENT, Column

_ENERGY, _POWER, _EFFICIENCY, _START = (f"$B${row}" for row in range(5, 9))
_CHECK_ROW = 10
_FORMS = ("hh:mm", "0.00", MONEY, FINE, FINE, PERCENT, FINE)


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
            if series == "cross":
                cells = [None, None, _Formula("=" + "+".join(f"D{rows[stage]}" for stage in STAGES))]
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
        if (self.name, series) in self.result.passes:
            products, headings, rows = self._wholesale(series, first)
        else:
            products, headings, rows = (
                self._financial(first) if series == "cross_financial" else self._reserve(series, first)
            )
        sheets.put(self.sheet, self.row, 1, LABELS[series], font=sheets.SECTION_FONT)
        sheets.put_headings(
            self.sheet, self.row + 1, ["Start\n(German time)", "Hours", *headings, "Revenue\n(EUR)"], left=()
        )
        starts = calendar.wall_s(products.start_s).astype("datetime64[s]").tolist()
        for row, (start, hours, cells) in enumerate(zip(starts, products.hours, rows, strict=True), start=first):
            self._put_row(row, [start, hours, *cells], _FORMS)
        self.row = first + len(rows) + 1
        return _Formula(f"=SUM(G{first}:G{first + len(rows) - 1})")

    def _wholesale(self, series: str, first: int) -> tuple[MarketPrices, list[str], list[list[object]]]:
        done = self.result.passes[self.name, series]
        earlier: list[object] = [0.0] * len(done.flow_mwh)
        if series == "cross_id1":
            da = self.result.passes[self.name, "cross_da"].products
            da_rows = self.first_rows["cross_da"] + containing(da.start_s, done.products.start_s)
            earlier = [_Formula(f"=D{above}*B{row}/B{above}") for row, above in enumerate(da_rows, start=first)]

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
        return (
            done.products,
            ["Price\n(EUR/MWh)", "Flow into the\ncells (MWh)", "Earlier flow\n(MWh)", "SOC at\nthe end"],
            rows,
        )

    def _reserve(self, series: str, first: int) -> tuple[MarketPrices, list[str], list[list[object]]]:
        prices = self.result.prices[series.removeprefix("cross_")].on(self.result.days)
        power_mw = reserve_power_mw(self.result.settings, self.battery, series)
        numbered = enumerate(prices.values.tolist(), start=first)
        if series == "fcr":
            rows = [[*price, None, power_mw, None, _Formula(f"=C{row}*E{row}")] for row, price in numbered]
            return prices, ["Price\n(EUR/MW)", "", "Sold\n(MW)", ""], rows
        rows = [[*price, power_mw, None, _Formula(f"=(C{row}+D{row})*B{row}*E{row}")] for row, price in numbered]
        return prices, ["Positive\n(EUR/MW/h)", "Negative\n(EUR/MW/h)", "Sold\n(MW)", ""], rows

    def _financial(self, first: int) -> tuple[MarketPrices, list[str], list[list[object]]]:
        da, id1 = (self.result.passes[self.name, stage].products for stage in ("cross_da", "cross_id1"))
        power_mw = self.battery.power_mw * self.result.settings.cross.financial.power_share
        bounds = self.first_rows["cross_id1"] + nesting(da, id1)
        rows: list[list[object]] = [
            [
                _Formula(f"=C{self.first_rows['cross_da'] + product}"),
                _Formula(f"=SUMPRODUCT(B{top}:B{end - 1},C{top}:C{end - 1})/B{first + product}"),
                power_mw,
                None,
                _Formula("=ABS(C{0}-D{0})*B{0}*E{0}".format(first + product)),
            ]
            for product, (top, end) in enumerate(pairwise(bounds))
        ]
        return da, ["Day-ahead\n(EUR/MWh)", "Mean ID1\n(EUR/MWh)", "Traded\n(MW)", ""], rows
