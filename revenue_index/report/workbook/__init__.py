"""The Excel report. Released sheets and columns keep their places, so whatever is new comes after them."""

from revenue_index.index.result import Result
from revenue_index.report import sheets, wording
from revenue_index.report.workbook import tables
from revenue_index.report.workbook.calculator import add_calculator
from revenue_index.report.workbook.day_sheet import add_day_sheet
from revenue_index.report.workbook.summary import write_summary
from revenue_index.report.workbook.zones import add_zones
from revenue_index.report.xlsx import Book
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary

# A sheet would hold a million, but nobody reads those, and every night would write them.
_MOST_RESTATEMENTS = 100_000


def workbook_bytes(summary: ZoneSummary | None, day: Result | None = None, ranking: Ranking | None = None) -> bytes:
    """Build the workbook of a zone, of a ranking of zones, or of both. `day` adds a sheet with its raw prices."""
    if summary:
        book = sheets.new_book(wording.long_title(summary))
        _add_all_sheets(book, summary, day, ranking)
    else:
        book = sheets.new_book(wording.ZONES_TITLE)
        if ranking:
            add_zones(book, ranking, ranking.lead_battery)
    return sheets.book_bytes(book)


def _add_all_sheets(book: Book, summary: ZoneSummary, day: Result | None, ranking: Ranking | None) -> None:
    """Add a zone's sheets, in the order in which the releases brought them."""
    daily = tables.days_that_fit(summary)
    left_out = tables.days_left_out(summary, daily)
    markets = tables.markets_by_release(summary)
    is_publication = summary.restatements is not None

    # The first release's sheets.
    summary_sheet = sheets.new_sheet(book, "Summary", summary.generated)
    daily_sheet = tables.add_daily(book, summary, daily)
    monthly_sheet = tables.add_monthly(book, summary)
    tables.add_yearly(book, summary)
    tables.add_stages(book, summary, daily, markets.first)
    tables.add_gaps(book, summary)
    if not is_publication:
        tables.add_verification(book, summary)
    if summary.restatements is not None:
        left_out += tables.add_restatements(book, summary.restatements, _MOST_RESTATEMENTS, summary.generated)
    if day is not None:
        add_day_sheet(book, day)
    tables.add_settings(book, summary)

    # The second release's sheets.
    add_calculator(book, summary, daily, daily_sheet)
    if ranking:
        add_zones(book, ranking, summary.lead_battery)
    tables.add_stages(book, summary, daily, markets.second)
    tables.add_lists(book, summary)

    # Newer sheets.
    tables.add_stages(book, summary, daily, markets.newer)
    if is_publication:
        tables.add_verification(book, summary)
    tables.add_streams(book, summary.streams, summary.generated)
    tables.add_price_statistics(book, summary.price_statistics, summary.generated)

    # The first sheet is filled last, since it links to the others.
    write_summary(summary_sheet, monthly_sheet, summary, left_out)
