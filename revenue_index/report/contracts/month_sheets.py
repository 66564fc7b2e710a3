"""The sheets that apply the live terms to each month, and sum the periods that may be the worst."""

from dataclasses import dataclass

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import LABELS
from revenue_index.config.owner import MERCHANT
from revenue_index.report import sheets
from revenue_index.report.contracts.places import (
    AMOUNT_ROW,
    AVAILABILITY,
    DAYS_LETTER,
    FEE,
    FIGURE_WIDTH,
    FIRST_PERIOD_SUM_COLUMN,
    REVENUE_LETTER,
    SHARE_ROW,
    UPSIDE_ROW,
    Places,
    floors,
)
from revenue_index.report.sheets import MONEY, TEXT, WHOLE, Formula, Worksheet
from revenue_index.report.xlsx import Book
from revenue_index.studies.contracts.run import ContractReplay, swap_indices
from revenue_index.studies.contracts.settlement import HALF_CENT, MonthRun


@dataclass(frozen=True)
class PeriodRows:
    """The rows of Periods with one battery's whole quarters, and with its runs of twelve whole months."""

    quarters: range
    twelve_months: range


def add_month_sheets(book: Book, replay: ContractReplay) -> tuple[Worksheet, Worksheet]:
    """Add the sheets Months and Periods, with only their headings."""
    generated = replay.prices.generated
    months = _new_table_sheet(book, "Months", _month_headings(replay), generated)
    periods = _new_table_sheet(book, "Periods", ["Battery", "Period", "Length", *_kept_headings(replay)], generated)
    return months, periods


def _new_table_sheet(book: Book, name: str, headings: list[str], generated: bool) -> Worksheet:
    sheet = sheets.new_sheet(book, name, generated, [FIGURE_WIDTH] * len(headings))
    sheets.put_headings(sheet, 1, headings, left=(0, 1))
    sheet.freeze_panes = "C2"
    sheet.print_title_rows = "1:1"
    return sheet


def _kept_headings(replay: ContractReplay) -> list[str]:
    return [f"{name}\n(EUR/MW)" for name in replay.names]


def _month_headings(replay: ContractReplay) -> list[str]:
    series = [f"{LABELS[market]}\n(EUR/MW)" for market in (replay.market, *swap_indices(replay.settings))]
    paid = [f"{floor}\npaid" for floor in floors(replay)]
    return ["Battery", "Month", "Days", *series, *_kept_headings(replay), *paid]


def put_months(sheet: Worksheet, places: Places) -> None:
    """Write one battery's history, and the formulas that apply the terms to it."""
    replay = places.replay
    history = replay.histories[places.battery]
    has_paid = {floor: replay.floor_has_paid(places.battery, floor) for floor in floors(replay)}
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


def _kept_formula(places: Places, name: str, row: int, ending: MonthRun | None) -> str:
    """Build the formula for what the owner keeps in a month. `ending` is a floor's period that ends with it."""
    if name == MERCHANT:
        return f"{AVAILABILITY}*(1-{FEE})*{REVENUE_LETTER}{row}"

    contract = places.replay.settings.contracts[name]
    net = f"{places.kept_letter(MERCHANT)}{row}"
    accrued = f"{places.term(name, AMOUNT_ROW)}*{DAYS_LETTER}{row}/{DAYS_PER_YEAR}"
    if contract.kind == "toll":
        return f"{AVAILABILITY}*{accrued}"
    if contract.kind == "swap":
        return f"{net}+{places.term(name, SHARE_ROW)}*({accrued}-{places.index_letter(contract.index)}{row})"
    if ending is None:
        return net

    shortfall = _shortfall_formula(places, name, ending)
    return f"{net}+MAX({shortfall},0)+{places.term(name, UPSIDE_ROW)}*MIN({shortfall},0)"


def _shortfall_formula(places: Places, floor: str, period: MonthRun) -> str:
    days = places.total(DAYS_LETTER, period)
    guaranteed = f"{AVAILABILITY}*{places.term(floor, AMOUNT_ROW)}*{days}/{DAYS_PER_YEAR}"
    return f"{guaranteed}-{places.total(places.kept_letter(MERCHANT), period)}"


def _paid_formula(places: Places, floor: str, period: MonthRun, has_paid: bool) -> Formula:
    return Formula(f"IF({_shortfall_formula(places, floor, period)}>{HALF_CENT},1,0)", int(has_paid))


def put_periods(sheet: Worksheet, places: Places) -> PeriodRows:
    """Append one battery's whole quarters and its runs of twelve whole months."""
    replayed = places.replay.replayed
    return PeriodRows(
        quarters=_append_sums(sheet, places, replayed.whole_quarters(), "a quarter"),
        twelve_months=_append_sums(sheet, places, replayed.whole_twelve_months(), "twelve months"),
    )


def _append_sums(sheet: Worksheet, places: Places, runs: list[MonthRun], length: str) -> range:
    """Append a row for each run. Its sums are rounded, so that equal periods are equal in every program."""
    first_row = sheet.max_row + 1
    for row, run in enumerate(runs, start=first_row):
        for column, label in enumerate([places.battery, run.label, length], start=1):
            sheets.put(sheet, row, column, label)
        for column, name in enumerate(places.replay.names, start=FIRST_PERIOD_SUM_COLUMN):
            eur_per_mw = round(run.total(places.replay.kept_eur_per_mw[places.battery, name]), 2)
            formula = Formula(f"ROUND({places.total(places.kept_letter(name), run)},2)", eur_per_mw)
            sheets.put(sheet, row, column, formula, MONEY)
    return range(first_row, first_row + len(runs))
