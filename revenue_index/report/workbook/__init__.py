"""The Excel report. Released sheets and columns keep their places, so whatever is new comes after them."""

from collections.abc import Mapping

from revenue_index.config.battery import choose_lead_battery
from revenue_index.index.result import Result
from revenue_index.report import sheets
from revenue_index.report.workbook import tables, words
from revenue_index.report.workbook.calculator import add_calculator
from revenue_index.report.workbook.day_sheet import add_day_sheet
from revenue_index.report.workbook.settings_sheet import add_settings
from revenue_index.report.workbook.summary import write_summary
from revenue_index.report.workbook.zones import add_zones
from revenue_index.results.summary import ZoneSummary

# A sheet would hold a million, but nobody reads those, and every night would write them.
_MOST_RESTATEMENTS = 100_000


def workbook_bytes(contents: ZoneSummary, day: Result | None = None) -> bytes:
    """`day` adds a sheet for that result's one day and battery. It holds raw prices."""
    book, daily = sheets.new_book(words.title(contents)), tables.days_that_fit(contents)
    summary = sheets.new_sheet(book, "Summary", contents.generated)
    daily_sheet = tables.add_daily(book, contents, daily)
    monthly_sheet = tables.add_periods(book, "Monthly", contents, "month")
    tables.add_periods(book, "Yearly", contents, "year")
    tables.add_stages(book, contents, daily, are_released=True)
    tables.add_gaps(book, contents)
    if contents.verification is not None:
        tables.add_verification(book, contents.verification, contents.generated)
    left_out = tables.days_left_out(contents, daily)
    if contents.restatements is not None:
        left_out += tables.add_restatements(book, contents.restatements, _MOST_RESTATEMENTS, contents.generated)
    if day is not None:
        add_day_sheet(book, day)
    add_settings(book, contents)

    add_calculator(book, contents, daily, daily_sheet)
    if len(contents.zones) > 1:
        add_zones(book, contents.zones, contents.lead_battery)
    tables.add_stages(book, contents, daily, are_released=False)
    tables.add_lists(book, contents)
    write_summary(summary, monthly_sheet, contents, left_out)
    return sheets.book_bytes(book)


def zones_workbook_bytes(zones: Mapping[str, ZoneSummary]) -> bytes:
    """The zones side by side, for a folder in which each has its own report."""
    book = sheets.new_book(words.ZONES_TITLE)
    add_zones(
        book, zones, choose_lead_battery([battery for contents in zones.values() for battery in contents.batteries])
    )
    return sheets.book_bytes(book)
