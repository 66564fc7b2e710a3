"""The Excel report. Released sheets and columns keep their places, so whatever is new comes after them."""

from revenue_index.index.result import Result
from revenue_index.report import sheets, wording
from revenue_index.report.workbook import tables
from revenue_index.report.workbook.calculator import add_calculator
from revenue_index.report.workbook.day_sheet import add_day_sheet
from revenue_index.report.workbook.summary import write_summary
from revenue_index.report.workbook.zones import add_zones
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary

# A sheet would hold a million, but nobody reads those, and every night would write them.
_MOST_RESTATEMENTS = 100_000


def workbook_bytes(summary: ZoneSummary | None, day: Result | None = None, ranking: Ranking | None = None) -> bytes:
    """Return the workbook of a zone, of a ranking of zones, or of both. `day` adds a sheet with its raw prices."""
    book = sheets.new_book(wording.long_title(summary) if summary else wording.ZONES_TITLE)
    if summary is None:
        if ranking:
            add_zones(book, ranking, ranking.lead_battery)
        return sheets.book_bytes(book)

    daily, first_sheet = tables.days_that_fit(summary), sheets.new_sheet(book, "Summary", summary.generated)
    daily_sheet = tables.add_daily(book, summary, daily)
    monthly_sheet = tables.add_periods(book, "Monthly", summary, "month")
    tables.add_periods(book, "Yearly", summary, "year")
    tables.add_stages(book, summary, daily, release=0)
    tables.add_gaps(book, summary)
    if summary.shares_of_optimum is not None and summary.restatements is None:
        tables.add_verification(book, summary.shares_of_optimum, summary.generated)
    left_out = tables.days_left_out(summary, daily)
    if summary.restatements is not None:
        left_out += tables.add_restatements(book, summary.restatements, _MOST_RESTATEMENTS, summary.generated)
    if day is not None:
        add_day_sheet(book, day)
    tables.add_settings(book, summary)

    add_calculator(book, summary, daily, daily_sheet)
    if ranking:
        add_zones(book, ranking, summary.lead_battery)
    tables.add_stages(book, summary, daily, release=1)
    tables.add_lists(book, summary)

    tables.add_stages(book, summary, daily, release=2)
    if summary.shares_of_optimum is not None and summary.restatements is not None:  # a publication had none before
        tables.add_verification(book, summary.shares_of_optimum, summary.generated)
    write_summary(first_sheet, monthly_sheet, summary, left_out)
    return sheets.book_bytes(book)
