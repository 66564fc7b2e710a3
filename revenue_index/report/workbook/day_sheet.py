"""One day's prices and schedules, with live formulas that recompute the SOC and each market's revenue."""

from collections.abc import Sequence
from itertools import pairwise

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
from revenue_index.output import DECIMALS
from revenue_index.report import sheets
from revenue_index.report.sheets import FINE, MONEY, PERCENT, Column, Formula
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary

_WIDTHS = [24, *[15] * 11]
_ALERT_COLUMNS = 7

# The table of the battery, and the cells of its values.
_BATTERY_ROW = 4
_ENERGY = "$B$5"
_POWER = "$B$6"
_EFFICIENCY = "$B$7"
_START_SOC = "$B$8"

# The table that checks each series' revenue against the index.
_CHECK_ROW = 10
_CHECKS = ("Revenue\n(EUR)", "Capture\nrate", "Recomputed\n(EUR/MW)", "Index\n(EUR/MW)", "Difference\n(EUR/MW)")

# A stage's table has its start in A and its hours in B. Its revenue is in G, or further right if it needs the room.
_FIRST_COLUMN = 3  # of the stage's own columns
_FEWEST_COLUMNS = 4  # between the hours and the revenue
_SOLD_LETTERS = ("E", "F")  # of a reserve's MW sold; the second is used if its directions are sold apart
_BLANK = Column("", [])
_RAW_PRICES = "Raw prices: check their licence before passing them on."


def add_day_sheet(book: Book, result: Result) -> None:
    """Add the sheet for a result of one day and one battery."""
    _DaySheet(book, result).write()


class _DaySheet:
    """Writes the tables one under the other, and remembers their rows, since later formulas refer to them.

    In a formula's template, `{row}` stands for the row of the cell.
    """

    def __init__(self, book: Book, result: Result) -> None:
        self.result = result
        (self.battery_name,) = result.settings.batteries
        self.battery = result.settings.batteries[self.battery_name]
        self.sheet = sheets.new_sheet(book, "Day", result.prices.generated, _WIDTHS)

        values = {series: result.daily[column_name(series)].iloc[0] for series in with_stages(result.markets)}
        self.index_values = {series: value for series, value in values.items() if not np.isnan(value)}
        self.check_rows = {series: row for row, series in enumerate(self.index_values, start=_CHECK_ROW + 1)}
        self.first_rows: dict[str, int] = {}  # of each stage's values
        self.next_title_row = _CHECK_ROW + len(self.check_rows) + 2

    def write(self) -> None:
        """Write each stage's table, and above them the check of each series against the index."""
        self._put_introduction()
        sheets.put_headings(self.sheet, _CHECK_ROW, ["Market", *_CHECKS])

        for series, row in self.check_rows.items():
            sheets.put(self.sheet, row, 1, LABELS[series])
            stage = self.result.stages.get((self.battery_name, series))
            if stage:
                revenue = self._put_stage(series, stage)
                recomputed = self._put_revenue(series, revenue)
            else:
                recomputed = self._sum_of_stages(series)
            self._put_check(series, recomputed)

            market = SERIES[series]
            is_last_of_its_market = series == with_stages([market.name])[-1]
            if is_last_of_its_market:
                self._put_uses(market.label, self.result.valuations[self.battery_name, market.name])

    def _put_introduction(self) -> None:
        """Write the title, the caveats and the table of the battery."""
        prices = self.result.prices
        self.sheet.page_setup.orientation = "portrait"
        title = f"{self.result.days[0]}, {prices.bidding_zone.title}, battery {self.battery_name}"
        sheets.put(self.sheet, 1, 1, title, font=sheets.TITLE_FONT)
        note = "Change a price or an amount, and the formulas follow. The schedules are not planned again."
        sheets.put(self.sheet, 2, 1, note, font=sheets.NOTE_FONT)

        about_prices = GENERATED_NOTICE if prices.generated else _RAW_PRICES
        alerts = [about_prices, *ZoneSummary.from_result(self.result).caveats]
        sheets.put_paragraph(self.sheet, 3, "\n".join(alerts), _ALERT_COLUMNS, sheets.CAVEAT_FONT)

        battery = {
            "Energy (MWh)": self.battery.energy_mwh,
            "Power (MW)": self.battery.power_mw,
            "Efficiency, one way": self.battery.efficiency,
            "SOC at the start": self.battery.soc_start,
        }
        columns = [Column("Battery", list(battery)), Column("Value", list(battery.values()), FINE)]
        sheets.put_table(self.sheet, _BATTERY_ROW, columns)

    def _put_revenue(self, series: str, revenue: Formula) -> Formula:
        """Write a stage's revenue and capture rate in its check's row, and return the formula for its EUR/MW."""
        row = self.check_rows[series]
        rate = capture_rate(self.result.settings, series)
        sheets.put(self.sheet, row, 2, revenue, FINE)
        sheets.put(self.sheet, row, 3, rate, PERCENT)
        return Formula(f"B{row}*C{row}/{_POWER}", revenue.value * rate / self.battery.power_mw)

    def _sum_of_stages(self, series: str) -> Formula:
        """Build the formula for the EUR/MW of a series without a table. It is zero if it has no stages either."""
        stages = MARKETS[series].stage_names if series in MARKETS else []
        cells = [f"D{self.check_rows[stage]}" for stage in stages]
        return Formula("+".join(cells) or "0", self.index_values[series])

    def _put_check(self, series: str, recomputed: Formula) -> None:
        """Write the recomputed EUR/MW beside the index's, and their difference."""
        row = self.check_rows[series]
        index_value = self.index_values[series]
        difference = Formula(f"ROUND(D{row}-E{row},{DECIMALS})", round(recomputed.value - index_value, DECIMALS))
        sheets.put(self.sheet, row, 4, recomputed, FINE)
        sheets.put(self.sheet, row, 5, index_value, FINE)
        sheets.put(self.sheet, row, 6, difference, FINE)

    @property
    def _next_first_row(self) -> int:
        """Return the row in which the next table's values start, under its title and its headings."""
        return self.next_title_row + 2

    def _put_table(self, title: str, start_s: Ints, hours: Floats, columns: Sequence[Column]) -> int:
        """Write the next table, with each row's start and hours before the columns, and return its last row."""
        clock = self.result.prices.bidding_zone.clock_label
        starts = calendar.wall_s(start_s).astype("datetime64[s]").tolist()
        times = [Column(f"Start\n({clock})", starts, "hh:mm"), Column("Hours", hours, "0.00")]

        sheets.put(self.sheet, self.next_title_row, 1, title, font=sheets.SECTION_FONT)
        last_row = sheets.put_table(self.sheet, self.next_title_row + 1, [*times, *columns])
        self.next_title_row = last_row + 2
        return last_row

    def _put_stage(self, series: str, stage: Shape) -> Formula:
        """Write the stage's table, and return the formula for its revenue."""
        first_row = self._next_first_row
        self.first_rows[series] = first_row
        match stage:
            case Pass():
                *columns, revenue = self._schedule_columns(series, stage, first_row)
            case Capacity():
                *columns, revenue = _reserve_columns(stage, first_row)
            case Positions(either_way_mw=None):
                *columns, revenue = self._position_columns(stage, first_row)
            case Positions():
                *columns, revenue = self._either_way_columns(stage, first_row)
        columns += [_BLANK] * (_FEWEST_COLUMNS - len(columns))

        last_row = self._put_table(LABELS[series], stage.products.start_s, stage.products.hours, [*columns, revenue])
        letter = _letter(len(columns))
        return Formula(f"SUM({letter}{first_row}:{letter}{last_row})", stage.cash_eur().sum())

    def _soc_column(self, letter: str, flow: str, first_row: int, stored_mwh: Floats) -> Column:
        """Build the state of charge for the column `letter`, from a template for the flow into the cells."""
        formulas = []
        soc_before = _START_SOC
        for row, soc in enumerate(stored_mwh / self.battery.energy_mwh, start=first_row):
            formulas.append(Formula(f"{soc_before}+({flow.format(row=row)})/{_ENERGY}", soc))
            soc_before = f"{letter}{row}"
        return Column("SOC at\nthe end", formulas, PERCENT)

    def _schedule_columns(self, series: str, schedule: Pass, first_row: int) -> list[Column]:
        """Build a schedule's columns. It is paid for what it changes in the trades of the passes before it."""
        flow = "D{row}+E{row}"
        cash = "C{row}*(" + _bought("E{row}") + "-" + _bought(flow) + ")"
        return [
            Column("Price\n(EUR/MWh)", schedule.products.price, MONEY),
            Column("Flow into the\ncells (MWh)", schedule.flow_mwh, FINE),
            Column("Earlier flow\n(MWh)", self._earlier_flow(series, schedule, first_row), FINE),
            self._soc_column("F", flow, first_row, schedule.stored_mwh()),
            _revenue_column(cash, first_row, schedule),
        ]

    def _earlier_flow(self, series: str, schedule: Pass, first_row: int) -> list[float] | list[Formula]:
        """Build formulas that spread the flow of the pass before over this pass's products."""
        if schedule.base_mwh is None:
            return [0.0] * len(schedule.flow_mwh)

        passes = self.result.valuations[self.battery_name, SERIES[series].name].passes
        names = list(passes)
        earlier = names[names.index(series) - 1]
        positions = containing(passes[earlier].products.start_s, schedule.products.start_s)
        earlier_rows = self.first_rows[earlier] + positions

        formulas = []
        for row, (earlier_row, mwh) in enumerate(zip(earlier_rows, schedule.base_mwh, strict=True), start=first_row):
            formulas.append(Formula(f"D{earlier_row}*B{row}/B{earlier_row}", mwh))
        return formulas

    def _price_column(self, stage: Positions, leg: Leg) -> Column:
        """Build the leg's prices. If they are another stage's, they are formulas on that stage's table."""
        heading = f"{leg.label}\n(EUR/MWh)"
        if leg.priced_like is None:
            return Column(heading, leg.price, MONEY)

        other_products = self.result.stages[self.battery_name, leg.priced_like].products
        row_bounds = self.first_rows[leg.priced_like] + nesting(stage.products, other_products)
        means = [_mean_price(start, stop - 1) for start, stop in pairwise(row_bounds)]
        return Column(heading, list(map(Formula, means, leg.price)), MONEY)

    def _position_columns(self, stage: Positions, first_row: int) -> list[Column]:
        """Build the legs' prices, their amounts and their bids. A leg without a price trades nothing."""
        legs = stage.legs
        prices = [self._price_column(stage, leg) for leg in legs]
        amounts = [Column(f"{leg.label}\nsold (MWh)", leg.sold_mwh + 0.0, FINE) for leg in legs]  # without -0.0
        bids = [Column(f"{leg.label}, bid\n(EUR/MWh)", leg.bid, MONEY) for leg in legs if leg.bid is not None]
        columns = [*prices, *amounts, *bids]

        price_cells = [_letter(position) + "{row}" for position in range(len(legs))]
        sold_cells = [_letter(len(legs) + position) + "{row}" for position in range(len(legs))]

        stored_mwh = stage.stored_mwh()
        if stored_mwh is not None:
            flow = "".join(f"-IF({sold}>0,{sold}/{_EFFICIENCY},{sold}*{_EFFICIENCY})" for sold in sold_cells)
            columns.append(self._soc_column(_letter(len(columns)), flow, first_row, stored_mwh))

        cash = "+".join(f"{price}*{sold}" for price, sold in zip(price_cells, sold_cells, strict=True))
        return [*columns, _revenue_column(cash, first_row, stage)]

    def _either_way_columns(self, stage: Positions, first_row: int) -> list[Column]:
        """Build the columns of a gap between two prices, earned in either direction at the power that it allows."""
        assert stage.either_way_mw is not None
        opening, closing = stage.legs
        products = np.broadcast(*stage.either_way_mw, opening.price < closing.price)

        traded = []
        for row, (buy_mw, sell_mw, buys_first) in enumerate(products, start=first_row):
            if buy_mw == sell_mw:
                traded.append(buy_mw)
            else:
                traded.append(Formula(f"IF(C{row}<D{row},{buy_mw},{sell_mw})", buy_mw if buys_first else sell_mw))

        return [
            self._price_column(stage, opening),
            self._price_column(stage, closing),
            Column("Traded\n(MW)", traded, FINE),
            _revenue_column("ABS(C{row}-D{row})*B{row}*E{row}", first_row, stage),
        ]

    def _put_uses(self, label: str, valuation: Valuation) -> None:
        """Write each block's use, where the market chooses one, with the MW from its reserves' tables."""
        uses = valuation.uses
        if not uses:
            return

        names = [LABELS.get(name, name.capitalize()) for name in uses.names]
        columns = [Column("Use", [names[use] for use in uses.chosen], "@")]
        for series, stage in valuation.stages.items():
            if isinstance(stage, Capacity):
                blocks = containing(stage.products.start_s, uses.start_s)
                for letter, (heading, sold_mw) in zip(_SOLD_LETTERS, _sold_mw(stage).items(), strict=False):
                    sold = [Formula(f"{letter}{self.first_rows[series] + block}", sold_mw[block]) for block in blocks]
                    columns.append(Column(f"{LABELS[stage.products.market]} {heading.lower()}\n(MW)", sold, FINE))

        first_row = self._next_first_row
        last_row = self._put_table(f"{label}: uses by block", uses.start_s, uses.hours, columns)
        for row in range(first_row, last_row + 1):
            self.sheet.cell(row, _FIRST_COLUMN).alignment = Alignment(horizontal="right")


def _letter(position: int) -> str:
    """Return the letter of one of a stage's own columns, counted from 0."""
    return str(get_column_letter(_FIRST_COLUMN + position))


def _bought(flow: str) -> str:
    """Build the formula for the energy bought from the grid, from one for the flow into the cells."""
    return f"IF({flow}>0,({flow})/{_EFFICIENCY},({flow})*{_EFFICIENCY})"


def _mean_price(first_row: int, last_row: int) -> str:
    """Build the formula for the mean of these rows' prices, weighted by their hours."""
    if first_row == last_row:
        return f"C{first_row}"
    hours = f"B{first_row}:B{last_row}"
    return f"SUMPRODUCT({hours},C{first_row}:C{last_row})/SUM({hours})"


def _revenue_column(template: str, first_row: int, stage: Shape) -> Column:
    """Build the stage's revenue in each product, from a template in which `{row}` stands for its row."""
    cash_eur = stage.cash_eur().tolist()
    formulas = [Formula(template.format(row=row), eur) for row, eur in enumerate(cash_eur, start=first_row)]
    return Column("Revenue\n(EUR)", formulas, FINE)


def _sold_mw(stage: Capacity) -> dict[str, Floats]:
    """List the MW that a reserve sells, by heading."""
    if stage.apart_mw is None:
        return {"Sold": stage.power_mw}
    up_mw, down_mw = stage.apart_mw.T
    return {"Sold up": up_mw, "Sold down": down_mw}


def _reserve_columns(stage: Capacity, first_row: int) -> list[Column]:
    """Build a reserve's columns. The MW sold always start in column E."""
    sold = [Column(f"{heading}\n(MW)", sold_mw, FINE) for heading, sold_mw in _sold_mw(stage).items()]

    if stage.bids:
        # A bid is paid as bid if it is at most the marginal price, and else not at all.
        paid = "IF(C{row}<=F{row}+0.000001,C{row},0)+IF(D{row}<=G{row}+0.000001,D{row},0)"
        columns = [
            *_direction_columns(stage.bids.price, FINE, suffix=" bid"),
            *sold,
            *_direction_columns(stage.bids.marginal, MONEY, suffix="\nmarginal"),
        ]
        cash = "(" + paid + ")*B{row}*E{row}"
    elif stage.apart_mw is not None:
        columns = [*_direction_columns(stage.products.values, MONEY), *sold]
        cash = "(C{row}*E{row}+D{row}*F{row})*B{row}"
    elif QUOTES[stage.products.market].is_per_hour:
        columns = [*_direction_columns(stage.products.values, MONEY), *sold]
        cash = "(C{row}+D{row})*B{row}*E{row}"
    else:
        columns = [Column("Price\n(EUR/MW)", stage.products.price, MONEY), _BLANK, *sold]
        cash = "C{row}*E{row}"
    return [*columns, _revenue_column(cash, first_row, stage)]


def _direction_columns(prices: Floats, form: str, suffix: str = "") -> list[Column]:
    """Build a column of capacity prices for each direction. `suffix` follows the direction in the heading."""
    positive, negative = prices.T
    return [
        Column(f"Positive{suffix}\n(EUR/MW/h)", positive, form),
        Column(f"Negative{suffix}\n(EUR/MW/h)", negative, form),
    ]
