"""Cells that the reader fills in, and the checks on what they hold."""

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

_INPUT_FILL = PatternFill("solid", fgColor="FFF6D6")


def mark_as_input(cell: Cell, rule: DataValidation) -> None:
    """Make a cell yellow, and let the rule check what is typed into it."""
    cell.fill = _INPUT_FILL
    cell.alignment = Alignment(horizontal="right", shrink_to_fit=True)
    rule.add(cell)
    cell.parent.add_data_validation(rule)


def is_outside(cell: str, lowest: float, highest: float) -> str:
    """Build a formula that is true unless the cell holds a number within these bounds."""
    return f"IF(ISNUMBER({cell}),OR({cell}<{lowest},{cell}>{highest}),TRUE)"
