"""The cells of the contracts' workbook that the reader may change, and the checks on them."""

from dataclasses import dataclass

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment
from openpyxl.worksheet.datavalidation import DataValidation

from revenue_index.catalogue import LABELS
from revenue_index.config.owner import HIGHEST_EUR_PER_MW_YEAR, LOWEST_EUR_PER_MW_YEAR, ContractTerms
from revenue_index.report import sheets
from revenue_index.report.contracts.places import (
    AMOUNT_ROW,
    AVAILABILITY_ROW,
    CHECK_ROW,
    FEE_ROW,
    FIGURE_WIDTH,
    KIND_ROW,
    PROBLEM_ROW,
    SHARE_ROW,
    TERMS_HEADING_ROW,
    UPSIDE_ROW,
    summary_column,
)
from revenue_index.report.sheets import PERCENT, WHOLE, Formula, Worksheet
from revenue_index.report.workbook.inputs import is_outside, mark_as_input
from revenue_index.studies.contracts.run import ContractReplay


@dataclass(frozen=True)
class _TermCheck:
    """A formula that is true if a live cell is wrong, since pasting gets past the cell's own rule."""

    is_wrong: str
    remedy: str


def put_terms(sheet: Worksheet, replay: ContractReplay) -> None:
    """Write the live cells, and under them the remedy for the first that is wrong."""
    labels = {
        AVAILABILITY_ROW: "Availability",
        FEE_ROW: "Optimiser's fee",
        KIND_ROW: "Kind",
        AMOUNT_ROW: "Amount (EUR/MW a year)",
        UPSIDE_ROW: "Share given away above the floor",
        SHARE_ROW: "Share of the power that is swapped",
    }
    for row, label in labels.items():
        sheets.put(sheet, row, 1, label)
    sheets.put_headings(sheet, TERMS_HEADING_ROW, ["Terms", *replay.names])
    sheet.row_dimensions[KIND_ROW].height = sheets.wrapped_height("two\nlines", FIGURE_WIDTH)

    asset = replay.settings.asset
    checks = [
        _put_share(sheet, AVAILABILITY_ROW, 2, asset.availability, "The availability", lowest=0.01),
        _put_share(sheet, FEE_ROW, 2, asset.optimiser_fee, "The fee"),
    ]
    last_check = _put_checks(sheet, 2, checks, '""')
    for name, contract in replay.settings.contracts.items():
        column = summary_column(replay, name)
        last_check = _put_checks(sheet, column, _put_contract(sheet, column, contract), last_check)

    sheet.row_dimensions[CHECK_ROW].hidden = True
    sheets.put(sheet, PROBLEM_ROW, 1, Formula(last_check, ""), font=sheets.ALERT_FONT)


def _put_contract(sheet: Worksheet, column: int, contract: ContractTerms) -> list[_TermCheck]:
    """Write a contract's kind and its live cells."""
    kinds = {"floor": f"floor, settled by {contract.settle}", "swap": f"swap on {LABELS[contract.index]}"}
    kind = sheets.put(sheet, KIND_ROW, column, kinds.get(contract.kind, contract.kind))
    kind.alignment = Alignment(horizontal="right", wrap_text=True)

    amount = sheets.put(sheet, AMOUNT_ROW, column, contract.eur_per_mw_year, WHOLE)
    is_outside_range = is_outside(amount.coordinate, LOWEST_EUR_PER_MW_YEAR, HIGHEST_EUR_PER_MW_YEAR)
    is_zero = f'{amount.coordinate}&""="0"'
    remedy = "An amount should be in EUR per MW a year, such as 130000, and not in kEUR."
    checks = [_make_live(amount, _TermCheck(f"AND({is_outside_range},NOT({is_zero}))", remedy))]

    if contract.kind == "floor":
        checks.append(_put_share(sheet, UPSIDE_ROW, column, contract.upside_share, "A share"))
    if contract.kind == "swap":
        checks.append(_put_share(sheet, SHARE_ROW, column, contract.share, "A share"))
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
    return str(sheets.put(sheet, CHECK_ROW, column, Formula(formula, "")).coordinate)
