"""The workbook of a replay of contracts. Its terms are live cells, and every amount follows from them by formula.

The Summary has the terms and the results, with a column for each contract. Months applies the terms to the history,
and Periods sums the months that may be the worst. Only functions of Excel 2016 and LibreOffice are used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS
from revenue_index.config.owner import HIGHEST_EUR_PER_MW_YEAR, LOWEST_EUR_PER_MW_YEAR, MERCHANT, ContractTerms
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets
from revenue_index.report.contracts import wording
from revenue_index.report.sheets import MONEY, PERCENT, TEXT, WHOLE, Formula, Worksheet
from revenue_index.report.workbook.inputs import is_outside, mark_as_input
from revenue_index.report.workbook.tables import readable
from revenue_index.report.xlsx import Book
from revenue_index.studies.contracts.run import ContractReplay, swap_indices
from revenue_index.studies.contracts.settlement import HALF_CENT, MonthRun
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

# The Summary's rows. Column B is the merchant's, and each contract has one of the next.
_AVAILABILITY_ROW = 6
_FEE_ROW = 7
_TERMS_HEADING_ROW = 9
_KIND_ROW = 10
_AMOUNT_ROW = 11
_UPSIDE_ROW = 12
_SHARE_ROW = 13
_CHECK_ROW = 14  # hidden: each column holds the remedy for the first wrong term up to there
_PROBLEM_ROW = 15
_FIRST_RESULT_ROW = 16
_AVAILABILITY = f"Summary!$B${_AVAILABILITY_ROW}"
_FEE = f"Summary!$B${_FEE_ROW}"
_LABEL_WIDTH = 44
_FIGURE_WIDTH = 18
_FEWEST_COLUMNS = 5  # which the notes need

# The first columns of Months. The swaps' indices follow, then the contracts, and then whether each floor paid.
_DAYS_LETTER = "C"
_REVENUE_LETTER = "D"
_FIRST_INDEX_COLUMN = 5
_FIRST_PERIOD_SUM_COLUMN = 4
_FIRST_BODY_ROW = 2


@dataclass(frozen=True)
class _Places:
    """Where one battery's figures lie in the workbook."""

    replay: ContractReplay
    battery: str

    def term(self, name: str, row: int) -> str:
        """Refer to one of a contract's terms."""
        return f"Summary!${get_column_letter(_summary_column(self.replay, name))}${row}"

    def month_row(self, position: int) -> int:
        """Find the row of Months that has one of the replayed months."""
        return _FIRST_BODY_ROW + self._battery_position * len(self.replay.replayed.months) + position

    def index_letter(self, market: str) -> str:
        """Find the column of Months with a swap's index."""
        return get_column_letter(_FIRST_INDEX_COLUMN + swap_indices(self.replay.settings).index(market))

    def kept_letter(self, name: str) -> str:
        """Find the column of Months with what the owner keeps under a contract."""
        return get_column_letter(self._first_kept_column + self.replay.names.index(name))

    def paid_letter(self, floor: str) -> str:
        """Find the column of Months that says whether a floor paid."""
        return get_column_letter(self._first_kept_column + len(self.replay.names) + _floors(self.replay).index(floor))

    def total(self, letter: str, run: MonthRun | None = None) -> str:
        """Build the sum of a column of Months over some months, or over all."""
        first = run.first if run else 0
        last = run.last if run else len(self.replay.replayed.months) - 1
        return f"SUM(Months!${letter}${self.month_row(first)}:${letter}${self.month_row(last)})"

    @property
    def _first_kept_column(self) -> int:
        return _FIRST_INDEX_COLUMN + len(swap_indices(self.replay.settings))

    @property
    def _battery_position(self) -> int:
        return list(self.replay.histories).index(self.battery)


@dataclass(frozen=True)
class _PeriodRows:
    """The rows of Periods with one battery's whole quarters, and with its runs of twelve whole months."""

    quarters: range
    twelve_months: range


@dataclass(frozen=True)
class _ResultLine:
    """A row of the Summary's results, with a formula or nothing for each contract."""

    label: str
    cells: Sequence[Formula | None]
    form: str = WHOLE
    has_whole_asset: bool = True  # it is repeated for the whole asset


def contracts_workbook(replay: ContractReplay) -> bytes:
    """Build the workbook."""
    book = sheets.new_book(wording.title(replay))
    columns = max(len(replay.names) + 1, _FEWEST_COLUMNS)
    generated = replay.prices.generated
    summary = sheets.new_sheet(book, "Summary", generated, [_LABEL_WIDTH, *[_FIGURE_WIDTH] * (columns - 1)])
    summary.sheet_view.showGridLines = False
    summary.page_setup.orientation = "portrait"
    months = _new_table_sheet(book, "Months", _month_headings(replay), generated)
    periods = _new_table_sheet(book, "Periods", ["Battery", "Period", "Length", *_kept_headings(replay)], generated)

    _put_introduction(summary, replay, columns)
    _put_terms(summary, replay)
    row = _FIRST_RESULT_ROW
    for battery in replay.histories:
        places = _Places(replay, battery)
        _put_months(months, places)
        period_rows = _put_periods(periods, places)
        row = _put_results(summary, row, places, period_rows)

    sheets.put_sections(summary, row, _notes(replay), columns)
    return sheets.book_bytes(book)


def _floors(replay: ContractReplay) -> list[str]:
    return [name for name, contract in replay.settings.contracts.items() if contract.kind == "floor"]


def _summary_column(replay: ContractReplay, name: str) -> int:
    return 2 + replay.names.index(name)


def _kept_headings(replay: ContractReplay) -> list[str]:
    return [f"{name}\n(EUR/MW)" for name in replay.names]


def _month_headings(replay: ContractReplay) -> list[str]:
    series = [f"{LABELS[market]}\n(EUR/MW)" for market in (replay.market, *swap_indices(replay.settings))]
    paid = [f"{floor}\npaid" for floor in _floors(replay)]
    return ["Battery", "Month", "Days", *series, *_kept_headings(replay), *paid]


def _new_table_sheet(book: Book, name: str, headings: list[str], generated: bool) -> Worksheet:
    sheet = sheets.new_sheet(book, name, generated, [_FIGURE_WIDTH] * len(headings))
    sheets.put_headings(sheet, 1, headings, left=(0, 1))
    sheet.freeze_panes = "C2"
    sheet.print_title_rows = "1:1"
    return sheet


def _put_introduction(sheet: Worksheet, replay: ContractReplay, columns: int) -> None:
    sheets.put_paragraph(sheet, 1, wording.title(replay), columns, sheets.TITLE_FONT)
    sheets.put(sheet, 2, 1, GENERATED_NOTICE if replay.prices.generated else "", font=sheets.ALERT_FONT)
    sheets.put_paragraph(sheet, 3, wording.history_sentence(replay), columns, sheets.CAVEAT_FONT)
    note = "Change the yellow cells. Amounts are before ageing, grid charges, running costs and taxes."
    sheets.put_paragraph(sheet, 4, note, columns, sheets.NOTE_FONT)


def _put_terms(sheet: Worksheet, replay: ContractReplay) -> None:
    """Write the live cells, and under them the remedy for the first that is wrong."""
    labels = {
        _AVAILABILITY_ROW: "Availability",
        _FEE_ROW: "Optimiser's fee",
        _KIND_ROW: "Kind",
        _AMOUNT_ROW: "Amount (EUR/MW a year)",
        _UPSIDE_ROW: "Share given away above the floor",
        _SHARE_ROW: "Share of the power that is swapped",
    }
    for row, label in labels.items():
        sheets.put(sheet, row, 1, label)
    sheets.put_headings(sheet, _TERMS_HEADING_ROW, ["Terms", *replay.names])
    sheet.row_dimensions[_KIND_ROW].height = sheets.wrapped_height("two\nlines", _FIGURE_WIDTH)

    asset = replay.settings.asset
    checks = [
        _put_share(sheet, _AVAILABILITY_ROW, 2, asset.availability, "The availability", lowest=0.01),
        _put_share(sheet, _FEE_ROW, 2, asset.optimiser_fee, "The fee"),
    ]
    last_check = _put_checks(sheet, 2, checks, '""')
    for name, contract in replay.settings.contracts.items():
        column = _summary_column(replay, name)
        last_check = _put_checks(sheet, column, _put_contract(sheet, column, contract), last_check)

    sheet.row_dimensions[_CHECK_ROW].hidden = True
    sheets.put(sheet, _PROBLEM_ROW, 1, Formula(last_check, ""), font=sheets.ALERT_FONT)


@dataclass(frozen=True)
class _TermCheck:
    """A formula that is true if a live cell is wrong, since pasting gets past the cell's own rule."""

    is_wrong: str
    remedy: str


def _put_contract(sheet: Worksheet, column: int, contract: ContractTerms) -> list[_TermCheck]:
    """Write a contract's kind and its live cells."""
    kinds = {"floor": f"floor, settled by {contract.settle}", "swap": f"swap on {LABELS[contract.index]}"}
    kind = sheets.put(sheet, _KIND_ROW, column, kinds.get(contract.kind, contract.kind))
    kind.alignment = Alignment(horizontal="right", wrap_text=True)

    amount = sheets.put(sheet, _AMOUNT_ROW, column, contract.eur_per_mw_year, WHOLE)
    is_outside_range = is_outside(amount.coordinate, LOWEST_EUR_PER_MW_YEAR, HIGHEST_EUR_PER_MW_YEAR)
    is_zero = f'{amount.coordinate}&""="0"'
    remedy = "An amount should be in EUR per MW a year, such as 130000, and not in kEUR."
    checks = [_make_live(amount, _TermCheck(f"AND({is_outside_range},NOT({is_zero}))", remedy))]

    if contract.kind == "floor":
        checks.append(_put_share(sheet, _UPSIDE_ROW, column, contract.upside_share, "A share"))
    if contract.kind == "swap":
        checks.append(_put_share(sheet, _SHARE_ROW, column, contract.share, "A share"))
    return checks


def _put_share(sheet: Worksheet, row: int, column: int, share: float, subject: str, lowest: float = 0) -> _TermCheck:
    cell = sheets.put(sheet, row, column, share, PERCENT)
    remedy = f"{subject} should be from {100 * lowest:g} % to 100 %."
    return _make_live(cell, _TermCheck(is_outside(cell.coordinate, min(lowest, share), 1), remedy))


def _make_live(cell: Cell, check: _TermCheck) -> _TermCheck:
    rule = DataValidation(type="custom", formula1=f"NOT({check.is_wrong})", showErrorMessage=True, error=check.remedy)
    mark_as_input(cell, rule)
    return check


def _put_checks(sheet: Worksheet, column: int, checks: list[_TermCheck], otherwise: str) -> str:
    """Write the formula that gives the remedy for a column's wrong term, and return its cell's address."""
    formula = otherwise
    for check in reversed(checks):
        formula = f'IF({check.is_wrong},"{check.remedy}",{formula})'
    return str(sheets.put(sheet, _CHECK_ROW, column, Formula(formula, "")).coordinate)


def _put_months(sheet: Worksheet, places: _Places) -> None:
    """Write one battery's history, and the formulas that apply the terms to it."""
    replay = places.replay
    history = replay.histories[places.battery]
    has_paid = {floor: replay.floor_has_paid(places.battery, floor) for floor in _floors(replay)}
    periods_by_end = {floor: {period.last: period for period in paid} for floor, paid in has_paid.items()}

    for position, month in enumerate(replay.replayed.months):
        row = places.month_row(position)
        ending = {floor: by_end[position] for floor, by_end in periods_by_end.items() if position in by_end}
        cells: list[tuple[object, str]] = [
            (places.battery, TEXT),
            (str(month), TEXT),
            (replay.replayed.days[position], WHOLE),
            (history.revenue[position], MONEY),
        ]
        cells += [(index[position], MONEY) for index in history.swap_indices.values()]
        for name in replay.names:
            formula = _kept_formula(places, name, row, ending.get(name))
            cells.append((Formula(formula, replay.kept_eur_per_mw[places.battery, name][position]), MONEY))
        for floor, paid in has_paid.items():
            period = ending.get(floor)
            cells.append((_paid_formula(places, floor, period, paid[period]) if period else None, WHOLE))

        for column, (value, form) in enumerate(cells, start=1):
            sheets.put(sheet, row, column, value, form)


def _kept_formula(places: _Places, name: str, row: int, ending: MonthRun | None) -> str:
    """Build the formula for what the owner keeps in a month. `ending` is a floor's period that ends with it."""
    if name == MERCHANT:
        return f"{_AVAILABILITY}*(1-{_FEE})*{_REVENUE_LETTER}{row}"

    contract = places.replay.settings.contracts[name]
    net = f"{places.kept_letter(MERCHANT)}{row}"
    accrued = f"{places.term(name, _AMOUNT_ROW)}*{_DAYS_LETTER}{row}/{DAYS_PER_YEAR}"
    if contract.kind == "toll":
        return f"{_AVAILABILITY}*{accrued}"
    if contract.kind == "swap":
        return f"{net}+{places.term(name, _SHARE_ROW)}*({accrued}-{places.index_letter(contract.index)}{row})"
    if ending is None:
        return net

    shortfall = _shortfall_formula(places, name, ending)
    return f"{net}+MAX({shortfall},0)+{places.term(name, _UPSIDE_ROW)}*MIN({shortfall},0)"


def _shortfall_formula(places: _Places, floor: str, period: MonthRun) -> str:
    days = places.total(_DAYS_LETTER, period)
    guaranteed = f"{_AVAILABILITY}*{places.term(floor, _AMOUNT_ROW)}*{days}/{DAYS_PER_YEAR}"
    return f"{guaranteed}-{places.total(places.kept_letter(MERCHANT), period)}"


def _paid_formula(places: _Places, floor: str, period: MonthRun, has_paid: bool) -> Formula:
    return Formula(f"IF({_shortfall_formula(places, floor, period)}>{HALF_CENT},1,0)", int(has_paid))


def _put_periods(sheet: Worksheet, places: _Places) -> _PeriodRows:
    """Append one battery's whole quarters and its runs of twelve whole months."""
    replayed = places.replay.replayed
    return _PeriodRows(
        quarters=_append_sums(sheet, places, replayed.whole_quarters(), "a quarter"),
        twelve_months=_append_sums(sheet, places, replayed.whole_twelve_months(), "twelve months"),
    )


def _append_sums(sheet: Worksheet, places: _Places, runs: list[MonthRun], length: str) -> range:
    """Append a row for each run. Its sums are rounded, so that equal periods are equal in every program."""
    first_row = sheet.max_row + 1
    for row, run in enumerate(runs, start=first_row):
        for column, label in enumerate([places.battery, run.label, length], start=1):
            sheets.put(sheet, row, column, label)
        for column, name in enumerate(places.replay.names, start=_FIRST_PERIOD_SUM_COLUMN):
            eur_per_mw = round(run.total(places.replay.kept_eur_per_mw[places.battery, name]), 2)
            formula = Formula(f"ROUND({places.total(places.kept_letter(name), run)},2)", eur_per_mw)
            sheets.put(sheet, row, column, formula, MONEY)
    return range(first_row, first_row + len(runs))


def _result_lines(places: _Places, period_rows: _PeriodRows) -> list[_ResultLine]:
    """Build the rows of one battery's results, per MW."""
    replay = places.replay
    summary = replay.summary[replay.summary["battery"] == places.battery].set_index("contract")

    lines = []
    for year, label in zip(replay.replayed.periods("year"), wording.year_labels(replay), strict=True):
        sums = [
            Formula(
                places.total(places.kept_letter(name), year), year.total(replay.kept_eur_per_mw[places.battery, name])
            )
            for name in replay.names
        ]
        lines.append(_ResultLine(label, sums))

    means = []
    tolls = []
    for name, figures in summary.iterrows():
        mean = f"{places.total(places.kept_letter(name))}/{places.total(_DAYS_LETTER)}*{DAYS_PER_YEAR}"
        means.append(Formula(mean, figures["eur_per_mw_year"]))
        tolls.append(Formula(f"{mean}/{_AVAILABILITY}", figures["equal_toll_eur_per_mw_year"]))
    lines.append(_ResultLine("Annualised mean", means))
    lines.append(_ResultLine("The toll that would have equalled it", tolls))

    lines += _worst_lines(
        "Worst quarter",
        "which was",
        period_rows.quarters,
        summary["worst_quarter_eur_per_mw"],
        summary["worst_quarter"],
    )
    lines += _worst_lines(
        "Worst twelve months",
        "which ended with",
        period_rows.twelve_months,
        summary["worst_twelve_months_eur_per_mw"],
        summary["worst_twelve_months_to"],
    )
    if _floors(replay):
        counts = [_paid_count(places, name) for name in replay.names]
        lines.append(_ResultLine("Periods in which the floor paid", counts, TEXT, has_whole_asset=False))
    return lines


def _worst_lines(
    label: str, when_label: str, rows: range, eur_per_mw: Sequence[float], periods: Sequence[str]
) -> list[_ResultLine]:
    """Build the rows that give each contract's worst of these periods, and which that was."""
    if not rows:
        return []

    amounts = []
    names = []
    for column, (amount, period) in enumerate(zip(eur_per_mw, periods, strict=True), start=_FIRST_PERIOD_SUM_COLUMN):
        letter = get_column_letter(column)
        sums = f"Periods!${letter}${rows[0]}:${letter}${rows[-1]}"
        amounts.append(Formula(f"MIN({sums})", round(amount, 2)))
        names.append(Formula(f"INDEX(Periods!$B${rows[0]}:$B${rows[-1]},MATCH(MIN({sums}),{sums},0))", period))
    return [_ResultLine(label, amounts), _ResultLine(f"    {when_label}", names, TEXT, has_whole_asset=False)]


def _paid_count(places: _Places, name: str) -> Formula | None:
    has_paid = places.replay.floor_has_paid(places.battery, name)
    if not has_paid:
        return None
    of_all = f" of {len(has_paid)}"
    return Formula(f'{places.total(places.paid_letter(name))}&"{of_all}"', f"{sum(has_paid.values())}{of_all}")


def _put_results(sheet: Worksheet, row: int, places: _Places, period_rows: _PeriodRows) -> int:
    """Write one battery's results per MW and for the whole asset, and return the next free row."""
    names = places.replay.names
    power_mw = places.replay.settings.batteries[places.battery].power_mw
    per_mw = _result_lines(places, period_rows)

    whole_asset = []
    for line in per_mw:
        if line.has_whole_asset:
            cells = [Formula(f"{cell.text}*{power_mw!r}", cell.value * power_mw) for cell in line.cells if cell]
            whole_asset.append(_ResultLine(line.label, cells))

    row = _put_lines(sheet, row, [f"{places.battery}, in EUR/MW", *names], per_mw)
    return _put_lines(sheet, row, [f"{places.battery}, all {power_mw:g} MW, in EUR", *names], whole_asset)


def _put_lines(sheet: Worksheet, heading_row: int, headings: list[str], lines: list[_ResultLine]) -> int:
    """Write a table of results that stays empty while a term is wrong, and return the row of the next table."""
    sheets.put_headings(sheet, heading_row, headings)
    for row, line in enumerate(lines, start=heading_row + 1):
        sheets.put(sheet, row, 1, line.label)
        for column, formula in enumerate(line.cells, start=2):
            if formula:
                guarded = Formula(f'IF($A${_PROBLEM_ROW}="",{formula.text},"")', formula.value)
                sheets.put(sheet, row, column, guarded, line.form).alignment = Alignment(horizontal="right")
    return heading_row + len(lines) + 2


def _notes(replay: ContractReplay) -> dict[str, list[str]]:
    """List the caveats, the warnings, the batteries' settings and the versions, by section."""
    batteries = []
    for name, battery in replay.settings.batteries.items():
        settings = readable(battery.model_dump(mode="json"))
        batteries.append(f"{name}: " + "; ".join(f"{key} = {value}" for key, value in settings.items()))
    return {
        "What it assumes": wording.method_notes(replay),
        "Warnings": list(replay.warnings),
        "Computed with": [*batteries, f"Method version {METHOD_VERSION}, revenue-index {PACKAGE_VERSION}."],
    }
