"""The workbook of a replay of contracts. Its terms are live cells, and every amount follows from them by formula.

The Summary has the terms and the results, with a column for each contract. Months applies the terms to the history,
and Periods sums the months that may be the worst. Only functions of Excel 2016 and LibreOffice are used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets
from revenue_index.report.contracts import wording
from revenue_index.report.contracts.live_terms import put_terms
from revenue_index.report.contracts.month_sheets import PeriodRows, add_month_sheets, put_months, put_periods
from revenue_index.report.contracts.places import (
    AVAILABILITY,
    DAYS_LETTER,
    FEWEST_COLUMNS,
    FIGURE_WIDTH,
    FIRST_PERIOD_SUM_COLUMN,
    FIRST_RESULT_ROW,
    LABEL_WIDTH,
    PROBLEM_ROW,
    Places,
    floors,
)
from revenue_index.report.sheets import TEXT, WHOLE, Formula, Worksheet
from revenue_index.report.workbook.tables import readable
from revenue_index.studies.contracts.run import ContractReplay
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION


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
    columns = max(len(replay.names) + 1, FEWEST_COLUMNS)
    generated = replay.prices.generated
    summary = sheets.new_sheet(book, "Summary", generated, [LABEL_WIDTH, *[FIGURE_WIDTH] * (columns - 1)])
    summary.sheet_view.showGridLines = False
    summary.page_setup.orientation = "portrait"
    months, periods = add_month_sheets(book, replay)

    _put_introduction(summary, replay, columns)
    put_terms(summary, replay)
    row = FIRST_RESULT_ROW
    for battery in replay.histories:
        places = Places(replay, battery)
        put_months(months, places)
        period_rows = put_periods(periods, places)
        row = _put_results(summary, row, places, period_rows)

    sheets.put_sections(summary, row, _notes(replay), columns)
    return sheets.book_bytes(book)


def _put_introduction(sheet: Worksheet, replay: ContractReplay, columns: int) -> None:
    sheets.put_paragraph(sheet, 1, wording.title(replay), columns, sheets.TITLE_FONT)
    sheets.put(sheet, 2, 1, GENERATED_NOTICE if replay.prices.generated else "", font=sheets.ALERT_FONT)
    sheets.put_paragraph(sheet, 3, wording.history_sentence(replay), columns, sheets.CAVEAT_FONT)
    note = "Change the yellow cells. Amounts are before ageing, grid charges, running costs and taxes."
    sheets.put_paragraph(sheet, 4, note, columns, sheets.NOTE_FONT)


def _result_lines(places: Places, period_rows: PeriodRows) -> list[_ResultLine]:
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
        mean = f"{places.total(places.kept_letter(name))}/{places.total(DAYS_LETTER)}*{DAYS_PER_YEAR}"
        means.append(Formula(mean, figures["eur_per_mw_year"]))
        tolls.append(Formula(f"{mean}/{AVAILABILITY}", figures["equal_toll_eur_per_mw_year"]))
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
    if floors(replay):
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
    for column, (amount, period) in enumerate(zip(eur_per_mw, periods, strict=True), start=FIRST_PERIOD_SUM_COLUMN):
        letter = get_column_letter(column)
        sums = f"Periods!${letter}${rows[0]}:${letter}${rows[-1]}"
        amounts.append(Formula(f"MIN({sums})", round(amount, 2)))
        names.append(Formula(f"INDEX(Periods!$B${rows[0]}:$B${rows[-1]},MATCH(MIN({sums}),{sums},0))", period))
    return [_ResultLine(label, amounts), _ResultLine(f"    {when_label}", names, TEXT, has_whole_asset=False)]


def _paid_count(places: Places, name: str) -> Formula | None:
    has_paid = places.replay.floor_has_paid(places.battery, name)
    if not has_paid:
        return None
    of_all = f" of {len(has_paid)}"
    return Formula(f'{places.total(places.paid_letter(name))}&"{of_all}"', f"{sum(has_paid.values())}{of_all}")


def _put_results(sheet: Worksheet, row: int, places: Places, period_rows: PeriodRows) -> int:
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
                guarded = Formula(f'IF($A${PROBLEM_ROW}="",{formula.text},"")', formula.value)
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
