"""Where things lie in the workbook of contracts, so that its sheets can refer to each other."""

from dataclasses import dataclass

from openpyxl.utils import get_column_letter

from revenue_index.studies.contracts.run import ContractReplay, swap_indices
from revenue_index.studies.contracts.settlement import MonthRun

# The Summary's rows. Column B is the merchant's, and each contract has one of the next.
AVAILABILITY_ROW = 6
FEE_ROW = 7
TERMS_HEADING_ROW = 9
KIND_ROW = 10
AMOUNT_ROW = 11
UPSIDE_ROW = 12
SHARE_ROW = 13
CHECK_ROW = 14  # hidden: each column holds the remedy for the first wrong term up to there
PROBLEM_ROW = 15
FIRST_RESULT_ROW = 16
AVAILABILITY = f"Summary!$B${AVAILABILITY_ROW}"
FEE = f"Summary!$B${FEE_ROW}"
LABEL_WIDTH = 44
FIGURE_WIDTH = 18
FEWEST_COLUMNS = 5  # which the notes need

# The first columns of Months. The swaps' indices follow, then the contracts, and then whether each floor paid.
DAYS_LETTER = "C"
REVENUE_LETTER = "D"
FIRST_INDEX_COLUMN = 5
FIRST_PERIOD_SUM_COLUMN = 4
FIRST_BODY_ROW = 2


@dataclass(frozen=True)
class Places:
    """Where one battery's figures lie in the workbook."""

    replay: ContractReplay
    battery: str

    def term(self, name: str, row: int) -> str:
        """Refer to one of a contract's terms."""
        return f"Summary!${get_column_letter(summary_column(self.replay, name))}${row}"

    def month_row(self, position: int) -> int:
        """Find the row of Months that has one of the replayed months."""
        return FIRST_BODY_ROW + self._battery_position * len(self.replay.replayed.months) + position

    def index_letter(self, market: str) -> str:
        """Find the column of Months with a swap's index."""
        return _letter(FIRST_INDEX_COLUMN + swap_indices(self.replay.settings).index(market))

    def kept_letter(self, name: str) -> str:
        """Find the column of Months with what the owner keeps under a contract."""
        return _letter(self._first_kept_column + self.replay.names.index(name))

    def paid_letter(self, floor: str) -> str:
        """Find the column of Months that says whether a floor paid."""
        return _letter(self._first_kept_column + len(self.replay.names) + floors(self.replay).index(floor))

    def total(self, letter: str, run: MonthRun | None = None) -> str:
        """Build the sum of a column of Months over some months, or over all."""
        first = run.first if run else 0
        last = run.last if run else len(self.replay.replayed.months) - 1
        return f"SUM(Months!${letter}${self.month_row(first)}:${letter}${self.month_row(last)})"

    @property
    def _first_kept_column(self) -> int:
        return FIRST_INDEX_COLUMN + len(swap_indices(self.replay.settings))

    @property
    def _battery_position(self) -> int:
        return list(self.replay.histories).index(self.battery)


def _letter(column: int) -> str:
    return str(get_column_letter(column))


def floors(replay: ContractReplay) -> list[str]:
    """List the contracts that are floors."""
    return [name for name, contract in replay.settings.contracts.items() if contract.kind == "floor"]


def summary_column(replay: ContractReplay, name: str) -> int:
    """Find a contract's column in the Summary."""
    return 2 + replay.names.index(name)
